"""Users' models: the general solver, and the whole pipeline on top of it."""

from itertools import pairwise

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.scipy.special import erfinv
from jax.scipy.stats import norm
from scipy import stats
from scipy.optimize import minimize, minimize_scalar

import growinv_jax as gi
from growinv_jax.farm.inputs.presets import preset
from growinv_jax.solver.compiled import compile_model
from tests import oracle
from tests.helpers import EOQ, PLAN, assert_certified, assert_matches_print, example, paper_cases


@pytest.mark.slow
def test_the_general_solver_gives_the_413_printed_values():
    farm = gi.growing_items
    general = gi.Model(profit=farm.profit, decisions=farm.decisions, parameters=farm.parameters)
    scenarios, printed = paper_cases()
    found = gi.solve(scenarios, model=general)
    assert_matches_print(found, printed)
    np.testing.assert_allclose(found[PLAN], gi.solve(scenarios)[PLAN], rtol=1e-10)


@pytest.mark.slow
def test_slaughter_weight_is_the_one_with_the_least_cost_per_kg():
    costs = [12.0, 20.1, 30.0]
    found = gi.solve({"feeding_cost": costs}, base="broiler", model=example("slaughter_weight"))
    for cost, row in zip(costs, found.itertuples(), strict=True):
        farm = preset("broiler") | {
            "feeding_cost": cost,
            "purchase_emissions": 0,
            "inspection_emissions": 0,
        }
        best = minimize_scalar(
            lambda w, farm=farm: oracle.symbols(farm | {"target_weight": w}).animal / w,
            bounds=(0.1, 2.57),
            options={"xatol": 1e-10},
        )
        assert row.slaughter_weight == pytest.approx(best.x, rel=1e-6)
        fixed = gi.solve({"feeding_cost": cost, "target_weight": best.x}, base="broiler")
        assert row.profit == pytest.approx(fixed["profit"].item(), rel=1e-11)


@pytest.mark.slow
def test_partial_backorders_against_the_paper_and_a_search():
    model, shares = example("partial_backorders"), [1, 0.97, 0.5]
    found = gi.solve({"waiting_share": shares, "lost_sale_cost": 0.1}, base="broiler", model=model)
    np.testing.assert_allclose(found[PLAN][:1], gi.solve(base="broiler")[PLAN], rtol=1e-10)
    assert found["backorder_quantity_at_bound"].tolist() == [False, False, True]
    zeros = dict.fromkeys(
        ["setup_emissions", "holding_emissions", "purchase_emissions", "inspection_emissions"], 0
    )
    g = oracle.symbols(preset("broiler") | zeros)

    def loss(z, share):
        """The books of one cycle, in which the shortage lasts B / (share × D)."""
        y, B, s = z * [6e4, 3e4, 2.4]
        D, Q = g.pi - g.rho * s**2, y * g.w1
        stock = (
            (Q**2 * g.M - 2 * Q * g.m * B + B**2) / (2 * D) + Q**2 * g.x / g.r + Q * g.m * B / g.r
        )
        short = B / (share * D)
        money = s * Q * g.m - g.animal * y - g.K - g.H * stock - g.b * B * short / 2
        return -(money - 0.1 * (1 - share) * D * short) / ((Q * g.m - B) / D + short) / 1e5

    for share, profit in zip(shares, found["profit"], strict=True):
        best = minimize(
            loss, np.ones(3), (share,), "SLSQP", bounds=[(0.1, 3), (0, 3), (0.5, 1.2)], tol=1e-14
        )
        assert profit == pytest.approx(-1e5 * best.fun, rel=1e-9)


def test_statuses_bounds_and_scales():
    scenarios = {
        "sales": [100, 1e-12, 1e20, 100, 100, 100, np.nan],
        "room": [1e30, 1e30, 1e30, 20, -1, 1e30, 9],
    }
    found = gi.solve(
        scenarios | {"holding": [4, 4, 4, 4, 4, 0, 4]}, model=EOQ, outputs="certificate"
    )
    assert found["status"].tolist() == [*["optimal"] * 4, "infeasible", "invalid", "invalid"]
    np.testing.assert_allclose(found["lot"], [50, 5e-6, 5e10, 20, *[np.nan] * 3], rtol=1e-10)
    assert found["lot_at_bound"].tolist() == [False] * 3 + [True] + [False] * 3
    assert_certified(found)


def test_saddles_runaways_flats_and_bad_starts():
    def profit(x, p):
        return p.hump * x.a**2 - p.wall * x.a**4 - (x.b - p.tie * x.a) ** 2 + jnp.log(p.inside)

    decisions = {"a": gi.Decision(start=0), "b": gi.Decision(start=0)}
    model = gi.Model(
        profit=profit, decisions=decisions, parameters={"hump": 2, "wall": 1, "tie": 3, "inside": 1}
    )
    found = gi.solve(
        {"hump": [2, 2, 0, 2], "wall": [1, 0, 0, 1], "inside": [1, 1, 1, -1]}, model=model
    )
    assert found["status"].tolist() == ["optimal", "unbounded", "not_converged", "not_converged"]
    np.testing.assert_allclose(
        found.loc[0, ["a", "b", "profit"]].astype(float).abs(), [1, 3, 1], rtol=1e-12
    )
    assert "start" in found["reason"][3]


def test_several_starts_keep_the_highest_peak():
    model = gi.Model(
        profit=lambda x, p: p.tilt * x.a - (x.a**2 - 1) ** 2,
        decisions={"a": gi.Decision(start=[-2, 2])},
        parameters={"tilt": None},
    )
    peak = max(np.roots([-4, 0, 4, 0.3]))
    np.testing.assert_allclose(
        gi.solve({"tilt": [0.3, -0.3]}, model=model)["a"], [peak, -peak], rtol=1e-12
    )


@pytest.mark.slow
def test_eight_decisions_along_rosenbrocks_valley():
    names = list("abcdefgh")

    def profit(x, p):
        pairs = pairwise(names)
        return -sum(p.steep * (x[b] - x[a] ** 2) ** 2 + (1 - x[a]) ** 2 for a, b in pairs)

    decisions = dict.fromkeys(names, gi.Decision(start=3, lower=0))
    model = gi.Model(profit=profit, decisions=decisions, parameters={"steep": None})
    np.testing.assert_allclose(
        gi.solve({"steep": [1, 100, 1000]}, model=model)[names], 1, rtol=1e-10
    )


@pytest.mark.slow
def test_a_model_that_calls_lapack_over_many_blocks():
    def profit(x, p):
        return -((x.a - jnp.linalg.solve(jnp.array([[p.k, 1.0], [1.0, 3.0]]), jnp.ones(2))[0]) ** 2)

    model = gi.Model(profit=profit, decisions={"a": gi.Decision(start=1)}, parameters={"k": None})
    k = np.linspace(1, 2, 40_000)
    np.testing.assert_allclose(gi.solve({"k": k}, model=model)["a"], 2 / (3 * k - 1), rtol=1e-10)


def test_evaluate_elasticities_and_seek():
    books = gi.evaluate({"sales": 100, "lot": [25, -25, 0]}, model=EOQ)
    assert books["status"].tolist() == ["feasible", "infeasible", "infeasible"]
    assert books.loc[0, ["profit", "orders"]].tolist() == [50, 4]
    table = gi.elasticities({"sales": 100, "room": [99, 20]}, model=EOQ).set_index(
        ["scenario", "output", "parameter"]
    )
    assert table["elasticity"][0]["lot"].tolist() == pytest.approx([0.5, 0.5, -0.5, 0])
    assert table["elasticity"][1]["orders"].tolist() == pytest.approx([1, 0, 0, -1])
    assert table["derivative"][1]["profit"]["room"] == pytest.approx(50 * 100 / 20**2 - 2)
    found = gi.seek("sales", output="lot", target=80, bounds=(1, 1000), model=EOQ)
    assert found["sales"].item() == pytest.approx(256)


def test_the_long_search_compiles_only_for_a_row_that_needs_it():
    model = gi.Model(
        cost=lambda x, p: x.a - p.goal * jnp.log(x.a - p.pole),
        decisions={"a": gi.Decision(start=2)},
        parameters={"goal": 3, "pole": 0},
    )
    long_search = compile_model(model).solver.kernels["long search"]
    alone = gi.solve({"goal": np.linspace(1, 9, 50)}, model=model)
    assert not long_search._runners
    # A start that is not finite has to be shifted. The other rows keep their bits.
    mixed = gi.solve({"goal": [*alone["goal"], 3], "pole": [0] * 50 + [2]}, model=model)
    assert long_search._runners
    assert mixed["a"].tolist() == [*alone["a"], pytest.approx(5)]


def test_a_newsvendor_on_the_normal_distribution_stays_on_the_vector_loop(caplog):
    def cost(x, p):
        z, spread = (x.stock - p.mean) / 20, 20 * erfinv(jnp.tanh(p.mean) * stats.norm.cdf(1) / 2)
        over = jnp.interp(p.mean, np.array([0.0, 200]), np.array([1.0, 3]))
        short = 20 * (norm.pdf(z) - z * norm.sf(z))
        return over * (x.stock - p.mean + short) + 9 * short + spread

    model = gi.Model(
        cost=cost, decisions={"stock": gi.Decision(start=90)}, parameters={"mean": None}
    )
    means = np.linspace(60, 140, 9)
    expected = stats.norm.ppf(9 / (10 + means / 100), means, 20)
    np.testing.assert_allclose(
        gi.solve({"mean": means}, model=model)["stock"], expected, rtol=1e-10
    )
    assert "XLA" not in caplog.text


@pytest.mark.slow
def test_jax_may_forbid_the_promotion_of_ranks():
    model = gi.Model(
        cost=lambda x, p: (p.sales / x.lots).sum() + (x.vans - 2.2) ** 2,
        decisions={
            "lots": gi.Decision(start=1, lower=0, size=2),
            "vans": gi.Decision(start=1, lower=1, integer=True),
        },
        parameters={"sales": gi.Parameter(size=2, default=4), "room": None},
        constraints={"space": gi.Constraint(lambda x, p: x.lots.sum(), at_most=lambda p: p.room)},
    )
    with jax.numpy_rank_promotion("raise"), jax.enable_x64(True):
        found = gi.solve({"room": 4}, model=model, outputs="certificate")
        slope = jax.grad(lambda room: gi.optimum({"room": room}, model=model)["cost"])(4.0)
    assert [found["cost"].item(), slope] == pytest.approx([4.04, -1])
