"""How much smaller should lots be when meat spoils in store?"""

from typing import Any

import jax.numpy as jnp
import numpy as np

import growinv_jax as gi

farm = gi.growing_items

_SERIES = np.array([(-1) ** power / (power + 2) for power in reversed(range(10))])


def stock_on_sale(x: Any, p: Any) -> Any:
    """∫I dt, where I′ = −D − θI from S down to 0: S²/D × (z − ln(1 + z))/z², with z = θS/D."""
    stock = x.good_weight - x.backorder_quantity
    z = p.decay_rate * jnp.where(stock > 0, stock, 0.0) / x.demand
    # Near 0 the difference cancels, and its series is exact to the last digit.
    small = z < 0.02
    safe = jnp.where(small, 1.0, z)
    factor = jnp.where(small, jnp.polyval(_SERIES, z), (safe - jnp.log1p(safe)) / safe**2)
    return factor * stock**2 / x.demand


def spoiled_share(x: Any, p: Any) -> Any:
    """Of the good weight. Nothing spoils if all of it goes to backorders."""
    in_stock = jnp.where(x.backorder_quantity < x.good_weight, x.stock_on_sale, 0.0)
    return p.decay_rate * in_stock / x.good_weight


deterioration = farm.extend(
    name="deterioration",
    parameters={
        "decay_rate": gi.Parameter(
            default=0, at_least=0, unit="1/time", meaning="rate at which stock on sale spoils"
        )
    },
    terms={"stock_on_sale": stock_on_sale, "sold_share": lambda x, p: 1 - x.spoiled_share},
    outputs={"spoiled_share": spoiled_share},
)
