"""The ascent from one start: what is accepted, and how it ends, whichever way steps are found."""

from collections.abc import Callable
from enum import IntEnum
from typing import Any, NamedTuple, Protocol

import jax.numpy as jnp
from jax import Array, lax

from growinv_jax.solver.branchless import FALSE, ZERO, where

LAST_STEP = 1e-7  # relative; after it, the error that remains is about its square
NO_GAIN = 1e-11  # relative
MOST_EVALUATIONS = 400
_NO_STEP = 1e-13
_NOISE = 1e-14  # a decision may matter less than the objective's rounding error
_RUNAWAY = 1e30  # times a decision's start
_NEARLY_FEASIBLE = 1e-6
_LEVEL_STEPS = 6  # a saddle is left in fewer


class End(IntEnum):
    """How a search ended. Of two ends, the higher number says more."""

    RUNNING = 0  # or given up, as not worth finishing
    BLOCKED = 1  # it could not get nearer to meeting the constraints
    BAD_START = 2
    INFEASIBLE = 3
    STALLED = 4
    UNFINISHED = 5  # too many whole numbers had to be tried
    EDGE = 6  # the best points lie next to some that are not finite
    FLAT = 7
    KINK = 8
    CONVERGED = 9
    FADED = 10  # towards a top that is never reached, which a higher peak may still beat
    RUNAWAY = 11
    DEFERRED = 12  # the first pass leaves it to the long search


def outranks(end: Array, other: Array, is_higher: Array) -> Array:
    """Whether one search's result replaces another's. Of two that say as much, the higher does."""
    end, other = (jnp.where(each == End.FADED, End.CONVERGED, each) for each in (end, other))
    return jnp.where(end == other, is_higher, end > other)


class Iterate(NamedTuple):
    """A point that has been examined, and the step from it."""

    point: Array
    value: Array
    target: Array  # where the full step ends
    size: Array  # the step's largest relative entry
    newton: Array  # whether it is Newton's own, from a negative definite Hessian
    exact: Array  # whether the point meets the bounds and constraints that hold it
    level: Array  # whether the step is not Newton's, and promises nothing
    idle: Array  # the decisions that the objective ignores here
    violation: Array | None = None  # relative; inf if no step would meet the constraints
    more: Any = None  # what the method keeps for its next step

    @classmethod
    def before(cls, start: Array) -> "Iterate":
        """One that anything beats, whose step leads to ``start``."""
        none = jnp.zeros(len(start), bool)
        return cls(start, ZERO - jnp.inf, start, ZERO, FALSE, FALSE, FALSE, none)


class Method(Protocol):
    """A way to find steps."""

    def before(self, start: Array) -> Iterate:
        """`Iterate.before`, with whatever else the method keeps."""

    def trial(self, old: Iterate, length: Array) -> tuple[Iterate, Array, Array]:
        """The iterate after this share of the step; what that gains; its size in starts."""


class Ascent(NamedTuple):
    """Where an ascent has got to."""

    iterate: Iterate
    length: Array  # the share of the step to try next
    settled: Array  # whether that step should be the last
    highest: Array  # the greatest value at any feasible point that was tried
    incumbent: Array  # that point. Under constraints, an ascent may go down again
    evaluations: Array
    rejections: Array
    at_edge: Array  # whether the last point to be rejected was not finite
    level_steps: Array
    end: Array


def ascend(method: Method, start: Array, goes_on: Callable[[Ascent], Array]) -> Ascent:
    """Ascends from ``start`` to a point at which the conditions for a maximum were seen to hold.

    The line search is part of the one loop, a trial point for each round, so that scenarios which
    backtrack do not hold up a nested loop for those which do not.
    """
    first = Ascent(
        iterate=method.before(start),
        length=ZERO + 1,
        settled=FALSE,
        highest=ZERO - jnp.inf,
        incumbent=start,
        evaluations=ZERO,
        rejections=ZERO,
        at_edge=FALSE,
        level_steps=ZERO,
        end=jnp.int64(End.RUNNING),
    )
    last = lax.while_loop(
        lambda old: (old.end == End.RUNNING) & goes_on(old),
        lambda old: _advance(method, old),
        first,
    )
    return last._replace(end=jnp.where(last.end == End.STALLED, _why_stalled(last), last.end))


def _advance(method: Method, old: Ascent) -> Ascent:
    was, (new, gain, far) = old.iterate, method.trial(old.iterate, old.length)
    # A short Newton step gains less than the objective's rounding error, so it is trusted.
    trusted, is_higher = (was.size < 1e-4) & (gain != -jnp.inf), new.value > old.highest
    if new.violation is not None:
        # A good step along a curved constraint can look bad; the next one shows that it was not.
        # Beside a pole the next one is short too, but there the value has collapsed.
        shrinks = new.newton & (was.size < 0.1) & (new.size <= was.size / 2)
        trusted |= shrinks & (gain >= -jnp.abs(was.value))
        is_higher &= new.violation == 0
    finite = jnp.isfinite(new.value + new.size)
    rises = gain >= jnp.where(was.newton, -_NOISE * jnp.abs(was.value), 0.0)
    accept = finite & (rises | (trusted & was.newton & (old.length == 1)))
    level_steps = jnp.where(accept, jnp.where(new.level, old.level_steps + 1, 0.0), old.level_steps)

    # Steps must also shrink as Newton's do: beside a pole they are small, but they grow.
    small = accept & new.newton & (new.size <= LAST_STEP)
    # Even a last step may cross a kink, so the point that it reaches is examined too.
    is_worthwhile = (new.size > 100 * _NO_STEP) & (new.size < was.size / 100)
    converged = small & new.exact & ((old.settled & ~is_worthwhile) | (new.size <= _NO_STEP))
    spent = (old.evaluations >= MOST_EVALUATIONS) | (old.length < 1e-18)
    end = jnp.where(spent | (level_steps >= _LEVEL_STEPS), End.STALLED, End.RUNNING)
    end = jnp.where((accept & (far > _RUNAWAY)) | (new.value == jnp.inf), End.RUNAWAY, end)
    iterate = where(accept, new, was)
    if iterate.violation is not None:
        stuck = (end != End.RUNNING) | (old.length < 1e-4) | (iterate.violation == jnp.inf)
        end = jnp.where(stuck & (iterate.violation > _NEARLY_FEASIBLE), End.BLOCKED, end)
    end = jnp.where(~accept & (old.evaluations == 0) & (end != End.RUNAWAY), End.BAD_START, end)
    return Ascent(
        # Even a bad start has a value, and −inf says that it is no rival.
        iterate=iterate._replace(value=jnp.where(old.evaluations == 0, new.value, iterate.value)),
        length=jnp.where(accept, 1.0, old.length / 2),
        settled=small & (new.size <= was.size / 4),
        highest=jnp.where(is_higher, new.value, old.highest),
        incumbent=jnp.where(is_higher, new.point, old.incumbent),
        evaluations=old.evaluations + 1,
        rejections=jnp.where(accept, old.rejections, old.rejections + 1),
        at_edge=jnp.where(accept, old.at_edge, ~finite),
        level_steps=level_steps,
        end=jnp.where(converged, End.CONVERGED, end),
    )


def _why_stalled(last: Ascent) -> Array:
    """Where the objective is smooth and has a slope, most steps are accepted."""
    hindered = (last.rejections > last.evaluations / 3) | (last.length < 1e-9)
    end = jnp.where(hindered | (last.iterate.size < 1e-4), End.KINK, End.STALLED)
    end = jnp.where(hindered & last.at_edge, End.EDGE, end)
    return jnp.where(last.iterate.level, End.FLAT, end)


def uphill(slope: Array, pivot: Array, reach: Array, at_upper: Array) -> Array:
    """A bounded step along a direction in which the objective is not concave.

    It is never less than a tenth of the reach, so that a saddle, where the slope is 0, is left.
    """
    distance = jnp.fmax(jnp.abs(slope / pivot), 0.1 * reach)
    downwards = (slope < 0) | ((slope == 0) & at_upper)
    return jnp.where(downwards, -1.0, 1.0) * jnp.minimum(distance, reach)
