"""Every row that is not optimal says why, and holds what its status promises."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import growinv_jax as gi
from growinv_jax.farm.inputs import checks
from growinv_jax.farm.inputs.parameters import LIMITS, PARAMETERS
from growinv_jax.modelling.values import Values
from tests import oracle
from tests.helpers import PLAN

NO_GROWTH = dict.fromkeys(["asymptotic_weight", "growth_constant", "growth_rate"], np.nan)
ZERO_WHEN_SHUT = ["order_quantity", "backorder_quantity", "profit", "demand", "emissions"]


@pytest.mark.parametrize(
    ("change", "status", "named"),
    [
        ({"setup_cost": np.nan}, "invalid", "setup_cost"),
        ({"setup_cost": np.inf}, "invalid", "setup_cost"),
        ({"backorder_cost": np.nan}, "invalid", "backorder_cost"),
        ({"defect_mean": 1}, "invalid", "below 1"),
        ({"inspect_backorders": 0.5}, "invalid", "true or false"),
        ({"setup_cost": 0, "carbon_tax": 0}, "invalid", "setup_cost"),
        ({"holding_cost": 0, "holding_emissions": 0}, "invalid", "holding_cost"),
        ({"growth_rate": np.nan}, "invalid", "growth_rate"),
        (NO_GROWTH, "invalid", "feeding_cost"),
        ({"newborn_weight": 2000}, "invalid", "newborn_weight"),
        ({"target_weight": 6870}, "invalid", "asymptotic_weight"),
        ({"growth_constant": 1}, "invalid", "growth_constant"),
        ({"defect_cv": 7.1}, "invalid", "defect_cv"),
        ({"defect_min": 0.1, "defect_max": 0.05}, "invalid", "defect_max"),
        ({"demand_power": 0.001}, "invalid", "float64"),
        ({"max_price": "high"}, "invalid", "max_price"),
        ({"fixed_price": 12}, "infeasible", "fixed_price"),
        (
            {"demand_scale": 100, "price_sensitivity": 1, "fixed_price": 10},
            "infeasible",
            "fixed_price",
        ),
        ({"min_price": 12}, "infeasible", "min_price"),
        ({"min_price": 5, "max_price": 4}, "infeasible", "max_price"),
        ({"max_price": 0.01}, "infeasible", "set min_price"),
        ({"purchase_cost": 20}, "infeasible", "set min_price"),
        ({"price_sensitivity": 0}, "unbounded", "max_price"),
        ({"price_sensitivity": 0, "max_price": np.inf}, "unbounded", "fixed_price"),
        ({"feeding_cost": 1000}, "shut_down", "no price"),
        ({"setup_cost": 1e8}, "shut_down", "no price"),
    ],
)
def test_a_row_with_no_optimum(change, status, named):
    row = gi.solve(change, base="example3").iloc[0]
    assert row["status"] == status
    assert named in row["reason"]
    zeros = ZERO_WHEN_SHUT if status == "shut_down" else []
    assert (row[zeros] == 0).all()
    assert row[[name for name in gi.growing_items.measures if name not in zeros]].isna().all()
    assert not row[list(gi.growing_items.flags)].any()


@pytest.mark.parametrize("name", [*PARAMETERS, *LIMITS])
def test_every_parameter_is_checked(name):
    row = gi.solve({name: -1}, base="example3").iloc[0]
    assert (row["status"], row["reason"].split()[0]) == ("invalid", name)


@pytest.mark.parametrize(
    ("change", "price"),
    [
        ({"price_sensitivity": 0, "max_price": 3}, 3),
        ({"min_price": 8}, 8),
        ({"purchase_cost": 8}, 8),
        ({"salvage_price": 9}, 9),
        ({"fixed_price": 0, "min_price": 5, "max_price": 1}, 0),
        ({"feeding_cost": 1000, "max_price": 10}, 10),
    ],
)
def test_a_price_at_its_bound(change, price):
    row = gi.solve(change, base="example3").iloc[0]
    assert (row["status"], row["price"], row["price_at_bound"]) == ("optimal", price, True)


def test_an_empty_cell_unsets_what_may_be_unset():
    found = gi.solve({"min_price": [0, np.nan]}, base="broiler")
    assert found["status"].tolist() == ["optimal", "infeasible"]
    found = gi.solve(NO_GROWTH | {"feeding_cost": 0, "feeding_emissions": 0}, base="example3")
    assert (found["status"].item(), found["growth_time"].item()) == ("optimal", 0)


@given(st.integers(0, 2**32))
def test_wild_values_never_give_an_optimal_row_without_a_plan(seed):
    rng = np.random.default_rng(seed)
    wild = [0, -0.0, 1, -1, 1e-30, 1e-9, 1e9, 1e30, np.inf, -np.inf, np.nan]
    names = rng.choice(list(PARAMETERS), 3, replace=False)
    found = gi.solve({str(name): rng.choice(wild, 300) for name in names}, base="example3")
    optimal = found["status"] == "optimal"
    assert np.isfinite(found.loc[optimal, list(gi.growing_items.measures)]).all().all()
    assert (found.loc[optimal, "order_quantity"] > 0).all()
    assert found.loc[~optimal, "reason"].notna().all()
    assert "not_converged" not in set(found["status"])


@pytest.mark.parametrize(
    ("change", "status", "has_books"),
    [
        ({"order_quantity": 0}, "invalid", False),
        ({"price": np.nan}, "invalid", False),
        ({"price": 12}, "infeasible", False),
        ({"backorder_cost": np.inf}, "infeasible", False),
        ({"backorder_quantity": 1e6}, "infeasible", False),
        ({"max_price": 5}, "infeasible", True),
        ({"max_order_quantity": 20}, "infeasible", True),
        ({"whole_items": True}, "infeasible", True),
        ({"min_cycle_time": 1}, "infeasible", True),
        ({"respect_growth_time": True, "growth_rate": 1}, "infeasible", True),
        ({"respect_inspection_rate": True, "inspection_rate": 1e4}, "infeasible", True),
    ],
)
def test_a_plan_that_breaks_a_rule(change, status, has_books):
    plan = dict(zip(PLAN, (30.5, 25000, 6), strict=True)) | change
    row = gi.evaluate(plan, base="example3").iloc[0]
    assert (row["status"], np.isfinite(row["profit"])) == (status, has_books)
    assert next(iter(change)) in row["reason"]
    assert row["order_quantity"] == plan["order_quantity"]


def test_a_plan_needs_only_its_order_when_the_price_is_fixed():
    for more in ({}, {"fixed_price": 0.05}):
        found = gi.evaluate({"order_quantity": 151.5039} | more, base="example1")
        assert found["profit"].item() == pytest.approx(34641.11, abs=0.005)
    with pytest.raises(gi.InputError, match="No value is given for price"):
        gi.evaluate({"order_quantity": 30}, base="example3")


def test_the_quick_proof_of_validity_agrees_with_the_rules():
    """Each parameter in turn, then random threes, take the values at which ranges end."""
    odd = np.array([np.nan, np.inf, -np.inf, -1, -1e-300, 0, 1e-300, 0.5, 1, 2, 1e300])
    rng, count = np.random.default_rng(0), len(PARAMETERS)
    usual = [oracle.EXAMPLE3.get(name, known.default) for name, known in PARAMETERS.items()]
    table = np.tile(np.array(usual, float), (5000, 1))
    single = np.arange(count * len(odd))
    table[single, single // len(odd)] = odd[single % len(odd)]
    rest = np.arange(len(single), len(table)).repeat(3)
    table[rest, rng.integers(count, size=len(rest))] = rng.choice(odd, len(rest))

    def both(row):
        p = Values(**dict(zip(PARAMETERS, row, strict=True)))
        return checks.surely_valid(p), ~jnp.stack([e.applies(p) for e in checks.INVALID]).any()

    with jax.enable_x64(True):
        quick, valid = np.asarray(jax.jit(jax.vmap(both))(table))
    assert 500 < valid.sum() < 4500
    np.testing.assert_array_equal(quick, valid)
