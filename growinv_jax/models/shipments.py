"""In how many shipments should a lot go from the farm to its buyer?"""

from math import inf, nan
from typing import Any

import jax.numpy as jnp

import growinv_jax as gi

farm = gi.growing_items


def profit(x: Any, p: Any) -> Any:
    """The two firms' joint profit. With n equal shipments, the buyer holds 1/n of the stock."""
    dearer = jnp.where(jnp.isnan(p.buyer_holding_cost), 0.0, p.buyer_holding_cost - p.holding_cost)
    per_cycle = p.shipment_cost * x.shipments + dearer * x.stock_on_sale / x.shipments
    return farm.profit(x, p) - per_cycle / x.cycle_time


def classic_count(p: Any) -> Any:
    """The best number with no backorders. With them 1 can be a peak too, and is always tried."""
    saved = p.setup_cost * (p.buyer_holding_cost / p.holding_cost - 1) / p.shipment_cost
    return jnp.where((saved > 1) & (saved < inf), jnp.round(jnp.sqrt(saved)), 1.0)


shipments = farm.extend(
    name="shipments",
    profit=profit,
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
    outputs={"shipment_weight": lambda x, p: (x.good_weight - x.backorder_quantity) / x.shipments},
)
