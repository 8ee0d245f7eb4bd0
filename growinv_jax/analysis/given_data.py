"""A parameter's first-order share of variance, estimated from any sample.

The output is regressed on the parameter with a straight line in each of some equally full bins.
Lines leave far less bias than the usual flat steps, so few bins serve. What the fit gains from
noise alone is taken off by its degrees of freedom, as in an adjusted R².
"""

import numpy as np
from numpy.typing import NDArray

from growinv_jax.tables.chunk import Floats

_MOST_BINS = 64


class Regression:
    """Running sums for one parameter.

    Args:
        sample: Some of its values, which place the bins. A few levels get a bin each.
        rows: How many values there will be.
    """

    def __init__(self, sample: Floats, rows: int) -> None:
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

    def share(self, x: Floats, y: Floats) -> tuple[float, float]:
        """The estimate and its standard error, which is taken from this sample of the rows.

        The output must have a mean of 0 and a variance of 1 over all the rows.
        """
        rows, total_x, total_y, total_xx, total_xy = self._sums
        mean_x, mean_y = total_x / np.maximum(rows, 1), total_y / np.maximum(rows, 1)
        spread, joint = total_xx - total_x * mean_x, total_xy - total_x * mean_y
        is_sloped = spread > 1e-9 * total_xx
        slope = np.where(is_sloped, joint / np.where(is_sloped, spread, 1), 0)
        count, fitted = rows.sum(), (rows > 0).sum() + is_sloped.sum()
        explained = (total_y @ mean_y + slope @ joint) / count
        if count <= fitted:
            return np.nan, np.nan
        share = max(1 - (1 - explained) * (count - 1) / (count - fitted), 0)
        bins, x = self._placed(x)
        misses = y - mean_y[bins] - slope[bins] * (x - mean_x[bins])
        influence = misses**2 - (1 - explained) * y**2
        # The second term is the fit's own noise, which is all there is where the share is 0.
        variance = (
            influence.var() / (count - fitted) + 2 * (fitted - 1) * ((1 - share) / count) ** 2
        )
        return float(share), float(np.sqrt(variance))

    def _placed(self, x: Floats) -> tuple[NDArray[np.intp], Floats]:
        """Each value's bin, and its distance from that bin's edge."""
        bins = np.searchsorted(self._edges[1:], x, side="right")
        distance = (x - self._edges[bins]) / self._scale
        if (odd := ~np.isfinite(x)).any():
            bins[odd], distance[odd] = len(self._edges) + np.isnan(x[odd]), 0.0
        return bins, distance
