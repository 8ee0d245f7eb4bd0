"""The climb from one start: what is accepted, and how it ends, whichever way steps are found."""

from enum import IntEnum
from typing import Any, NamedTuple, Protocol

import jax.numpy as jnp
from jax import Array

from growinv_jax.solver.stacked import repeat, where

LAST_STEP = 1e-7  # relative; after it, the error that remains is about its square
NO_GAIN = 1e-11  # relative
_MOST_EVALUATIONS = 400
_HURRIED_EVALUATIONS = 16
_NO_STEP = 1e-13
_NOISE = 1e-14  # a decision may matter less than the objective's rounding error
_RUNAWAY = 1e30  # times a decision's start
_NEARLY_FEASIBLE = 1e-6
_LEVEL_STEPS = 6  # a saddle is left in fewer


class End(IntEnum):
    """How a search ended. Of two ends, the higher number says more."""

    RUNNING = 0
    BLOCKED = 1  # it could not get nearer to meeting the constraints
    BAD_START = 2
    INFEASIBLE = 3
    STALLED = 4
    UNFINISHED = 5  # too many whole numbers had to be tried
    EDGE = 6  # the best points lie next to some that are not finite
    FLAT = 7
    KINK = 8
    CONVERGED = 9
    RUNAWAY = 10
    DEFERRED = 11  # it takes long, and is left for a pass with others that do


class Stand(NamedTuple):
    """A point that has been examined, and the step from it."""

    point: Any
    value: Array
    step: Any
    size: Array  # the step's largest relative entry
    newton: Array  # whether it is Newton's own, from a negative definite Hessian
    exact: Array  # whether the point meets the bounds and constraints that hold it
    level: Array  # whether the step is not Newton's, and promises nothing
    violation: Array | None = None  # relative; inf if no step would meet the constraints


class Method(Protocol):
    """A way to find steps."""

    def before(self, start: Array) -> Stand:
        """A stand that anything beats, whose step leads to ``start``."""

    def trial(self, old: Stand, length: Array) -> tuple[Stand, Array, Array]:
        """The stand after this share of the step; what that gains; its size in starts."""


class Ascent(NamedTuple):
    """Where an ascent has got to."""

    stand: Stand
    length: Array  # the share of the step to try next
    settled: Array  # whether that step should be the last
    highest: Array  # the greatest value at any feasible point that was tried
    summit: Array | None  # that point, under constraints, where an ascent may go down again
    evaluations: Array
    rejections: Array
    at_edge: Array  # whether the last point to be rejected was not finite
    level_steps: Array
    end: Array


def ascend(method: Method, start: Array, wanted: Array, hurried: Any) -> Ascent:
    """Climbs from ``start`` to a point at which the conditions for a maximum were seen to hold.

    The line search is part of the one loop, a trial point for each round, so that rows which
    backtrack do not hold up a nested loop for rows which do not.
    """
    zero, stand = jnp.zeros(wanted.shape), method.before(start)
    first = Ascent(
        stand=stand,
        length=zero + 1,
        settled=zero > 0,
        highest=zero - jnp.inf,
        summit=None if stand.violation is None else start,
        evaluations=zero,
        rejections=zero,
        at_edge=zero > 0,
        level_steps=zero,
        end=jnp.where(wanted, End.RUNNING, End.BAD_START),
    )
    patience = jnp.where(hurried, _HURRIED_EVALUATIONS, jnp.inf)

    def running(old: Ascent) -> Array:
        return (old.end == End.RUNNING) & (old.evaluations < patience)

    last = repeat(running, lambda old: _advance(method, old), first)
    end = jnp.where(last.end == End.STALLED, _why_stalled(last), last.end)
    return last._replace(end=jnp.where(end == End.RUNNING, End.DEFERRED, end))


def _advance(method: Method, old: Ascent) -> Ascent:
    was, (new, gain, far) = old.stand, method.trial(old.stand, old.length)
    # A short Newton step gains less than the objective's rounding error, so it is trusted.
    trusted, is_higher = was.size < 1e-4, new.value > old.highest
    if new.violation is not None:
        # A good step along a curved constraint can look bad; the next one shows that it was not.
        trusted |= new.newton & (was.size < 0.1) & (new.size <= was.size / 2)
        is_higher &= new.violation == 0
    finite = jnp.isfinite(new.value + new.size)
    rises = gain >= jnp.where(was.newton, -_NOISE * jnp.abs(was.value), 0.0)
    accept = finite & (rises | (trusted & was.newton & (old.length == 1)))
    level_steps = jnp.where(accept, jnp.where(new.level, old.level_steps + 1, 0.0), old.level_steps)

    # Steps must also shrink as Newton's do: beside a pole they are small, but they grow.
    small = accept & new.newton & (new.size <= LAST_STEP)
    # Even a last step may cross a kink, so the point that it reaches is examined too.
    converged = small & new.exact & (old.settled | (new.size <= _NO_STEP))
    spent = (old.evaluations >= _MOST_EVALUATIONS) | (old.length < 1e-18)
    end = jnp.where(spent | (level_steps >= _LEVEL_STEPS), End.STALLED, End.RUNNING)
    end = jnp.where((accept & (far > _RUNAWAY)) | (new.value == jnp.inf), End.RUNAWAY, end)
    stand = where(accept, new, was)
    if stand.violation is not None:
        stuck = (end != End.RUNNING) | (old.length < 1e-4) | (stand.violation == jnp.inf)
        end = jnp.where(stuck & (stand.violation > _NEARLY_FEASIBLE), End.BLOCKED, end)
    end = jnp.where(~accept & (old.evaluations == 0) & (end != End.RUNAWAY), End.BAD_START, end)
    return Ascent(
        stand=stand,
        length=jnp.where(accept, 1.0, old.length / 2),
        settled=small & (new.size <= was.size / 4),
        highest=jnp.where(is_higher, new.value, old.highest),
        summit=None if old.summit is None else jnp.where(is_higher, new.point, old.summit),
        evaluations=old.evaluations + 1,
        rejections=jnp.where(accept, old.rejections, old.rejections + 1),
        at_edge=jnp.where(accept, old.at_edge, ~finite),
        level_steps=level_steps,
        end=jnp.where(converged, End.CONVERGED, end),
    )


def _why_stalled(last: Ascent) -> Array:
    """Where the objective is smooth and has a slope, most steps are accepted."""
    hindered = (last.rejections > last.evaluations / 3) | (last.length < 1e-9)
    end = jnp.where(hindered | (last.stand.size < 1e-4), End.KINK, End.STALLED)
    end = jnp.where(hindered & last.at_edge, End.EDGE, end)
    return jnp.where(last.stand.level, End.FLAT, end)


def uphill(slope: Array, pivot: Array, reach: Array, at_upper: Array) -> Array:
    """A bounded step along a direction in which the objective is not concave.

    It is never less than a tenth of the reach, so that a saddle, where the slope is 0, is left.
    """
    distance = jnp.nan_to_num(jnp.abs(slope / pivot), nan=0.0)
    downwards = (slope < 0) | ((slope == 0) & at_upper)
    return jnp.where(downwards, -1.0, 1.0) * jnp.clip(distance, 0.1 * reach, reach)
