"""A model whose players may all leave: a game, or its planner."""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
from jax import Array

from growinv_jax.modelling.constraint import Branch
from growinv_jax.modelling.game import OPTION, Game
from growinv_jax.modelling.point import Point
from growinv_jax.modelling.status import CAUTION, OPTIMAL, Outcome
from growinv_jax.modelling.values import Values
from growinv_jax.solver.branchless import FALSE, null_unless
from growinv_jax.solver.formulation import Formulation, Named

NO_TRADE = Outcome(
    "shut_down",
    "no trade gives every player its outside option: lower the costs or the options, or raise "
    "the demand",
)


class Trade(Formulation):
    """With no trade, each profit is its outside option, or 0 if it has none.

    Attributes:
        zero_with_no_trade: The other columns that are then 0, if the model has them.
    """

    model: Any
    outcomes = (NO_TRADE,)
    zero_with_no_trade: tuple[str, ...] = ()

    def options(self, p: Values) -> Named:
        """By the column of the profit."""
        probes = self.model.probes.items()
        return {n.removeprefix(OPTION): f(p) for n, f in probes if n.startswith(OPTION)}

    def _is_short(self, profits: Any, p: Values, names: list[str]) -> Array:
        options, is_short = self.options(p), FALSE
        for name in options.keys() & names:
            is_short |= profits[name] < options[name] - 1e-13 * jnp.abs(options[name])
        return jnp.asarray(is_short)

    def pursued(self, column: str, x: Point, p: Values) -> Array:
        """What a search maximises for one profit. It is that, wherever its owner would trade."""
        return jnp.asarray(x[column], float)

    def gain(self, branch: Branch, x: Point, p: Values) -> Array:
        return self.pursued("profit", x, p)

    def shut_down_gain(self, p: Values) -> Array:
        options = self.options(p)
        return jnp.asarray(sum(options.values())) if options else super().shut_down_gain(p)

    def more_columns(self, x: Point, p: Values) -> Named:
        if not isinstance(self.model, Game):
            return {}
        first = [f"{name}_profit" for name in self.model.levels[0]]
        return {CAUTION.format(len(self.model.cautions)): self._is_short(x, p, first)}

    def concluded(self, columns: Named, p: Values, code: Callable[[Outcome], Array]) -> Named:
        columns, options = super().concluded(columns, p, code), self.options(p)
        outcome = columns["outcome"]
        leaves = (outcome == code(OPTIMAL)) & self._is_short(columns, p, self.model.free_to_leave)
        is_shut = leaves | (outcome == code(NO_TRADE))
        idle: dict[str, Any] = dict.fromkeys([*self.zero_with_no_trade, *self.model.profits], 0.0)
        idle |= options | {"profit": sum(options.values())}
        row = null_unless(columns, ~is_shut)
        row |= {
            name: jnp.where(is_shut, each, row[name]) for name, each in idle.items() if name in row
        }
        return row | {"outcome": jnp.where(is_shut, code(NO_TRADE), outcome)}
