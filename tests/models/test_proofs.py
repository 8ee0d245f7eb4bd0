"""The library under `prove`: true bounds, nearly every row proved, and nothing left to improve."""

import json

import numpy as np
import pandas as pd
import pytest

import growinv_jax as gi
from growinv_jax.api.calls import call_of
from growinv_jax.kernels.batch import find_devices
from growinv_jax.models._catalogue import EXAMPLES
from growinv_jax.pipeline.answers import solver_batch
from growinv_jax.pipeline.frames import prepare
from growinv_jax.solver.proof.prover import numbered
from tests.helpers import INPUTS
from tests.models.wide import hard_scenarios, wide_scenarios

pytestmark = pytest.mark.slow
MODELS = [*(name for name in EXAMPLES if name != "many_products"), "emission_cap+trade_credit"]
BEATEN = json.loads((INPUTS / "beaten.json").read_text())
# With no defects, these only near their top: as the lot grows, with the price or the shipments.
NO_TOP = {13, 14, 15, 16, 18, 19, 20, 21, 23, 24, 26}


def solved(model, changes=None, **options):
    return gi.solve(changes, base="broiler", model=model, **options)


@pytest.mark.parametrize("name", MODELS)
def test_hard_rows_are_proved_and_none_is_improved(name):
    rows = hard_scenarios(name, 1000, seed=1)[:40]
    plain, found = (gi.solve(rows, model=name, prove=on) for on in (False, True))
    assert found["status"].tolist() == plain["status"].tolist()
    np.testing.assert_array_equal(found["profit"], plain["profit"])
    plans = found.dropna(subset="profit")
    assert len(plans) >= 30
    assert (plans["optimality"] == "global").mean() >= 0.95
    assert (plans["bound"] >= plans["profit"]).all()


@pytest.mark.parametrize("name", MODELS)
def test_sampled_plans_lie_within_their_boxs_bound_and_its_narrowed_sides(name):
    rng, count = np.random.default_rng(5), 4000
    rows = hard_scenarios(name, 1000, seed=1)[:40]
    best = gi.solve(rows, model=name)
    picks = rng.choice(np.flatnonzero(best["status"] == "optimal"), count)
    rows, best = (each.iloc[picks].reset_index(drop=True) for each in (rows, best))
    job, given = prepare(call_of(rows, None, {"model": name, "device": "cpu"}))
    model, batch = job.model, solver_batch(job, given.chunk, find_devices("cpu"))
    sides, kernel = len(model.plan), model.prover.kernels["bound"]

    near = best[list(model.plan)].to_numpy().T + 1e-3
    lower = near * np.exp(rng.normal(size=near.shape) * 10 ** rng.uniform(-4, 0.5, count))
    lower[1] = rng.random(count) ** 3  # the backorders, as a share of the lot
    lower[2:] = np.minimum(lower[2:], near[2:])
    upper = lower * (1 + 10 ** rng.uniform(-6, 1, near.shape))
    upper[1:3] = np.minimum(upper[1:3], [np.ones(count), near[2]])
    multipliers = rng.normal(size=(model.prover.slots, count)) * (rng.random(count) < 0.5)

    def run(lo, hi, threshold):
        tables = {"lower": lo, "upper": hi, "whole": 0 * lo, "multiplier": multipliers}
        named = {
            n: v for k, t in tables.items() for n, v in zip(numbered(k, len(t)), t, strict=True)
        }
        case = 1.0 * (np.arange(count) % max(len(model.cases), 1))
        return kernel(batch.adding(named | {"case": case, "threshold": threshold}))

    whole = run(lower, upper, -np.inf)
    narrowed, checked = run(lower, upper, whole["gain"]), 0
    for _ in range(6):
        point = lower + rng.random(near.shape).round(1) * (upper - lower)
        point = np.clip(point, lower, upper)
        found = run(point, point, -np.inf)
        gain, is_plan = found["gain"], found["feasible"]
        assert (gain <= whole["bound"])[is_plan].all()
        passes = is_plan & (gain > whole["gain"] + 1e-9 * np.abs(gain))
        lo, hi = ([narrowed[n] for n in numbered(end, sides)] for end in ("lower", "upper"))
        assert ((point >= lo) & (point <= hi))[:, passes].all()
        checked += passes.sum()
    assert checked > 500
    # What is bounded is the profit that users see.
    plan = dict(zip(model.plan, (found[n] for n in numbered("plan", sides)), strict=True))
    books = gi.evaluate(rows.assign(**plan), model=name)["profit"]
    np.testing.assert_allclose(books[is_plan], gain[is_plan], rtol=1e-8)


@pytest.mark.parametrize("number", range(len(BEATEN)))
def test_a_plan_that_an_independent_search_found_is_not_missed(number):
    known = BEATEN[number]
    row = solved(known["model"], {n: float(v) for n, v in known["values"].items()}).iloc[0]
    if number in NO_TOP:
        assert row["status"] == "unbounded"
    else:
        assert row["profit"] >= known["best_profit"] - 1e-7 * abs(known["best_profit"])


def test_several_products_are_bounded_one_at_a_time():
    rows = wide_scenarios("many_products", 24, seed=4)
    found = gi.solve(rows, model="many_products(3)", prove=True).dropna(subset="profit")
    assert (found["bound"] >= found["profit"]).all()
    is_global = found["optimality"] == "global"
    assert is_global.mean() > 0.6
    assert (found["gap"] <= 1e-6).tolist() == is_global.tolist()
    assert found["reason"][~is_global].str.contains("shadow prices").all()
    alone = solved(None)["profit"].item()
    free = solved("many_products(3)", prove=True).iloc[0]
    assert free["bound"] == pytest.approx(3 * alone, rel=1e-6)


def test_a_product_that_pays_is_closed_if_it_holds_the_others_to_its_cycle():
    same = {
        f"cycle_{i}": gi.Constraint(lambda x, p, i=i: x.cycle_time[i] - x.cycle, equals=0)
        for i in range(2)
    }
    shared = {"cycle": gi.Decision(start=0.3, lower=0)}
    model = gi.growing_items.copies(2).extend(decisions=shared, constraints=same)
    row = solved(model, {"setup_cost_2": 4e5}).iloc[0]
    assert (row["open_1"], row["open_2"], round(row["profit"])) == (1, 0, 448_780)


def test_free_shipments_have_no_best_number():
    found = solved("shipments", {"shipment_cost": [0, 1e-3], "buyer_holding_cost": 1.5})
    assert found["status"].tolist() == ["unbounded", "optimal"]


def test_hard_caps_under_inflation_and_discounts_all_settle():
    name = "emission_cap+inflation+volume_discounts"
    rows = hard_scenarios(name, 2000, seed=1)[:300].assign(permit_price=np.inf)
    assert "not_converged" not in set(gi.solve(rows, model=name)["status"])


def test_an_invoice_is_discounted_at_the_nominal_rate(caplog):
    rates = {"interest_rate": 0.05, "inflation_rate": 0.08, "credit_period": 0.5}
    assert solved("inflation+trade_credit", rates)["profit"].item() == pytest.approx(458_946, abs=1)
    assert not caplog.messages
    solved("inflation+trade_credit", rates | {"interest_earned": 0.04, "interest_charged": 0.1})
    assert "Interest is counted twice" in caplog.text


def test_meat_that_waits_to_be_made_ready(caplog):
    slow = {"production_rate": 6e5, "shipment_cost": 200}
    paid = solved("consignment", slow | {"waiting_cost": 0.6}).iloc[0]
    assert "waiting_cost" not in caplog.text
    assert solved("consignment", slow)["profit"].item() == pytest.approx(484_961, abs=1)
    assert "Set waiting_cost" in caplog.text
    plan = paid[["order_quantity", "backorder_quantity", "price", "shipments"]].to_dict()
    free = gi.evaluate(slow | plan, base="broiler", model="consignment")["profit"].item()
    count = int(paid["shipments"])
    each = (paid["order_quantity"] * 2.1 * 0.97 - paid["backorder_quantity"]) / count
    waited = sum(each * turn * each / 6e5 - each**2 / 6e5 / 2 for turn in range(1, count))
    assert free - paid["profit"] == pytest.approx(0.6 * waited / paid["cycle_time"])


@pytest.mark.parametrize("model", ["consignment", "consignment+inflation"])
def test_stock_that_is_not_held_emits_nothing(model):
    slow = {"production_rate": 6e5, "shipment_cost": 200}
    slow |= {"interest_rate": 0.1} if "inflation" in model else {}
    either = pd.DataFrame({"holding_emissions": [5, 0], "holding_cost": [0.6, 0.6 + 5 * 0.065]})
    taxed, folded = solved(model, either.assign(**slow))["profit"]
    assert taxed == pytest.approx(folded, rel=1e-10)
    assert "inflation" in model or round(taxed) == 480_123


@pytest.mark.parametrize(
    ("model", "usual", "odd", "warning"),
    [
        ("stock_dependent_demand", {"stock_effect": 0.2}, {"stock_effect": 0.5}, "over ten times"),
        ("stock_dependent_demand+many_products(2)", {}, {"stock_effect_2": 0.5}, "over ten times"),
        ("slaughter_weight", {}, {"growth_shape": 5}, "over three times newborn_weight"),
    ],
)
def test_a_plan_that_no_farm_could_run_is_questioned(model, usual, odd, warning, caplog):
    solved(model, usual or None)
    assert warning not in caplog.text
    solved(model, odd)
    assert warning in caplog.text
