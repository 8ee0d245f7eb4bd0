"""Newton steps under constraints, or for many decisions: sequential quadratic programming.

A convex quadratic programme gives a safe step and the limits that hold it. Newton's equations on
those limits, with the true Hessian, give the full step. The line search bends from the second
towards the first, and judges by the gain less a penalty on each violation.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from growinv_jax.solver.branchless import FALSE, ZERO, greatest
from growinv_jax.solver.dual_active_set import Limits, Solution, solve_quadratic
from growinv_jax.solver.elimination import Basis, diagonal, eliminate, reduce_to_free
from growinv_jax.solver.line_search import LAST_STEP, NO_GAIN, Iterate
from growinv_jax.solver.problem import TOLERANCE, Linearised, Problem


class Duals(NamedTuple):
    """What is known of the constraints at an iterate."""

    safe: Array  # the quadratic programme's move
    used: Array  # the multipliers in the Hessian
    multipliers: Array  # and those at the target
    penalties: Array
    values: Array
    excess: Array
    units: Array
    basis: Basis


class Restoration(NamedTuple):
    """Whether to seek only a feasible point, by least squares; and the violations' units."""

    is_on: Array
    units: Array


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
    """Steps for one problem."""

    def __init__(self, problem: Problem, restoration: Restoration | None) -> None:
        self._problem, self._restoration = problem, restoration
        self._restoring = FALSE if restoration is None else restoration.is_on

    def before(self, start: Array) -> Iterate:
        none = jnp.zeros_like(self._problem.least)
        basis = Basis.empty(len(none), len(start))
        duals = Duals(jnp.zeros_like(start), none, none, none, none, none, none + 1, basis)
        return Iterate.before(start)._replace(violation=ZERO, more=duals)

    def trial(self, old: Iterate, length: Array) -> tuple[Iterate, Array, Array]:
        was, box = old.more, self._problem.box
        bent = old.point + length * was.safe + length**2 * (old.target - old.point - was.safe)
        x = box.clip(jnp.where(length == 1, old.target, bent))
        if self._restoration is not None:
            x = self._corrected(old, x)
        used = was.used + length * (was.multipliers - was.used)
        there = Sqp(self._problem.at(x), self._restoration)
        new = there._examined(x, used, was.penalties, old.newton & (old.size <= LAST_STEP))
        worsening = was.penalties @ (jnp.abs(new.more.excess) - jnp.abs(was.excess))
        # Least squares have no rounding error to excuse a step that doubles them.
        worsening = jnp.where(self._restoring & (new.value < 2 * old.value), jnp.inf, worsening)
        return new, new.value - old.value - worsening, greatest(jnp.abs(x) / box.size)

    def _corrected(self, old: Iterate, x: Array) -> Array:
        """The second-order correction, which brings a straight step back to curved constraints."""
        problem, was, move = self._problem, old.more, x - old.point
        is_active, reach = was.basis.is_active, problem.box.reach(old.point)
        change = jnp.where(is_active, problem.values(x) - was.values, 0.0)
        back = (was.basis.rows @ move - was.basis.mix @ change) @ was.basis.basic
        is_small = jnp.abs(back) @ (1 / reach) < jnp.abs(move) @ (0.5 / reach)
        return jnp.where(is_small & (old.size > LAST_STEP), problem.box.clip(x + back), x)

    def _objective(
        self, x: Array, multipliers: Array, linear: Linearised
    ) -> tuple[Array, Array, Array]:
        """The value and the gradient of what is maximised, and minus the Lagrangian's Hessian."""
        problem, (value, slope, curvature) = self._problem, self._problem.expansion(x)
        if self._restoration is None:
            return value, slope, curvature + problem.bend(x, multipliers)
        (restoring, units), excess = self._restoration, problem.excess(linear.values)
        pull, reach, identity = excess / units**2, problem.box.reach(x), np.eye(len(x))
        value = jnp.where(restoring, -(pull @ excess) / 2, value)
        slope = jnp.where(restoring, -pull @ linear.jacobian, slope)
        counts = (excess != 0) | (problem.least == problem.most)
        rows = jnp.where(counts[:, None], linear.jacobian / units[:, None], 0.0)
        # Least squares leave most directions flat. Damping takes the shortest of the steps.
        damping = 1e-3 * greatest(jnp.abs(slope) * reach) / reach**2
        squares = rows.T @ rows * (1 + 1e-12 * identity) + damping[None] * identity
        bend = problem.bend(x, jnp.where(restoring, pull, multipliers))
        return value, slope, jnp.where(restoring, squares, curvature) + bend

    def _near(self, x: Array, multipliers: Array, linear: Linearised) -> _Near:
        problem, box = self._problem, self._problem.box
        reach, excess = box.reach(x), problem.excess(linear.values)
        value, slope, curvature = self._objective(x, multipliers, linear)
        # On a bound where the slope is all but vertical, a decision would swamp the others.
        bends = jnp.where(box.touches(x), 0.0, jnp.abs(diagonal(curvature)) * reach**2)
        usual = 1e6 * (jnp.abs(value) + bends.sum())
        steep, push = (
            jnp.where(usual > 0, usual, 1e300),
            (slope - multipliers @ linear.jacobian) * reach,
        )
        pinned = ((x == box.lower) & (push < -steep)) | ((x == box.upper) & (push > steep))
        pinned |= box.lower == box.upper
        jacobian = jnp.where(pinned[None], 0.0, linear.jacobian)
        # A constraint that no decision moves is either met, or beyond help.
        is_met = jnp.abs(excess) <= TOLERANCE * linear.units
        off = self._restoring | ((jacobian == 0).all(1) & is_met)
        low = [box.lower - x, jnp.where(off, -jnp.inf, problem.least - linear.values)]
        high = [box.upper - x, jnp.where(off, jnp.inf, problem.most - linear.values)]
        return _Near(
            value=jnp.where(jnp.isfinite(linear.values.sum()), value, jnp.nan),
            slope=jnp.where(pinned, 0.0, slope),
            curvature=jnp.where(pinned[None] | pinned[:, None], 0.0, curvature),
            jacobian=jacobian,
            limits=Limits(*map(jnp.concatenate, (low, high, [reach, linear.units]))),
            pinned=pinned,
        )

    def _examined(self, x: Array, used: Array, penalties: Array, had_settled: Array) -> Iterate:
        box, count, restoring = self._problem.box, len(x), self._restoring
        linear = self._problem.constraints_at(x)
        near, reach, scale = self._near(x, used, linear), box.reach(x), box.scale(x)
        convex = solve_quadratic(near.curvature, near.slope, near.jacobian, near.limits)
        sides = jnp.where(near.limits.low == near.limits.high, 1.0, convex.sides)
        newton = _newton(near, sides, reach, x == box.upper)
        # A decision that a constraint sets is known only as well as that constraint's value.
        known = jnp.where(newton.basis.is_basic, jnp.maximum(scale, 1e-3 * box.size), scale)
        size = greatest(jnp.abs(newton.move) / known)
        share = jnp.where(size <= LAST_STEP, 1.0, _unblocked(near, convex, sides, newton.move))
        is_newton = newton.concave & (share == 1)

        safe, side, prices = convex.moves[:count], sides[:count], convex.multipliers[count:]
        move = jnp.where(share == 1, newton.move, safe + share * (newton.move - safe))
        shrink, bound = _within(move, reach), jnp.where(side > 0, box.upper, box.lower)
        multipliers = jnp.where(is_newton, newton.multipliers, prices)
        needed = 1.5 * jnp.maximum(jnp.abs(multipliers), jnp.abs(prices))

        excess, own = self._problem.excess(linear.values), jnp.abs(diagonal(near.curvature))
        violation = greatest(jnp.abs(excess) / linear.units)
        feasible = violation <= TOLERANCE
        # A short step may break a bound by too little for the quadratic programme to see the clash.
        reached = linear.values + linear.jacobian @ (box.clip(x + move) - x)
        is_stuck = greatest(jnp.abs(self._problem.excess(reached)) / linear.units) > violation / 2
        clash = ~feasible & (convex.clash | (is_stuck & (size < 1e-4)))
        magnitude = jnp.abs(near.value) + jnp.abs(near.slope) @ reach
        # The Hessian certifies nothing unless it was taken with the right multipliers.
        agreed = jnp.abs(multipliers - used) @ linear.units <= 1e-5 * (magnitude + own @ scale**2)
        # Constraints that coincide may pass one price back and forth, and either will do.
        new_price, old_price = jnp.abs(multipliers) @ linear.units, jnp.abs(used) @ linear.units
        agreed |= had_settled & (jnp.abs(new_price - old_price) <= 1e-2 * old_price)
        # The least violation may lie at no finite point, so restoration is soon content.
        noticeable = jnp.where(restoring, -1e-6 * near.value, NO_GAIN * (magnitude + own @ move**2))
        level = jnp.abs(near.slope @ move) <= noticeable
        restored = restoring & feasible
        return Iterate(
            point=x,
            value=near.value,
            target=jnp.where((side != 0) & (shrink == 1), bound, x + shrink * move),
            size=jnp.where(restored, 0.0, size + 0 * (safe + newton.move).sum()),
            newton=is_newton | restored,
            exact=restoring | (feasible & agreed & ((side == 0) | (x == bound)).all()),
            level=level & (restoring | (~is_newton & (violation < 1e-8))),
            idle=newton.idle,
            violation=jnp.where(restoring, 0.0, jnp.where(clash, jnp.inf, violation)),
            more=Duals(
                safe=_within(safe, reach) * safe,
                used=used,
                multipliers=used + shrink * (multipliers - used),
                penalties=jnp.maximum(needed, (needed + penalties) / 2),
                values=linear.values,
                excess=excess,
                units=linear.units,
                basis=newton.basis,
            ),
        )


def _newton(near: _Near, sides: Array, reach: Array, at_upper: Array) -> _Newton:
    count, limits = len(reach), near.limits
    held = (sides[:count] != 0) | near.pinned
    gaps = jnp.where(sides > 0, limits.high, jnp.where(sides < 0, limits.low, 0.0))
    basis = eliminate(near.jacobian, sides[count:] != 0, held, reach)
    reduced = reduce_to_free(near.curvature, near.slope, basis, held, reach)
    move = basis.onto(gaps[:count], gaps[count:])
    slope = basis.reduced(near.slope - move @ near.curvature)
    move += basis.along(reduced.ascent_step(slope, reach, at_upper))
    multipliers = basis.multipliers(near.slope - move @ near.curvature)
    return _Newton(move, multipliers, reduced.curved.all(), basis, reduced.idle)


def _unblocked(near: _Near, convex: Solution, sides: Array, move: Array) -> Array:
    """The share of the way from the safe step to Newton's that breaks no further limit."""
    limits, count = near.limits, len(move)
    change = jnp.concatenate([move, near.jacobian @ move]) - convex.moves
    room = jnp.where(change > 0, limits.high - convex.moves, convex.moves - limits.low)
    room = jnp.maximum(room, 0.0) + 1e-13 * limits.units
    crowding = greatest(jnp.where(sides == 0, jnp.abs(change) / room, 0.0))
    return jnp.minimum(
        1 / jnp.maximum(crowding, 1.0), _within(change[:count], limits.units[:count])
    )


def _within(move: Array, reach: Array) -> Array:
    """The share of a move that goes no further than twice the reach."""
    return 2 / jnp.maximum(greatest(jnp.abs(move) / reach), 2.0)
