import jax
import numpy as np

from growinv_jax.kernels import elementary


def test_the_vectorised_logarithm_is_as_exact_as_the_c_librarys():
    rng = np.random.default_rng(0)
    x = np.exp(rng.normal(size=10**5) * rng.choice([1e-9, 0.1, 1, 100], 10**5))
    with jax.enable_x64(True):
        found = np.asarray(elementary.log(x))
        slopes = [jax.grad(elementary.power)(0.0, n).item() for n in (1.0, 2.0)]
    assert (np.abs(found - np.log(x)) <= 2 * np.spacing(np.abs(np.log(x)))).all()
    assert slopes == [1, 0]


def test_the_vectorised_exponential_is_as_exact_as_the_c_librarys():
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, 10**5) * rng.choice([1e-9, 0.5, 10, 700], 10**5)
    with jax.enable_x64(True):
        found = np.asarray(elementary.exp(x))
        ends = np.asarray(elementary.exp(np.array([-np.inf, -800, 0, 710, np.inf, np.nan])))
    assert (np.abs(found - np.exp(x)) <= 2 * np.spacing(np.exp(x))).all()
    np.testing.assert_array_equal(ends, [0, 0, 1, np.inf, np.inf, np.nan])


def test_a_rough_power_is_good_to_five_digits():
    rng = np.random.default_rng(0)
    base, exponent = np.exp(rng.uniform(-30, 30, 10**5)), rng.uniform(0.05, 10, 10**5)
    with jax.enable_x64(True):
        found = np.asarray(elementary.rough_power(base, exponent))
    assert (np.abs(found / base**exponent - 1) <= 1.5e-5 * (1 + exponent)).all()


def test_the_logarithm_to_base_two_is_exact_at_its_powers_and_close_between_them():
    whole, x = np.arange(-1022, 1024), np.exp(np.random.default_rng(0).normal(size=10**5))
    with jax.enable_x64(True):
        np.testing.assert_array_equal(elementary.log2(np.ldexp(1.0, whole)), whole)
        np.testing.assert_array_max_ulp(np.asarray(elementary.log2(x)), np.log2(x), 3)


def test_the_vectorised_hyperbolic_tangent_is_within_four_units_of_the_c_librarys():
    rng = np.random.default_rng(0)
    x = rng.normal(size=10**5) * rng.choice([1e-200, 1e-9, 0.2, 1, 20, 1e300], 10**5)
    with jax.enable_x64(True):
        np.testing.assert_array_max_ulp(np.asarray(elementary.tanh(x)), np.tanh(x), 4)
