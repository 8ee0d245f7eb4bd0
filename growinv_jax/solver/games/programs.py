"""A game's rows: the equilibrium, a check of each player's choice, and its derivatives."""

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from growinv_jax.errors import InputError
from growinv_jax.modelling.status import CASE, OPTIMAL, Outcome
from growinv_jax.solver.branch_and_bound import best_choice
from growinv_jax.solver.branchless import ZERO, greatest
from growinv_jax.solver.formulation import Named
from growinv_jax.solver.games.kinks import on_a_kink
from growinv_jax.solver.games.play import FAULT, Play
from growinv_jax.solver.games.trade import NO_TRADE, Trade
from growinv_jax.solver.implicit import still_unless
from growinv_jax.solver.instance import Instance
from growinv_jax.solver.line_search import End
from growinv_jax.solver.multistart import Found, search
from growinv_jax.solver.problem import Problem
from growinv_jax.solver.programs import GeneralPrograms
from growinv_jax.solver.proof.prover import NoProof
from growinv_jax.solver.routing import RESPONSE_INDEX

_NO_PROOF = "no proof: a game has no one objective to bound, but its joint() has"
_OF_GAMES = {
    End.CONVERGED: "try other starts, or see whether the game has one in pure strategies",
    End.INFEASIBLE: "it cannot meet its constraints there: relax them, or move the starts",
}


class GamePrograms(GeneralPrograms):
    """The long search first finds a plan that keeps everyone's constraints, and starts there."""

    _form: Trade

    @cached_property
    def _play(self) -> Play:
        return Play(self.functions)

    @cached_property
    def _leader(self) -> str | None:
        first = self._form.model.levels[0]
        return first[0] if len(first) == 1 else None

    def _more_outcomes(self) -> list[Outcome]:
        return [self._why(name, end) for name in self._form.model.players for end in End]

    def _why(self, player: str, end: End) -> Outcome:
        """Why a player's own search does not confirm its choice."""
        usual = self._reasons.ends.get(end, self._reasons.ends[End.STALLED])
        if player != self._leader:
            cause = _OF_GAMES.get(end, usual.reason)
            return Outcome(
                "not_converged", f"no equilibrium was found, as {player} would move: {cause}"
            )
        return (
            usual
            if end == End.CONVERGED
            else usual._replace(reason=f"for {player}, {usual.reason}")
        )

    def _code_for(self, player: str, end: Array) -> Array:
        codes = np.array([self.codes[self._why(player, each)] for each in End], np.int16)
        return jnp.take(codes, end, mode="clip")

    def formulation(self) -> Trade:
        raise InputError(
            "A robust plan has one objective, and a game has one for each player. Ask for that of "
            "the game's joint(), or sweep the first mover's choices with fix."
        )

    def prover(self) -> Any:
        return NoProof(_NO_PROOF)

    def _searched(self, inputs: Named, *, is_long: bool) -> tuple[Instance, Found, Array, Array]:
        given, form, play = Instance(self.functions, inputs), self._form, self._play
        rules, p = [*form.invalid(), *form.unsolvable()], vars(given.p)
        fault = self.first_that_applies(rules, given.p.replace(**inputs), self.code(OPTIMAL))
        others = [name for name in play.turn if name != self._leader]
        may_clash, rival = any(play.slots[name] for name in others), None
        if may_clash and is_long:
            _, joint, _, unmet = super()._searched(inputs, is_long=True)
            fault = jnp.where(joint.end == End.INFEASIBLE, self._if_unmet(joint, unmet), fault)
            rival = jnp.where(joint.value > -jnp.inf, joint.point, jnp.nan)
        state, found, outcome = self._first_moves(given, fault == 0, rival)
        # A first mover that could not begin was stopped by a later one, if by anyone.
        is_checked = (fault == 0) & ((outcome == 0) | (found.end == End.BAD_START))
        for player in others:
            own, would_move = self._checked(player, state, p, is_checked)
            is_blamed = is_checked & would_move & ((outcome == 0) | (own.end != End.BAD_START))
            outcome = jnp.where(is_blamed, self._code_for(player, own.end), outcome)
            found = self._priced(found, player, own)
        if others:
            restless = self._code_for(others[0], jnp.int64(End.CONVERGED))
            outcome = jnp.where((outcome == 0) & (state[FAULT] != 0), restless, outcome)
        if may_clash and not is_long:
            is_settled = (outcome == 0) | (outcome == self.code(NO_TRADE))
            outcome = jnp.where(is_settled, outcome, self.code(self._reasons.ends[End.DEFERRED]))
        found = found._replace(point=play.point(state, *play.turn))
        return given, found, state[CASE], jnp.where(fault == 0, outcome, fault)

    def _priced(self, found: Found, player: str, own: Found) -> Found:
        """With a player's multipliers among those of all the constraints."""
        slots = np.array(self._play.slots[player], int)
        return found._replace(multipliers=found.multipliers.at[slots].set(own.multipliers))

    def _if_unmet(self, found: Found, otherwise: Array) -> Array:
        """A clash in which an outside option has a part means that there is no trade."""
        names = [*self.model.constraints, *[""] * self.functions.slots][: self.functions.slots]
        is_option = np.array([name.endswith("_outside_option") for name in names], bool)
        worst = greatest(jnp.where(is_option, found.multipliers, 0.0))
        return jnp.where(worst > 1e-6 * greatest(found.multipliers), self.code(NO_TRADE), otherwise)

    def _first_moves(
        self, given: Instance, wanted: Array, rival: Array | None
    ) -> tuple[Named, Found, Array]:
        """The state of play, what the first mover's search has found, and its outcome."""
        play, p, leader = self._play, vars(given.p), self._leader
        found, opening = Found.nothing(given.problem(ZERO)), play.opening(p)
        if leader is None:
            return play.replied(0, opening, p), found, self.code(OPTIMAL)
        last = None if rival is None else rival[: len(play.own[leader])]
        starts, is_alone = play.starts(leader, p, last=last), len(play.levels) == 1

        def searched(problem: Problem, wanted: Array, near: Array | None) -> Found:
            points = starts.points
            if near is not None:
                points = jnp.vstack([jnp.where(jnp.isnan(near), points[0], near), points[1:]])
            own = search(problem, starts._replace(points=points), wanted, is_long=True)
            return own if is_alone else on_a_kink(problem, own, play.is_read(leader, opening, p))

        def problem_of(case: Array) -> Problem:
            return play.problem(leader, opening | {CASE: case}, p)

        own, case = best_choice(
            problem_of, len(self._form.branches), searched, given.integers, wanted
        )
        point = jnp.where(own.end == End.CONVERGED, own.point, play.point(opening, leader))
        state = play.moved(opening | {CASE: jnp.asarray(case)}, point, leader)
        found = self._priced(found._replace(end=own.end, evaluations=own.evaluations), leader, own)
        unmet = self._if_unmet(found, self.outcome_of(found, case))
        may_leave = self._form.options(given.p).keys() & self._form.model.free_to_leave
        if f"{leader}_profit" in may_leave:
            unmet = self.code(NO_TRADE)
        outcome = jnp.where(own.end == End.INFEASIBLE, unmet, self._code_for(leader, own.end))
        return state if is_alone else play.replied(1, state, p), found, outcome

    def _checked(self, player: str, state: Named, p: Named, wanted: Array) -> tuple[Found, Array]:
        """A player's problem, solved afresh from its choice and its starts; whether it moves."""
        play, point = self._play, self._play.point(state, player)
        problem = play.problem(player, state, p)
        own = search(problem, play.starts(player, p, point), wanted, is_long=True)
        is_elsewhere = (jnp.abs(own.point - point) > 1e-6 * problem.box.reach(point)).any()
        return own, (own.end != End.CONVERGED) | is_elsewhere

    def _state_at(self, point: Any, case: Array, p: Named) -> Named:
        play = self._play
        state = play.moved(play.opening(p, jnp.asarray(case)), point, *play.turn)
        return play.with_sides([*play.turn][::-1], state, p)

    def _certified(self, player: str, state: Named, p: Named) -> Named:
        return self._play.stationary(player, state, p).certificate(
            self._play.held(player, state, p)
        )

    def _certificate(self, inputs: Named) -> Named:
        """The greatest residual of any player, and each one's own minors in turn."""
        given, point, case = self._plan_in(inputs)
        state = self._state_at(point, case, vars(given.p))
        each = [self._certified(player, state, vars(given.p)) for player in self._play.turn]
        residual = greatest(jnp.stack([own.pop("gradient_residual") for own in each]))
        minors = enumerate((minor for own in each for minor in own.values()), start=1)
        return {"gradient_residual": residual, **{f"hessian_minor_{i}": m for i, m in minors}}

    def _unless_kinked(self, state: Named, p: Named) -> Any:
        """1, or NaN where the first mover's choice lies on a kink, and so has no derivative."""
        if self._leader is None or len(self._play.levels) == 1:
            return 1.0
        residual = self._certified(self._leader, state, p)["gradient_residual"]
        return jnp.where(residual < 1e-6, 1.0, jnp.nan)

    def _derivatives(self, inputs: Named) -> Named:
        given, point, case = self._plan_in(inputs)
        play, state = self._play, self._state_at(point, case, vars(given.p))

        def responses(moving: Named) -> list[Array]:
            changed = Instance(self.functions, inputs | moving)
            moved = play.point(play.smooth(0, state, vars(changed.p)), *play.turn)
            return list(map(changed.measures(moved, case).__getitem__, self.model.responses))

        results, pull_back = jax.vjp(responses, {n: inputs[n] for n in self.model.numeric_inputs})
        chosen, factor = inputs[RESPONSE_INDEX], self._unless_kinked(state, vars(given.p))
        return pull_back([factor * (chosen == i) for i in range(len(results))])[0]

    @cached_property
    def _one_optimum(self) -> Callable[[Mapping[str, Any]], Named]:
        play, scenario = self._play, partial(Instance, self.functions)

        @jax.jit
        def optimum(scalars: Mapping[str, Any]) -> Named:
            inputs = {name: jnp.asarray(value, float) for name, value in scalars.items()}
            still, found, case, outcome = self._searched(lax.stop_gradient(inputs), is_long=True)
            given = scenario(still_unless(outcome == 0, inputs))
            state = self._state_at(found.point, case, vars(still.p))
            factor = self._unless_kinked(state, vars(still.p))
            p = {name: _scaled_slope(each, factor) for name, each in vars(given.p).items()}
            state = play.smooth(0, state, p)
            for player in (name for name in play.turn if play.slots[name]):
                found = self._priced(found, player, play.stationary(player, state, p))  # type: ignore[arg-type]
            columns = given.measures(play.point(state, *play.turn), case)
            columns |= given.shadow_prices(found.multipliers, case)
            return self._concluded(scenario(inputs), columns, outcome)

        return optimum


@jax.custom_jvp
def _scaled_slope(value: Array, factor: Any) -> Array:
    return value


_scaled_slope.defjvps(lambda change, _, __, factor: change * factor, None)
