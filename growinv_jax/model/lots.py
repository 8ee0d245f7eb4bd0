"""The best lot at a given price, which leaves the price as the only thing to search for."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from growinv_jax.model import economics
from growinv_jax.model.definition import Values
from growinv_jax.model.economics import Farm, Plan
from growinv_jax.model.elementary import inverse_sqrt, log
from growinv_jax.model.ranges import ROUNDING, least_demand, price_at_demand, price_range


class Room(NamedTuple):
    """What a scenario's limits allow. A limit that is off has its neutral value."""

    fewest: Array  # animals
    most: Array
    shortest_cycle: Array
    keep_pace: Array  # whether t₄ ≥ 0 is required


def is_on(switch: Any) -> Any:
    """Whether an optional switch is set and true."""
    return switch == 1


def room_of(p: Values) -> Room:
    """The limits, with whole items relaxed to the range of the whole numbers allowed."""
    whole = is_on(p.whole_items)
    most = jnp.where(jnp.isnan(p.max_order_quantity), jnp.inf, p.max_order_quantity)
    growing = jnp.where(is_on(p.respect_growth_time), economics.growth(p)[0], 0.0)
    return Room(
        fewest=jnp.where(whole, 1.0, 0.0),
        most=jnp.where(whole, jnp.floor(most), most),
        shortest_cycle=jnp.where(p.min_cycle_time >= growing, p.min_cycle_time, growing),
        keep_pace=is_on(p.respect_inspection_rate),
    )


def sales_ceilings(farm: Farm, room: Room) -> tuple[Array, Array]:
    """The most demand that housing and cycle time allow, and that inspection allows."""
    # Each ceiling is masked before it is divided, so that its derivative is 0, not 0 × inf.
    housed = (room.shortest_cycle > 0) & (room.most < jnp.inf)
    lot = jnp.where(housed, room.most, 1.0) * farm.good_weight
    paced = room.keep_pace & (farm.inspection_pace > 0)
    pace = jnp.where(paced, farm.inspection_pace, 1.0) * (1 + farm.waste)
    return (
        jnp.where(housed, lot / jnp.where(housed, room.shortest_cycle, 1.0), jnp.inf),
        jnp.where(paced, 1 / pace, jnp.inf),
    )


def limited_price_range(p: Values, farm: Farm, room: Room | None) -> tuple[Array, Array]:
    """The floor and the cap. Limits act as a floor: they bound the demand that can be served."""
    floor, cap = price_range(p)
    if room is None:
        return floor, cap
    ceiling = jnp.minimum(*sales_ceilings(farm, room))
    needed = price_at_demand(farm, ceiling)
    # Raised by its own rounding error, so that demand at this price is within the ceiling.
    size = jnp.abs(log(jnp.clip(needed, 1e-300, 1e300)))
    needed *= lax.stop_gradient(1 + 5e-16 * (1 + size + 1 / farm.demand_power))
    needed = jnp.where((needed > cap) & can_serve(farm, cap, ceiling), cap, needed)
    return jnp.where(needed > floor, needed, floor), cap


def can_serve(farm: Farm, cap: Array, ceiling: Array) -> Array:
    """Whether some price up to the cap brings demand within a ceiling."""
    return least_demand(farm, cap) <= ceiling * (1 + ROUNDING)


def _best_waiting_share(farm: Farm, sales: Array) -> Array:
    """The share of a lot that goes to backorders, B/(Qm), from equation (31)."""
    unhindered = 1 - farm.backorders_wait * sales * farm.inspection_pace
    return jnp.where(unhindered > 0, unhindered, 0.0) * (1 - farm.stocked_share)


def most_waiting_share(farm: Farm, sales: Array) -> Array:
    """The share at which t₄ = 0, from equation (6)."""
    load = sales * farm.inspection_pace
    share = 1 - farm.waste * load / jnp.where(load < 1, 1 - load, 1.0)
    return jnp.where(share > 0, share, 0.0)


def _best_order(farm: Farm, price: Array, share: Array) -> Array:
    """Equation (30): the order at which setups cost as much as stock and backlog."""
    one = economics.activity(farm, Plan(jnp.ones(()), share * farm.good_weight, price))
    setups = farm.setup * one.orders
    return setups * inverse_sqrt(setups * (farm.holding * one.stock + farm.shortage * one.backlog))


def best_plan(farm: Farm, price: Array, room: Room | None = None) -> Plan:
    """The best plan at this price.

    The cost is convex in the order and in the waiting share, and the best share does not depend
    on the order, so clipping each to its limits is exact. Clipping is done with ``where``: at a
    tie, ``maximum`` would give half of each side's derivative.
    """
    sales = economics.demand(farm, price)
    share = _best_waiting_share(farm, sales)
    if room is not None:
        most = most_waiting_share(farm, sales)
        share = jnp.where(room.keep_pace & (most < share), most, share)
    order = _best_order(farm, price, share)
    if room is not None:
        for least in (room.shortest_cycle * sales / farm.good_weight, room.fewest):
            order = jnp.where(order < least, least, order)
        order = jnp.where(order > room.most, room.most, order)
    return Plan(order, share * order * farm.good_weight, price)
