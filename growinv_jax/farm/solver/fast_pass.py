"""The pass that every row takes: the optimum with no limits, where it can be proved."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array

from growinv_jax.farm import economics, rules
from growinv_jax.farm.economics import Farm
from growinv_jax.farm.lots import best_plan
from growinv_jax.farm.parameters import PARAMETERS
from growinv_jax.farm.prices import price_range
from growinv_jax.farm.solver.climb import climb, is_global
from growinv_jax.kernels.elementary import computed_once, exp, inverse, inverse_sqrt, log
from growinv_jax.kernels.program import Stage
from growinv_jax.modelling.values import Values


def _best_for_revenue(p: Values) -> tuple[Array, Array]:
    """The price of greatest revenue, and the share of a unit's cost that is passed on to it."""
    passed_on = inverse(1 + p.demand_power)
    return exp(log(p.demand_scale * passed_on / p.price_sensitivity) / p.demand_power), passed_on


def _check(test: Callable[[Values], Array], names: tuple[str, ...]) -> Stage:
    # A float is as wide as the inputs, so unlike a boolean it needs no packing.
    return Stage(lambda p: jnp.where(test(p), 1.0, 0.0), names)


_NAMES = tuple(PARAMETERS)
_CHECKS = {
    **{f"ranges {i}": _check(rules.in_range, _NAMES[i : i + 7]) for i in range(0, len(_NAMES), 7)},
    "the animal": _check(rules.is_consistent, rules.ANIMAL),
}
GROWTH_STAGE = {economics.GROWTH: Stage(economics.growth, economics.GROWTH_INPUTS)}
STAGES = {
    **GROWTH_STAGE,
    **_CHECKS,
    "for revenue": Stage(_best_for_revenue, ("demand_scale", "price_sensitivity", "demand_power")),
}


def _first_guess(p: Values, farm: Farm) -> Array:
    """The price of greatest revenue, plus the share of the classic EOQ's cost passed on to it."""
    for_revenue, passed_on = p["for revenue"]
    lots = farm.setup * farm.holding * farm.stocked_share
    cost = farm.unit_cost + lots * inverse_sqrt(2 * lots * farm.demand_scale * (1 - passed_on))
    return for_revenue + passed_on * cost


def fast_pass(p: Values) -> dict[str, Array]:
    """The result columns of one scenario, which hold only where ``proved`` is true."""
    farm = economics.farm_of(p)
    floor, cap = price_range(p)
    last = climb(farm, _first_guess(p, farm), floor, cap)
    plan = best_plan(farm, last.price)
    measures = economics.measures(p, farm, plan)
    measures["profit"] = computed_once(measures["profit"])
    # At the best lot, setups are half of the lot's cost.
    lot_cost = 2 * farm.setup * economics.activity(farm, plan).orders
    proved = is_global(farm, last, floor, cap, measures["demand"], bend=lot_cost)
    valid = (sum(p[name] for name in _CHECKS) == len(_CHECKS)) & rules.has_a_best_lot(p)
    return {
        **measures,
        **rules.flags(p, plan),
        "iterations": last.steps.astype(jnp.int16),
        "proved": proved & (jnp.abs(measures["profit"]) < 1e308) & valid,
    }
