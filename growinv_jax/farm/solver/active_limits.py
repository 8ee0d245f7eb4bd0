"""Which bounds hold a plan, and the optimality conditions of the paper's Appendix C."""

from functools import reduce
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from growinv_jax.farm.inputs.checks import plan_in
from growinv_jax.farm.maths import economics
from growinv_jax.farm.maths.allowed import (
    Limits,
    housing,
    limited_price_range,
    limits_of,
    most_waiting_share,
    sales_ceilings,
)
from growinv_jax.farm.maths.economics import Farm, Plan
from growinv_jax.farm.maths.limits import HOUSING, ON_THE_CYCLE, PACE, SLACK, WHOLE, as_bits, is_on
from growinv_jax.farm.maths.lots import paced_order
from growinv_jax.modelling.values import Values
from growinv_jax.solver.expansion import Expansion, Matrix, Vector, expand


def is_near(value: Array, bound: Array, tolerance: float = SLACK) -> Array:
    """Whether a positive value meets a bound, to a relative tolerance."""
    return jnp.abs(value - bound) <= tolerance * value


def limits_near(p: Values, order: Array) -> Limits:
    """The limits near a plan. A whole order cannot move a little, so it is fixed."""
    limits, whole = limits_of(p), is_on(p.whole_items)
    return limits._replace(
        fewest=jnp.where(whole, order, limits.fewest), most=jnp.where(whole, order, limits.most)
    )


class _Touching(NamedTuple):
    """Which constraints a plan meets with equality."""

    floor: Array
    cap: Array
    most: Array  # the greatest order
    cycle: Array  # the shortest cycle
    pace: Array  # the most backorders that inspection allows
    capacity: Array  # the most demand that inspection allows


def _touching(p: Values, farm: Farm, limits: Limits, plan: Plan) -> _Touching:
    floor, cap = limited_price_range(p, farm, limits)
    sales, lot = economics.demand(farm, plan.price), plan.order_quantity * farm.good_weight
    at_floor = is_near(plan.price, floor, 1e-12)
    # Where a limit sets the floor it binds, however much rounding the demand there carries.
    housed, inspected = (at_floor & is_near(sales, c, 1e-6) for c in sales_ceilings(farm, limits))
    waiting = plan.backorder_quantity >= (most_waiting_share(farm, sales) - SLACK) * lot
    # At inspection's ceiling the share is 0, but with few defects its rounding error is large.
    waiting |= inspected & (farm.waste > 0) & (plan.backorder_quantity == 0)
    return _Touching(
        floor=at_floor,
        cap=is_near(plan.price, cap, 1e-12),
        most=housed | is_near(plan.order_quantity, limits.most),
        cycle=housed | is_near(lot, limits.shortest_cycle * sales),
        pace=limits.keep_pace & waiting,
        capacity=inspected,
    )


def binding_limits(p: Values, plan: Plan) -> Array:
    """One bit for each limit that the plan meets with equality."""
    limits, whole = limits_of(p), is_on(p.whole_items)
    on = _touching(p, economics.farm_of(p), limits_near(p, plan.order_quantity), plan)
    is_full, growth_time = on.most & ~whole & (limits.order is None), economics.growth(p)[0]
    binds = {
        HOUSING.name: is_near(plan.order_quantity, housing(p, whole)) | is_full,
        WHOLE.name: whole,
        PACE.name: on.pace | on.capacity,
    }
    for each in ON_THE_CYCLE:
        binds[each.name] = on.cycle & is_near(limits.shortest_cycle, each.shortest(p, growth_time))
    return as_bits(binds)


def certificate(p: Values) -> dict[str, Array]:
    """The conditions on the full profit in (y, B, s), for the plan in ``p``.

    The variables are offsets from the plan. One that sits on a limit is carried along that limit
    as the others move, so the Hessian is the reduced one and its own slope is the multiplier.
    """
    farm, plan = economics.farm_of(p), plan_in(p)
    limits = limits_near(p, plan.order_quantity)
    on = _touching(p, farm, limits, plan)

    def profit(
        order: Array, waiting: Array, price: Array, on_cycle: Array, on_pace: Array
    ) -> Array:
        sales = economics.demand(farm, plan.price + price)
        order += jnp.where(
            on_cycle, limits.shortest_cycle * sales / farm.good_weight, p.order_quantity
        )
        if limits.waiting is not None:  # then it is the order that keeps pace
            paced = paced_order(farm, sales, limits.waiting) - p.order_quantity
            order += jnp.where(on_pace & ~on_cycle, paced, 0.0)
            on_pace = never
        paced = most_waiting_share(farm, sales) * order * farm.good_weight
        waiting += jnp.where(on_pace, paced, plan.backorder_quantity)
        return economics.profit(farm, Plan(order, waiting, plan.price + price))

    # Where two limits meet, the profit says which of them the variable presses against.
    zero, never = jnp.zeros(()), jnp.bool_(False)
    in_waiting = expand(lambda x: profit(zero, x[0], zero, never, never), [zero])
    on_pace = on.pace & (in_waiting.gradient[0] > 0) & (p.backorder_cost < jnp.inf)
    whole, given = is_on(p.whole_items) | (limits.order is not None), limits.waiting is not None
    if given:
        on_pace = on.pace & (plan.backorder_quantity > 0) & ~whole & ~on.most
    in_order = expand(lambda x: profit(x[0], zero, zero, never, on_pace), [zero])
    least = is_near(plan.order_quantity, limits.fewest) | (on_pace & given)
    on_cycle = on.cycle & (in_order.gradient[0] < 0) & ~whole

    near = expand(lambda x: profit(x[0], x[1], x[2], on_cycle, on_pace), [zero] * 3)
    # With demand_power below 1, the slope at a price of zero is infinite.
    no_charge = plan.price == 0
    held = _held_by_bounds(
        near.gradient,
        at_lower=[on.cycle | whole | least, (plan.backorder_quantity == 0) | given, on.floor],
        at_upper=[on.most, on.pace | (p.backorder_cost == jnp.inf) | given, on.cap | no_charge],
    )
    scales = [plan.order_quantity, plan.order_quantity * farm.good_weight, plan.price]
    return _residual_and_minors(near, held, scales)


def _held_by_bounds(gradient: Vector, at_lower: Vector, at_upper: Vector) -> Vector:
    """Which variables sit on a bound that the profit pushes them against."""
    return [
        (low & high) | (low & (slope < 0)) | (high & (slope > 0))
        for slope, low, high in zip(gradient, at_lower, at_upper, strict=True)
    ]


def _residual_and_minors(near: Expansion, held: Vector, scales: Vector) -> dict[str, Array]:
    """The gradient's residual and the Hessian's leading minors.

    The residual is the largest relative move that a free variable's own Newton step would make.
    A held variable counts as −1 in the minors, so a maximum always has the signs −, +, −.
    """
    moves = [
        jnp.where(held[i] | (slope == 0), 0.0, jnp.abs(slope / (near.hessian[i][i] * scales[i])))
        for i, slope in enumerate(near.gradient)
    ]
    columns, minor = {"gradient_residual": reduce(jnp.maximum, moves)}, 1.0
    for order, pivot in enumerate(_pivots(near.hessian, held), start=1):
        minor = columns[f"hessian_minor_{order}"] = -minor * pivot
    return columns


def _pivots(hessian: Matrix, held: Vector) -> Vector:
    """D in −H = L D Lᵀ. A held variable gets a row of the identity."""
    lower: Matrix = []
    pivots: Vector = []
    for i in range(len(held)):
        row: Vector = []
        for j in range(i):
            entry = jnp.where(held[i] | held[j], 0.0, -hessian[i][j])
            known = sum(row[k] * lower[j][k] * pivots[k] for k in range(j))
            row.append((entry - known) / pivots[j])
        diagonal = jnp.where(held[i], 1.0, -hessian[i][i])
        pivots.append(diagonal - sum(row[k] * row[k] * pivots[k] for k in range(i)))
        lower.append(row)
    return pivots
