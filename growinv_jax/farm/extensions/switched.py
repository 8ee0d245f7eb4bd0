"""What any several farms share in a formulation: each may close, by its own switch."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax.numpy as jnp
from jax import Array

from growinv_jax.farm.inputs import checks
from growinv_jax.farm.maths import payments, terms
from growinv_jax.modelling.constraint import Constraint
from growinv_jax.modelling.parts import STAND_IN
from growinv_jax.modelling.point import Point, following
from growinv_jax.modelling.status import CASE, OPTIMAL, Outcome, Rule
from growinv_jax.modelling.values import Values
from growinv_jax.modelling.vectors import entries
from growinv_jax.solver.branchless import null_unless
from growinv_jax.solver.formulation import Formulation, Named, Side

OPEN, EACH_PROFIT = "open", "profit_of_each"
MAY_CLOSE, MAY_OPEN = "may close", "may open"  # which `prepared` must add to the parameters


def total_profit(x: Any, p: Values) -> Any:
    """The profit of the farms that are open, and what the others earn by selling nothing."""
    if stand_in := vars(x).get(STAND_IN):
        return stand_in(x, p)
    x, _ = following(x, p, {**terms.TERMS, EACH_PROFIT: payments.profit})
    return (x[OPEN] * (x[EACH_PROFIT] - x.profit_while_empty) + x.profit_while_empty).sum()


class Switched(Formulation):
    """It stands before the formulation of one farm, whose rules and limits then hold for each."""

    model: Any
    switch = OPEN

    def __init__(self, model: Any, *, limited: bool) -> None:
        super().__init__(model, limited=limited)  # type: ignore[call-arg]
        self.takes_a_rival = bool(model.single.parts)

    def are_apart(self, p: Values) -> Any:
        model = self.model
        added = {name for part in model.parts for name in part.given["constraints"]}
        shared = [
            each
            for name, each in model.constraints.items()
            if name in added or name.rpartition("_")[0] in added
        ]
        are_ceilings = jnp.array([each.limits(p)[0] == -jnp.inf for each in shared], bool).all()
        return are_ceilings & (model.decisions.keys() == (model.root or model).decisions.keys())

    def _entries(self, name: str) -> list[str]:
        return entries(name, self.model.decisions[OPEN].size)

    def limit_constraints(self) -> dict[str, Constraint]:
        """A farm that is closed keeps every limit."""

        def of_one(each: Constraint, i: int) -> Constraint:
            def least(p: Values) -> Array:
                return jnp.broadcast_to(each.limits(p)[0], self.model.decisions[OPEN].shape)[i]

            def value(x: Point, p: Values) -> Array:
                return jnp.where(x[OPEN][i] > 0, each.function(x, p)[i], jnp.fmax(least(p), 0) + 1)

            return Constraint(value, at_least=least)

        return {
            entry: of_one(each, i)
            for name, each in super().limit_constraints().items()  # type: ignore[misc]
            for i, entry in enumerate(self._entries(name))
        }

    def is_whole(self, name: str, p: Values) -> Array:
        return super().is_whole(name, p) | (name == OPEN)

    def bounds(self, name: str, p: Values) -> tuple[Array, Array]:
        if name != OPEN:
            return super().bounds(name, p)
        least, most = 1.0 * ~p[MAY_CLOSE], 1.0 * p[MAY_OPEN]
        return self.given(name, p, least), self.given(name, p, most)

    def side(self, name: str, size: Array, p: Values) -> Side:
        """The search leaves out farms that it expects nothing of. A proof may not."""
        if name != OPEN:
            return super().side(name, size, p)
        return Side(self.bounds(name, p)[0], self.given(name, p, jnp.ones_like(size)), True, 1.0)

    def shut_down_gain(self, p: Values) -> Array:
        return Formulation.shut_down_gain(self, p)

    def as_solved(self, plan: Named, p: Values) -> Named:
        start = self.starts(p)[0]
        hidden = [*self._zeros, *self._moot]
        return plan | {
            n: jnp.where(plan[OPEN] == 0, start[n], plan[n]) for n in hidden if n in plan
        }

    @property
    def _zeros(self) -> list[str]:
        return [name for name in checks.ZERO_WHEN_SHUT if name in self.model.single.measures]

    @property
    def _moot(self) -> list[str]:
        """The decisions that mean nothing in a farm that is closed."""
        own = [*self.model.single.plan, *[CASE] * (CASE in self.model.decisions)]
        return [name for name in own if name not in checks.ZERO_WHEN_SHUT]

    def concluded(self, columns: Named, p: Values, code: Callable[[Outcome], Array]) -> Named:
        del columns[self.UNMET]
        switches = [columns[name] for name in self._entries(OPEN)]
        shut = (jnp.array(switches) == 0).all()
        row = null_unless(columns, ~shut)
        for name in (self.model.objective, "demand", "emissions", *self._entries(OPEN)):
            row[name] = columns[name]
        for name in self._zeros:
            for entry, switch in zip(self._entries(name), switches, strict=True):
                closed = columns[entry] if name == "profit" else 0.0
                row[entry] = jnp.where(switch == 0, closed, row[entry])
        for name in self._moot:
            for entry, switch in zip(self._entries(name), switches, strict=True):
                own = {name: row[name] for name in (entry, f"{entry}_at_bound") if name in row}
                row |= null_unless(own, switch > 0)
        is_shut = shut & (columns["outcome"] == code(OPTIMAL))
        return row | {"outcome": jnp.where(is_shut, code(self.outcomes[0]), columns["outcome"])}

    def as_farm(self, p: Values) -> Values:
        """The parameters as one farm's rules read them."""
        return p if self.model.single.parts else super().as_farm(p)  # type: ignore[misc]

    def in_any(self, own: list[Rule]) -> list[Rule]:
        """One farm's rules, each of which applies if it does to any."""

        def applies(each: Rule, p: Values) -> Array:
            return each.applies(self.as_farm(p)).any()

        return [
            Rule(
                Outcome(r.outcome.status, f"in one of the farms, {r.outcome.reason}"),
                partial(applies, r),
            )
            for r in own
        ]
