"""How the farm's optimum moves with one parameter, by the implicit function theorem."""

from functools import partial, reduce
from operator import or_

import jax
import jax.numpy as jnp
from jax import Array, lax

from growinv_jax.farm.columns import RESPONSES
from growinv_jax.farm.maths import economics, lots
from growinv_jax.farm.maths.allowed import Limits, limited_price_range
from growinv_jax.farm.maths.economics import Farm
from growinv_jax.farm.maths.limits import GIVEN, is_on
from growinv_jax.farm.solver import price_newton
from growinv_jax.farm.solver.active_limits import is_near, limits_near
from growinv_jax.farm.solver.routing import PARAMETER_INDEX
from growinv_jax.modelling.values import Values


class Response:
    """How the best price answers a change, near the optimum in ``p``.

    It either follows its bound or keeps the slope at zero. One Newton step from the optimum, with
    the curvature frozen, has exactly the implicit function's first derivative.
    """

    def __init__(self, p: Values, *, limited: bool) -> None:
        self._p, self._limited = p, limited
        farm, limits = self.setting(p)
        ends = limited_price_range(p, farm, limits)
        at_floor, at_cap = (is_near(p.price, end, 1e-12) for end in ends)
        rise, curvature = price_newton.slope_and_curvature(farm, p.price, limits)
        self._held = at_floor | at_cap
        # Floor and cap may coincide without a fixed price; the price follows the one it presses on.
        self._follows_cap = at_cap & (~at_floor | (rise > 0))
        self.follows_floor = at_floor & ~self._follows_cap
        self._step = jnp.where(self._held, 0.0, -p.price / jnp.where(self._held, 1.0, curvature))

    def setting(self, q: Values) -> tuple[Farm, Limits | None]:
        """The farm and its limits under other parameters."""
        order = self._p.order_quantity
        return economics.farm_of(q), limits_near(q, order) if self._limited else None

    def moves(self, q: Values) -> tuple[Array, Array]:
        """Two values with the price's derivative: where a bound holds it, and where none does."""
        farm, limits = self.setting(q)
        floor, cap = limited_price_range(q, farm, limits)
        free = self._step * price_newton.slope(farm, self._p.price, limits)
        bound = jnp.where(self._follows_cap, cap, floor)
        return jnp.where(self._held, bound, 0.0), jnp.where(self._held, 0.0, free)


def derivatives(p: Values, names: list[str], *, limited: bool) -> dict[str, Array]:
    """Each response's derivative at the optimum in ``p``, in one of the named parameters."""
    response = Response(p, limited=limited)

    def responses(moving: dict[str, Array]) -> dict[str, Array]:
        q = p.replace(**moving)
        (farm, limits), (forced, free) = response.setting(q), response.moves(q)
        on_bound = _moving_as(p.price, forced)
        price = _moving_as(on_bound, free)
        measures = economics.measures(q, farm, lots.best_plan(farm, price, limits))
        # At a free optimum the price's move cannot change the profit. Leaving it out keeps the
        # rounding error of a zero slope out of small derivatives.
        measures["profit"] = economics.profit(farm, lots.best_plan(farm, on_bound, limits))
        # No backorders stay none, whatever trace rounding leaves at inspection's ceiling.
        measures["backorder_quantity"] *= jnp.where(p.backorder_quantity == 0, 0.0, 1.0)
        return {name: measures[name] for name in RESPONSES}

    moves = {name: p[PARAMETER_INDEX] == index for index, name in enumerate(names)}
    direction = {name: jnp.where(chosen, 1.0, 0.0) for name, chosen in moves.items()}
    _, found = jax.jvp(responses, ({name: p[name] for name in names},), (direction,))
    kinks = _kinks(p, response.follows_floor)
    kinked = reduce(or_, (moves[name] & there for name, there in kinks.items() if name in moves))
    return {name: jnp.where(kinked, jnp.nan, slope) for name, slope in found.items()}


def profit_slopes(p: Values, names: list[str]) -> dict[str, Array]:
    """The profit's derivatives alone, in a few inputs at once, by the envelope theorem."""
    response = Response(p, limited=True)

    def profit(name: str, value: Array) -> Array:
        q = p.replace(**{name: value})
        farm, limits = response.setting(q)
        price = _moving_as(p.price, response.moves(q)[0])
        return economics.profit(farm, lots.best_plan(farm, price, limits))

    kinks = _kinks(p, response.follows_floor)
    slopes = {n: jax.jvp(partial(profit, n), (p[n],), (jnp.ones(()),))[1] for n in names}
    return {n: jnp.where(kinks.get(n, False), jnp.nan, slope) for n, slope in slopes.items()}


def _moving_as(value: Array, other: Array) -> Array:
    """The value, with the other's derivative added to its own."""
    return value + (other - lax.stop_gradient(other))


def _kinks(p: Values, at_floor: Array) -> dict[str, Array]:
    """Where the optimum has a corner or a jump in a parameter, and so no derivative."""
    by_default = at_floor & jnp.isnan(p.min_price) & jnp.isnan(p.fixed_price)
    tied = by_default & (p.purchase_cost == p.price) & (p.salvage_price == p.price)
    vertical = (p.price == 0) & (p.demand_power < 1) & (p.price_sensitivity > 0)
    return {
        "purchase_cost": tied,
        "salvage_price": tied,
        "min_price": vertical & at_floor & jnp.isnan(p.fixed_price),
        "max_price": vertical & (p.max_price == 0) & jnp.isnan(p.fixed_price),
        "fixed_price": vertical,
        "max_order_quantity": is_on(p.whole_items) & (p.order_quantity == p.max_order_quantity),
        GIVEN["order_quantity"]: is_on(p.whole_items),
    }
