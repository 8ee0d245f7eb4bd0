"""A model built on the farm, as the general solver sees it: rules, limits, starts and shut-down."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from growinv_jax.farm.extensions.region import NEAR_THE_END, FarmRegion
from growinv_jax.farm.extensions.starts import (
    LAST_DEMAND,
    at_full_stretch,
    cycle_of,
    first_plans,
    large_display,
    long_cycle,
    on_a_peak,
    with_best_lots,
    with_classic_lot,
    worth,
)
from growinv_jax.farm.inputs import checks
from growinv_jax.farm.inputs.checks import SHUT_DOWN, ZERO_WHEN_SHUT
from growinv_jax.farm.inputs.parameters import LIMITS, PARAMETERS
from growinv_jax.farm.maths import economics, payments
from growinv_jax.farm.maths.allowed import housing, least_demand, price_at_demand, price_range
from growinv_jax.farm.maths.cycle import Cycle, is_absent
from growinv_jax.farm.maths.economics import Plan
from growinv_jax.farm.maths.limits import EVERY_LIMIT, HOUSING, SLACK, as_bits
from growinv_jax.modelling.constraint import Branch, Constraint
from growinv_jax.modelling.parameter import range_rules
from growinv_jax.modelling.point import Point, point_at
from growinv_jax.modelling.status import BINDING_LIMITS, CAUTION, OPTIMAL, Outcome, Rule
from growinv_jax.modelling.values import Values
from growinv_jax.solver.branchless import null_unless
from growinv_jax.solver.formulation import Named

# What `prepared` adds to the parameters. With their spaces, these are no model's names.
PAPERS_CYCLE, _PEAK = "the paper's cycle", "first start"
STARTS, MAY_SHUT, _IF_SHUT = "first plans", "may shut", "if shut"
_CAN_SHUT, MUST_SHUT, _WAITING = "can shut", "must shut", "waiting share"

_ENDLESS = Outcome(
    "not_converged",
    "the best plan sells next to nothing, yet shutting down is ruled out or earns less: state "
    "shut_down_profit, or bound the price",
)
_NO_TOP = Outcome(
    "unbounded",
    "the profit keeps rising as the price nears the end of demand, and the lot grows: set "
    "max_order_quantity or max_price",
)
_OVERDRAWN = Outcome(
    "not_converged",
    "the best plan lets more wait than a lot weighs: constrain backorder_quantity",
)


def has_books(x: Point) -> Array:
    """Whether the formulas mean anything. A step may pass a little beyond a whole lot waiting."""
    return ((x.demand > 0) & (x.backorder_quantity <= 1.1 * x.lot_weight)).all()


def _waiting_share(x: Point) -> Array:
    """The share of the demand that joins the backlog as a shortage begins."""
    none = jnp.zeros(())
    _, lasts = jax.jvp(
        lambda b: x.replace(backorder_quantity=b).shortage_time, (none,), (none + 1,)
    )
    share = 1 / (lasts * x.demand)
    return jnp.where((share > 0) & (share < 0.999), share, 1.0)


class FarmFormulation(FarmRegion):
    """Where to search in that region, when to shut down, and what to say of the result."""

    outcomes = (SHUT_DOWN, _ENDLESS, _NO_TOP, _OVERDRAWN)
    idle_reason = "there is no demand at the committed price, so nothing is ordered or sold"
    zero_when_idle = ZERO_WHEN_SHUT
    slow_limits = tuple(name for name in LIMITS if name != HOUSING.name)

    def prepared(self, p: Values) -> Values:
        farm = self.as_farm(p)
        inputs = {name: lax.stop_gradient(farm[name]) for name in (*PARAMETERS, *LIMITS)}
        if not self._keeps("demand_curve_factor"):
            declared = point_at(super().starts(p)[0], self.branches[0].formulas, p)
            factor = lax.stop_gradient(declared.demand_curve_factor)
            inputs |= {
                name: inputs[name] * factor for name in ("demand_scale", "price_sensitivity")
            }
        p = p.replace(**{STARTS: first_plans(inputs, *lax.stop_gradient(self.bounds("price", p)))})
        # Stock is out for the same share of the cycle, whatever a lot weighs and whoever waits.
        x = self._first_point(p)
        weight = lax.stop_gradient(x.weight_per_animal / p.target_weight)
        waiting = 1.0 if self._keeps("served_share") else lax.stop_gradient(_waiting_share(x))
        plans = [Plan(y, b * weight * waiting, s) for y, b, s in p[STARTS]]
        cycle = cycle_of(inputs, p[STARTS][0])
        p = p.replace(**{STARTS: plans, _WAITING: waiting, PAPERS_CYCLE: cycle})
        is_capped = self.bounds("price", p)[1] < self._end_of_demand(p)
        most = self.bounds("order_quantity", p)[1]
        p = p.replace(**{STARTS: with_best_lots(self._first_point(p), plans, most, is_capped)})
        for name in self._endless(whole=False):
            first, least = self._first_point(p), self.bounds(name, p)[0]
            p = p.replace(**{_PEAK: on_a_peak(first, name, least, farm, weight * waiting)})
        may, can, must = self._ways_to_shut_down(p)
        earned = self._first_point(p).profit_while_empty + 0.0
        return p.replace(**{MAY_SHUT: may, _CAN_SHUT: can, MUST_SHUT: must, _IF_SHUT: earned})

    def _first_point(self, p: Values) -> Point:
        start = {n: jnp.clip(value, *self.bounds(n, p)) for n, value in self.starts(p)[0].items()}
        return point_at(start, self.branches[0].formulas, p)

    def _ways_to_shut_down(self, p: Values) -> tuple[Array, Array, Array]:
        """Whether no constraint forbids selling nothing; all then hold; and one holds only then.

        They are tried on plans that sell ever less, with a usual lot and with one that shrinks too,
        and on the row of a shut-down itself, where its zeros give them a value.
        """
        x, end = self._first_point(p), self._end_of_demand(p)
        may = (self.bounds("price", p)[1] >= end) & (self.sign > 0)
        if self._has_usual_demand:
            may &= least_demand(economics.farm_of(p), price_range(p)[1]) == 0
        may &= "price" not in self.model.fixed

        def priced(share: float) -> Point:
            price = price_at_demand(p, share * p.demand_scale)
            price = jnp.where(end < jnp.inf, price, x.price / share)
            return x.replace(price=price, backorder_quantity=0 * x.backorder_quantity)

        def selling(each: Constraint, share: float) -> Array:
            last = priced(share)
            # Under inflation the cycle may not grow without end, so the lot must shrink faster.
            powers = (0, 0.5) if self._keeps("payment_discount_rate") else (0, 0.5, 1.5)
            lots = (last.replace(order_quantity=x.order_quantity * share**n) for n in powers)
            return jnp.array([each.function(plan, p) for plan in lots], float)

        can, must = may, jnp.bool_(False)
        zeros = dict.fromkeys(("order_quantity", "demand", "emissions"), 0 * x.price)
        closed = priced(LAST_DEMAND).replace(**zeros)
        for each in self.model.constraints.values():
            (least, most), near = each.limits(p), selling(each, LAST_DEMAND)
            # What shrinks as the root of the demand has a ninth of the last stretch still to go.
            beyond = near + (near - selling(each, NEAR_THE_END)) / 8
            holds = ((jnp.fmax(near, beyond) >= least) & (jnp.fmin(near, beyond) <= most)).any()
            must |= holds & ((near < least) | (near > most)).all()
            holds |= (least <= (value := each.function(closed, p))) & (value <= most)
            may, can = may & (holds | (near == each.function(x, p)).all()), can & holds
        return may, can, can & must

    def gain(self, branch: Branch, x: Point, p: Values) -> Array:
        gain = super().gain(branch, x, p)
        # Turning customers away must not make a loss look smaller, or even the same.
        sales = x.sales * x.served_share
        if not is_absent(x.payment_discount_rate):  # nor must putting it off, or buying early
            rate = x.payment_discount_rate
            sales *= jnp.where(rate > 0, jnp.exp(-rate * x.shortage_time), Cycle(x).worth_at(0.0))
        gain = jnp.where(p[MAY_SHUT], worth(gain - p[_IF_SHUT], sales, p), gain)
        return jnp.where(has_books(x), gain, jnp.nan)

    def committable(self, name: str, p: Values) -> tuple[Array, Array]:
        lower, upper = self.bounds(name, p)
        if name != "price":
            return lower, upper
        cap = price_range(p)[1]
        if not self._is_usual(name, "upper"):
            cap = jnp.minimum(cap, super().own_bounds(name, p)[1])
        return lower, jnp.where(p[_CAN_SHUT], cap, upper)

    def relaxation(self, committed: Sequence[str]) -> dict[str, float]:
        is_only_order = not any(self.model.plan[name].integer for name in committed)
        return {"whole_items": 0.0} if is_only_order and "order_quantity" in committed else {}

    def if_idle(self, committed: Named, p: Values) -> Array:
        x = self._first_point(p).replace(price=committed.get("price", price_range(p)[0]))
        has_ended = x.demand <= 2 * LAST_DEMAND * p.demand_scale * x.demand_curve_factor
        return jnp.where(p[_CAN_SHUT] & has_ended, p[_IF_SHUT], jnp.nan)

    def starts(self, p: Values) -> list[Named]:
        own = [n for n in Plan._fields if self._is_usual(n, "start")]
        declared = super().starts(p)
        first, *others = (
            start | {name: getattr(plan, name) for name in own}
            for plan in p[STARTS][: 1 + ("price" in own)]
            for start in declared
        )
        return [vars(p).get(_PEAK, first), *others]

    def ends(self, p: Values) -> list[tuple[str | None, Named]]:
        first, plans = self._first_point(p), list[tuple[str | None, Named]]()
        for name in (name for name in self.model.decisions if name not in self.model.fixed):
            for end in self._ends_of(name, p):
                x = first.replace(**{name: jnp.where(jnp.isfinite(end), end, jnp.nan)})
                if name not in ("order_quantity", "backorder_quantity"):
                    x = with_classic_lot(first, x)
                # Constraints can put a peak of the model's own decisions anywhere near an end.
                is_start = name not in Plan._fields and bool(self.branches[0].constraints)
                plans.append((None if is_start else name, self.refitted(vars(first), vars(x), p)))
        if len(self.model.decisions) > len(Plan._fields):  # these can change which price is best
            plans.append((None, p[STARTS][1]._asdict()))
        if not self._keeps("served_share"):  # then turning many away can be a peak of its own
            is_rival = ~p[MAY_SHUT] | (first.backorder_quantity == 0)
            waiting = jnp.where(is_rival, first.good_weight * p[_WAITING] / 2, jnp.nan)
            plans.append((None, vars(first) | {"backorder_quantity": waiting}))
        most, prices = self.bounds("order_quantity", p)[1], self.bounds("price", p)
        if not self._keeps("stock_sales_rate"):
            plans.append((None, large_display(first, p, most, prices, partial(self._allows, p))))
        for name, limit in product(self._endless(whole=True), self.model.constraints.values()):
            if limit.at_most is not None and self._has_usual_demand:
                plans.append((None, at_full_stretch(first, name, limit, p, most, prices)))
        if not self._keeps("payment_discount_rate"):
            plans.append((None, long_cycle(first, p, most, prices, p[MAY_SHUT])))
        return plans

    def _endless(self, *, whole: bool) -> list[str]:
        """The model's own decisions that have one start, a lower bound and no upper one."""
        return [
            name
            for name, d in self.model.decisions.items()
            if name not in (*Plan._fields, *self.model.fixed) and d.size is None
            if d.integer is whole and len(d.starts) == 1 and not callable(d.upper)
            if d.upper == np.inf and (callable(d.lower) or d.lower > -np.inf)
        ]

    def _allows(self, p: Values, x: Point) -> Array:
        holds = jnp.bool_(True)
        for each in self.branches[0].constraints.values():
            (least, most), value = each.limits(p), each.function(x, p)
            holds &= ~((value < least) | (value > most))
        return holds

    def _ends_of(self, name: str, p: Values) -> list[Array]:
        lower, upper = self.bounds(name, p)
        if name == "price":  # at 0 nothing is earned, and where demand ends the farm shuts down
            has_ended = upper >= self._end_of_demand(p)
            return [jnp.where(lower > 0, lower, jnp.nan), jnp.where(has_ended, jnp.nan, upper)]
        # No order at all is a pole, and backorders have no greatest value of their own.
        return {"order_quantity": [upper], "backorder_quantity": [lower]}.get(name, [lower, upper])

    def refitted(self, old: Named, new: Named, p: Values) -> Named:
        """The same share of the lot waits, unless that is more than all of it."""
        before, after = (point_at(x, self.branches[0].formulas, p).lot_weight for x in (old, new))
        ratio = jnp.where((before > 0) & (after != before), after / before, 1.0)
        waiting = new["backorder_quantity"] * ratio
        return new | {"backorder_quantity": jnp.where(waiting > after, after / 2, waiting)}

    def sizes(self, p: Values) -> Named:
        sizes = super().sizes(p)
        lot = sizes["order_quantity"] * p.target_weight * vars(p).get(_WAITING, 1.0)
        return sizes | {"backorder_quantity": jnp.maximum(sizes["backorder_quantity"], lot / 100)}

    def shut_down_gain(self, p: Values) -> Array:
        return jnp.where(p[_CAN_SHUT], p[_IF_SHUT], jnp.nan)

    def more_columns(self, x: Point, p: Values) -> Named:
        floor, cap = self.allowed("price", p)
        spare, margin = x.stock_time - x.inspection_time, SLACK * x.cycle_time
        books = Values(
            order_quantity=x.order_quantity,
            cycle_time=x.cycle_time,
            growth_time=jnp.asarray(x.growth_time),
            inspection_too_slow=spare <= margin,  # or just fast enough
        )
        most = housing(p, self.is_whole("order_quantity", p))
        farm = self.as_farm(p).replace(max_order_quantity=most)
        return {
            "price_at_bound": (x.price == floor) | (x.price == cap) | ("price" in self.model.fixed),
            **self._long_cycle(x, p),
            "inspection_too_slow": spare < -margin,
            "cycle_shorter_than_growth": x.cycle_time + margin < x.growth_time,
            BINDING_LIMITS: as_bits({e.name: e.is_reached(books, farm) for e in EVERY_LIMIT}),
        }

    def _long_cycle(self, x: Point, p: Values, counts: Any = True) -> Named:
        """The model's last warning. An order that was given is no news."""
        is_given = any(name.startswith("order_quantity") for name in self.model.fixed)
        is_long = (x.cycle_time > 10 * p[PAPERS_CYCLE]) & counts & (not is_given)
        return {CAUTION.format(len(self.model.cautions)): is_long.any()}

    def extra(self, group: str, branch: Branch, x: Point, p: Values) -> Named:
        if group == "timing":
            return payments.timing(x, p)
        if self.sign < 0:
            return payments.costs(x, p)
        return payments.books(branch.objective(x, p), x, p)

    def concluded(self, columns: Named, p: Values, code: Callable[[Outcome], Array]) -> Named:
        outcome, found = columns["outcome"], columns["outcome"] == code(OPTIMAL)
        loses = found & p[MAY_SHUT] & (columns[self.model.objective] <= p[_IF_SHUT])
        shut = loses | (columns.pop(self.UNMET) & p[_CAN_SHUT]) | (outcome == code(SHUT_DOWN))
        decisions = {n: columns.get(n, value) for n, value in self.starts(p)[0].items()}
        x = point_at(decisions, self.branches[0].formulas, p)
        is_free = jnp.less(*self.bounds("price", p))
        outcome = jnp.where(
            found & (x.backorder_quantity > x.lot_weight), code(_OVERDRAWN), outcome
        )
        ends = found & is_free & (x.price >= self._end_of_demand(p))
        outcome = jnp.where(ends, code(_ENDLESS), outcome)
        earns = self.sign * columns[self.model.objective] > jnp.maximum(p[_IF_SHUT], 0.0)
        nears = found & is_free & (x.price > self._end_of_demand(p, NEAR_THE_END))
        outcome = jnp.where(nears & earns, code(_NO_TOP), outcome)
        outcome = jnp.where(shut, code(SHUT_DOWN), outcome)
        row = null_unless(columns, outcome == code(OPTIMAL))
        if self.sign > 0:
            row |= {name: jnp.where(shut, 0.0, row[name]) for name in ZERO_WHEN_SHUT}
            row["profit"] = jnp.where(shut, p[_IF_SHUT], row["profit"])
        return row | {"outcome": outcome}

    def invalid(self) -> list[Rule]:
        return [*super().invalid(), *self.between_parameters()]

    def between_parameters(self) -> list[Rule]:
        """The farm's rules, but for that of the logistic curve if the model has its own."""
        has_own_curve = not (self._keeps("growth_time") or self._keeps("weight_fed"))
        return [
            r for r in checks.BETWEEN_PARAMETERS if not (has_own_curve and r is checks.BELOW_CURVE)
        ]

    def unsolvable(self) -> list[Rule]:
        is_loose = self._is_usual("price", "upper") and not (
            self.model.constraint_names or self.model.fixed
        )
        return [
            *checks.NO_PRICE * self._has_usual_demand,
            *checks.NO_ORDER,
            *checks.UNBOUNDED * (self._has_usual_demand and is_loose),
            *super().unsolvable(),
            Rule(SHUT_DOWN, lambda p: p[MUST_SHUT]),
        ]

    def no_books(self) -> list[Rule]:
        own = [*range_rules(checks.PLAN_RANGES), *checks.NO_DEMAND * self._has_usual_demand]
        return [*own, checks.NO_SHORTAGE, *super().no_books()]

    def not_allowed(self) -> list[Rule]:
        return [*self.plan_rules(), *super().not_allowed()]

    def plan_rules(self) -> list[Rule]:
        """The farm's own reasons to refuse a given plan."""

        def is_overdrawn(p: Values) -> Array:
            plan = {name: p[name] for name in self.model.decisions}
            return p.backorder_quantity > point_at(plan, self.branches[0].formulas, p).lot_weight

        reason = "backorder_quantity is above the lot's weight: lower it"
        overdrawn = Rule(Outcome("infeasible", reason), is_overdrawn)
        return [overdrawn, *checks.OUT_OF_BOUNDS]
