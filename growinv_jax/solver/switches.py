"""Which activities to run, where each has a switch that multiplies all that it earns and uses.

All that may run are tried first. If each of them pays at the constraints' shadow prices, then by
Lagrange's bound no subset does better. Otherwise the subsets are searched, depth first.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from growinv_jax.solver.branchless import ZERO, greatest, where
from growinv_jax.solver.line_search import End
from growinv_jax.solver.multistart import Found, Starts, search
from growinv_jax.solver.problem import Problem

_MOST_SUBSETS = 1024


class _Walk(NamedTuple):
    best: Found
    failure: Array
    off: Array  # the subset that is next
    visited: Array
    running: Array


def search_switches(
    is_switch: Any, problem: Problem, starts: Starts, wanted: Array, *, is_long: bool
) -> Found:
    """`search`, with the decisions that ``is_switch`` marks each at 0 or 1."""
    box, numbers = problem.box, np.arange(len(is_switch)) + 1.0
    optional = is_switch & (box.lower < box.upper)

    def without(off: Any, wanted: Array) -> tuple[Found, Array]:
        """The best plan with these off, and whether no more need be tried off."""
        upper = jnp.where(off, 0.0, box.upper)
        part = problem.within(jnp.where(is_switch, upper, box.lower), upper)
        found = search(part, starts, wanted, is_long=is_long)
        used = found.multipliers @ part.constraints_at(found.point).jacobian
        losing = is_switch & (upper > 0) & ~(part.slope_at(found.point) >= used)
        return found, (found.end == End.CONVERGED) & ~losing.any()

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
        wins = jnp.where(found.end == best.end, found.value > best.value, found.end > best.end)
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
