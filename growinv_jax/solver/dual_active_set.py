"""Which bounds and constraints hold a step: a convex quadratic programme, solved by its dual.

The method is Goldfarb and Idnani's, on one symmetric table. A limit joins or leaves the active set
by a sweep of that table, so each round has the same shape for every scenario.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from growinv_jax.solver.branchless import (
    FALSE,
    ZERO,
    entry,
    first_greatest,
    for_each,
    greatest,
    picked,
)
from growinv_jax.solver.elimination import diagonal

_LEAST_CURVATURE = 1e-7  # of the greatest, which keeps enough digits in the table
_DEPENDENT = 1e-11  # the share of its own freedom that the active limits leave to another
_UNSEEN, _NOISE = 1e-14, 1e-8  # relative violations: of any limit, and of a dependent one


class Limits(NamedTuple):
    """How far each decision and then each constraint may move, and what counts as far."""

    low: Array
    high: Array
    units: Array


class Solution(NamedTuple):
    """An entry for each decision and then for each constraint."""

    moves: Array
    multipliers: Array
    sides: Array  # 1 where the upper limit is active, −1 where the lower is, else 0
    clash: Array  # whether no step meets all the limits


class _State(NamedTuple):
    table: Array
    found: Solution
    entering: Array  # like ``sides``, for the limit whose multiplier is being raised
    passed_over: Array
    rounds: Array


def solve_quadratic(curvature: Array, slope: Array, jacobian: Array, limits: Limits) -> Solution:
    """Maximises slope · d − d · curvature · d / 2 within the limits, made convex if it is not."""
    table = _first_table(curvature, slope, jacobian, limits.units[: len(slope)])
    freedom = -diagonal(table)
    moves = -slope @ table[: len(slope)]
    zeros = jnp.zeros_like(moves)
    found = Solution(moves, zeros, zeros, FALSE)
    first = _State(table, found, _most_violated(found, limits, zeros > 0), zeros > 0, ZERO)

    def running(state: _State) -> Array:
        return (state.entering != 0).any() & (state.rounds < 4 * len(moves) + 8)

    return lax.while_loop(running, lambda state: _pivot(state, limits, freedom), first).found


def _swept(table: Array, chosen: Array, row: Array, pivot: Array, sign: Array | float) -> Array:
    """The table with one limit made active (``sign`` 1) or inactive (−1)."""
    row = jnp.where(chosen, -sign, row)
    return jnp.where(chosen[None] | chosen[:, None], 0.0, table) - jnp.outer(row, row / pivot)


def _first_table(curvature: Array, slope: Array, jacobian: Array, reach: Array) -> Array:
    """How each move answers each multiplier while no limit is active.

    Pivots are raised as they come, as Gill, Murray and Wright do, which leaves a well-conditioned
    positive definite matrix as it is.
    """
    count, rows = len(slope), len(jacobian)
    bend = greatest((jnp.abs(curvature) * reach[:, None]).max(0) * reach)
    size = jnp.maximum(bend, greatest(jnp.abs(slope) * reach))
    size = jnp.where(size > 0, size, 1.0)
    least = _LEAST_CURVATURE * size / reach**2
    if_flat = jnp.abs(slope) / reach

    def sweep(k: Array, table: Array) -> Array:
        row = entry(table, k)
        pivot, floor = entry(row, k), entry(least, k)
        later = greatest(jnp.where(k < np.arange(count), jnp.abs(row[:count]) * reach, 0.0))
        floor = jnp.where(pivot > floor, floor, jnp.maximum(floor, entry(if_flat, k)))
        pivot = jnp.maximum(jnp.abs(pivot), jnp.maximum(floor, later * (later / size)))
        return _swept(table, k == np.arange(count + rows), row, pivot, 1.0)

    upper = jnp.concatenate([curvature, -jacobian.T], axis=1)
    lower = jnp.concatenate([-jacobian, jnp.zeros((rows, rows))], axis=1)
    return for_each(count, sweep, jnp.concatenate([upper, lower]))


def _violations(moves: Array, limits: Limits) -> Array:
    return jnp.maximum(moves - limits.high, limits.low - moves)


def _most_violated(found: Solution, limits: Limits, passed_over: Array) -> Array:
    shares = _violations(found.moves, limits) / limits.units
    shares = jnp.where((found.sides == 0) & ~passed_over & (shares > _UNSEEN), shares, 0.0)
    side = jnp.where(found.moves > limits.high, 1.0, -1.0)
    return jnp.where(first_greatest(shares) & (shares > 0), side, 0.0)


def _pivot(state: _State, limits: Limits, freedom: Array) -> _State:
    """Raises the entering multiplier until its limit is met, or an active one's falls to 0."""
    (moves, multipliers, sides, _), is_entering = state.found, state.entering != 0
    row = picked(is_entering, state.table)
    rates = row * picked(is_entering, state.entering)
    own, left = picked(is_entering, freedom), -picked(is_entering, row)
    violation = picked(is_entering, _violations(moves, limits))
    to_meet = jnp.where(left > _DEPENDENT * own, violation / left, jnp.inf)

    falls = (sides * rates > 0) & (limits.low < limits.high) & (rates**2 * freedom > 1e-20 * own)
    urgency = jnp.where(falls, jnp.abs(rates / multipliers), 0.0)
    is_leaving, to_leave = first_greatest(urgency), 1 / greatest(urgency)
    length = jnp.minimum(to_meet, to_leave)
    stuck, joins = ~(length < jnp.inf), to_meet <= to_leave
    length = jnp.where(stuck, 0.0, length)

    chosen = jnp.where(joins, is_entering, is_leaving)
    row = jnp.where(joins, row, picked(is_leaving, state.table))
    table = _swept(state.table, chosen, row, picked(chosen, row), jnp.where(joins, 1.0, -1.0))
    multipliers += length * jnp.where(sides == 0, state.entering, -rates)
    found = Solution(
        moves=jnp.where(sides == 0, moves + length * rates, moves),
        multipliers=jnp.where(chosen & ~joins, 0.0, multipliers),
        sides=jnp.where(chosen & ~stuck, jnp.where(joins, state.entering, 0.0), sides),
        clash=stuck & (violation > _NOISE * picked(is_entering, limits.units)),
    )
    passed_over = state.passed_over | (stuck & is_entering)
    following = jnp.where(joins, _most_violated(found, limits, passed_over), state.entering)
    return _State(
        table=jnp.where(stuck, state.table, table),
        found=found,
        entering=jnp.where(found.clash, 0.0, following),
        passed_over=passed_over,
        rounds=state.rounds + 1,
    )
