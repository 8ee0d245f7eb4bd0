"""The library's optima are global ones, also far from the broiler farm and under limits."""

import numpy as np
import pandas as pd
import pytest

import growinv_jax as gi
from benchmarks.scenarios import LIBRARY
from tests.helpers import ROOT
from tests.models.global_search import best_found, books_of
from tests.models.wide import wide_scenarios

pytestmark = pytest.mark.slow
HARD = sorted((ROOT / "tests/data/hard").glob("hard_*.csv"))


def solved(name, scenarios=None, **options):
    model = "many_products(3)" if name == "many_products" else name
    return gi.solve(scenarios, base="broiler", model=model, **options)


def assert_unbeaten(found, rivals):
    """A rival of −inf found no feasible plan."""
    assert set(found["status"]) <= {"optimal", "shut_down", "infeasible"}
    rivals = np.asarray(rivals)
    ours = found["profit"].fillna(-np.inf)[: len(rivals)]
    slack = 1e-8 * np.abs(np.nan_to_num(rivals, neginf=0))
    assert ours.index[rivals > ours + slack].tolist() == []


@pytest.mark.parametrize("name", LIBRARY)
def test_no_independent_search_beats_a_wide_scenario(name):
    rows, searched = (64, 64) if name == "many_products" else (1500, 300)
    scenarios = wide_scenarios(name, 10_000, seed=0)[:rows]
    found, rivals = solved(name, scenarios), best_found(name, scenarios[:searched])
    assert_unbeaten(found, rivals)
    # The search is a worthy rival, and our plans earn what we say within every limit.
    assert np.isclose(rivals, found["profit"][:searched].fillna(-np.inf), rtol=1e-4).mean() > 0.8
    plans = found[found["status"] == "optimal"]
    profit, broken = books_of(name, plans)
    np.testing.assert_allclose(profit, plans["profit"], rtol=1e-7)
    assert broken.max() < 1e-7
    assert len(plans) > rows / 2


@pytest.mark.parametrize("path", HARD, ids=[path.stem for path in HARD])
def test_scenarios_that_have_misled_the_solver(path):
    scenarios = pd.read_csv(path)
    rivals = scenarios.pop("best_found")
    assert_unbeaten(solved(path.stem.removeprefix("hard_"), scenarios), rivals)


def test_a_peak_beside_a_bound_is_found_and_slaughter_at_birth_is_questioned(caplog):
    farm = {"respect_growth_time": True, "max_order_quantity": 5000}
    farm |= {"purchase_cost": 1, "setup_cost": 100}
    sold = solved("slaughter_weight", farm | {"min_slaughter_weight": 1}).iloc[0]
    assert sold["slaughter_weight"] >= 1
    assert "min_slaughter_weight" not in caplog.text
    row = solved("slaughter_weight", farm).iloc[0]
    # The bound itself earns 848,700. Differential evolution finds this peak just above it.
    assert (round(row["profit"], 1), round(row["slaughter_weight"], 4)) == (854_857.5, 0.0618)
    assert caplog.text.count("Set min_slaughter_weight") == 1


def test_a_sweep_gives_a_caution_once(growinv, tmp_path):
    (tmp_path / "chicks.toml").write_text(
        'model = "slaughter_weight"\nbase = "broiler"\n[set]\npurchase_cost = 0.1\n'
        "[vary]\nsetup_cost = { min = 100, max = 200, steps = 300_000 }"
    )
    assert growinv("sweep", "chicks.toml").err.count("Set min_slaughter_weight") == 1
    assert len(list(tmp_path.glob("results/chicks/*.parquet"))) > 1


def test_gompertz_is_not_held_to_the_logistic_curves_start():
    curve = {"growth_shape": 0, "growth_constant": 3.9, "target_weight": [0.4, 2.1]}
    found = solved("slaughter_weight", curve)
    assert found["profit"][0] == pytest.approx(found["profit"][1], rel=1e-12)


@pytest.mark.parametrize(
    ("name", "column", "values", "profit"),
    [
        ("partial_backorders", "waiting_share", np.linspace(0.01, 1, 100), None),
        ("partial_backorders", "waiting_share", [0.5], 439_325.39),
        ("emission_cap", "emission_cap", np.linspace(1e4, 2e6, 200), None),
    ],
)
def test_whole_orders_lie_next_to_the_relaxed_ones(name, column, values, profit):
    scenarios = {column: values, "backorder_cost": 0.1}
    whole, relaxed = (solved(name, scenarios | {"whole_items": on}) for on in (True, False))
    assert set(whole["status"]) == {"optimal"}
    assert (whole["order_quantity"] % 1 == 0).all()
    np.testing.assert_allclose(whole["order_quantity"], relaxed["order_quantity"], atol=1)
    assert profit in (None, whole["profit"][0].round(2))


def test_if_nobody_waits_sales_are_lost_between_lots():
    farm = {"fixed_price": 2.4, "max_order_quantity": 20_000, "respect_growth_time": True}
    found = solved("partial_backorders", farm | {"waiting_share": [0, 1e-6]})
    np.testing.assert_allclose(found["profit"], 199_790, rtol=1e-4)
    assert found["lost_sales"][0] > 1e5
    assert found["backorder_quantity"][0] < 1e-4
    plans = found[["waiting_share", "order_quantity", "backorder_quantity", *farm]]
    books = gi.evaluate(plans, base="broiler", model="partial_backorders")
    np.testing.assert_allclose(books["profit"], found["profit"], rtol=1e-12)


def test_a_weight_that_pays_is_found_where_the_start_loses_least_on_the_price_cap():
    scenario = wide_scenarios("slaughter_weight", 10_000, seed=2)[422:423].reset_index(drop=True)
    assert gi.solve(scenario.drop(columns=["mortality_rate", "growth_shape"]))["profit"].item() < 0
    assert solved("slaughter_weight", scenario)["profit"].item() == pytest.approx(5832, abs=1)


@pytest.mark.parametrize(
    ("name", "seed", "row"), [("slaughter_weight", 2, 8009), ("shipments", 0, 7375)]
)
def test_an_optimum_where_inspection_leaves_almost_no_backorders(name, seed, row):
    scenario = wide_scenarios(name, 10_000, seed)[row : row + 1].reset_index(drop=True)
    found = solved(name, scenario)
    assert_unbeaten(found, best_found(name, scenario))
    assert found["backorder_quantity"].item() < 1


def test_a_product_that_is_squeezed_until_all_of_its_lot_waits():
    scenarios = wide_scenarios("many_products", 10_000, seed=6).iloc[[1172, 5528, 9760]]
    found = solved("many_products", scenarios)
    np.testing.assert_allclose(found["profit"], best_found("many_products", scenarios), rtol=1e-6)
