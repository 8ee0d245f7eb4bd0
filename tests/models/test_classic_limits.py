"""Each model of the library, where it is a textbook's, against that textbook's answer."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq, minimize_scalar

import growinv_jax as gi
from growinv_jax.farm.inputs.presets import preset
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


def test_rework_is_fewer_defects_and_dearer_inspection():
    own = {"rework_share": 0.6, "rework_cost": 0.5, "disposal_cost": 0.2, "defect_mean": 0.2}
    found = gi.solve(own, base="broiler", model="rework")
    same = {"defect_mean": 0.08, "inspection_cost": 0.02 + 0.06, "salvage_price": 0.4}
    expected = gi.solve(same, base="broiler")
    np.testing.assert_allclose(found[[*PLAN, "profit"]], expected[[*PLAN, "profit"]], rtol=1e-9)
    good = found["demand"].item()
    assert found["reworked"].item() == pytest.approx(good / 0.92 * 0.12)


def test_advertising_meets_dorfman_and_steiners_ratio():
    """Its share of the revenue is its elasticity of demand over that of the price."""
    power = np.array([0.02, 0.1, 0.3])
    found = gi.solve({"advertising_power": power}, base="broiler", model="advertising")
    spent, price = found["advertising"], found["price"]
    of_price = 2 * 150_000 * price**2 / (1.5e6 - 150_000 * price**2)
    ratio = power * spent / (1 + spent) / of_price
    np.testing.assert_allclose(spent / (price * found["demand"]), ratio, rtol=1e-8)


def test_stock_dependent_demand_is_the_eoq_with_demand_linear_in_the_stock():
    rows = classic(stock_effect=(0.01, 0.2), purchase_cost=(6, 9))
    found = gi.solve(rows, model="stock_dependent_demand")
    for p, lot, profit in zip(
        rows.itertuples(), found["order_quantity"], found["profit"], strict=True
    ):

        def loss(lot, p=p):
            lasts = np.log(1 + p.stock_effect * lot / p.demand_scale) / p.stock_effect
            held = (lot - p.demand_scale * lasts) / p.stock_effect
            return (p.setup_cost + p.holding_cost * held - (10 - p.purchase_cost) * lot) / lasts

        best = least(loss, 1, 1e5)
        assert (lot, profit) == (
            pytest.approx(best.x, rel=1e-4),
            pytest.approx(-best.fun, rel=1e-9),
        )


def test_nonlinear_holding_is_weiss_1982():
    rows = classic(holding_power=(0.7, 4))
    n, demand = rows["holding_power"], rows["demand_scale"]
    lot = ((1 + 1 / n) * rows["setup_cost"] * demand**n / rows["holding_cost"]) ** (1 / (n + 1))
    np.testing.assert_allclose(
        gi.solve(rows, model="nonlinear_holding")["order_quantity"], lot, rtol=1e-9
    )


def test_inflation_is_hadleys_discounted_eoq():
    """The present value of all cycles is least where e^(rT) − 1 − rT = Kr²/(D(h + rc))."""
    rows = classic(interest_rate=(0.05, 0.5), inflation_rate=(0.01, 0.04), purchase_cost=(2, 8))
    found = gi.solve(rows, model="inflation")
    for p, cycle, profit in zip(
        rows.itertuples(), found["cycle_time"], found["profit"], strict=True
    ):
        r, demand = p.interest_rate - p.inflation_rate, p.demand_scale
        dearness = p.holding_cost + r * p.purchase_cost
        z = brentq(
            lambda z, k=p.setup_cost * r**2 / (demand * dearness): np.expm1(z) - z - k,
            0,
            5,
            xtol=1e-15,
        )
        assert cycle == pytest.approx(z / r, rel=1e-8)
        assert profit == pytest.approx(
            demand * (10 - (dearness * np.exp(z) - p.holding_cost) / r), rel=1e-8
        )


def test_consignment_is_braglia_and_zavanella_2003():
    own = {
        "production_rate": (1.2e4, 5e4),
        "shipment_cost": (1, 25),
        "buyer_storage_cost": (0.2, 3),
    }
    rows = classic(**own).assign(commission=0.1)
    found, n = gi.solve(rows, model="consignment"), np.arange(1, 200)[:, None]
    demand, load, vendor = (
        rows[name].to_numpy() for name in ("demand_scale", "production_rate", "holding_cost")
    )
    load, buyer = demand / load, vendor + rows["buyer_storage_cost"].to_numpy()
    ordering = (rows["setup_cost"].to_numpy() + n * rows["shipment_cost"].to_numpy()) * demand / n
    holding = buyer * (load + n * (1 - load) / 2) - (buyer - vendor) * load / 2
    costs = 2 * np.sqrt(ordering * holding)
    assert found["shipments"].tolist() == (costs.argmin(axis=0) + 1).tolist()
    assert found["shipments"].nunique() > 4
    np.testing.assert_allclose(10 * demand - found["profit"], costs.min(axis=0), rtol=1e-9)
    np.testing.assert_allclose(found["farm_profit"] + found["buyer_profit"], found["profit"])


def test_deaths_with_free_feed_are_dearer_newborns():
    free = {"feeding_cost": 0, "feeding_emissions": 0}
    found = gi.solve(
        free | {"mortality_rate": 1, "carcass_yield": 0.8}, base="broiler", model="flock"
    )
    kept = 0.8 * np.exp(-found["growth_time"].item())
    expected = gi.solve(free | {"purchase_cost": 20.1 / kept}, base="broiler")
    expected["order_quantity"] /= kept
    np.testing.assert_allclose(found[[*PLAN, "profit"]], expected[[*PLAN, "profit"]], rtol=1e-9)
    low = gi.solve({"target_weight": 0.05}, base="broiler", model="flock")
    assert low["reason"].item().startswith("target_weight is below the start")


def test_the_slaughter_weight_keeps_between_its_limits():
    limits = {"min_slaughter_weight": [2, 0, 2], "max_slaughter_weight": [np.inf, 1.2, 1.5]}
    found = gi.solve(limits, base="broiler", model="slaughter_weight")
    assert found["slaughter_weight"][:2].tolist() == [2, 1.2]
    assert found["status"][2] == "infeasible"
