"""The farm's limits on the cycle and on inspection, as constraints for the general solver."""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
from jax import Array

from growinv_jax.farm.maths import terms
from growinv_jax.farm.maths.allowed import house_cycle, is_on, uses_houses
from growinv_jax.farm.maths.cycle import is_straight
from growinv_jax.modelling.constraint import Constraint
from growinv_jax.modelling.values import Values


def _zero_if(switch: str) -> Callable[[Values], Array]:
    return lambda p: jnp.where(is_on(p[switch]), 0.0, -jnp.inf)


@terms.on_the_farm
def _spare_inspection(x: Any, p: Any) -> Array:
    return 1 - x.demand / (1 - p.defect_mean) * (1 / p.inspection_rate)


@terms.on_the_farm
def _spare_time(x: Any, p: Any) -> Array:
    """t₄ in lots, written so that with no backorders the order leaves no rounding error in it."""
    waiting, load = x.backorder_quantity / x.good_weight, x.demand * (1 / p.inspection_rate)
    met = x.sold_share if is_straight(x) else x.cycle_demand_met / x.good_weight
    return met - waiting - (1 / (1 - p.defect_mean) - waiting) * load


LIMITS_AS_CONSTRAINTS = {
    "min_cycle_time": Constraint(
        lambda x, p: x.cycle_time,
        at_least=lambda p: jnp.where(p.min_cycle_time > 0, p.min_cycle_time, -jnp.inf),
    ),
    "respect_growth_time": Constraint(
        lambda x, p: x.cycle_time - x.growth_time, at_least=_zero_if("respect_growth_time")
    ),
    "houses": Constraint(
        lambda x, p: x.cycle_time - house_cycle(p, x.growth_time),
        at_least=lambda p: jnp.where(uses_houses(p), 0.0, -jnp.inf),
    ),
    "respect_inspection_rate": Constraint(
        _spare_time,
        at_least=_zero_if("respect_inspection_rate"),
    ),
    # The last alone could also be met by letting more wait than a lot holds.
    "the pace of inspection": Constraint(
        _spare_inspection, at_least=_zero_if("respect_inspection_rate")
    ),
}
