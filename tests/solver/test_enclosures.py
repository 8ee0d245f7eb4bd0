"""A bound is never false: sampled points of seeded boxes lie within it."""

from fractions import Fraction

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax
from jax.scipy import special, stats

from growinv_jax.farm.maths import cycle
from growinv_jax.kernels import elementary
from growinv_jax.kernels.program import own_settings
from growinv_jax.solver.proof import curves, enclosure
from growinv_jax.solver.proof.factoring import enclosed
from tests.kernels.backends import natively

pytestmark = pytest.mark.slow
BOXES, POINTS = 3000, 12
WEIGHTS = np.array([0.5, -2.0, 3.0])


def vector(x, y):
    return jnp.stack([x, y, x * y])


# Each is a function of two variables and a constant, which may be 0, negative, infinite or NaN.
PRIMITIVES = {
    "arithmetic": [
        lambda x, y, c: x + y,
        lambda x, y, c: x - c,
        lambda x, y, c: x * y,
        lambda x, y, c: x * c,
        lambda x, y, c: x / y,
        lambda x, y, c: c / x,
        lambda x, y, c: x / c,
        *(lambda x, y, c, k=k: x**k for k in (2, 3, 6, -1, -2, -3)),
        lambda x, y, c: x**c,
        lambda x, y, c: x**y,
        lambda x, y, c: x**2.5,
    ],
    "curves": [
        *(lambda x, y, c, name=name: getattr(lax, name)(x) for name in curves.CURVES),
        *(lambda x, y, c, f=f: f(x) for f in (jnp.tan, jnp.sinh, jnp.cosh, jnp.exp2, jnp.log2)),
        *(lambda x, y, c, f=f: f(x) for f in (lax.rsqrt, elementary.log, elementary.exp)),
    ],
    "marked": [
        *(lambda x, y, c, n=n: cycle._moment(n, x) for n in (0, 1)),
        *(lambda x, y, c, f=f: f(x) for f in (cycle._share_met, cycle._share_held)),
    ],
    "choices": [
        *(lambda x, y, c, f=f: f(x) for f in (jnp.floor, jnp.ceil, jnp.round, jnp.sign, jnp.trunc)),
        *(lambda x, y, c, f=f: f(x, y) for f in (jnp.maximum, jnp.minimum)),
        lambda x, y, c: jnp.fmax(jnp.sqrt(x), c),
        lambda x, y, c: jnp.clip(x, -1, y),
        lambda x, y, c: jnp.where(x < y, x, y * c),
        lambda x, y, c: jnp.where((x >= c) | ~(y > 1), 1.0, x),
        lambda x, y, c: jnp.where(x == 0, y + x, 1 / jnp.where(x == 0, 1.0, x)),
        lambda x, y, c: jnp.where(x > 0, jnp.log(jnp.where(x > 0, x, 1.0)), y),
        lambda x, y, c: jnp.where(jnp.log(x) < 1e3, y, 7.0),  # which NaN fails
        lambda x, y, c: jnp.where(x / x > 0.5, 1.0, 9.0),  # though the two cancel
        lambda x, y, c: jnp.where(jnp.isfinite(x * c), 2.0, 3.0),
        lambda x, y, c: (x > y) * x + x.astype(int),
        lambda x, y, c: lax.cond(x > y, jnp.sin, jnp.cos, x),
        lambda x, y, c: lax.switch(jnp.int32(y > 0) + jnp.int32(y > 2), [jnp.sin, abs, jnp.cos], x),
    ],
    "arrays": [
        lambda x, y, c: vector(x, y).sum(),
        lambda x, y, c: WEIGHTS @ vector(x, y),
        lambda x, y, c: (np.outer(WEIGHTS, WEIGHTS**2) @ vector(x, y))[1],
        lambda x, y, c: vector(x, y)[::-1].cumsum()[1],
        lambda x, y, c: vector(x, y).max() - vector(y, x).min(),
        lambda x, y, c: vector(x, y).prod(),
        lambda x, y, c: jnp.pad(vector(x, y), 1)[np.array([0, 2, 3])].sum(),
        lambda x, y, c: jnp.where(vector(x, y) > 0, jnp.roll(vector(x, y), 1), 0.0).sum(),
        lambda x, y, c: jnp.where((vector(x, y) > 1).any(), x, y),
        lambda x, y, c: (x * jnp.sin(y * np.linspace(0, 1, 20))).sum(),
        lambda x, y, c: lax.fori_loop(0, 40, lambda _, s: jnp.sin(s) + y / 9, x),
    ],
    "factored": [
        lambda x, y, c: x * (y / x + c) - y,
        lambda x, y, c: (x - c * x) ** 2 / (x * y) + x * x - x * y,
        lambda x, y, c: 1 - x / (x + y),
        lambda x, y, c: stats.norm.cdf(x) * special.expit(y),
    ],
}


def seeded_boxes(seed):
    rng = np.random.default_rng(seed)
    scale = 10 ** rng.uniform(-3, 2.5, (2, BOXES))
    lower = scale * rng.normal(size=(2, BOXES))
    lower = np.where(rng.random((2, BOXES)) < 0.15, rng.choice([0.0, -1.0, 1.0], (2, BOXES)), lower)
    upper = lower + scale * 10 ** rng.uniform(-9, 1, (2, BOXES)) * (rng.random((2, BOXES)) < 0.95)
    odd = rng.choice([0, 1, -1, 2, 3, -2, np.inf, -np.inf, np.nan], BOXES)
    shares = rng.random((2, POINTS, BOXES))
    shares[:, :4] = np.array([[0, 0, 1, 1], [0, 1, 0, 1]])[..., None]
    points = np.clip(
        lower[:, None] + shares * (upper - lower)[:, None], lower[:, None], upper[:, None]
    )
    return lower, upper, np.where(rng.random(BOXES) < 0.3, odd, 3 * rng.normal(size=BOXES)), points


def bounds_of(functions, lower, upper, constant):
    """For each function: lo, hi, the two slopes, below, above and void, from machine code."""

    def bounded(x0, x1, y0, y1, c):
        box = [enclosure.variable(0, x0, x1), enclosure.variable(1, y0, y1)]
        found, unknown = enclosed(lambda *a: [1.0 * f(*a) for f in functions], [c], box)
        assert not unknown
        parts = [(e.lo, e.hi, e.slopes.get(0, 0.0), e.slopes.get(1, 0.0), *e[3:]) for e in found]
        return [jnp.asarray(each, float) for own in parts for each in own]

    columns = natively(bounded, lower[0], upper[0], lower[1], upper[1], constant)
    return np.reshape(columns, (len(functions), 7, -1))


@pytest.mark.parametrize("kind", PRIMITIVES)
def test_every_primitive_lies_within_its_bounds(kind):
    lower, upper, constant, points = seeded_boxes(1)
    functions = PRIMITIVES[kind]
    with own_settings():
        each_point = jax.vmap(jax.vmap(lambda *a: [1.0 * f(*a) for f in functions]), (0, 0, None))
        values = np.array(jax.jit(each_point)(*points, constant))
    centre, radius = (lower + upper) / 2, (upper - lower) / 2
    with np.errstate(all="ignore"):
        eps = np.nan_to_num((points - centre[:, None]) / radius[:, None])
        for number, found in enumerate(bounds_of(functions, lower, upper, constant)):
            value, (lo, hi, along_x, along_y, below, above, void) = values[number], found
            # The reference itself is rounded, and cancels in the longer formulas.
            is_long = kind in ("arrays", "factored")
            size = np.abs(np.nan_to_num(value, posinf=0, neginf=0))
            slack = 1e-13 * (1 + np.abs(points).sum(0) ** 2 + size) * is_long
            slack += 2e-14 * size * (kind == "curves")  # by which XLA's log1p is off
            is_number = ~np.isnan(value) & (np.isfinite(value) | (kind in ("choices", "curves")))
            assert not (
                is_number & ((value < lo - slack) | (value > hi + slack) | (void == 1))
            ).any(), number
            rest = value - along_x * eps[0] - along_y * eps[1]
            slack += 4e-15 * (
                np.abs(np.nan_to_num(found[2:4] * centre / radius)).sum(0) + np.abs(value)
            )
            assert not (is_number & ((rest < below - slack) | (rest > above + slack))).any(), number
            assert np.median((hi - lo)[np.isfinite(value).all(0)]) < 1, number


def test_rounding_is_outward():
    """At a point, the bounds hold the exact value, which float64 misses."""
    functions = [lambda x, y, c: (x + y) * c - y / x, lambda x, y, c: (x * y + 1) ** 3 / (c + x)]
    x, y, c = np.random.default_rng(2).normal(size=(3, 300))
    ends = np.array([x, y])
    for function, (lo, hi, *_) in zip(functions, bounds_of(functions, ends, ends, c), strict=True):
        exact = [function(*map(Fraction, row)) for row in zip(x, y, c, strict=True)]
        assert all(
            Fraction(a) < each < Fraction(b) for a, each, b in zip(lo, exact, hi, strict=True)
        )
        assert np.median((hi - lo) / np.abs(lo)) < 1e-13
