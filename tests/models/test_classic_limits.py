"""Each model of the library, where it is a textbook's, against that textbook's answer."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq, minimize_scalar

import growinv_jax as gi
from growinv_jax.farm.presets import preset
from tests.helpers import PLAN, stockpyl_discounts

pytestmark = pytest.mark.slow


def classic(rows=40, **ends):
    """Nothing grows, the price is given, and each parameter is log-uniform between its ends."""
    rng = np.random.default_rng(2)
    ends = {"demand_scale": (1e3, 1e4), "setup_cost": (20, 500), "holding_cost": (1, 5)} | ends
    columns = {name: np.exp(rng.uniform(*np.log(each), rows)) for name, each in ends.items()}
    return pd.DataFrame(columns).assign(fixed_price=10.0)


def least(function, low, high):
    return minimize_scalar(function, bounds=(low, high), options={"xatol": 1e-12})


def test_the_slaughter_weight_has_the_least_cost_for_each_kg():
    p = preset("broiler")
    top, beta, rate = p["asymptotic_weight"], p["growth_constant"], p["growth_rate"]

    def per_kg(age, deaths):
        ages = np.linspace(0, age, 4001)
        living = np.exp(-deaths * ages) * top / (1 + beta * np.exp(-rate * ages))
        feed = (p["feeding_cost"] + p["carbon_tax"] * p["feeding_emissions"]) * np.trapezoid(
            living, ages
        )
        return (p["purchase_cost"] * p["newborn_weight"] + feed) / living[-1]

    found = gi.solve({"mortality_rate": [0, 0.5, 3]}, base="broiler", model="slaughter_weight")
    ages = [least(lambda t, d=deaths: per_kg(t, d), 0.01, 0.3).x for deaths in (0, 0.5, 3)]
    np.testing.assert_allclose(found["growth_time"], ages, rtol=1e-6)


def test_a_cap_is_a_tax_and_trade_is_a_tax_and_a_lump_sum():
    taxed = gi.solve({"carbon_tax": 0.065 + np.array([0.01, 0.1, 0.3, 2])}, base="broiler")
    extra, caps = taxed["carbon_tax"] - 0.065, taxed["emissions"]
    capped = gi.solve({"emission_cap": caps}, base="broiler", model="emission_cap")
    np.testing.assert_allclose(capped[PLAN], taxed[PLAN], rtol=1e-9)
    np.testing.assert_allclose(capped["emission_cap_shadow_price"][:3], extra[:3], rtol=1e-9)
    traded = gi.solve(
        {"permit_price": extra, "emission_cap": 1e6}, base="broiler", model="emission_cap"
    )
    np.testing.assert_allclose(traded[PLAN], taxed[PLAN], rtol=1e-9)
    np.testing.assert_allclose(traded["profit"], taxed["profit"] + 1e6 * extra, rtol=1e-12)
    assert traded["status"][3] == capped["status"][3] == "shut_down"
    endless = gi.solve({"permit_price": 1}, base="broiler", model="emission_cap")
    assert endless["reason"].item().startswith("permit_price is set but emission_cap is inf")


@pytest.mark.parametrize("kind", ["all_units", "incremental"])
def test_volume_discounts_are_stockpyls(kind):
    p, expected = stockpyl_discounts(kind)
    scenarios = pd.DataFrame(
        {"demand_scale": p.sales, "setup_cost": p.setup, "purchase_cost": p.unit_cost}
        | {"holding_cost": p.rate * p.unit_cost, "capital_share": 1, "fixed_price": 0}
        | {f"discount_from_{i}": p[f"from_{i}"] for i in (1, 2, 3)}
        | {f"discount_{i}": p[f"off_{i}"] for i in (1, 2, 3)}
    )
    found = gi.solve(scenarios.assign(incremental=kind == "incremental"), model="volume_discounts")
    np.testing.assert_allclose(found["order_quantity"], expected["lot"], rtol=1e-10)
    np.testing.assert_allclose(-found["profit"], expected["cost"], rtol=1e-10)


def test_trade_credit_is_goyals():
    """Goyal (1985) values takings at the purchase cost, so here that is the price."""
    p = classic(credit_period=(0.02, 0.5), interest_earned=(0.02, 0.1), interest_charged=(0.1, 0.3))
    found = gi.solve(p.assign(purchase_cost=10), model="trade_credit")
    sales, setup, holding, credit, earned, charged = (p[name] for name in p.columns[:6])
    within = np.sqrt(2 * setup / (sales * (holding + 10 * earned)))
    beyond = np.sqrt(
        (2 * setup + 10 * sales * credit**2 * (charged - earned))
        / (sales * (holding + 10 * charged))
    )
    assert 0 < (within < credit).mean() < 1
    np.testing.assert_allclose(
        found["cycle_time"], np.where(within < credit, within, beyond), 1e-10
    )


def test_deterioration_is_the_eoq_with_exponential_decay():
    p = classic(decay_rate=(1e-3, 5), purchase_cost=(1, 5))
    found = gi.solve(p, model="deterioration")
    for row, cycle, lot in zip(
        p.itertuples(), found["cycle_time"], found["order_quantity"], strict=True
    ):
        rate, lost = row.decay_rate, row.purchase_cost + row.holding_cost / row.decay_rate

        def condition(t, row=row, rate=rate, lost=lost):
            spoiled = t * np.expm1(rate * t) - (np.expm1(rate * t) / rate - t)
            return lost * row.demand_scale * spoiled - row.setup_cost

        assert cycle == pytest.approx(brentq(condition, 1e-6, 5, xtol=1e-14), rel=1e-8)
        assert lot == pytest.approx(row.demand_scale * np.expm1(rate * cycle) / rate)


def test_partial_backorders_are_pentico_and_drakes():
    p = classic(backorder_cost=(1, 9), waiting_share=(0.5, 1), lost_sale_cost=(0.01, 1))
    found = gi.solve(p.assign(purchase_cost=9.5), model="partial_backorders")
    sales, setup, holding, shortage, share, penalty = (p[name] for name in p.columns[:6])
    lost, waiting, plain = (
        (1 - share) * (penalty + 0.5),
        share * shortage,
        2 * setup / (sales * holding),
    )
    pays = lost < holding * np.sqrt(plain)
    squared = plain * (holding + waiting) / waiting - lost**2 / (holding * waiting)
    assert 0 < pays.mean() < 1
    np.testing.assert_allclose(found["cycle_time"] ** 2, np.where(pays, squared, plain), rtol=1e-9)
    assert ((found["backorder_quantity"] > 0) == pays).all()


def test_shipments_are_the_best_of_all_counts():
    p = classic(200, shipment_cost=(0.01, 50), buyer_holding_cost=(1, 20))
    found, counts = gi.solve(p, model="shipments"), np.arange(1, 2000)[:, None]
    sales, setup, holding, freight, buyer = (p[name].to_numpy() for name in p.columns[:5])
    costs = np.sqrt(2 * sales * (setup + counts * freight) * (holding + (buyer - holding) / counts))
    assert found["shipments"].tolist() == (costs.argmin(axis=0) + 1).tolist()
    np.testing.assert_allclose(10 * sales - found["profit"], costs.min(axis=0), rtol=1e-10)


def test_many_products_have_one_price_for_housing():
    p, rooms = classic(3), [100, 600, 1e5]
    base = {name: column.tolist() for name, column in p.items()}
    found = gi.solve({"total_housing": rooms}, base=base, model="many_products(3)")

    def lots(price):
        return np.sqrt(2 * p.setup_cost * p.demand_scale / (p.holding_cost + 2 * price))

    prices = [
        brentq(lambda price, r=room: lots(price).sum() - r, 0, 1e6, xtol=1e-13)
        for room in rooms[:2]
    ]
    np.testing.assert_allclose(found["total_housing_shadow_price"], [*prices, 0], rtol=1e-9)
    orders = found[["order_quantity_1", "order_quantity_2", "order_quantity_3"]]
    np.testing.assert_allclose(orders, [lots(price) for price in [*prices, 0]], rtol=1e-9)
