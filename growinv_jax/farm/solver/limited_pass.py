"""The fast passes for rows whose limits bind, and for whole orders.

Each starts from the plan that an earlier pass left in ``p``, and says whether it has ``proved`` its
own. docs/architecture.md derives the proofs.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from growinv_jax.farm.inputs import checks
from growinv_jax.farm.inputs.parameters import LIMITS
from growinv_jax.farm.maths import economics
from growinv_jax.farm.maths.allowed import (
    Limits,
    limited_price_range,
    limits_of,
    most_waiting_share,
    price_range,
    sales_ceilings,
)
from growinv_jax.farm.maths.economics import Farm, Plan
from growinv_jax.farm.maths.limits import EVERY_LIMIT, SLACK, WHOLE
from growinv_jax.farm.maths.lots import (
    best_plan,
    falling_and_rising,
    paced_order,
    without_trace_backorders,
)
from growinv_jax.farm.solver.active_limits import binding_limits
from growinv_jax.farm.solver.global_pass import Peak, better_peak, no_peak
from growinv_jax.farm.solver.price_newton import climb, is_global, with_fine_backorders
from growinv_jax.modelling.status import BINDING_LIMITS
from growinv_jax.modelling.values import Values


class _Optimum(NamedTuple):
    """The best plan within some limits."""

    peak: Peak
    exists: Array  # whether the limits leave any price
    proved: Array
    pressure: Array  # the multiplier of the order's bounds: positive if a larger order would pay
    cornered: Array  # whether housing and the cycle together hold the price up


def reach(p: Values) -> dict[str, Array]:
    """Whether a limit is out of range, or the optimum without limits breaks or touches one."""
    x = p.replace(inspection_too_slow=p.inspection_too_slow > 0)
    reached = jnp.array([each.is_reached(x, p) for each in EVERY_LIMIT if each is not WHOLE])
    return {"any": reached.any() | ~checks.in_range(p, LIMITS)}


def limited_pass(p: Values) -> dict[str, Array]:
    """The optimum under the limits, with whole items relaxed."""
    farm, limits = economics.farm_of(p), limits_of(p)
    found = _optimum(p, farm, limits)
    # In the corner the steps may have seen the wrong side of a kink, by rounding.
    return _columns(
        p, farm, limits, found.peak, found.proved & (~found.cornered | (found.pressure >= 0))
    )


def whole_pass(p: Values) -> dict[str, Array]:
    """The best whole order, by one step of branch and bound.

    The relaxed order is rounded both ways. The lower one must be the best of all orders up to it,
    whole or not, and the higher one the best of all from it on.
    """
    farm, limits = economics.farm_of(p), limits_of(p)
    lower = jnp.clip(jnp.floor(p.order_quantity), limits.fewest, limits.most)

    def branch(side: Array, state: tuple[Peak, Array]) -> tuple[Peak, Array]:
        best, proved = state
        order = lower + side
        found = _optimum(p, farm, limits._replace(fewest=order, most=order))
        is_higher = side > 0
        is_empty = jnp.where(is_higher, order > limits.most, ~found.exists)
        # At the end of its range, a branch has no other order to beat.
        is_alone = order == jnp.where(is_higher, limits.most, limits.fewest)
        holds = is_alone | jnp.where(is_higher, found.pressure <= 0, found.pressure >= 0)
        return better_peak(farm, best, found.peak, allowed=~is_empty), proved & (
            is_empty | (found.proved & holds)
        )

    best, proved = lax.fori_loop(0, 2, branch, (no_peak(), limits.fewest <= limits.most))
    return _columns(p, farm, limits, best, proved)


def _optimum(p: Values, farm: Farm, limits: Limits) -> _Optimum:
    floor, cap = limited_price_range(p, farm, limits)
    last = climb(farm, p.price, floor, cap, limits)
    plan = with_fine_backorders(farm, limits, best_plan(farm, last.price, limits), last)
    sales, lot = economics.demand(farm, last.price), plan.order_quantity * farm.good_weight

    def costs(sales: Array) -> tuple[Array, Array]:
        setups, carrying = falling_and_rising(farm, sales, limits)
        return setups / lot, carrying * lot

    # Each cost, and its derivative in the logarithm of demand with the order held.
    (setups, carrying), (_, carrying_rise) = jax.jvp(costs, (sales,), (sales,))
    steepness = jnp.maximum(carrying_rise / carrying, 1.0)
    bend = jnp.maximum(setups, carrying) * (1 + steepness**2)
    proved = is_global(farm, last, floor, cap, sales, bend)
    # Where the share is cut off at 0, its derivative hides how steeply it fell just before.
    proved &= ~limits.keep_pace | (most_waiting_share(farm, sales) > 0)

    housed, inspected = sales_ceilings(farm, limits)
    cornered = (last.price == floor) & (floor > price_range(p)[0]) & (housed <= inspected)
    _, (price_rise, sales_rise) = jax.jvp(
        lambda s: (s, economics.demand(farm, s)), (last.price,), (last.price,)
    )
    margin = sales * (last.price + sales * price_rise / sales_rise - farm.unit_cost)
    cycle_multiplier = jnp.where(cornered, jnp.maximum(margin - setups - carrying_rise, 0.0), 0.0)
    if limits.waiting is not None and limits.order is None:
        # The proof has no multipliers for these two, so it holds only where neither binds.
        needed = paced_order(farm, sales, limits.waiting)
        proved &= ~cornered & ~(limits.keep_pace & (plan.order_quantity <= needed * (1 + SLACK)))
    return _Optimum(
        peak=Peak(plan, economics.profit(farm, plan), last.steps),
        exists=~(floor > cap),
        proved=proved,
        pressure=setups + cycle_multiplier - carrying,
        cornered=cornered & (limits.order is None),
    )


def _columns(p: Values, farm: Farm, limits: Limits, peak: Peak, proved: Array) -> dict[str, Array]:
    plan: Plan = without_trace_backorders(farm, limits, peak.plan)
    floor, cap = price_range(p)
    # The proofs compare plans, so a loss is an answer only where the farm cannot shut down.
    pays = (peak.profit > 0) | (floor == cap) | (farm.price_sensitivity == 0)
    in_range = checks.in_range(p, LIMITS)
    measures = economics.measures(p, farm, plan)
    del measures["growth_time"]  # which no plan changes
    return {
        **measures,
        **checks.flags(p, plan),
        BINDING_LIMITS: binding_limits(p, plan),
        "iterations": peak.steps.astype(jnp.int16),
        "proved": proved & pays & in_range & (jnp.abs(peak.profit) < 1e308),
    }
