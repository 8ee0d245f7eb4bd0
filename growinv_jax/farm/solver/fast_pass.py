"""A few Newton steps in price, and a proof that where they end is the global maximum."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from growinv_jax.farm import economics, rules
from growinv_jax.farm.economics import Farm, Plan
from growinv_jax.farm.lots import best_plan
from growinv_jax.farm.prices import price_range
from growinv_jax.farm.solver import reduced
from growinv_jax.kernels.elementary import inverse, inverse_sqrt, log
from growinv_jax.modelling.values import Values

_MOST_STEPS = 6
# The last step is applied, so the error that remains is about the square of this.
_LAST_STEP = 1e-6


class _State(NamedTuple):
    price: Array
    moved: Array  # the last step, relative to the price
    steps: Array


def _first_guess(farm: Farm) -> Array:
    """The price of greatest revenue, plus the share of the classic EOQ's cost passed on to it."""
    passed_on = inverse(1 + farm.demand_power)
    lost = farm.demand_scale * passed_on
    for_revenue = jnp.exp(log(lost / farm.price_sensitivity) / farm.demand_power)
    lots = farm.setup * farm.holding * farm.stocked_share
    cost = farm.unit_cost + lots * inverse_sqrt(2 * lots * (farm.demand_scale - lost))
    return for_revenue + passed_on * cost


def _newton(farm: Farm, floor: Array, cap: Array) -> _State:
    def unsettled(state: _State) -> Array:
        return (state.moved * (1 + farm.demand_power) > _LAST_STEP) & (state.steps < _MOST_STEPS)

    def step(state: _State) -> _State:
        slope, curvature = reduced.slope_and_curvature(farm, state.price)
        # Taking the curvature's size alone keeps the step uphill.
        change = jnp.maximum(slope / jnp.abs(curvature), -0.75)
        price = jnp.clip(state.price * (1 + change), floor, cap)
        return _State(price, jnp.where(price == state.price, 0.0, jnp.abs(change)), state.steps + 1)

    first = _State(jnp.clip(_first_guess(farm), floor, cap), jnp.ones(()), jnp.zeros(()))
    return lax.while_loop(unsettled, step, first)


def _beats_all_other_prices(farm: Farm, plan: Plan) -> Array:
    """Whether profit, as a function of demand, lies nowhere above its tangent at this plan.

    Revenue falls away from its tangent at least as fast as the lot cost falls away from its own.
    docs/architecture.md derives the two inequalities.
    """
    work = economics.activity(farm, plan)
    n, sales, cost = farm.demand_power, work.sales, economics.lot_cost(farm, work)
    lost, weight = farm.demand_scale - sales, plan.price * sales**2
    towards_no_sales = cost * n * lost <= weight
    towards_no_price = (n >= 1) | (cost * n * lost**2 <= weight * (n * farm.demand_scale - sales))
    return (towards_no_sales & towards_no_price & (plan.price > 0)) | (farm.price_sensitivity == 0)


def fast_pass(p: Values) -> dict[str, Array]:
    """The result columns of one scenario, which hold only where ``proved`` is true."""
    farm = economics.farm_of(p)
    floor, cap = price_range(p)
    last = _newton(farm, floor, cap)
    plan = best_plan(farm, last.price)
    measures = economics.measures(p, farm, plan)

    sales, n = measures["demand"], farm.demand_power
    # Near the end of demand, a small step in price is a large one in demand.
    settled = last.moved * (n * farm.demand_scale + sales) <= 4 * _LAST_STEP * sales
    proved = (floor == cap) | ((floor < cap) & settled & _beats_all_other_prices(farm, plan))
    proved &= (sales > 1e-9 * farm.demand_scale) & jnp.isfinite(measures["profit"])
    proved &= rules.is_valid(p)
    return {
        **measures,
        **rules.flags(p, plan),
        "iterations": last.steps.astype(jnp.int16),
        "proved": proved,
    }
