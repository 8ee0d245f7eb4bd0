"""Several farms as the general solver sees them. Each may shut down, by its own switch."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from growinv_jax.farm.extensions.formulation import (
    MAY_SHUT,
    MUST_SHUT,
    PAPERS_CYCLE,
    STARTS,
    FarmFormulation,
    has_books,
)
from growinv_jax.farm.extensions.region import keeps
from growinv_jax.farm.extensions.starts import cycle_of
from growinv_jax.farm.inputs import checks
from growinv_jax.farm.maths import economics, payments, terms
from growinv_jax.farm.maths.allowed import limits_of, price_at_demand, price_range
from growinv_jax.farm.maths.economics import Plan
from growinv_jax.farm.maths.limits import is_on
from growinv_jax.farm.maths.lots import best_plan
from growinv_jax.farm.solver import global_pass
from growinv_jax.modelling.constraint import Branch, Constraint
from growinv_jax.modelling.parts import STAND_IN
from growinv_jax.modelling.point import Point, following
from growinv_jax.modelling.recording import as_written
from growinv_jax.modelling.status import CASE, OPTIMAL, Outcome, Rule
from growinv_jax.modelling.values import Values
from growinv_jax.modelling.vectors import entries
from growinv_jax.solver.branchless import null_unless
from growinv_jax.solver.formulation import Formulation, Named, Side

OPEN, EACH_PROFIT = "open", "profit_of_each"
_MAY_CLOSE, _MAY_OPEN = "may close", "may open"


def total_profit(x: Any, p: Values) -> Any:
    """The profit of the farms that are open, and what the others earn by selling nothing."""
    if stand_in := vars(x).get(STAND_IN):
        return stand_in(x, p)
    x, _ = following(x, p, {**terms.TERMS, EACH_PROFIT: payments.profit})
    return (x[OPEN] * (x[EACH_PROFIT] - x.shut_down_profit) + x.shut_down_profit).sum()


@jax.jit
@jax.vmap
def _alone(inputs: dict[str, Array]) -> tuple[Plan, Array, Array]:
    """A farm's best plan on its own, whether that pays, and whether it may shut down."""
    p = Values(**inputs)
    farm, limits = economics.farm_of(p), limits_of(p)
    peak = global_pass.best_peak(p, farm, limits)
    floor, cap = price_range(p)
    middle = best_plan(farm, (floor + jnp.minimum(cap, price_at_demand(p, 0.0))) / 2, limits)
    plan = jax.tree.map(partial(jnp.where, peak.profit > -jnp.inf), peak.plan, middle)
    # A closed farm keeps its start, which then needs no rounding.
    order = jnp.where(is_on(p.whole_items), jnp.ceil(plan.order_quantity), plan.order_quantity)
    return plan._replace(order_quantity=order), peak.profit > 0, global_pass.may_shut_down(p)


class CopiesFormulation(FarmFormulation):
    """Every farm starts from the plan that it would have alone."""

    switch, level = OPEN, "price"

    def __init__(self, model: Any, *, limited: bool) -> None:
        super().__init__(model, limited=limited)
        self.takes_a_rival = bool(model.single.parts)
        added = [part.given for part in model.parts]
        shared = [each for given in added for each in given["constraints"].values()]
        self.are_apart = model.decisions.keys() == (model.root or model).decisions.keys() and all(
            each.at_least is None and each.equals is None for each in shared
        )

    def _keeps(self, term: str) -> bool:
        single = self.model.single
        return keeps(single.branches if single.parts else self.branches, term)

    def limit_constraints(self) -> dict[str, Constraint]:
        def of_one(each: Constraint, i: int) -> Constraint:
            def least(p: Values) -> Array:
                return each.limits(p)[0][i]

            def value(x: Point, p: Values) -> Array:
                """A farm that is closed keeps every limit."""
                return jnp.where(x[OPEN][i] > 0, each.function(x, p)[i], jnp.fmax(least(p), 0) + 1)

            return Constraint(value, at_least=least)

        return {
            entry: of_one(each, i)
            for name, each in super().limit_constraints().items()
            for i, entry in enumerate(self._entries(name))
        }

    def as_farm(self, p: Values) -> Values:
        return p if self.model.single.parts else super().as_farm(p)

    def _entries(self, name: str) -> list[str]:
        return entries(name, self.model.decisions[OPEN].size)

    def prepared(self, p: Values) -> Values:
        is_extended, farms = bool(self.model.single.parts), self.as_farm(p)
        inputs = {name: lax.stop_gradient(farms[name]) for name in self.model.single.inputs}
        plan, pays, may_close = (jax.vmap(self._extended_alone) if is_extended else _alone)(inputs)
        fixed = jnp.array([entry in self.model.fixed for entry in self._entries("price")])
        may_close &= ~fixed
        # Ceilings on what farms use cannot make one pay that does not pay alone.
        usual = {*self.model.outputs, *terms.TERMS, EACH_PROFIT, "profit"}
        only_ceilings = all(
            as_written(branch.objective) is total_profit
            and {*filter(str.isidentifier, branch.formulas)} == usual
            and all(keeps([branch], name) for name in terms.TERMS)
            and all(c.at_least is None and c.equals is None for c in branch.constraints.values())
            for branch in self.model.branches
        )
        may_open = pays | ~may_close | (not (only_ceilings or is_extended))
        p = p.replace(**{PAPERS_CYCLE: cycle_of(inputs, plan)})
        return p.replace(**{STARTS: (plan,), _MAY_CLOSE: may_close, _MAY_OPEN: may_open})

    def _extended_alone(self, inputs: Named) -> tuple[Plan, Array, Array]:
        """Where its own search would start, whether it can be open, and whether it may close."""
        single = self.model.single
        form = FarmFormulation(single, limited=True)
        p = form.prepared(single.gathered(inputs))
        start = form.starts(p)[0]
        order = start["order_quantity"]
        start["order_quantity"] = jnp.where(is_on(p.whole_items), jnp.ceil(order), order)
        return Plan(*(start[name] for name in Plan._fields)), ~p[MUST_SHUT], p[MAY_SHUT]

    def gain(self, branch: Branch, x: Point, p: Values) -> Array:
        return jnp.where(has_books(x), Formulation.gain(self, branch, x, p), jnp.nan)

    def _end_of_demand(self, p: Values, share: float = 1e-3) -> Array:
        """A farm that the others squeeze out comes to rest here, and is then better closed."""
        if not self._has_usual_demand:
            return jnp.full((), jnp.inf)
        return price_at_demand(p, share * economics.demand(p, p[STARTS][0].price))

    def is_whole(self, name: str, p: Values) -> Array:
        return super().is_whole(name, p) | (name == OPEN)

    def bounds(self, name: str, p: Values) -> tuple[Array, Array]:
        if name != OPEN:
            return super().bounds(name, p)
        least, most = 1.0 * ~p[_MAY_CLOSE], 1.0 * p[_MAY_OPEN]
        return self.given(name, p, least), self.given(name, p, most)

    def side(self, name: str, size: Array, p: Values) -> Side:
        """The search leaves out prices and farms that it expects nothing of. A proof may not."""
        if name == OPEN:
            return Side(
                self.bounds(name, p)[0], self.given(name, p, jnp.ones_like(size)), True, 1.0
            )
        if name != "price":
            return super().side(name, size, p)
        return FarmFormulation.side(_Uncut(self.model, limited=True), name, size, p)

    def shut_down_gain(self, p: Values) -> Array:
        return Formulation.shut_down_gain(self, p)

    def committable(self, name: str, p: Values) -> tuple[Array, Array]:
        return self.bounds(name, p)

    def if_idle(self, committed: Named, p: Values) -> Array:
        return Formulation.if_idle(self, committed, p)

    def ends(self, p: Values) -> list[tuple[str | None, Named]]:
        return []

    def more_columns(self, x: Point, p: Values) -> Named:
        return self._long_cycle(x, p, x[OPEN] > 0)

    def as_solved(self, plan: Named, p: Values) -> Named:
        start = self.starts(p)[0]
        hidden = (*Plan._fields, *self._moot)
        return plan | {n: jnp.where(plan[OPEN] == 0, start[n], plan[n]) for n in hidden}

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
        for name in checks.ZERO_WHEN_SHUT:
            for entry, switch in zip(self._entries(name), switches, strict=True):
                closed = columns[entry] if name == "profit" else 0.0
                row[entry] = jnp.where(switch == 0, closed, row[entry])
        for name in self._moot:
            for entry, switch in zip(self._entries(name), switches, strict=True):
                own = {name: row[name] for name in (entry, f"{entry}_at_bound") if name in row}
                row |= null_unless(own, switch > 0)
        is_shut = shut & (columns["outcome"] == code(OPTIMAL))
        return row | {"outcome": jnp.where(is_shut, code(checks.SHUT_DOWN), columns["outcome"])}

    def invalid(self) -> list[Rule]:
        return [*Formulation.invalid(self), *self._in_any(self.between_parameters())]

    def unsolvable(self) -> list[Rule]:
        clashing = checks.NO_ORDER if self.model.single.parts else checks.CLASHING_LIMITS
        own = [*checks.NO_PRICE, *clashing, *checks.UNBOUNDED] * self._has_usual_demand
        return [*self._in_any(own), *Formulation.unsolvable(self)]

    def no_books(self) -> list[Rule]:
        return Formulation.no_books(self)

    def not_allowed(self) -> list[Rule]:
        return [*self._in_any(self.plan_rules()), *Formulation.not_allowed(self)]

    def _in_any(self, own: list[Rule]) -> list[Rule]:
        def applies(each: Rule, p: Values) -> Array:
            return each.applies(self.as_farm(p)).any()

        return [
            Rule(
                Outcome(r.outcome.status, f"in one of the farms, {r.outcome.reason}"),
                partial(applies, r),
            )
            for r in own
        ]


class _Uncut(CopiesFormulation):
    _end_of_demand = FarmFormulation._end_of_demand
