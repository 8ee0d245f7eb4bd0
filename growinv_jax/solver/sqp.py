"""Newton steps under constraints, or for many decisions: sequential quadratic programming.

A convex quadratic programme gives a safe step and the limits that hold it. Newton's equations on
those limits, with the true Hessian, give the full step. The line search bends from the second
towards the first, and judges by the gain less a penalty on each violation.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from growinv_jax.solver.ascent import LAST_STEP, NO_GAIN, Stand, uphill
from growinv_jax.solver.elimination import Basis, eliminate, reduce_to_free
from growinv_jax.solver.problem import TOLERANCE, Linearised, Problem
from growinv_jax.solver.quadratic import Limits, Solution, solve_quadratic
from growinv_jax.solver.stacked import (
    any_of,
    combined,
    crossed,
    diagonal,
    greatest,
    identity,
    stored,
    times,
    total,
)


class Step(NamedTuple):
    """A step, and what is known at the point that it leaves."""

    safe: Array  # the quadratic programme's move
    target: Array  # where the full step ends
    used: Array  # the multipliers in the Hessian
    multipliers: Array  # and those at the target
    penalties: Array
    excess: Array
    units: Array
    basis: Basis
    idle: Array


class _Near(NamedTuple):
    """The problem to second order, in moves from a point."""

    value: Array
    slope: Array
    curvature: Array
    jacobian: Array
    limits: Limits
    pinned: Array


class _Newton(NamedTuple):
    """The step that keeps the active limits."""

    move: Array
    multipliers: Array
    concave: Array
    basis: Basis
    idle: Array


class Sqp:
    """Steps for one problem.

    Args:
        restoring: The scenarios that only seek a feasible point, by least squares.
        units: What their violations are measured in.
    """

    def __init__(self, problem: Problem, restoring: Array, units: Array) -> None:
        self._problem, self._restoring, self._units = problem, restoring, units

    def before(self, start: Array) -> Stand:
        zero, none = jnp.zeros(start.shape[1:]), jnp.zeros_like(self._units)
        rows = jnp.zeros((len(none), *start.shape))
        basis = Basis(rows, rows, jnp.zeros((len(none), *none.shape)))
        still, never = jnp.zeros_like(start), zero > 0
        step = Step(still, start, none, none, none, none, none + 1, basis, still > 0)
        return Stand(start, zero - jnp.inf, step, zero, never, never, never, zero)

    def trial(self, old: Stand, length: Array) -> tuple[Stand, Array, Array]:
        step, box = old.step, self._problem.box
        bent = old.point + length * step.safe + length**2 * (step.target - old.point - step.safe)
        x = stored(box.clip(jnp.where(length == 1, step.target, bent)))
        new = self._stand(x, step.used + length * (step.multipliers - step.used), step.penalties)
        worsening = total(step.penalties * (jnp.abs(new.step.excess) - jnp.abs(step.excess)))
        return new, new.value - old.value - worsening, greatest(jnp.abs(x) / box.size)

    def _near(self, x: Array, multipliers: Array, linear: Linearised) -> _Near:
        problem, restoring, box = self._problem, self._restoring, self._problem.box
        reach, excess = box.reach(x), problem.excess(linear.values)
        value, slope = problem.gain(x), problem.slope_at(x)
        pull = excess / self._units**2
        curvature = problem.curvature_at(x, jnp.where(restoring, pull, multipliers), ~restoring)
        if len(excess):
            value = jnp.where(restoring, -total(pull * excess) / 2, value)
            slope = jnp.where(restoring, -combined(linear.jacobian, pull), slope)
            counts = (excess != 0) | (problem.least == problem.most)
            rows = jnp.where(counts[:, None], linear.jacobian / self._units[:, None], 0.0)
            # Least squares leave most directions flat. Damping takes the shortest of the steps.
            damping = 1e-3 * greatest(jnp.abs(slope) * reach) / reach**2
            squares = crossed(rows, rows) * (1 + 1e-12 * identity(len(x)))
            curvature += jnp.where(restoring, squares + identity(len(x)) * damping, 0.0)
        pinned = ((x == box.lower) & (slope == -jnp.inf)) | ((x == box.upper) & (slope == jnp.inf))
        pinned |= box.lower == box.upper
        jacobian = jnp.where(pinned, 0.0, linear.jacobian)
        # A constraint that no decision moves is either met, or beyond help.
        off = restoring | (
            (times(jnp.abs(jacobian), reach) == 0) & (jnp.abs(excess) <= TOLERANCE * linear.units)
        )
        low = [box.lower - x, jnp.where(off, -jnp.inf, problem.least - linear.values)]
        high = [box.upper - x, jnp.where(off, jnp.inf, problem.most - linear.values)]
        return _Near(
            value=jnp.where(jnp.isfinite(total(linear.values)), value, jnp.nan),
            slope=jnp.where(pinned, 0.0, slope),
            curvature=jnp.where(pinned | pinned[:, None], 0.0, curvature),
            jacobian=jacobian,
            limits=Limits(*map(jnp.concatenate, (low, high, [reach, linear.units]))),
            pinned=pinned,
        )

    def _stand(self, x: Array, used: Array, penalties: Array) -> Stand:
        box, count, restoring = self._problem.box, len(x), self._restoring
        linear = self._problem.constraints_at(x)
        near, reach = jax.tree.map(stored, self._near(x, used, linear)), box.reach(x)
        convex = solve_quadratic(near.curvature, near.slope, near.jacobian, near.limits)
        sides = stored(jnp.where(near.limits.low == near.limits.high, 1.0, convex.sides))
        newton = _newton(near, sides, reach, x == box.upper)
        size = greatest(jnp.abs(newton.move) / box.scale(x))
        share = stored(
            jnp.where(size <= LAST_STEP, 1.0, _unblocked(near, convex, sides, newton.move))
        )
        is_newton = newton.concave & (share == 1)

        safe = convex.moves[:count]
        move = jnp.where(share == 1, newton.move, safe + share * (newton.move - safe))
        shrink = _within(move, reach)
        bound = jnp.where(sides[:count] > 0, box.upper, box.lower)
        target = jnp.where((sides[:count] != 0) & (shrink == 1), bound, x + shrink * move)
        multipliers = jnp.where(is_newton, newton.multipliers, convex.multipliers[count:])
        needed = 1.5 * jnp.maximum(jnp.abs(multipliers), jnp.abs(convex.multipliers[count:]))

        excess = self._problem.excess(linear.values)
        violation = greatest(jnp.abs(excess) / linear.units)
        feasible = violation <= TOLERANCE
        clash = ~feasible & (convex.clash | (size <= TOLERANCE / 100))
        magnitude = jnp.abs(near.value) + total(jnp.abs(near.slope) * reach)
        bend = total(jnp.abs(diagonal(near.curvature)) * move**2)
        # The Hessian certifies nothing unless it was taken with the right multipliers.
        agreed = total(jnp.abs(multipliers - used) * linear.units) <= 1e-5 * (
            magnitude + total(jnp.abs(diagonal(near.curvature)) * box.scale(x) ** 2)
        )
        on_bounds = ~any_of((sides[:count] != 0) & (x != bound))
        promise = jnp.abs(total(near.slope * move))
        level = promise <= NO_GAIN * jnp.where(restoring, -near.value, magnitude + bend)
        restored = restoring & feasible
        step = Step(
            safe=_within(safe, reach) * safe,
            target=target,
            used=used,
            multipliers=used + shrink * (multipliers - used),
            penalties=jnp.maximum(needed, (needed + penalties) / 2),
            excess=excess,
            units=linear.units,
            basis=newton.basis,
            idle=newton.idle,
        )
        return Stand(
            point=x,
            value=near.value,
            step=step,
            size=jnp.where(restored, 0.0, size + 0 * greatest(jnp.abs(safe))),
            newton=is_newton | restored,
            exact=restoring | (feasible & on_bounds & agreed),
            level=level & (restoring | (~is_newton & (violation < 1e-8))),
            violation=jnp.where(restoring, 0.0, jnp.where(clash, jnp.inf, violation)),
        )


def _newton(near: _Near, sides: Array, reach: Array, at_upper: Array) -> _Newton:
    count, limits = len(reach), near.limits
    held = (sides[:count] != 0) | near.pinned
    gaps = jnp.where(sides > 0, limits.high, jnp.where(sides < 0, limits.low, 0.0))
    basis = eliminate(near.jacobian, sides[count:] != 0, held, reach)
    reduced = reduce_to_free(near.curvature, near.slope, basis, held, reach)

    def divide(slope: Array) -> Array:
        safe = uphill(slope, reduced.pivots, reach, at_upper)
        return jnp.where(reduced.curved, slope / reduced.pivots, safe)

    move = basis.onto(gaps[:count], gaps[count:])
    slope = basis.reduced(near.slope - combined(near.curvature, move))
    move += basis.along(reduced.solve(slope, divide))
    multipliers = basis.multipliers(near.slope - combined(near.curvature, move))
    return _Newton(move, multipliers, ~any_of(~reduced.curved), basis, reduced.idle)


def _unblocked(near: _Near, convex: Solution, sides: Array, move: Array) -> Array:
    """The share of the way from the safe step to Newton's that breaks no further limit."""
    limits, count = near.limits, len(move)
    change = jnp.concatenate([move, times(near.jacobian, move)]) - convex.moves
    room = jnp.where(change > 0, limits.high - convex.moves, convex.moves - limits.low)
    room = jnp.maximum(room, 0.0) + 1e-13 * limits.units
    crowding = greatest(jnp.where(sides == 0, jnp.abs(change) / room, 0.0))
    return jnp.minimum(
        1 / jnp.maximum(crowding, 1.0), _within(change[:count], limits.units[:count])
    )


def _within(move: Array, reach: Array) -> Array:
    """The share of a move that goes no further than twice the reach."""
    return 2 / jnp.maximum(greatest(jnp.abs(move) / reach), 2.0)
