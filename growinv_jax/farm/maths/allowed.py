"""What a scenario allows: its prices, its orders, its demand and its backorders."""

from functools import reduce
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from growinv_jax.farm.maths import economics
from growinv_jax.farm.maths.economics import Farm, demand
from growinv_jax.farm.maths.limits import GIVEN, ON_THE_CYCLE, is_on
from growinv_jax.kernels.elementary import log, power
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


class Limits(NamedTuple):
    """What a scenario's limits allow. A limit that is off has its neutral value."""

    fewest: Array  # animals
    most: Array
    shortest_cycle: Array
    keep_pace: Array  # whether t₄ ≥ 0 is required
    order: Array | None = None  # if it is given; it is then the fewest and the most
    waiting: Array | None = None  # the backorders, if they are given


def housing(p: Values, whole: Array) -> Array:
    """The largest order that can be housed; NaN if no housing is given."""
    return jnp.where(whole, jnp.floor(p.max_order_quantity), p.max_order_quantity)


def limits_of(p: Values) -> Limits:
    """The limits, with whole items relaxed to the range of the whole numbers allowed."""
    whole = is_on(p.whole_items)
    most = jnp.where(jnp.isnan(p.max_order_quantity), jnp.inf, p.max_order_quantity)
    growth_time = economics.growth(p)[0]
    cycles = [limit.shortest(p, growth_time) for limit in ON_THE_CYCLE]
    fewest, most = jnp.where(whole, 1.0, 0.0), jnp.where(whole, jnp.floor(most), most)
    order, waiting = (vars(p).get(name) for name in GIVEN.values())
    if waiting is not None:  # a lot must weigh at least what waits for it
        needed = waiting / p.target_weight
        fewest = jnp.where(whole, jnp.maximum(jnp.ceil(needed), 1.0), needed)
    return Limits(
        fewest=fewest if order is None else order,
        most=most if order is None else order,
        order=order,
        waiting=waiting,
        shortest_cycle=reduce(lambda a, b: jnp.where(b > a, b, a), cycles),
        keep_pace=is_on(p.respect_inspection_rate),
    )


def sales_ceilings(farm: Farm, limits: Limits) -> tuple[Array, Array]:
    """The most demand that housing and cycle time allow, and that inspection allows."""
    # Each ceiling is masked before it is divided, so that its derivative is 0, not 0 × inf.
    housed = (limits.shortest_cycle > 0) & (limits.most < jnp.inf)
    lot = jnp.where(housed, limits.most, 1.0) * farm.good_weight
    paced = limits.keep_pace & (farm.inspection_pace > 0)
    waste = farm.waste
    if limits.waiting is not None:  # the largest lot must leave time to inspect it
        bounded = limits.most < jnp.inf
        share = limits.waiting / (jnp.where(bounded, limits.most, 1.0) * farm.good_weight)
        waste /= jnp.where(bounded, jnp.maximum(1 - share, 1e-100), 1.0)
    pace = jnp.where(paced, farm.inspection_pace, 1.0) * (1 + waste)
    return (
        jnp.where(housed, lot / jnp.where(housed, limits.shortest_cycle, 1.0), jnp.inf),
        jnp.where(paced, 1 / pace, jnp.inf),
    )


def limited_price_range(p: Values, farm: Farm, limits: Limits | None) -> tuple[Array, Array]:
    """The floor and the cap. Limits act as a floor: they bound the demand that can be served."""
    floor, cap = price_range(p)
    if limits is None:
        return floor, cap
    ceiling = jnp.minimum(*sales_ceilings(farm, limits))
    needed = price_at_demand(farm, ceiling)
    # Raised by its own rounding error, so that demand at this price is within the ceiling.
    size = jnp.abs(log(jnp.clip(needed, 1e-300, 1e300)))
    needed *= lax.stop_gradient(1 + 5e-16 * (1 + size + 1 / farm.demand_power))
    needed = jnp.where((needed > cap) & can_serve(farm, cap, ceiling), cap, needed)
    return jnp.where(needed > floor, needed, floor), cap


def can_serve(farm: Farm, cap: Array, ceiling: Array) -> Array:
    """Whether some price up to the cap brings demand within a ceiling."""
    return least_demand(farm, cap) <= ceiling * (1 + ROUNDING)


def most_waiting_share(farm: Farm, sales: Array) -> Array:
    """The share at which t₄ = 0, from equation (6)."""
    load = sales * farm.inspection_pace
    share = 1 - farm.waste * load / jnp.where(load < 1, 1 - load, 1.0)
    return jnp.where(share > 0, share, 0.0)
