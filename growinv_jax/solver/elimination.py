"""Newton's equations with a given set of active limits, solved exactly.

Each active constraint is solved for one decision, its *basic* one. What remains is a problem with
no constraints in the *free* decisions, whose Hessian is the reduced one.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from growinv_jax.solver.stacked import (
    any_of,
    combined,
    crossed,
    diagonal,
    entry,
    first_greatest,
    greatest,
    identity,
    picked,
    positions,
    times,
    total,
    transposed,
    where,
)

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

    @property
    def is_basic(self) -> Array:
        """Which decisions follow the others."""
        return total(self.basic) > 0

    def along(self, move: Array) -> Array:
        """A move of the other decisions, with the basic ones keeping the constraints' values."""
        return move - combined(self.basic, times(self.rows, move))

    def onto(self, move: Array, gaps: Array) -> Array:
        """The same, with the constraints' values changed by ``gaps``."""
        return self.along(move) + combined(self.basic, times(self.mix, gaps))

    def reduced(self, slope: Array) -> Array:
        """The slope of each decision, when the basic ones follow it."""
        return slope - combined(self.rows, times(self.basic, slope))

    def multipliers(self, slope: Array) -> Array:
        """What the gain would rise by for each unit of each constraint's limit."""
        return combined(self.mix, times(self.basic, slope))


def eliminate(jacobian: Array, active: Array, held: Array, reach: Array) -> Basis:
    """Gauss and Jordan's elimination, on the decision that moves each constraint most."""
    count = len(jacobian)
    weights = jnp.where(held, 0.0, reach)
    norms = greatest(transposed(jnp.abs(jacobian) * weights))

    def solve_for_one(j: Array, old: Basis) -> Basis:
        row, is_own = entry(old.rows, j), (positions(count) == j)[:, None]
        effects = jnp.where(old.is_basic, 0.0, jnp.abs(row) * weights)
        usable = entry(active, j) & (greatest(effects) > _DEPENDENT * entry(norms, j))
        chosen = first_greatest(effects)
        pivot = jnp.where(usable, picked(chosen, row), 1.0)
        column = picked(chosen, transposed(old.rows))[:, None]

        def cleared(matrix: Array) -> Array:
            own = entry(matrix, j) / pivot
            return jnp.where(is_own, own, matrix - column * own)

        basic = jnp.where(is_own & chosen, 1.0, old.basic)
        return where(usable, Basis(basic, cleared(old.rows), cleared(old.mix)), old)

    mix = jnp.broadcast_to(identity(count), (count, *active.shape)).astype(float)
    first = Basis(jnp.zeros_like(jacobian), jacobian, mix)
    return lax.fori_loop(0, count, solve_for_one, first) if count else first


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
            return y - entry(self.upper, k) * entry(y, k)

        def backwards(turn: Array, x: Array) -> Array:
            k = count - 1 - turn
            return jnp.where(positions(count) == k, x - total(entry(self.upper, k) * x), x)

        middle = lax.fori_loop(0, count - 1, forwards, jnp.where(self.free, right, 0.0))
        middle = divide(middle) if divide else middle / self.pivots
        return lax.fori_loop(1, count, backwards, middle)


def reduce_to_free(
    curvature: Array, slope: Array, basis: Basis, held: Array, reach: Array, *, exact: bool = False
) -> Reduced:
    """Factors the curvature over the decisions that are neither held nor basic.

    With ``exact``, every pivot counts as curved.
    """
    count = len(slope)
    # A pivot is rounding error if it is minute beside the terms that cancelled in it.
    terms = jnp.abs(diagonal(curvature))
    if len(basis.rows):
        terms += jnp.abs(slope) / reach
        terms += combined(basis.rows**2, times(basis.basic, terms))
        of_basic = crossed(transposed(basis.basic), curvature)
        among_basic = crossed(transposed(basis.basic), transposed(of_basic))
        half = crossed(basis.rows, of_basic - crossed(among_basic, basis.rows) / 2)
        curvature -= half + transposed(half)
    moving = ~held & ~basis.is_basic
    idle = moving & (basis.reduced(slope) == 0) & ~any_of(moving[:, None] & (curvature != 0))
    free = moving & ~idle
    matrix = jnp.where(free & free[:, None], curvature, identity(count))
    least = jnp.where(free, -jnp.inf if exact else 1e-13 * terms, 0.0)

    def clear_below(k: Array, matrix: Array) -> Array:
        row = entry(matrix, k)
        pivot = entry(row, k)
        is_curved = pivot > entry(least, k)
        shares = jnp.where((positions(count) > k) & is_curved, row, 0.0)
        return matrix - (shares / jnp.where(is_curved, pivot, 1.0))[:, None] * row

    factored = lax.fori_loop(0, count - 1, clear_below, matrix)
    pivots = diagonal(factored)
    curved = pivots > least
    above = (positions(count) > positions(count)[:, None]) & curved[:, None]
    upper = jnp.where(above, factored, 0.0) / jnp.where(curved, pivots, 1.0)[:, None]
    return Reduced(free, idle, diagonal(matrix), upper, pivots, curved)
