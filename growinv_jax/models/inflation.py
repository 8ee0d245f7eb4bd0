"""What do interest and inflation change, when each payment counts at its own time?"""

from typing import Any

import jax.numpy as jnp

import growinv_jax as gi

from .partial_backorders import partial_backorders


def span(x: Any, p: Any) -> Any:
    """It can pay to put a loss off without end or, if prices outrun interest, to buy for ever."""
    rate = x.payment_discount_rate
    return jnp.where(rate > 0, rate * x.shortage_time, -rate * x.cycle_time)


inflation = gi.growing_items.extend(
    name="inflation",
    parameters={
        "interest_rate": gi.Parameter(
            default=0, unit="1/time", meaning="rate at which later payments are discounted"
        ),
        "inflation_rate": gi.Parameter(
            default=0, unit="1/time", meaning="rate at which all prices and costs rise"
        ),
    },
    terms={
        "payment_discount_rate": lambda x, p: p.interest_rate - p.inflation_rate,
        "invoice_erosion_rate": lambda x, p: p.inflation_rate,
    },
    constraints={
        "horizon": gi.Constraint(span, at_most=1),
        "all_waits": partial_backorders.constraints["all_waits"],
    },
    cautions={
        "A best plan puts its sales off, or buys ahead, for as long as the model allows. See "
        "horizon_binds, and check interest_rate and inflation_rate against the costs of waiting "
        "and of holding.": lambda x, p: span(x, p) > 0.999
    },
)
