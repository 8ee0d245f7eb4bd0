"""Products under tight limits: the subset that stays open, and orders of whole animals."""

import numpy as np
import pandas as pd
import pytest

import growinv_jax as gi
from growinv_jax.farm.inputs.presets import preset
from growinv_jax.farm.products import routing, subsets

pytestmark = pytest.mark.slow

VARIED = ["demand_scale", "setup_cost", "holding_cost", "purchase_cost", "feeding_cost"]


def farms(count, rows, base="broiler", spread=1.3):
    rng, usual = np.random.default_rng(count), preset(base)
    return pd.DataFrame(
        {
            f"{name}_{i}": usual[name] * spread ** rng.uniform(-1, 1, rows)
            for name in VARIED
            for i in range(1, count + 1)
        }
    )


def test_the_subset_is_that_which_trying_them_all_gives(monkeypatch):
    rows = farms(5, 48).assign(total_housing=np.geomspace(300, 6e4, 48), budget=np.inf)
    rows.loc[::2, "budget"] = rows["total_housing"] * 0.88
    rows.loc[::6, "total_housing"] = np.inf
    rows.loc[1::5, "max_price_2"] = 2.9  # so it cannot close
    rows.loc[1::7, [f"{n}_4" for n in VARIED]] = rows.loc[1::7, [f"{n}_1" for n in VARIED]].values
    found = gi.solve(rows, base="broiler", model="many_products(5)")
    assert set(found.filter(regex=r"^open_\d$").sum(axis=1)) >= {1, 2, 3, 4, 5}
    monkeypatch.setattr(routing, "_MOST_WALKED", 5)
    walked = gi.solve(rows, base="broiler", model="many_products(5)")
    assert list(found["status"]) == list(walked["status"])
    np.testing.assert_allclose(found["profit"], walked["profit"], rtol=1e-10)


def test_a_row_with_too_many_subsets_says_so(monkeypatch):
    monkeypatch.setattr(subsets, "_MOST_SOLVED", 1)
    monkeypatch.setattr(subsets, "_AT_ONCE", 1)
    rows = farms(5, 1, spread=1 + 1e-7).assign(total_housing=4000)
    found = gi.solve(rows, base="broiler", model="many_products(5)").iloc[0]
    assert found["status"] == "not_converged"
    assert "too many" in found["reason"]
    assert np.isnan(found["profit"])


def every_whole_plan(row, base, orders):
    """The best profit of three products, over all combinations of their listed orders or none."""
    tables = []
    for i, listed in enumerate(orders, start=1):
        own = {name: row[f"{name}_{i}"] for name in VARIED}
        found = gi.solve({"order_quantity": listed}, base=[base, own], fix="order_quantity")
        cost = own["purchase_cost"] * preset(base)["newborn_weight"]
        table = [[0, *listed], [0, *listed * cost], [0, *found["profit"].fillna(-np.inf)]]
        tables.append(np.array(table).reshape(3, *[-1 if j == i else 1 for j in (1, 2, 3)]))
    housed, spent, profit = sum(tables)
    return profit[(housed <= row["total_housing"]) & (spent <= row["budget"])].max()


@pytest.mark.parametrize(("base", "most", "reach"), [("example3", 120, 120), ("broiler", 9e4, 50)])
def test_whole_orders_are_the_best_of_all_combinations(base, most, reach):
    rows = farms(3, 18, base).assign(total_housing=np.geomspace(most / 40, most, 18), budget=np.inf)
    cost = preset(base)["purchase_cost"] * preset(base)["newborn_weight"]
    rows.loc[::2, "budget"] = rows["total_housing"] * cost * 0.95
    rows.loc[::6, ["purchase_cost_1", "purchase_cost_2"]] = rows.loc[
        ::6, ["purchase_cost_3"] * 2
    ].values
    free = gi.solve(rows, base=base, model="many_products(3)")
    found = gi.solve(rows, base=[base, {"whole_items": True}], model="many_products(3)")
    orders = found.filter(regex=r"^order_quantity_\d$")
    assert (orders == orders.round()).all(axis=None)
    assert (orders.sum(axis=1) <= rows["total_housing"]).all()
    assert (found["profit"] <= free["profit"]).all()
    for at, row in rows.iterrows():
        near = free.filter(regex=r"^order_quantity_\d$").loc[at].round()
        listed = [np.arange(max(y - reach, 1), y + reach) for y in near]
        assert found["profit"][at] == pytest.approx(every_whole_plan(row, base, listed), rel=1e-11)
