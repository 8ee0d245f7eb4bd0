"""The profit and its derivatives against the paper's equations, written out by hand."""

import jax
import numpy as np
import pytest

import growinv_jax as gi
from growinv_jax.farm.maths import economics, lots
from growinv_jax.modelling.model import Values
from tests import oracle
from tests.helpers import PLAN


def by_hand(g, y, B, s):
    """The gradient's (28) and (29), and the Hessian of (C.1) to (C.9)."""
    D, lot = g.pi - g.rho * s**g.n, y * g.w1 * g.m
    fall = g.rho * g.n * s ** (g.n - 1)
    bracket = -g.animal - g.K / y - g.H / g.r * (y * g.w1**2 * g.x + B * g.w1 * g.m)
    bracket /= g.w1 * g.m
    in_B = -g.H * (-1 + B / lot + D / g.r) - g.b * B / lot
    in_s = g.pi - (g.n + 1) * g.rho * s**g.n - fall * bracket
    yy = -(B**2 * (g.H + g.b) + 2 * D * g.K) / (y**2 * lot)
    BB = -(g.H + g.b) / lot
    ss = -(g.n + 1) * fall - fall * (g.n - 1) / s * bracket
    yB = B * (g.H + g.b) / (y * lot)
    ys = -fall * g.K / (y * lot) + g.w1 * g.x * fall * g.H / (g.r * g.m)
    Bs = fall * g.H / g.r
    return [in_B, in_s], np.array([[yy, yB, ys], [yB, BB, Bs], [ys, Bs, ss]])


def test_autodiff_gives_the_papers_derivatives():
    def profit(point, row):
        return gi.growing_items.profit(Values(**dict(zip(PLAN, point, strict=True))), Values(**row))

    both = jax.jit(lambda *given: (jax.grad(profit)(*given), jax.hessian(profit)(*given)))
    for power, point in [(2, (30, 2e4, 6)), (0.6, (55, 1e3, 900)), (7, (9, 8e3, 1.3))]:
        row = {k: float(v) for k, v in (oracle.EXAMPLE3 | {"demand_power": power}).items()}
        with jax.enable_x64(True):
            gradient, hessian = map(np.asarray, both(np.array(point, float), row))
        expected = by_hand(oracle.symbols(row), *point)
        np.testing.assert_allclose(gradient[1:], expected[0], rtol=1e-11)
        np.testing.assert_allclose(hessian, expected[1], rtol=1e-11)


def test_the_certificate_holds_the_minors_of_appendix_c():
    row = gi.solve(base="example3", outputs="certificate").iloc[0]
    hessian = by_hand(oracle.symbols({}), *row[PLAN])[1]
    for order in (1, 2, 3):
        expected = np.linalg.det(hessian[:order, :order])
        assert row[f"hessian_minor_{order}"] == pytest.approx(expected, rel=1e-9)


def test_the_certificate_rejects_a_plan_that_is_not_optimal():
    best = gi.solve(base="example3")[PLAN]
    for name in PLAN:
        moved = gi.evaluate(
            best.assign(**{name: best[name] * 1.01}), base="example3", outputs="certificate"
        )
        assert moved["gradient_residual"].item() > 0.005


def test_evaluate_gives_equation_25():
    plans = {
        "order_quantity": [30, 5.5, 200],
        "backorder_quantity": [25000, 0, 1e5],
        "price": [6, 1, 11],
    }
    found = gi.evaluate(plans, base="example3")
    expected = oracle.profit(oracle.symbols({}), *map(np.array, plans.values()))
    np.testing.assert_allclose(found["profit"], expected, rtol=1e-12)
    assert set(found["status"]) == {"feasible"}


def test_the_parts_add_up():
    found = gi.solve(
        oracle.wide_scenarios(2000, seed=1), base="example3", outputs=["costs", "timing"]
    )
    assert (found[found["status"] == "shut_down"].filter(regex="^(cost_|revenue)") == 0).all().all()
    assert found[found["status"] == "infeasible"].filter(regex="^cost_|_time$").isna().all().all()
    found = found[found["status"] == "optimal"]
    costs = found.filter(regex="^cost_").sum(axis=1)
    np.testing.assert_allclose(found["profit"] + costs, found["revenue"], rtol=1e-11)
    np.testing.assert_allclose(
        found.filter(regex="^emissions_").sum(axis=1), found["emissions"], rtol=1e-12
    )
    np.testing.assert_allclose(
        found["cost_carbon"], found["carbon_tax"] * found["emissions"], rtol=1e-12
    )
    times = found[["inspection_time", "depletion_time", "shortage_time"]].sum(axis=1)
    np.testing.assert_allclose(times, found["cycle_time"], rtol=1e-10)
    waiting = found["backorder_quantity"]
    np.testing.assert_allclose(
        found["backorder_inspection_time"], waiting / found["inspection_rate"]
    )
    assert (found["inspection_too_slow"] == (found["depletion_time"] < 0)).all()
    assert (
        found["cycle_shorter_than_growth"] == (found["cycle_time"] < found["growth_time"])
    ).all()


def test_each_cost_is_its_own_equation():
    """(9), (12) to (14), (16) and (17), over the cycle time (8)."""
    y, B, s, g = 30, 25000, 6, oracle.symbols({})
    row = gi.evaluate(
        dict(zip(PLAN, (y, B, s), strict=True)), base="example3", outputs="costs"
    ).iloc[0]
    demand = 135000 - 1050 * s**2
    per_cycle = {
        "revenue_sales": s * y * 1500 * 0.98,
        "revenue_salvage": 0.02 * y * 1500 * 0.02,
        "cost_purchase": 0.025 * y * 57,
        "cost_setup": 1000,
        "cost_feeding": 0.2 * y * g.F,
        "cost_inspection": 0.00025 * y * 1500,
        "cost_backorder": 0.1 * B**2 / (2 * demand),
        "emissions_feeding": 0.65 * y * g.F,
        "emissions_setup": 2000,
    }
    for name, amount in per_cycle.items():
        assert row[name] == pytest.approx(amount / (y * 1500 * 0.98 / demand), rel=1e-12), name


def test_the_free_lots_costs_are_the_profits_own_at_the_best_share():
    scenarios = oracle.wide_scenarios(2000, seed=3)
    columns = {name: np.full(2000, float(value)) for name, value in oracle.EXAMPLE3.items()}
    columns |= {name: column.to_numpy() for name, column in scenarios.items()}

    def both(row):
        farm, sales = economics.farm_of(Values(**row)), 0.6 * row["demand_scale"]
        share = lots.best_waiting_share(farm, sales, None)
        return lots.costs_of_free_lot(farm, sales), lots.costs_of_unit_lot(farm, sales, share)

    with jax.enable_x64(True):
        short, whole = np.asarray(jax.jit(jax.vmap(both))(columns))
    assert np.isfinite(whole).all()
    np.testing.assert_allclose(short, whole, rtol=1e-11)
