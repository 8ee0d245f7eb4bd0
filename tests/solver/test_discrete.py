"""Cases and whole numbers, against Stockpyl and enumeration."""

import itertools
from types import SimpleNamespace

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

import growinv_jax as gi
from tests.helpers import central_difference, stockpyl_discounts

pytestmark = pytest.mark.slow


def tier(number):
    def bill(x, p):
        starts, prices = jnp.append(0, p["from"]), p.unit_cost * (1 - jnp.append(0, p.off))
        earlier = jnp.diff(starts)[:number] @ (prices[:number] - prices[number])
        return prices[number] * x.lot + p.incremental * earlier

    within = gi.Constraint(
        lambda x, p: x.lot,
        at_least=lambda p: jnp.append(0, p["from"])[number],
        at_most=lambda p: jnp.append(p["from"], jnp.inf)[number],
    )
    return gi.Case(terms={"bill": bill}, constraints={"tier": within})


DISCOUNTS = gi.Model(
    cost=lambda x, p: (x.bill + p.setup) * p.sales / x.lot + p.rate * x.bill / 2,
    decisions={"lot": gi.Decision(start=100, lower=0)},
    parameters={
        **dict.fromkeys(["setup", "rate", "sales", "unit_cost"]),
        **dict.fromkeys(["from", "off"], gi.Parameter(size=3)),
        "incremental": False,
    },
    terms={"bill": lambda x, p: p.unit_cost * x.lot},
    cases={f"tier {number}": tier(number) for number in range(4)},
)


def vendor_and_buyer(lot, shipments, p):
    """The joint cost when several lots are made at once, and shipped in turn."""
    made = (shipments - 1) * (1 - p.load) + p.load
    ordering = (p.setup / shipments + p.freight) * p.sales / lot
    return ordering + (p.buyer_holding + p.vendor_holding * made) * lot / 2


def shipping(upper):
    return gi.Model(
        cost=lambda x, p: vendor_and_buyer(x.lot, x.shipments, p),
        decisions={
            "lot": gi.Decision(start=100, lower=0),
            "shipments": gi.Decision(start=1, lower=0, upper=upper, integer=True),
        },
        parameters=dict.fromkeys(shipping_scenarios()),
    )


def shipping_scenarios(rows=300):
    rng = np.random.default_rng(3)
    powers = {"setup": (2, 4), "freight": (0, 2), "sales": (2, 5), "buyer_holding": (0.5, 1)}
    powers |= {"vendor_holding": (-1, 0.5), "load": (-1, -0.1), "most": (0, 3)}
    return pd.DataFrame({name: 10 ** rng.uniform(*ends, rows) for name, ends in powers.items()})


@pytest.mark.parametrize("kind", ["all_units", "incremental"])
def test_quantity_discounts_against_stockpyl(kind):
    scenarios, expected = stockpyl_discounts(kind)
    found = gi.solve(scenarios.assign(incremental=kind == "incremental"), model=DISCOUNTS)
    np.testing.assert_allclose(found[["lot", "cost"]], expected[["lot", "cost"]], rtol=1e-10)
    assert found["case"].tolist() == [f"tier {number}" for number in expected["tier"]]


def test_derivatives_and_books_follow_the_case():
    scenarios = stockpyl_discounts("all_units")[0][:40]
    table = gi.elasticities(scenarios, model=DISCOUNTS, parameters=["from", "setup"])
    for name in ("from_2", "setup"):
        ours = table[table["parameter"] == name].pivot(index="scenario", columns="output")
        found = ours["derivative"][["lot", "cost"]].mul(scenarios[name], axis=0)
        expected = central_difference(scenarios, name, ["lot", "cost"], model=DISCOUNTS)
        np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-4)
    best = gi.solve(scenarios, model=DISCOUNTS)
    books = gi.evaluate(scenarios.assign(lot=best["lot"]), model=DISCOUNTS)
    assert books["case"].tolist() == best["case"].tolist()
    np.testing.assert_allclose(books["cost"], best["cost"], rtol=1e-13)


@pytest.mark.parametrize("upper", [40, lambda p: p.most], ids=["listed", "listed or wide"])
def test_shipments_against_enumeration(upper):
    p = shipping_scenarios()
    found, counts = gi.solve(p, model=shipping(upper)), np.arange(1, 1001)[:, None]
    columns = pd.Series({name: p[name].to_numpy() for name in p})
    ordering = (columns.setup / counts + columns.freight) * columns.sales
    holding = vendor_and_buyer(1.0, counts, SimpleNamespace(**{**columns, "sales": 0}))
    costs = np.where(
        counts <= (upper(columns) if callable(upper) else upper),
        2 * np.sqrt(ordering * holding),
        np.inf,
    )
    assert found["shipments"].tolist() == (costs.argmin(axis=0) + 1).tolist()
    np.testing.assert_allclose(found["cost"], costs.min(axis=0), rtol=1e-12)


def test_wide_whole_numbers_under_a_constraint_are_not_merely_rounded():
    model = gi.Model(
        profit=lambda x, p: p.worth @ x.count - (x.count**2).sum() / 100,
        decisions={"count": gi.Decision(start=1, lower=0, integer=True, size=3)},
        parameters={"worth": gi.Parameter(size=3), "weight": gi.Parameter(size=3), "load": None},
        constraints={
            "van": gi.Constraint(lambda x, p: p.weight @ x.count, at_most=lambda p: p.load)
        },
    )
    rng, names = np.random.default_rng(4), [f"{n}_{i}" for n in ("worth", "weight") for i in "123"]
    frame = pd.DataFrame(rng.uniform(3, 9, (100, 6)), columns=names).assign(
        load=rng.uniform(1, 45, 100)
    )
    found = gi.solve(frame, model=model)
    plans = np.array(list(itertools.product(range(16), repeat=3)))
    profits = frame[names[:3]].to_numpy() @ plans.T - (plans**2).sum(axis=1) / 100
    fits = frame[names[3:]].to_numpy() @ plans.T <= frame[["load"]].to_numpy()
    best = plans[np.where(fits, profits, -np.inf).argmax(axis=1)]
    np.testing.assert_array_equal(found[["count_1", "count_2", "count_3"]], best)


def test_a_case_that_fails_fails_the_row_and_no_feasible_case_is_infeasible():
    def within(**limits):
        return {"range": gi.Constraint(lambda x, p: x.a, **limits)}

    model = gi.Model(
        decisions={"a": gi.Decision(start=1, lower=lambda p: p.low, upper=lambda p: p.high)},
        parameters={"low": 0, "high": 9, "bonus": 1},
        cases={
            "near": gi.Case(profit=lambda x, p: x.a, constraints=within(at_most=2)),
            "far": gi.Case(
                profit=lambda x, p: jnp.sqrt(p.bonus) - x.a, constraints=within(at_least=5)
            ),
        },
    )
    found = gi.solve(
        {"bonus": [1, 100, -1, 1], "low": [0, 0, 0, 3], "high": [9, 9, 9, 4]}, model=model
    )
    assert found["status"].tolist() == ["optimal", "optimal", "not_converged", "infeasible"]
    assert found["case"][:2].tolist() == ["near", "far"]
    assert found["case"][2:].isna().all()
    assert "because of bonus" in found["reason"][2]
    assert found["reason"][3].startswith("range cannot be met")


@pytest.mark.parametrize("most", [(16.4 - 16.1) / 0.1, lambda p: (p.top - 16.1) / 0.1])
def test_a_bound_that_misses_a_whole_number_by_rounding_has_it(most):
    count = gi.Decision(start=1, lower=0, upper=most, integer=True)
    model = gi.Model(profit=lambda x, p: x.n, decisions={"n": count}, parameters={"top": 16.4})
    assert gi.solve(model=model)["n"].item() == 3


def test_a_case_may_set_a_term_that_others_use_as_a_python_number():
    model = gi.Model(
        cost=lambda x, p: sum((x.a - p.goal * k) ** 2 for k in range(x.count)) - x.bonus,
        decisions={"a": gi.Decision(start=1)},
        parameters={"goal": None},
        terms={"count": lambda x, p: 1, "bonus": lambda x, p: 0.0},
        cases={
            "one": gi.Case(),
            "three": gi.Case(terms={"count": lambda x, p: 3, "bonus": lambda x, p: 10.0}),
        },
    )
    found = gi.solve({"goal": [2, 3]}, model=model)
    assert found["case"].tolist() == ["three", "one"]
    np.testing.assert_allclose(found[["a", "cost"]], [[2, -2], [0, 0]], atol=1e-12)


def test_large_whole_numbers_that_share_a_limit():
    """Thousands of plans come within a millionth of the best."""
    model = gi.Model(
        cost=lambda x, p: (p.sales / x.lots).sum(),
        decisions={"lots": gi.Decision(start=1e5, lower=1, integer=True, size=2)},
        parameters={"sales": gi.Parameter(size=2), "room": None},
        constraints={"space": gi.Constraint(lambda x, p: x.lots.sum(), at_most=lambda p: p.room)},
    )
    thirds = np.geomspace(1e3, 1e7, 40).round()
    found = gi.solve({"room": 3 * thirds + 0.5}, base={"sales": [1e9, 4e9]}, model=model)
    np.testing.assert_array_equal(found[["lots_1", "lots_2"]], np.outer(thirds, [1, 2]))
