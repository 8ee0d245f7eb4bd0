"""Which bounds hold a plan of the built-in model, and what follows: certificate and derivatives."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from growinv_jax.farm import economics, lots
from growinv_jax.farm.columns import RESPONSES
from growinv_jax.farm.economics import Farm, Plan
from growinv_jax.farm.limits import (
    Limits,
    is_on,
    limited_price_range,
    limits_of,
    most_waiting_share,
    sales_ceilings,
)
from growinv_jax.farm.rules import SLACK, plan_in
from growinv_jax.farm.solver import reduced
from growinv_jax.modelling.values import Values
from growinv_jax.solver import local
from growinv_jax.solver.interface import RESPONSE_INDEX


def _near(value: Array, bound: Array, tolerance: float = SLACK) -> Array:
    return jnp.abs(value - bound) <= tolerance * value


def _limits_near(p: Values, order: Array) -> Limits:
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
    at_floor = _near(plan.price, floor, 1e-12)
    # Where a limit sets the floor it binds, however much rounding the demand there carries.
    housed, inspected = (at_floor & _near(sales, c, 1e-6) for c in sales_ceilings(farm, limits))
    waiting = plan.backorder_quantity >= (most_waiting_share(farm, sales) - SLACK) * lot
    # At inspection's ceiling the share is 0, but with few defects its rounding error is large.
    waiting |= inspected & (farm.waste > 0) & (plan.backorder_quantity == 0)
    return _Touching(
        floor=at_floor,
        cap=_near(plan.price, cap, 1e-12),
        most=housed | _near(plan.order_quantity, limits.most),
        cycle=housed | _near(lot, limits.shortest_cycle * sales),
        pace=limits.keep_pace & waiting,
        capacity=inspected,
    )


def binding_limits(p: Values, plan: Plan) -> Array:
    """One bit for each limit that the plan meets with equality, in the order of the table."""
    limits = limits_of(p)
    on = _touching(p, economics.farm_of(p), _limits_near(p, plan.order_quantity), plan)
    binds = (
        _near(plan.order_quantity, limits.most) | (on.most & ~is_on(p.whole_items)),
        on.cycle & (p.min_cycle_time == limits.shortest_cycle),
        on.cycle
        & is_on(p.respect_growth_time)
        & _near(limits.shortest_cycle, economics.growth(p)[0]),
        on.pace | on.capacity,
        is_on(p.whole_items),
    )
    return jnp.asarray(sum(bind.astype(jnp.int16) << bit for bit, bind in enumerate(binds)))


def certificate(p: Values) -> dict[str, Array]:
    """The conditions on the full profit in (y, B, s), for the plan in ``p``.

    The variables are offsets from the plan. One that sits on a limit is carried along that limit
    as the others move, so the Hessian is the reduced one and its own slope is the multiplier.
    """
    farm, plan = economics.farm_of(p), plan_in(p)
    limits = _limits_near(p, plan.order_quantity)
    on = _touching(p, farm, limits, plan)

    def profit(
        order: Array, waiting: Array, price: Array, on_cycle: Array, on_pace: Array
    ) -> Array:
        sales = economics.demand(farm, plan.price + price)
        order += jnp.where(
            on_cycle, limits.shortest_cycle * sales / farm.good_weight, p.order_quantity
        )
        paced = most_waiting_share(farm, sales) * order * farm.good_weight
        waiting += jnp.where(on_pace, paced, plan.backorder_quantity)
        return economics.profit(farm, Plan(order, waiting, plan.price + price))

    # Where two limits meet, the profit says which of them the variable presses against.
    zero, never = jnp.zeros(()), jnp.bool_(False)
    in_waiting = local.expand(lambda x: profit(zero, x[0], zero, never, never), [zero])
    on_pace = on.pace & (in_waiting.gradient[0] > 0) & (p.backorder_cost < jnp.inf)
    in_order = local.expand(lambda x: profit(x[0], zero, zero, never, on_pace), [zero])
    whole = is_on(p.whole_items)
    on_cycle = on.cycle & (in_order.gradient[0] < 0) & ~whole

    near = local.expand(lambda x: profit(x[0], x[1], x[2], on_cycle, on_pace), [zero] * 3)
    # With demand_power below 1, the slope at a price of zero is infinite.
    no_charge = plan.price == 0
    held = local.held_by_bounds(
        near.gradient,
        at_lower=[on.cycle | whole, plan.backorder_quantity == 0, on.floor],
        at_upper=[on.most, on.pace | (p.backorder_cost == jnp.inf), on.cap | no_charge],
    )
    scales = [plan.order_quantity, plan.order_quantity * farm.good_weight, plan.price]
    return local.certificate(near, held, scales)


def derivatives(p: Values, names: list[str], *, limited: bool) -> dict[str, Array]:
    """How one response of the optimum in ``p`` moves with each named parameter.

    The price either follows its bound or keeps the slope at zero. One Newton step from the
    optimum, with the curvature frozen, has exactly the implicit function's first derivative.
    """

    def setting(q: Values) -> tuple[Farm, Limits | None]:
        return economics.farm_of(q), _limits_near(q, p.order_quantity) if limited else None

    farm, limits = setting(p)
    at_floor, at_cap = (_near(p.price, end, 1e-12) for end in limited_price_range(p, farm, limits))
    rise, curvature = reduced.slope_and_curvature(farm, p.price, limits)
    held = at_floor | at_cap
    # Floor and cap may coincide without a fixed price; the price follows the one it presses on.
    follows_cap = at_cap & (~at_floor | (rise > 0))
    # At a free optimum the price's move cannot change the profit. Leaving it out keeps the
    # rounding error of a zero slope out of small derivatives.
    still = held | (p[RESPONSE_INDEX] == RESPONSES.index("profit"))
    step = jnp.where(still, 0.0, -p.price / jnp.where(still, 1.0, curvature))

    def responses(q: Values) -> list[Array]:
        farm, limits = setting(q)
        floor, cap = limited_price_range(q, farm, limits)
        target = jnp.where(
            held, jnp.where(follows_cap, cap, floor), step * reduced.slope(farm, p.price, limits)
        )
        price = p.price + (target - lax.stop_gradient(target))
        measures = economics.measures(q, farm, lots.best_plan(farm, price, limits))
        # No backorders stay none, whatever trace rounding leaves at inspection's ceiling.
        measures["backorder_quantity"] *= jnp.where(p.backorder_quantity == 0, 0.0, 1.0)
        return [measures[name] for name in RESPONSES]

    found = local.gradient_of_chosen(responses, p, names, p[RESPONSE_INDEX])
    for name, kinked in _kinks(p, at_floor & ~follows_cap).items():
        if name in found:
            found[name] = jnp.where(kinked, jnp.nan, found[name])
    return found


def _kinks(p: Values, at_floor: Array) -> dict[str, Array]:
    """Where the optimum has a corner or a jump in a parameter, and so no derivative."""
    by_default = at_floor & jnp.isnan(p.min_price) & jnp.isnan(p.fixed_price)
    tied = by_default & (p.purchase_cost == p.price) & (p.salvage_price == p.price)
    vertical = (p.price == 0) & (p.demand_power < 1) & (p.price_sensitivity > 0)
    return {
        "purchase_cost": tied,
        "salvage_price": tied,
        "min_price": vertical & at_floor & jnp.isnan(p.fixed_price),
        "max_price": vertical & (p.max_price == 0) & jnp.isnan(p.fixed_price),
        "fixed_price": vertical,
        "max_order_quantity": is_on(p.whole_items) & (p.order_quantity == p.max_order_quantity),
    }
