"""The paper's model, as a `Model`."""

from functools import cached_property
from typing import Any

import jax.numpy as jnp

from growinv_jax.model import economics, ranges
from growinv_jax.model.definition import Decision, Model, Values
from growinv_jax.model.parameter import Parameter
from growinv_jax.model.table import LIMITS, PARAMETERS

_SOURCES = ("purchase", "setup", "feeding", "holding", "inspection")


class GrowingItems(Model):
    """The one model that has a fast path, limits and itemised books.

    The limits are not among its ``parameters``: a model built from those could not honour them.
    """

    @cached_property
    def inputs(self) -> dict[str, Parameter]:
        return PARAMETERS | LIMITS

    @property
    def measures(self) -> dict[str, str]:
        return super().measures | {
            "profit": "money/time",
            "demand": "weight/time",
            "cycle_time": "time",
            "growth_time": "time",
            "emissions": "emission/time",
        }

    @property
    def flags(self) -> tuple[str, ...]:
        return ("price_at_bound", "inspection_too_slow", "cycle_shorter_than_growth")

    @property
    def responses(self) -> tuple[str, ...]:
        return (*self.decisions, "profit", "emissions")

    @property
    def extras(self) -> dict[str, dict[str, str]]:
        money = ["revenue", "revenue_sales", "revenue_salvage"]
        money += [f"cost_{source}" for source in (*_SOURCES, "backorder", "carbon")]
        emissions = [f"emissions_{source}" for source in _SOURCES]
        times = ["backorder_inspection_time", "inspection_time", "depletion_time", "shortage_time"]
        return {
            "costs": dict.fromkeys(money, "money/time") | dict.fromkeys(emissions, "emission/time"),
            "timing": dict.fromkeys(times, "time"),
            **super().extras,
        }

    @property
    def result_names(self) -> tuple[str, ...]:
        return (*super().result_names, "binding_limits")

    @cached_property
    def fingerprint(self) -> str:
        return self.name

    def __reduce__(self) -> str:
        # Pickled by name, so that a worker's copy is the worker's own built-in model.
        return "growing_items"


def _profit(x: Values, p: Values) -> Any:
    plan = economics.Plan(x.order_quantity, x.backorder_quantity, x.price)
    return economics.profit(economics.farm_of(p), plan)


def _middle_price(p: Values) -> Any:
    floor, cap = ranges.price_range(p)
    return (floor + jnp.minimum(cap, ranges.price_at_demand(p, 0.0))) / 2


def _classic_order(p: Values) -> Any:
    farm = economics.farm_of(p)
    sales = economics.demand(farm, _middle_price(p))
    return jnp.sqrt(2 * sales * farm.setup / farm.holding) / p.target_weight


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
            lower=lambda p: ranges.price_range(p)[0],
            upper=lambda p: jnp.minimum(ranges.price_range(p)[1], ranges.price_at_demand(p, 0.0)),
            unit="money/weight",
        ),
    },
)
