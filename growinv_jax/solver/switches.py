"""Which activities to run, where each has a switch that multiplies all that it earns and uses.

All that may run are tried first. If each of them pays at the constraints' shadow prices, then by
Lagrange's bound no subset does better. Otherwise the subsets are searched, depth first.

That bound fails where activities share a decision, since one can pay and still hold the others
back. Then every subset of a few is tried, and of many at least those that lack one.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from growinv_jax.solver.branchless import ZERO, greatest, where
from growinv_jax.solver.line_search import End, outranks
from growinv_jax.solver.multistart import Found, Starts, search
from growinv_jax.solver.problem import Box, Piece, Problem, parted

_MOST_SUBSETS = 1024
_MOST_TRIED_WHOLE = 6  # activities


class _Walk(NamedTuple):
    best: Found
    failure: Array
    off: Array  # the subset that is next
    visited: Array
    running: Array


class Switches(NamedTuple):
    """Masks of the decisions that are switches, and of those that set an activity's level.

    Attributes:
        are_apart: Whether the activities share nothing but ceilings on what they use.
    """

    is_switch: Any
    is_level: Any
    are_apart: Any


def search_switches(
    switches: Switches, problem: Problem, starts: Starts, wanted: Array, *, is_long: bool
) -> Found:
    """`search`, with each switch at 0 or 1."""
    box, is_switch = problem.box, switches.is_switch
    optional, numbers = is_switch & (box.lower < box.upper), np.arange(len(is_switch)) + 1.0

    def without(off: Any, wanted: Array) -> tuple[Found, Array]:
        """The best plan with these off, and whether no more need be tried off."""
        setting = jnp.where(off, 0.0, box.upper)
        part, own, filled = _held(is_switch, setting, problem, starts)
        if is_long:
            found = _levels_last(switches.is_level[~is_switch], part, own, wanted)
        else:
            found = search(part, own, wanted, is_long=False)
        found = found._replace(point=filled(found.point))
        used = found.multipliers @ problem.constraints_at(found.point).jacobian
        losing = is_switch & (setting > 0) & ~(problem.slope_at(found.point) >= used)
        may_stop = switches.are_apart | (jnp.any(off) & (is_switch.sum() > _MOST_TRIED_WHOLE))
        return found, (found.end == End.CONVERGED) & ~losing.any() & may_stop

    if not is_long:
        found, is_bounded = without(False, wanted)
        return found._replace(end=jnp.where(is_bounded | ~optional.any(), found.end, End.DEFERRED))

    def last(chosen: Array) -> Array:
        return greatest(jnp.where(chosen, numbers, 0.0))

    def with_next(off: Array, after: Array) -> tuple[Array, Array]:
        later = optional & (numbers > after)
        return off | (jnp.where(later, numbers, jnp.inf).min() == numbers), later.any()

    def visit(old: _Walk) -> _Walk:
        (found, is_bounded), best = without(old.off, old.running), old.best
        # Subsets come as in a dictionary: a longer one, the next one, or the parent's next.
        deeper, has_deeper = with_next(old.off, last(old.off))
        parent = old.off & (last(old.off) != numbers)
        uncle, _ = with_next(parent & (last(parent) != numbers), last(parent))
        sibling = jnp.where(has_deeper, with_next(parent, last(old.off))[0], uncle)
        goes_on = jnp.where(has_deeper, ~is_bounded | old.off.any(), parent.any())

        settled = (found.end >= End.CONVERGED) | (found.end == End.INFEASIBLE)
        wins = outranks(found.end, best.end, found.value > best.value)
        failure = jnp.where(settled, old.failure, found.end)
        failure = jnp.where(goes_on & (old.visited >= _MOST_SUBSETS), End.UNFINISHED, failure)
        spent = best.evaluations + found.evaluations
        return _Walk(
            best=where(wins, found, best)._replace(evaluations=spent),
            failure=failure,
            off=jnp.where(has_deeper & ~is_bounded, deeper, sibling),
            visited=old.visited + 1,
            running=goes_on & (failure == End.RUNNING),
        )

    none = Found.nothing(problem)
    first = _Walk(none, none.end, jnp.zeros_like(optional), ZERO, wanted)
    end = lax.while_loop(lambda walk: walk.running, visit, first)
    return end.best._replace(end=jnp.where(end.failure == End.RUNNING, end.best.end, end.failure))


def _levels_last(is_level: Any, problem: Problem, starts: Starts, wanted: Array) -> Found:
    """Searches with the levels held at their start, and then from there with them free.

    An activity has a second peak where its level runs out. One that gets too little of a shared
    limit in an early step would slide there, and be closed although it pays.
    """
    start, box = starts.moved_into(problem.box, starts.points[0]), problem.box

    def stage(old: Found, is_last: Array) -> tuple[Found, None]:
        held = problem.within(*(jnp.where(is_level & ~is_last, start, end) for end in box[:2]))
        points = jnp.vstack([old.point, starts.points[1:]])
        found = search(held, starts._replace(points=points), wanted, is_long=True, retries=is_last)
        point = jnp.where(is_last | (found.end == End.CONVERGED), found.point, start)
        return found._replace(point=point, evaluations=old.evaluations + found.evaluations), None

    first = Found.nothing(problem)._replace(point=start)
    return lax.scan(stage, first, jnp.array([False, True]))[0]


def _held(
    is_switch: Any, setting: Array, problem: Problem, starts: Starts
) -> tuple[Problem, Starts, Callable[[Any], Array]]:
    """The smaller problem in the other decisions, its starts, and how to fill its points out."""
    others = np.flatnonzero(~is_switch)

    def filled(point: Any) -> Array:
        return setting.at[others].set(jnp.asarray(point))

    def moved_into(_: Box, point: Array) -> Array:
        return starts.moved_into(problem.box, filled(point))[others]

    def on_part(function: Callable[[Any], Array]) -> Callable[[Any], Array]:
        return lambda point: function(parted(filled(point)))

    pieces = [Piece(*map(on_part, each)) for each in problem.pieces]
    part = problem._replace(pieces=pieces, box=Box(*(each[others] for each in problem.box)))
    points, on_end, inherits = (each[:, others] for each in starts[:3])
    return part, Starts(points, on_end, inherits, moved_into), filled
