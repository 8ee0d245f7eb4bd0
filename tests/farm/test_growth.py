import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import curve_fit

import growinv_jax as gi
from tests.helpers import ROOT


def logistic(age, top, constant, rate):
    return top / (1 + constant * np.exp(-rate * age))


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
        ([1, 2, 3, 4], [1, np.nan, 3, 4], "Weigh-in 2"),
        ([1, 2, 3, 4], [9, 7, 4, 3], "do not rise"),
        ([1, 2, 3, 4], [5, 5, 5, 5], "do not rise"),
        ([1, 2, 3, 4], list("abcd"), "must be numbers"),
    ],
)
def test_bad_data(ages, weights, message):
    with pytest.raises(gi.InputError, match=message):
        gi.fit_growth(ages, weights)


def test_the_command_writes_a_plot_and_a_base(growinv, tmp_path):
    data = ROOT / "docs/examples/weigh_ins.csv"
    assert (
        growinv("fit", data, "--out", "farm.toml", "--base", "broiler", "--plot", "fit.png").code
        == 0
    )
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")
    fit = gi.fit_growth(*np.loadtxt(data, delimiter=",", skiprows=1).T)
    assert gi.solve(base="farm.toml")["profit"].equals(
        gi.solve(fit.parameters, base="broiler")["profit"]
    )
    assert "already exists" in growinv("fit", data, "--out", "farm.toml").err


def test_the_command_finds_or_is_told_the_columns(growinv, tmp_path):
    (tmp_path / "w.csv").write_text("Tag;Gewicht\n0;0,06\n14;0,26\n28;0,93\n42;1,87\n56;2,38\n")
    refused = growinv("fit", "w.csv")
    assert (refused.code, "--age and --weight" in refused.err) == (2, True)
    assert (
        "asymptotic_weight,2.5"
        in growinv("fit", "w.csv", "--age", "tag", "--weight", "Gewicht", "--format", "csv").out
    )
    (tmp_path / "w.csv").write_text("day,weight\n0,1\n7,heavy\n")
    assert "line 3, column 2" in growinv("fit", "w.csv").err
