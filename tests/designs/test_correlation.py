"""Rank correlations in sampled designs."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import growinv_jax as gi
from growinv_jax.api.models import compiled
from growinv_jax.pipeline.sweeps.sweep import prepare_sweep

VARY = {
    "feeding_cost": {"distribution": "lognormal", "mean": 20, "sd": 4},
    "purchase_cost": {"min": 16, "max": 28},
    "carbon_tax": {"distribution": "beta", "alpha": 2, "beta": 9},
    "setup_cost": [9000, 3000, 6000],
}
PAIRS = [["feeding_cost", "purchase_cost", 0.6], ["theta", "c", -0.3]]


def spec(kind="sobol", correlation=PAIRS, size=2**14, **more):
    design = {"kind": kind, "size": size, "correlation": correlation, **more}
    return {"base": "broiler", "design": design, "vary": VARY}


def rows(source, start=0, size=None):
    design = prepare_sweep(source, compiled(None, "cpu"), {}).generated
    return pd.DataFrame(design.chunk(start, size or design.rows).values)


@pytest.mark.parametrize("kind", ["random", "latin_hypercube", "sobol"])
def test_the_ranks_correlate_and_the_marginals_stay(kind):
    found, apart = rows(spec(kind)), rows(spec(kind, []))
    expected = np.eye(4)
    expected[0, 1:3] = expected[1:3, 0] = 0.6, -0.3
    np.testing.assert_allclose(found.corr("spearman"), expected, atol=0.025)
    for name in VARY:
        assert stats.ks_2samp(found[name], apart[name]).statistic < 0.02
    for start, size in [(0, 1), (5, 13), (2**14 - 3, 3)]:
        np.testing.assert_array_equal(rows(spec(kind), start, size), found[start : start + size])


def test_a_list_is_ranked_by_value_and_a_correlation_may_be_perfect():
    with pytest.warns(UserWarning, match="reach a rank correlation of 0.94, not 1"):
        found = rows(spec(correlation=[["c", "K", 1]])).sort_values("feeding_cost")
    assert found["setup_cost"].is_monotonic_increasing


def test_two_short_lists_say_what_correlation_they_reach():
    design = {"kind": "sobol", "size": 4096, "correlation": [["c", "K", 0.5]]}
    with pytest.warns(UserWarning, match="of 0.35, not 0.5"):
        found = rows({"base": "broiler", "design": design, "vary": {"c": [1, 2], "K": [3, 4]}})
    assert found.corr("spearman")["feeding_cost"]["setup_cost"] == pytest.approx(0.35, abs=0.01)


@pytest.mark.parametrize("kind", ["saltelli", "morris"])
def test_indices_take_correlation_only_within_a_group(kind):
    with pytest.raises(gi.InputError, match=r"feeding_cost and purchase_cost apart.*one group"):
        rows(spec(kind, PAIRS[:1]))
    found = rows(spec(kind, PAIRS[:1], 2048, groups={"prices": ["c", "p"]}))
    starts = found[:: len(found) // 2048]
    assert 0.5 < starts.corr("spearman")["feeding_cost"]["purchase_cost"] < 0.65


@pytest.mark.parametrize(
    ("correlation", "message"),
    [
        (
            [["c", "p", 0.9], ["c", "theta", 0.9], ["p", "theta", -0.9], ["c", "K", 0.1]],
            r"feeding_cost with purchase_cost \(0.9\).*purchase_cost with carbon_tax \(-0.9\)\. ",
        ),
        ([["c", "p", 0.9], ["c", "theta", 0.9]], "not listed, so 0"),
        ([["c", "p", 1.5]], "from -1 to 1"),
        ([["c", "p", 0.5], ["p", "c", 0.5]], "listed twice"),
        ([["c", "c", 0.5]], "given twice"),
        ([["c", "h", 0.5]], "holding_cost does not vary"),
        (["c", "p", 0.5], "a list of lists"),
    ],
)
def test_what_is_refused(correlation, message):
    with pytest.raises(gi.InputError, match=message):
        rows(spec(correlation=correlation))


def test_a_store_is_not_resumed_under_another_correlation(tmp_path):
    plain = gi.sweep(spec(correlation=[], size=8), tmp_path)
    assert "correlation" not in plain.manifest["spec"]["design"]  # as in released stores
    with pytest.raises(gi.InputError, match=r"design\.correlation was not given"):
        gi.sweep(spec(size=8), tmp_path)
