"""The three decisions, with the bounds and starts for a model built from the farm's parts."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import jax
import jax.numpy as jnp

from growinv_jax.farm.inputs.parameters import PARAMETERS
from growinv_jax.farm.maths import allowed, economics
from growinv_jax.modelling.decision import Decision
from growinv_jax.modelling.point import as_remembered
from growinv_jax.modelling.values import Values


def _ours_in(values: Any) -> dict[str, Any]:
    names = (*PARAMETERS, *economics.Plan._fields)
    if isinstance(values, Values):  # whose error for a missing name is slow to word
        return {name: value for name, value in vars(values).items() if name in names}
    return {name: getattr(values, name) for name in names if hasattr(values, name)}


def traced_once(function: Callable[..., Any]) -> Callable[..., Any]:
    """A model built on this one is traced at every call. Our part of it cannot have changed."""
    jitted = jax.jit(lambda *named: function(*(Values(**each) for each in named)))

    @wraps(function)
    def on_values(*values: Any) -> Any:
        named = [_ours_in(each) for each in values]
        with as_remembered():
            return jitted(*named)

    return on_values


@traced_once
def _middle_price(p: Values) -> Any:
    floor, cap = allowed.price_range(p)
    return (floor + jnp.minimum(cap, allowed.price_at_demand(p, 0.0))) / 2


@traced_once
def _classic_order(p: Values) -> Any:
    farm = economics.farm_of(p)
    sales = economics.demand(farm, _middle_price(p))
    return jnp.sqrt(2 * sales * farm.setup / farm.holding) / p.target_weight


@traced_once
def _lowest_price(p: Values) -> Any:
    return allowed.price_range(p)[0]


@traced_once
def _highest_price(p: Values) -> Any:
    return jnp.minimum(allowed.price_range(p)[1], allowed.price_at_demand(p, 0.0))


DECISIONS = {
    "order_quantity": Decision(start=_classic_order, lower=0.0, unit="animals"),
    "backorder_quantity": Decision(
        start=lambda p: _classic_order(p) * p.target_weight / 2,
        lower=0.0,
        upper=lambda p: jnp.where(jnp.isinf(p.backorder_cost), 0.0, jnp.inf),
        unit="weight",
    ),
    "price": Decision(
        start=_middle_price,
        lower=_lowest_price,
        upper=_highest_price,
        unit="money/weight",
    ),
}
