"""Where a price taker's plans lie. The search starts with full houses, and usually ends there."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from growinv_jax.farm.extensions.region import keeps
from growinv_jax.farm.extensions.switched import MAY_CLOSE, MAY_OPEN, Switched
from growinv_jax.farm.inputs import checks
from growinv_jax.farm.inputs.parameters import LIMITS
from growinv_jax.farm.maths import payments
from growinv_jax.farm.maths.limits import HOUSING, SLACK, WHOLE, is_on
from growinv_jax.modelling.constraint import Branch, Constraint
from growinv_jax.modelling.parameter import Parameter, range_rules
from growinv_jax.modelling.point import Point, point_at
from growinv_jax.modelling.status import BINDING_LIMITS, OPTIMAL, Outcome, Rule, rule
from growinv_jax.modelling.values import Values
from growinv_jax.solver.branchless import null_unless
from growinv_jax.solver.formulation import Formulation, Named

HOUSED = {
    "max_order_quantity": replace(
        LIMITS["max_order_quantity"],
        default=None,
        optional=False,
        infinite=False,
        at_least=None,
        above=0,
    ),
    **{name: LIMITS[name] for name in ("min_cycle_time", "respect_growth_time", "whole_items")},
    "houses": replace(LIMITS["houses"], default=1.0),
    "clean_out_time": replace(
        LIMITS["clean_out_time"],
        default=0.0,
        meaning="time that a house stands empty between flocks",
    ),
}
STANDS_EMPTY = Outcome(
    "shut_down",
    "no flock covers its own costs, or a constraint allows none, so standing empty is best: lower "
    "the costs, or raise market_price",
)
_LEAST_USE = 1e-6  # of a house, or of its time. Less counts as standing empty
# What `prepared` adds to the parameters. With their spaces, these are no model's names.
_SHORTEST, _FIRST_CYCLE = "shortest cycle", "first cycle"
_MAY_SHUT, _MUST_SHUT, _IF_SHUT = "may shut", "must shut", "if shut"


def _cycles(p: Values, growth_time: Any) -> dict[str, Array]:
    """The least time between flocks that each limit asks for. Unset houses are one."""
    occupied = growth_time + jnp.where(jnp.isnan(p.clean_out_time), 0.0, p.clean_out_time)
    return {
        "houses": occupied / jnp.where(jnp.isnan(p.houses), 1.0, p.houses),
        "min_cycle_time": jnp.where(jnp.isnan(p.min_cycle_time), 0.0, p.min_cycle_time),
        "respect_growth_time": jnp.where(is_on(p.respect_growth_time), growth_time, 0.0),
    }


def _shortest(p: Values, growth_time: Any) -> Array:
    shortest, *others = _cycles(p, growth_time).values()
    for other in others:  # at a tie, `maximum` would give half of each side's derivative
        shortest = jnp.where(other > shortest, other, shortest)
    return shortest


def _grows_by_the_plan(model: Any) -> bool:
    """Whether the growth time reads a decision, as it does if the slaughter weight is one."""

    def growth_times(inputs: dict[str, Any]) -> list[Any]:
        return [
            point_at({}, b.formulas, model.gathered(inputs)).growth_time for b in model.branches
        ]

    if any("growth_time" in case.terms for case in model.cases.values()):
        return True
    try:
        jax.eval_shape(growth_times, dict.fromkeys(model.inputs, 1.0))
    except (AttributeError, KeyError):
        return True
    return False


class WholeFlocks(Formulation):
    """The houses bound both decisions; or constrain the cycle, if a plan moves the growth time."""

    model: Any
    outcomes = (STANDS_EMPTY,)
    slow_limits = (WHOLE.name,)

    def __init__(self, model: Any, *, limited: bool) -> None:
        super().__init__(model)
        self.variant, self._limited = "limited" if limited else "free", limited
        self._is_constrained = _grows_by_the_plan(getattr(model, "single", model))
        more = self.limit_constraints()
        self.branches = [b._replace(constraints={**b.constraints, **more}) for b in self.branches]

    def limit_constraints(self) -> dict[str, Constraint]:
        """The limits that are no bounds."""

        def spare(name: str, is_set: Callable[[Values], Any]) -> Constraint:
            return Constraint(
                lambda x, p: x.cycle_time - _cycles(p, x.growth_time)[name],
                at_least=lambda p: jnp.where(is_set(p), 0.0, -jnp.inf),
            )

        limits = {
            "houses": spare("houses", lambda p: True),
            "respect_growth_time": spare(
                "respect_growth_time", lambda p: is_on(p.respect_growth_time)
            ),
        }
        return limits if self._is_constrained else {}

    def _declared_start(self, p: Values) -> Point:
        start = Formulation.starts(self, p)[0]
        clipped = {n: jnp.clip(v, *Formulation.own_bounds(self, n, p)) for n, v in start.items()}
        return point_at(
            {n: self.given(n, p, v) for n, v in clipped.items()}, self.branches[0].formulas, p
        )

    def prepared(self, p: Values) -> Values:
        x = self._declared_start(p)
        shortest = _shortest(p, x.growth_time)
        p = p.replace(**{_SHORTEST: shortest, _FIRST_CYCLE: lax.stop_gradient(shortest)})
        return self._with_shut_down(x.replace(cycle_time=shortest), p)

    def _with_shut_down(self, x: Point, p: Values) -> Values:
        """Also spaces the first flocks to suit a ceiling on a flow, such as a cap on emissions."""
        none = 0 * x.order_quantity
        empty = x.replace(order_quantity=none, demand=none, emissions=none)
        rare = x.replace(cycle_time=x.cycle_time / _LEAST_USE)
        may, must = jnp.bool_(not {"order_quantity", "cycle_time"} <= {*self.model.fixed}), False
        spacing: Any = 1.0
        for each in self.model.constraints.values():
            (least, most), value = each.limits(p), each.function(empty, p)
            now, later = each.function(x, p), each.function(rare, p)
            is_flow = (now > most) & (jnp.abs(later / now - _LEAST_USE) < _LEAST_USE / 2)
            may, must = may & ~((value < least) | (value > most)), must | (is_flow & (later > most))
            spacing = jnp.where(is_flow, jnp.maximum(spacing, now / most), spacing)
        first = lax.stop_gradient(x.cycle_time * jnp.minimum(spacing, 1 / _LEAST_USE))
        found = {_MAY_SHUT: may, _MUST_SHUT: may & must, _IF_SHUT: x.profit_while_empty + 0.0}
        return p.replace(**found, **{_FIRST_CYCLE: first})

    def lengths(self, name: str) -> list[float]:
        return super().lengths(name) or [jnp.inf] * (self._limited and name == "order_quantity")

    def longest_listed(self, name: str) -> int:
        return super().longest_listed(name) if self.model.decisions[name].integer else 1

    def is_whole(self, name: str, p: Values) -> Array:
        own = super().is_whole(name, p)
        return own | is_on(p.whole_items) if name == "order_quantity" else own

    def own_bounds(self, name: str, p: Values) -> tuple[Array, Array]:
        lower, upper = super().own_bounds(name, p)
        if name == "order_quantity":
            least, most = _LEAST_USE * p.max_order_quantity, p.max_order_quantity
        elif name == "cycle_time":
            least, most = p[_SHORTEST], p[_SHORTEST] / _LEAST_USE
            if self._is_constrained:
                least = jnp.maximum(_LEAST_USE * least, _cycles(p, 0.0)["min_cycle_time"])
        else:
            return lower, upper
        return jnp.where(least >= lower, least, lower), jnp.where(most <= upper, most, upper)

    def starts(self, p: Values) -> list[Named]:
        return [each | {"cycle_time": p[_FIRST_CYCLE]} for each in super().starts(p)]

    def ends(self, p: Values) -> list[tuple[str | None, Named]]:
        own = [
            n
            for n in self.model.decisions
            if n not in ("order_quantity", "cycle_time", *self.model.fixed)
        ]
        first, plans = self.starts(p)[0], list[tuple[str | None, Named]]()
        for name in own:
            for end in self.bounds(name, p):
                plan = first | {name: jnp.where(jnp.isfinite(end), end, jnp.nan)}
                grown = point_at(plan, self.branches[0].formulas, p).growth_time
                plans.append(
                    (
                        None,
                        plan | {"cycle_time": _shortest(p, grown) * p[_FIRST_CYCLE] / p[_SHORTEST]},
                    )
                )
        return plans

    def gain(self, branch: Branch, x: Point, p: Values) -> Array:
        """A loss is least in an empty house, so it counts for each animal, and the more if few.

        The search then still finds the other decisions, if any, at which a flock pays.
        """
        gain = super().gain(branch, x, p) - p[_IF_SHUT]
        room, spacing = p.max_order_quantity / x.order_quantity, x.cycle_time / p[_SHORTEST]
        loss = gain * room**2 * spacing * x.cycle_time / _shortest(p, x.growth_time)
        return jnp.where(p[_MAY_SHUT] & (gain < 0), loss, gain)

    def shut_down_gain(self, p: Values) -> Array:
        return jnp.where(p[_MAY_SHUT], p[_IF_SHUT], jnp.nan)

    def relaxation(self, committed: Sequence[str]) -> dict[str, float]:
        is_only_order = not any(self.model.plan[name].integer for name in committed)
        return {"whole_items": 0.0} if is_only_order and "order_quantity" in committed else {}

    def more_columns(self, x: Point, p: Values) -> Named:
        most = jnp.where(
            is_on(p.whole_items), jnp.floor(p.max_order_quantity), p.max_order_quantity
        )
        binds = {n: x.cycle_time * (1 - SLACK) <= t for n, t in _cycles(p, x.growth_time).items()}
        binds |= {
            HOUSING.name: x.order_quantity >= most * (1 - SLACK),
            WHOLE.name: is_on(p.whole_items),
        }
        bits = (
            binds[name].astype(jnp.int16) << bit for bit, name in enumerate(HOUSED) if name in binds
        )
        return {BINDING_LIMITS: jnp.asarray(sum(bits))}

    def extra(self, group: str, branch: Branch, x: Point, p: Values) -> Named:
        return payments.books(branch.objective(x, p), x, p)

    def concluded(self, columns: Named, p: Values, code: Callable[[Outcome], Array]) -> Named:
        outcome = columns["outcome"]
        loses = (outcome == code(OPTIMAL)) & (columns["profit"] <= p[_IF_SHUT])
        shut = ((loses | columns.pop(self.UNMET)) & p[_MAY_SHUT]) | (outcome == code(STANDS_EMPTY))
        row = null_unless(columns, (outcome == code(OPTIMAL)) & ~shut)
        row |= {n: jnp.where(shut, 0.0, row[n]) for n in ("order_quantity", "demand", "emissions")}
        row["profit"] = jnp.where(shut, p[_IF_SHUT], row["profit"])
        return row | {"outcome": jnp.where(shut, code(STANDS_EMPTY), outcome)}

    def in_any(self, own: list[Rule]) -> list[Rule]:
        """One farm's rules."""
        return own

    def invalid(self) -> list[Rule]:
        branches = getattr(self.model, "single", self.model).branches
        own = [
            r
            for r in checks.INCONSISTENT
            if r is not checks.BELOW_CURVE or keeps(branches, "growth_time")
        ]
        reason = (
            "a flock takes no time, so a house holds any number: give market_age or clean_out_time"
        )
        return [
            *super().invalid(),
            *self.in_any([*own, rule("invalid", reason, lambda p: p[_SHORTEST] == 0)]),
        ]

    def unsolvable(self) -> list[Rule]:
        must = [] if self.switch else [Rule(STANDS_EMPTY, lambda p: p[_MUST_SHUT])]
        return [*self.in_any(checks.NO_ORDER[1:]), *super().unsolvable(), *must]

    def no_books(self) -> list[Rule]:
        own = {name: Parameter(above=0) for name in ("order_quantity", "cycle_time")}
        return [*range_rules({} if self.switch else own), *super().no_books()]

    def _refusals(self, name: str, read: Callable[[Values], Array], *, fixed: bool) -> list[Rule]:
        """A plan that was solved must pass, though its cycle is the shortest only to rounding."""
        usual = super()._refusals(name, read, fixed=fixed)
        if name == "order_quantity":
            return [
                rule(
                    "infeasible", HOUSING.breach, lambda p: (read(p) > p.max_order_quantity).any()
                ),
                *usual,
            ]
        if name != "cycle_time":
            return usual

        def is_outside(p: Values) -> Array:
            least, most = WholeFlocks.own_bounds(self, name, p)
            return ((read(p) * (1 + SLACK) < least) | (read(p) > most)).any()

        reason = (
            "cycle_time is outside what the houses and its limits allow: raise it or houses, or "
            "lower clean_out_time"
        )
        return [rule("infeasible", reason, is_outside)]


class SeveralWholeFlocks(Switched, WholeFlocks):
    """Each starts as it would run alone. One that loses money dwindles, and is then closed."""

    level = "cycle_time"

    def _with_shut_down(self, x: Point, p: Values) -> Values:
        single = self.model.single

        def alone(inputs: Named) -> Named:
            found = vars(WholeFlocks(single, limited=True).prepared(single.gathered(inputs)))
            return {name: found[name] for name in (_MAY_SHUT, _MUST_SHUT, _FIRST_CYCLE)}

        each = jax.vmap(alone)({name: lax.stop_gradient(p[name]) for name in single.inputs})
        fixed = zip(*map(self._entries, ("order_quantity", "cycle_time")), strict=True)
        may_close = each[_MAY_SHUT] & ~jnp.array([{*pair} <= {*self.model.fixed} for pair in fixed])
        return p.replace(**each, **{MAY_CLOSE: may_close, MAY_OPEN: ~each[_MUST_SHUT]})

    def own_bounds(self, name: str, p: Values) -> tuple[Array, Array]:
        """The library's shared limits are on the flocks' sizes, so waiting longer cannot help."""
        lower, upper = super().own_bounds(name, p)
        if (
            name != "cycle_time"
            or self.model.single.constraints
            or not self.model._reads_no_globals
        ):
            return lower, upper
        is_given = np.array([entry in self.model.fixed for entry in self._entries(name)])
        return lower, jnp.where(
            is_given, upper, 30 * p[_SHORTEST] if self._is_constrained else lower
        )

    def ends(self, p: Values) -> list[tuple[str | None, Named]]:
        return []

    def gain(self, branch: Branch, x: Point, p: Values) -> Array:
        return Formulation.gain(self, branch, x, p)

    def more_columns(self, x: Point, p: Values) -> Named:
        return {}
