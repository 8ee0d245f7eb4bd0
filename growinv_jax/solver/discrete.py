"""The best of a model's cases and whole numbers.

Cases and short ranges are enumerated. A wide range is relaxed, and then split at each answer that
is not whole: branch and bound, depth first.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from growinv_jax.solver.ascent import End
from growinv_jax.solver.problem import Problem
from growinv_jax.solver.search import Found, nothing_found
from growinv_jax.solver.stacked import any_of, first_greatest, picked, positions, repeat, where
from growinv_jax.solver.survey import ROUNDING

Search = Callable[[Problem, Array], Found]  # solves a smooth problem, for the rows that want it


class Integers(NamedTuple):
    """Which decisions take whole numbers.

    Attributes:
        places: The positions of those that may.
        mask: For each of those and each scenario, whether it does.
        longest: For each, the longest range to enumerate.
        may_be_wide: Whether any range can be too long to list.
    """

    places: tuple[int, ...]
    mask: Array
    longest: Any
    may_be_wide: bool


class Tally(NamedTuple):
    """The choices so far."""

    best: Found  # that was certified or, if none was, that came nearest to being feasible
    case: Array
    doubt: Array  # how the most promising choice that has no certificate ended
    doubted_case: Array
    ceiling: Array  # the most that it might gain

    def outcome(self) -> tuple[Found, Array]:
        """The result and its case. A choice that failed, and might have won, fails the row."""
        best = self.best
        is_beaten = self.ceiling > best.value + ROUNDING * jnp.abs(best.value)
        failed = jnp.where(best.end == End.CONVERGED, is_beaten, self.doubt > End.RUNNING)
        failed &= best.end < End.RUNAWAY
        end = jnp.where(failed, self.doubt, best.end)
        return best._replace(end=end), jnp.where(failed, self.doubted_case, self.case)


def best_choice(
    problem_of: Callable[[Array], Problem],
    cases: int,
    search: Search,
    integers: Integers,
    wanted: Array,
) -> tuple[Found, Array]:
    """The optimum over all cases and whole numbers, and the number of its case."""
    zero, first = jnp.zeros(wanted.shape), problem_of(jnp.int32(0))
    if cases == 1 and not integers.places:
        return search(first, wanted), zero

    def try_case(case: Array, tally: Tally) -> Tally:
        problem = problem_of(case)
        closed = (problem.least > problem.most) | (problem.least == jnp.inf)
        closed |= problem.most == -jnp.inf
        shut_out = nothing_found(problem)._replace(
            multipliers=jnp.where(closed, 1.0, 0.0), end=jnp.full(zero.shape, End.INFEASIBLE)
        )
        tally = _counted(tally, problem, shut_out, case, any_of(closed))
        return _enumerated(problem, case, search, integers, tally, wanted & ~any_of(closed))

    best = nothing_found(first)
    return lax.fori_loop(
        0, cases, try_case, Tally(best, zero, best.end, zero, best.value)
    ).outcome()


def _counted(tally: Tally, problem: Problem, found: Found, case: Array, counts: Array) -> Tally:
    """The tally with one more choice. Of two that differ by rounding, the first stays."""
    best, end = tally.best, found.end
    # A choice that is infinitely bad, such as no shipments at all, is no rival.
    is_out = (end == End.BAD_START) & (problem.gain(problem.box.clip(found.point)) == -jnp.inf)
    settled = (end >= End.CONVERGED) | (end == End.INFEASIBLE) | is_out
    margin = jnp.where(case == tally.case, 1e-15, ROUNDING) * jnp.abs(
        jnp.nan_to_num(best.value, neginf=0.0)
    )
    wins = (
        counts
        & settled
        & jnp.where(end == best.end, found.value > best.value + margin, end > best.end)
    )
    ceiling = jnp.where(end == End.FLAT, found.value, jnp.inf)
    doubts = counts & ~settled & (ceiling > tally.ceiling)
    spent = best.evaluations + found.evaluations
    return Tally(
        best=where(wins, found, best)._replace(evaluations=spent),
        case=jnp.where(wins, case, tally.case),
        doubt=jnp.where(doubts, end, tally.doubt),
        doubted_case=jnp.where(doubts, case, tally.doubted_case),
        ceiling=jnp.where(doubts, ceiling, tally.ceiling),
    )


def _narrowed(problem: Problem, integers: Integers, lower: Array, upper: Array) -> Problem:
    """The problem with other bounds on its whole numbers."""
    box, places = problem.box, np.array(integers.places)
    order = np.arange(len(box.lower))
    order[places] = len(order) + np.arange(len(places))
    lower, upper = (
        jnp.concatenate(pair)[order] for pair in [(box.lower, lower), (box.upper, upper)]
    )
    return problem._replace(box=box._replace(lower=lower, upper=upper))


def _enumerated(
    problem: Problem, case: Array, search: Search, integers: Integers, tally: Tally, wanted: Array
) -> Tally:
    """Tries every combination of the short ranges."""
    if not integers.places:
        return _counted(tally, problem, search(problem, wanted), case, wanted)
    places = np.array(integers.places)
    lower, upper = problem.box.lower[places], problem.box.upper[places]
    listed = integers.mask & (upper - lower < integers.longest)
    lengths = jnp.where(listed, upper - lower + 1, 1.0)
    strides = jnp.cumprod(lengths, axis=0)
    count = jnp.where(wanted, strides[-1], 0.0)

    def try_next(state: tuple[Array, Tally]) -> tuple[Array, Tally]:
        turn, tally = state
        value = lower + jnp.floor((turn + 0.5) * lengths / strides) % lengths
        low, high = jnp.where(listed, value, lower), jnp.where(listed, value, upper)
        if integers.may_be_wide:
            tree = _Tree.rooted(tally, low, high, turn < count)
            return turn + 1, _branched(problem, case, search, integers, tree)
        chosen = _narrowed(problem, integers, low, high)
        found = search(chosen, turn < count)
        return turn + 1, _counted(tally, chosen, found, case, turn < count)

    return repeat(lambda state: state[0] < count, try_next, (0 * count, tally))[1]


class _Tree(NamedTuple):
    """The ranges that are still to be searched, as a stack."""

    tally: Tally
    lowers: Array
    uppers: Array
    height: Array
    visited: Array

    @classmethod
    def rooted(cls, tally: Tally, lower: Array, upper: Array, wanted: Array) -> "_Tree":
        shape, zero = (4 * len(lower) + 12, *lower.shape), jnp.zeros(wanted.shape)
        stacks = (jnp.broadcast_to(bound, shape) for bound in (lower, upper))
        return cls(tally, *stacks, zero + wanted, zero)  # type: ignore[call-arg]


def _branched(
    problem: Problem, case: Array, search: Search, integers: Integers, tree: _Tree
) -> Tally:
    levels, places = positions(len(tree.lowers)), np.array(integers.places)
    most_visits = 256 + 4 * 2 ** min(len(places), 16)

    def visit(old: _Tree) -> _Tree:
        on_top, wanted = levels == old.height - 1, old.height > 0
        lower, upper = picked(on_top, old.lowers), picked(on_top, old.uppers)
        part = _narrowed(problem, integers, lower, upper)
        found = search(part, wanted)
        values, best = found.point[places], old.tally.best
        offness = jnp.where(integers.mask, jnp.abs(values - jnp.round(values)), 0.0)
        between = ((found.end == End.CONVERGED) | (found.end == End.FLAT)) & any_of(offness > 0)
        splits = between & ((best.end < End.CONVERGED) | (found.value > best.value))
        gives_up = splits & ((old.height == len(levels)) | (old.visited >= most_visits))
        found = found._replace(end=jnp.where(gives_up, End.UNFINISHED, found.end))

        chosen, down = first_greatest(offness), jnp.floor(values)
        above, below = jnp.where(chosen, down + 1, lower), jnp.where(chosen, down, upper)
        # The nearer half goes on top, so that a good answer is soon there to prune by.
        down_first = picked(chosen, values - down) < 0.5
        takes_lower_half = (on_top != down_first)[:, None]
        written = (splits & (levels >= old.height - 1))[:, None]
        return _Tree(
            tally=_counted(old.tally, part, found, case, ~between | gives_up),
            lowers=jnp.where(written, jnp.where(takes_lower_half, lower, above), old.lowers),
            uppers=jnp.where(written, jnp.where(takes_lower_half, below, upper), old.uppers),
            height=jnp.where(gives_up, 0.0, old.height + jnp.where(splits, 1, -1)),
            visited=old.visited + 1,
        )

    return repeat(lambda state: state.height > 0, visit, tree).tally
