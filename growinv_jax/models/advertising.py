"""How much should be spent on advertising?"""

from typing import Any

import jax.numpy as jnp

import growinv_jax as gi

farm = gi.growing_items
_usual_price: Any = farm.decisions["price"].start


def first_budget(p: Any) -> Any:
    """Where the last unit spent brings as much back, if half of the revenue were margin."""
    price = _usual_price(p)
    margin = price * (p.demand_scale - p.price_sensitivity * price**p.demand_power) / 2
    ratio = jnp.maximum(p.advertising_power * margin / p.advertising_scale, 1.0)
    return p.advertising_scale * (ratio ** (1 / (1 - p.advertising_power)) - 1)


advertising = farm.extend(
    name="advertising",
    profit=lambda x, p: farm.profit(x, p) - x.advertising,
    decisions={"advertising": gi.Decision(start=first_budget, lower=0, unit="money/time")},
    parameters={
        "advertising_scale": gi.Parameter(
            default=1,
            above=0,
            unit="money/time",
            meaning="spending at which advertising begins to tell",
        ),
        "advertising_power": gi.Parameter(
            default=0, at_least=0, below=1, meaning="elasticity of demand in large spending"
        ),
    },
    terms={
        "demand_curve_factor": lambda x, p: (
            (1 + x.advertising / p.advertising_scale) ** p.advertising_power
        )
    },
)
