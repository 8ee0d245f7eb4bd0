"""The best certified maximum of a smooth problem, from several starts.

A maximum must also beat its neighbours, and every other feasible point that was tried. In the
first pass, a scenario is deferred unless each ascent soon ends in such a point. In the long search,
an ascent that fails is followed by another: from a better point, a feasible one, or one nearby.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from growinv_jax.solver.branchless import FALSE, ZERO, greatest, picked, where
from growinv_jax.solver.line_search import MOST_EVALUATIONS, Ascent, End, Method, ascend, outranks
from growinv_jax.solver.neighbourhood import ROUNDING, Neighbours, check_neighbours, scattered
from growinv_jax.solver.problem import FEW_DECISIONS, TOLERANCE, Box, Problem
from growinv_jax.solver.projected_newton import ProjectedNewton
from growinv_jax.solver.sqp import Restoration, Sqp

_FIRST_PASS_EVALUATIONS = 20
_MOST_ATTEMPTS = 4  # for each start; three times as many under constraints
_MOST_SHIFTS = 3
_FAR = 1e5  # times a decision's start


class Starts(NamedTuple):
    """Where to ascend from.

    Attributes:
        points: One in each row. After the first, one that has a NaN is passed over.
        on_end: For each, the decisions that it puts on an end of their range, to see whether a
            peak lies there. Its ascent is given up once it leaves that end with nothing gained.
        inherits: For each, the decisions that it takes from the incumbent, if there is one.
        moved_into: Gives a point inside a box, near one that may be outside.
    """

    points: Array
    on_end: Any
    inherits: Any
    moved_into: Callable[[Box, Array], Array]


class Found(NamedTuple):
    """A point, its gain, and how the search ended.

    Where that is ``INFEASIBLE``, ``multipliers`` holds each constraint's relative violation.
    """

    point: Array
    value: Array
    multipliers: Array
    end: Array
    evaluations: Array

    @classmethod
    def nothing(cls, problem: Problem) -> "Found":
        """What any result replaces."""
        point, multipliers = jnp.zeros_like(problem.box.size), jnp.zeros_like(problem.least)
        return cls(point, ZERO - jnp.inf, multipliers, jnp.int64(End.RUNNING), ZERO)


class _Retry(NamedTuple):
    """The next attempt from the same start, if ``attempts`` is not 0."""

    attempts: Array
    shifts: Array
    point: Array
    restoration: Restoration


class _Search(NamedTuple):
    best: Found
    highest: Array  # the greatest gain anywhere
    start: Array  # the number of the start whose turn it is
    retry: _Retry | None  # the first pass makes none
    summit: Array | None  # where that gain is, if the caller may look for a kink there


def search(
    problem: Problem, starts: Starts, wanted: Array, *, is_long: bool, retries: Any = True
) -> Found:
    """Ascends from each start, if that is ``wanted``. The long search may do without retries."""
    best, count = Found.nothing(problem), len(starts.points)
    retry = _Retry(ZERO, ZERO, best.point, Restoration(FALSE, best.multipliers + 1))
    start, summit = jnp.where(wanted, ZERO, count), best.point if problem.near else None
    first = _Search(best, best.value, start, retry if is_long else None, summit)
    last = lax.while_loop(
        lambda old: old.start < count, partial(_attempt, problem, starts, retries), first
    )
    best = last.best
    beaten = (best.end == End.CONVERGED) & (last.highest > _clearly_above(best.value))
    end = jnp.where(beaten, End.KINK if is_long else End.DEFERRED, best.end)
    if last.summit is not None:
        is_lower = (end != End.CONVERGED) & (last.highest > best.value)
        best = where(is_lower, best._replace(point=last.summit, value=last.highest), best)
    return best._replace(end=jnp.where(end == End.BLOCKED, End.STALLED, end))


def _clearly_above(value: Array) -> Array:
    return value + ROUNDING * jnp.abs(value)


def method_for(problem: Problem, retry: _Retry | None = None) -> Method:
    """What finds the steps."""
    if len(problem.least):
        return Sqp(problem, retry and retry.restoration)
    is_small = len(problem.box.size) <= FEW_DECISIONS
    return ProjectedNewton(problem) if is_small else Sqp(problem, None)


def _attempt(problem: Problem, starts: Starts, retries: Any, old: _Search) -> _Search:
    """One ascent, and the choice of the next."""
    best, retry, numbers = old.best, old.retry, np.arange(len(starts.points), dtype=float)
    begin = given = picked(old.start == numbers, starts.points)
    if starts.inherits.any():
        inherits = ((old.start == numbers)[:, None] & starts.inherits).any(0)
        begin = given = jnp.where(inherits & (best.end == End.CONVERGED), best.point, given)
    on_end, restoring = ((old.start == numbers)[:, None] & starts.on_end).any(0), FALSE
    if retry is not None:
        begin, restoring = jnp.where(retry.attempts > 0, retry.point, given), retry.restoration[0]
        on_end &= retry.attempts == 0
    begin = starts.moved_into(problem.box, begin)
    # An end is only looked at where there is an answer already. Otherwise it is one more start.
    on_end &= best.end == End.CONVERGED
    limit = _FIRST_PASS_EVALUATIONS if retry is None else MOST_EVALUATIONS + 1

    def goes_on(so_far: Ascent) -> Array:
        leaves = (on_end & (so_far.iterate.target != begin)).any()
        gives_up = leaves & (so_far.iterate.value <= best.value)
        return (old.start < len(numbers)) & (so_far.evaluations < limit) & ~gives_up

    ascent = ascend(method_for(problem, retry), begin, goes_on)
    peak, converged = ascent.iterate, (ascent.end == End.CONVERGED) & ~restoring
    near = check_neighbours(problem, peak, converged)
    highest = jnp.fmax(ascent.highest, jnp.where(converged, peak.value + near.rise, -jnp.inf))
    sound = converged & (highest <= peak.value + near.rounding)
    highest = jnp.where(restoring, -jnp.inf, jnp.where(sound, peak.value, highest))
    end = jnp.where(converged & ~sound, End.KINK, ascent.end)
    end = jnp.where(sound & near.plateau, End.FLAT, end)
    multipliers = peak.more.multipliers if len(problem.least) else best.multipliers
    found = Found(peak.point, peak.value, multipliers, end, ascent.evaluations)

    # A stiff term can make a true rise look like rounding, so any rise is followed.
    may_rise = converged & (~sound | (near.rise > ROUNDING * jnp.abs(peak.value)))
    is_no_rival = on_end.any() & (end <= End.BAD_START) & (ascent.evaluations < limit)
    if retry is None:
        is_settled = is_no_rival | ((end == End.CONVERGED) & ~may_rise)
        found, again = found._replace(end=jnp.where(is_settled, end, End.DEFERRED)), FALSE
    else:
        found = found._replace(end=jnp.where(_runs_on(problem, found, restoring), End.FADED, end))
        may_rise &= found.end != End.FADED
        # An ascent that is stuck where the model's formulas end goes on from a point within them.
        is_outside = (starts.moved_into(problem.box, peak.point) != peak.point).any()
        may_rise |= (end == End.EDGE) & is_outside
        given = problem.box.clip(given)
        found, retry = _followed_up(problem, retry, given, ascent, near, found, may_rise)
        again = (retry.attempts > 0) & ~is_no_rival & retries
        retry = where(again, retry, _no_retry(retry))

    wins = outranks(found.end, best.end, found.value > _clearly_above(best.value))
    spent = best.evaluations + found.evaluations
    best = where(wins, found, best)._replace(evaluations=spent)
    waiting = (numbers > old.start) & _are_worth_trying(problem.box, starts, best)
    following = jnp.where(waiting, numbers, len(numbers)).min()
    summit = old.summit
    if summit is not None:
        summit = jnp.where(highest > old.highest, ascent.incumbent, summit)
    following = jnp.where(again, old.start, following)
    return _Search(best, jnp.fmax(old.highest, highest), following, retry, summit)


def _runs_on(problem: Problem, found: Found, restoring: Array) -> Array:
    """Whether an ascent has gone far along endless ranges, and ended only as its gains faded.

    Doubling those decisions changes the gain at a peak, but not near a top that is never reached.
    """
    x, box = found.point, problem.box
    is_endless = jnp.where(x > 0, box.upper == jnp.inf, box.lower == -jnp.inf)
    is_far = is_endless & (jnp.abs(x) > _FAR * box.size)
    further = jnp.where(is_endless & (jnp.abs(x) > _FAR**0.5 * box.size), 2 * x, x)
    problem = problem.at(further)
    holds = jnp.abs(problem.gain(further) - found.value) <= 1e-8 * jnp.abs(found.value)
    if len(problem.least):
        values = problem.values(further)
        holds &= ~(jnp.abs(problem.excess(values)) > 1e-9 * jnp.abs(values)).any()
    return is_far.any() & holds & (found.end >= End.STALLED) & (found.end < End.FADED) & ~restoring


def _are_worth_trying(box: Box, starts: Starts, best: Found) -> Array:
    """The starts that exist, but for an end on which the incumbent already lies."""
    inside = jnp.clip(starts.points, box.lower[None], box.upper[None])
    is_elsewhere = (starts.on_end & (inside != best.point[None])).any(1) | ~starts.on_end.any(1)
    return is_elsewhere & ~jnp.isnan(starts.points).any(1) & (best.end != End.DEFERRED)


def _no_retry(retry: _Retry) -> _Retry:
    return _Retry(ZERO, ZERO, retry.point, retry.restoration._replace(is_on=FALSE))


def _followed_up(
    problem: Problem,
    old: _Retry,
    start: Array,
    ascent: Ascent,
    near: Neighbours,
    found: Found,
    may_rise: Array,
) -> tuple[Found, _Retry]:
    """What an ascent of the long search has shown, and where to go on from."""
    peak, box, restoration = ascent.iterate, problem.box, old.restoration
    point = jnp.where(ascent.highest > peak.value + near.rounding, ascent.incumbent, near.best)
    goes_on, shifts, most_attempts = may_rise, found.end == End.BAD_START, _MOST_ATTEMPTS
    if len(problem.least):
        was_restoring = restoration.is_on
        restoration = Restoration(found.end == End.BLOCKED, peak.more.units)
        found, nearly = _judged(found, jnp.abs(peak.more.excess) / peak.more.units, was_restoring)
        point = jnp.where(may_rise, point, peak.point)
        goes_on |= restoration.is_on | nearly
        shifts, most_attempts = found.end < End.CONVERGED, 3 * _MOST_ATTEMPTS
    shifts &= ~goes_on & (old.shifts < _MOST_SHIFTS) & (box.lower < box.upper).any()
    again = (goes_on | shifts) & (old.attempts + 1 < most_attempts)
    return found, _Retry(
        attempts=jnp.where(again, old.attempts + 1, 0.0),
        shifts=old.shifts + shifts,
        point=jnp.where(shifts, _shifted(box, start, old.shifts), point),
        restoration=restoration,
    )


def _judged(found: Found, violations: Array, restoring: Array) -> tuple[Found, Array]:
    """What a search for a feasible point has shown, and whether to ascend from where it ended."""
    worst = greatest(violations)
    at_least_violation = (found.end == End.CONVERGED) | (found.end == End.FLAT)
    end = jnp.where(at_least_violation & (worst > TOLERANCE), End.INFEASIBLE, End.BLOCKED)
    end = jnp.where(worst <= TOLERANCE, End.STALLED, end)
    end = jnp.where(found.end == End.BAD_START, found.end, end)
    verdict = Found(found.point, -worst, violations, end, found.evaluations)
    return where(restoring, verdict, found), restoring & (worst < 1e-6) & (end != End.BAD_START)


def _shifted(box: Box, start: Array, turn: Array) -> Array:
    """A point near a start, further each turn, and off the bounds, where poles lie."""
    span = jnp.minimum(box.reach(start) * 3**turn / 2, box.upper - box.lower)
    low, high = jnp.maximum(box.lower, start - span), jnp.minimum(box.upper, start + span)
    return low + (high - low) * (0.5 + 0.45 * scattered(len(start), turn))
