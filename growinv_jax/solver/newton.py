"""Projected Newton steps for a few decisions with bounds alone.

Every entry of the gradient and the Hessian is an array of its own. That is the fastest form to
run, but the time to compile it grows with the cube of the number of decisions.
"""

from functools import reduce
from operator import and_
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from growinv_jax.solver import local
from growinv_jax.solver.ascent import NO_GAIN, Stand, uphill
from growinv_jax.solver.local import Vector, largest
from growinv_jax.solver.problem import Box, Problem
from growinv_jax.solver.stacked import computed_once

MOST_DECISIONS = 8


class Step(NamedTuple):
    """A direction, and the decisions that the objective ignores here."""

    direction: Vector
    idle: Vector


class ProjectedNewton:
    """Newton's step where the objective is concave, and a bounded uphill step where it is not."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._boxes = [Box(*each) for each in zip(*problem.box, strict=True)]

    def before(self, start: Array) -> Stand:
        zero = jnp.zeros(start.shape[1:])
        never, count = zero > 0, len(start)
        step = Step([zero] * count, [never] * count)
        return Stand(list(start), zero - jnp.inf, step, zero, never, never, never)

    def trial(self, old: Stand, length: Array) -> tuple[Stand, Array, Array]:
        moves = zip(self._boxes, old.point, old.step.direction, strict=True)
        point = [box.clip(x + length * d) for box, x, d in moves]
        near = self._problem.in_case(lambda each: local.expand(each.gain, point))
        near = jax.tree.map(computed_once, near)
        far = largest([jnp.abs(x) / box.size for box, x in zip(self._boxes, point, strict=True)])
        return self._stand(point, near), near.value - old.value, far

    def _held(self, point: Vector, gradient: Vector) -> Vector:
        """A decision that is very nearly on its bound counts as held, or the steps would zigzag."""
        pairs = list(zip(self._boxes, point, strict=True))
        at_lower = [x - box.lower <= 1e-7 * jnp.abs(x) for box, x in pairs]
        at_upper = [box.upper - x <= 1e-7 * jnp.abs(x) for box, x in pairs]
        return local.held_by_bounds(gradient, at_lower, at_upper)

    def _stand(self, point: Vector, near: local.Expansion) -> Stand:
        boxes, each = self._boxes, range(len(point))
        held = self._held(point, near.gradient)
        idle = [
            reduce(and_, (held[j] | (near.hessian[i][j] == 0) for j in each))
            & (near.gradient[i] == 0)
            & ~held[i]
            for i in each
        ]
        still = [held[i] | idle[i] for i in each]
        reach = [boxes[i].reach(point[i]) for i in each]

        def curved(i: int, pivot: Array) -> Array:
            return still[i] | (pivot > 1e-13 * jnp.abs(near.hessian[i][i]))

        def mend(i: int, pivot: Array) -> Array:
            # An infinite pivot decouples the later decisions from one that has no curvature to use.
            return jnp.where(curved(i, pivot), pivot, 1e300)

        factors = local.factorise(near.hessian, still, mend)

        def divide(i: int, slope: Array) -> Array:
            pivot = factors.pivots[i]
            safe = uphill(slope, pivot, reach[i], point[i] >= boxes[i].upper)
            return jnp.where(curved(i, pivot), slope / pivot, safe)

        free = [jnp.where(held[i], 0.0, near.gradient[i]) for i in each]
        move = local.substitute(factors, free, divide)
        shrink = 2 / largest([2.0, *(jnp.abs(move[i]) / reach[i] for i in each)])
        bounds = [jnp.where(near.gradient[i] < 0, boxes[i].lower, boxes[i].upper) for i in each]
        direction = [jnp.where(held[i], bounds[i] - point[i], shrink * move[i]) for i in each]
        size = largest([jnp.abs(direction[i]) / boxes[i].scale(point[i]) for i in each])
        newton = reduce(and_, (curved(i, factors.pivots[i]) for i in each))
        promise = sum(jnp.abs(free[i] * direction[i]) for i in each)
        bend = sum(
            jnp.where(held[i], 0.0, jnp.abs(near.hessian[i][i] * move[i] ** 2)) for i in each
        )
        return Stand(
            point=point,
            value=near.value,
            step=Step(direction, idle),
            size=computed_once(size),
            newton=newton,
            exact=reduce(and_, (~held[i] | (direction[i] == 0) for i in each)),
            level=~newton & (computed_once(promise - NO_GAIN * (jnp.abs(near.value) + bend)) <= 0),
        )
