"""Elementary functions that are cheap to vectorise and to differentiate twice.

A C library's ``exp`` and ``log`` take one number at a time. These are plain arithmetic, and exact
to about a unit in the last place. And JAX's own rules for quotients and roots add a division at
each order, where these add none.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax


def _bits_of(value: float) -> np.uint64:
    return np.float64(value).view(np.uint64)


_MANTISSA_BITS = np.uint64(52)
_MANTISSA = np.uint64(2**52 - 1)
_BIAS = 1023
# From 2⁵² on, floats are 1 apart, so adding it puts a whole number into the lowest bits. AVX2 has
# no other way to convert between int64 and float64.
_WHOLE = 2.0**52
# ln 2 in two parts, of which the first times a whole number is exact.
_LN2_HIGH = float((_bits_of(math.log(2)) >> np.uint64(21) << np.uint64(21)).view(np.float64))
_LN2_LOW = 1.9082149292705877e-10
_LEAST_EXPONENT, _MOST_EXPONENT = -708.3964185322641, 709.782712893384  # of normal numbers
# Polynomials through Chebyshev's nodes, whose errors move a result by a tenth of its last place:
# for (2 artanh(z)/z − 2)/z² in z² up to (3 − 2√2)², and for (eʳ − 1 − r)/r² with |r| ≤ ½ ln 2.
_ARTANH = (
    *(0.666666666666667, 0.39999999999899505, 0.28571428625975487, 0.2222221113479508),
    *(0.18182889125261723, 0.15331721600556042, 0.14616449685043406),
)
_EXP = (
    *(0.5000000000000001, 0.16666666666666669, 0.04166666666662413, 0.008333333333330062),
    *(0.0013888888917213717, 0.00019841269863053618, 2.4801521295954376e-05),
    *(2.7557268459997064e-06, 2.7620088445409746e-07, 2.510038549551032e-08),
)
# Likewise, for log₂(1 + u) and 2ᵘ between 0 and 1.
_ROUGH_LOG2 = (1.651467e-05, 1.441492, -0.7064864, 0.4094703, -0.1874886, 0.04300496)
_ROUGH_EXP2 = (1.000003, 0.6929729, 0.2416044, 0.051745, 0.01367031)


# A proof bounds a function whose name begins so as a whole, and never looks inside it.
MARK = "bounded as "


def _marked(name: str, function: Callable[[Any], Any]) -> Callable[[Any], Array]:
    def marked(x: Any) -> Any:
        return function(x)

    marked.__name__ = MARK + name
    return jax.jit(marked)


def convex(function: Callable[[Any], Any]) -> Callable[[Any], Array]:
    """Marks a function that is positive, convex, monotone, and right to thirteen digits."""
    return _marked("convex", function)


def _as_float(bits: Any) -> Array:
    return lax.bitcast_convert_type(bits, jnp.float64)


def _as_bits(x: Any) -> Array:
    return lax.bitcast_convert_type(x, jnp.uint64)


@jax.custom_jvp
def inverse(x: Any) -> Array:
    """1/x."""
    return 1 / x


@inverse.defjvp
def _inverse_jvp(primals: tuple[Any], tangents: tuple[Any]) -> tuple[Array, Array]:
    result = inverse(primals[0])
    return result, -result * (result * tangents[0])


@jax.custom_jvp
def inverse_sqrt(x: Any) -> Array:
    """1/√x."""
    return lax.sqrt(1 / x)


@inverse_sqrt.defjvp
def _inverse_sqrt_jvp(primals: tuple[Any], tangents: tuple[Any]) -> tuple[Array, Array]:
    result = inverse_sqrt(primals[0])
    return result, -0.5 * result * (result * (result * tangents[0]))


def _polynomial(coefficients: Sequence[Any], x: Any) -> Any:
    """By Horner's scheme, from the lowest coefficient."""
    return reduce(lambda rest, each: lax.add(lax.mul(rest, x), each), reversed(coefficients))


@jax.jit
def _log_parts(x: Any) -> tuple[Array, Array, Array]:
    """For a positive and finite x: e, u and a small c with ln x = e ln 2 + u − c."""
    # x = 2^e (1 + u) with 1 + u in [√½, √2), and ln(1 + u) = 2 artanh(z) with z = u/(u + 2).
    root_half = _bits_of(math.sqrt(0.5))
    bits = _as_bits(x) + (_bits_of(1) - root_half)
    e = _as_float(bits >> _MANTISSA_BITS | _bits_of(_WHOLE)) - (_WHOLE + _BIAS)
    u = _as_float((bits & _MANTISSA) + root_half) - 1
    z = u / (u + 2)
    series = z * z * _polynomial(_ARTANH, z * z)
    return e, u, z * (u - series)


def _or_log_of_edge(x: Any, e: Any) -> Array:
    """e where x is positive and finite, and elsewhere the logarithm of x to any base."""
    return jnp.where(x > 0, jnp.where(x < np.inf, e, np.inf), jnp.where(x == 0, -np.inf, np.nan))


@jax.custom_jvp
@partial(_marked, "log")
def log(x: Any) -> Array:
    """The natural logarithm of a float64."""
    e, u, small = _log_parts(x)
    return _or_log_of_edge(x, e) * math.log(2) + (u - small)


@log.defjvp
def _log_jvp(primals: tuple[Any], tangents: tuple[Any]) -> tuple[Array, Array]:
    return log(primals[0]), tangents[0] * inverse(primals[0])


def log2(x: Any) -> Array:
    """The logarithm to base 2, which is exact at the powers of 2."""
    e, u, small = _log_parts(x)
    return _or_log_of_edge(x, e) + (u - small) * (1 / math.log(2))


def log1p(x: Any) -> Array:
    """ln(1 + x). The second term makes up for the rounding of 1 + x."""
    near = 1 + x
    lost = jnp.where(x < 1, x - (near - 1), 0.0)
    return jnp.where(near == 1, x, log(near) + jnp.where(near > 0, lost / near, 0.0))


def _exp_less_one(r: Any) -> Array:
    """eʳ − 1 for |r| ≤ ½ ln 2."""
    return r + r * r * _polynomial(_EXP, r)


def _times_two_to(k: Any, y: Any) -> Array:
    return _as_float(_as_bits(y) + (_as_bits(k + 1.5 * _WHOLE) << _MANTISSA_BITS))


@jax.jit
def _exp_of_sum(x: Any, small: Any) -> Array:
    # eˣ = 2^k e^r with |r| ≤ ½ ln 2.
    k = jnp.floor(x * (1 / math.log(2)) + 0.5)
    r = x - k * _LN2_HIGH - k * _LN2_LOW
    result = _times_two_to(k, 1 + _exp_less_one(r if small is None else r + small))
    return jnp.where(x < _MOST_EXPONENT, jnp.where(x > _LEAST_EXPONENT, result, 0.0), x + np.inf)


@jax.custom_jvp
@partial(_marked, "exp")
def exp(x: Any) -> Array:
    """eˣ of a float64."""
    return _exp_of_sum(x, None)


@exp.defjvp
def _exp_jvp(primals: tuple[Any], tangents: tuple[Any]) -> tuple[Array, Array]:
    result = exp(primals[0])
    return result, result * tangents[0]


def exp2(x: Any) -> Array:
    """2ˣ."""
    k = jnp.floor(x + 0.5)
    result = _times_two_to(k, 1 + _exp_less_one((x - k) * math.log(2)))
    return jnp.where(x < 1024, jnp.where(x >= -1022, result, 0.0), x + np.inf)


def expm1(x: Any) -> Array:
    """eˣ − 1."""
    near_zero = jnp.where(x == 0, x, _exp_less_one(x))
    return jnp.where(jnp.abs(x) < math.log(2) / 2, near_zero, exp(x) - 1)


def logistic(x: Any) -> Array:
    """1/(1 + e⁻ˣ)."""
    return 1 / (1 + exp(-x))


def tanh(x: Any) -> Array:
    """The hyperbolic tangent, from e⁻²ˣ − 1, which neither overflows nor cancels for x ≥ 0."""
    less_one = expm1(-2 * jnp.abs(x))
    return jnp.copysign(less_one / (less_one + 2), x)


def erf_inv(y: Any) -> Array:
    """Winitzki's approximation, and three of Halley's steps. In the tails they work on erfc."""
    size, left = jnp.abs(y), log1p(-y * y)
    middle = 2 / (np.pi * 0.147) + left / 2
    x = jnp.sqrt(jnp.sqrt(middle**2 - left / 0.147) - middle)
    x = jnp.where(size < 1e-3, size * math.sqrt(np.pi) / 2, x)
    for _ in range(3):
        missed = jnp.where(size < 0.5, lax.erf(x) - size, (1 - size) - lax.erfc(x))
        step = missed * exp(x * x) * (math.sqrt(np.pi) / 2)
        x -= step / (1 + x * step)
    return jnp.copysign(jnp.where(size == 1, np.inf, x), y)


def _upper_half(x: Any) -> Array:
    """The first 26 bits, so that the product of two is exact."""
    return _as_float(_as_bits(x) & ~np.uint64(2**27 - 1))


def signed_power(x: Any, y: Any) -> Array:
    """C's ``pow``. It carries y ln x to about 57 bits, so the error is near 1 + |y|/10 units."""
    size, is_whole = jnp.abs(x), y == jnp.floor(y)
    e, u, small = _log_parts(size)
    high = _upper_half(e * _LN2_HIGH + (u - small))
    low = (e * _LN2_HIGH - high) + u - small + e * _LN2_LOW
    product, rest = _upper_half(y) * high, (y - _upper_half(y)) * high + y * low
    rough = _upper_half(product + rest)
    result = _exp_of_sum(rough, product - rough + rest)
    result = jnp.where(result < np.inf, result, np.inf)  # `rest` can carry it past the range
    at_an_end = (size == 0) | (size == np.inf) | (jnp.abs(y) > 1e300)
    result = jnp.where(at_an_end, jnp.where((size > 1) == (y > 0), np.inf, 0.0), result)
    result = jnp.where(size == 1, 1.0, result)
    result = jnp.where(is_whole & (y / 2 != jnp.floor(y / 2)), jnp.copysign(result, x), result)
    unreal = (x < 0) & (size < np.inf) & ~is_whole
    result = jnp.where(unreal | jnp.isnan(x) | jnp.isnan(y), np.nan, result)
    return jnp.where((y == 0) | (x == 1), 1.0, result)


def rough_power(base: Any, exponent: Any) -> Array:
    """For a first guess: good to about 10⁻⁵ (1 + exponent), and meaningless out of range."""
    bits = _as_bits(base)
    whole = _as_float(bits >> _MANTISSA_BITS | _bits_of(_WHOLE)) - (_WHOLE + _BIAS)
    fraction = _as_float(bits & _MANTISSA | _bits_of(1)) - 1
    x = exponent * (whole + _polynomial(_ROUGH_LOG2, fraction))
    return _times_two_to(jnp.floor(x), _polynomial(_ROUGH_EXP2, x - jnp.floor(x)))


def power(base: Any, exponent: Any) -> Array:
    """``base ** exponent`` for base ≥ 0 and exponent > 0, with a finite derivative at base 0."""
    positive = base > 0
    raised = exp(exponent * log(jnp.where(positive, base, 1.0)))
    return jnp.where(positive, raised, jnp.where(exponent == 1, base, 0.0))
