"""The profit in price alone, a few Newton steps on it, and a proof that they end at its top."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from growinv_jax.farm.maths import economics
from growinv_jax.farm.maths.allowed import Limits
from growinv_jax.farm.maths.economics import Farm, Plan
from growinv_jax.farm.maths.lots import best_plan, best_waiting_share, costs_of_free_lot
from growinv_jax.kernels.elementary import inverse_sqrt


def _along_log(function: Callable[[Array], Array], price: Array) -> tuple[Array, Array]:
    """A function and its derivative in log price, which cannot overflow at extreme prices."""
    return jax.jvp(function, (price,), (price,))


def profit(farm: Farm, price: Array, limits: Limits | None = None) -> Array:
    """The profit g(s) with the best lot that the limits allow."""
    if limits is not None:
        return economics.profit(farm, best_plan(farm, price, limits))
    sales = economics.demand(farm, price)
    setups, carrying = costs_of_free_lot(farm, sales)
    squared = setups * carrying
    return (price - farm.unit_cost) * sales - 2 * squared * inverse_sqrt(squared)


def slope(farm: Farm, price: Array, limits: Limits | None = None) -> Array:
    """s g′(s)."""
    return _along_log(lambda s: profit(farm, s, limits), price)[1]


def slope_and_curvature(
    farm: Farm, price: Array, limits: Limits | None = None
) -> tuple[Array, Array]:
    """s g′(s) and s² g″(s). Newton's step, as a share of the price, is minus their ratio."""
    first, derivative = _along_log(lambda s: slope(farm, s, limits), price)
    return first, derivative - first


_MOST_STEPS = 6
# The last step is applied, so the error that remains is about the square of this.
_LAST_STEP = 1e-6


class Climb(NamedTuple):
    """Where the steps have got to."""

    price: Array
    moved: Array  # the last step, relative to the price
    steps: Array
    sales: Array  # the demand that the last step aimed at, finer than the price's last digit


def _clipped(price: Array, floor: Array, cap: Array) -> Array:
    """Two instructions, where ``clip`` takes nine to heed a bound that is NaN."""
    raised = jnp.where(price < floor, floor, price)
    return jnp.where(raised > cap, cap, raised)


def climb(
    farm: Farm, start: Array, floor: Array, cap: Array, limits: Limits | None = None
) -> Climb:
    """Newton's method from a price that is near the peak."""

    # Backorders that inspection holds down can turn a thousand times as sharply as the price.
    enough = _LAST_STEP if limits is None else jnp.where(limits.keep_pace, 1e-8, _LAST_STEP)

    def unsettled(state: Climb) -> Array:
        return (state.moved * (1 + farm.demand_power) > enough) & (state.steps < _MOST_STEPS)

    def step(state: Climb) -> Climb:
        slope, curvature = slope_and_curvature(farm, state.price, limits)
        # Taking the curvature's size alone keeps the step uphill.
        change = jnp.maximum(slope / jnp.abs(curvature), -0.75)
        aim = state.price * (1 + change)
        price = _clipped(aim, floor, cap)
        shift = jnp.where(price == aim, change * state.price, price - state.price)
        moved = jnp.where(price == state.price, 0.0, jnp.abs(change))
        return Climb(price, moved, state.steps + 1, _demand_after(farm, state.price, shift))

    first = Climb(_clipped(start, floor, cap), jnp.ones(()), jnp.zeros(()), jnp.zeros(()))
    return lax.while_loop(unsettled, step, first)


def _demand_after(farm: Farm, price: Array, shift: Array) -> Array:
    """By Taylor's series. After a last step, the term that it leaves out is below rounding."""

    def with_gain(s: Array) -> tuple[Array, Array]:
        return jax.jvp(partial(economics.demand, farm), (s,), (shift,))

    (sales, gained), (_, bent) = jax.jvp(with_gain, (price,), (shift,))
    return sales + (gained + bent / 2)


def with_fine_backorders(farm: Farm, limits: Limits, plan: Plan, last: Climb) -> Plan:
    """Near inspection's ceiling, backorders magnify the price's rounding thousands of times."""
    if limits.waiting is not None:
        return plan
    share = best_waiting_share(farm, last.sales, limits)
    fine = share * plan.order_quantity * farm.good_weight
    agrees = jnp.abs(fine - plan.backorder_quantity) <= 1e-9 * plan.backorder_quantity
    chosen = jnp.where(limits.keep_pace & agrees, fine, plan.backorder_quantity)
    return plan._replace(backorder_quantity=chosen)


def is_global(
    farm: Farm, last: Climb, floor: Array, cap: Array, sales: Array, bend: Array
) -> Array:
    """Whether the climb has ended, and profit over demand lies nowhere above its tangent.

    At t times these sales, the lot's cost must lie at most ``bend`` (t − 1)² below its own tangent.
    Then it is enough that revenue lies as far below its own. docs/architecture.md derives this.
    """
    n, lost, weight = farm.demand_power, farm.demand_scale - sales, last.price * sales**2
    # Near the end of demand, a small step in price is a large one in demand.
    settled = last.moved * (n * farm.demand_scale + sales) <= 4 * _LAST_STEP * sales
    towards_no_sales = bend * n * lost <= weight
    towards_no_price = (n >= 1) | (bend * n * lost**2 <= weight * (n * farm.demand_scale - sales))
    beats_all = (towards_no_sales & towards_no_price & (last.price > 0)) | (
        farm.price_sensitivity == 0
    )
    return ((floor == cap) | ((floor < cap) & settled & beats_all)) & (
        sales > 1e-9 * farm.demand_scale
    )
