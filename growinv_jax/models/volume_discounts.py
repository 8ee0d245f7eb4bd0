"""Is a discount on newborns worth the larger order?"""

from math import inf
from typing import Any

import jax.numpy as jnp

import growinv_jax as gi

farm = gi.growing_items
TIERS = 3


def _tier(number: int) -> gi.Case:
    """Tier 0 is the list price."""

    def discount_earned(x: Any, p: Any) -> Any:
        shares = [0.0, *p.discount]
        steps = (shares[i + 1] - shares[i] for i in range(number))
        # An incremental discount does not reach back to the animals below each break.
        missed = sum(step * p.discount_from[i] for i, step in enumerate(steps))
        return shares[number] - p.incremental * missed / x.order_quantity

    within = gi.Constraint(
        lambda x, p: x.order_quantity,
        at_least=lambda p: p.discount_from[number - 1] if number else -inf,
        at_most=lambda p: p.discount_from[number] if number < TIERS else inf,
    )
    return gi.Case(terms={"discount_earned": discount_earned}, constraints={"tier": within})


def _never_falls(values: Any, p: Any) -> Any:
    return ((values[1:] >= values[:-1]) | jnp.isinf(p.discount_from[1:])).all()


volume_discounts = farm.extend(
    name="volume_discounts",
    parameters={
        "discount_from": gi.Parameter(
            size=TIERS,
            default=inf,
            at_least=0,
            infinite=True,
            unit="animals",
            meaning="order from which the tier's discount applies",
        ),
        "discount": gi.Parameter(
            size=TIERS, default=0, at_least=0, at_most=1, meaning="share off purchase_cost"
        ),
        "incremental": gi.Parameter(
            default=0,
            boolean=True,
            meaning="whether a discount is only on the animals above its break",
        ),
        "capital_share": gi.Parameter(
            default=0,
            at_least=0,
            at_most=1,
            meaning="share of holding_cost that is interest on the purchase, and falls with it",
        ),
    },
    requires={
        "the breaks are out of order: discount_from_1 to discount_from_3 must rise": lambda p: (
            _never_falls(p.discount_from, p)
        ),
        "a larger order has a smaller discount: discount_1 to discount_3 must rise": lambda p: (
            _never_falls(p.discount, p)
        ),
    },
    terms={
        "discount_earned": lambda x, p: 0.0,
        "purchase_cost": lambda x, p: p.purchase_cost * (1 - x.discount_earned),
        "holding_cost": lambda x, p: p.holding_cost * (1 - p.capital_share * x.discount_earned),
    },
    outputs={"discount_earned": lambda x, p: x.discount_earned},
    cases={f"tier {n}" if n else "list price": _tier(n) for n in range(TIERS + 1)},
)
