"""Which activities to run, where each has a switch that multiplies all that it earns and uses.

All that may run are tried first. If each of them pays at the constraints' shadow prices, then by
Lagrange's bound no subset does better. Otherwise the subsets are searched, depth first.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from growinv_jax.solver.ascent import End
from growinv_jax.solver.problem import Problem
from growinv_jax.solver.search import Found, nothing_found, search
from growinv_jax.solver.stacked import any_of, combined, greatest, positions, repeat, where

_MOST_SUBSETS = 1024


class _Walk(NamedTuple):
    best: Found
    failure: Array
    off: Array  # the subset that is next
    visited: Array
    running: Array


def search_switches(
    is_switch: Any, problem: Problem, starts: Array, wanted: Array, hurried: Any
) -> Found:
    """`search`, with the decisions that ``is_switch`` marks each at 0 or 1."""
    box, numbers = problem.box, positions(len(is_switch)) + 1
    optional = is_switch & (box.lower < box.upper)

    def last(chosen: Array) -> Array:
        return greatest(jnp.where(chosen, numbers, 0.0))

    def with_next(off: Array, after: Array) -> tuple[Array, Array]:
        later = optional & (numbers > after)
        first = len(numbers) + 1 - greatest(jnp.where(later, len(numbers) + 1 - numbers, 0.0))
        return off | (numbers == first), any_of(later)

    def visit(old: _Walk) -> _Walk:
        upper = jnp.where(old.off, 0.0, box.upper)
        lower = jnp.where(is_switch, upper, box.lower)
        part = problem._replace(box=box._replace(lower=lower, upper=upper))
        found, best = search(part, starts, old.running, hurried), old.best
        used = combined(part.constraints_at(found.point).jacobian, found.multipliers)
        losing = any_of(is_switch & (upper > 0) & ~(part.slope_at(found.point) >= used))
        is_bounded = (found.end == End.CONVERGED) & ~losing

        # Subsets come as in a dictionary: a longer one, the next one, or the parent's next.
        deeper, has_deeper = with_next(old.off, last(old.off))
        parent = old.off & (numbers != last(old.off))
        uncle, _ = with_next(parent & (numbers != last(parent)), last(parent))
        sibling = jnp.where(has_deeper, with_next(parent, last(old.off))[0], uncle)
        goes_on = jnp.where(has_deeper, ~is_bounded | any_of(old.off), any_of(parent))

        settled = (found.end >= End.CONVERGED) | (found.end == End.INFEASIBLE)
        wins = jnp.where(found.end == best.end, found.value > best.value, found.end > best.end)
        failure = jnp.where(settled, old.failure, found.end)
        failure = jnp.where(goes_on & (old.visited >= _MOST_SUBSETS), End.UNFINISHED, failure)
        failure = jnp.where(hurried & (goes_on | ~settled), End.DEFERRED, failure)
        return _Walk(
            best=where(wins, found, best)._replace(
                evaluations=best.evaluations + found.evaluations
            ),
            failure=failure,
            off=jnp.where(has_deeper & ~is_bounded, deeper, sibling),
            visited=old.visited + 1,
            running=goes_on & (failure == End.RUNNING),
        )

    none = nothing_found(problem)
    first = _Walk(none, none.end, jnp.zeros_like(optional), none.evaluations, wanted)
    end = repeat(lambda walk: walk.running, visit, first)
    return end.best._replace(end=jnp.where(end.failure == End.RUNNING, end.best.end, end.failure))
