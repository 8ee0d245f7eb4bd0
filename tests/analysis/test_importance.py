"""Shares of variance from any design, against analytic values and sums done by hand."""

import numpy as np
import pandas as pd
import pytest

import growinv_jax as gi
from tests.ishigami import CUBE, ISHIGAMI, S1, S2, S13

RANGES = {"feeding_cost": {"percent": 20}, "demand_scale": {"percent": 10}}


@pytest.fixture
def ishigami(tmp_path):
    def run(vary=CUBE, **design):
        return gi.sweep({"design": design, "vary": vary}, tmp_path, overwrite=True, model=ISHIGAMI)

    return run


@pytest.fixture
def farm(tmp_path):
    def run(vary=RANGES, **design):
        spec = {"base": "broiler", "design": design, "vary": vary}
        return gi.sweep(spec, tmp_path / "out", overwrite=True)

    return run


@pytest.mark.parametrize("kind", ["sobol", "latin_hypercube", "saltelli"])
def test_ishigami_from_a_sample(ishigami, kind):
    found = ishigami(kind=kind, size=2**16 if kind == "latin_hypercube" else 2**13).importance()
    np.testing.assert_allclose(found["first_order"], [S1, S2, 0], atol=0.01)


def test_ishigami_from_a_grid(ishigami):
    middles = np.pi * (np.arange(40) + 0.5 - 20) / 20
    found = ishigami(dict.fromkeys(CUBE, middles.tolist())).importance()
    np.testing.assert_allclose(found, [[S1, S1 + S13], [S2, S2], [0, S13]], atol=0.01)


def test_the_intervals_cover_the_truth_and_an_idle_input_has_no_bias(ishigami):
    tables = [ishigami(kind="random", size=1000, seed=seed).importance() for seed in range(20)]
    truth = np.array([S1, S2, 0])
    covered = [(t["first_order_low"] <= truth) & (truth <= t["first_order_high"]) for t in tables]
    assert np.mean(covered) >= 0.85
    np.testing.assert_allclose(np.mean([t["first_order"] for t in tables], 0), truth, atol=0.012)


def test_agreement_with_saltellis_indices_on_the_farm(farm):
    expected = farm(kind="saltelli", size=4096).sobol_indices()["first_order"]
    found = farm(kind="sobol", size=4096).importance()["first_order"]
    np.testing.assert_allclose(found, expected, atol=0.01)


@pytest.mark.parametrize("tile", [5, 2**20])
def test_a_grids_shares_are_exact(farm, small_parts, monkeypatch, tile):
    monkeypatch.setattr("growinv_jax.analysis.shares.TILE", tile)
    vary = {"c": [10, 20, 35, 60], "whole_items": [False], "theta": [0, 0.1, 0.5], "K": [1, 9e3]}
    results = farm(vary | {"pi": {"percent": 20, "steps": 7}})
    found, rows = results.importance(), results.to_pandas()
    whole = rows["profit"].var(ddof=0)
    for name, (first, total) in found.iterrows():
        others = list(found.index.drop(name))
        assert first == pytest.approx(rows.groupby(name)["profit"].mean().var(ddof=0) / whole)
        assert total == pytest.approx(rows.groupby(others)["profit"].var(ddof=0).mean() / whole)


def test_a_table_and_what_correlation_means(farm, tmp_path):
    feed, noise = np.random.default_rng(0).uniform(15, 25, (2, 3000))
    # The price cap never binds, so it has a share only by what it tells of the feed.
    table = pd.DataFrame({"feeding_cost": feed, "max_price": 10 + feed, "K": 300 * noise})
    table.to_csv(tmp_path / "t.csv", index=False)
    found = farm({}, kind="table", file=tmp_path / "t.csv").importance()
    np.testing.assert_allclose(found["first_order"], [1, 1, 0], atol=0.02)
    assert "feeding_cost and max_price" in found.attrs["notes"][0]


def test_what_is_refused_or_warned_of(farm):
    with pytest.raises(gi.InputError, match=r'tornado.*kind = "grid" or "sobol"'):
        farm({"K": [1, 2]}, kind="one_at_a_time").importance()
    with pytest.raises(gi.InputError, match="growth_time is constant"):
        farm(kind="sobol", size=256).importance("growth_time")
    with pytest.warns(UserWarning, match="too small to rank"):
        farm(kind="random", size=20).importance()
    with pytest.warns(UserWarning, match=r"rows have no profit \(\d+ invalid\)"):
        farm(RANGES | {"K": {"min": -500, "max": 9500}}, kind="sobol", size=1024).importance()
    with pytest.raises(gi.InputError, match="past 20%"):
        farm({"K": [-1, 1, 2], "c": [10, 20]}).importance()


def test_the_command(farm, growinv):
    path = farm({"c": [10, 20], "K": [1, 2]}).path
    ended = growinv("query", path, "--importance", "profit", "--format", "csv")
    assert ended.out.startswith("parameter,first_order,total_order\nfeeding_cost,0.99")
    assert growinv("query", path, "--importance", "profit", "--discover", "price > 1").code == 2
