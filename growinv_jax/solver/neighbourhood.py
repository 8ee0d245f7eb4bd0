"""The neighbourhood check, which tests a certified point against the points around it.

Derivatives see only the smooth piece that a point lies on. At a kink, a jump, a steep penalty or
a plateau they can certify a point that is no maximum.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from growinv_jax.solver.branchless import FALSE, ZERO, greatest
from growinv_jax.solver.line_search import Iterate
from growinv_jax.solver.problem import TOLERANCE, Box, Problem

ROUNDING = 1e-13
_FARTHEST = 1e-4  # relative: a smooth peak falls by far more than its rounding error over this
_NEAREST = 1e-10
_FOLLOWED = 1e-2
_FAR_PROBES = 40

_Probe = Callable[[Array], tuple[Array, Array]]  # from a shift, to the neighbour and its gain


class Neighbours(NamedTuple):
    """What the neighbours of a point have shown."""

    best: Array
    rise: Array  # what the best one gains
    rounding: Array  # what the objective's rounding error may amount to
    plateau: Array  # whether a decision that seemed to be ignored matters further away

    def adding(self, point: Array, gain: Array) -> "Neighbours":
        """With one more."""
        best = jnp.where(gain > self.rise, point, self.best)
        return self._replace(best=best, rise=jnp.fmax(gain, self.rise))


class _Near(NamedTuple):
    seen: Neighbours
    distance: Array
    rough: Array  # whether the objective falls unevenly at that distance, so nearer ones matter
    move: Array  # which is next: two for each decision
    last_gain: Array


def scattered(count: int, turn: Array) -> Array:
    """Numbers between −1 and 1 that differ for each decision and turn, the same in every run."""
    turns = (turn + 1) * (0.6180339887 + 0.4142135624 * np.arange(count) ** 1.5)
    return 2 * (turns - jnp.floor(turns)) - 1


def check_neighbours(problem: Problem, peak: Iterate, wanted: Array) -> Neighbours:
    """Moves each decision a little each way, and those that seem to be ignored a long way."""
    size, probe = jnp.abs(peak.value), jax.jit(partial(_tried, problem, peak))
    if len(problem.least):
        size += jnp.abs(peak.more.multipliers) @ peak.more.units
    # Near zero a relative move would be lost in the objective's rounding.
    scales = _short_of_bounds(problem.box, peak.point, 1e-3 * problem.box.size)
    seen = _nearby(probe, scales, Neighbours(peak.point, ZERO, ROUNDING * size, FALSE), wanted)
    reach = jnp.where(peak.idle, problem.box.reach(peak.point), 0.0)
    return _far_off(probe, reach, seen, wanted & peak.idle.any())


def _short_of_bounds(box: Box, x: Array, least: Array) -> Array:
    """What a move is a share of. A pole at a bound makes all that is near it that much finer."""
    scales, room = jnp.maximum(jnp.abs(x), least), jnp.minimum(x - box.lower, box.upper - x)
    return jnp.where(room > 0, jnp.clip(10 * room, 1e-6 * scales, scales), scales)


def _tried(problem: Problem, peak: Iterate, shift: Array) -> tuple[Array, Array]:
    """A neighbour along the active constraints, and its gain; 0 if it breaks another."""
    moved, duals = problem.box.clip(peak.point + shift), peak.more
    if not len(problem.least):
        return moved, problem.gain(moved) - peak.value
    follows, is_active = duals.basis.is_basic, duals.basis.is_active
    along = duals.basis.along(jnp.where(follows, 0.0, moved - peak.point))
    # A decision that follows a weak constraint moves far, where a straight line means nothing.
    scales = _short_of_bounds(problem.box, peak.point, problem.box.scale(peak.point))
    share = greatest(jnp.where(follows, jnp.abs(along) / scales, 0.0))
    step = jnp.where(follows, along, moved - peak.point) * _FOLLOWED / jnp.maximum(share, _FOLLOWED)
    moved = jnp.where(follows | (share > _FOLLOWED), peak.point + step, moved)
    before = duals.values if problem.near else problem.values(peak.point)
    values = (problem := problem.at(moved)).values(moved)
    # A straight move leaves a curved constraint, and the multiplier prices the way back.
    drift = jnp.where(is_active, duals.multipliers * (values - before), 0.0)
    broken = ~is_active & (jnp.abs(problem.excess(values)) > TOLERANCE * duals.units)
    barred = broken.any() | (moved != problem.box.clip(moved)).any()
    return moved, jnp.where(barred, 0.0, problem.gain(moved) - peak.value - drift.sum())


def _nearby(probe: _Probe, scales: Array, seen: Neighbours, wanted: Array) -> Neighbours:
    """The moves get ever shorter while the objective is rough."""
    count = len(scales)

    def look(old: _Near) -> _Near:
        decision = jnp.floor(old.move / 2)
        is_second = old.move > 2 * decision
        shift = jnp.where(is_second, -old.distance, old.distance) * scales
        moved, gain = probe(jnp.where(decision == np.arange(count), shift, 0.0))
        gentler, steeper = -jnp.maximum(gain, old.last_gain), -jnp.minimum(gain, old.last_gain)
        # Terms that cancel leave an error that the objective's size hides, but its curvature shows.
        smooth = is_second & (steeper <= 2 * gentler) & (steeper < jnp.inf)
        known = old.seen.rounding
        rounding = jnp.where(smooth, jnp.maximum(known, 1e-2 * gentler), known)
        rough = old.rough | (is_second & ~smooth & (gentler != 0) & (steeper > known))
        is_last = old.move == 2 * count - 1
        return _Near(
            seen=old.seen.adding(moved, gain)._replace(rounding=rounding),
            distance=jnp.where(is_last, jnp.where(rough, old.distance / 10, 0.0), old.distance),
            rough=rough & ~is_last,
            move=jnp.where(is_last, 0.0, old.move + 1),
            last_gain=gain,
        )

    first = _Near(seen, jnp.where(wanted, _FARTHEST, ZERO), FALSE, ZERO, ZERO)
    return lax.while_loop(lambda state: state.distance > _NEAREST, look, first).seen


def _far_off(probe: _Probe, reach: Array, seen: Neighbours, wanted: Array) -> Neighbours:
    """The decisions that have a reach move together, by up to a million times that."""

    def look(state: tuple[Array, Neighbours]) -> tuple[Array, Neighbours]:
        turn, old = state
        distance = reach * jnp.exp2(jnp.maximum(turn - 20, turn / 8 - 2))
        moved, gain = probe(scattered(len(reach), turn) * distance)
        falls = (gain < -old.rounding) & (gain > -jnp.inf)
        # The nearest better point is the one to go on from.
        gain = jnp.where(old.rise > old.rounding, 0.0, gain)
        return turn + 1, old.adding(moved, gain)._replace(plateau=old.plateau | falls)

    first = jnp.where(wanted, ZERO, _FAR_PROBES)
    return lax.while_loop(lambda state: state[0] < _FAR_PROBES, look, (first, seen))[1]
