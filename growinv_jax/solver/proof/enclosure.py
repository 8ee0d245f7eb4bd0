"""Bounds on a value over a box: an interval, and an affine form that each cuts the other.

The interval is the tighter in a wide box. The form's error shrinks with the square of the box's
width, so it is the tighter near a peak. See de Figueiredo and Stolfi, "Affine arithmetic: concepts
and applications", Numerical Algorithms 37 (2004), sections 2 to 4.

Every result is rounded outward. An enclosure says nothing of the points at which its value is NaN.
"""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from operator import add as plus
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

EPS = 2.0**-50  # eight roundings
# An interval's ends are 0, infinite or between these in size, so no product of two leaves float64.
TINY, HUGE = 1e-150, 1e150
_UNDERFLOW = 1e-300


class Enclosure(NamedTuple):
    """Each variable is its box's centre plus its radius times some ε between −1 and 1.

    Attributes:
        lo, hi: The interval.
        slopes, below, above: The value less Σ slope × ε lies between ``below`` and ``above``.
        void: Whether the value is NaN throughout the box.
    """

    lo: Array
    hi: Array
    slopes: dict[int, Array]
    below: Array
    above: Array
    void: Array

    @property
    def reach(self) -> Any:
        """At least Σ |slope|."""
        return _reach(self.slopes)


class Truth(NamedTuple):
    """Whether a test holds at every point of a box, and whether it may hold at any."""

    sure: Any
    possible: Any


def _reach(slopes: dict[int, Array]) -> Any:
    if not slopes:
        return 0.0
    return reduce(plus, map(jnp.abs, slopes.values())) * (1 + EPS * len(slopes))


def down(x: Array, error: float = EPS) -> Array:
    """A lower end, for a value with this relative error. NaN could be anything."""
    x = x * jnp.where(x > 0, 1 - error, 1 + error) if error else x
    x = jnp.where(jnp.abs(x) < TINY, jnp.where(x < 0, -TINY, 0.0), x)
    return jnp.where(x >= -HUGE, jnp.where(x < HUGE, x, HUGE), -jnp.inf)


def up(x: Array, error: float = EPS) -> Array:
    """An upper end."""
    return -down(-x, error)


def higher(a: Any, b: Any) -> Array:
    """The greater of two; ``a`` if either is NaN."""
    return jnp.where(b > a, b, a)


def lesser(a: Any, b: Any) -> Array:
    """The smaller of two; ``a`` if either is NaN."""
    return jnp.where(b < a, b, a)


def between(lo: Array, hi: Array, void: Any = np.False_, error: float = EPS) -> Enclosure:
    """An interval alone."""
    lo, hi = down(lo, error), up(hi, error)
    return Enclosure(lo, hi, {}, lo, hi, void)


@jax.jit
def constant(value: Array) -> Enclosure:
    """A number that no decision changes."""
    return between(value, value, value != value, error=0)


def centred(lo: Array, hi: Array) -> tuple[Array, Array]:
    """A centre, and a radius that reaches both ends."""
    centre = (lo + hi) / 2
    return centre, higher(hi - centre, centre - lo) * (1 + EPS)


def variable(number: int, lo: Array, hi: Array) -> Enclosure:
    """One side of the box."""
    centre, radius = centred(lo, hi)
    return between(lo, hi, error=0)._replace(slopes={number: radius}, below=centre, above=centre)


Form = tuple[dict[int, Array], Array, Array]


def linear(terms: Sequence[tuple[Any, Enclosure]], low: Any, high: Any) -> Form:
    """The form of Σ k × x, plus something between ``low`` and ``high``, for one or two terms."""
    slopes: dict[int, Array] = {}
    under, over = jnp.abs(low) + _UNDERFLOW, jnp.abs(high) + _UNDERFLOW
    for k, x in terms:
        for number, slope in x.slopes.items():
            slopes[number] = slopes[number] + k * slope if number in slopes else k * slope
        least = k * jnp.where(k < 0, x.above, x.below)
        most, reach = k * jnp.where(k < 0, x.below, x.above), jnp.abs(k) * x.reach
        low, under = low + least, under + (jnp.abs(least) + reach)
        high, over = high + most, over + (jnp.abs(most) + reach)
    return slopes, low - (EPS * under + _UNDERFLOW), high + (EPS * over + _UNDERFLOW)


def joined(lo: Array, hi: Array, form: Form, void: Any, error: float = EPS) -> Enclosure:
    """The interval, cut by the form. A form that has the larger error gives way to it."""
    slopes, below, above = form
    if not slopes:
        return between(lo, hi, void, error)
    reach = _reach(slopes)
    lo, hi = down(higher(lo, below - reach), error), up(lesser(hi, above + reach), error)
    error_of_form = lesser(above, HUGE) - higher(below, -HUGE)
    keeps = (error_of_form <= lesser(hi, HUGE) - higher(lo, -HUGE)) & (reach < HUGE)
    keeps &= (below < HUGE) & (above > -HUGE)
    slopes = {number: jnp.where(keeps, slope, 0.0) for number, slope in slopes.items()}
    return Enclosure(lo, hi, slopes, jnp.where(keeps, below, lo), jnp.where(keeps, above, hi), void)


def negated(x: Enclosure) -> Enclosure:
    """−x, which is exact."""
    slopes = {number: -slope for number, slope in x.slopes.items()}
    return Enclosure(-x.hi, -x.lo, slopes, -x.above, -x.below, x.void)


@jax.jit
def add(x: Enclosure, y: Enclosure) -> Enclosure:
    """x + y."""
    form = linear([(1.0, x), (1.0, y)], 0.0, 0.0)
    return joined(x.lo + y.lo, x.hi + y.hi, form, x.void | y.void)


def _products(xs: Sequence[Array], ys: Sequence[Array]) -> tuple[Array, Array]:
    """The least and the greatest. An end that is infinite is a limit, so 0 times it is 0."""
    corners = [jnp.where((corner := x * y) == corner, corner, 0.0) for x in xs for y in ys]
    return reduce(lesser, corners), reduce(higher, corners)


@jax.jit
def multiply(x: Enclosure, y: Enclosure) -> Enclosure:
    """x × y."""
    x, y = (y, x) if not x.slopes else (x, y)
    (cx, rx), (cy, ry) = centred(x.lo, x.hi), centred(y.lo, y.hi)
    if y.slopes:  # xy = cy x + cx y − cx cy + (x − cx)(y − cy)
        error = rx * ry * (1 + EPS) + EPS * jnp.abs(cx * cy)
        form = linear([(cy, x), (cx, y)], -cx * cy - error, -cx * cy + error)
    else:  # so an error that is endless on one side stays on that side
        below, above = _products((x.below, x.above), (y.lo, y.hi))
        error = (ry + EPS * jnp.abs(cy)) * x.reach * (1 + EPS) + _UNDERFLOW
        below, above = below - EPS * jnp.abs(below), above + EPS * jnp.abs(above)
        form = ({n: cy * slope for n, slope in x.slopes.items()}, below - error, above + error)
    return joined(*_products((x.lo, x.hi), (y.lo, y.hi)), form, x.void | y.void)


@jax.jit
def chosen(test: Truth, x: Enclosure, y: Enclosure) -> Enclosure:
    """x where a test holds, and y elsewhere."""
    only_x = test.sure | (y.void & ~x.void & test.possible)
    only_y = ~test.possible | (x.void & ~test.sure)

    def either(of_x: Any, of_y: Any, of_both: Any) -> Array:
        return jnp.where(only_x, of_x, jnp.where(only_y, of_y, of_both))

    pairs: dict[int, Any] = {
        n: (x.slopes.get(n, 0.0), y.slopes.get(n, 0.0)) for n in {*x.slopes, *y.slopes}
    }
    apart = _reach({n: (a - b) / 2 for n, (a, b) in pairs.items()}) + EPS * (x.reach + y.reach)
    lo, hi = lesser(x.lo, y.lo), higher(x.hi, y.hi)
    below, above = lesser(x.below, y.below), higher(x.above, y.above)
    below -= apart + EPS * jnp.abs(below) + _UNDERFLOW
    above += apart + EPS * jnp.abs(above) + _UNDERFLOW
    slopes = {n: (a + b) / 2 for n, (a, b) in pairs.items()}
    both = joined(lo, hi, (slopes, below, above), x.void & y.void)
    return Enclosure(
        lo=either(x.lo, y.lo, both.lo),
        hi=either(x.hi, y.hi, both.hi),
        slopes={n: either(a, b, both.slopes[n]) for n, (a, b) in pairs.items()},
        below=either(x.below, y.below, both.below),
        above=either(x.above, y.above, both.above),
        void=either(x.void, y.void, both.void),
    )


def within(x: Enclosure, lo: Any = -jnp.inf, hi: Any = jnp.inf) -> Enclosure:
    """x, for the points at which it is known to lie between two ends."""
    lo, hi = higher(x.lo, lo), lesser(x.hi, hi)
    return x._replace(lo=lo, hi=hi) if x.slopes else Enclosure(lo, hi, {}, lo, hi, x.void)


@jax.jit
def maximum(x: Enclosure, y: Enclosure) -> Enclosure:
    """The greater of the two."""
    test = Truth(x.lo >= y.hi, x.hi > y.lo)
    test = test._replace(possible=test.sure | test.possible)
    return chosen(test, within(x, lo=y.lo), within(y, lo=x.lo))._replace(void=x.void | y.void)


def spread(x: Enclosure, shape: tuple[int, ...]) -> Enclosure:
    """With every part in the value's whole shape."""
    return jax.tree.map(partial(jnp.broadcast_to, shape=shape), x)


def rearranged(move: Callable[..., Any], operands: Sequence[Enclosure]) -> Enclosure:
    """By a function that only moves entries. Those that it fills with NaN could be anything."""
    numbers = {number for each in operands for number in each.slopes}
    slopes = {n: move(*(x.slopes.get(n, jnp.zeros_like(x.lo)) for x in operands)) for n in numbers}
    lo, hi, below, above = (
        move(*(getattr(x, part) for x in operands)) for part in ("lo", "hi", "below", "above")
    )
    void = (move(*(1.0 * x.void for x in operands)) == 1) & (
        move(*(0.0 * x.void for x in operands)) == 0
    )
    return joined(lo, hi, (slopes, below, above), void, error=EPS)


@partial(jax.jit, static_argnums=1)
def summed(x: Enclosure, axes: tuple[int, ...]) -> Enclosure:
    """The sum along some axes."""
    error = EPS * np.prod([x.lo.shape[axis] for axis in axes])

    def total(ends: Array, side: int, more: Any = 0.0) -> Array:
        return ends.sum(axes) + side * error * (jnp.abs(ends) + more).sum(axes)

    slopes = {number: slope.sum(axes) for number, slope in x.slopes.items()}
    reach = x.reach + _UNDERFLOW / EPS
    form = (slopes, total(x.below, -1, reach), total(x.above, 1, reach))
    return joined(total(x.lo, -1), total(x.hi, 1), form, x.void.any(axes))
