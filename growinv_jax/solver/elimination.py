"""Newton's equations with a given set of active limits, solved exactly by variable elimination.

Each active constraint is solved for one decision, its *basic* one. What remains is a problem with
no constraints in the *free* decisions, whose Hessian is the reduced one.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from growinv_jax.solver.branchless import entry, first_greatest, for_each, greatest, picked, where
from growinv_jax.solver.line_search import uphill

_DEPENDENT = 1e-10


class Basis(NamedTuple):
    """The active constraints, each solved for a decision. One that the others imply is left out.

    Attributes:
        basic: For each constraint, 1 at its basic decision.
        rows: The Jacobian after elimination, which is 1 there and 0 at the other basic decisions.
        mix: What the Jacobian was multiplied by to give ``rows``.
    """

    basic: Array
    rows: Array
    mix: Array

    @classmethod
    def empty(cls, constraints: int, decisions: int) -> "Basis":
        """With no constraint active."""
        none = jnp.zeros((constraints, decisions))
        return cls(none, none, jnp.asarray(np.eye(constraints)))

    @property
    def is_basic(self) -> Array:
        """Which decisions follow the others."""
        return self.basic.sum(0) > 0

    @property
    def is_active(self) -> Array:
        """Which constraints have a basic decision."""
        return self.basic.sum(1) > 0

    def along(self, move: Array) -> Array:
        """A move of the other decisions, with the basic ones keeping the constraints' values."""
        return move - (self.rows @ move) @ self.basic

    def onto(self, move: Array, gaps: Array) -> Array:
        """The same, with the constraints' values changed by ``gaps``."""
        return self.along(move) + (self.mix @ gaps) @ self.basic

    def reduced(self, slope: Array) -> Array:
        """The slope of each decision, when the basic ones follow it."""
        return slope - (self.basic @ slope) @ self.rows

    def multipliers(self, slope: Array) -> Array:
        """What the gain would rise by for each unit of each constraint's limit."""
        return (self.basic @ slope) @ self.mix


def eliminate(jacobian: Array, active: Array, held: Array, reach: Array) -> Basis:
    """Gauss and Jordan's elimination, on the decision that moves each constraint most."""
    count = len(jacobian)
    weights = jnp.where(held, 0.0, reach)

    def solve_for_one(j: Array, old: Basis) -> Basis:
        row, is_own = entry(old.rows, j), (j == np.arange(count))[:, None]
        effects = jnp.where(old.is_basic, 0.0, jnp.abs(row) * weights)
        norm = greatest(jnp.abs(entry(jacobian, j)) * weights)
        usable = entry(active, j) & (greatest(effects) > _DEPENDENT * norm)
        chosen = first_greatest(effects)
        pivot = jnp.where(usable, picked(chosen, row), 1.0)
        column = picked(chosen, old.rows.T)[:, None]

        def cleared(matrix: Array) -> Array:
            own = (entry(matrix, j) / pivot)[None]
            return jnp.where(is_own, own, matrix - column * own)

        basic = jnp.where(is_own & chosen[None], 1.0, old.basic)
        return where(usable, Basis(basic, cleared(old.rows), cleared(old.mix)), old)

    return for_each(count, solve_for_one, Basis.empty(*jacobian.shape)._replace(rows=jacobian))


class Reduced(NamedTuple):
    """Minus the reduced Hessian, as L D Lᵀ. A decision that is not free has a row of the identity.

    Attributes:
        idle: The decisions that would be free, but have neither slope nor curvature.
        own: The diagonal before it was factored.
        curved: Which pivots are safely positive. The others are decoupled from later decisions.
    """

    free: Array
    idle: Array
    own: Array
    upper: Array  # Lᵀ, without its diagonal
    pivots: Array
    curved: Array

    def solve(self, right: Array, divide: Callable[[Array], Array] | None = None) -> Array:
        """The free decisions' move. ``divide`` may stand in for the division by D."""
        count = len(right)

        def forwards(k: Array, y: Array) -> Array:
            return jnp.where(k < np.arange(count), y - entry(self.upper, k) * entry(y, k), y)

        def backwards(turn: Array, x: Array) -> Array:
            k = count - 2 - turn
            return jnp.where(k == np.arange(count), x - entry(self.upper, k) @ x, x)

        middle = for_each(count - 1, forwards, jnp.where(self.free, right, 0.0))
        return for_each(count - 1, backwards, divide(middle) if divide else middle / self.pivots)

    def ascent_step(self, slope: Array, reach: Array, at_upper: Array) -> Array:
        """Newton's move, but for a bounded uphill one wherever a pivot is not curved."""

        def divide(y: Array) -> Array:
            return jnp.where(self.curved, y / self.pivots, uphill(y, self.pivots, reach, at_upper))

        return self.solve(slope, divide)


def reduce_to_free(
    curvature: Array, slope: Array, basis: Basis, held: Array, reach: Array, *, exact: bool = False
) -> Reduced:
    """Factors the curvature over the decisions that are neither held nor basic.

    With ``exact``, every pivot counts as curved.
    """
    count, moving = len(slope), ~held
    # A pivot is rounding error if it is minute beside the terms that cancelled in it.
    terms = jnp.abs(diagonal(curvature))
    if len(basis.rows):
        terms += jnp.abs(slope) / reach
        terms += (basis.basic @ terms) @ basis.rows**2
        of_basic = basis.basic @ curvature
        half = basis.rows.T @ (of_basic - (of_basic @ basis.basic.T) @ basis.rows / 2)
        curvature, slope = curvature - (half + half.T), basis.reduced(slope)
        moving &= ~basis.is_basic
    idle = moving & (slope == 0) & ~(moving[:, None] & (curvature != 0)).any(0)
    free = moving & ~idle
    matrix = jnp.where(free[None] & free[:, None], curvature, np.eye(count))
    least = jnp.where(free, -jnp.inf if exact else 1e-13 * terms, 0.0)

    def clear_below(k: Array, matrix: Array) -> Array:
        row = entry(matrix, k)
        is_curved = (pivot := entry(row, k)) > entry(least, k)
        shares = jnp.where(is_curved, row / jnp.where(is_curved, pivot, 1.0), 0.0)
        return jnp.where(k < np.arange(count)[:, None], matrix - jnp.outer(shares, row), matrix)

    factored = for_each(count - 1, clear_below, matrix)
    curved = (pivots := diagonal(factored)) > least
    above = curved[:, None] & ~np.tri(count, dtype=bool)
    upper = jnp.where(above, factored / jnp.where(curved, pivots, 1.0)[:, None], 0.0)
    return Reduced(free, idle, diagonal(matrix), upper, pivots, curved)


def diagonal(matrix: Array) -> Array:
    """As a slice, which is far less to trace than ``jnp.diagonal``'s gather."""
    return lax.slice_in_dim(matrix.ravel(), 0, None, len(matrix) + 1)
