"""`growinv_jax.Game`: a user's game, which may be built on the farm's terms."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import jax.numpy as jnp
from jax import Array

from growinv_jax.farm import columns
from growinv_jax.farm.extensions.region import keeps
from growinv_jax.farm.inputs import checks
from growinv_jax.farm.inputs.parameters import PARAMETERS
from growinv_jax.farm.maths.terms import TERMS
from growinv_jax.farm.user_model import Model
from growinv_jax.modelling import game
from growinv_jax.modelling.constraint import Branch
from growinv_jax.modelling.decision import Setting, value_of
from growinv_jax.modelling.planner import planner_of
from growinv_jax.modelling.point import Point
from growinv_jax.modelling.status import Rule
from growinv_jax.modelling.values import Values
from growinv_jax.solver.formulation import Named
from growinv_jax.solver.games.programs import GamePrograms
from growinv_jax.solver.games.trade import Trade
from growinv_jax.solver.programs import GeneralPrograms, Programs

_OF_BACKORDERS = ("backorder_cost", "inspect_backorders")


class _Trading(Model):
    """What a game shares with its planner. With the farm's terms, it has the farm's checks."""

    @cached_property
    def branches(self) -> list[Branch]:
        return [each.knowing(self.objective) for each in super().branches]

    @property
    def is_on_the_farm(self) -> bool:
        has_parameters = self.declared.keys() >= PARAMETERS.keys() - _OF_BACKORDERS
        return has_parameters and self.terms.keys() >= TERMS.keys()

    @property
    def is_enterprise(self) -> bool:
        return self.is_on_the_farm and "cost_of_animals" in self.terms

    @property
    def unused(self) -> tuple[str, ...]:
        return (*_OF_BACKORDERS * self.is_on_the_farm, *["market_price"] * self.is_enterprise)

    @property
    def measures(self) -> dict[str, str]:
        if not self.is_on_the_farm:
            return super().measures
        usual = columns.MEASURES | {"order_quantity": "animals"}
        return {
            name: unit or usual.get("profit" if name.endswith("_profit") else name, "")
            for name, unit in super().measures.items()
        }


class _FarmTrade(Trade):
    zero_with_no_trade = checks.ZERO_WHEN_SHUT

    def ends(self, p: Values) -> list[tuple[str | None, Named]]:
        """Where salvage alone pays, a planner has a second peak at the lowest price."""
        if "price" not in self.model.decisions:
            return []
        return [("price", {"price": self.bounds("price", p)[0]})]

    def pursued(self, column: str, x: Point, p: Values) -> Array:
        """A loss counts for each unit sold, or a search would slide to where nothing is."""
        profit, model = super().pursued(column, x, p), self.model
        sells = "demand" in model.outputs and "price" in model.decisions
        if not sells or column not in self.options(p) or column in model.held_by_contract:
            return profit
        edge = self.options(p)[column] - 1e-7 * x.demand * x.price  # an option may bind exactly
        return jnp.where(profit > edge, profit, edge + (profit - edge) * p.demand_scale / x.demand)

    def invalid(self) -> list[Rule]:
        is_logistic = keeps(self.branches, "growth_time")
        own = [r for r in checks.BETWEEN_PARAMETERS if is_logistic or r is not checks.BELOW_CURVE]
        return [*super().invalid(), *own]


def _formulation(model: _Trading) -> Trade:
    return _FarmTrade(model) if model.is_on_the_farm else Trade(model)


@dataclass(frozen=True, kw_only=True, eq=False)
class Planner(_Trading):
    """One who makes all of a game's decisions, or leaves if the players' options earn more."""

    outside_option: Setting | None
    profits = held_by_contract = ()
    free_to_leave = ("profit",)

    @cached_property
    def probes(self) -> Mapping[str, Any]:
        if self.outside_option is None:
            return super().probes
        return {**super().probes, f"{game.OPTION}profit": partial(value_of, self.outside_option)}

    def own_programs(self) -> Programs:
        return GeneralPrograms(_formulation(self))


class Game(game.Game, _Trading):
    """Players who each maximise their own profit. It is solved and swept as any `Model` is.

    Attributes:
        players: A `Player` for each name. Each gets the column ``<name>_profit``, and ``profit``
            is their sum.
        order: The names as they move, in up to three turns. Those in a tuple move at once. With no
            order all do, which is Nash's equilibrium.
        cases: The smooth pieces, between which a first mover who moves alone chooses.
        parameters, requires, outputs, terms, cautions, name: As in a `Model`.

    >>> import growinv_jax as gi
    >>> maker = gi.Player(
    ...     profit=lambda x, p: (x.wholesale - p.cost) * (18 - x.price),
    ...     decisions={"wholesale": gi.Decision(start=5)},
    ... )
    >>> shop = gi.Player(
    ...     profit=lambda x, p: (x.price - x.wholesale) * (18 - x.price),
    ...     decisions={"price": gi.Decision(start=7)},
    ... )
    >>> game = gi.Game(
    ...     players={"maker": maker, "shop": shop}, order=["maker", "shop"], parameters={"cost": 2}
    ... )
    >>> [round(float(gi.solve(model=each)["price"][0]), 6) for each in (game, game.joint())]
    [14.0, 10.0]
    """

    def own_programs(self) -> Programs:
        return GamePrograms(_formulation(self))

    def joint(self) -> Model:
        """The model of one planner, who maximises the players' total within their constraints.

        A decision that only moves money between them is left out, with any constraint or output
        that reads it.
        """
        if Planner not in self.derived:
            self.derived[Planner] = Planner(**planner_of(self))
        return self.derived[Planner]
