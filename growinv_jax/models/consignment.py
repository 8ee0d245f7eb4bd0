"""What do farm and buyer each earn when the farm owns the stock at the buyer's?"""

from math import inf
from typing import Any

import jax.numpy as jnp

import growinv_jax as gi

farm = gi.growing_items


def _deliveries(x: Any, p: Any) -> tuple[Any, Any]:
    """A shipment's weight, and the time that it takes to make one."""
    weight = (x.good_weight - x.backorder_quantity) / x.shipments
    return weight, weight * (1 / p.production_rate)


def _stocks(x: Any, p: Any) -> tuple[Any, Any]:
    """Weight × time: in the shipment that is being made, and not yet at the buyer's."""
    cycle, (weight, interval) = farm.cycle(x, p), _deliveries(x, p)
    later = x.good_weight - x.backorder_quantity - weight
    filling = cycle.ramp(-interval, 0.0, 0.0, weight)
    at_the_farm = filling * cycle.repeats(x.shipments, interval)
    unmade = cycle.ramp(0.0, later * (1 / p.production_rate), later, 0.0)
    return at_the_farm, unmade + at_the_farm - filling


def stock_not_held(x: Any, p: Any) -> Any:
    """Weight × time: what is still to be made ready, less the shipment that is being made."""
    stock = x.good_weight - x.backorder_quantity
    return stock**2 * (1 - 2 / x.shipments) / 2 * (1 / p.production_rate)


def buyers_bill(x: Any, p: Any) -> Any:
    """The buyer pays for each shipment, and for the space."""
    cycle, interval = farm.cycle(x, p), _deliveries(x, p)[1]
    sent = p.shipment_cost * cycle.worth_at(0.0) * cycle.repeats(x.shipments, interval)
    stored = x.stock_charged_for - _stocks(x, p)[1]
    return (sent + p.buyer_storage_cost * stored) / x.cycle_time


def holding_saved(x: Any, p: Any) -> Any:
    """The farm pays ``holding_cost`` wherever its stock is, but not on what is still to be made."""
    at_the_farm, undelivered = _stocks(x, p)
    return p.holding_cost * (undelivered - at_the_farm) / x.cycle_time


def waiting_bill(x: Any, p: Any) -> Any:
    """On the weight that is not yet being made ready. The first shipment has no wait."""
    cycle, (weight, interval) = farm.cycle(x, p), _deliveries(x, p)
    at_the_farm, undelivered = _stocks(x, p)
    waiting = undelivered - at_the_farm + cycle.ramp(-interval, 0.0, 0.0, weight)
    return p.waiting_cost * waiting / x.cycle_time


def _profit(x: Any, p: Any) -> Any:
    """The farm counts the tax that is saved at slaughter. Here it counts at its own time."""
    at_the_farm, undelivered = _stocks(x, p)
    later = undelivered - at_the_farm - x.stock_not_held * farm.cycle(x, p).worth_at(0.0)
    is_discounted = not isinstance(x.payment_discount_rate, int | float) or x.payment_discount_rate
    tax = p.carbon_tax * p.holding_emissions * later / x.cycle_time if is_discounted else 0.0
    return farm.profit(x, p) + x.holding_saved + tax - x.buyers_bill - x.waiting_bill


def waits_for_free(x: Any, p: Any) -> Any:
    """Whether a lot takes longer to make ready than it took to grow, at no cost."""
    wait = _deliveries(x, p)[1] * (x.shipments - 1)
    return (p.waiting_cost == 0) & (wait > x.growth_time) & (x.growth_time > 0)


def buyer_profit(x: Any, p: Any) -> Any:
    """Its commission on the takings, less its bill."""
    cycle = farm.cycle(x, p)
    sold = x.backorder_quantity * cycle.worth_at(0.0) + x.demand * cycle.ramp(0.0, x.stock_time)
    return p.commission * x.price * sold / x.cycle_time - x.buyers_bill


def classic_count(p: Any) -> Any:
    """Braglia and Zavanella's best number, at half of the greatest demand."""
    load, dearer = p.demand_scale / 2 / p.production_rate, p.holding_cost + p.buyer_storage_cost
    saved = (
        p.setup_cost * load * (p.holding_cost + dearer) / (p.shipment_cost * dearer * (1 - load))
    )
    return jnp.where((saved > 1) & (saved < inf), jnp.round(jnp.sqrt(saved)), 1.0)


consignment = farm.extend(
    name="consignment",
    profit=_profit,
    decisions={"shipments": gi.Decision(start=classic_count, lower=1, integer=True)},
    parameters={
        "production_rate": gi.Parameter(
            default=inf,
            above=0,
            infinite=True,
            unit="weight/time",
            meaning="speed at which a lot is made ready to ship",
        ),
        "shipment_cost": gi.Parameter(
            default=0, at_least=0, unit="money", meaning="fixed cost of one shipment"
        ),
        "buyer_storage_cost": gi.Parameter(
            default=0,
            at_least=0,
            unit="money/weight/time",
            meaning="buyer's cost of space, beside the farm's holding_cost",
        ),
        "waiting_cost": gi.Parameter(
            default=0,
            at_least=0,
            unit="money/weight/time",
            meaning="cost of keeping the part of a lot that is not yet being made ready",
        ),
        "commission": gi.Parameter(
            default=0, at_least=0, at_most=1, meaning="share of the takings that the buyer keeps"
        ),
    },
    terms={
        "buyers_bill": buyers_bill,
        "holding_saved": holding_saved,
        "stock_not_held": stock_not_held,
        "waiting_bill": waiting_bill,
        # The stock must fall by the demand alone, and cost the same at any age.
        **{
            name: farm.terms[name]
            for name in ("stock_decay_rate", "stock_sales_rate", "stock_charged_for")
        },
    },
    outputs={"farm_profit": lambda x, p: x.profit - x.buyer_profit, "buyer_profit": buyer_profit},
    constraints={
        "production": gi.Constraint(lambda x, p: x.demand, at_most=lambda p: p.production_rate)
    },
    cautions={
        "A best plan's lot waits longer to be made ready than it took to grow, and that wait costs "
        "nothing. Set waiting_cost to the cost of keeping it meanwhile.": waits_for_free
    },
)
