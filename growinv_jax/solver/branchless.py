"""Choices made by masks, so that scenarios which choose differently run the same instructions."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

T = TypeVar("T")

# A loop whose first values are Python's numbers is traced twice.
ZERO: Any = np.float64(0)
FALSE: Any = np.False_
_MOST_UNROLLED = 12


def where(condition: Any, chosen: T, otherwise: T) -> T:
    """One of two records."""
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), chosen, otherwise)


def null_unless(columns: dict[str, Array], keep: Array) -> dict[str, Array]:
    """The columns where ``keep`` holds; elsewhere NaN, false for a flag, or 0 for a code."""
    return {
        name: jnp.where(keep, values, jnp.nan if values.dtype == float else jnp.zeros_like(values))
        for name, values in columns.items()
    }


def greatest(terms: Array) -> Array:
    """The greatest of some values that are not negative. XLA may pass over a NaN among them."""
    return jnp.max(terms, initial=0.0)


def first_greatest(scores: Array) -> Array:
    """A mask that is true only at the greatest score."""
    return jnp.argmax(scores) == np.arange(len(scores))


def picked(chosen: Array, terms: Any) -> Array:
    """The entry of a vector, or the row of a matrix, at which a mask is true."""
    return jnp.where(chosen if terms.ndim == 1 else chosen[:, None], terms, 0.0).sum(0)


def entry(terms: Array, index: Array) -> Array:
    """An entry or a row, by the counter of `for_each`."""
    return lax.dynamic_index_in_dim(terms, index, 0, False, allow_negative_indices=False)


def for_each(count: int, advance: Callable[[Array, T], T], state: T) -> T:
    """A loop over the rows of a matrix. A short one is unrolled, so that its masks fold away."""
    if count < 1:
        return state
    return lax.fori_loop(0, count, advance, state, unroll=count <= _MOST_UNROLLED)
