"""A function of a few variables, to second order.

Vectors and matrices are lists of scalars here, so an entry that nothing reads is never computed.
"""

from collections.abc import Callable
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
