"""Several farms as the general solver sees them. Each may shut down, by its own switch."""

from functools import partial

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
from growinv_jax.farm.extensions.switched import (
    EACH_PROFIT,
    MAY_CLOSE,
    MAY_OPEN,
    OPEN,
    Switched,
    total_profit,
)
from growinv_jax.farm.inputs import checks
from growinv_jax.farm.maths import economics, terms
from growinv_jax.farm.maths.allowed import limits_of, price_at_demand, price_range
from growinv_jax.farm.maths.economics import Plan
from growinv_jax.farm.maths.limits import is_on
from growinv_jax.farm.maths.lots import best_plan
from growinv_jax.farm.solver import global_pass
from growinv_jax.modelling.constraint import Branch
from growinv_jax.modelling.point import Point
from growinv_jax.modelling.recording import as_written
from growinv_jax.modelling.status import Rule
from growinv_jax.modelling.values import Values
from growinv_jax.solver.formulation import Formulation, Named, Side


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


class CopiesFormulation(Switched, FarmFormulation):
    """Every farm starts from the plan that it would have alone."""

    level = "price"
    may_be_held = (OPEN, "order_quantity")

    def _keeps(self, term: str) -> bool:
        single = self.model.single
        return keeps(single.branches if single.parts else self.branches, term)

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
        return p.replace(**{STARTS: (plan,), MAY_CLOSE: may_close, MAY_OPEN: may_open})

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

    def side(self, name: str, size: Array, p: Values) -> Side:
        """The search leaves out prices that it expects nothing of. A proof may not."""
        if name != "price":
            return super().side(name, size, p)
        return FarmFormulation.side(_Uncut(self.model, limited=True), name, size, p)

    def committable(self, name: str, p: Values) -> tuple[Array, Array]:
        return self.bounds(name, p)

    def if_idle(self, committed: Named, p: Values) -> Array:
        return Formulation.if_idle(self, committed, p)

    def ends(self, p: Values) -> list[tuple[str | None, Named]]:
        return []

    def more_columns(self, x: Point, p: Values) -> Named:
        return self._long_cycle(x, p, x[OPEN] > 0)

    def invalid(self) -> list[Rule]:
        return [*Formulation.invalid(self), *self.in_any(self.between_parameters())]

    def unsolvable(self) -> list[Rule]:
        clashing = checks.NO_ORDER if self.model.single.parts else checks.CLASHING_LIMITS
        own = [*checks.NO_PRICE, *clashing, *checks.UNBOUNDED] * self._has_usual_demand
        return [*self.in_any(own), *Formulation.unsolvable(self)]

    def no_books(self) -> list[Rule]:
        return Formulation.no_books(self)

    def not_allowed(self) -> list[Rule]:
        return [*self.in_any(self.plan_rules()), *Formulation.not_allowed(self)]


class _Uncut(CopiesFormulation):
    _end_of_demand = FarmFormulation._end_of_demand
