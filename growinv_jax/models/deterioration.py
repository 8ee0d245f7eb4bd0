"""How much smaller should lots be when meat spoils in store?"""

from typing import Any

import jax.numpy as jnp

import growinv_jax as gi

farm = gi.growing_items


def spoiled_share(x: Any, p: Any) -> Any:
    """Of the good weight. Nothing spoils if all of it goes to backorders."""
    in_stock = jnp.where(x.backorder_quantity < x.good_weight, x.stock_on_sale, 0.0)
    return x.stock_decay_rate * in_stock / x.good_weight


deterioration = farm.extend(
    name="deterioration",
    parameters={
        "decay_rate": gi.Parameter(
            default=0, at_least=0, unit="1/time", meaning="rate at which stock on sale spoils"
        )
    },
    terms={
        "stock_decay_rate": lambda x, p: p.decay_rate,
        "sold_share": farm.terms["sold_share"],  # which no other part may then replace
    },
    outputs={"spoiled_share": spoiled_share},
)
