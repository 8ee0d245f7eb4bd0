"""One cycle: the path of its stock, and what a payment is worth at each time in it.

Time 0 is slaughter. The newborns came at −t₁, and the shortage that this lot ends began at −t₅.
The stock on sale lasts until T₁. Three terms shape the cycle, and each is the number 0 in the
paper's model. What a 0 makes needless is never traced, so a model pays only for what it changes.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial, reduce
from math import factorial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from growinv_jax.kernels.elementary import convex
from growinv_jax.modelling.point import remembered

# Gauss and Legendre's rule from 0 to 1. It gives e^(−30u) to eleven digits, and less is negligible.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(20)
_NODES, _WEIGHTS, _STEEPEST = (_NODES + 1) / 2, _WEIGHTS / 2, 30.0


def is_absent(term: Any) -> bool:
    """Whether a term is 0 in every scenario."""
    return isinstance(term, int | float) and term == 0


def _polynomial(coefficients: Sequence[float], z: Any) -> Any:
    return reduce(lambda total, each: total * z + each, reversed(coefficients))


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _moment(power: int, z: Any) -> Any:
    """The mean of uⁿ e^(zu) from 0 to 1. Its derivative, the next moment, is quick to trace."""
    return _moment_alone(power)(z)


@_moment.defjvp
def _moment_jvp(power: int, primals: tuple[Any], tangents: tuple[Any]) -> tuple[Any, Any]:
    return _moment(power, *primals), _moment(power + 1, *primals) * tangents[0]


@cache
def _moment_alone(power: int) -> Callable[[Any], Any]:
    return convex(partial(_by_series_or_parts, power))


def _by_series_or_parts(power: int, z: Any) -> Any:
    small = jnp.abs(z) < 0.5  # where integrating by parts would cancel
    series = [1 / (factorial(k) * (power + k + 1)) for k in range(15)]
    far = jnp.where(small, 1.0, z)
    end, over = jnp.exp(far), 1 / far
    by_parts = reduce(
        lambda last, n: (end - n * last) * over, range(1, power + 1), (end - 1) * over
    )
    return jnp.where(small, _polynomial(series, z), by_parts)


def _mean_exp(z: Any) -> Any:
    """(e^z − 1)/z."""
    return _moment(0, jnp.asarray(z, float))


def _mean_ramp(z: Any, first: Any, last: Any) -> Any:
    """The mean of e^(zu) times a straight line from ``first`` to ``last``."""
    if isinstance(first, float) and isinstance(last, float) and first == last:
        return first * _mean_exp(z)
    return first * _mean_exp(z) + (last - first) * _moment(1, jnp.asarray(z, float))


def _nodes(start: Any, end: Any) -> tuple[Any, Any]:
    """Times and weights, on a first axis of their own."""
    shape = (-1, *[1] * jnp.ndim(end - start))
    return start + (end - start) * _NODES.reshape(shape), _WEIGHTS.reshape(shape)


def is_straight(x: Any) -> bool:
    """Whether the stock falls by the demand alone."""
    return is_absent(x.stock_decay_rate) and is_absent(x.stock_sales_rate)


def from_stock(x: Any, rate: Any) -> Any:
    """A rate at which stock leaves. It is 0 if a step has passed beyond all of a lot waiting."""
    return rate if is_absent(rate) else jnp.where(x.backorder_quantity < x.good_weight, rate, 0.0)


def _outflow_rate(x: Any) -> Any:
    """k in I′ = −D − kI."""
    return from_stock(x, x.stock_decay_rate + x.stock_sales_rate)


def curved_stock(x: Any) -> tuple[Any, Any]:
    """D T₁ and ∫I dt from the stock S: S ln(1 + z)/z and S²/D (z − ln(1 + z))/z², for z = kS/D."""
    return remembered(x, "its stock", lambda: _curved_stock(x))


def _curved_stock(x: Any) -> tuple[Any, Any]:
    stock = x.good_weight - x.backorder_quantity
    rate = x.stock_decay_rate + x.stock_sales_rate
    z = rate * jnp.where(stock > 0, stock, 0.0) / x.demand
    met = _share_met(z)
    # The two are equal. The first has the tighter bounds where the stock is large.
    kept = jnp.where(
        z > 1, (1 - met) / jnp.where(z > 1, rate, 1.0), _share_held(z) * stock / x.demand
    )
    return stock * met, stock * kept


def _shares(z: Any) -> tuple[Any, Any]:
    small = z < 0.02  # where the difference cancels, and its series is exact to the last digit
    near, far = jnp.where(small, z, 0.0), jnp.where(small, 1.0, z)
    series = _polynomial([(-1) ** n / (n + 2) for n in range(10)], near)
    met = jnp.where(small, 1 - near * series, jnp.log1p(far) / far)
    return met, jnp.where(small, series, (1 - met) / far)


_share_met, _share_held = convex(lambda z: _shares(z)[0]), convex(lambda z: _shares(z)[1])


class Cycle:
    """The cycle of a plan. Times are counted from slaughter.

    A payment counts in the profit as its amount, times `worth_at` its time, over ``cycle_time``.
    Every integral here is weighted by that worth, which is 1 unless the model discounts.
    """

    def __init__(self, x: Any) -> None:
        self._x, self._rate = x, x.payment_discount_rate

    def stock_at(self, time: Any) -> Any:
        """The good weight on sale, from 0 to ``stock_time``."""
        x, left = self._x, self._x.stock_time - time
        return x.demand * left * (1.0 if is_straight(x) else _mean_exp(_outflow_rate(x) * left))

    def sold_by(self, time: Any) -> Any:
        """The weight that has been sold by then, the backorders included."""
        x = self._x
        sold = x.weight_sold_at_slaughter + x.demand * time
        if is_absent(x.stock_sales_rate):
            return sold
        return sold + from_stock(x, x.stock_sales_rate) * (
            self._stock_after(0.0) - self._stock_after(time)
        )

    def worth_at(self, time: Any) -> Any:
        """A payment's present value, over the mean of those in the cycle."""
        x, rate = self._x, self._rate
        if is_absent(rate):
            return 1.0
        at_slaughter = remembered(
            x,
            "its worth",
            lambda: jnp.exp(-rate * x.time_to_first_slaughter) / _mean_exp(-rate * x.cycle_time),
        )
        return at_slaughter if is_absent(time) else at_slaughter * jnp.exp(-rate * time)

    def repeats(self, count: Any, interval: Any) -> Any:
        """What ``count`` equal payments are worth, over what the first of them is."""
        if is_absent(self._rate):
            return count
        return count * _mean_exp(-self._rate * interval * count) / _mean_exp(-self._rate * interval)

    def ramp(self, start: Any, end: Any, first: Any = 1.0, last: Any = 1.0) -> Any:
        """The integral of a rate that goes from ``first`` to ``last`` in a straight line."""
        return (end - start) * self.mean_of_ramp(start, end, first, last)

    def mean_of_ramp(self, start: Any, end: Any, first: Any = 1.0, last: Any = 1.0) -> Any:
        """Its mean over that time."""
        if is_absent(self._rate):
            return (first + last) / 2
        z = self._rate * (start - end)
        return _mean_ramp(z, first, last) * self.worth_at(start)

    def along(self, rate: Callable[[Any], Any], start: Any, end: Any) -> Any:
        """The integral of a rate that is linear in `stock_at` and `sold_by`."""
        if is_straight(self._x):
            return self.ramp(start, end, rate(start), rate(end))
        if not is_absent(self._rate):
            z = self._rate * (end - start)
            kept = (end - start) * _STEEPEST / jnp.maximum(jnp.abs(z), _STEEPEST)
            start, end = jnp.where(z < 0, end - kept, start), jnp.where(z < 0, end, start + kept)
        times, weights = _nodes(start, end)
        return (end - start) * (weights * rate(times) * self.worth_at(times)).sum(0)

    def mean_worth(self, rate: Callable[[Any], Any], start: Any, end: Any) -> Any:
        """That of payments which flow at a smooth ``rate``. It is given an array of times."""
        if is_absent(self._rate):
            return 1.0
        times, weights = _nodes(start, end)
        paid = weights * rate(times)
        return (
            self.worth_at(end) * (paid * jnp.exp(self._rate * (end - times))).sum(0) / paid.sum(0)
        )

    def share_of_stock(self, start: Any) -> Any:
        """The integral of the stock from a time on, as a share of ``stock_on_sale``."""
        whole = self._stock_after(0.0)
        if is_absent(self._rate):
            part = self._stock_after(start)
        else:
            part = self.along(self.stock_at, start, self._x.stock_time)
        return jnp.where(whole > 0, part / jnp.where(whole > 0, whole, 1.0), 1.0)

    def _stock_after(self, time: Any) -> Any:
        x, left = self._x, self._x.stock_time - time
        return (
            x.demand
            * left**2
            * (0.5 if is_straight(x) else _mean_ramp(_outflow_rate(x) * left, 1.0, 0.0))
        )
