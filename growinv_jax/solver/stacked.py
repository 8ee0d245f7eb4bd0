"""Arithmetic and loops for a tile of scenarios, which is always the last axis.

A number has the shape (rows,), a vector (n, rows) and a matrix (n, n, rows). ``vmap`` would put the
rows first, and XLA would then vectorise along a handful of decisions instead of along them.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

T = TypeVar("T")


def computed_once(x: Any) -> Array:
    """The same value, by way of a division that XLA cannot see to be by 1."""
    return x / jnp.where(x < np.inf, 1.0, 2.0)


def stored(values: Array) -> Array:
    """The same values, which XLA would otherwise work out anew for each entry that they meet."""
    if values.dtype == bool:
        return computed_once(jnp.where(values, 1.0, 0.0)) > 0
    return computed_once(values)


def total(terms: Array) -> Array:
    """The sum over the first axis."""
    return stored(terms[0]) if len(terms) == 1 else jnp.sum(terms, axis=0)


def greatest(terms: Array) -> Array:
    """The greatest over the first axis, of values that are not negative."""
    return stored(terms[0]) if len(terms) == 1 else jnp.max(terms, axis=0, initial=0.0)


def any_of(terms: Array) -> Array:
    """Whether any along the first axis is true."""
    return jnp.any(terms, axis=0)


def positions(count: int) -> Any:
    """0, 1, 2 and so on, as a vector."""
    return np.arange(count, dtype=float)[:, None]


def first_greatest(scores: Array) -> Array:
    """A vector that is true only at the greatest score."""
    return positions(len(scores)) == jnp.argmax(scores, axis=0)


def picked(chosen: Array, terms: Array) -> Array:
    """The entry of a vector, or the row of a matrix, at which ``chosen`` is true."""
    return total(jnp.where(chosen if terms.ndim == 2 else chosen[:, None], terms, 0.0))


def transposed(matrix: Array) -> Array:
    """Aᵀ."""
    return jnp.swapaxes(matrix, 0, 1)


def times(matrix: Array, vector: Array) -> Array:
    """A v."""
    return total(transposed(matrix * vector))


def combined(matrix: Array, weights: Array) -> Array:
    """Aᵀ w: the rows, weighted and summed."""
    return total(matrix * weights[:, None])


def crossed(left: Array, right: Array) -> Array:
    """Aᵀ B."""
    return total(left[:, :, None] * right[:, None])


def identity(size: int) -> Any:
    """Where a matrix has its diagonal."""
    return np.eye(size, dtype=bool)[:, :, None]


def diagonal(matrix: Array) -> Array:
    """The diagonal, as a vector."""
    size = len(matrix)
    return lax.slice_in_dim(matrix.reshape(size * size, -1), 0, None, size + 1)


def entry(terms: Array, index: Array) -> Array:
    """The same entry for all scenarios, by a loop's counter."""
    return stored(lax.dynamic_index_in_dim(terms, index, 0, False, allow_negative_indices=False))


def where(condition: Any, chosen: T, otherwise: T) -> T:
    """For each scenario, one of two records."""
    condition = stored(condition)
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), chosen, otherwise)


def repeat(running: Callable[[T], Array], advance: Callable[[T], T], state: T) -> T:
    """Advances each scenario for as long as it is running. No scenario affects another."""
    return lax.while_loop(
        lambda old: running(old).any(), lambda old: where(running(old), advance(old), old), state
    )
