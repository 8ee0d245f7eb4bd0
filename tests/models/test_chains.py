"""The supply chain, and products that share a line."""

import numpy as np
import pandas as pd
import pytest

import growinv_jax as gi
from growinv_jax.farm.inputs.presets import preset
from tests import oracle
from tests.helpers import central_difference
from tests.models import chain_search
from tests.models.wide import wide_scenarios

pytestmark = pytest.mark.slow
TERMS = {"shipment_cost": 200, "buyer_holding_cost": 1.5}
CHAIN = {"base": ["broiler", TERMS], "model": "supply_chain"}


def test_the_broiler_chain_as_scipy_solved_it():
    found = gi.solve({"feeding_cost": [20.1, 24, 35, 42]}, **CHAIN)
    assert found["status"].tolist() == ["optimal"] * 3 + ["shut_down"]
    np.testing.assert_allclose(found["wholesale_price"][:2], [2.438111, 2.531196], atol=1e-6)
    np.testing.assert_allclose(found["joint_profit"][:2], [424_759.49, 313_488.66], atol=0.01)
    np.testing.assert_allclose(
        found["farm_profit"], [209_632.89, 151_901.59, 32_769.51, 0], atol=0.01
    )
    np.testing.assert_allclose(found["buyer_profit"][:2], [103_720.50, 77_017.69], atol=0.02)
    assert found["efficiency"][0] == pytest.approx(313_353.39 / 424_759.49)


def test_contracts_mend_it():
    g = oracle.symbols(preset("broiler") | {"purchase_emissions": 0, "inspection_emissions": 0})
    terms = {"wholesale_price": [g.animal / (g.w1 * g.m), 1.655895], "delivery_fee": [0, 110.3853]}
    found = gi.solve(terms, fix="wholesale_price", **CHAIN)
    assert found["efficiency"][0] == pytest.approx(0.99777, abs=1e-5)
    assert found["efficiency"][1] == pytest.approx(1, abs=1e-9)


def test_its_planner_is_shipments_with_no_backorders():
    rows = wide_scenarios("supply_chain", 200, seed=2)
    found = gi.solve(rows, model="supply_chain").query("status == 'optimal'")
    rows = rows.drop(columns=["buyer_share", "delivery_fee"]).assign(backorder_cost=np.inf)
    planned = gi.solve(rows.assign(holding_emissions=0), model="shipments")
    same = (rows["holding_emissions"] == 0) & found["joint_profit"].notna()
    assert same.sum() > 20
    np.testing.assert_allclose(found["joint_profit"][same], planned["profit"][same], rtol=1e-7)
    assert (found["efficiency"] <= 1 + 1e-9).all()


@pytest.mark.parametrize("seed", [3, 4])
def test_wide_rows_agree_with_a_nested_grid(seed):
    """These have a peak at a cap on the price, a kink at a floor, and margins that barely pay."""
    rows = wide_scenarios("supply_chain", 1000, seed)
    found = gi.solve(rows, model="supply_chain")
    assert set(found["status"]) == {"optimal", "shut_down"}
    trades = (found["status"] == "optimal").to_numpy()
    assert 0.3 < trades.mean() < 0.7
    with np.errstate(all="ignore"):
        best = chain_search.best_profit(rows)
        farm, buyer = chain_search.profits_at(
            rows[trades], found[["wholesale_price"]][trades].to_numpy()
        )
    assert (found["farm_profit"] >= best * (1 - 1e-5)).all()
    assert np.isclose(found["farm_profit"], np.maximum(best, 0), rtol=1e-5).mean() > 0.995
    np.testing.assert_allclose(found["farm_profit"][trades], farm[:, 0], rtol=1e-5)
    assert (abs(found["buyer_profit"][trades] - buyer[:, 0]) < 1e-8 * found["profit"][trades]).all()
    assert (buyer[:, 0] > -1e-9 * found["profit"][trades]).all()


def test_its_elasticities():
    frame = pd.DataFrame({"feeding_cost": [20.1, 20.1], "max_price": [9, 2.6]})
    outputs = ["wholesale_price", "price", "farm_profit", "joint_profit", "efficiency"]
    table = gi.elasticities(frame, parameters="feeding_cost", outputs=outputs, **CHAIN)
    expected = central_difference(frame, "feeding_cost", outputs, **CHAIN)
    found = table["derivative"].to_numpy().reshape(2, -1) * 20.1
    np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-8)


def test_it_is_swept_and_tells_once_what_it_does_not_use(growinv):
    assert growinv("init", "--model", "supply_chain").code == 0
    ended = growinv("sweep", "sweep.toml", "--strict")
    assert "5 of 5 are optimal" in ended.out, ended.err
    assert ended.err.count("backorder_cost") == 1
    assert growinv("report", "results/sweep").code == 0
    with pytest.warns(UserWarning, match="'backorder_cost' change nothing"):
        gi.solve({"backorder_cost": [1, 2]}, **CHAIN)
    refused = growinv(
        "solve", "--model=supply_chain", "--base=broiler", "--set=max_order_quantity=9"
    )
    assert (refused.code, "max_order_quantity" in refused.err) == (2, True)


def test_the_farm_keeps_its_own_costs_and_choices_in_a_combination():
    model = "supply_chain+enterprise+emission_cap+volume_discounts"
    plain = gi.solve(**CHAIN).iloc[0]
    rows = pd.DataFrame(
        [
            {},
            {"fixed_cost": 5e4},
            {"emission_cap": 0.8 * plain["emissions"]},
            {"discount_from_1": 60_000, "discount_1": 0.1},
            {"feeding_cost": 42, "fixed_cost": 5e4, "emission_cap": 1e6, "permit_price": 0.01},
        ]
    )
    neutral = dict.fromkeys(["emission_cap", "permit_price", "discount_from_1"], np.inf)
    rows = rows.fillna(neutral | {"feeding_cost": 20.1}).fillna(0)
    found = gi.solve(rows, base=CHAIN["base"], model=model)
    assert found["status"].tolist() == ["optimal"] * 4 + ["shut_down"]
    np.testing.assert_allclose(found["farm_profit"][:2], plain["farm_profit"] - np.array([0, 5e4]))
    assert found["emissions"][2] == pytest.approx(0.8 * plain["emissions"])
    assert found["order_quantity"][3] >= 60_000 * (1 - 1e-12) > plain["order_quantity"]
    assert found["farm_profit"][2] < plain["farm_profit"] < found["farm_profit"][3]
    assert found["farm_profit"][4] == pytest.approx(1e4 - 5e4)
    assert (found["joint_profit"] > found["profit"])[:4].all()


@pytest.mark.parametrize("other", ["deterioration", "shipments", "price_taker", "many_products(2)"])
def test_other_models_are_refused_by_name(other):
    with pytest.raises(
        gi.InputError, match=f"supply_chain and {other.partition('(')[0]}.* cannot be"
    ):
        gi.models.combine("supply_chain", other)


def test_hanssmanns_common_cycle():
    """With fixed prices, no defects and no backorders, T² = 2ΣK/ΣhD, or what the line needs."""
    K, h, price = np.array([6000, 2000, 9000]), np.array([0.6, 1.2, 0.4]), np.array([2.4, 2.5, 2.7])
    own = {"setup_cost": K, "holding_cost": h, "fixed_price": price, "line_rate": [3e6, 4e6, 5e6]}
    base = {name: list(each) for name, each in own.items()}
    base |= {"defect_mean": 0, "backorder_cost": np.inf, "common_cycle": True}
    setups = np.array([0, 0.01, 0.05])
    found = gi.solve({"line_setup_time": setups}, base=["broiler", base], model="shared_line(3)")
    D = 1.5e6 - 150_000 * price**2
    cycle = np.maximum(
        np.sqrt(2 * K.sum() / (h @ D)), 3 * setups / (1 - D @ (1 / np.array(own["line_rate"])))
    )
    assert found["line_binds"].tolist() == [False, False, True]
    for i in (1, 2, 3):
        np.testing.assert_allclose(found[f"cycle_time_{i}"], cycle, rtol=1e-8)


def test_a_full_line_closes_a_product_and_a_free_one_changes_nothing():
    rows = {"line_rate": [np.inf, 1e6, 1e5], "feeding_cost_1": [30] * 3}
    found = gi.solve(rows, base="broiler", model="shared_line(3)")
    apart = gi.solve({"feeding_cost_1": 30}, base="broiler", model="many_products(3)")
    assert found["profit"][0] == pytest.approx(apart["profit"].item(), rel=1e-10)
    assert found["open_1"].tolist() == [1, 1, 0]
    lots = [found[f"order_quantity_{i}"] * 2.1 / found[f"cycle_time_{i}"] for i in (1, 2, 3)]
    np.testing.assert_allclose(np.nansum(lots, axis=0)[1:], [1e6, 1e5])


def test_a_line_with_housing_and_whole_animals_against_every_pair_of_orders():
    """With fixed prices and no backorders, the two orders are the whole plan."""
    small = {"demand_scale": 1500, "price_sensitivity": 150, "setup_cost": 6, "fixed_price": 2.5}
    small |= {"backorder_cost": np.inf, "whole_items": True}
    rows = pd.DataFrame({"line_setup_time": [0.01, 0.05, 0.05], "total_housing": [70, 150, 60]})
    own = {"holding_cost_2": 2, "line_rate": 2000}
    options = {"base": ["broiler", small | own], "model": "shared_line(2)"}
    found = gi.solve(rows, **options)
    order = np.arange(1.0, 151)
    plans = {"order_quantity": order, "backorder_quantity": 0, "price": 2.5}
    alone = [gi.evaluate(plans, base=["broiler", small | {"holding_cost": h}]) for h in (0.6, 2)]
    both = np.add.outer(*(each["profit"].to_numpy() for each in alone))
    for i, (setup, housing) in rows.iterrows():
        busy = (setup + 2.1 * order / 2000) / alone[0]["cycle_time"].to_numpy()
        fits = (np.add.outer(busy, busy) <= 1) & (np.add.outer(order, order) <= housing)
        assert found["status"][i] == ("optimal" if fits.any() else "infeasible")
        if fits.any():
            assert found["profit"][i] == pytest.approx(both[fits].max(), rel=1e-9)
