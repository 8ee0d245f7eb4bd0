"""What holds at a given plan: the limits that are active, its certificate, and how it moves."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from growinv_jax.solver.branchless import greatest
from growinv_jax.solver.dual_active_set import Limits, solve_quadratic
from growinv_jax.solver.elimination import Basis, Reduced, eliminate, reduce_to_free
from growinv_jax.solver.problem import Linearised, Problem

TOUCHING = 1e-9  # a plan that meets a constraint to this relative precision meets it


def touches(problem: Problem, linear: Linearised) -> tuple[Array, Array]:
    """Which constraints are at their lower limits, and which at their upper."""
    above, below = linear.values - problem.least, problem.most - linear.values
    return jnp.abs(above) <= TOUCHING * linear.units, jnp.abs(below) <= TOUCHING * linear.units


def active_sides(problem: Problem, x: Array) -> Array:
    """For each decision and then each constraint, 1 or −1 if its upper or lower limit holds it.

    Of the limits that the plan touches, those are active which stop a step along the gradient.
    """
    box, slope, linear = problem.box, problem.slope_at(x), problem.constraints_at(x)
    at_lower, at_upper = (
        jnp.concatenate(pair)
        for pair in zip((x <= box.lower, x >= box.upper), touches(problem, linear), strict=True)
    )
    if not len(linear.values):
        pressed = jnp.where(slope < 0, -1.0 * at_lower, 1.0 * (at_upper & (slope > 0)))
        return jnp.where(at_lower & at_upper, jnp.where(slope < 0, -1.0, 1.0), pressed)
    reach = box.reach(x)
    steep = ~jnp.isfinite(slope)
    size = greatest(jnp.where(steep, 0.0, jnp.abs(slope)) * reach)
    size = jnp.where(size > 0, size, 1.0)
    slope = jnp.where(steep, jnp.nan_to_num(jnp.sign(slope)) * size / reach, slope)
    limits = Limits(
        low=jnp.where(at_lower, 0.0, -jnp.inf),
        high=jnp.where(at_upper, 0.0, jnp.inf),
        units=jnp.concatenate([reach, linear.units]),
    )
    found = solve_quadratic(jnp.diag(size / reach**2), slope, linear.jacobian, limits)
    return jnp.where(at_lower & at_upper, jnp.where(found.multipliers < 0, -1.0, 1.0), found.sides)


class Stationary(NamedTuple):
    """A plan with Newton's equations on its active limits."""

    point: Array
    sides: Array
    multipliers: Array
    slope: Array
    curvature: Array
    basis: Basis
    reduced: Reduced

    @classmethod
    def at(cls, problem: Problem, x: Array, sides: Array) -> "Stationary":
        """The equations at a plan."""
        held, reach = sides[: len(x)] != 0, lax.stop_gradient(problem.box.reach(x))
        _, slope, curvature = problem.expansion(x)
        slope = jnp.where(held, 0.0, slope)
        basis = eliminate(problem.constraints_at(x).jacobian, sides[len(x) :] != 0, held, reach)
        multipliers = basis.multipliers(slope)
        curvature += problem.bend(x, multipliers)
        reduced = reduce_to_free(curvature, slope, basis, held, reach, exact=True)
        return cls(x, sides, multipliers, slope, curvature, basis, reduced)

    def certificate(self, problem: Problem) -> dict[str, Array]:
        """The largest relative move that a free decision's own Newton step would make, or the
        largest relative violation; and the leading minors of the reduced Hessian.

        A decision that is not free counts as −1, so a maximum always has the signs −, +, −.
        """
        slope, linear = self.basis.reduced(self.slope), problem.constraints_at(self.point)
        moves = jnp.abs(slope / (self.reduced.own * problem.box.scale(self.point)))
        moves = jnp.where(self.reduced.free & (slope != 0), moves, 0.0)
        violations = jnp.abs(problem.excess(linear.values)) / linear.units
        minors = jnp.cumprod(-self.reduced.pivots)
        return {
            "gradient_residual": greatest(jnp.concatenate([moves, violations])),
            **{f"hessian_minor_{order}": minor for order, minor in enumerate(minors, start=1)},
        }

    def response(self, changed: Problem) -> tuple[Array, Array, Array]:
        """One Newton step on a changed problem, whose derivative is the optimum's.

        It gives the move that keeps the active limits, the whole move, and the multipliers'.
        """
        x, count, box = self.point, len(self.point), changed.box
        held = self.sides[:count] != 0

        def limit(sides: Array, low: Array, high: Array, otherwise: Array) -> Array:
            return jnp.where(sides > 0, high, jnp.where(sides < 0, low, otherwise))

        values = changed.values(x)
        gaps = limit(self.sides[count:], changed.least, changed.most, values) - values
        gaps = jnp.where(self.sides[count:] != 0, gaps, 0.0)
        forced = self.basis.onto(limit(self.sides[:count], box.lower, box.upper, x) - x, gaps)
        pull = changed.pull_at(x, self.multipliers)
        slope = jnp.where(held, 0.0, changed.slope_at(x) - pull)
        free = self.reduced.solve(self.basis.reduced(slope - forced @ self.curvature))
        move = forced + self.basis.along(free)
        return forced, move, self.basis.multipliers(slope - move @ self.curvature)
