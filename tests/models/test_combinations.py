"""Models combine in any order, each sees what the others replace, and those that clash say so."""

import random
import re
from itertools import combinations

import cloudpickle
import jax
import numpy as np
import pandas as pd
import pytest

import growinv_jax as gi
from growinv_jax.farm.inputs.presets import preset
from growinv_jax.modelling.combination import combined
from growinv_jax.modelling.point import point_at
from tests.helpers import PLAN, ROOT, central_difference
from tests.models.global_search import best_evaluated
from tests.models.simulation import one_cycle

farm, combine = gi.growing_items, gi.models.combine
BASE = preset("broiler") | {"inspection_rate": np.inf, "defect_cv": 0, "defect_mean": 0.1}
BASE |= {"holding_emissions": 2, "setup_emissions": 9000}
GIVEN = {"order_quantity": 90_000, "backorder_quantity": 30_000, "price": 2.5}
# For each model: strong values of its parameters, and of its own decisions.
ACTIVE = {
    "advertising": {"advertising_power": 0.05, "advertising_scale": 4000, "advertising": 20_000},
    "consignment": {
        "production_rate": 2e6,
        "shipment_cost": 300,
        "buyer_storage_cost": 0.5,
        "commission": 0.1,
        "shipments": 4,
    },
    "deterioration": {"decay_rate": 1.5},
    "emission_cap": {"emission_cap": 1e6, "permit_price": 0.05},
    "flock": {
        "mortality_rate": 0.6,
        "growth_shape": 0.5,
        "growth_constant": 12,
        "carcass_yield": 0.95,
    },
    "inflation": {"interest_rate": 0.9, "inflation_rate": 0.1},
    "nonlinear_holding": {"holding_power": 1.6, "holding_reference_time": 0.05},
    "partial_backorders": {"waiting_share": 0.9, "lost_sale_cost": 0.1},
    "rework": {"rework_share": 0.6, "rework_cost": 0.3, "disposal_cost": 0.1},
    "shipments": {"shipment_cost": 200, "buyer_holding_cost": 2, "shipments": 3},
    "slaughter_weight": {"mortality_rate": 0.6, "slaughter_weight": 1.8},
    "stock_dependent_demand": {"stock_effect": 0.3},
    "trade_credit": {"credit_period": 0.2, "interest_earned": 0.2, "interest_charged": 0.5},
    "volume_discounts": {
        "discount_from_1": 50_000,
        "discount_1": 0.2,
        "incremental": 1,
        "capital_share": 0.5,
    },
}
NEUTRAL = {"advertising": 0, "shipments": 1, "slaughter_weight": BASE["target_weight"]}
REFUSED = {
    ("consignment", "deterioration"): "stock_decay_rate",
    ("consignment", "nonlinear_holding"): "stock_charged_for",
    ("consignment", "shipments"): "shipments",
    ("consignment", "stock_dependent_demand"): "stock_sales_rate",
    ("nonlinear_holding", "shipments"): "stock_charged_for",
    ("shipments", "stock_dependent_demand"): "stock_sales_rate",
}
PAIRS = [pair for pair in combinations(ACTIVE, 2) if pair not in REFUSED]
TRIPLES = [t for t in combinations(ACTIVE, 3) if REFUSED.keys().isdisjoint(combinations(t, 2))]


def active(*names):
    return {name: value for each in names for name, value in ACTIVE[each].items()}


def books(model, values):
    """A plan's results, straight from the formulas, so that nothing is compiled for them."""
    row = {name: known.default for name, known in model.inputs.items()} | NEUTRAL | BASE | GIVEN
    row |= values
    branch = model.branches[1 if "discount_1" in values else 0]
    with jax.enable_x64(True):
        p = model.gathered({name: jax.numpy.float64(row[name]) for name in model.inputs})
        plan = {name: jax.numpy.float64(row[name]) for name in model.decisions}
        x = point_at(plan, branch.formulas, p)
        names = ["profit", "emissions", "cycle_time", *{"buyer_profit"} & model.outputs.keys()]
        return [float(x[name]) for name in names]


def assert_as_simulated(model, values):
    found = books(model, values)
    np.testing.assert_allclose(found, one_cycle(BASE | GIVEN | values)[: len(found)], rtol=5e-6)


@pytest.mark.parametrize("first", list(ACTIVE)[:-1])
def test_the_books_of_every_pair(first):
    for pair in (pair for pair in PAIRS if pair[0] == first):
        model = combine(*pair)
        assert_as_simulated(model, active(*pair))
        for one in pair if pair != ("flock", "slaughter_weight") else ["flock"]:
            alone, together = books(combine(one), active(one)), books(model, active(one))
            np.testing.assert_allclose(together[:3], alone[:3], rtol=1e-12, err_msg=str(pair))


@pytest.mark.parametrize(
    "names",
    [
        *random.Random(0).sample(TRIPLES, 12),
        sorted(ACTIVE.keys() - {"shipments", "consignment"}),
        sorted(ACTIVE.keys() - {"consignment", "nonlinear_holding", "stock_dependent_demand"}),
    ],
    ids="+".join,
)
@pytest.mark.parametrize("credit", [0.05, 0.9])
def test_the_books_of_larger_combinations(names, credit):
    more = {"credit_period": credit} if "trade_credit" in names else {}
    more |= {"inflation_rate": 2 * credit} if "inflation" in names else {}
    assert_as_simulated(combine(*names), active(*names) | more)


def test_only_the_listed_pairs_are_refused():
    page = (ROOT / "docs/library.md").read_text("utf-8").partition("## Combining")[2]
    listed = page.partition("\n## ")[0].partition("| --- |")[2]
    for (first, second), term in REFUSED.items():
        with pytest.raises(gi.InputError, match=f"{first} and {second} cannot be.* {term} "):
            combine(second, first)
        assert any(f"`{first}`" in line and f"`{second}`" in line for line in listed.splitlines())


@pytest.mark.slow
@pytest.mark.parametrize("first", ["deterioration", "inflation", "slaughter_weight"])
def test_the_librarys_parts_pass_the_checks_that_a_users_must(first):
    for pair in (pair for pair in PAIRS if first in pair):
        model = combine(*pair)
        assert combined(farm, model.parts, model.name, is_ours=False).name == model.name


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "values", "profit"),
    [
        (
            "volume_discounts+trade_credit",
            {"discount_from_1": 80_000, "discount_1": 0.2, "interest_charged": 0.1},
            496_905,
        ),
        ("deterioration+partial_backorders", {"decay_rate": 5, "waiting_share": 0.8}, 334_499),
    ],
)
def test_the_pairs_that_merging_by_hand_gets_wrong(name, values, profit):
    assert round(gi.solve(values, base="broiler", model=name)["profit"].item()) == profit


@pytest.mark.slow
@pytest.mark.parametrize(
    "names",
    [*random.Random(1).sample(PAIRS, 3), *random.Random(1).sample(TRIPLES, 3)],
    ids="+".join,
)
def test_a_seeded_choice_is_solved_and_no_search_beats_it(names):
    model = combine(*names)
    own = {name: value for name, value in active(*names).items() if name not in model.decisions}
    rows = pd.DataFrame(
        BASE | own | {"max_order_quantity": [np.nan, 3e4], "setup_cost": [6e3, 2e3]}
    )
    found = gi.solve(rows, model=model)
    assert found["status"].tolist() == ["optimal"] * 2
    for row, plan in zip(rows.to_dict("records"), found.to_dict("records"), strict=True):
        assert one_cycle(row | plan)[0] == pytest.approx(plan["profit"], rel=1e-5)
    np.testing.assert_allclose(best_evaluated(model, rows), found["profit"], rtol=1e-6)
    last = sorted(names)[-1]
    rows = rows.drop(columns=own.keys() - ACTIVE[last].keys())
    if "slaughter_weight" not in names and "growth_constant" in rows:
        one, both = (gi.solve(rows, model=each) for each in (last, model))
        np.testing.assert_allclose(both[[*PLAN, "profit"]], one[[*PLAN, "profit"]], rtol=1e-8)


def test_the_order_does_not_matter_and_a_part_counts_once():
    model = combine("trade_credit", "emission_cap", "flock")
    assert model is combine("flock", "emission_cap", "trade_credit")
    again = combine("flock + trade_credit", gi.models.emission_cap, "flock", farm)
    assert (again.name, again.fingerprint) == ("emission_cap+flock+trade_credit", model.fingerprint)
    assert combine("flock", "slaughter_weight") is gi.models.slaughter_weight
    assert cloudpickle.loads(cloudpickle.dumps(model)).fingerprint == model.fingerprint


LEVY = farm.extend(
    name="levy",
    profit=lambda x, p: (
        farm.profit(x, p) - 0.1 * p.purchase_cost * p.newborn_weight * x.animals_bought
    ),
)
TAXED = farm.extend(name="taxed", profit=lambda x, p: 0.75 * farm.profit(x, p))
DEARER = farm.extend(
    name="dearer",
    profit=lambda x, p: farm.profit(x, p.replace(purchase_cost=1.1 * p.purchase_cost)),
)


@pytest.mark.parametrize("own", [LEVY, DEARER], ids=["read", "replaced"])
def test_a_users_formula_sees_the_discounted_price_once(own):
    values = active("volume_discounts")
    expected = books(gi.models.volume_discounts, values | {"purchase_cost": 1.1 * 20.1})
    assert books(combine(own, "volume_discounts"), values) == pytest.approx(expected, rel=1e-12)


def test_a_users_term_is_seen_by_the_library_and_the_part_itself_keeps_the_given_value():
    cold = farm.extend(
        terms={"decay_rate": lambda x, p: p.decay_rate / 2, "purchase_cost": lambda x, p: 10.0},
        outputs={"saved": lambda x, p: p.purchase_cost - x.purchase_cost},
    )
    model, values = combine("deterioration+trade_credit", cold), active("trade_credit")
    expected = books(
        combine("deterioration+trade_credit"), values | {"decay_rate": 1, "purchase_cost": 10}
    )
    assert books(model, values | {"decay_rate": 2}) == pytest.approx(expected, rel=1e-12)
    plan = gi.evaluate(GIVEN, base="broiler", model=model)
    assert plan["saved"].item() == pytest.approx(10.1)


def test_a_profit_that_scales_the_farms_takes_in_the_other_parts_bills():
    values = active("trade_credit", "shipments")
    before = books(combine("trade_credit+shipments", LEVY), values)[0]
    model = combine("trade_credit", TAXED, "shipments", LEVY)
    assert books(model, values)[0] == pytest.approx(0.75 * before, rel=1e-12)
    rented = model.extend(profit=lambda x, p: model.profit(x, p) - 5)
    assert books(rented, values)[0] == pytest.approx(0.75 * before - 5, rel=1e-12)


def test_two_extensions_of_one_library_model_share_its_bills():
    credit, values = gi.models.trade_credit, active("trade_credit")
    parts = [credit.extend(profit=lambda x, p, n=n: credit.profit(x, p) - n) for n in (1, 2)]
    assert books(combine(*parts), values)[0] == pytest.approx(
        books(credit, values)[0] - 3, abs=1e-6
    )


@pytest.mark.slow
def test_the_cases_of_two_parts_are_crossed():
    def contract(fee, least):
        size = gi.Constraint(lambda x, p: x.order_quantity, at_least=least)
        return gi.Case(terms={"fee": lambda x, p: fee}, constraints={"size": size})

    haulage = farm.extend(
        name="haulage",
        profit=lambda x, p: farm.profit(x, p) - x.fee,
        terms={"fee": lambda x, p: 0.0},
        cases={"van": contract(30_000.0, 0), "lorry": contract(0.0, 100_000)},
    )
    values = {"discount_from_1": 80_000, "discount_1": 0.02}
    found = gi.solve(values, base="broiler", model=combine("volume_discounts", haulage)).iloc[0]
    assert (found["case"], found["order_quantity"]) == ("lorry and tier 1", 100_000)


@pytest.mark.parametrize(
    ("given", "other", "message"),
    [
        (
            {"terms": {"purchase_cost": lambda x, p: 1.0}},
            "volume_discounts",
            "both set purchase_cost",
        ),
        (
            {"terms": {"demand": lambda x, p: 1e6 / x.price**2}},
            "advertising",
            "demand no longer follows .* demand_curve_factor",
        ),
        (
            {"terms": {"stock_on_sale": lambda x, p: x.good_weight}},
            "deterioration",
            "stock_on_sale no longer follows",
        ),
        ({"profit": lambda x, p: x.price * x.demand}, "trade_credit", "does not build on"),
        ({"profit": lambda x, p: 0.5 * farm.profit(x, p)}, TAXED, "more to the profit than add"),
        ({"cost": lambda x, p: x.emissions}, "trade_credit", "both set the cost"),
        ({"parameters": {"decay_rate": 2}}, "deterioration", "both set decay_rate"),
    ],
)
def test_parts_that_do_not_fit_are_named(given, other, message):
    with pytest.raises(gi.InputError, match=message) as refusal:
        combine(farm.extend(name="mine", **given), other)
    assert {"mine", getattr(other, "name", other)} <= set(re.findall(r"\w+", str(refusal.value)))


def test_what_is_no_part_of_a_farm():
    plain = gi.Model(profit=farm.profit, decisions=farm.decisions, parameters=farm.parameters)
    for models, message in [
        ((plain, "flock"), "do not extend the same model"),
        (("many_products(2)", "many_products(3)"), "different numbers of products"),
        ((["flock", "rework"],), "each as an argument"),
        (("flock+",), "no model ''"),
    ]:
        with pytest.raises(gi.InputError, match=message):
            combine(*models)


@pytest.mark.parametrize("name", ACTIVE)
def test_the_books_of_several_products_are_the_sum_of_their_own(name):
    model, single = combine(name, "many_products(2)"), combine(name)
    row = {key: known.default for key, known in model.inputs.items()}
    for i, own in enumerate([ACTIVE[name] | {"case": 2}, {"case": 1}], start=1):
        row |= {f"{key}_{i}": v for key, v in (NEUTRAL | BASE | GIVEN | own | {"open": 1}).items()}
    with jax.enable_x64(True):
        p = model.gathered({key: jax.numpy.float64(row[key]) for key in model.inputs})
        plan = {n: jax.numpy.array([row[f"{n}_1"], row[f"{n}_2"]], float) for n in model.decisions}
        total = float(point_at(plan, model.branches[0].formulas, p).profit)
    assert total == pytest.approx(books(single, ACTIVE[name])[0] + books(single, {})[0], rel=1e-12)


@pytest.mark.slow
def test_products_have_their_own_tiers_caps_and_closures_and_share_a_budget():
    single, several = (
        "volume_discounts+emission_cap",
        "many_products(2)+volume_discounts+emission_cap",
    )
    first = {"discount_from_1": 80_000, "discount_1": 0.2, "emission_cap": 1.2e6}
    second = {"feeding_cost": 200, "emission_cap": 1e5, "permit_price": 0.1}
    alone = [gi.solve(each, base="broiler", model=single).iloc[0] for each in (first, second)]
    row = {f"{n}_{i}": v for i, each in enumerate((first, second), 1) for n, v in each.items()}
    found = gi.solve(row | {"budget": [np.inf, 60_000]}, base="broiler", model=several)
    assert found["profit"][0] == pytest.approx(alone[0]["profit"] + alone[1]["profit"], rel=1e-9)
    assert found[["case_1", "open_2", "profit_2"]].to_numpy().tolist() == [[2, 0, 1e4]] * 2
    assert found["order_quantity_1"][1] * 0.045 * 20.1 * 0.8 <= 60_000 * (1 + 1e-9)


@pytest.mark.slow
def test_a_combination_has_all_that_a_model_has(growinv):
    name = "trade_credit+deterioration"
    assert all(word in growinv("models", name).out for word in ("decay_rate", "credit_period"))
    assert growinv("init", "--model", name).code == 0
    assert "5 of 5 are optimal" in growinv("sweep", "sweep.toml", "--strict").out
    assert "already holds" in growinv("sweep", "sweep.toml", "--model", name).out
    assert growinv("report", "results/sweep").code == 0
    assert growinv("query", "results/sweep", "--importance", "profit").code == 0
    best = gi.robust_plan("results/sweep", commit="order_quantity")
    assert 0 < best.value <= gi.load("results/sweep").to_pandas()["profit"].mean()
    frame, options = pd.DataFrame({"decay_rate": [0.5]}), {"base": "broiler", "model": name}
    table = gi.elasticities(frame, parameters="decay_rate", outputs=PLAN, **options)
    expected = central_difference(frame, "decay_rate", PLAN, **options)
    np.testing.assert_allclose(table["derivative"] * 0.5, np.ravel(expected), rtol=1e-5)
