"""Tests a certified point against its neighbours.

Derivatives see only the smooth piece that a point lies on. At a kink, a jump, a steep penalty or
a plateau they can certify a point that is no maximum.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from growinv_jax.solver.elimination import Basis
from growinv_jax.solver.problem import TOLERANCE, Problem
from growinv_jax.solver.stacked import any_of, computed_once, positions, repeat, total

ROUNDING = 1e-13
_FARTHEST = 1e-4  # relative: a smooth peak falls by far more than its rounding error over this
_NEAREST = 1e-10
_FAR_PROBES = 40


class Peak(NamedTuple):
    """A point that an ascent has certified. The last three are ``None`` with no constraints."""

    point: Array
    value: Array
    idle: Array
    basis: Basis | None
    multipliers: Array | None
    units: Array | None


class Survey(NamedTuple):
    """What the neighbours of a point have shown."""

    best: Array
    rise: Array  # what the best one gains
    rounding: Array  # what the objective's rounding error may amount to
    plateau: Array  # whether a decision that seemed to be ignored matters further away


class _Near(NamedTuple):
    seen: Survey
    distance: Array
    rough: Array  # whether the objective falls unevenly at that distance, so nearer ones matter
    move: Array  # which is next: two for each decision
    last_gain: Array


def scattered(count: int, turn: Array) -> Array:
    """Numbers between −1 and 1 that differ for each decision and turn, the same in every run."""
    return 2 * ((turn + 1) * (0.6180339887 + 0.4142135624 * positions(count) ** 1.5) % 1) - 1


def survey(problem: Problem, peak: Peak, wanted: Array) -> Survey:
    """Moves each decision a little each way, and those that seem to be ignored a long way."""
    size = jnp.abs(peak.value)
    if peak.multipliers is not None and peak.units is not None:
        size += total(jnp.abs(peak.multipliers) * peak.units)
    zero = jnp.zeros_like(size)
    seen = _nearby(problem, peak, Survey(peak.point, zero, ROUNDING * size, zero > 0), wanted)
    return _far_off(problem, peak, seen, wanted & any_of(peak.idle))


def _tried(problem: Problem, peak: Peak, shift: Array) -> tuple[Array, Array]:
    """A neighbour along the active constraints, and its gain; 0 if it breaks another."""
    moved = problem.box.clip(peak.point + shift)
    if peak.basis is None or peak.multipliers is None or peak.units is None:
        return moved, computed_once(problem.gain(moved) - peak.value)
    follows = peak.basis.is_basic
    along = peak.basis.along(jnp.where(follows, 0.0, moved - peak.point))
    moved = jnp.where(follows, peak.point + along, moved)
    values, is_active = problem.values(moved), total(peak.basis.basic.swapaxes(0, 1)) > 0
    # A straight move leaves a curved constraint, and the multiplier prices the way back.
    drift = jnp.where(is_active, peak.multipliers * (values - problem.values(peak.point)), 0.0)
    broken = ~is_active & (jnp.abs(problem.excess(values)) > TOLERANCE * peak.units)
    barred = any_of(broken) | any_of(moved != problem.box.clip(moved))
    gain = problem.gain(moved) - peak.value - total(drift)
    return moved, computed_once(jnp.where(barred, 0.0, gain))


def _with_neighbour(seen: Survey, moved: Array, gain: Array) -> Survey:
    best = jnp.where(gain > seen.rise, moved, seen.best)
    return seen._replace(best=best, rise=jnp.fmax(gain, seen.rise))


def _nearby(problem: Problem, peak: Peak, seen: Survey, wanted: Array) -> Survey:
    """The moves get ever shorter while the objective is rough."""
    count = len(peak.point)
    # Near zero a relative move would be lost in the objective's rounding.
    scales = jnp.maximum(jnp.abs(peak.point), 1e-3 * problem.box.size)

    def look(old: _Near) -> _Near:
        decision = jnp.floor(old.move / 2)
        is_second = old.move > 2 * decision
        shift = jnp.where(is_second, -old.distance, old.distance) * scales
        moved, gain = _tried(problem, peak, jnp.where(positions(count) == decision, shift, 0.0))
        gentler, steeper = -jnp.maximum(gain, old.last_gain), -jnp.minimum(gain, old.last_gain)
        # Terms that cancel leave an error that the objective's size hides, but its curvature shows.
        smooth = is_second & (steeper <= 2 * gentler) & (steeper < jnp.inf)
        known = old.seen.rounding
        rounding = jnp.where(smooth, jnp.maximum(known, 1e-2 * gentler), known)
        rough = old.rough | (is_second & ~smooth & (gentler != 0) & (steeper > known))
        is_last = old.move == 2 * count - 1
        return _Near(
            seen=_with_neighbour(old.seen, moved, gain)._replace(rounding=rounding),
            distance=jnp.where(is_last, jnp.where(rough, old.distance / 10, 0.0), old.distance),
            rough=rough & ~is_last,
            move=jnp.where(is_last, 0.0, old.move + 1),
            last_gain=gain,
        )

    zero = jnp.zeros(wanted.shape)
    first = _Near(seen, jnp.where(wanted, _FARTHEST, zero), zero > 0, zero, zero)
    return repeat(lambda state: state.distance > _NEAREST, look, first).seen


def _far_off(problem: Problem, peak: Peak, seen: Survey, wanted: Array) -> Survey:
    """The idle decisions move together, by up to a million times their reach."""

    def look(state: tuple[Array, Survey]) -> tuple[Array, Survey]:
        turn, old = state
        distance = problem.box.reach(peak.point) * 2 ** jnp.maximum(turn - 20, turn / 8 - 2)
        shift = jnp.where(peak.idle, scattered(len(peak.point), turn) * distance, 0.0)
        moved, gain = _tried(problem, peak, shift)
        falls = (gain < -old.rounding) & (gain > -jnp.inf)
        # The nearest better point is the one to climb on from.
        gain = jnp.where(old.rise > old.rounding, 0.0, gain)
        return turn + 1, _with_neighbour(old, moved, gain)._replace(plateau=old.plateau | falls)

    first = jnp.where(wanted, jnp.zeros(wanted.shape), _FAR_PROBES)
    return repeat(lambda state: state[0] < _FAR_PROBES, look, (first, seen))[1]
