"""The grower who takes the market's price, against plain arithmetic and Faustmann's rotation."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq, minimize_scalar

import growinv_jax as gi
from growinv_jax.farm.inputs.presets import GROWERS, preset
from tests.helpers import INPUTS, central_difference
from tests.models.wide import price_takers

pytestmark = pytest.mark.slow


class Grower:
    """One preset, by hand. All three grow on Gompertz's curve."""

    def __init__(self, name):
        given = preset(name)
        days = {n: float(v.split()[0]) / 365.25 for n, v in given.items() if isinstance(v, str)}
        vars(self).update(given | days)
        self.top = self.target_weight / self.maturity
        self.start = np.log(self.top / self.newborn_weight)
        self.rate = np.log(self.start / -np.log(self.maturity)) / self.market_age
        self.dying = -np.log(1 - self.flock_mortality) / self.market_age
        eaten = self.feed_conversion * self.target_weight
        self.appetite = eaten / quad(self.weight, 0, self.market_age)[0]

    def weight(self, age):
        return self.top * np.exp(-self.start * np.exp(-self.rate * age))

    def living(self, age):
        return self.weight(age) * np.exp(-self.dying * age)

    def flock(self, age, interest=0.0):
        """One flock's income and bills, at their worth on the day that it is placed."""
        size = self.max_order_quantity
        fed = quad(lambda t: self.living(t) * np.exp(-interest * t), 0, age)[0]
        sold = size * self.living(age) * (1 - self.defect_mean)
        return {
            "revenue": sold * self.market_price * np.exp(-interest * age),
            "cost_purchase": size * self.newborn_price,
            "cost_feeding": size * fed * self.appetite * self.feed_price,
            "cost_animals": size * self.cost_per_animal,
            "cost_setup": self.setup_cost,
        }

    def margin(self, age, interest=0.0):
        revenue, *bills = self.flock(age, interest).values()
        return revenue - sum(bills)


def solved(changes=None, **options):
    return gi.solve(changes, **{"base": "broiler_grower"} | options)


@pytest.mark.parametrize("name", GROWERS)
def test_the_budget_is_that_of_plain_arithmetic(name):
    farm, row = Grower(name), solved(base=name, outputs="costs").iloc[0]
    flocks = farm.houses / (farm.market_age + farm.clean_out_time)
    for line, amount in farm.flock(farm.market_age).items():
        assert row[line] == pytest.approx(amount * flocks, rel=1e-9), line
    net = farm.margin(farm.market_age) * flocks - farm.fixed_cost
    assert (row["profit"], row["cost_fixed"]) == (pytest.approx(net, rel=1e-8), farm.fixed_cost)
    assert net > 0
    assert (row["order_quantity"], row["cycle_time"]) == pytest.approx(
        (farm.max_order_quantity, 1 / flocks)
    )
    assert row["survival"] == pytest.approx(1 - farm.flock_mortality)


def test_it_fills_its_houses_or_stands_empty_and_pays_its_fixed_costs():
    found = solved(
        {"market_price": [1.0, 1.2], "max_order_quantity": 9999.5, "whole_items": True},
        outputs="costs",
    )
    assert found["status"].tolist() == ["shut_down", "optimal"]
    assert found["order_quantity"].tolist() == [0, 9999]
    assert found["profit"][0] == -210_000 < found["profit"][1] < 0
    books = found["revenue"] - found.filter(regex="^cost_").sum(axis=1)
    np.testing.assert_allclose(books, found["profit"])
    contract = solved({"feed_price": 0, "newborn_price": 0, "market_price": 0.4}, outputs="costs")
    assert (contract["status"].item(), contract["cost_feeding"].item()) == ("optimal", 0)


def test_more_houses_earn_more_and_the_reason_points_here(caplog):
    table = pd.read_csv(INPUTS / "fixed_price_houses.csv")
    assert "--model price_taker" in gi.solve(table, base="broiler")["reason"][0]
    table = table.rename(columns={"fixed_price ($/lb)": "market_price ($/lb)"})
    caplog.set_level("INFO")
    profits = gi.solve(table, base="broiler", model="price_taker")["profit"]
    np.testing.assert_allclose(profits / profits[0], [1, 2, 5])
    assert "no use for demand_scale" in caplog.text


@pytest.mark.parametrize("interest", [0, 0.3])
def test_the_best_slaughter_weight_is_faustmanns_rotation(interest):
    farm, model = (
        Grower("pig_grower"),
        "price_taker+slaughter_weight" + "+inflation" * bool(interest),
    )
    changes = {"houses": 1, "fixed_cost": 0} | ({"interest_rate": interest} if interest else {})
    row = solved(changes, base="pig_grower", model=model).iloc[0]

    def rent(age):
        turn = age + farm.clean_out_time
        return farm.margin(age, interest) * (
            interest / -np.expm1(-interest * turn) if interest else 1 / turn
        )

    best = minimize_scalar(lambda age: -rent(age), bounds=(0.2, 1), options={"xatol": 1e-10})
    assert row["slaughter_weight"] == pytest.approx(farm.weight(best.x), rel=1e-6)
    assert row["profit"] == pytest.approx(-best.fun, rel=1e-9)
    if not interest:  # a day more earns what the house earns in a day
        age = brentq(
            lambda t: (farm.margin(t + 1e-6) - farm.margin(t - 1e-6)) / 2e-6 - rent(t), 0.3, 1
        )
        assert row["growth_time"] == pytest.approx(age, rel=1e-6)


def test_a_cap_credit_and_a_discount_together():
    farm, name = Grower("broiler_grower"), "emission_cap+price_taker+trade_credit+volume_discounts"
    terms = {
        "credit_period": 0.05,
        "interest_charged": 0.1,
        "discount_from_1": 2e4,
        "discount_1": 0.1,
    }
    row = solved(terms | {"emission_cap": 1e6, "whole_items": True}, model=name).iloc[0]
    flock = farm.flock(farm.market_age)
    flocks = 1e6 / (flock["cost_feeding"] / farm.feed_price * farm.feed_footprint)
    interest = 0.1 * 0.9 * flock["cost_purchase"] * (farm.market_age - 0.05)
    margin = farm.margin(farm.market_age) + 0.1 * flock["cost_purchase"] - interest
    assert row["profit"] == pytest.approx(margin * flocks - farm.fixed_cost)
    assert (row["order_quantity"], row["case"]) == (25_000, "tier 1")


def test_under_discounting_permits_cost_what_a_tax_does():
    rows = {
        "interest_rate": 0.2,
        "emission_cap": 0,
        "permit_price": [0.05, 0.3, 0],
        "carbon_tax": [0, 0, 0.05],
    }
    found = solved(rows, model="emission_cap+inflation+price_taker")
    assert found["status"].tolist() == ["optimal", "shut_down", "optimal"]
    assert found["profit"][0] == pytest.approx(found["profit"][2])


def test_products_share_the_housing_by_what_a_place_earns():
    rows = {"total_housing": [1e6, 3e4, 25_100], "market_price_2": 1.5}
    found = solved(rows, model="many_products(2)+price_taker")
    assert found["order_quantity_1"].tolist() == pytest.approx([25_000, 5000, 0])
    for row, size in enumerate((25_000, 5000)):
        alone = solved({"market_price": [1.45, 1.5], "max_order_quantity": [size, 25_000]})
        assert found["profit"][row] == pytest.approx(alone["profit"].sum())
    assert found["profit_1"][2] == -210_000


@pytest.mark.parametrize(
    "name",
    [
        "advertising",
        "consignment",
        "deterioration",
        "nonlinear_holding",
        "partial_backorders",
        "rework",
        "shipments",
        "stock_dependent_demand",
    ],
)
def test_what_needs_a_market_of_its_own_is_refused_by_name(name):
    with pytest.raises(gi.InputError, match=f"price_taker and {name} cannot be combined"):
        gi.models.combine(name, "price_taker")


def test_wide_rows_are_proved_and_none_is_improved():
    rows = price_takers(name := "price_taker+slaughter_weight", 60, seed=1)
    plain, found = (solved(rows, model=name, prove=on) for on in (False, True))
    assert set(found["status"]) == {"optimal", "shut_down"}
    np.testing.assert_array_equal(found["profit"], plain["profit"])
    assert set(found["optimality"]) == {"global"}


def test_a_plan_is_evaluated_fixed_and_differentiated():
    rows = price_takers("price_taker", 200, seed=2).assign(whole_items=0.0, min_cycle_time=np.nan)
    best = solved(rows).query("status == 'optimal'")
    again = gi.evaluate(best, base="broiler_grower")
    assert set(again["status"]) == {"feasible"}
    np.testing.assert_allclose(again["profit"], best["profit"], rtol=1e-12)
    crowded = gi.evaluate(
        {"order_quantity": [3e4, 2e4], "cycle_time": [1, 0.01]}, base="broiler_grower"
    )
    assert crowded["reason"].str.extract("(max_order_quantity|houses)")[0].tolist() == [
        "max_order_quantity",
        "houses",
    ]
    rows, names = rows.loc[best.index[:8]], ["market_age", "maturity", "target_weight", "houses"]
    table = gi.elasticities(rows, base="broiler_grower", parameters=names, outputs="profit")
    for name in names:
        slopes = table[table["parameter"] == name]["derivative"].to_numpy() * rows[name]
        np.testing.assert_allclose(
            slopes,
            central_difference(rows, name, "profit", base="broiler_grower"),
            rtol=1e-6,
            atol=1e-3,
        )


def test_an_enterprise_pays_for_each_animal_and_for_its_buildings():
    rows = {"cost_per_animal": [0, 0.09, 9], "fixed_cost": 1e5}
    found = gi.solve(rows, base="broiler", model="enterprise")
    dearer = gi.solve({"purchase_cost": 20.1 + 0.09 / 0.045}, base="broiler")["profit"].item()
    assert found["profit"].tolist() == pytest.approx([348_780.007, dearer - 1e5, -1e5])


def test_a_heavy_bird_needs_only_its_age():
    bird = {"target_weight (lb)": 6.4}
    assert "market_age" in gi.solve(bird, base="broiler")["reason"].item()
    row = gi.solve(bird | {"market_age (days)": 47}, base="broiler", model="enterprise").iloc[0]
    assert (row["status"], row["growth_time"] * 365.25) == ("optimal", pytest.approx(47))
    assert gi.solve({"market_age": "young"}, base="broiler")["market_age"].item() == "young"


@pytest.mark.parametrize(
    ("name", "value", "reason"),
    [
        ("target_weight", 0.01, "target_weight must be above newborn_weight"),
        ("target_weight", -1, "target_weight is out of range"),
        ("market_age", 0, "market_age is out of range"),
        ("flock_mortality", 5, "flock_mortality is out of range"),
        ("maturity", 1, "maturity is out of range"),
        ("max_order_quantity", np.nan, "max_order_quantity is empty"),
    ],
)
def test_bad_input_gets_a_reason_in_the_growers_own_columns(name, value, reason):
    assert reason in solved({name: [value]})["reason"].item()
