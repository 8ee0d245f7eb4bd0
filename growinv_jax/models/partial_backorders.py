"""Does a shortage still pay when some customers will not wait?"""

from math import inf
from typing import Any

import jax.numpy as jnp

import growinv_jax as gi

farm = gi.growing_items


def lost_share(x: Any, p: Any) -> Any:
    """For each unit that waits, (1 − β)/β are lost."""
    waiting_share = jnp.where(p.waiting_share > 0, p.waiting_share, 1.0)
    lost = x.backorder_quantity * (1 - waiting_share) / waiting_share
    return lost / (x.good_weight + lost)


partial_backorders = farm.extend(
    name="partial_backorders",
    profit=lambda x, p: farm.profit(x, p) - p.lost_sale_cost * x.lost_sales,
    decisions={
        "backorder_quantity": gi.Decision(
            start=farm.decisions["backorder_quantity"].start,
            upper=lambda p: jnp.where(p.waiting_share > 0, inf, 0.0),
            unit="weight",
        )
    },
    parameters={
        "waiting_share": gi.Parameter(
            default=1, at_least=0, at_most=1, meaning="share of demand that waits out a shortage"
        ),
        "lost_sale_cost": gi.Parameter(
            default=0,
            at_least=0,
            unit="money/weight",
            meaning="cost of a lost sale, beyond its margin",
        ),
    },
    terms={"lost_share": lost_share, "served_share": lambda x, p: 1 - x.lost_share},
    outputs={"lost_sales": lambda x, p: x.demand * x.lost_share},
    # Where sales lose money, it would pay to turn away more than a lot can ever make up for.
    constraints={
        "all_waits": gi.Constraint(lambda x, p: x.backorder_quantity / x.good_weight, at_most=1)
    },
)
