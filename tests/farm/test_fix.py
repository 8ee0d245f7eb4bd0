"""Given decisions on the built-in model."""

import itertools

import numpy as np
import pandas as pd
import pytest

import growinv_jax as gi
from growinv_jax.api.models import compiled
from tests import oracle
from tests.helpers import PLAN, assert_certified, central_difference

CHOICES = [list(each) for count in (1, 2, 3) for each in itertools.combinations(PLAN, count)]


def near_the_optimum(fix, rows):
    scenarios = oracle.wide_scenarios(rows, seed=6, factor=10, limits=True)
    scenarios = pd.DataFrame(oracle.EXAMPLE3, scenarios.index).assign(**scenarios)
    scenarios["whole_items"] = scenarios.index % 3 // 2
    best = gi.solve(scenarios)
    scenarios, best = (each[best["status"] == "optimal"] for each in (scenarios, best))
    shares = np.random.default_rng(7).uniform(0.6, 1.3, (len(best), 3))
    plans = best[PLAN] * shares ** np.array([1, 1, 0.1])
    plans.loc[scenarios["whole_items"] == 1, "order_quantity"] //= 1
    return pd.concat([scenarios, plans[fix]], axis=1).reset_index(drop=True)


def best_on_a_grid(row, fix, around):
    """The most that `evaluate` finds for the free decisions, near a plan and far from it."""
    rng = np.random.default_rng(8)
    spread = np.exp(rng.normal(size=(4000, 3)) * 10 ** rng.uniform(-4, 0.3, (4000, 1)))
    plans = pd.DataFrame(around * spread, columns=PLAN)
    plans.loc[::3, "backorder_quantity"] = 0.0
    plans.loc[1::3, "backorder_quantity"] += 1e-3 * around[0] * row["target_weight"]
    if row["whole_items"] == 1:
        plans["order_quantity"] = plans["order_quantity"].round()
    books = gi.evaluate(plans.drop(columns=fix), base=row.to_dict())
    return books["profit"][books["status"] == "feasible"].max()


@pytest.mark.slow
@pytest.mark.parametrize("fix", CHOICES[:3] + CHOICES[6:], ids=" ".join)
def test_no_other_plan_with_the_given_decisions_is_better(fix):
    scenarios = near_the_optimum(fix, 120)
    found = gi.solve(scenarios, fix=fix)
    pd.testing.assert_frame_equal(found[fix], scenarios[fix])
    solved = found["status"] == "optimal"
    assert solved.sum() > 20
    books = gi.evaluate(scenarios.assign(**found[PLAN])[solved])
    assert set(books["status"]) == {"feasible"}
    np.testing.assert_allclose(books["profit"], found["profit"][solved], rtol=1e-12)
    free = gi.solve(scenarios.drop(columns=fix))
    for i, row in scenarios.iterrows():
        rival = best_on_a_grid(
            row, fix, (found if solved[i] else free).loc[i, PLAN].to_numpy(float)
        )
        ours = np.nan_to_num(found["profit"][i], nan=-np.inf)
        assert not rival > ours + 1e-9 * abs(rival), i


@pytest.mark.slow
@pytest.mark.parametrize("name", PLAN)
def test_the_fast_path_certificate_and_derivatives(name, monkeypatch):
    rng, best = np.random.default_rng(9), gi.solve(base="broiler")
    frame = pd.DataFrame({name: best[name].item(), "setup_cost": 6000}, range(50))
    frame *= rng.uniform(0.8, 1.2, frame.shape)
    options = {"base": "broiler", "fix": name}
    monkeypatch.setitem(compiled(None, "cpu").fixing(name).solver.kernels, "screen", None)
    assert_certified(gi.solve(frame, outputs="certificate", **options))
    table = gi.elasticities(frame, parameters=list(frame), **options)
    outputs = [each for each in [*PLAN, "profit", "emissions"] if each != name]
    assert list(table["output"].unique()) == outputs
    for each in frame:
        ours = table[table["parameter"] == each].pivot(index="scenario", columns="output")
        found = ours["derivative"][outputs].mul(frame[each], axis=0)
        expected = central_difference(frame, each, outputs, **options)
        np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-4)


@pytest.mark.slow
def test_what_is_given_is_checked():
    scenarios = {
        "order_quantity": [5e4, -1, np.nan, 7e4, 100.5, 10],
        "max_order_quantity": 6e4,
        "whole_items": True,
        "min_cycle_time": [0, 0, 0, 0, 0, 1],
        "max_price": 3,
    }
    found = gi.solve(scenarios, base="broiler", fix="y")
    assert found["status"].tolist() == ["optimal", "invalid", "invalid", *["infeasible"] * 3]
    for reason, words in zip(
        found["reason"][3:], ["above max_order", "round", "cannot serve"], strict=True
    ):
        assert words in reason
    with pytest.raises(gi.InputError, match="No value is given for order_quantity"):
        gi.solve(base="broiler", fix="order_quantity")
    with pytest.raises(gi.InputError, match=r"'prize' is no decision\. Did you mean 'price'"):
        gi.solve(base="broiler", fix="prize")


@pytest.mark.slow
def test_on_the_command_line_and_in_a_spec(growinv, tmp_path):
    ended = growinv(
        "solve", "--base", "broiler", "--fix", "price", "--set", "price=2.5", "--format", "csv"
    )
    assert ended.code == 0
    expected = gi.solve({"fixed_price": [2.5, 9]}, base="broiler")
    assert repr(expected["profit"][0].item())[:12] in ended.out
    spec = {"base": "broiler", "fix": "price", "vary": {"price": [2.5, 9]}}
    results = gi.sweep(spec, tmp_path / "fixed")
    rows = results.to_pandas()
    assert rows["price"].tolist() == [2.5, 9]
    np.testing.assert_array_equal(rows["profit"], expected["profit"])
    assert gi.report.write_report(results).exists()
    with pytest.raises(gi.InputError, match="fix was"):
        gi.sweep(spec | {"fix": ["price", "backorder_quantity"]}, tmp_path / "fixed")
