"""Shares of variance, in memory that does not grow: exact on a grid, estimated from any sample.

For a sample's first-order share, the output is regressed on the parameter with a straight line in
each of some equally full bins. Lines leave far less bias than the usual flat steps, so few bins
serve. What the fit gains from noise alone is taken off by its degrees of freedom, as in an
adjusted R².
"""

from collections.abc import Callable, Iterator, Sequence
from math import prod
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from growinv_jax._base.arrow import Floats

Reader = Callable[[int, int], Floats]  # the centred output from one row up to another; NaN in gaps
TILE = 2**21
_MOST_BINS = 64


def grid_shares(read: Reader, counts: Sequence[int], squares: float) -> Floats:
    """A row for each parameter, with both shares. ``squares`` is the output's sum of them.

    For one parameter the rows form an array of the shape (slower, levels, faster). Its first-order
    share is the variance between the levels, and its total one the variance along them.
    """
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


class Clusters(NamedTuple):
    """Rows that come from one row of a table, and so are one observation."""

    number: int
    of_sample: Floats


class Regression:
    """Running sums for one parameter.

    Args:
        sample: Some of its values, which place the bins. A few levels get a bin each.
        rows: How many independent values there will be.
    """

    def __init__(self, sample: Floats, rows: int) -> None:
        self._rows = rows
        bins = int(np.clip(min(round(rows ** (1 / 3)), rows // 10), 1, _MOST_BINS))
        finite = np.sort(sample[np.isfinite(sample)])
        self._edges = np.unique(finite)
        if len(self._edges) > max(2 * bins, min(len(finite) // 50, 1000)):
            self._edges = np.unique(finite[np.arange(bins) * len(finite) // bins])
        if not len(finite):
            self._edges = np.zeros(1)
        self._scale = float(np.abs(finite).max(initial=0)) or 1.0
        self._sums = np.zeros((5, len(self._edges) + 2))  # the last two are for inf and unset

    def add(self, x: Floats, y: Floats) -> None:
        """Takes in some rows, with the output centred."""
        bins, x = self._placed(x)
        for sums, terms in zip(self._sums, (None, x, y, x * x, x * y), strict=True):
            sums += np.bincount(bins, terms, len(sums))

    def share(
        self, x: Floats, y: Floats, clusters: Clusters | None = None, between: float = 1.0
    ) -> tuple[float, float]:
        """The estimate and its standard error, which is taken from this sample of the rows.

        The output must have a mean of 0 and a variance of 1 over all the rows. Where the
        parameter's values are repeated, ``between`` is the variance that the repeats leave.
        """
        rows, total_x, total_y, total_xx, total_xy = self._sums
        mean_x, mean_y = total_x / np.maximum(rows, 1), total_y / np.maximum(rows, 1)
        spread, joint = total_xx - total_x * mean_x, total_xy - total_x * mean_y
        is_sloped = spread > 1e-9 * total_xx
        slope = np.where(is_sloped, joint / np.where(is_sloped, spread, 1), 0)
        count, fitted = self._rows, (rows > 0).sum() + is_sloped.sum()
        explained = (total_y @ mean_y + slope @ joint) / rows.sum()
        if count <= fitted:
            return (0.0, 0.0) if fitted == 1 else (np.nan, np.nan)
        share = max(between - (between - explained) * (count - 1) / (count - fitted), 0)
        bins, x = self._placed(x)
        misses = y - mean_y[bins] - slope[bins] * (x - mean_x[bins])
        influence = misses**2 - (1 - explained) * y**2
        free = count - fitted
        if clusters:
            influence = pd.Series(influence).groupby(clusters.of_sample).mean().to_numpy()
            free = max(min(free, clusters.number - 1), 1)
        # The second term is the fit's own noise, which is all there is where the share is 0.
        variance = influence.var() / free + 2 * (fitted - 1) * ((between - share) / count) ** 2
        return float(share), float(np.sqrt(variance))

    def _placed(self, x: Floats) -> tuple[NDArray[np.intp], Floats]:
        """Each value's bin, and its distance from that bin's edge."""
        bins = np.searchsorted(self._edges[1:], x, side="right")
        distance = (x - self._edges[bins]) / self._scale
        if (odd := ~np.isfinite(x)).any():
            bins[odd], distance[odd] = len(self._edges) + np.isnan(x[odd]), 0.0
        return bins, distance
