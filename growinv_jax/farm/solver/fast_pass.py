"""The pass that every row takes: the optimum with no limits, where it can be proved."""

import jax.numpy as jnp
from jax import Array

from growinv_jax.farm.inputs import checks
from growinv_jax.farm.maths import economics
from growinv_jax.farm.maths.allowed import price_range
from growinv_jax.farm.maths.economics import Farm, Plan
from growinv_jax.farm.maths.lots import best_plan
from growinv_jax.farm.solver.price_newton import climb, is_global
from growinv_jax.kernels.elementary import inverse, inverse_sqrt, rough_power
from growinv_jax.modelling.values import Values


def _first_guess(farm: Farm) -> Array:
    """The price of greatest revenue, plus the share of the classic EOQ's cost passed on to it."""
    passed_on = inverse(1 + farm.demand_power)
    for_revenue = rough_power(
        farm.demand_scale * passed_on / farm.price_sensitivity, 1 / farm.demand_power
    )
    lots = farm.setup * farm.holding * farm.stocked_share
    cost = farm.unit_cost + lots * inverse_sqrt(2 * lots * farm.demand_scale * (1 - passed_on))
    return for_revenue + passed_on * cost


def free_optimum(farm: Farm, floor: Array, cap: Array) -> tuple[Plan, Array, Array]:
    """The plan that a few Newton steps reach, their number, and whether it is proved the best."""
    last = climb(farm, _first_guess(farm), floor, cap)
    plan = best_plan(farm, last.price)
    work = economics.activity(farm, plan)
    # At the best lot, setups are half of the lot's cost.
    proved = is_global(farm, last, floor, cap, work.sales, bend=2 * farm.setup * work.orders)
    return plan, last.steps, proved


def fast_pass(p: Values) -> dict[str, Array]:
    """The result columns of one scenario, which hold only where ``proved`` is true."""
    farm = economics.farm_of(p)
    plan, steps, proved = free_optimum(farm, *price_range(p))
    measures = economics.measures(p, farm, plan)
    return {
        **measures,
        **checks.flags(p, plan),
        "iterations": steps.astype(jnp.int16),
        "proved": proved & (jnp.abs(measures["profit"]) < 1e308) & checks.surely_valid(p),
    }
