"""The safeguarded search: scan all prices for peaks, climb each one, and keep the highest."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from growinv_jax.farm.maths import economics
from growinv_jax.farm.maths.allowed import (
    ROUNDING,
    Limits,
    least_demand,
    limited_price_range,
    price_at_demand,
    price_range,
)
from growinv_jax.farm.maths.economics import Farm, Plan
from growinv_jax.farm.maths.lots import best_plan
from growinv_jax.farm.solver import price_newton
from growinv_jax.kernels.elementary import power
from growinv_jax.modelling.values import Values

# Where the scan looks, as shares of the range: 5% apart in the middle, and ever closer towards
# both ends, where peaks are narrow. One bit of a 64-bit word stands for each gap.
_LOGITS = 1.6 * np.sinh(0.12 * np.arange(-30, 31))
_SCAN = np.concatenate([[0.0], 1 / (1 + np.exp(-_LOGITS)), [1.0]])
_MOST_STEPS = 120  # bisection alone reaches the last bit in fewer
_BREAK_EVEN_STEPS = 4


class Peak(NamedTuple):
    """The best plan so far, and the Newton steps spent."""

    plan: Plan
    profit: Array
    steps: Array


class _Bracket(NamedTuple):
    low: Array
    high: Array
    price: Array
    moved: Array
    steps: Array


def _middle(low: Array, high: Array) -> Array:
    return jnp.clip(jnp.sqrt(low) * jnp.sqrt(high), low, high)


def _climb(farm: Farm, limits: Limits | None, low: Array, high: Array) -> _Bracket:
    """Newton's method inside a bracket, bisecting whenever a step leaves it or gains too little."""

    def unsettled(state: _Bracket) -> Array:
        # Measured against the bracket too: near the end of demand it is far below the price.
        tolerance = jnp.maximum(1e-9 * jnp.minimum(high - low, state.price), 4e-16 * state.price)
        return (state.moved > tolerance) & (state.steps < _MOST_STEPS)

    def step(state: _Bracket) -> _Bracket:
        rise, curvature = price_newton.slope_and_curvature(farm, state.price, limits)
        below = jnp.where(rise > 0, state.price, state.low)
        above = jnp.where(rise > 0, state.high, state.price)
        newton = state.price * (1 - rise / curvature)
        sound = (newton >= below) & (newton <= above)
        sound &= jnp.abs(newton - state.price) <= state.moved / 2
        price = jnp.where(sound, newton, _middle(below, above))
        # A bisection step says nothing of the error, unless the bracket itself has closed.
        moved = jnp.where(sound, jnp.abs(price - state.price), above - below)
        return _Bracket(below, above, price, moved, state.steps + 1)

    return lax.while_loop(
        unsettled, step, _Bracket(low, high, _middle(low, high), high - low, jnp.zeros(()))
    )


def _best_of_peaks(
    p: Values, farm: Farm, limits: Limits | None, finish: Callable[[Peak], Peak]
) -> Peak:
    """Finds every local maximum in price, passes each through ``finish``, and keeps the best."""
    floor, cap = limited_price_range(p, farm, limits)
    top = jnp.minimum(cap, price_at_demand(farm, 0.0))
    # Below the unit cost every sale loses money, so a higher price is always better.
    bottom = jnp.minimum(jnp.maximum(floor, farm.unit_cost), top)

    # Below a power of 1, most of the demand is lost at minute prices, so the scan follows demand.
    warp = jnp.minimum(farm.demand_power, 1.0)
    start, end, unwarp = power(bottom, warp), power(top, warp), 1 / warp

    def scanned(index: Array) -> Array:
        share = jnp.take(_SCAN, index, mode="clip")
        inner = jnp.clip(power(start + share * (end - start), unwarp), bottom, top)
        return jnp.where(share == 0, bottom, jnp.where(share == 1, top, inner))

    def look(index: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        tops, was_rising = state
        # The slope is NaN where demand has ended.
        rising = ~(price_newton.slope(farm, scanned(index), limits) <= 0)
        return tops | ((was_rising & ~rising).astype(jnp.int64) << index), rising

    # Bit j marks a peak between points j − 1 and j. The first and last bits are the two ends.
    tops, rising = lax.fori_loop(0, len(_SCAN), look, (jnp.int64(0), jnp.bool_(True)))
    tops |= rising.astype(jnp.int64) << len(_SCAN)

    def visit(state: tuple[Array, Peak]) -> tuple[Array, Peak]:
        tops, best = state
        index = 63 - lax.clz(tops)
        found = _climb(farm, limits, scanned(index - 1), scanned(index))
        plan = best_plan(farm, found.price, limits)
        sells = economics.demand(farm, found.price) > ROUNDING * farm.demand_scale
        peak = Peak(plan, jnp.where(sells, economics.profit(farm, plan), -jnp.inf), found.steps)
        return tops ^ (1 << index), better_peak(farm, best, finish(peak))

    tops = jnp.where(floor <= top, tops, 0)
    return lax.while_loop(lambda state: state[0] != 0, visit, (tops, no_peak()))[1]


def no_peak() -> Peak:
    """What any plan beats."""
    unknown = jnp.full((), jnp.nan)
    return Peak(Plan(unknown, unknown, unknown), jnp.full((), -jnp.inf), jnp.zeros(()))


def better_peak(farm: Farm, best: Peak, other: Peak, allowed: Array | bool = True) -> Peak:
    """The better of two, with the steps of both."""
    # Where revenue dwarfs the lot's cost, rounding hides which of two orders earns more.
    tied = jnp.abs(other.profit - best.profit) <= ROUNDING * farm.demand_scale * other.plan.price
    costs = [economics.lot_cost(farm, economics.activity(farm, p.plan)) for p in (other, best)]
    wins = allowed & jnp.where(tied, costs[0] < costs[1], other.profit > best.profit)
    winner = jax.tree.map(lambda a, b: jnp.where(wins, b, a), best, other)
    return winner._replace(steps=best.steps + other.steps)


def best_peak(p: Values, farm: Farm, limits: Limits | None) -> Peak:
    """The global maximum over all prices, for any order that the limits allow."""
    return _best_of_peaks(p, farm, limits, lambda peak: peak)


def best_whole_peak(p: Values, farm: Farm, limits: Limits) -> Peak:
    """The global maximum over whole orders.

    A best whole order beats both its neighbours, so the continuous problem has a local maximum
    less than one animal away. It is therefore enough to round each of those both ways.
    """

    def rounded(peak: Peak) -> Peak:
        def attempt(side: Array, best: Peak) -> Peak:
            order = jnp.clip(jnp.floor(peak.plan.order_quantity) + side, limits.fewest, limits.most)
            return better_peak(
                farm, best, best_peak(p, farm, limits._replace(fewest=order, most=order))
            )

        sides = jnp.where(peak.profit > -jnp.inf, 2, 0)
        return lax.fori_loop(0, sides, attempt, no_peak()._replace(steps=peak.steps))

    return _best_of_peaks(p, farm, limits, rounded)


def may_shut_down(p: Values) -> Array:
    """Whether the price range reaches the price at which demand ends."""
    return least_demand(economics.farm_of(p), price_range(p)[1]) == 0


def surely_shuts_down(p: Values) -> Array:
    """A quick proof, which most losing farms allow, that no price earns anything.

    The cost of a unit only rises as sales fall, so no price below today's unit cost can pay.
    Raising the price to that cost a few times leaves no demand if the farm is far from paying.
    """
    farm = economics.farm_of(p)

    def to_cost(_: Array, price: Array) -> Array:
        sales = economics.demand(farm, price)
        loss = -price_newton.profit(farm, price) / sales
        return jnp.where((sales > 0) & (loss > 0), price + loss, price)

    price = lax.fori_loop(0, _BREAK_EVEN_STEPS, to_cost, price_range(p)[0])
    return may_shut_down(p) & (economics.demand(farm, price) <= 0)
