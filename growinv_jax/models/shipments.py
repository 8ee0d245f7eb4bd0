"""In how many shipments should a lot go from the farm to its buyer?"""

from math import inf, nan
from typing import Any

import jax.numpy as jnp

import growinv_jax as gi

farm = gi.growing_items


def shipping_bill(x: Any, p: Any) -> Any:
    """Each shipment lasts as long as the last one, in which the buyer holds all the stock."""
    cycle, interval = farm.cycle(x, p), x.stock_time / x.shipments
    last = x.stock_on_sale * cycle.share_of_stock(x.stock_time - interval)
    dearer = jnp.where(jnp.isnan(p.buyer_holding_cost), 0.0, p.buyer_holding_cost - p.holding_cost)
    held = dearer * last * cycle.repeats(x.shipments, -interval)
    sent = p.shipment_cost * cycle.worth_at(0.0) * cycle.repeats(x.shipments, interval)
    return (sent + held) / x.cycle_time


def classic_count(p: Any) -> Any:
    """The best number with no backorders. With them 1 can be a peak too, and is always tried."""
    saved = p.setup_cost * (p.buyer_holding_cost / p.holding_cost - 1) / p.shipment_cost
    return jnp.where((saved > 1) & (saved < inf), jnp.round(jnp.sqrt(saved)), 1.0)


shipments = farm.extend(
    name="shipments",
    profit=lambda x, p: farm.profit(x, p) - x.shipping_bill,
    decisions={"shipments": gi.Decision(start=classic_count, lower=1, integer=True)},
    parameters={
        "shipment_cost": gi.Parameter(
            default=0, at_least=0, unit="money", meaning="fixed cost of one shipment"
        ),
        "buyer_holding_cost": gi.Parameter(
            default=nan,
            optional=True,
            above=0,
            unit="money/weight/time",
            meaning="cost of keeping stock at the buyer; if unset, holding_cost",
        ),
    },
    terms={
        "shipping_bill": shipping_bill,
        # With any other demand or holding cost, the shipments would not be alike.
        **{name: farm.terms[name] for name in ("stock_sales_rate", "stock_charged_for")},
    },
    outputs={
        "shipment_weight": lambda x, p: farm.cycle(x, p).stock_at(
            x.stock_time * (1 - 1 / x.shipments)
        )
    },
)
