"""Enclosures of functions of one value: the chord, and how far the function may stray from it."""

from collections.abc import Callable
from functools import partial
from math import inf, pi
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from growinv_jax.kernels import elementary
from growinv_jax.solver.proof.enclosure import (
    EPS,
    HUGE,
    TINY,
    Enclosure,
    between,
    higher,
    joined,
    lesser,
    linear,
    within,
)

# Relative errors. Our exp and log are within a few units in the last place, and the first is 64.
_ERROR, _MARKED_ERROR = 2.0**-46, 2.0**-42


class Chord(NamedTuple):
    """A range's two ends, and a function's values there."""

    left: Array
    right: Array
    start: Array
    end: Array

    @property
    def bow(self) -> Array:
        """How far from its chord a function strays for each unit of its second derivative."""
        return (self.right - self.left) ** 2 / 8

    @property
    def rise(self) -> Array:
        """No monotone function strays further."""
        return jnp.abs(self.end - self.start)

    def extremes(self) -> tuple[Array, Array]:
        """Those of a monotone function."""
        return jnp.minimum(self.start, self.end), jnp.maximum(self.start, self.end)


class Curve(NamedTuple):
    """What is known of a function.

    Attributes:
        strays: The most that it lies under its chord, and over it.
        extremes: Its least and greatest value between the chord's ends.
        domain, floor: The least argument that has a value, and the least value.
    """

    function: Callable[[Array], Array]
    strays: Callable[[Chord], tuple[Any, Any]]
    extremes: Callable[[Chord], tuple[Array, Array]] = Chord.extremes
    domain: float = -inf
    floor: float = -inf
    error: float = _ERROR

    def of(self, x: Enclosure) -> Enclosure:
        """The function of a value."""
        left, right = higher(x.lo, self.domain), higher(x.hi, self.domain)
        chord = Chord(left, right, self.function(left), self.function(right))
        slope = jnp.where(right > left, (chord.end - chord.start) / (right - left), 0.0)
        ends = chord.start - slope * left, chord.end - slope * right
        error = self.error * (jnp.abs(chord.start) + jnp.abs(chord.end)) + TINY
        error += EPS * jnp.abs(slope) * (jnp.abs(left) + jnp.abs(right))
        under, over = (1.001 * each + error for each in self.strays(chord))
        form = linear([(slope, x)], jnp.minimum(*ends) - under, jnp.maximum(*ends) + over)
        lo, hi = self.extremes(chord)
        # A 0 may be the underflow of something else.
        lo, hi = jnp.where(lo == 0, -TINY, lo), jnp.where(hi == 0, TINY, hi)
        return within(joined(lo, hi, form, x.void | (x.hi < self.domain), self.error), self.floor)


def _either_way(most_bend: float) -> Callable[[Chord], tuple[Array, Array]]:
    return lambda c: (lesser(most_bend * c.bow, c.rise),) * 2


def _wave(function: Callable[[Array], Array], crest: float) -> Curve:
    def passes(c: Chord, place: float) -> Array:
        doubt = 1e-12 * (1 + jnp.abs(c.left) + jnp.abs(c.right))
        first, last = ((end - place) / (2 * pi) for end in (c.left, c.right))
        return ~(jnp.floor(last + doubt) < jnp.ceil(first - doubt))

    def extremes(c: Chord) -> tuple[Array, Array]:
        least, most = c.extremes()
        return jnp.where(passes(c, crest + pi), -1.0, least), jnp.where(passes(c, crest), 1.0, most)

    def strays(c: Chord) -> tuple[Array, Array]:
        least, most = extremes(c)
        return higher(-least, 0.0) * c.bow, higher(most, 0.0) * c.bow

    return Curve(function, strays, extremes)


def _valley(c: Chord) -> tuple[Array, Array]:
    least, most = c.extremes()
    return jnp.where((c.left < 0) & (c.right > 0), 0.0, least), most


def _kink(c: Chord) -> tuple[Array, float]:
    height = 2 * c.start * c.end / (c.right - c.left)
    return jnp.where((c.left < 0) & (c.right > 0), height, 0.0), 0.0


def _power(k: int) -> Curve:
    def strays(c: Chord) -> tuple[Any, Any]:
        bend = k * (k - 1) * c.bow
        if k % 2:
            return higher(c.right, 0.0) ** (k - 2) * bend, higher(-c.left, 0.0) ** (k - 2) * bend
        return higher(-c.left, c.right) ** (k - 2) * bend, 0.0

    if k % 2:
        return Curve(lambda x: x**k, strays, error=EPS * k)
    return Curve(lambda x: x**k, strays, _valley, floor=0.0, error=EPS * k)


# We know our own functions' errors, on any back end. A logarithm's bound is Hoeffding's lemma.
CURVES = {
    "abs": Curve(jnp.abs, _kink, _valley, floor=0.0, error=EPS),
    "atan": Curve(jnp.arctan, _either_way(0.65)),
    "cos": _wave(jnp.cos, 0.0),
    "erf": Curve(lax.erf, _either_way(0.97)),
    "erfc": Curve(lax.erfc, _either_way(0.97), floor=0.0, error=_MARKED_ERROR),
    "exp": Curve(elementary.exp, lambda c: (lesser(c.end * c.bow, c.rise), 0.0), floor=0.0),
    "expm1": Curve(
        elementary.expm1, lambda c: (lesser(elementary.exp(c.right) * c.bow, c.rise), 0.0)
    ),
    "log": Curve(elementary.log, lambda c: (0.0, lesser(c.rise**2 / 8, c.rise)), domain=0.0),
    "log1p": Curve(elementary.log1p, lambda c: (0.0, lesser(c.rise**2 / 8, c.rise)), domain=-1.0),
    "logistic": Curve(elementary.logistic, _either_way(0.097), floor=0.0),
    "sin": _wave(jnp.sin, pi / 2),
    "sqrt": Curve(
        jnp.sqrt, lambda c: (0.0, c.rise**2 / (4 * (c.start + c.end))), domain=0.0, floor=0.0
    ),
    "tanh": Curve(elementary.tanh, _either_way(0.77)),
}
STEPS = ("ceil", "floor", "round", "sign")  # which never fall, and have no rounding error


@partial(jax.jit, static_argnums=0)
def curve(name: str, x: Enclosure) -> Enclosure:
    """One of `CURVES`."""
    return CURVES[name].of(x)


def stepped(function: Callable[[Array], Array], x: Enclosure) -> Enclosure:
    """One of `STEPS`."""
    return between(function(x.lo), function(x.hi), x.void, error=0)


@partial(jax.jit, static_argnums=1)
def power(x: Enclosure, k: int) -> Enclosure:
    """xᵏ, for a whole k."""
    if k < 0:
        return _inverse(power(x, -k))
    if k == 1:
        return x
    found = _power(k).of(x)
    return within(found, jnp.where(x.lo >= 0, 0.0, -inf), jnp.where(k % 2 & (x.hi <= 0), 0.0, inf))


def _inverse(x: Enclosure) -> Enclosure:
    is_positive, is_negative = (x.lo >= 0) & (x.hi > 0), (x.hi <= 0) & (x.lo < 0)
    side = jnp.where(is_positive, 1.0, jnp.where(is_negative, -1.0, jnp.nan))

    def strays(c: Chord) -> tuple[Array, Array]:
        most = (jnp.sqrt(jnp.abs(c.start)) - jnp.sqrt(jnp.abs(c.end))) ** 2
        return jnp.where(is_positive, most, 0.0), jnp.where(is_positive, 0.0, most)

    found = Curve(lambda value: side / jnp.abs(value), strays, error=EPS).of(x)
    return within(found, jnp.where(is_positive, 0.0, -inf), jnp.where(is_negative, 0.0, inf))


def convex(function: Callable[[Array], Array], x: Enclosure) -> Enclosure:
    """A function that `elementary.convex` has marked. It strays at most twice as far as midway."""

    def strays(c: Chord) -> tuple[Array, float]:
        midway = c.start + c.end - 2 * function((c.left + c.right) / 2)
        doubt = 4 * _MARKED_ERROR * (c.start + c.end)
        return jnp.where(c.right - c.left < inf, lesser(midway + doubt, c.rise), jnp.nan), 0.0

    def extremes(c: Chord) -> tuple[Array, Array]:
        least, most = c.extremes()
        return jnp.where(c.right - c.left < inf, least, 0.0), most

    def finite(value: Array) -> Array:
        return function(jnp.clip(value, -HUGE, HUGE))

    return Curve(finite, strays, extremes, floor=0.0, error=_MARKED_ERROR).of(x)
