"""The best certified maximum from several starts, for one scenario.

Derivatives see only the smooth piece that a point lies on. At a kink, a jump or a steep penalty
they can certify a point that is no maximum, so each one must also beat its neighbours, and every
other point that was tried.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax

from growinv_jax.kernels.elementary import computed_once
from growinv_jax.solver.local import Vector
from growinv_jax.solver.newton import Box, End, ascend

_FARTHEST = 1e-4  # relative: a smooth peak falls by far more than its rounding error over this
_NEAREST = 1e-10
_RESTARTS = 3  # from a neighbour that was better, for each start
_ROUNDING = 1e-13

T = TypeVar("T")
Profit = Callable[[Vector], Array]


class Found(NamedTuple):
    """A point, its profit, and how the ascent to it ended."""

    point: Vector
    value: Array
    end: Array


class _Search(NamedTuple):
    best: Found
    highest: Array  # the greatest profit anywhere
    start: Array  # the number of the start that is being climbed from
    restarts: Array
    resume_at: Vector
    evaluations: Array


class _Survey(NamedTuple):
    """What the neighbours of a point have shown."""

    best: Vector
    rise: Array  # what the best one gains
    rounding: Array  # what the profit's rounding error may amount to
    distance: Array
    rough: Array  # whether the profit falls unevenly at that distance, so that nearer ones matter
    move: Array  # which is next: two for each decision
    last_gain: Array


def search(profit: Profit, starts: list[Vector], box: Box, wanted: Array) -> tuple[Found, Array]:
    """The result and the evaluations spent. ``starts`` has one or all starts for each decision."""
    count = max(map(len, starts))

    def climb(state: _Search) -> _Search:
        given = [lax.select_n(state.start, *each) if each[1:] else each[0] for each in starts]
        begin = _where(state.restarts > 0, state.resume_at, given)
        ascent = ascend(profit, begin, box, wanted & (state.start < count))
        converged = ascent.end == End.CONVERGED
        near = _survey(profit, ascent.point, ascent.value, box, converged)
        highest = jnp.fmax(ascent.highest, ascent.value + near.rise)
        sound = converged & (highest <= ascent.value + near.rounding)
        end = jnp.where(converged & ~sound, End.BEATEN, ascent.end)
        # A stiff term can make a true rise look like rounding, so any rise is followed.
        promising = (end == End.BEATEN) | (near.rise > _ROUNDING * jnp.abs(ascent.value))
        best, again = state.best, promising & (state.restarts < _RESTARTS)
        wins = (end > best.end) | ((end == best.end) & (ascent.value > best.value))
        return _Search(
            best=_where(wins, Found(ascent.point, ascent.value, end), best),
            highest=jnp.fmax(state.highest, jnp.where(sound, ascent.value, highest)),
            start=jnp.where(again, state.start, state.start + 1),
            restarts=jnp.where(again, state.restarts + 1, 0),
            resume_at=near.best,
            evaluations=state.evaluations + ascent.evaluations,
        )

    zero, first = jnp.zeros(()), jnp.int32(0)
    nothing = Found([zero] * len(starts), zero - jnp.inf, jnp.asarray(End.RUNNING, int))
    state = _Search(nothing, zero - jnp.inf, first, first, nothing.point, zero)
    state = lax.while_loop(lambda state: state.start < count, climb, state)
    best = state.best
    beaten = state.highest > best.value + _ROUNDING * jnp.abs(best.value)
    end = jnp.where((best.end == End.CONVERGED) & beaten, End.BEATEN, best.end)
    return best._replace(end=end), state.evaluations


def _survey(profit: Profit, point: Vector, value: Array, box: Box, wanted: Array) -> _Survey:
    """Moves each decision a little each way, and ever less while the profit is rough."""
    moves = 2 * len(point)
    # Near zero a relative move would be lost in the profit's rounding.
    scales = [jnp.maximum(jnp.abs(x), 1e-3 * s) for x, s in zip(point, box.sizes, strict=True)]

    def look(old: _Survey) -> _Survey:
        decision, is_second = old.move // 2, old.move % 2 == 1
        shift = jnp.where(is_second, -old.distance, old.distance)
        moved = [x + jnp.where(decision == i, shift * scales[i], 0.0) for i, x in enumerate(point)]
        moved = box.clip(moved)
        gain = computed_once(profit(moved) - value)
        gentler, steeper = -jnp.maximum(gain, old.last_gain), -jnp.minimum(gain, old.last_gain)
        # Terms that cancel leave an error that the profit's size hides, but its curvature shows.
        smooth = is_second & (steeper <= 2 * gentler) & (steeper < jnp.inf)
        rounding = jnp.where(smooth, jnp.maximum(old.rounding, 1e-2 * gentler), old.rounding)
        rough = old.rough | (is_second & ~smooth & (gentler != 0) & (steeper > old.rounding))
        is_last = old.move == moves - 1
        return _Survey(
            best=_where(gain > old.rise, moved, old.best),
            rise=jnp.fmax(gain, old.rise),
            rounding=rounding,
            distance=jnp.where(is_last, jnp.where(rough, old.distance / 10, 0.0), old.distance),
            rough=rough & ~is_last,
            move=jnp.where(is_last, 0, old.move + 1),
            last_gain=gain,
        )

    zero, distance = jnp.zeros(()), jnp.where(wanted, _FARTHEST, jnp.zeros(()))
    first = _Survey(
        point, zero, _ROUNDING * jnp.abs(value), distance, jnp.bool_(False), jnp.int32(0), zero
    )
    return lax.while_loop(lambda state: state.distance > _NEAREST, look, first)


def _where(condition: Array, chosen: T, otherwise: T) -> T:
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), chosen, otherwise)
