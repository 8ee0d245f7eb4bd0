"""Plans under limits, against SciPy's constrained search and enumeration."""

import numpy as np
import pandas as pd
import pytest

import growinv_jax as gi
from growinv_jax.farm.inputs.parameters import LIMITS
from growinv_jax.kernels.kernel import Kernel
from tests import oracle
from tests.helpers import PLAN, RESPONSES, assert_certified, central_difference


def assert_within_limits(scenarios, found):
    optimal = found["status"] == "optimal"
    g = oracle.symbols({name: column.to_numpy() for name, column in scenarios[optimal].items()})
    y, B, s = found.loc[optimal, PLAN].to_numpy().T
    assert (y <= g.most).all()
    assert ((s >= g.floor) & (s <= g.cap)).all()
    assert np.min(oracle.slacks(g, y, B, s)) > -1e-9
    np.testing.assert_allclose(oracle.profit(g, y, B, s), found["profit"][optimal], rtol=1e-7)
    assert not (found["inspection_too_slow"] & (scenarios["respect_inspection_rate"] == 1)).any()
    assert not (found["cycle_shorter_than_growth"] & (scenarios["respect_growth_time"] == 1)).any()


@pytest.mark.slow
def test_any_combination_agrees_with_a_constrained_search():
    scenarios, rng = oracle.wide_scenarios(60, 11, factor=10, limits=True), np.random.default_rng(0)
    scenarios = scenarios[scenarios["defect_mean"] > 0]
    found = gi.solve(scenarios, base="example3")
    assert found["binding_limits"].nunique() >= 6
    for row, answer in zip(scenarios.to_dict("records"), found.itertuples(), strict=True):
        if answer.status == "optimal":
            assert oracle.search(row, rng, starts=5) == pytest.approx(answer.profit, rel=1e-6)


@pytest.mark.slow
def test_no_price_beats_the_answer_and_the_certificate_holds():
    scenarios = oracle.wide_scenarios(20_000, 12, limits=True)
    found = gi.solve(scenarios, base="example3", outputs="certificate")
    assert_within_limits(scenarios, found)
    assert_certified(found)
    for row, answer in zip(scenarios[:600].to_dict("records"), found.itertuples(), strict=False):
        best = oracle.scan(row, points=600)
        assert (answer.status == "infeasible") == (best == -np.inf)
        assert not best > answer.profit + 1e-9 * abs(answer.profit)


@pytest.mark.slow
def test_whole_items_agree_with_enumeration():
    scenarios = oracle.wide_scenarios(5000, 13, factor=10, limits=True).assign(whole_items=1)
    found = gi.solve(scenarios, base="example3", outputs="certificate")
    assert_within_limits(scenarios, found)
    assert_certified(found)
    assert (found["order_quantity"].dropna() % 1 == 0).all()
    few = ~(found["order_quantity"] > 60)
    rng, polished = np.random.default_rng(0), 0
    for row, answer in zip(
        scenarios[few][:120].to_dict("records"), found[few].itertuples(), strict=False
    ):
        orders = np.arange(1, np.fmin(row["max_order_quantity"], 150) // 1 + 1)
        best = oracle.scan(row, points=300, orders=orders)
        assert (answer.status == "infeasible") == (best == -np.inf)
        assert not best > answer.profit + 1e-9 * abs(answer.profit)
        if answer.status == "optimal" and row["defect_mean"] and (polished := polished + 1) <= 12:
            near = orders[np.abs(orders - answer.order_quantity) <= 1]
            searched = max(oracle.search(row, rng, starts=3, order=order) for order in near)
            assert searched == pytest.approx(answer.profit, rel=1e-6)


@pytest.mark.parametrize(
    ("change", "binding"),
    [
        ({"max_order_quantity": 100}, ""),
        ({"max_order_quantity": 20}, "max_order_quantity"),
        ({"min_cycle_time": 1, "respect_growth_time": True}, "min_cycle_time"),
        (
            {"min_cycle_time": 0.1, "respect_growth_time": True, "growth_rate": 2},
            "respect_growth_time",
        ),
        ({"min_cycle_time": 1, "max_order_quantity": 20}, "max_order_quantity, min_cycle_time"),
        ({"respect_inspection_rate": True, "inspection_rate": 5e4}, "respect_inspection_rate"),
        ({"whole_items": True, "max_order_quantity": 20.5}, "max_order_quantity, whole_items"),
    ],
)
@pytest.mark.slow
def test_the_row_says_which_limits_bind(change, binding):
    assert gi.solve(change, base="example3")["binding_limits"].item() == binding


@pytest.mark.parametrize(
    "clash",
    [
        {"max_order_quantity": 0},
        {"max_order_quantity": 0.5, "whole_items": True},
        {"max_order_quantity": 20, "min_cycle_time": 1},
        {"max_order_quantity": 2, "respect_growth_time": True},
        {"max_order_quantity": 66.9, "min_cycle_time": 1, "whole_items": True},
        {"respect_inspection_rate": True, "inspection_rate": 5e4},
    ],
)
def test_limits_that_clash_are_named(clash):
    row = gi.solve(clash | {"max_price": 6}, base="example3").iloc[0]
    assert row["status"] == "infeasible"
    assert all(name in row["reason"] for name in clash)


@pytest.mark.slow
def test_the_whole_order_is_right_where_revenue_dwarfs_the_lots_cost():
    """The classic rule: order the least y with y (y + 1) ≥ 2 K D / h."""
    setups = np.linspace(1, 40, 500)
    farm = {"demand_scale": 1001, "holding_cost": 2, "fixed_price": 1e15, "whole_items": True}
    expected = np.ceil((np.sqrt(1 + 4 * setups * 1001) - 1) / 2)
    assert gi.solve(farm | {"setup_cost": setups})["order_quantity"].tolist() == expected.tolist()


@pytest.mark.slow
def test_the_certificate_holds_at_inspections_ceiling_with_very_few_defects():
    farm = {"respect_inspection_rate": True, "inspection_rate": 2e4, "inspect_backorders": False}
    few = {"defect_mean": np.geomspace(1e-7, 1e-3, 50), "price_sensitivity": 1e-3}
    found = gi.solve(farm | few, base="example3", outputs="certificate")
    assert (found["backorder_quantity"] == 0).any()
    assert_certified(found[found["backorder_quantity"] == 0])


def test_a_limit_that_is_met_exactly_is_met():
    farm = {"demand_scale": 1000, "setup_cost": 1, "holding_cost": 1, "fixed_price": 5}
    found = gi.solve(farm | {"max_order_quantity": 300, "min_cycle_time": 0.1 + 0.2})
    assert (found["status"].item(), found["order_quantity"].item()) == ("optimal", 300)


def test_limits_that_are_off_or_slack_change_nothing_and_cost_nothing(monkeypatch):
    free = gi.solve({"setup_cost": [900, 1000]}, base="example3")
    monkeypatch.setattr(Kernel, "update", lambda *_: pytest.fail("a second pass ran"))
    for limits in (
        dict.fromkeys(LIMITS, np.nan),
        {"max_order_quantity": 99, "respect_growth_time": True},
    ):
        found = gi.solve({"setup_cost": [900, 1000]} | limits, base="example3")
        assert found[RESPONSES].equals(free[RESPONSES])
    assert "binding_limits" not in free


@pytest.mark.parametrize("whole", [0, 1])
@pytest.mark.slow
def test_elasticities_and_shadow_prices_under_limits(whole):
    scenarios = oracle.wide_scenarios(400, 14, factor=10, limits=True).assign(
        whole_items=whole, growth_rate=40.0
    )
    found = gi.solve(scenarios, base="example3")
    scenarios, found = (each[found["status"] == "optimal"] for each in (scenarios, found))
    names = [
        "max_order_quantity",
        "min_cycle_time",
        "growth_rate",
        "inspection_rate",
        "defect_mean",
        "demand_scale",
        "setup_cost",
    ]
    exact = gi.elasticities(scenarios, base="example3", parameters=names)["elasticity"]
    exact = exact.to_numpy().reshape(len(scenarios), len(names), -1)
    for i, name in enumerate(names):
        numeric = (
            central_difference(scenarios, name, RESPONSES, 1e-6, base="example3") / found[RESPONSES]
        )
        defined = np.isfinite(scenarios[[name]].to_numpy()) & (found[RESPONSES] != 0).to_numpy()
        np.testing.assert_allclose(
            exact[:, i][defined], numeric.to_numpy()[defined], rtol=1e-4, atol=1e-6, err_msg=name
        )


@pytest.mark.slow
def test_a_whole_order_at_its_limit_has_no_shadow_price():
    housing = pd.DataFrame({"max_order_quantity": [20, 20.5], "whole_items": True})
    found = gi.elasticities(
        housing, base="example3", parameters="max_order_quantity", outputs="profit"
    )
    np.testing.assert_array_equal(found["derivative"], [np.nan, 0])
