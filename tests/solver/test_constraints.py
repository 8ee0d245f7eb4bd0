"""Constraints and vectors, against Lagrange's solution and differences."""

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import growinv_jax as gi
from tests.helpers import assert_certified, central_difference, read_report

pytestmark = pytest.mark.slow

PRODUCTS = 30
SHARED_SPACE = gi.Model(
    cost=lambda x, p: (p.setup * p.sales / x.lots + p.holding * x.lots / 2).sum(),
    decisions={"lots": gi.Decision(start=100, lower=0, size=PRODUCTS)},
    parameters={
        "room": None,
        "setup": 50,
        "sales": gi.Parameter(size=PRODUCTS, above=0),
        "holding": gi.Parameter(size=PRODUCTS, default=4),
        "bulk": gi.Parameter(size=PRODUCTS, default=np.linspace(0.5, 2, PRODUCTS)),
    },
    constraints={"space": gi.Constraint(lambda x, p: p.bulk @ x.lots, at_most=lambda p: p.room)},
)

# The point of a ring, on a line, that is nearest to a goal. Everything is in units of `size`.
RING = gi.Model(
    cost=lambda x, p: (x.a - p.goal * p.size) ** 2 + (x.b - p.size) ** 2 + (x.c - x.a) ** 2,
    decisions={
        "a": gi.Decision(start=lambda p: 9 * p.size),
        "b": gi.Decision(start=lambda p: 7 * p.size, lower=lambda p: p.floor * p.size),
        "c": gi.Decision(start=lambda p: p.size),
    },
    parameters={"goal": 3, "size": 1, "inner": 1, "outer": 2, "level": 0.5, "floor": -9},
    outputs={"radius": lambda x, p: jnp.hypot(x.a, x.b)},
    constraints={
        "ring": gi.Constraint(
            lambda x, p: x.radius,
            at_least=lambda p: p.inner * p.size,
            at_most=lambda p: p.outer * p.size,
        ),
        "line": gi.Constraint(lambda x, p: x.c - x.a, equals=lambda p: p.level * p.size),
    },
)


def test_thirty_products_that_share_space():
    rng, bulk = np.random.default_rng(0), np.linspace(0.5, 2, PRODUCTS)
    sales, holding = 10 ** rng.uniform(1, 4, (64, PRODUCTS)), rng.uniform(1, 9, (64, PRODUCTS))
    room = np.sqrt(100 * sales / holding) @ bulk * rng.uniform(0.05, 1.3, 64)
    frame = pd.DataFrame(
        np.c_[sales, holding],
        columns=[f"{name}_{i + 1}" for name in ("sales", "holding") for i in range(PRODUCTS)],
    )
    found = gi.solve(frame.assign(room=room), model=SHARED_SPACE)
    assert 0 < found["space_binds"].sum() < 64
    for i, row in found.iterrows():

        def lots(price, i=i):
            return np.sqrt(100 * sales[i] / (holding[i] + 2 * price * bulk))

        def spare(price, i=i):
            return room[i] - bulk @ lots(price)

        price = 0 if spare(0) > 0 else brentq(spare, 0, 1e6, xtol=1e-14)
        np.testing.assert_allclose(row.filter(regex=r"^lots_\d+$").astype(float), lots(price), 1e-9)
        assert (row["space_binds"], row["space_shadow_price"]) == (price > 0, pytest.approx(-price))


def test_the_ways_to_give_a_vector():
    def lots(scenarios=None, **base):
        found = gi.solve(scenarios, base=[{"room": 1e9}, *base.values()], model=SHARED_SPACE)
        return (found.loc[0, ["lots_1", "lots_2", "lots_30"]].astype(float) ** 2 / 25).tolist()

    assert lots({"sales": 100}) == pytest.approx([100, 100, 100])
    assert lots({"sales": 100, "Sales 2": 7}) == pytest.approx([100, 7, 100])
    assert lots({"sales_2": 7}, a={"sales": 100}) == pytest.approx([100, 7, 100])
    assert lots(a={"sales": list(range(1, 31))}, b={"sales": "+100%"}) == pytest.approx([2, 4, 60])
    assert lots({"sales": 5}, a={"sales_2": 7}) == pytest.approx([5, 5, 5])
    with pytest.raises(gi.InputError, match=r"sales has 2 values\. Give one, or 30"):
        lots(a={"sales": [1, 2]})
    with pytest.raises(gi.InputError, match="No value is given for sales_1, sales_3"):
        lots({"sales_2": 7})
    found = gi.solve({"sales": 9, "sales_7": -1, "room": 9}, model=SHARED_SPACE)
    assert found["reason"].item().startswith("sales_7 is out of range")


@pytest.mark.parametrize("size", [1e-12, 1, 1e12])
def test_from_an_infeasible_start_at_any_scale(size):
    found = gi.solve({"goal": [3, 1], "size": size}, model=RING, outputs="certificate")
    np.testing.assert_allclose(found["radius"] / size, [2, 2**0.5], rtol=1e-12)
    np.testing.assert_allclose(found["cost"] / size**2, [(10**0.5 - 2) ** 2 + 0.25, 0.25], 1e-12)
    assert found["ring_binds"].tolist() == [True, False]
    assert found["line_binds"].all()
    assert_certified(found)


def test_shadow_prices_and_elasticities_follow_the_active_set():
    rng = np.random.default_rng(1)
    ends = {
        "goal": (0.1, 4),
        "inner": (1.1, 1.6),
        "outer": (2, 3),
        "level": (1, 2),
        "floor": (0.1, 1.5),
    }
    frame = pd.DataFrame({name: rng.uniform(*each, 60) for name, each in ends.items()})
    found, outputs = gi.solve(frame, model=RING), ["a", "b", "c", "cost", "radius"]
    at_inner = np.isclose(found["radius"], frame["inner"])
    assert at_inner.any()
    assert (found["ring_binds"] & ~at_inner & found["b_at_bound"]).any()
    table = gi.elasticities(frame, model=RING)
    slopes = {}
    for name in frame:
        slopes[name] = central_difference(frame, name, outputs, model=RING).div(frame[name], axis=0)
        ours = table[table["parameter"] == name].pivot(index="scenario", columns="output")
        np.testing.assert_allclose(ours["derivative"][outputs], slopes[name], atol=1e-6, rtol=1e-6)
    either = slopes["inner"]["cost"] + slopes["outer"]["cost"]
    np.testing.assert_allclose(found["ring_shadow_price"], either, atol=1e-7)
    np.testing.assert_allclose(found["line_shadow_price"], slopes["level"]["cost"], atol=1e-7)


def test_a_row_with_no_feasible_plan_names_the_constraint():
    found = gi.solve({"floor": [5, 2 + 1e-7, 0, 2 - 1e-7], "inner": [1, 1, 3, 1]}, model=RING)
    assert found["status"].tolist() == ["infeasible"] * 3 + ["optimal"]
    assert found["reason"][:2].str.startswith("ring cannot be met").all()
    assert "the limits of ring leave no room" in found["reason"][2]
    assert found["a"][:3].isna().all()


def test_clashes_linear_programmes_and_limits_that_are_off():
    model = gi.Model(
        profit=lambda x, p: x.a + p.worth * x.b,
        decisions=dict.fromkeys("ab", gi.Decision(start=1, lower=0)),
        parameters={"worth": 2, "hours": np.inf, "order": 0},
        constraints={
            "time": gi.Constraint(lambda x, p: x.a + 3 * x.b, at_most=lambda p: p.hours),
            "contract": gi.Constraint(lambda x, p: x.a + x.b, at_least=lambda p: jnp.sqrt(p.order)),
        },
    )
    scenarios = {
        "worth": [2, 3.000001, 5, 2, 2, 2],
        "hours": [6e6, 6, 6, 6, np.inf, 6],
        "order": [0, 0, 16, 49, 0, -1],
    }
    found = gi.solve(scenarios, model=model)
    np.testing.assert_allclose(found[["a", "b"]][:3], [[6e6, 0], [0, 2], [3, 1]], rtol=1e-12)
    assert found.filter(like="shadow").loc[2].tolist() == pytest.approx([2, -1])
    assert found["status"][3:].tolist() == ["infeasible", "unbounded", "invalid"]
    assert found["reason"][3].startswith("time and contract cannot be met")


def test_evaluate_and_fix():
    books = gi.evaluate({"a": [0, 3], "b": 2, "c": [0.5, 3.5]}, model=RING)
    assert books["status"].tolist() == ["feasible", "infeasible"]
    assert (books["reason"][1], books["cost"][1]) == ("the plan breaks ring: change it", 1.25)
    assert books["ring_binds"].tolist() == [True, False]
    found = gi.solve({"b": [0, 1, 3, -10]}, model=RING, fix="b")
    np.testing.assert_allclose(found["a"], [2, 3**0.5, np.nan, np.nan])
    assert found["b"].tolist() == [0, 1, 3, -10]
    assert found["reason"][3] == "the fixed b is outside its bounds: change it"


def test_a_cost_model_in_a_sweep_a_seek_and_a_report(tmp_path):
    spec = {
        "design": {"kind": "saltelli", "size": 2048},
        "vary": {"goal": {"min": 2, "max": 5}, "level": {"min": 0, "max": 0.5}},
    }
    results = gi.sweep(spec, tmp_path / "ring", model=RING)
    assert results.sobol_indices()["total_order"].idxmax() == "goal"
    page, _ = read_report(gi.report.write_report(results))
    assert "Scenarios with the least cost" in page
    assert "the limit ring binds" in page
    assert "profit" not in page
    bars = gi.report.ranking(results).patches
    assert bars[0].get_width() == results.to_pandas()["cost"].min()
    found = gi.seek("outer", output="cost", target=1.25, bounds=(1, 3), model=RING)
    assert found["outer"].item() == pytest.approx(10**0.5 - 1)


def test_a_constraint_that_is_a_bare_decision_is_solved_as_a_bound():
    """Times 1, the same constraints go through the quadratic programme."""

    def model(read):
        return gi.Model(
            cost=lambda x, p: (x.a - p.goal) ** 2 + (x.b - x.a) ** 2 + (x.n - 9) ** 2,
            decisions={
                "a": gi.Decision(start=1, lower=0, upper=8),
                "b": gi.Decision(start=1),
                "n": gi.Decision(start=1, lower=0, integer=True),
            },
            parameters=dict.fromkeys(["goal", "least", "most", "vans"]),
            constraints={
                "floor": gi.Constraint(lambda x, p: read(x.a), at_least=lambda p: p.least),
                "cap": gi.Constraint(lambda x, p: read(x.a), at_most=lambda p: p.most),
                "fleet": gi.Constraint(lambda x, p: read(x.n), at_most=lambda p: p.vans),
            },
        )

    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.uniform(-1, 10, (200, 3)), columns=["goal", "least", "most"])
    frame["vans"] = np.resize([(16.4 - 16.1) / 0.1, 4.5, 20], 200)
    found, expected = (
        gi.solve(frame, model=model(read)) for read in (lambda v: v, lambda v: 1 * v)
    )
    assert set(found["n"].dropna()) == {3, 4, 9}
    assert set(found["status"]) == {"optimal", "infeasible"}
    same = found.columns.drop(["reason", "fleet_shadow_price", "a_at_bound"])
    pd.testing.assert_frame_equal(found[same], expected[same], atol=1e-10)
    assert (found[["floor_shadow_price", "cap_shadow_price"]].abs().max() > 1).all()
