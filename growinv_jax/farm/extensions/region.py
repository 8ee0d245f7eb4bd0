"""The plans that a model built on the farm may choose from, and the box that a proof covers."""

from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from growinv_jax.farm.extensions.decisions import DECISIONS
from growinv_jax.farm.extensions.limit_constraints import LIMITS_AS_CONSTRAINTS
from growinv_jax.farm.extensions.starts import (
    LAST_DEMAND,
)
from growinv_jax.farm.inputs.parameters import HOUSES
from growinv_jax.farm.maths import terms
from growinv_jax.farm.maths.allowed import price_at_demand, price_range
from growinv_jax.farm.maths.limits import is_on
from growinv_jax.modelling.constraint import Branch, Constraint
from growinv_jax.modelling.model import Model
from growinv_jax.modelling.point import Point
from growinv_jax.modelling.recording import as_written
from growinv_jax.modelling.values import Values
from growinv_jax.solver.formulation import Formulation, Side

_DEMAND = ("demand", "demand_scale", "price_sensitivity", "demand_power")
NEAR_THE_END = 100 * LAST_DEMAND


def keeps(branches: Sequence[Branch], term: str) -> bool:
    """Whether a model has the farm's own formula for a term, or its own parameter."""
    return all(as_written(each.formulas.get(term)) is terms.TERMS.get(term) for each in branches)


class FarmRegion(Formulation):
    """Housing is always a bound. With ``limited``, the other limits are honoured too."""

    model: Any

    def __init__(self, model: Model, *, limited: bool) -> None:
        super().__init__(model)
        self.variant, self._limited = "limited" if limited else "free", limited
        if limited:
            self.branches = [
                each._replace(constraints={**each.constraints, **self.limit_constraints()})
                for each in self.branches
            ]
        self._has_usual_demand = all(map(self._keeps, _DEMAND))

    def _keeps(self, term: str) -> bool:
        return keeps(self.branches, term)

    def _is_usual(self, name: str, setting: str) -> bool:
        """Whether a decision has the farm's own start or bound."""
        given = as_written(getattr(self.model.decisions[name], setting))
        return given is getattr(DECISIONS[name], setting)

    def limit_constraints(self) -> dict[str, Constraint]:
        """The limits that are no bounds."""
        has_houses = self.model.has_houses
        return {n: each for n, each in LIMITS_AS_CONSTRAINTS.items() if has_houses or n != "houses"}

    def as_farm(self, p: Values) -> Values:
        """The parameters as the farm's own limits read them."""
        unset = () if self.model.has_houses else HOUSES
        return p.replace(**{name: jnp.full_like(p.setup_cost, jnp.nan) for name in unset})

    def _end_of_demand(self, p: Values, share: float = LAST_DEMAND) -> Array:
        """The price that leaves this share of the demand."""
        if not self._has_usual_demand:
            return jnp.full((), jnp.inf)
        return price_at_demand(p, share * p.demand_scale)

    def lengths(self, name: str) -> list[float]:
        may_be_whole = self._limited and name == "order_quantity"
        return super().lengths(name) or [jnp.inf] * may_be_whole

    def longest_listed(self, name: str) -> int:
        # whole_items rounds the best order both ways, as in the farm's own solver.
        return super().longest_listed(name) if self.model.decisions[name].integer else 1

    def is_whole(self, name: str, p: Values) -> Array:
        own = super().is_whole(name, p)
        return own | is_on(p.whole_items) if name == "order_quantity" else own

    def own_bounds(self, name: str, p: Values) -> tuple[Array, Array]:
        lower, upper = super().own_bounds(name, p)
        least: Any = -jnp.inf
        most: Any = jnp.inf
        if name == "order_quantity":
            least = jnp.where(self.is_whole(name, p), 1.0, 0.0)
            most = p.max_order_quantity
        elif name == "backorder_quantity":
            least, most = 0.0, jnp.where(p.backorder_cost < jnp.inf, jnp.inf, 0.0)
        elif name == "price":
            least, most = price_range(p)
            if self._is_usual(name, "upper"):
                upper = most
            end = jnp.maximum(self._end_of_demand(p), least)
            most = jnp.where(end < most, end, most)
        # At a tie, `maximum` would give half of each side's derivative.
        return jnp.where(least >= lower, least, lower), jnp.where(most <= upper, most, upper)

    def side(self, name: str, size: Array, p: Values) -> Side:
        side = super().side(name, size, p)
        if name == "backorder_quantity" and self._waits_as_share:
            return Side(0 * side.lower, 1.0 * (side.upper > 0), whole=False, size=1.0)
        if name != "price" or not self._has_usual_demand:
            return side
        end = price_at_demand(p, 0.0)
        is_cut = (side.lower < side.upper) & (side.upper >= self._end_of_demand(p))
        return side._replace(
            origin=jnp.where(end < jnp.inf, end, 0.0),
            size=jnp.where(end < jnp.inf, end, size),
            cut=jnp.where(is_cut, self._end_of_demand(p, NEAR_THE_END), jnp.inf),
        )

    @property
    def _waits_as_share(self) -> bool:
        """Whether a proof takes the backorders as a share of the lot, to make its range a box."""
        is_given = any(name.startswith("backorder_quantity") for name in self.model.fixed)
        return not (is_given or self.model.decisions["backorder_quantity"].integer)

    def placed(self, x: Point, p: Values) -> Point:
        if not self._waits_as_share:
            return x
        lot = x.replace(backorder_quantity=jnp.zeros_like(x.backorder_quantity)).lot_weight
        return x.replace(backorder_quantity=x.backorder_quantity * lot)

    def conditions(self, x: Point, p: Values) -> list[Any]:
        amounts = (
            [] if self._has_usual_demand and self._keeps("demand_curve_factor") else [x.demand]
        )
        if not self._waits_as_share:
            amounts.append(x.lot_weight - x.backorder_quantity)
        elif not self._is_usual("backorder_quantity", "upper") or np.any(
            self.model.decisions["backorder_quantity"].lower != 0
        ):
            least, most = self.bounds("backorder_quantity", p)
            amounts.append(jnp.where(least > 0, x.backorder_quantity - least, 0.0))
            amounts.append(jnp.where(most < jnp.inf, most - x.backorder_quantity, 0.0))
        return [each for amount in amounts for each in (amount if jnp.ndim(amount) else [amount])]
