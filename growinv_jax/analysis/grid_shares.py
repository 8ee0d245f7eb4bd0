"""The exact shares of variance on a full grid, in memory that does not grow with it.

For one parameter the rows form an array of the shape (slower, levels, faster). Its first-order
share is the variance between the levels, and its total one the variance along them.
"""

from collections.abc import Callable, Iterator, Sequence
from math import prod

import numpy as np

from growinv_jax._base.arrow import Floats

Reader = Callable[[int, int], Floats]  # the centred output from one row up to another; NaN in gaps
TILE = 2**21


def grid_shares(read: Reader, counts: Sequence[int], squares: float) -> Floats:
    """A row for each parameter, with both shares. ``squares`` is the output's sum of them."""
    shares = np.zeros((len(counts), 2))
    for i, levels in enumerate(counts):
        if levels > 1:
            shape = (prod(counts[:i]), levels, prod(counts[i + 1 :]))
            shares[i] = _between(read, shape, (0, 2)), squares - _between(read, shape, (1,))
    return np.clip(shares / squares, 0, 1)


def _between(read: Reader, shape: tuple[int, int, int], summed: tuple[int, ...]) -> float:
    """The sum of squares between the groups that are left when some axes are summed."""
    squares = 0.0
    for corners in _tiles(shape, summed):
        sums: Floats = np.zeros(())
        rows: Floats = np.zeros(())
        for start, size in corners:
            tile = read(start, start + prod(size)).reshape(size)
            part = tile.sum(summed)
            if np.isnan(part).any():
                sums, rows = sums + np.nansum(tile, summed), rows + np.isfinite(tile).sum(summed)
            else:
                sums, rows = sums + part, rows + tile.size // part.size
        squares += (sums**2 / np.maximum(rows, 1)).sum()
    return squares


def _tiles(
    shape: tuple[int, int, int], summed: tuple[int, ...]
) -> Iterator[list[tuple[int, tuple[int, ...]]]]:
    """The first row and the shape of stretches of rows, listed by the groups that they share."""
    most = [max(TILE // prod(shape[axis + 1 :]), 1) for axis in range(3)]
    grouped: dict[tuple[int, ...], list[tuple[int, tuple[int, ...]]]] = {}
    for place in np.ndindex(
        *(-(-length // each) for length, each in zip(shape, most, strict=True))
    ):
        corner = np.multiply(place, most)
        size = tuple(np.minimum(most, shape - corner).tolist())
        key = tuple(at for axis, at in enumerate(place) if axis not in summed)
        grouped.setdefault(key, []).append((int(np.ravel_multi_index(tuple(corner), shape)), size))
    yield from grouped.values()
