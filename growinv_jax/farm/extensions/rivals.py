"""Starts for the peaks, far from the paper's plan, that another kind of cycle can have."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from growinv_jax.farm.maths import economics
from growinv_jax.farm.maths.prices import price_at_demand
from growinv_jax.modelling.point import Point
from growinv_jax.modelling.values import Values
from growinv_jax.solver.branchless import FALSE, ZERO, where
from growinv_jax.solver.formulation import Named

Prices = tuple[Array, Array]

_DEMAND_LEFT = np.array([1, 0.3, 0.03, 1e-3])  # of that at the paper's best price
_LOTS = 18  # each three times the last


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


def large_display(first: Point, p: Values, most: Array, prices: Prices) -> Named:
    """Where stock sells itself, profit can rise again with far larger lots at a higher price."""

    def plan(index: Array) -> Point:
        column = jnp.floor((index + 0.5) / _LOTS)
        left = jnp.take(_DEMAND_LEFT, column.astype(int), mode="clip")
        order = jnp.minimum(first.order_quantity * 3 ** (index - column * _LOTS), most)
        x = _priced(first, p, prices, left * economics.demand(p, first.price))
        return x.replace(order_quantity=order, backorder_quantity=0 * order)

    def look(index: Array, old: _Scan) -> _Scan:
        earned = _gain(plan(index + 0.0))
        rises = (earned > old.last) & (index % _LOTS > 0)
        has_fallen = old.has_fallen | ((index > 0) & ~rises)  # until then it is the usual peak
        wins = has_fallen & rises & (earned > old.highest)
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


def _unless(is_no_rival: Array, plan: Named) -> Named:
    return lax.stop_gradient(plan | {"price": jnp.where(is_no_rival, jnp.nan, plan["price"])})
