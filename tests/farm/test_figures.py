"""A grower's own figures, against the paper's parameters worked out by hand."""

import math
from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

import growinv_jax as gi
from growinv_jax.farm.inputs.presets import preset
from tests.helpers import PLAN, central_difference

BROILER = preset("broiler")
OWN = {
    "feed_price": 0.55,
    "feed_conversion": 1.7,
    "feed_footprint": 1.1,
    "newborn_price": 0.8,
    "usual_price": 2.3,
    "usual_demand": 5e5,
    "price_elasticity": -2.5,
}
SHOWN = [*PLAN, "profit", "emissions"]


def by_hand(row):
    """The paper's form of one row, with the curve integrated numerically."""
    p = BROILER | {"growth_shape": 1.0} | row
    top, shape, power = p["asymptotic_weight"], p["growth_shape"], p["demand_power"]

    def weight(age):
        left = p["growth_constant"] * math.exp(-p["growth_rate"] * age)
        return top * ((1 + shape * left) ** (-1 / shape) if shape else math.exp(-left))

    age = brentq(lambda age: weight(age) - p["target_weight"], 0, 5, xtol=1e-15)
    eaten = p["feed_conversion"] * p["target_weight"] / quad(weight, 0, age, epsrel=1e-13)[0]
    lost = abs(p["price_elasticity"]) * p["usual_demand"] / power
    found = {
        "feeding_cost": p["feed_price"] * eaten,
        "feeding_emissions": p["feed_footprint"] * eaten,
        "purchase_cost": p["newborn_price"] / p["newborn_weight"],
        "demand_scale": p["usual_demand"] + lost,
        "price_sensitivity": lost / p["usual_price"] ** power,
    }
    if "flock_mortality" in p:
        found["mortality_rate"] = -math.log(1 - p["flock_mortality"]) / age
    return {n: v for n, v in row.items() if n not in (*OWN, "flock_mortality")} | found


def farms(size=8, **more):
    rng = np.random.default_rng(0)
    own = OWN | {"target_weight": 2.0, "growth_rate": 40.0, "demand_power": 1.5} | more
    return pd.DataFrame({n: v * rng.uniform(0.9, 1.1, size) for n, v in own.items()})


@pytest.mark.parametrize(
    ("model", "more"),
    [
        ("growing_items", {"max_order_quantity": 2e4, "houses": 2, "clean_out_time": 0.04}),
        ("flock", {"flock_mortality": 0.05, "growth_shape": 0.5}),
        ("slaughter_weight", {"flock_mortality": 0.05, "min_slaughter_weight": 1}),
    ],
)
def test_they_give_what_the_papers_parameters_give(model, more):
    table, model = farms(**more), getattr(gi.models, model, gi.growing_items)
    found = gi.solve(table, base="broiler", model=model)
    paper = pd.DataFrame(map(by_hand, table.to_dict("records")))
    assert (found["status"] == "optimal").all()
    wanted = gi.solve(paper, base="broiler", model=model)
    np.testing.assert_allclose(found[SHOWN], wanted[SHOWN], rtol=1e-7)
    if "survival" in found and "slaughter_weight" not in found:
        np.testing.assert_allclose(found["survival"], 1 - table["flock_mortality"], rtol=1e-12)


def test_todays_price_sells_todays_volume_and_any_curve_keeps_the_feed_bill():
    curves = {
        "growth_shape": [1, 0, 3],
        "growth_constant": [41, 4, 900],
        "growth_rate": [30, 25, 70],
    }
    plans = curves | {"order_quantity": 3e4, "price": 2.3}
    books = gi.evaluate(plans, base=["broiler", OWN], model=gi.models.flock, outputs="costs")
    np.testing.assert_allclose(books["demand"], 5e5, rtol=1e-12)
    for_each = books[["cost_feeding", "cost_purchase"]].mul(books["cycle_time"] / 3e4, axis=0)
    np.testing.assert_allclose(for_each, [[0.55 * 1.7 * 2.1, 0.8]] * 3, rtol=1e-9)


def test_a_curve_of_ones_own_keeps_it_too():
    terms = {"growth_time": lambda x, p: p.target_weight / 20, "weight_fed": lambda x, p: 0.3}
    plan = {"order_quantity": 3e4, "price": 2.3}
    model = gi.growing_items.extend(terms=terms)
    row = gi.evaluate(plan, base=["broiler", OWN], model=model, outputs="costs").iloc[0]
    assert row.cost_feeding * row.cycle_time / 3e4 == pytest.approx(0.55 * 1.7 * 2.1)


def test_a_newborns_price_is_no_floor_but_the_salvage_price_is():
    base = {n: v for n, v in BROILER.items() if n != "min_price"}
    table = {"salvage_price": [0.6, 2.9, 0.6], "min_price": [np.nan, np.nan, 3.0]}
    prices = gi.solve(table, base=[base, {"newborn_price": 0.9045}])["price"]
    np.testing.assert_allclose(prices, [2.459459, 2.9, 3.0], rtol=1e-6)
    overruled = [base, {"newborn_price": 0.9045}, {"purchase_cost": 20.1}]
    assert gi.solve(base=overruled)["status"].item() == "infeasible"


@pytest.mark.parametrize("name", ["growing_items", "flock"])
def test_elasticities_pass_through_the_conversion(name):
    model = getattr(gi.models, name, gi.growing_items)
    table = farms(3, newborn_weight=0.045, **{"flock_mortality": 0.05} if name == "flock" else {})
    table = table.assign(min_price=np.nan, salvage_price=[0.6, 0.6, 2.6])
    found = gi.elasticities(table, base="broiler", model=model).set_index(["parameter", "output"])
    found = found.sort_index()
    assert "feeding_cost" not in found.index
    for parameter in table.columns.drop("min_price"):
        wanted = central_difference(table, parameter, SHOWN, base="broiler", model=model)
        for output in SHOWN:
            ours = found.loc[(parameter, output), "derivative"].to_numpy() * table[parameter]
            np.testing.assert_allclose(ours, wanted[output], rtol=1e-4, atol=1e-2)
    with pytest.raises(gi.InputError, match="feed_price is not given"):
        gi.elasticities(base="broiler", parameters="feed_price")


@pytest.mark.slow
def test_seek_sweeps_and_jax_take_them(tmp_path):
    base = ["broiler", OWN]
    sought = gi.seek("feed_price", base=base, output="profit", target=3e5, bounds=(0.1, 1))
    again = gi.solve(sought[["feed_price"]], base=base)
    assert again["profit"].item() == pytest.approx(3e5)
    vary = {"feed_price": {"percent": 20}, "growth_rate": {"percent": 20}}
    spec = {"base": base, "design": {"kind": "saltelli", "size": 2048}, "vary": vary}
    results = gi.sweep(spec | {"elasticities": ["feed_conversion"]}, tmp_path / "s")
    assert results.sobol_indices()["total_order"].round(1).tolist() == [1, 0]
    rows = results.to_pandas()
    np.testing.assert_allclose(gi.solve(results)["profit"], rows["profit"], rtol=1e-12)
    assert (rows["elasticity_profit_to_feed_conversion"] < -0.5).all()
    with jax.enable_x64():
        slope = jax.grad(lambda v: gi.optimum({"feed_price": v}, base=base)["profit"])(0.55)
    exact = gi.elasticities(base=base, parameters="feed_price", outputs="profit")
    assert float(slope) == pytest.approx(exact["derivative"].item())


def test_a_higher_layer_wins_in_either_form():
    def profit(*layers, table=None):
        return gi.solve(table, base=["broiler", *layers])["profit"].item()

    paper = by_hand(OWN)
    for higher in ({"feeding_cost": 15}, {"feeding_cost": "+10%"}, {"demand_scale": 1.3e6}):
        assert profit(OWN, higher) == pytest.approx(profit(paper, higher))
    overruled = {"feeding_cost": [15], "feeding_emissions": [30]}
    assert profit(OWN, table=overruled) == pytest.approx(profit(paper, table=overruled))
    assert profit(OWN, {"feed_price": "+20%"}) == pytest.approx(profit(OWN | {"feed_price": 0.66}))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (OWN | {"feeding_cost": 20}, "Give feeding_cost, or feed_price with feed_conversion"),
        (OWN | {"purchase_cost": 20}, "Give purchase_cost, or newborn_price"),
        (OWN | {"demand_scale": 1e6}, "demand_scale with price_sensitivity, or usual_price"),
        ({"feed_price": 0.5}, "Give feed_conversion too"),
        ({"usual_price": 2}, "Give usual_demand and price_elasticity too"),
    ],
)
def test_two_forms_and_half_a_form_are_refused(given, message):
    with pytest.raises(gi.InputError, match=message):
        gi.solve(pd.DataFrame([given]), base="broiler")
    with pytest.raises(gi.InputError, match=message):
        gi.solve(base=["broiler", given])


def test_nothing_is_lost_in_silence(growinv):
    with pytest.warns(UserWarning, match="feed_conversion changes nothing without feed_price"):
        gi.solve({"feed_conversion": [1.7]}, base="broiler")
    table = {"feed_price": [-1, np.nan, 0.5, 0.5], "target_weight": [2, 2, 3, 2]}
    found = gi.solve(table | {"flock_mortality": [0, 0, 0, 0.04]}, base=["broiler", OWN])
    words = ["feed_price is out of range", "feed_price is empty", "none grows", "--model flock"]
    assert all(word in reason for word, reason in zip(words, found["reason"], strict=True))
    Path("t.csv").write_text("feeding_cost\n20\n")
    ended = growinv("solve", "t.csv", "--base", "broiler", "--set", "feed_price=0.5")
    assert "feed_price is given twice, in --set and, as feeding_cost, in the table" in ended.err


def test_labels_and_a_models_own_names_stay_what_they_were(tmp_path):
    usual = gi.solve(base="broiler")["profit"].item()
    table = {"feed_price": [9], "houses": [0.1], "house": ["north"], "actual_price": ["high"]}
    found = gi.solve(table, base="broiler", labels=["feed_price", "houses"])
    assert (found["profit"].item(), found["houses"].item()) == (usual, 0.1)
    gi.report.export_table(found.assign(feed_price=0.12345), tmp_path / "t.md", digits=2)
    assert "| feed_price | houses |" in (
        text := (tmp_path / "t.md").read_text("utf-8").replace("\\", "")
    )
    assert "0.12345" in text
    rented = gi.growing_items.extend(
        parameters={"houses": 1, "feed_price": 0},
        profit=lambda x, p: gi.growing_items.profit(x, p) - p.houses * p.feed_price,
    )
    table = {"houses": [0.1], "feed_price": [1000], "min_cycle_time": [0.01]}
    assert gi.solve(table, base="broiler", model=rented)["profit"].item() == pytest.approx(
        usual - 100
    )


def test_units_in_headers_are_converted():
    table = {
        "Feed price ($/tonne of feed)": [550],
        "feed_conversion (kg/kg)": [1.7],
        "feed_footprint (t CO2e/t)": [1.1],
        "newborn_price (cents/chick)": [80],
        "usual_demand (t/year)": [500],
        "flock_mortality (%)": [4],
    }
    found = gi.solve(table, base=["broiler", OWN], model=gi.models.flock)["profit"].item()
    wanted = gi.solve(base=["broiler", OWN, {"flock_mortality": 0.04}], model=gi.models.flock)
    assert found == pytest.approx(wanted["profit"].item(), rel=1e-12)


@pytest.mark.slow
def test_each_of_several_products_has_its_own():
    model, table = gi.models.many_products(2), {"feed_price_2": [0.6], "usual_price_1": [2.4]}
    found = gi.solve(table, base=["broiler", OWN], model=model)
    alone = gi.solve({"feed_price": [0.55, 0.6], "usual_price": [2.4, 2.3]}, base=["broiler", OWN])
    np.testing.assert_allclose(found[["profit_1", "profit_2"]].iloc[0], alone["profit"], rtol=1e-9)
    with pytest.raises(gi.InputError, match="given twice"):
        gi.solve({"feed_price": [0.5], "feeding_cost": [20]}, base=["broiler", OWN], model=model)


@pytest.mark.parametrize("model", [[], ["--model", "flock"]])
def test_the_starter_table_offers_them_and_is_the_broiler_farm(growinv, model):
    assert growinv("init", "farms.xlsx", *model).code == 0
    sheets = pd.read_excel("farms.xlsx", sheet_name=None, engine="calamine")
    headers, notes = sheets["Scenarios"].columns, sheets["Notes"].set_index("column")["meaning"]
    assert {"feed_price ($ per kg)", "flock_mortality", "clean_out_time (years)"} <= {*headers}
    assert [h.partition(" (")[0] for h in headers[1:]] == notes.index.tolist()
    assert "stands for feeding_cost, together with feed_conversion" in notes["feed_price"]
    ended = growinv("solve", "farms.xlsx", "--base", "broiler", "--fail-on-warning", *model)
    assert ended.code == 0
    assert "448,780" in ended.out


FAST = "age (days),weight (g)\n" + "".join(
    f"{age},{weight}\n"
    for age, weight in zip(
        range(0, 50, 7), (44, 190, 500, 980, 1580, 2240, 2900, 3480), strict=True
    )
)


@pytest.mark.parametrize("curve", ["logistic", "gompertz", "richards"])
def test_a_fit_tells_the_feed_bill_and_a_command_that_solves(growinv, curve):
    Path("w.csv").write_text(FAST)
    told = growinv("fit", "w.csv", "--curve", curve, "--base", "broiler", "--out", "f.toml").err
    command = told.partition("To solve it: growinv ")[2].splitlines()[0].split()
    assert growinv(*command, "--outputs", "costs", "--out", "plan.csv").code == 0
    row = pd.read_csv("plan.csv").iloc[0]
    bill = row.cost_feeding * row.cycle_time / row.order_quantity
    assert f"costs ${bill:.2f}, and on the base's $2.11" in told
    Path("own.toml").write_text("feed_price = 0.6\nfeed_conversion = 1.7\nfeed_footprint = 1")
    bases = ["--base", "broiler", "--base", "own.toml"]
    assert "the feed for" not in growinv("fit", "w.csv", *bases, "--out", "g.toml").err
    assert growinv("solve", "--base", "g.toml").code == 0
