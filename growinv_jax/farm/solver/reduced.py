"""The profit as a function of price alone, and its derivatives by autodiff."""

from collections.abc import Callable

import jax
from jax import Array

from growinv_jax.farm import economics
from growinv_jax.farm.economics import Farm
from growinv_jax.farm.limits import (
    Limits,
)
from growinv_jax.farm.lots import best_plan


def _along_log(function: Callable[[Array], Array], price: Array) -> tuple[Array, Array]:
    """A function and its derivative in log price, which cannot overflow at extreme prices."""
    return jax.jvp(function, (price,), (price,))


def profit(farm: Farm, price: Array, limits: Limits | None = None) -> Array:
    """The profit g(s) with the best lot that the limits allow."""
    return economics.profit(farm, best_plan(farm, price, limits))


def slope(farm: Farm, price: Array, limits: Limits | None = None) -> Array:
    """s g′(s)."""
    if limits is not None:
        return _along_log(lambda s: profit(farm, s, limits), price)[1]
    # A free lot's own change has no first-order effect (envelope theorem), so it is held still.
    plan = best_plan(farm, price)
    return _along_log(lambda s: economics.profit(farm, plan._replace(price=s)), price)[1]


def slope_and_curvature(
    farm: Farm, price: Array, limits: Limits | None = None
) -> tuple[Array, Array]:
    """s g′(s) and s² g″(s). Newton's step, as a share of the price, is minus their ratio."""
    first, derivative = _along_log(lambda s: slope(farm, s, limits), price)
    return first, derivative - first
