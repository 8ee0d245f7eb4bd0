"""The best lot at a given price, which leaves the price as the only thing to search for."""

import jax.numpy as jnp
from jax import Array

from growinv_jax.farm import economics
from growinv_jax.farm.economics import Farm, Plan
from growinv_jax.farm.limits import Limits, most_waiting_share
from growinv_jax.kernels.elementary import inverse_sqrt


def _best_waiting_share(farm: Farm, sales: Array) -> Array:
    """The share of a lot that goes to backorders, B/(Qm), from equation (31)."""
    unhindered = 1 - farm.backorders_wait * sales * farm.inspection_pace
    return jnp.where(unhindered > 0, unhindered, 0.0) * (1 - farm.stocked_share)


def _best_order(farm: Farm, price: Array, share: Array) -> Array:
    """Equation (30): the order at which setups cost as much as stock and backlog."""
    one = economics.activity(farm, Plan(jnp.ones(()), share * farm.good_weight, price))
    setups = farm.setup * one.orders
    return setups * inverse_sqrt(setups * (farm.holding * one.stock + farm.shortage * one.backlog))


def best_plan(farm: Farm, price: Array, limits: Limits | None = None) -> Plan:
    """The best plan at this price.

    The cost is convex in the order and in the waiting share, and the best share does not depend
    on the order, so clipping each to its limits is exact. Clipping is done with ``where``: at a
    tie, ``maximum`` would give half of each side's derivative.
    """
    sales = economics.demand(farm, price)
    share = _best_waiting_share(farm, sales)
    if limits is not None:
        most = most_waiting_share(farm, sales)
        share = jnp.where(limits.keep_pace & (most < share), most, share)
    order = _best_order(farm, price, share)
    if limits is not None:
        for least in (limits.shortest_cycle * sales / farm.good_weight, limits.fewest):
            order = jnp.where(order < least, least, order)
        order = jnp.where(order > limits.most, limits.most, order)
    return Plan(order, share * order * farm.good_weight, price)
