"""Projected Newton steps, for a few decisions with bounds alone."""

import jax.numpy as jnp
from jax import Array

from growinv_jax.solver.branchless import greatest
from growinv_jax.solver.elimination import Basis, reduce_to_free
from growinv_jax.solver.line_search import NO_GAIN, Iterate
from growinv_jax.solver.problem import Problem, second_order


class ProjectedNewton:
    """Newton's step where the objective is concave, and a bounded uphill step where it is not."""

    before = staticmethod(Iterate.before)

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def trial(self, old: Iterate, length: Array) -> tuple[Iterate, Array, Array]:
        box = self._problem.box
        part = old.point + length * (old.target - old.point)
        new = self._examined(box.clip(jnp.where(length == 1, old.target, part)))
        return new, new.value - old.value, greatest(jnp.abs(new.point) / box.size)

    def _examined(self, x: Array) -> Iterate:
        value, slope, hessian = self._problem.at(x).on_piece(
            lambda piece: second_order(piece.gain, x)
        )
        box, curvature, reach = self._problem.box, -hessian, self._problem.box.reach(x)
        # A decision that is very nearly on its bound counts as held, or the steps would zigzag.
        low, high = x - box.lower <= 1e-7 * jnp.abs(x), box.upper - x <= 1e-7 * jnp.abs(x)
        held = (low & high) | (low & (slope < 0)) | (high & (slope > 0))
        free = jnp.where(held, 0.0, slope)
        reduced = reduce_to_free(curvature, free, Basis.empty(0, len(x)), held, reach)
        move = reduced.ascent_step(free, reach, x >= box.upper)
        full = x + 2 / jnp.maximum(greatest(jnp.abs(move) / reach), 2.0) * move
        target = jnp.where(held, jnp.where(slope < 0, box.lower, box.upper), full)
        promise = jnp.abs(free * (target - x)).sum()
        bend = jnp.abs(reduced.own * move**2).sum()
        newton = reduced.curved.all()
        return Iterate(
            point=x,
            value=value,
            target=target,
            size=greatest(jnp.abs(target - x) / box.scale(x)) + 0 * move.sum(),
            newton=newton,
            exact=(~held | (target == x)).all(),
            level=~newton & (promise <= NO_GAIN * (jnp.abs(value) + bend)),
            idle=reduced.idle,
        )
