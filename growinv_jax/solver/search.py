"""The best certified maximum of a smooth problem, from several starts.

A maximum must also beat its neighbours, and every other feasible point that was tried. An ascent
that fails is followed by another: from a better point, from a feasible one, or from one nearby.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from growinv_jax.solver.ascent import Ascent, End, ascend
from growinv_jax.solver.newton import MOST_DECISIONS, ProjectedNewton
from growinv_jax.solver.problem import TOLERANCE, Problem
from growinv_jax.solver.sqp import Sqp
from growinv_jax.solver.stacked import any_of, greatest, picked, positions, repeat, where
from growinv_jax.solver.survey import ROUNDING, Peak, scattered, survey

_MOST_ATTEMPTS = 4  # for each start; three times as many under constraints
_MOST_SHIFTS = 3


class Found(NamedTuple):
    """A point, its gain, and how the search ended.

    Where that is ``INFEASIBLE``, ``multipliers`` holds each constraint's relative violation.
    """

    point: Array
    value: Array
    multipliers: Array
    end: Array
    evaluations: Array


class _Search(NamedTuple):
    best: Found
    highest: Array  # the greatest gain anywhere
    start: Array  # the number of the start that is being climbed from
    attempts: Array  # from that start
    shifts: Array
    resume_at: Array
    restoring: Array
    units: Array


def tile_rows(decisions: int, constraints: int) -> int:
    """How many scenarios to solve together, so that their matrices stay in the cache."""
    if _is_small(decisions, constraints):
        return 512
    return int(np.clip(2 ** np.floor(np.log2(2**15 / (decisions + constraints) ** 2)), 8, 256))


def _is_small(decisions: int, constraints: int) -> bool:
    return not constraints and decisions <= MOST_DECISIONS


def nothing_found(problem: Problem) -> Found:
    """What any result replaces."""
    zero, end = jnp.zeros(problem.least.shape[1:]), jnp.full(problem.least.shape[1:], End.RUNNING)
    point, multipliers = jnp.zeros_like(problem.box.size), jnp.zeros_like(problem.least)
    return Found(point, zero - jnp.inf, multipliers, end, zero)


def search(problem: Problem, starts: Array, wanted: Array, hurried: Any) -> Found:
    """Climbs from each of ``starts``, a stack of points. Only the first need be finite.

    A scenario that is ``hurried`` ends as ``DEFERRED`` if a climb is long.
    """
    best = nothing_found(problem)
    zero = best.evaluations
    begin = jnp.where(wanted, zero, len(starts))
    first = _Search(best, best.value, begin, zero, zero, best.point, zero > 0, best.multipliers + 1)
    last = repeat(
        lambda state: state.start < len(starts),
        lambda state: _attempt(problem, starts, hurried, state),
        first,
    )
    best = last.best
    beaten = last.highest > best.value + ROUNDING * jnp.abs(best.value)
    end = jnp.where((best.end == End.CONVERGED) & beaten, End.KINK, best.end)
    return best._replace(end=jnp.where(end == End.BLOCKED, End.STALLED, end))


def _climbed(
    problem: Problem, begin: Array, old: _Search, wanted: Array, hurried: Any
) -> tuple[Ascent, Peak]:
    if _is_small(len(begin), len(problem.least)):
        ascent = ascend(ProjectedNewton(problem), begin, wanted, hurried)
        point, value, step = ascent.stand[:3]
        return ascent, Peak(jnp.stack(point), value, jnp.stack(step.idle), None, None, None)
    ascent = ascend(Sqp(problem, old.restoring, old.units), begin, wanted, hurried)
    point, value, step = ascent.stand[:3]
    return ascent, Peak(point, value, step.idle, step.basis, step.multipliers, step.units)


def _attempt(problem: Problem, starts: Array, hurried: Any, old: _Search) -> _Search:
    """One ascent, and the choice of the next."""
    given = starts[0] if len(starts) == 1 else picked(positions(len(starts)) == old.start, starts)
    wanted = (old.start < len(starts)) & ((old.start == 0) | ~any_of(jnp.isnan(given)))
    ascent, peak = _climbed(
        problem, jnp.where(old.attempts > 0, old.resume_at, given), old, wanted, hurried
    )

    converged = (ascent.end == End.CONVERGED) & ~old.restoring
    near = survey(problem, peak, converged)
    highest = jnp.fmax(ascent.highest, jnp.where(converged, peak.value + near.rise, -jnp.inf))
    sound = converged & (highest <= peak.value + near.rounding)
    end = jnp.where(converged & ~sound, End.KINK, ascent.end)
    end = jnp.where(sound & near.plateau, End.FLAT, end)
    multipliers = old.best.multipliers if peak.multipliers is None else peak.multipliers
    found = Found(peak.point, peak.value, multipliers, end, ascent.evaluations)

    # A stiff term can make a true rise look like rounding, so any rise is followed.
    goes_on = converged & (~sound | (near.rise > ROUNDING * jnp.abs(peak.value)))
    resume_at, shifts = near.best, end == End.BAD_START
    restoring, units, most_attempts = old.restoring, old.units, _MOST_ATTEMPTS
    if ascent.summit is not None:
        resume_at = jnp.where(ascent.highest > peak.value + near.rounding, ascent.summit, resume_at)
    if len(problem.least) and peak.units is not None:
        found, nearly = _judged(
            found, jnp.abs(ascent.stand.step.excess) / peak.units, old.restoring
        )
        restoring, units, most_attempts = end == End.BLOCKED, peak.units, 3 * _MOST_ATTEMPTS
        resume_at = jnp.where(converged, resume_at, peak.point)
        goes_on |= restoring | nearly
        shifts = found.end < End.CONVERGED
        highest = jnp.where(old.restoring, -jnp.inf, highest)
    shifts &= ~goes_on & (old.shifts < _MOST_SHIFTS) & any_of(problem.box.lower < problem.box.upper)
    again = wanted & (goes_on | shifts) & (old.attempts + 1 < most_attempts)

    best = old.best
    wins = (found.end > best.end) | ((found.end == best.end) & (found.value > best.value))
    spent = best.evaluations + found.evaluations
    return _Search(
        best=where(wins & wanted, found, best)._replace(evaluations=spent),
        highest=jnp.fmax(old.highest, jnp.where(sound, peak.value, highest)),
        start=jnp.where(again, old.start, old.start + 1),
        attempts=jnp.where(again, old.attempts + 1, 0.0),
        shifts=jnp.where(again, old.shifts + shifts, 0.0),
        resume_at=jnp.where(shifts, _shifted(problem, given, old.shifts), resume_at),
        restoring=again & restoring,
        units=units,
    )


def _judged(found: Found, violations: Array, restoring: Array) -> tuple[Found, Array]:
    """What a search for a feasible point has shown, and whether to climb from where it ended."""
    worst = greatest(violations)
    at_least_violation = (found.end == End.CONVERGED) | (found.end == End.FLAT)
    end = jnp.where(at_least_violation & (worst > TOLERANCE), End.INFEASIBLE, End.BLOCKED)
    end = jnp.where(worst <= TOLERANCE, End.STALLED, end)
    end = jnp.where((found.end == End.BAD_START) | (found.end == End.DEFERRED), found.end, end)
    verdict = Found(found.point, -worst, violations, end, found.evaluations)
    return where(restoring, verdict, found), restoring & (worst < 1e-6) & (end != End.BAD_START)


def _shifted(problem: Problem, start: Array, turn: Array) -> Array:
    """A point near a start, further each turn, and off the bounds, where poles lie."""
    box = problem.box
    start = box.clip(start)
    span = jnp.minimum(box.reach(start) * 3**turn / 2, box.upper - box.lower)
    low, high = jnp.maximum(box.lower, start - span), jnp.minimum(box.upper, start + span)
    return low + (high - low) * (0.5 + 0.45 * scattered(len(start), turn))
