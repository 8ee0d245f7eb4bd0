"""Where the general solver starts on the farm: at the paper's best plans, and at their rivals."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from growinv_jax.farm.maths import economics
from growinv_jax.farm.maths.allowed import (
    Limits,
    least_demand,
    limited_price_range,
    limits_of,
    price_at_demand,
)
from growinv_jax.farm.maths.economics import Farm, Plan
from growinv_jax.farm.maths.lots import best_plan
from growinv_jax.farm.solver.fast_pass import free_optimum
from growinv_jax.modelling.constraint import Constraint
from growinv_jax.modelling.point import Point
from growinv_jax.modelling.values import Values
from growinv_jax.solver.branchless import FALSE, ZERO, where
from growinv_jax.solver.formulation import Named

LAST_DEMAND = 1e-9  # as a share of demand_scale: nearer its end, demand is mostly rounding error

# Shares of the range of demand: 8% apart in the middle, and ever closer towards both ends.
_SCAN = 1 / (1 + np.exp(-1.6 * np.sinh(0.2 * np.arange(-14, 15))))


def worth(profit: Array, sales: Array, p: Values | Farm) -> Array:
    """What is maximised where the farm may shut down: a profit, or a loss for each unit sold.

    A loss itself is least where sales end, which would draw every search there, however much
    another price earns.
    """
    return jnp.where(profit < 0, profit * (p.demand_scale / sales), profit)


@jax.jit
def first_plans(inputs: dict[str, Array], low: Array, high: Array) -> tuple[Plan, Plan]:
    """The best plan between two prices; and a rival, or NaN if there can be none.

    A rival is a second peak in price: with ``demand_power`` below 1, or under a cap that binds.
    """
    p = Values(**inputs)
    farm, limits = economics.farm_of(p), limits_of(p)
    floor = jnp.minimum(jnp.maximum(limited_price_range(p, farm, limits)[0], low), high)
    most, least = economics.demand(farm, floor), least_demand(farm, high)

    may_end = least < 2 * LAST_DEMAND * farm.demand_scale

    def priced(share: Array | float) -> Array:
        price = jnp.clip(price_at_demand(farm, least + share * (most - least)), floor, high)
        otherwise = jnp.where(high < jnp.inf, high, 2 * jnp.maximum(floor, farm.unit_cost) + 1)
        return jnp.where((price > 0) & (price < jnp.inf) & (most > least), price, otherwise)

    def look(index: Array, best: tuple[Array, Array]) -> tuple[Array, Array]:
        share = jnp.take(_SCAN, index, mode="clip")
        plan = best_plan(farm, priced(share), limits)
        earned = economics.profit(farm, plan)
        earned = jnp.where(may_end, worth(earned, economics.demand(farm, plan.price), p), earned)
        return jnp.where(earned > best[1], share, best[0]), jnp.fmax(earned, best[1])

    def scan() -> Array:
        return lax.fori_loop(0, len(_SCAN), look, (ZERO + 0.5, ZERO - jnp.inf))[0]

    # Where a few Newton steps find the optimum, and the limits hardly touch it, no scan is needed.
    free, _, is_best = free_optimum(farm, floor, high)
    sales = economics.demand(farm, free.price)
    earned = economics.profit(farm, best_plan(farm, free.price, limits))
    is_best &= earned > 0.99 * economics.profit(farm, free)
    share = lax.cond(is_best, lambda: (sales - least) / (most - least), scan)
    usual = farm.demand_power / (1 + farm.demand_power)  # the share that brings most revenue
    # A loss is least on a cap that leaves little demand, but the model may pay at a lower price.
    is_capped = (share < 0.01) & ~may_end
    rival = priced(jnp.where((share > 0.99) | is_capped, usual / 2, _SCAN[-1]))
    # A floor far below the unit cost is no peak, whatever a model is likely to do to that cost.
    may_peak = (farm.demand_power < 1) & (floor >= farm.unit_cost / 10)
    rival = jnp.where((may_peak | is_capped) & (most > least), rival, jnp.nan)
    first = _plan_at(farm, priced(share), limits)
    return first, _plan_at(farm, rival, limits)


def cycle_of(inputs: dict[str, Array], plan: Plan) -> Array:
    """A plan's cycle in the paper's model."""
    return 1 / economics.activity(economics.farm_of(Values(**inputs)), plan).orders


def _plan_at(farm: Farm, price: Array, limits: Limits) -> Plan:
    """The best plan at a price or, where the paper's model has none, one with a single animal."""
    plan = best_plan(farm, price, limits)
    exists = (plan.order_quantity > 0) & (plan.order_quantity < jnp.inf)
    order, waiting = jnp.where(exists, plan.order_quantity, 1.0), plan.backorder_quantity
    return Plan(order, jnp.where(exists, waiting, 0.0), price)


Prices = tuple[Array, Array]

_DEMAND_LEFT = np.array([1, 0.3, 0.03, 1e-3, 1e-5])  # of that at the paper's best price
_LOTS = 14  # each four times the last
_LEVELS = 13  # each half of the last


class _Scan(NamedTuple):
    best: Array
    highest: Array
    last: Array
    has_fallen: Array


def _gain(x: Point) -> Array:
    return x.profit if hasattr(x, "profit") else -x.cost


def _priced(first: Point, p: Values, prices: Prices, demand: Array) -> Point:
    price = jnp.where(p.price_sensitivity > 0, price_at_demand(p, demand), first.price)
    return first.replace(price=jnp.clip(price, *prices))


def large_display(
    first: Point, p: Values, most: Array, prices: Prices, is_allowed: Callable[[Point], Array]
) -> Named:
    """Where stock sells itself, profit can rise again with far larger lots at a higher price."""

    def plan(index: Array) -> Point:
        column = jnp.floor((index + 0.5) / _LOTS)
        left = jnp.take(_DEMAND_LEFT, column.astype(int), mode="clip")
        order = jnp.minimum(first.order_quantity * 4 ** (index - column * _LOTS), most)
        x = _priced(first, p, prices, left * economics.demand(p, first.price))
        return x.replace(order_quantity=order, backorder_quantity=0 * order)

    def look(index: Array, old: _Scan) -> _Scan:
        earned = _gain(x := plan(index + 0.0))
        rises = (earned > old.last) & (index % _LOTS > 0)
        has_fallen = old.has_fallen | ((index > 0) & ~rises)  # until then it is the usual peak
        wins = has_fallen & rises & (earned > old.highest) & is_allowed(x)
        best, highest = where(wins, (index + 0.0, earned), (old.best, old.highest))
        return _Scan(best, highest, earned, has_fallen)

    start = _Scan(ZERO, ZERO - jnp.inf, ZERO, FALSE)
    best = lax.fori_loop(0, _LOTS * len(_DEMAND_LEFT), look, start).best
    return _unless(best == 0, vars(plan(best)))


def long_cycle(first: Point, p: Values, most: Array, prices: Prices, may_shut: Array) -> Named:
    """Discounting lessens a loss that is put off, and inflation rewards buying early."""
    rate = first.payment_discount_rate
    defers, richest = rate > 0, p.demand_scale * p.demand_power / (1 + p.demand_power)

    def plan(index: Array) -> Point:
        # A loss is least at the highest price. What is bought early enough costs next to nothing.
        demand = jnp.where(
            index < 2, economics.demand(p, first.price), jnp.where(defers, 0.0, richest)
        )
        x = _priced(first, p, prices, demand)
        x = x.replace(
            order_quantity=jnp.minimum(x.order_quantity / jnp.abs(rate * x.cycle_time), most)
        )
        waits = (index % 2 == 1) & (p.backorder_cost < jnp.inf)
        return x.replace(backorder_quantity=jnp.where(waits, x.good_weight, 0.0))

    def look(index: Array, old: tuple[Array, Array]) -> tuple[Array, Array]:
        earned = _gain(plan(index))
        return where(earned > old[1], (index + 0.0, earned), old)

    best, highest = lax.fori_loop(0, 4, look, (ZERO, ZERO - jnp.inf))
    is_close = highest > _gain(first) - jnp.abs(_gain(first)) / 2
    may_pay = jnp.where(defers, ~may_shut & (_gain(first) < 0), rate < 0)
    return _unless(~(may_pay & is_close), vars(plan(best)))


def with_classic_lot(first: Point, x: Point) -> Point:
    """A changed plan, whose lot follows the root of its demand."""
    change = jnp.sqrt(x.demand / first.demand) * first.lot_weight / x.lot_weight
    return x.replace(order_quantity=first.order_quantity * change)


def with_best_lots(first: Point, plans: list[Plan], most: Array, is_capped: Array) -> list[Plan]:
    """The rival at the best of a few lots, and the first plan too if it loses under a price cap.

    From a poor lot, the first step could leave the start's own peak for a lower one.
    """

    def refitted(plan: Plan, is_wanted: Array) -> Plan:
        def at(index: Array) -> Plan:
            order = jnp.minimum(plan.order_quantity * 3.0 ** (2 - index), most)
            return Plan(order, plan.backorder_quantity * order / plan.order_quantity, plan.price)

        def look(index: Array, old: tuple[Array, Array]) -> tuple[Array, Array]:
            earned = _gain(first.replace(**at(index + 0.0)._asdict()))
            return where(earned > old[1], (index + 0.0, earned), old)

        best = lax.fori_loop(0, jnp.where(is_wanted, 7, 0), look, (ZERO + 2, ZERO - jnp.inf))[0]
        return where(best == 2, plan, at(best))

    wanted = jnp.stack([is_capped & (_gain(first) < 0), ~jnp.isnan(plans[1].price)])
    both = lax.map(
        lambda pair: refitted(*pair), (Plan(*map(jnp.array, zip(*plans, strict=True))), wanted)
    )
    return [Plan(*(each[i] for each in lax.stop_gradient(both))) for i in range(2)]


def on_a_peak(first: Point, name: str, least: Array, p: Values, waiting: Array) -> Named:
    """The first plan, with an endless decision moved to the highest peak on a ladder of values.

    From a poor start, one long step can pass over a peak and settle on the decision's bound.
    ``waiting`` turns the paper's backorders into the model's.
    """
    farm, limits = economics.farm_of(p), limits_of(p)

    def plan(index: Array) -> Point:
        x = first.replace(**{name: least + (first[name] - least) * jnp.exp2(3 - index)})
        scaled = farm._replace(demand_scale=x.demand, price_sensitivity=ZERO)
        paper = _plan_at(scaled, x.price, limits)
        return x.replace(order_quantity=paper.order_quantity, backorder_quantity=paper[1] * waiting)

    def look(index: Array, old: _Scan) -> _Scan:
        earned = _gain(plan(index + 0.0))
        wins = (earned < old.last) & ~old.has_fallen & (old.last > old.highest)
        best, highest = where(wins, (index - 1.0, old.last), (old.best, old.highest))
        return _Scan(best, highest, earned, earned < old.last)

    start = _Scan(ZERO + 3, ZERO - jnp.inf, ZERO - jnp.inf, FALSE)
    best = lax.fori_loop(0, _LEVELS, look, start).best
    return lax.stop_gradient(where(best == 3, vars(first), vars(plan(best))))


def at_full_stretch(
    first: Point, name: str, limit: Constraint, p: Values, most: Array, prices: Prices
) -> Named:
    """Where demand meets a limit of the model's, a far larger lot in many more parts may pay."""
    usual = economics.demand(p, first.price)
    other = _priced(first, p, (ZERO, ZERO + jnp.inf), usual / 2)
    here, there = limit.function(first, p), limit.function(other, p)
    demand = usual + (limit.limits(p)[1] - here) * usual / 2 / (here - there)
    stretched = _priced(first, p, prices, demand)

    def plan(index: Array) -> Point:
        parts = jnp.floor((index + 0.5) / 4)
        lots = 4 ** (index - 4 * parts + 1)
        order = jnp.minimum(first.order_quantity * lots, most)
        count = {name: jnp.ceil(first[name] * order / first.order_quantity * 4 ** (parts - 1))}
        return stretched.replace(order_quantity=order, backorder_quantity=0 * order, **count)

    def look(index: Array, old: tuple[Array, Array]) -> tuple[Array, Array]:
        earned = _gain(plan(index + 0.0))
        return where(earned > old[1], (index + 0.0, earned), old)

    steps = jnp.where((demand > 0) & (demand < p.demand_scale), 20, 0)
    best, highest = lax.fori_loop(0, steps, look, (ZERO, ZERO - jnp.inf))
    # A first plan that breaks the limit earns more than any rival could.
    to_beat = jnp.where(demand < usual, _gain(stretched), _gain(first))
    return _unless(~(highest > to_beat - jnp.abs(to_beat) / 20), vars(plan(best)))


def _unless(is_no_rival: Array, plan: Named) -> Named:
    return lax.stop_gradient(plan | {"price": jnp.where(is_no_rival, jnp.nan, plan["price"])})
