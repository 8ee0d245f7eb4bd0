"""The profit as a function of price alone, and its derivatives by autodiff."""

from collections.abc import Callable

import jax
from jax import Array

from growinv_jax.farm.maths import economics
from growinv_jax.farm.maths.economics import Farm
from growinv_jax.farm.maths.limits import Limits
from growinv_jax.farm.maths.lots import best_plan, costs_of_free_lot
from growinv_jax.kernels.elementary import inverse_sqrt


def _along_log(function: Callable[[Array], Array], price: Array) -> tuple[Array, Array]:
    """A function and its derivative in log price, which cannot overflow at extreme prices."""
    return jax.jvp(function, (price,), (price,))


def profit(farm: Farm, price: Array, limits: Limits | None = None) -> Array:
    """The profit g(s) with the best lot that the limits allow."""
    if limits is not None:
        return economics.profit(farm, best_plan(farm, price, limits))
    sales = economics.demand(farm, price)
    setups, carrying = costs_of_free_lot(farm, sales)
    squared = setups * carrying
    return (price - farm.unit_cost) * sales - 2 * squared * inverse_sqrt(squared)


def slope(farm: Farm, price: Array, limits: Limits | None = None) -> Array:
    """s g′(s)."""
    return _along_log(lambda s: profit(farm, s, limits), price)[1]


def slope_and_curvature(
    farm: Farm, price: Array, limits: Limits | None = None
) -> tuple[Array, Array]:
    """s g′(s) and s² g″(s). Newton's step, as a share of the price, is minus their ratio."""
    first, derivative = _along_log(lambda s: slope(farm, s, limits), price)
    return first, derivative - first
