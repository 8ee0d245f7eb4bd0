"""Does a shortage still pay when some customers will not wait?"""

from math import inf
from typing import Any

import jax.numpy as jnp

import growinv_jax as gi

farm = gi.growing_items
_usual_backlog: Any = farm.decisions["backorder_quantity"].start

# If nobody waits, sales can still be lost between lots. A trace of backlog measures them.
_TRACE = 1e-9


def lost_weight(x: Any, p: Any) -> Any:
    """For each unit that waits, (1 − β)/β are lost."""
    waiting_share = jnp.where(p.waiting_share > 0, p.waiting_share, _TRACE)
    return x.backorder_quantity * (1 - waiting_share) / waiting_share


def lost_share(x: Any, p: Any) -> Any:
    """Of the demand."""
    return lost_weight(x, p) / (x.cycle_demand_met + lost_weight(x, p))


def served_share(x: Any, p: Any) -> Any:
    """The rest, in a form that cancels neither where nearly all is lost, nor where none is."""
    return 1 / (1 + lost_weight(x, p) / x.cycle_demand_met)


def lost_sales_bill(x: Any, p: Any) -> Any:
    """Sales are lost evenly through the shortage."""
    return p.lost_sale_cost * x.lost_sales * farm.cycle(x, p).mean_of_ramp(-x.shortage_time, 0.0)


partial_backorders = farm.extend(
    name="partial_backorders",
    profit=lambda x, p: farm.profit(x, p) - x.lost_sales_bill,
    decisions={
        "backorder_quantity": gi.Decision(
            start=_usual_backlog,
            upper=lambda p: jnp.where(p.waiting_share > 0, inf, _usual_backlog(p) / 100),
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
    terms={
        "lost_share": lost_share,
        "served_share": served_share,
        "lost_sales_bill": lost_sales_bill,
    },
    outputs={"lost_sales": lambda x, p: x.demand * x.lost_share},
    # Where sales lose money, it would pay to turn away more than a lot can ever make up for.
    constraints={
        "all_waits": gi.Constraint(lambda x, p: x.backorder_quantity / x.good_weight, at_most=1)
    },
)
