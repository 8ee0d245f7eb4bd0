"""The best of a model's cases and whole numbers.

Cases and short ranges are enumerated. A wide range is relaxed, and then split at each answer that
is not whole: branch and bound, depth first.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from growinv_jax.modelling.status import NEAR_TIE
from growinv_jax.solver.branchless import ZERO, first_greatest, picked, where
from growinv_jax.solver.line_search import End, outranks
from growinv_jax.solver.multistart import Found
from growinv_jax.solver.neighbourhood import ROUNDING
from growinv_jax.solver.problem import Problem

# Solves a smooth problem, if that is wanted. A point that is no NaN replaces its first start.
Search = Callable[[Problem, Array, Array | None], Found]

_MORE_VISITS = 8192


class Integers(NamedTuple):
    """Which decisions take whole numbers.

    Attributes:
        places: The positions of those that may.
        mask: For each of those, whether it does in this scenario.
        longest: For each, the longest range to enumerate.
        may_be_wide: Whether any range can be too long to list.
    """

    places: Any
    mask: Array
    longest: Any
    may_be_wide: bool

    def narrowed(self, problem: Problem, lower: Array, upper: Array) -> Problem:
        """The problem with other bounds on its whole numbers."""
        box = problem.box
        return problem.within(
            box.lower.at[self.places].set(lower), box.upper.at[self.places].set(upper)
        )


class Tally(NamedTuple):
    """The choices so far."""

    best: Found  # that was certified or, if none was, that came nearest to being feasible
    case: Array
    doubt: Array  # how the most promising choice that has no certificate ended
    doubted_case: Array
    ceiling: Array  # the most that it might gain

    def adding(self, found: Found, case: Array, counts: Array) -> "Tally":
        """With one more choice, if it counts. Of two that differ by rounding, the first stays."""
        best, end = self.best, found.end
        # A choice that is infinitely bad, such as no shipments at all, is no rival.
        is_out = (end == End.BAD_START) & (found.value == -jnp.inf)
        settled = (end >= End.CONVERGED) | (end == End.INFEASIBLE) | is_out
        size = jnp.abs(jnp.where(best.value > -jnp.inf, best.value, 0.0))
        is_higher = found.value > best.value + jnp.where(case == self.case, 1e-15, ROUNDING) * size
        wins = counts & settled & outranks(end, best.end, is_higher)
        ceiling = jnp.where(end == End.FLAT, found.value, jnp.inf)
        doubts = counts & ~settled & (ceiling > self.ceiling)
        spent = best.evaluations + found.evaluations
        return Tally(
            best=where(wins, found, best)._replace(evaluations=spent),
            case=jnp.where(wins, case, self.case),
            doubt=jnp.where(doubts, end, self.doubt),
            doubted_case=jnp.where(doubts, case, self.doubted_case),
            ceiling=jnp.where(doubts, ceiling, self.ceiling),
        )

    def outcome(self) -> tuple[Found, Array]:
        """The result and its case. A choice that failed, and might have won, fails the row."""
        best = self.best
        is_beaten = self.ceiling > best.value + ROUNDING * jnp.abs(best.value)
        failed = jnp.where(best.end == End.CONVERGED, is_beaten, self.doubt > End.RUNNING)
        failed &= best.end < End.FADED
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
    first = problem_of(ZERO)
    if cases == 1 and not len(integers.places):
        return search(first, wanted, None), ZERO
    none = Found.nothing(first)

    def try_case(tally: Tally, case: Array) -> tuple[Tally, None]:
        problem = problem_of(case)
        closed = (problem.least > problem.most) | (problem.least == jnp.inf)
        closed |= problem.most == -jnp.inf
        shut_out = none._replace(multipliers=1.0 * closed, end=jnp.int64(End.INFEASIBLE))
        tally = tally.adding(shut_out, case, closed.any())
        return _enumerated(problem, case, search, integers, tally, wanted & ~closed.any()), None

    tally = Tally(none, ZERO, none.end, ZERO, none.value)
    return lax.scan(try_case, tally, jnp.arange(cases, dtype=float))[0].outcome()


def _enumerated(
    problem: Problem, case: Array, search: Search, integers: Integers, tally: Tally, wanted: Array
) -> Tally:
    """Tries every combination of the short ranges."""
    if not len(integers.places):
        return tally.adding(search(problem, wanted, None), case, wanted)
    lower, upper = problem.box.lower[integers.places], problem.box.upper[integers.places]
    listed = integers.mask & (upper - lower < integers.longest)
    lengths = jnp.where(listed, upper - lower + 1, 1.0)
    strides = jnp.cumprod(lengths)
    count = jnp.where(wanted, strides[-1], 0.0)

    def try_next(state: tuple[Array, Tally]) -> tuple[Array, Tally]:
        turn, tally = state
        share = (turn + 0.5) / strides
        value = lower + jnp.floor(share * lengths) - jnp.floor(share) * lengths
        low, high = jnp.where(listed, value, lower), jnp.where(listed, value, upper)
        if integers.may_be_wide:
            stacks = (jnp.tile(end[None], (4 * len(low) + 12, 1)) for end in (low, high))
            root = _Tree(tally, *stacks, ZERO + (turn < count), ZERO, problem.box.size * jnp.nan)  # type: ignore[call-arg]
            return turn + 1, _branched(problem, case, search, integers, root)
        found = search(integers.narrowed(problem, low, high), turn < count, None)
        return turn + 1, tally.adding(found, case, turn < count)

    return lax.while_loop(lambda state: state[0] < count, try_next, (ZERO, tally))[1]


class _Tree(NamedTuple):
    """The ranges that are still to be searched, as a stack."""

    tally: Tally
    lowers: Array
    uppers: Array
    height: Array
    visited: Array
    relaxed: Array  # the last answer that was split, from which the next searches start


def _branched(
    problem: Problem, case: Array, search: Search, integers: Integers, tree: _Tree
) -> Tally:
    levels = np.arange(len(tree.lowers), dtype=float)
    patience = 256 + 4 * 2 ** min(len(integers.places), 16)

    def visit(old: _Tree) -> _Tree:
        on_top = old.height - 1 == levels
        lower, upper = picked(on_top, old.lowers), picked(on_top, old.uppers)
        found = search(integers.narrowed(problem, lower, upper), old.height > 0, old.relaxed)
        values, best = found.point[integers.places], old.tally.best
        offness = jnp.where(integers.mask, jnp.abs(values - jnp.round(values)), 0.0)
        between = ((found.end == End.CONVERGED) | (found.end == End.FLAT)) & (offness > 0).any()
        gap = jnp.where(old.visited < patience, 0.0, NEAR_TIE * jnp.abs(best.value))
        splits = between & ((best.end < End.CONVERGED) | (found.value > best.value + gap))
        gives_up = splits & ((old.height == len(levels)) | (old.visited >= patience + _MORE_VISITS))
        found = found._replace(end=jnp.where(gives_up, End.UNFINISHED, found.end))

        chosen, down = first_greatest(offness), jnp.floor(values)
        above, below = jnp.where(chosen, down + 1, lower), jnp.where(chosen, down, upper)
        # The nearer half goes on top, so that a good answer is soon there to prune by.
        # After that, or if it is one number, the narrower does. That keeps the stack low.
        by_width = (best.end == End.CONVERGED) | (jnp.minimum(values - lower, upper - values) < 1)
        is_nearer, is_narrower = values - down < 0.5, values - lower < upper - values
        down_first = (chosen & jnp.where(by_width, is_narrower, is_nearer)).any()
        is_lower_half = (on_top != down_first)[:, None]
        written = (splits & (old.height - 1 <= levels))[:, None]
        lowers = jnp.where(is_lower_half, lower[None], above[None])
        uppers = jnp.where(is_lower_half, below[None], upper[None])
        return _Tree(
            tally=old.tally.adding(found, case, ~between | gives_up),
            lowers=jnp.where(written, lowers, old.lowers),
            uppers=jnp.where(written, uppers, old.uppers),
            height=jnp.where(gives_up, 0.0, old.height + jnp.where(splits, 1, -1)),
            visited=old.visited + 1,
            relaxed=jnp.where(splits, found.point, old.relaxed),
        )

    return lax.while_loop(lambda state: state.height > 0, visit, tree).tally
