"""Projected Newton ascent for a few bounded decisions, for one scenario."""

from collections.abc import Callable
from enum import IntEnum
from functools import reduce
from operator import and_
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from growinv_jax.kernels.elementary import computed_once
from growinv_jax.solver import local
from growinv_jax.solver.local import Vector, largest

_MOST_EVALUATIONS = 400
_LAST_STEP = 1e-7  # relative; after it, the error that remains is about its square
_NO_STEP = 1e-13
_RUNAWAY = 1e30  # times a decision's start


class End(IntEnum):
    """How an ascent ended. The better ends have the higher numbers."""

    RUNNING = 0
    BAD_START = 1
    STALLED = 2
    BEATEN = 3  # it converged, but some other point was better
    CONVERGED = 4
    RUNAWAY = 5


class Box(NamedTuple):
    """The bounds, and each decision's typical size."""

    lower: Vector
    upper: Vector
    sizes: Vector

    def clip(self, point: Vector) -> Vector:
        """The nearest point inside."""
        return [jnp.clip(*each) for each in zip(point, self.lower, self.upper, strict=True)]

    def scales(self, point: Vector) -> Vector:
        """What a step in each decision is measured against.

        Near zero that is a share of its typical size, but no more than the way to a bound,
        where the profit may have a pole.
        """
        scales = []
        for x, low, high, size in zip(point, *self, strict=True):
            to_bound = jnp.minimum(x - low, high - x)
            least = jnp.minimum(1e-3 * size, jnp.where(to_bound > 0, to_bound, jnp.inf))
            scales.append(jnp.maximum(jnp.abs(x), least))
        return scales

    def held(self, point: Vector, gradient: Vector, margin: float = 0.0) -> Vector:
        """Which decisions press against a bound that is within ``margin`` of them."""
        ends = list(zip(point, self.lower, self.upper, strict=True))
        at_lower = [x - low <= margin * jnp.abs(x) for x, low, _ in ends]
        at_upper = [high - x <= margin * jnp.abs(x) for x, _, high in ends]
        return local.held_by_bounds(gradient, at_lower, at_upper)


class _Step(NamedTuple):
    direction: Vector
    size: Array  # its largest relative entry
    concave: Array  # whether it is Newton's own, from a negative definite Hessian
    on_bounds: Array  # whether each decision that is held has reached its bound


class Ascent(NamedTuple):
    """Where an ascent stands."""

    point: Vector
    value: Array
    step: _Step
    length: Array  # the share of the step to try next
    settled: Array  # whether that step should be the last
    highest: Array  # the greatest profit at any point that was tried
    evaluations: Array
    end: Array


def _uphill(near: local.Expansion, point: Vector, box: Box) -> _Step:
    """Newton's step where the profit is concave, and a bounded uphill step where it is not."""
    # A decision that is very nearly on its bound counts as held, or the steps would zigzag.
    held = box.held(point, near.gradient, margin=1e-7)
    reach = [jnp.maximum(jnp.abs(x), size) for x, size in zip(point, box.sizes, strict=True)]

    def curved(i: int, pivot: Array) -> Array:
        return held[i] | (pivot > 1e-13 * jnp.abs(near.hessian[i][i]))

    def mend(i: int, pivot: Array) -> Array:
        # An infinite pivot decouples the later decisions from one that has no curvature to use.
        return jnp.where(curved(i, pivot), pivot, 1e300)

    factors = local.factorise(near.hessian, held, mend)

    def divide(i: int, slope: Array) -> Array:
        # Never less than a tenth of the reach, so that a saddle, where the slope is 0, is left.
        distance = jnp.nan_to_num(jnp.abs(slope / factors.pivots[i]), nan=0.0)
        downwards = (slope < 0) | ((slope == 0) & (point[i] >= box.upper[i]))
        safe = jnp.where(downwards, -1.0, 1.0) * jnp.clip(distance, 0.1 * reach[i], reach[i])
        return jnp.where(curved(i, factors.pivots[i]), slope / factors.pivots[i], safe)

    free = [jnp.where(h, 0.0, slope) for h, slope in zip(held, near.gradient, strict=True)]
    direction = local.substitute(factors, free, divide)
    shrink = 2 / largest([2.0, *(jnp.abs(d) / r for d, r in zip(direction, reach, strict=True))])
    for i, slope in enumerate(near.gradient):
        bound = jnp.where(slope < 0, box.lower[i], box.upper[i])
        direction[i] = jnp.where(held[i], bound - point[i], shrink * direction[i])
    size = largest([jnp.abs(d) / s for d, s in zip(direction, box.scales(point), strict=True)])
    concave = reduce(and_, (curved(i, pivot) for i, pivot in enumerate(factors.pivots)))
    on_bounds = reduce(and_, (~h | (d == 0) for h, d in zip(held, direction, strict=True)))
    return _Step(direction, size, concave, on_bounds)


def ascend(profit: Callable[[Vector], Array], start: Vector, box: Box, wanted: Array) -> Ascent:
    """Climbs from ``start`` to a point at which the conditions for a maximum were seen to hold.

    The line search is part of the one loop, a trial point for each round, so that rows which
    backtrack do not hold up a nested loop for rows which do not.
    """

    def moved(point: Vector, step: _Step, length: Array | float) -> Vector:
        return box.clip([x + length * d for x, d in zip(point, step.direction, strict=True)])

    def advance(old: Ascent) -> Ascent:
        trial = moved(old.point, old.step, old.length)
        near = jax.tree.map(computed_once, local.expand(profit, trial))
        step = _uphill(near, trial, box)
        step = step._replace(size=computed_once(step.size))
        # A short Newton step gains less than the profit's rounding error, so it is trusted.
        trusted = old.step.concave & (old.step.size < 1e-4) & (old.length == 1)
        accept = jnp.isfinite(near.value + step.size) & ((near.value >= old.value) | trusted)

        # Steps must also shrink as Newton's do: beside a pole they are small, but they grow.
        small = accept & step.concave & (step.size <= _LAST_STEP)
        settled = small & (step.size <= old.step.size / 4)
        # Even a last step may cross a kink, so the point that it reaches is examined too.
        converged = small & step.on_bounds & (old.settled | (step.size <= _NO_STEP))
        far = largest([jnp.abs(x) / size for x, size in zip(trial, box.sizes, strict=True)])
        spent = (old.evaluations >= _MOST_EVALUATIONS) | (old.length < 1e-18)
        end = jnp.where(spent, End.STALLED, End.RUNNING)
        end = jnp.where(~accept & (old.evaluations == 0), End.BAD_START, end)
        end = jnp.where((accept & (far > _RUNAWAY)) | (near.value == jnp.inf), End.RUNAWAY, end)
        end = jnp.where(converged, End.CONVERGED, end)

        point, value, step, length = jax.tree.map(
            lambda new, kept: jnp.where(accept, new, kept),
            (trial, near.value, step, 1.0),
            (old.point, old.value, old.step, old.length / 2),
        )
        highest = jnp.where(near.value > old.highest, near.value, old.highest)
        return Ascent(point, value, step, length, settled, highest, old.evaluations + 1, end)

    zero = jnp.zeros(())
    first = Ascent(
        point=start,
        value=zero - jnp.inf,
        step=_Step([zero] * len(start), zero, jnp.bool_(False), jnp.bool_(False)),
        length=zero + 1,
        settled=jnp.bool_(False),
        highest=zero - jnp.inf,
        evaluations=zero,
        end=jnp.where(wanted, End.RUNNING, End.BAD_START),
    )
    return lax.while_loop(lambda state: state.end == End.RUNNING, advance, first)
