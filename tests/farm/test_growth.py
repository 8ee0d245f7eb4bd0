import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import curve_fit

import growinv_jax as gi


def logistic(age, top, constant, rate):
    return top / (1 + constant * np.exp(-rate * age))


@pytest.mark.filterwarnings("ignore:The (richards|gompertz) curve")
@given(st.integers(0, 2**32), st.sampled_from([1e-3, 1, 1e6]), st.sampled_from([1 / 365, 1, 86400]))
def test_the_fit_is_the_one_that_scipy_reaches_from_the_truth(seed, weight, time):
    rng = np.random.default_rng(seed)
    truth = np.array([rng.uniform(1, 9), rng.uniform(10, 200), rng.uniform(0.12, 0.2)])
    ages = np.repeat(np.arange(7.0, 85, 7), 3)
    weights = logistic(ages, *truth) * rng.lognormal(0, 0.04, len(ages))
    expected, covariance = curve_fit(logistic, ages, weights, truth, xtol=1e-14, ftol=1e-14)
    fit, units = gi.fit_growth(ages * time, weights * weight), np.array([weight, 1, 1 / time])
    np.testing.assert_allclose(list(fit.parameters.values()), expected * units, rtol=1e-6)
    np.testing.assert_allclose(
        list(fit.standard_errors.values()), np.sqrt(np.diag(covariance)) * units, rtol=1e-4
    )
    np.testing.assert_allclose(
        fit.predict(ages * time), logistic(ages, *expected) * weight, rtol=1e-6
    )


@pytest.mark.parametrize("curve", [lambda t: logistic(t, 2.5, 40, 0.11), lambda t: np.exp(t / 9)])
def test_data_that_stop_before_the_bend_are_warned_of(curve):
    ages = np.arange(0.0, 22, 3)
    with pytest.warns(UserWarning, match="before the curve bends"):
        fit = gi.fit_growth(ages, curve(ages))
    np.testing.assert_allclose(fit.predict(ages), curve(ages), rtol=1e-4)


@pytest.mark.parametrize(
    ("ages", "weights", "message"),
    [
        ([1, 2, 2, 1], [1, 2, 2, 1], "three ages"),
        ([1, 2, 3], [1, 2], "one weight for each age"),
        ([1, 2, 3, 4], [1, 0, 3, 4], "Weigh-in 2"),
        (np.arange(4).astype("datetime64[D]"), [1, 2, 3, 4], "Subtract the date"),
        ([1, 2, 3, 4], [9, 7, 4, 3], "do not rise"),
        ([1, 2, 3, 4], [5, 5, 5, 5], "do not rise"),
        ([1, 2, 3, 4], list("abcd"), "must be numbers"),
    ],
)
def test_bad_data(ages, weights, message):
    with pytest.raises(gi.InputError, match=message):
        gi.fit_growth(ages, weights)


def richards(age, top, constant, rate, shape):
    return top * (1 + shape * constant * np.exp(-rate * age)) ** (-1 / shape)


def gompertz(age, top, constant, rate):
    return top * np.exp(-constant * np.exp(-rate * age))


AGES = np.repeat(np.arange(0.0, 85, 7), 4)
NOISE = np.random.default_rng(0).normal(0, 0.01, len(AGES))


@pytest.mark.parametrize(
    ("curve", "truth"),
    [(gompertz, [3, 4, 0.05]), (richards, [3, 8, 0.07, 0.3]), (richards, [3, 3e4, 0.25, 4])],
)
def test_the_other_curves_against_scipy(curve, truth):
    weights = curve(AGES, *truth) + NOISE
    expected, covariance = curve_fit(curve, AGES, weights, truth, xtol=1e-14, ftol=1e-14)
    fit, count = gi.fit_growth(AGES, weights, curve.__name__), len(truth)
    np.testing.assert_allclose([*fit.parameters.values()], [*expected, 0][:4], rtol=1e-5)
    errors = [*fit.standard_errors.values()][:count]
    np.testing.assert_allclose(errors, np.sqrt(np.diag(covariance)), rtol=1e-3)
    np.testing.assert_allclose(fit.predict(AGES), curve(AGES, *expected), rtol=1e-6)
    variance = np.mean((curve(AGES, *expected) - weights) ** 2)
    assert fit.aic[fit.curve] == pytest.approx(
        len(AGES) * np.log(2 * np.pi * np.e * variance) + 2 * count + 2
    )
    with pytest.warns(UserWarning, match=f"The {fit.curve} curve fits clearly better"):
        assert gi.fit_growth(AGES, weights).aic == fit.aic


def test_an_equal_fit_with_another_asymptote_is_warned_of():
    ages = np.repeat(np.arange(0.0, 22, 2), 40)
    weights = logistic(ages, 340, 8, 0.125) * np.random.default_rng(3).lognormal(0, 0.2, len(ages))
    with pytest.warns(UserWarning, match=r"gompertz curve fits as well.*times higher"):
        gi.fit_growth(ages, weights)


def test_masks_gaps_and_durations():
    weights = logistic(AGES, 2.5, 40, 0.11) + NOISE
    expected = gi.fit_growth(np.delete(AGES, 9), np.delete(weights, 9)).parameters
    is_gap = np.arange(len(AGES)) == 9
    masked = gi.fit_growth(AGES, np.ma.array(weights + 99 * is_gap, mask=is_gap))
    assert (masked.parameters, masked.gaps) == (expected, 1)
    with pytest.warns(UserWarning, match="1 of 52 weigh-ins lack"):
        assert (
            gi.fit_growth(AGES, pd.Series(weights, dtype="Float64").mask(is_gap)).parameters
            == expected
        )
    whole = gi.fit_growth(AGES, weights).parameters
    assert gi.fit_growth(AGES[::4], weights.reshape(-1, 4)).parameters == whole
    durations = pd.to_timedelta(AGES, "D")
    for ages in (
        pd.Series(durations),
        AGES.astype("timedelta64[D]"),
        [*durations.to_pytimedelta()],
    ):
        with pytest.warns(UserWarning, match="counted in days"):
            fit = gi.fit_growth(ages, weights)
        assert (fit.parameters, fit.units) == (whole, {"time": "day"})


def test_the_papers_model_takes_no_shape_but_1(tmp_path):
    plain = gi.solve(base="broiler")["profit"].item()
    assert gi.solve(base=["broiler", {"growth_shape": 1}])["profit"].item() == plain
    with pytest.raises(gi.InputError, match="use the model slaughter_weight"):
        gi.solve(base=["broiler", {"growth_shape": 0}])
    with pytest.raises(gi.InputError, match="use the model slaughter_weight"):
        gi.sweep({"base": "broiler", "set": {"growth_shape": 2}, "vary": {"K": [1]}}, tmp_path)
    rows = gi.solve({"growth_shape": [1, np.nan, 0.5]}, base="broiler")
    assert rows["profit"][:2].tolist() == [plain, plain]
    assert "slaughter_weight" in rows["reason"][2]


def test_a_fitted_shape_feeds_the_slaughter_weight_model():
    fit = gi.fit_growth(AGES / 365, gompertz(AGES, 3, 4, 0.06) + NOISE, "gompertz")
    row = gi.solve(base=["broiler", fit.parameters], model="slaughter_weight").iloc[0]
    assert fit.predict(row["growth_time"]) == pytest.approx(row["slaughter_weight"], rel=1e-9)
