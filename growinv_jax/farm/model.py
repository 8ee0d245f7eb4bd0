"""The paper's model, as a `Model`."""

from collections.abc import Callable, Mapping
from functools import cached_property, wraps
from typing import Any, Self

import jax
import jax.numpy as jnp

from growinv_jax.farm import columns, economics, prices
from growinv_jax.farm.own_model import Model
from growinv_jax.farm.parameters import LIMITS, PARAMETERS
from growinv_jax.farm.solver.price_solver import PriceSolver
from growinv_jax.modelling.decision import Decision
from growinv_jax.modelling.parameter import Parameter
from growinv_jax.modelling.values import Values


class GrowingItems(Model):
    """The paper's model, which has a solver of its own, limits and itemised books.

    The limits are not among its ``parameters``: a model built from those could not honour them.
    """

    def own_solver(self) -> PriceSolver:
        return self._solver

    @cached_property
    def _solver(self) -> PriceSolver:
        return PriceSolver(self)

    @property
    def limits(self) -> Mapping[str, Parameter]:
        return LIMITS

    @property
    def plan_defaults(self) -> Mapping[str, float | str]:
        return {"backorder_quantity": 0.0, "price": "fixed_price"}

    @property
    def measures(self) -> dict[str, str]:
        return super().measures | columns.MEASURES

    @property
    def flags(self) -> tuple[str, ...]:
        return tuple(columns.FLAGS)

    @property
    def responses(self) -> tuple[str, ...]:
        return columns.RESPONSES

    @property
    def extras(self) -> dict[str, dict[str, str]]:
        return {"costs": columns.COSTS, "timing": columns.TIMING, **super().extras}

    @property
    def zero_when_shut_down(self) -> tuple[str, ...]:
        return ("costs",)

    def as_now(self) -> Self:
        return self  # it reads no global, and tracing it would delay every call

    @cached_property
    def fingerprint(self) -> str:
        return self.name

    def __reduce__(self) -> str:
        # Pickled by name, so that a worker's copy is the worker's own built-in model.
        return "growing_items"


def _ours_in(values: Any) -> dict[str, Any]:
    names = (*PARAMETERS, *economics.Plan._fields)
    if isinstance(values, Values):  # whose error for a missing name is slow to word
        return {name: value for name, value in vars(values).items() if name in names}
    return {name: getattr(values, name) for name in names if hasattr(values, name)}


def _traced_once(function: Callable[..., Any]) -> Callable[..., Any]:
    """A model built on this one is traced at every call. Our part of it cannot have changed."""
    jitted = jax.jit(lambda *named: function(*(Values(**each) for each in named)))

    @wraps(function)
    def on_values(*values: Any) -> Any:
        return jitted(*map(_ours_in, values))

    return on_values


@_traced_once
def _profit(x: Values, p: Values) -> Any:
    plan = economics.Plan(x.order_quantity, x.backorder_quantity, x.price)
    return economics.profit(economics.farm_of(p), plan)


@_traced_once
def _middle_price(p: Values) -> Any:
    floor, cap = prices.price_range(p)
    return (floor + jnp.minimum(cap, prices.price_at_demand(p, 0.0))) / 2


@_traced_once
def _classic_order(p: Values) -> Any:
    farm = economics.farm_of(p)
    sales = economics.demand(farm, _middle_price(p))
    return jnp.sqrt(2 * sales * farm.setup / farm.holding) / p.target_weight


@_traced_once
def _lowest_price(p: Values) -> Any:
    return prices.price_range(p)[0]


@_traced_once
def _highest_price(p: Values) -> Any:
    return jnp.minimum(prices.price_range(p)[1], prices.price_at_demand(p, 0.0))


growing_items = GrowingItems(
    name="growing_items",
    profit=_profit,
    parameters=PARAMETERS,
    # Bounds and starts serve the general solver, in models that are built on this one.
    decisions={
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
    },
)
