"""Peaks that the ordinary search must find, and plans that must not be free of their costs."""

import json

import numpy as np
import pandas as pd
import pytest

import growinv_jax as gi
from tests.helpers import INPUTS
from tests.models.wide import hard_scenarios

pytestmark = pytest.mark.slow
BEATEN = json.loads((INPUTS / "beaten.json").read_text())
# With no defects, these only near their top: as the lot grows, with the price or the shipments.
NO_TOP = {13, 14, 15, 16, 18, 19, 20, 21, 23, 24, 26}


def solved(model, changes=None, **options):
    return gi.solve(changes, base="broiler", model=model, **options)


@pytest.mark.parametrize("number", range(len(BEATEN)))
def test_a_plan_that_an_independent_search_found_is_not_missed(number):
    known = BEATEN[number]
    row = solved(known["model"], {n: float(v) for n, v in known["values"].items()}).iloc[0]
    if number in NO_TOP:
        assert row["status"] == "unbounded"
    else:
        assert row["profit"] >= known["best_profit"] - 1e-7 * abs(known["best_profit"])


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


def test_a_far_rival_is_held_against_a_plan_that_keeps_the_limit():
    """A proof found that endless lots, made ready as fast as they sell, near 5,979,209."""
    row = hard_scenarios("consignment", 1000, seed=7)[913:914]
    assert gi.solve(row, model="consignment")["status"].item() == "unbounded"
    housed = gi.solve(row.assign(max_order_quantity=1e7), model="consignment")
    assert 5_943_517 < housed["profit"].item() < 5_979_209


def test_selling_nothing_keeps_a_cap_that_ever_smaller_sales_of_spoiling_stock_do_not():
    """Each cycle's setup emits, and spoilage keeps the cycles short."""
    rows = hard_scenarios(name := "deterioration+emission_cap", 1000, seed=7).iloc[[153, 210, 486]]
    found = gi.solve(rows, model=name)
    assert (found["status"].tolist(), found["profit"].tolist()) == (["shut_down"] * 3, [0] * 3)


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
