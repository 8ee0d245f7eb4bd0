"""A game's decisions, all made by one planner, to whom what one player pays another is nothing."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from growinv_jax.errors import InputError
from growinv_jax.modelling.checks import explained
from growinv_jax.modelling.decision import Decision, value_of
from growinv_jax.modelling.game import Game
from growinv_jax.modelling.point import Point, point_at
from growinv_jax.modelling.values import Values

_TRIALS = 32
_MATTERS = (
    "{} seemed to be only a payment between the players, and was left at its start. At a best plan "
    "it changes their total, so write the planner as a Model of its own."
)


def planner_of(game: Game) -> dict[str, Any]:
    """The fields of its model. What reads a transfer is left out, but for the profit."""
    with explained(game.name), jax.enable_x64(True):
        transfers = {name: game.decisions[name] for name in _transfers(game)}
        kept = {name: each for name, each in game.decisions.items() if name not in transfers}
        if not kept:
            raise InputError("Every decision only moves money between players, so none is planned.")
        is_real = partial(_needs_only, game, kept)
        options = [each.outside_option for each in game.players.values()]
        own = {n: c for each in game.players.values() for n, c in each.constraints.items()}
        outputs = {name: formula for name, formula in game.outputs.items() if is_real(formula)}
        return {
            "name": f"{game.name}, joint",
            "profit": game.profit,
            "decisions": kept,
            "constraints": {name: each for name, each in own.items() if is_real(each.function)},
            "outputs": outputs,
            "terms": {name: game.outputs[name] for name in game.outputs if name not in outputs}
            | {**game.terms, **{name: partial(_start, each) for name, each in transfers.items()}},
            "cautions": {text: test for text, test in game.cautions.items() if is_real(test)}
            | {_MATTERS.format(name): partial(_matters, game, name) for name in transfers},
            "outside_option": None if None in options else partial(_sum, options),
            **{kind: getattr(game, kind) for kind in ("parameters", "requires", "cases")},
        }


def _start(decision: Decision, x: Point, p: Values) -> Any:
    return decision.read(decision.starts[0], p)


def _sum(options: list[Any], p: Values) -> Any:
    return sum(value_of(each, p) for each in options)


def _slopes(game: Game, name: str, x: Point) -> tuple[Any, Any]:
    """The size of the total's slope in a decision, and the sum of the sizes of the players'."""

    def slope(column: str) -> Any:
        return jax.grad(lambda moved: x.replace(**{name: moved})[column] + 0.0)(x[name])

    slopes = jnp.array([slope(column) for column in game.profits])
    return jnp.abs(slopes.sum(0)).sum(), jnp.abs(slopes).sum()


def _matters(game: Game, name: str, x: Point, p: Values) -> Any:
    total, each = _slopes(game, name, x)
    return total > 1e-9 * each


def _transfers(game: Game) -> list[str]:
    """The decisions that move the players' profits and never their sum, at scattered points."""
    rng = np.random.default_rng(0)

    def scattered(default: Any) -> Any:
        drawn = rng.uniform(0.2, 0.9, _TRIALS)
        if default is None:
            return drawn
        if 0 < abs(default) < np.inf:
            return default * 2 * drawn
        return np.where(rng.random(_TRIALS) < 0.5, default, drawn)

    def slopes(inputs: dict[str, Any], shifts: dict[str, Any]) -> Any:
        p, plan = game.gathered(inputs), {}
        for name, each in game.decisions.items():
            start = jnp.nan_to_num(each.read(each.starts[0], p), posinf=0.0, neginf=0.0)
            plan[name] = jnp.where(start == 0, 1.0, start) * shifts[name]
        points = [point_at(plan, branch.formulas, p) for branch in game.branches]
        return {name: jnp.array([_slopes(game, name, x) for x in points]) for name in plan}

    inputs = {name: scattered(known.default) for name, known in game.inputs.items()}
    shifts = {n: np.exp(rng.normal(size=(_TRIALS, *d.shape))) for n, d in game.decisions.items()}
    # Compiled ahead, so that it runs even while a formula is being traced.
    found = jax.jit(jax.vmap(slopes)).lower(inputs, shifts).compile()(inputs, shifts)
    tables = {name: np.asarray(each).reshape(-1, 2).T for name, each in found.items()}
    return [
        name
        for name, (total, each) in tables.items()
        if ((each > 0) & (each < np.inf)).any() and not (total > 1e-9 * each).any()
    ]


def _needs_only(game: Game, decisions: Mapping[str, Decision], formula: Any) -> bool:
    def run(plan: dict[str, Any], inputs: dict[str, Any]) -> None:
        p = game.gathered(inputs)
        formula(point_at(plan, game.branches[0].formulas, p), p)

    plan = {name: np.ones(each.shape) for name, each in decisions.items()}
    try:
        jax.eval_shape(run, plan, dict.fromkeys(game.inputs, 1.0))
    except AttributeError:
        return False
    return True
