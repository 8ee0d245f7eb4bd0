"""How should several products share the housing and the money for newborns?"""

from functools import lru_cache
from math import inf
from typing import Any

import growinv_jax as gi


def _housed(x: Any, p: Any) -> Any:
    return (x.open * x.order_quantity).sum()


def _spent(x: Any, p: Any) -> Any:
    return (x.open * x.order_quantity * p.newborn_weight * p.purchase_cost).sum()


@lru_cache(maxsize=16, typed=True)
def many_products(n: int) -> gi.Model:
    """The model for ``n`` products, each with its own farm's parameters and plan."""
    return gi.growing_items.copies(n).extend(
        name=f"many_products({n})",
        parameters={
            "total_housing": gi.Parameter(
                default=inf,
                above=0,
                infinite=True,
                unit="animals",
                meaning="most animals in one order of each product",
            ),
            "budget": gi.Parameter(
                default=inf,
                above=0,
                infinite=True,
                unit="money",
                meaning="most money for the newborns of those orders",
            ),
        },
        constraints={
            "total_housing": gi.Constraint(_housed, at_most=lambda p: p.total_housing),
            "budget": gi.Constraint(_spent, at_most=lambda p: p.budget),
        },
    )
