"""Houses and their clean-out, which come to a shortest cycle that the tests of limits check."""

import numpy as np
import pandas as pd
import pytest

import growinv_jax as gi
from tests import oracle
from tests.helpers import PLAN, central_difference

SHOWN = [*PLAN, "profit"]


@pytest.mark.parametrize("whole", [0, 1])
@pytest.mark.slow
def test_they_are_the_shortest_cycle_that_they_imply(whole):
    table = oracle.wide_scenarios(3000, 21, limits=True).assign(whole_items=whole)
    free, rng = gi.solve(table, base="example3"), np.random.default_rng(0)
    table, free = table[free["status"] == "optimal"], free[free["status"] == "optimal"]
    houses = rng.choice([1, 2, 5, np.nan], len(table))
    cleaning = free["cycle_time"] * rng.choice([0, 0.5, 3, 8, np.nan], len(table))
    shortest = (free["growth_time"] + cleaning.fillna(0)) / np.nan_to_num(houses, nan=1)
    shortest[np.isnan(houses) & cleaning.isna()] = np.nan
    found = gi.solve(table.assign(houses=houses, clean_out_time=cleaning), base="example3")
    same = table.assign(min_cycle_time=np.fmax(table["min_cycle_time"], shortest))
    wanted = gi.solve(same, base="example3")
    assert found["status"].equals(wanted["status"])
    np.testing.assert_allclose(found["profit"], wanted["profit"], rtol=1e-8)
    binds = found["binding_limits"].astype(str).str.contains("houses")
    assert binds.sum() > 100
    np.testing.assert_allclose(found["cycle_time"][binds], shortest[binds], rtol=1e-5)
    assert not (found["cycle_time"] < shortest * (1 - 1e-8)).any()


def test_the_worth_of_a_house_a_clash_and_a_plan_that_has_too_few():
    table = pd.DataFrame({"houses": [1.0, 2], "clean_out_time": 0.04, "max_order_quantity": 2e4})
    for name in ("houses", "clean_out_time"):
        slope = gi.elasticities(table, base="broiler", parameters=name, outputs="profit")
        wanted = central_difference(table, name, ["profit"], base="broiler")["profit"]
        np.testing.assert_allclose(slope["derivative"] * table[name], wanted, rtol=1e-6)
    clash = gi.solve(table.assign(max_price=2.7), base="broiler")
    assert clash["status"].tolist() == ["infeasible", "optimal"]
    assert "max_order_quantity and houses clash" in clash["reason"][0]
    books = gi.evaluate(table.assign(order_quantity=2e4, price=2.7), base="broiler")
    assert books["status"].tolist() == ["infeasible", "feasible"]
    assert "no house is free" in books["reason"][0]
    assert gi.solve({"houses": [0]}, base="broiler")["status"].item() == "invalid"


@pytest.mark.slow
def test_with_whole_birds_in_library_models():
    table = {"houses": [1, 2, 9], "clean_out_time": 0.04, "max_order_quantity": 20000.5}
    table |= {"whole_items": True}
    wanted = gi.solve(table, base="broiler")
    found = gi.solve(table, base="broiler", model=gi.models.flock)
    np.testing.assert_allclose(found[SHOWN], wanted[SHOWN], rtol=1e-6)
    assert found["binding_limits"].tolist() == wanted["binding_limits"].tolist()
    chosen = gi.solve(table, base="broiler", model=gi.models.slaughter_weight)
    occupied = (chosen["growth_time"] + 0.04) / table["houses"]
    np.testing.assert_allclose(chosen["cycle_time"][:1], occupied[:1], rtol=1e-7)
    assert (chosen["cycle_time"] >= occupied * (1 - 1e-8)).all()
    assert (chosen["profit"] > wanted["profit"]).all()
