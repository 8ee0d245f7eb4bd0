"""Derivatives, factors and the certificate for a few variables.

Vectors and matrices are lists here. Each entry is then one column of scenarios, which XLA runs
many times faster than ``linalg.solve``.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

Vector = list[Any]
Matrix = list[Vector]


class Expansion(NamedTuple):
    """A function's value, gradient and Hessian at a point."""

    value: Array
    gradient: Vector
    hessian: Matrix


class Factors(NamedTuple):
    """−H = L D Lᵀ, by the strict lower triangle of L and the diagonal of D."""

    lower: Matrix
    pivots: Vector


def expand(function: Callable[[Vector], Array], point: Vector) -> Expansion:
    """Forward over reverse differentiation, one variable at a time so that zeros stay symbolic."""

    def value_and_gradient(x: Vector) -> tuple[Array, Vector]:
        value, pull_back = jax.vjp(function, x)
        return value, pull_back(jnp.ones_like(value))[0]

    hessian = []
    for i, entry in enumerate(point):

        def moved(x: Array, i: int = i) -> tuple[Array, Vector]:
            return value_and_gradient([*point[:i], x, *point[i + 1 :]])

        (value, gradient), (_, row) = jax.jvp(moved, (entry,), (jnp.ones_like(entry),))
        hessian.append(row)
    return Expansion(value, gradient, hessian)


def factorise(
    hessian: Matrix, held: Vector, mend: Callable[[int, Array], Array] = lambda _, d: d
) -> Factors:
    """Factors −H over the free variables. A held variable gets a row of the identity.

    ``mend(i, pivot)`` may change a pivot before later rows are eliminated with it.
    """
    lower: Matrix = []
    pivots: Vector = []
    used: Vector = []
    for i in range(len(held)):
        row: Vector = []
        for j in range(i):
            entry = jnp.where(held[i] | held[j], 0.0, -hessian[i][j])
            row.append((entry - sum(row[k] * lower[j][k] * used[k] for k in range(j))) / used[j])
        diagonal = jnp.where(held[i], 1.0, -hessian[i][i])
        pivots.append(diagonal - sum(row[k] * row[k] * used[k] for k in range(i)))
        used.append(mend(i, pivots[i]))
        lower.append(row)
    return Factors(lower, pivots)


def substitute(
    factors: Factors, right: Vector, divide: Callable[[int, Array], Array] | None = None
) -> Vector:
    """Solves L D Lᵀ x = right. ``divide(i, y)`` may stand in for the division by D."""
    size, lower = len(right), factors.lower
    forward: Vector = []
    for i in range(size):
        forward.append(right[i] - sum(lower[i][k] * forward[k] for k in range(i)))
    result = [divide(i, y) if divide else y / factors.pivots[i] for i, y in enumerate(forward)]
    for i in reversed(range(size)):
        result[i] -= sum(lower[k][i] * result[k] for k in range(i + 1, size))
    return result


def largest(values: Sequence[Any]) -> Array:
    """The greatest of some scalars."""
    return reduce(jnp.maximum, values)


def held_by_bounds(gradient: Vector, at_lower: Vector, at_upper: Vector) -> Vector:
    """Which variables sit on a bound that the profit pushes them against."""
    return [
        (low & high) | (low & (slope < 0)) | (high & (slope > 0))
        for slope, low, high in zip(gradient, at_lower, at_upper, strict=True)
    ]


def certificate(near: Expansion, held: Vector, scales: Vector) -> dict[str, Array]:
    """The optimality conditions of Appendix C, over the free variables.

    The residual is the largest relative move that a free variable's own Newton step would make.
    A held variable counts as −1 in the minors, so a maximum always has the signs −, +, −.
    """
    moves = [
        jnp.where(held[i] | (slope == 0), 0.0, jnp.abs(slope / (near.hessian[i][i] * scales[i])))
        for i, slope in enumerate(near.gradient)
    ]
    columns, minor = {"gradient_residual": largest(moves)}, 1.0
    for order, pivot in enumerate(factorise(near.hessian, held).pivots, start=1):
        minor = columns[f"hessian_minor_{order}"] = -minor * pivot
    return columns
