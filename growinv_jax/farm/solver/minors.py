"""The optimality conditions of the paper's Appendix C, over the variables that no limit holds."""

from functools import reduce

import jax.numpy as jnp
from jax import Array

from growinv_jax.solver.expansion import Expansion, Matrix, Vector


def held_by_bounds(gradient: Vector, at_lower: Vector, at_upper: Vector) -> Vector:
    """Which variables sit on a bound that the profit pushes them against."""
    return [
        (low & high) | (low & (slope < 0)) | (high & (slope > 0))
        for slope, low, high in zip(gradient, at_lower, at_upper, strict=True)
    ]


def certificate(near: Expansion, held: Vector, scales: Vector) -> dict[str, Array]:
    """The gradient's residual and the Hessian's leading minors.

    The residual is the largest relative move that a free variable's own Newton step would make.
    A held variable counts as −1 in the minors, so a maximum always has the signs −, +, −.
    """
    moves = [
        jnp.where(held[i] | (slope == 0), 0.0, jnp.abs(slope / (near.hessian[i][i] * scales[i])))
        for i, slope in enumerate(near.gradient)
    ]
    columns, minor = {"gradient_residual": reduce(jnp.maximum, moves)}, 1.0
    for order, pivot in enumerate(_pivots(near.hessian, held), start=1):
        minor = columns[f"hessian_minor_{order}"] = -minor * pivot
    return columns


def _pivots(hessian: Matrix, held: Vector) -> Vector:
    """D in −H = L D Lᵀ. A held variable gets a row of the identity."""
    lower: Matrix = []
    pivots: Vector = []
    for i in range(len(held)):
        row: Vector = []
        for j in range(i):
            entry = jnp.where(held[i] | held[j], 0.0, -hessian[i][j])
            known = sum(row[k] * lower[j][k] * pivots[k] for k in range(j))
            row.append((entry - known) / pivots[j])
        diagonal = jnp.where(held[i], 1.0, -hessian[i][i])
        pivots.append(diagonal - sum(row[k] * row[k] * pivots[k] for k in range(i)))
        lower.append(row)
    return pivots
