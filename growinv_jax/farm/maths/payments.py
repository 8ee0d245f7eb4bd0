"""The farm's payments, each at its own time, and the profit and the columns that they make."""

from typing import Any

import jax.numpy as jnp

from growinv_jax.farm.maths.cycle import Cycle, from_stock, is_absent
from growinv_jax.farm.maths.terms import by_source, on_the_farm, stock_at_its_worth
from growinv_jax.kernels.elementary import inverse
from growinv_jax.modelling.point import origin


def _sales(x: Any, cycle: Cycle) -> Any:
    """The weight sold in a unit of time, at its worth. Backorders are paid for when filled."""
    if is_absent(x.payment_discount_rate):
        return x.sales
    # As a correction, so that at a rate of 0 the order leaves no rounding error in the revenue.
    more = x.weight_sold_at_slaughter * (cycle.worth_at(0.0) - 1)
    more += x.demand * x.stock_time * (cycle.mean_of_ramp(0.0, x.stock_time) - 1)
    if not is_absent(x.stock_sales_rate):
        more += from_stock(x, x.stock_sales_rate) * (stock_at_its_worth(x) - x.stock_on_sale)
    return x.sales + more * inverse(x.cycle_time)


def _paid_for(x: Any, p: Any, cycle: Cycle, kind: str) -> dict[str, Any]:
    """Each source's ``cost`` or ``emissions`` in a unit of time, at its worth."""
    is_cost, amounts = kind == "cost", by_source(x, p, kind)
    on_sale = x.stock_on_sale
    if not is_absent(x.stock_held):
        on_sale = x.stock_charged_for if is_cost else stock_at_its_worth(x)
    if on_sale is not x.stock_on_sale:  # the paper's corrections to the stock count at slaughter
        more = x.stock_held - x.stock_on_sale - (0.0 if is_cost else x.stock_not_held)
        held = on_sale + more * cycle.worth_at(0.0)
        amounts[f"{kind}_holding"] = p[f"holding_{kind}"] * held * inverse(x.cycle_time)
    if not is_absent(x.payment_discount_rate):
        bought = x.purchase_payment_time if is_cost else -x.growth_time
        amounts[f"{kind}_purchase"] *= cycle.worth_at(bought)
        if is_cost and not is_absent(x.invoice_erosion_rate):
            amounts["cost_purchase"] *= jnp.exp(-x.invoice_erosion_rate * (bought + x.growth_time))
        amounts[f"{kind}_setup"] *= cycle.worth_at(-x.growth_time)
        amounts[f"{kind}_feeding"] *= x.feed_payment_worth
        amounts[f"{kind}_inspection"] *= cycle.worth_at(0.0)
    return amounts


def emissions_at_their_worth(x: Any, p: Any) -> Any:
    """Each as if it were paid for when it is emitted."""
    if is_absent(x.payment_discount_rate):
        return x.emissions
    emitted = x.emissions + sum(_paid_for(x, p, Cycle(x), "emissions").values())
    return emitted - sum(by_source(x, p, "emissions").values())


def _income_and_bills(x: Any, p: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    cycle, emitted = Cycle(x), emissions_at_their_worth(x, p)
    rejected = x.animals_bought * x.weight_per_animal * p.defect_mean
    if not is_absent(x.payment_discount_rate):
        rejected *= cycle.worth_at(0.0)
    income = {
        "revenue_sales": x.price * _sales(x, cycle),
        "revenue_salvage": p.salvage_price * rejected,
    }
    bills = _paid_for(x, p, cycle, "cost")
    if not is_absent(waited := x.backlog):
        if not is_absent(x.payment_discount_rate):
            waited *= cycle.mean_of_ramp(-x.shortage_time, 0.0, 0.0, 2.0)
        waiting = jnp.where(p.backorder_cost < jnp.inf, p.backorder_cost, 0.0) * waited
        bills["cost_backorder"] = waiting * inverse(x.cycle_time)
    return income, bills | {"cost_carbon": p.carbon_tax * emitted}


@on_the_farm
def profit(x: Any, p: Any) -> Any:
    """Equation (25)."""
    income, bills = _income_and_bills(x, p)
    return sum(income.values()) - sum(bills.values())


@on_the_farm
def costs(x: Any, p: Any) -> dict[str, Any]:
    """The group of columns of that name."""
    income, bills = _income_and_bills(x, p)
    return {"revenue": sum(income.values()), **income, **bills, **by_source(x, p, "emissions")}


@on_the_farm
def timing(x: Any, p: Any) -> dict[str, Any]:
    """The group of columns of that name."""
    return {
        "backorder_inspection_time": x.backorder_quantity * (1 / p.inspection_rate),
        "inspection_time": x.inspection_time,
        "depletion_time": x.stock_time - x.inspection_time,
        "shortage_time": x.shortage_time,
    }


def books(objective: Any, x: Any, p: Any) -> dict[str, Any]:
    """`costs`, and the model's own. A farm that stands empty has only those that it pays anyway."""
    own = {"cost_other": profit(x, p) - objective}
    idle = {"cost_other": -x.shut_down_profit}
    if "cost_of_animals" in origin(x)[0] and not is_absent(x.cost_while_empty):
        own["cost_animals"] = x.cost_of_animals
        own["cost_fixed"] = idle["cost_fixed"] = x.cost_while_empty
        own["cost_other"] -= x.cost_of_animals + x.cost_while_empty
    else:
        idle["cost_other"] += x.cost_while_empty
    every = (costs(x, p) | own).items()
    return {n: jnp.where(x.order_quantity == 0, idle.get(n, 0.0) + 0.0, v) for n, v in every}
