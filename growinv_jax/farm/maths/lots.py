"""The best lot at a given price, which leaves the price as the only thing to search for."""

import jax.numpy as jnp
from jax import Array

from growinv_jax.farm.maths import economics
from growinv_jax.farm.maths.allowed import ROUNDING, Limits, most_waiting_share, sales_ceilings
from growinv_jax.farm.maths.economics import Farm, Plan
from growinv_jax.kernels.elementary import inverse_sqrt


def best_waiting_share(farm: Farm, sales: Array, limits: Limits | None) -> Array:
    """The share of a lot that goes to backorders, B/(Qm), from equation (31)."""
    unhindered = 1 - farm.backorders_wait * sales * farm.inspection_pace
    share = jnp.where(unhindered > 0, unhindered, 0.0) * (1 - farm.stocked_share)
    if limits is None:
        return share
    most = most_waiting_share(farm, sales)
    return jnp.where(limits.keep_pace & (most < share), most, share)


def costs_of_unit_lot(farm: Farm, sales: Array, share: Array) -> tuple[Array, Array]:
    """What setups and carrying cost with lots of weight 1. Lots of q cost a/q + bq, so 2√(ab)."""
    work = economics.activity_at(farm, sales, 1.0, share)
    return farm.setup * work.orders, economics.carrying_cost(farm, work)


def costs_of_free_lot(farm: Farm, sales: Array) -> tuple[Array, Array]:
    """The same at the best share, with no limits, as a sum of positive terms."""
    load = farm.backorders_wait * farm.inspection_pace * sales
    hindered = jnp.where(load < 1, load * (2 - load), 1.0)
    half = farm.holding / 2
    carrying = (
        half * (farm.stocked_share + farm.spread)
        + half * (1 - farm.stocked_share) * hindered
        + farm.holding * farm.waste * (1 + farm.waste) * farm.inspection_pace * sales
    )
    return farm.setup * sales, carrying


def falling_and_rising(farm: Farm, sales: Array, limits: Limits | None) -> tuple[Array, Array]:
    """That a and b, for the best share of backorders or for those that are given."""
    if limits is None:
        return costs_of_free_lot(farm, sales)
    if limits.waiting is None:
        return costs_of_unit_lot(farm, sales, best_waiting_share(farm, sales, limits))
    setups, carrying = costs_of_unit_lot(farm, sales, jnp.zeros(()))
    return setups + (farm.holding + farm.shortage) * limits.waiting**2 / 2, carrying


def best_plan(farm: Farm, price: Array, limits: Limits | None = None) -> Plan:
    """The best plan at this price.

    The cost is convex in the order and in the waiting share, and the best share does not depend
    on the order, so clipping each to its limits is exact. Clipping is done with ``where``: at a
    tie, ``maximum`` would give half of each side's derivative.
    """
    sales = economics.demand(farm, price)
    animals, waiting = 1 / farm.good_weight, None if limits is None else limits.waiting
    setups, carrying = falling_and_rising(farm, sales, limits)
    order = setups * inverse_sqrt(setups * carrying) * animals  # equation (30)
    if limits is not None:
        floors = [limits.shortest_cycle * sales * animals, limits.fewest]
        if waiting is not None:
            floors.append(jnp.where(limits.keep_pace, paced_order(farm, sales, waiting), 0.0))
        for least in floors:
            order = jnp.where(order < least, least, order)
        order = jnp.where(order > limits.most, limits.most, order)
        order = order if limits.order is None else limits.order
    if waiting is None:
        waiting = best_waiting_share(farm, sales, limits) * order * farm.good_weight
    return Plan(order, waiting, price)


def paced_order(farm: Farm, sales: Array, waiting: Array) -> Array:
    """The least order that inspection lets these backorders wait for."""
    share = most_waiting_share(farm, sales)
    return waiting / (jnp.where(share > 0, share, 1e-50) * farm.good_weight)


def without_trace_backorders(farm: Farm, limits: Limits, plan: Plan) -> Plan:
    """At inspection's ceiling nothing may wait; rounding leaves a trace of a backorder there."""
    if limits.waiting is not None:
        return plan
    sales, ceiling = economics.demand(farm, plan.price), sales_ceilings(farm, limits)[1]
    # Only flawless stock that skips inspection can still be promised ahead.
    none = (farm.waste + farm.backorders_wait > 0) & (
        sales >= ceiling - ROUNDING * farm.demand_scale
    )
    return plan._replace(backorder_quantity=jnp.where(none, 0.0, plan.backorder_quantity))
