"""What does a cap on emissions cost, with or without trade in permits?"""

from math import inf
from typing import Any

import jax.numpy as jnp

import growinv_jax as gi

farm = gi.growing_items


def _permit_bill(emissions: Any, p: Any) -> Any:
    """What the permits above the cap cost. Those left over are sold, so it may be negative."""
    trades = p.permit_price < inf
    price, allowance = (
        jnp.where(trades, p.permit_price, 0.0),
        jnp.where(trades, p.emission_cap, 0.0),
    )
    return price * (emissions - allowance)


emission_cap = farm.extend(
    name="emission_cap",
    profit=lambda x, p: farm.profit(x, p) - x.permit_bill,
    parameters={
        "emission_cap": gi.Parameter(
            default=inf,
            at_least=0,
            infinite=True,
            unit="emission/time",
            meaning="emissions allowed without permits",
        ),
        "permit_price": gi.Parameter(
            default=inf,
            at_least=0,
            infinite=True,
            unit="money/emission",
            meaning="price at which permits are bought and sold; inf makes the cap hard",
        ),
    },
    requires={
        "permit_price is set but emission_cap is inf, so there are endless permits to sell: set "
        "emission_cap, to 0 if every permit must be bought": lambda p: (
            (p.permit_price == inf) | (p.emission_cap < inf)
        )
    },
    terms={"shut_down_profit": lambda x, p: -_permit_bill(0.0, p)},
    outputs={"permit_bill": lambda x, p: _permit_bill(x.emissions_needing_permits, p)},
    constraints={
        "emission_cap": gi.Constraint(
            lambda x, p: x.emissions,
            at_most=lambda p: jnp.where(p.permit_price < inf, inf, p.emission_cap),
        )
    },
)
