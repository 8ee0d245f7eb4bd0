"""Sobol and Morris indices, against analytic values and SALib."""

import shutil
import tomllib

import numpy as np
import pytest
from SALib.analyze import morris, sobol
from SALib.sample import sobol as sobol_sample

import growinv_jax as gi
from growinv_jax.farm.inputs.presets import preset
from tests.helpers import INPUTS, ROOT
from tests.ishigami import CUBE, ISHIGAMI, S1, S2, S13

NAMES = ["demand_scale", "price_sensitivity", "feeding_cost", "setup_cost"]
FARM = {name: {"percent": 20} for name in NAMES}
PROBLEM = {
    "num_vars": 4,
    "names": NAMES,
    "bounds": [[0.8 * preset("broiler")[n], 1.2 * preset("broiler")[n]] for n in NAMES],
}


@pytest.fixture
def sweep(tmp_path):
    def run(vary=FARM, kind="saltelli", size=2048, **design):
        spec = {"design": {"kind": kind, "size": size, **design}, "vary": vary}
        options = {"model": ISHIGAMI} if vary is CUBE else {}
        return gi.sweep(
            spec if options else spec | {"base": "broiler"}, tmp_path, overwrite=True, **options
        )

    return run


def test_ishigamis_analytic_indices(sweep):
    found = sweep(CUBE, size=2**14, second_order=True).sobol_indices("profit", second_order=True)
    np.testing.assert_allclose(found["first_order"], [S1, S2, 0], atol=0.01)
    np.testing.assert_allclose(found["total_order"], [S1 + S13, S2, S13], atol=0.01)
    pairs = found[["second_order_x1", "second_order_x2", "second_order_x3"]]
    np.testing.assert_allclose(
        pairs, [[np.nan, 0, S13], [0, np.nan, 0], [S13, 0, np.nan]], atol=0.01
    )
    assert found["first_order_low"]["x1"] < S1 < found["first_order_high"]["x1"]


def test_a_group_holds_its_members_interaction(sweep):
    found = sweep(CUBE, size=2**13, groups={"odd": ["x1", "x3"]}).sobol_indices()
    assert found["first_order"].to_dict() == pytest.approx({"odd": S1 + S13, "x2": S2}, abs=0.01)


def test_agreement_with_salib_on_our_model(sweep, monkeypatch):
    monkeypatch.setattr(
        "growinv_jax.pipeline.sweeps.sweep.MOST_PART_ROWS", 1024
    )  # blocks straddle parts
    ours = sweep().sobol_indices("profit")
    sample = sobol_sample.sample(PROBLEM, 2048, calc_second_order=False, seed=1)
    profit = gi.solve(dict(zip(NAMES, sample.T, strict=True)), base="broiler")["profit"].to_numpy()
    theirs = sobol.analyze(PROBLEM, profit, calc_second_order=False, num_resamples=400, seed=1)
    for order, key in [("first_order", "S1"), ("total_order", "ST")]:
        np.testing.assert_allclose(ours[order], theirs[key], atol=0.005)
        np.testing.assert_allclose(
            ours[f"{order}_high"] - ours[order], theirs[f"{key}_conf"], rtol=0.15
        )


def test_morris_agrees_with_salib_on_the_same_rows(sweep):
    results = sweep(kind="morris", size=200, levels=6)
    rows, ours = results.to_pandas(), results.morris_indices("profit")
    theirs = morris.analyze(
        PROBLEM, rows[NAMES].to_numpy(), rows["profit"].to_numpy(), num_levels=6, seed=1
    )
    for key in ("mu", "mu_star", "sigma"):
        np.testing.assert_allclose(ours[key], np.asarray(theirs[key]), rtol=1e-9)


def test_morris_with_groups_and_endless_tails(sweep):
    vary = FARM | {"setup_cost": {"distribution": "normal", "mean": 6000, "sd": 600}}
    found = sweep(vary, "morris", 100, groups={"market": NAMES[:2]}).morris_indices()
    assert found["mu_star"].sort_values().index.tolist() == ["setup_cost", "feeding_cost", "market"]
    assert found["mu"].isna().tolist() == [True, False, False]


def test_blocks_with_unsolved_rows_are_counted_and_dropped_whole(sweep):
    results = sweep(FARM | {"holding_cost": {"min": -0.03, "max": 1}})
    invalid = (results.to_pandas()["status"] == "invalid").to_numpy()
    dropped = invalid.reshape(2048, -1).any(axis=1).sum()
    with pytest.warns(
        UserWarning, match=rf"\({invalid.sum()} invalid\), so {dropped} of 2,048 blocks"
    ):
        found = results.sobol_indices()
    clean = sweep(FARM | {"holding_cost": {"min": 0, "max": 1}}).sobol_indices()
    np.testing.assert_allclose(found, clean, atol=0.03)


def test_too_many_unsolved_rows_are_refused(sweep):
    with pytest.raises(gi.InputError, match=r"would be dropped.*Narrow the ranges"):
        sweep(FARM | {"holding_cost": {"min": -1, "max": 1}}).sobol_indices()


def test_a_shut_farm_is_a_real_zero_profit_but_has_no_price(sweep):
    results = sweep(FARM | {"feeding_cost": {"min": 10, "max": 70}})
    assert results.counts().set_index("status")["rows"]["shut_down"] > 4000
    assert results.sobol_indices("profit").attrs["blocks"] == 2048
    with pytest.raises(gi.InputError, match=r"no price \(.* shut_down\)"):
        results.sobol_indices("price")


def test_a_constant_output_is_called_constant(sweep):
    with pytest.raises(gi.InputError, match="growth_time is constant"):
        sweep().sobol_indices("growth_time")


def test_a_mean_that_dwarfs_the_spread(sweep):
    """So close to the base the profit is linear, and the indices follow from the elasticities."""
    found = sweep({name: {"percent": 0.0001} for name in NAMES}).sobol_indices()
    squares = gi.elasticities(base="broiler", parameters=NAMES, outputs="profit")["elasticity"] ** 2
    for order in ("first_order", "total_order"):
        np.testing.assert_allclose(found[order], squares / squares.sum(), atol=0.005)


@pytest.mark.parametrize(("kind", "size"), [("saltelli", 32), ("morris", 4)])
def test_a_small_sample_says_that_it_cannot_rank(sweep, kind, size):
    results = sweep(kind=kind, size=size)
    with pytest.warns(UserWarning, match="too small to rank"):
        results.sobol_indices() if kind == "saltelli" else results.morris_indices()


def test_the_wrong_design_says_which_to_use(sweep):
    with pytest.raises(gi.InputError, match=r'kind = "saltelli".*use morris_indices'):
        sweep(kind="morris").sobol_indices()
    with pytest.raises(gi.InputError, match='kind = "morris"'):
        sweep(kind="sobol").morris_indices()
    results = sweep()
    with pytest.raises(gi.InputError, match="second_order = true"):
        results.sobol_indices(second_order=True)
    (results.path / "part-0000000.parquet").unlink()
    with pytest.raises(gi.InputError, match="incomplete"):
        gi.Results(results.path).sobol_indices()


def test_morris_levels_stand_for_the_distribution(tmp_path):
    ranked = (
        gi.sweep(INPUTS / "morris_beta.toml", tmp_path).morris_indices()["mu_star"].sort_values()
    )
    assert ranked.index.tolist() == ["defect_mean", "demand_scale", "feeding_cost"]


def test_morris_ranks_the_shipped_risks_as_sobol_does(tmp_path):
    spec = tomllib.loads((ROOT / "sweeps/broiler_risk.toml").read_text())
    total = gi.sweep(spec, tmp_path / "sobol").sobol_indices()["total_order"]
    screened = gi.sweep(spec | {"design": {"kind": "morris", "size": 500}}, tmp_path / "morris")
    assert screened.morris_indices()["mu_star"].rank().equals(total.rank())


@pytest.mark.parametrize(
    "axis",
    [
        {"setup_cost": [20000, 1000]},
        {"inspect_backorders": [False, True]},
        {"max_order_quantity": [3e4, np.nan]},
    ],
)
def test_morris_gives_a_pair_of_values_their_whole_change(sweep, axis):
    found = sweep(
        axis | {"feeding_cost": {"min": 20.09, "max": 20.11}}, "morris", 50
    ).morris_indices()
    [(name, values)] = axis.items()
    low, high = gi.solve({name: np.sort(values)}, base="broiler")["profit"]
    assert found["mu"][name] == pytest.approx(high - low, rel=1e-3)
    assert found["mu_star"][name] == pytest.approx(abs(high - low), rel=1e-3)


@pytest.mark.parametrize("count", [1, 3, 6, 7])
def test_morris_uses_every_listed_value(sweep, count):
    """At a fixed price the profit is linear in feed, so each effect is the whole change."""
    values = np.linspace(25, 15, count)
    results = sweep(
        {"feeding_cost": values, "fixed_price": [2.5], "K": {"percent": 1}}, "morris", 100
    )
    assert set(results.to_pandas()["feeding_cost"]) == set(values)
    first, last = gi.solve({"c": values[[0, -1]], "fixed_price": 2.5}, base="broiler")["profit"]
    assert results.morris_indices()["mu"]["feeding_cost"] == pytest.approx(first - last)


def test_a_morris_store_with_outdated_levels_opens_but_is_never_resumed(tmp_path):
    """The fixture is frozen, as release 0.1.0 wrote it."""
    old = shutil.copytree(ROOT / "tests/data/format1_morris", tmp_path / "old")
    with pytest.warns(UserWarning, match="earlier release, whose levels of setup_cost"):
        assert gi.load(old).morris_indices()["mu_star"]["setup_cost"] == pytest.approx(
            79_150, rel=0.01
        )
    vary = {"setup_cost": [1000, 20000], "feeding_cost": {"min": 18.5, "max": 21.7}}
    spec = {"base": "broiler", "design": {"kind": "morris", "size": 10}, "vary": vary}
    with pytest.raises(gi.InputError, match="an earlier release made other rows"):
        gi.sweep(spec, old)
    kept = [
        each.to_pandas()["feeding_cost"]
        for each in (gi.load(old), gi.sweep(spec, tmp_path / "new"))
    ]
    assert kept[0].equals(kept[1])
