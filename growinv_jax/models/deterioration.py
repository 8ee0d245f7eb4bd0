"""How much smaller should lots be when meat spoils in store?"""

from typing import Any

import jax.numpy as jnp
import numpy as np

import growinv_jax as gi

farm = gi.growing_items

_SMALL = 0.02
_SERIES = np.array([(-1) ** power / (power + 2) for power in reversed(range(10))])


def _lifetimes(x: Any, p: Any) -> tuple[Any, Any]:
    """z = θS/D, for the stock S that is left after the backorders; and z where it is not small."""
    stock = x.good_weight - x.backorder_quantity
    z = p.decay_rate * jnp.where(stock > 0, stock, 0.0) / x.demand
    return z, jnp.where(z < _SMALL, 1.0, z)


def stock_on_sale(x: Any, p: Any) -> Any:
    """∫I dt, where I′ = −D − θI from S down to 0: S²/D × (z − ln(1 + z))/z²."""
    z, large = _lifetimes(x, p)
    # Near 0 the difference cancels, and its series is exact to the last digit.
    factor = jnp.where(z < _SMALL, jnp.polyval(_SERIES, z), (large - jnp.log1p(large)) / large**2)
    return factor * (x.good_weight - x.backorder_quantity) ** 2 / x.demand


def sold_share(x: Any, p: Any) -> Any:
    """What does not spoil. Where most does, that difference would cancel, so sales are counted."""
    (z, large), stock = _lifetimes(x, p), x.good_weight - x.backorder_quantity
    spoiled = p.decay_rate * jnp.where(stock > 0, x.stock_on_sale, 0.0) / x.good_weight
    sold = (x.backorder_quantity + stock * jnp.log1p(large) / large) / x.good_weight
    return jnp.where(z < _SMALL, 1 - spoiled, sold)


deterioration = farm.extend(
    name="deterioration",
    parameters={
        "decay_rate": gi.Parameter(
            default=0, at_least=0, unit="1/time", meaning="rate at which stock on sale spoils"
        )
    },
    terms={"stock_on_sale": stock_on_sale, "sold_share": sold_share},
    outputs={"spoiled_share": lambda x, p: 1 - x.sold_share},
)
