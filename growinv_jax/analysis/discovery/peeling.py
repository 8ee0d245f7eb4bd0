"""PRIM's patient peeling (Friedman and Fisher, 1999), on counts by cell.

Each step takes from the box the thin slice whose loss raises the density most for its mass. The
counts are updated by the rows that leave, so a whole trajectory reads each row twice.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from growinv_jax._base.arrow import Floats
from growinv_jax.analysis.discovery.features import Cells, Feature, Range
from growinv_jax.analysis.discovery.sample import Sample

_PATIENCE = 0.05  # the share of the box that one step takes
_LEAST_COVERAGE = 0.02

Rows = NDArray[np.intp]


class Box(NamedTuple):
    """The cells that each restricted feature keeps, and the mass of cases and of rows inside."""

    cells: dict[Feature, Cells]
    cases: float
    mass: float

    def worth(self, emphasis: float) -> float:
        """What is maximised: with an emphasis of 1, the logarithm of coverage times density."""
        return float(worth(np.array([self.cases, self.mass]), emphasis))


def worth(counts: Floats, emphasis: float) -> Floats:
    """The logarithm of density × coverage^emphasis, less a constant, from cases and mass."""
    cases, mass = counts
    some = cases > 1e-6
    value = (1 + emphasis) * np.log(np.where(some, cases, 1)) - np.log(np.where(some, mass, 1))
    return np.where(some, value, -np.inf)


def tally(sample: Sample, features: list[Feature], rows: Rows) -> list[Floats]:
    """For each feature and cell: the mass of these rows' cases, and of all of them."""
    meets, weights = sample.meets[rows], sample.weights[rows]
    sums = [np.bincount(2 * f.codes[rows] + meets, weights, 2 * f.size) for f in features]
    return [np.array([each[1::2], each[::2] + each[1::2]]) for each in sums]


def peel(sample: Sample, rows: Rows) -> Iterator[Box]:
    """Ever smaller and denser boxes around the cases among these rows."""
    counts = dict(zip(sample.features, tally(sample, sample.features, rows), strict=True))
    weights = sample.weights[rows]
    box = Box({}, weights[sample.meets[rows]].sum(), weights.sum())
    least = _LEAST_COVERAGE * box.cases
    while box.cases >= least:
        yield box
        slices = [(f, cut) for f in counts for cut in _slices(f, counts[f], box.mass)]
        gains = [_gain(box, *counts[feature][:, cut].sum(axis=1)) for feature, cut in slices]
        if max(gains, default=0) <= 0:
            return
        feature, cut = slices[int(np.argmax(gains))]
        cases, mass = counts[feature][:, cut].sum(axis=1)
        cells = box.cells | {feature: box.cells.get(feature, np.True_) & ~cut}
        box, leaving = Box(cells, box.cases - cases, box.mass - mass), cut[feature.codes[rows]]
        for each, gone in zip(counts, tally(sample, sample.features, rows[leaving]), strict=True):
            counts[each] -= gone
        rows = rows[~leaving]


def _slices(feature: Feature, counts: Floats, mass: float) -> list[Cells]:
    """A range's two ends; or the poorest values of a choice."""
    places = np.arange(feature.size)
    if isinstance(feature, Range):
        orders = [places, places[::-1]]
    else:
        orders = [np.argsort(counts[0] / np.maximum(counts[1], 1e-6), kind="stable")]
    slices = []
    for order in orders:
        taken = np.searchsorted(np.cumsum(counts[1, order]), _PATIENCE * mass) + 1
        slices.append(np.zeros(feature.size, bool))
        slices[-1][order[:taken]] = True
    return slices


def _gain(box: Box, cases: float, mass: float) -> float:
    if not 1e-6 < mass < box.mass - 1e-6:
        return 0.0
    rise = (box.cases - cases) / (box.mass - mass) - box.cases / box.mass
    return rise / mass if rise > 1e-12 else 0.0
