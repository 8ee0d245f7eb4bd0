"""The farm's limits on the cycle and on inspection, as constraints for the general solver."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from growinv_jax.farm.maths import terms
from growinv_jax.farm.maths.cycle import is_straight
from growinv_jax.farm.maths.limits import ON_THE_CYCLE, PACE, Limit, is_on
from growinv_jax.modelling.constraint import Constraint
from growinv_jax.modelling.values import Values


def _on_the_cycle(limit: Limit) -> Constraint:
    return Constraint(
        lambda x, p: x.cycle_time - limit.shortest(p, jnp.asarray(x.growth_time)),
        # Whatever the animals' growth, a limit that is set asks for some time.
        at_least=lambda p: jnp.where(limit.shortest(p, jnp.ones(())) > 0, 0.0, -jnp.inf),
    )


def _least_pace(p: Values) -> Array:
    return jnp.where(is_on(p[PACE.name]), 0.0, -jnp.inf)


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
    **{limit.name: _on_the_cycle(limit) for limit in ON_THE_CYCLE},
    PACE.name: Constraint(_spare_time, at_least=_least_pace),
    # The last alone could also be met by letting more wait than a lot holds.
    "the pace of inspection": Constraint(_spare_inspection, at_least=_least_pace),
}
