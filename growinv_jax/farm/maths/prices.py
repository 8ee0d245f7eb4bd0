"""The prices that a scenario allows."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from growinv_jax.farm.maths.economics import Farm, demand
from growinv_jax.kernels.elementary import power
from growinv_jax.modelling.values import Values

# Demand is a difference, so it is known only to about this share of demand_scale.
ROUNDING = 1e-13


def price_range(p: Values) -> tuple[Array, Array]:
    """The floor and the cap. A fixed price is both."""
    default_floor = jnp.maximum(p.purchase_cost, p.salvage_price)
    floor = jnp.where(jnp.isnan(p.min_price), default_floor, p.min_price)
    cap = jnp.where(jnp.isnan(p.max_price), jnp.inf, p.max_price)
    free = jnp.isnan(p.fixed_price)
    return jnp.where(free, floor, p.fixed_price), jnp.where(free, cap, p.fixed_price)


def price_at_demand(farm: Farm | Values, sales: Any) -> Array:
    """The least price at which demand is down to ``sales``; inf if no price gets it there."""
    excess = farm.demand_scale - sales
    responds = farm.price_sensitivity > 0
    ratio = jnp.where(excess > 0, excess, 1.0) / jnp.where(responds, farm.price_sensitivity, 1.0)
    price = jnp.where(responds, power(ratio, 1 / farm.demand_power), jnp.inf)
    return jnp.where(excess > 0, price, 0.0)


def least_demand(farm: Farm, cap: Array) -> Array:
    """The demand at the highest price allowed; exactly 0 once demand has ended."""
    capped = cap < jnp.inf
    left = demand(farm, jnp.where(capped, cap, 0.0))
    left = jnp.where(capped & (left > ROUNDING * farm.demand_scale), left, 0.0)
    return jnp.where(farm.price_sensitivity > 0, left, farm.demand_scale)
