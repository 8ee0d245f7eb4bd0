"""Each player's own problem, the replies of later movers, and how those move.

A search for the replies runs once at each point that an earlier mover tries. Their derivatives
come from the implicit function theorem, turn by turn, and never see that search.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from growinv_jax.modelling.status import CASE
from growinv_jax.modelling.values import Values
from growinv_jax.modelling.vectors import entries
from growinv_jax.solver.branchless import ZERO, greatest, where
from growinv_jax.solver.elimination import Basis, eliminate
from growinv_jax.solver.formulation import Named
from growinv_jax.solver.functions import Functions
from growinv_jax.solver.implicit import differentiable
from growinv_jax.solver.line_search import End, ascend
from growinv_jax.solver.multistart import Starts, method_for
from growinv_jax.solver.neighbourhood import ROUNDING
from growinv_jax.solver.problem import Box, Piece, Problem
from growinv_jax.solver.sensitivity import Stationary, active_sides

# A state has the plan's columns, the case, and these. With their spaces, they are no model's names.
FAULT = "reply fault"  # 0, or NaN if a reply was not found
_SIDES, _GIVEN = "sides of ", "given "
_MOST_EVALUATIONS, _MOST_ROUNDS, _AT_REST = 80, 200, 1e-11


class _Rounds(NamedTuple):
    """Of players who move at once."""

    number: Array
    point: Array  # which they reply to next
    replies: Array
    unrest: Array  # how far the last replies were from what they answered; NaN if one failed
    least: Array


class Play:
    """A game in one scenario, whose parameters are ``p``."""

    def __init__(self, functions: Functions) -> None:
        self._functions, self._form, self.model = functions, functions.form, functions.form.model
        model: Any = self.model
        self.levels: list[tuple[str, ...]] = model.levels
        self._players = model.players
        self.turn = {name: i for i, level in enumerate(self.levels) for name in level}
        self._decisions = {name: list(model.players[name].decisions) for name in self.turn}
        self.own = {
            player: [e for name in names for e in entries(name, model.decisions[name].size)]
            for player, names in self._decisions.items()
        }
        shared = list(model.constraints)
        self.slots = {name: [shared.index(n) for n in model.binding(name)] for name in self.turn}
        self.slots[self.levels[0][0]] += range(len(shared), functions.slots)  # the cases' own
        self._profits = {
            name: jax.jit(partial(functions.at, partial(_profit, self._form, name)))
            for name in self.turn
        }
        self._values = jax.jit(partial(functions.at, functions.constrained))
        self.smooth = jax.jit(self._smooth, static_argnums=0)
        self.replied = jax.jit(self._replied, static_argnums=0)

    def point(self, state: Named, *players: str) -> Array:
        """Their decisions."""
        return jnp.stack([state[name] for each in players for name in self.own[each]])

    def moved(self, state: Named, point: Any, *players: str) -> Named:
        """The state with other decisions of theirs."""
        return state | dict(
            zip((n for each in players for n in self.own[each]), point, strict=True)
        )

    def _joined(self, player: str, value: Callable[[str], Any]) -> Array:
        return jnp.hstack([value(name) for name in self._decisions[player]])

    def box(self, player: str, p: Named) -> Box:
        """A player's bounds, and the sizes that its starts suggest."""
        ends = {name: self._form.bounds(name, Values(**p)) for name in self._decisions[player]}
        size = lax.stop_gradient(self._joined(player, self._form.sizes(Values(**p)).__getitem__))
        lower, upper = map(jnp.hstack, zip(*ends.values(), strict=True))
        return Box(lower, upper, jnp.where(size > 0, size, 1.0))

    def starts(self, player: str, p: Named, *first: Array, last: Array | None = None) -> Starts:
        """Its own, between any that are given."""
        count = max(len(each.starts) for each in self._players[player].decisions.values())
        own = [self._joined(player, e.__getitem__) for e in self._form.starts(Values(**p))[:count]]
        points = jnp.stack([*first, *own] if last is None else [*first, *own, last])
        return Starts(points, *np.zeros((2, *points.shape), bool), Box.clip)  # type: ignore[call-arg]

    def opening(self, p: Named, case: Any = ZERO) -> Named:
        """Every player at its first start."""
        state: Named = {CASE: case, FAULT: ZERO}
        for player, names in self.own.items():
            start = self.box(player, p).clip(self.starts(player, p).points[0])
            state = self.moved(state, start, player)
            state[_SIDES + player] = jnp.zeros(len(names) + len(self.slots[player]))
        return state

    def local(self, player: str, state: Named, p: Named) -> Problem:
        """A player's problem at its decisions in the state, which has the replies to them."""
        later, slots = self.turn[player] + 1, np.array(self.slots[player], int)
        fault = state[FAULT] if later < len(self.levels) else 0.0

        def played(function: Any, point: Any) -> Array:
            after = self.moved(state, point, player)
            after = self.smooth(later, after, p) if later < len(self.levels) else after
            return function([after[name] for name in self.model.plan], state[CASE], p) + fault

        def values(point: Any) -> Array:
            return played(self._values, point)[slots] if len(slots) else jnp.zeros(0)

        least, most = self._functions.limits(state[CASE], Values(**p))[:, slots]
        piece = Piece(partial(played, self._profits[player]), values)
        return Problem([piece], ZERO, self.box(player, p), least, most)

    def problem(self, player: str, state: Named, p: Named) -> Problem:
        """Its problem at any decisions, with those of its own turn and before it as they are."""
        whole, later = self.local(player, state, p), self.turn[player] + 1
        if later == len(self.levels):
            return whole

        def near(point: Any) -> Piece:
            answered = self.replied(later, self.moved(state, point, player), p)
            return self.local(player, answered, p).pieces[0]

        exact = Piece(lambda x: near(x).gain(x), lambda x: near(x).values(x))
        return whole._replace(pieces=[exact], near=near)

    def is_read(self, player: str, state: Named, p: Named) -> Array:
        """For each of its decisions, whether a NaN there reaches the problem of a later mover."""
        later = [name for name, turn in self.turn.items() if turn > self.turn[player]]
        slots = np.array([slot for name in later for slot in self.slots[name]], int)

        def reaches(decision: str) -> Array:
            given = [(state | {decision: ZERO + jnp.nan})[name] for name in self.model.plan]
            seen = [self._profits[name](given, state[CASE], p) for name in later]
            return jnp.isnan(sum(seen) + self._values(given, state[CASE], p)[slots].sum())

        return jnp.stack([reaches(name) for name in self.own[player]])

    def held(self, player: str, state: Named, p: Named) -> Problem:
        """`local`, where a whole number cannot move."""
        problem = self.local(player, state, p)
        whole = self._joined(player, lambda name: self._form.is_whole(name, Values(**p)))
        point = lax.stop_gradient(self.point(state, player))
        return problem.within(*(jnp.where(whole, point, end) for end in problem.box[:2]))

    def stationary(self, player: str, state: Named, p: Named) -> Stationary:
        """Newton's equations at its decisions."""
        point, sides = self.point(state, player), state[_SIDES + player]
        return Stationary.at(self.held(player, state, p), point, sides)

    def with_sides(self, players: Sequence[str], state: Named, p: Named) -> Named:
        """The state, with the limits that hold each of them. Later movers must come first."""
        for player in players:
            sides = active_sides(self.held(player, state, p), self.point(state, player))
            state = state | {_SIDES + player: sides}
        return state

    def _replied(self, turn: int, state: Named, p: Named) -> Named:
        """The state once everyone from this turn on has moved."""
        players = self.levels[turn]
        if len(players) == 1:
            point, fault = self._reply(players[0], state, p)
        else:
            point, fault = self._at_rest(players, state, p)
        state = self._answered(self.moved(state, point, *players), players, p)
        return state | {FAULT: state[FAULT] + fault}

    def _answered(self, state: Named, players: Sequence[str], p: Named) -> Named:
        later = self.turn[players[0]] + 1
        state = self.replied(later, state, p) if later < len(self.levels) else state | {FAULT: ZERO}
        return self.with_sides(players, state, p)

    def _reply(self, player: str, state: Named, p: Named, *first: Array) -> tuple[Array, Array]:
        """The best peak from a player's starts, and its `FAULT`."""
        problem, starts = self.problem(player, state, p), self.starts(player, p, *first).points

        def attempt(best: tuple[Array, Array], start: Array) -> tuple[tuple[Array, Array], None]:
            ascent = ascend(
                method_for(problem),
                problem.box.clip(start),
                lambda so_far: so_far.evaluations < _MOST_EVALUATIONS,
            )
            peak = ascent.iterate
            is_higher = peak.value - ROUNDING * jnp.abs(peak.value) > best[1]
            wins = (ascent.end == End.CONVERGED) & is_higher
            return where(wins, (peak.point, peak.value), best), None

        point, value = lax.scan(attempt, (problem.box.clip(starts[0]), ZERO - jnp.inf), starts)[0]
        return point, jnp.where(value > -jnp.inf, 0.0, jnp.nan)

    def _at_rest(self, players: Sequence[str], state: Named, p: Named) -> tuple[Array, Array]:
        """Nash's equilibrium, by Newton's method on "each plays its best reply".

        Whenever that brings them no nearer to rest, each goes only part of the way to its reply.
        """
        box = Box(*map(jnp.hstack, zip(*(self.box(each, p) for each in players), strict=True)))

        def advance(old: _Rounds) -> _Rounds:
            now, states, faults = self.moved(state, old.point, *players), [], ZERO
            for player in players:
                point, fault = self._reply(player, now, p, self.point(now, player))
                states.append(self._answered(self.moved(now, point, player), [player], p))
                faults += fault
            replies = jnp.hstack([self.point(*pair) for pair in zip(states, players, strict=True)])
            gaps = replies - old.point
            unrest = greatest(jnp.abs(gaps) / box.reach(replies)) + faults
            newton = self._coupled(players, states, p)[1].onto(0 * gaps, gaps)
            gains = (unrest < 0.9 * old.least) & jnp.isfinite(newton.sum())
            point = box.clip(old.point + jnp.where(gains, newton, gaps / len(players)))
            return _Rounds(
                old.number + 1, point, replies, unrest, jnp.where(gains, unrest, old.least)
            )

        start = box.clip(jnp.hstack([self.starts(each, p).points[0] for each in players]))
        last = lax.while_loop(
            lambda old: (old.unrest > _AT_REST) & (old.number < _MOST_ROUNDS),
            advance,
            _Rounds(ZERO, start, start, ZERO + jnp.inf, ZERO + jnp.inf),
        )
        return last.replies, jnp.where(last.unrest <= _AT_REST, 0.0, jnp.nan)

    def _coupled(
        self, players: Sequence[str], states: Sequence[Named], p: Named
    ) -> tuple[Callable[[Named, Named], Array], Basis]:
        """Each one's Newton step if others stand still; and the equations that join those steps."""
        each = [(n, s, self.stationary(n, s, p)) for n, s in zip(players, states, strict=True)]
        reach = lax.stop_gradient(jnp.hstack([self.box(n, p).size for n in players]))

        def steps(change: Callable[[Named], Named], given: Named) -> Array:
            return jnp.hstack(
                [here.response(self.held(n, change(s), given))[1] for n, s, here in each]
            )

        def after(shift: Array) -> Array:
            return steps(lambda s: self.moved(s, self.point(s, *players) + shift, *players), p)

        joined = np.eye(len(reach))
        if len(players) > 1:
            joined = joined - jax.jacfwd(after)(0 * reach)
        basis = eliminate(jnp.asarray(joined), jnp.ones(len(reach), bool), reach < 0, reach)
        return lambda changes, given: steps(lambda s: s | changes, given), basis

    def _smooth(self, turn: int, state: Named, p: Named) -> Named:
        """The same state, whose moves from this turn on follow the earlier ones and ``p``."""
        players = self.levels[turn]
        earlier = [n for level in self.levels[:turn] for each in level for n in self.own[each]]

        def given(inputs: Named) -> Named:
            return {name: inputs[_GIVEN + name] for name in p}

        def newton_step(point: Array, _: Named, inputs: Named) -> Callable[[Named], Array]:
            here = self.moved({name: inputs[name] for name in state}, point, *players)
            steps, basis = self._coupled(players, [here] * len(players), given(inputs))

            def step(moved: Named) -> Array:
                apart = steps({name: moved[name] for name in earlier}, given(moved))
                if len(players) == 1:
                    return apart
                # Among a continuum of equilibria, none has a derivative.
                is_alone = jnp.where(basis.is_active.all(), 1.0, jnp.nan)
                return basis.onto(jnp.zeros(len(apart)), apart) * is_alone

            return step

        inputs = {n: v if n in earlier else lax.stop_gradient(v) for n, v in state.items()}
        inputs |= {_GIVEN + name: value for name, value in p.items()}
        point, _ = differentiable(lambda i: (self.point(i, *players), {}), newton_step)(inputs)
        state = self.moved(state, point, *players)
        return self.smooth(turn + 1, state, p) if turn + 1 < len(self.levels) else state


def _profit(form: Any, player: str, _: Any, x: Values, p: Values) -> Array:
    return form.pursued(f"{player}_profit", x, p)
