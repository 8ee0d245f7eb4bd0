"""PRIM's patient peeling and pasting (Friedman and Fisher, 1999), on counts by cell.

Each step takes from the box the thin slice whose loss raises the density most for its mass. The
counts are updated by the rows that leave, so a whole trajectory reads each row twice. Pasting then
moves each limit to its best place, drops idle ones, and rounds the rest.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import xlogy

from growinv_jax._base.arrow import Floats
from growinv_jax.analysis.discovery.features import Cells, Feature, Range
from growinv_jax.analysis.discovery.sample import Sample

_PATIENCE = 0.05  # the share of the box that one step takes
_LEAST_COVERAGE = 0.02

Rows = NDArray[np.intp]
_LEAST_GAIN = 0.003  # what a limit must add to the box's worth
_ROUNDING_LOSS = 0.001  # and what a rounder one may take off it
_FALSE_ALARMS = 0.01  # about the chance that noise alone gets a limit into a rule
_MOST_SWEEPS = 8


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


class Paster:
    """Improves a box among some rows, for one emphasis on coverage."""

    def __init__(self, sample: Sample, rows: Rows, emphasis: float) -> None:
        self._sample, self._rows, self._emphasis = sample, rows, emphasis
        self._cells: dict[Feature, Cells] = {}
        self._outside: dict[Feature, NDArray[np.bool_]] = {}
        self._misses = np.zeros(len(rows), np.int16)  # the limits that each row breaks
        tried = sum(min(2 * feature.size - 2, 40) for feature in sample.features)
        self._evidence = 2 * np.log(max(tried, 1) / _FALSE_ALARMS)
        self._least_gain = _LEAST_GAIN * min(1 + emphasis, 2) / 2

    def finished(self, box: Box) -> Box:
        """The best box that changes to one feature at a time can reach from this one."""
        for feature, cells in box.cells.items():
            self._set(feature, cells)
        for _ in range(_MOST_SWEEPS):
            before = {feature: cells.tobytes() for feature, cells in self._cells.items()}
            # The last to be peeled is the likeliest to be noise, and goes first.
            for feature in dict.fromkeys([*reversed(self._cells), *self._sample.features]):
                self._set(feature, self._best(feature))
            if before == {feature: cells.tobytes() for feature, cells in self._cells.items()}:
                break
        for feature in [each for each in self._cells if isinstance(each, Range)]:
            self._set(feature, self._best(feature, rounded=True))
        inside = self._rows[self._misses == 0]
        weights = self._sample.weights[inside]
        return Box(dict(self._cells), weights[self._sample.meets[inside]].sum(), weights.sum())

    def _set(self, feature: Feature, cells: Cells) -> None:
        if np.array_equal(cells, self._cells.get(feature, np.ones(feature.size, bool))):
            return
        self._misses -= self._outside.pop(feature, np.False_)
        if cells.all():
            del self._cells[feature]
        else:
            self._cells[feature], self._outside[feature] = cells, ~cells[feature.codes[self._rows]]
            self._misses += self._outside[feature]

    def _best(self, feature: Feature, *, rounded: bool = False) -> Cells:
        """Its best cells, with the other limits as they are."""
        rows = self._rows[self._misses == self._outside.get(feature, np.False_)]
        [counts] = tally(self._sample, [feature], rows)
        if isinstance(feature, Range):
            return self._best_stretch(feature, counts, rows, rounded)
        order = np.argsort(-counts[0] / np.maximum(counts[1], 1e-6), kind="stable")
        worths = worth(np.cumsum(counts[:, order], axis=1), self._emphasis)
        cells = np.isin(np.arange(feature.size), order[: np.argmax(worths) + 1])
        # Among many values, some are poor by chance.
        chance = 2 * np.log(2) * (feature.size - 2)
        is_kept = self._matters(feature, rows, cells, ~cells, worths.max() - worths[-1], chance)
        return cells if is_kept else np.ones(feature.size, bool)

    def _best_stretch(self, feature: Range, counts: Floats, rows: Rows, rounded: bool) -> Cells:
        below = np.column_stack([np.zeros(2), np.cumsum(counts, axis=1)])
        cuts, places = np.arange(feature.size + 1), np.arange(feature.size)
        kept = np.flatnonzero(self._cells.get(feature, places >= 0))
        ends, open_ends = [kept[0], kept[-1] + 1], [0, feature.size]
        for side in (0, 1, 0):
            low, high = (cuts, ends[1:]) if side == 0 else (ends[:1], cuts)
            worths = worth(below[:, high] - below[:, low], self._emphasis)
            loss = _ROUNDING_LOSS * min(self._emphasis, 1) if rounded else 1e-12
            good = np.flatnonzero(worths >= worths.max() - loss)
            # Of equally good cuts the roundest, and of those the tightest.
            ends[side] = good[
                np.lexsort((good * (2 * side - 1), -worths[good], feature.digits[good]))[0]
            ]
            inside = (places >= ends[0]) & (places < ends[1])
            beyond = places < ends[0] if side == 0 else places >= ends[1]
            gain = worths.max() - worths[open_ends[side]] if len(good) < len(cuts) else 0.0
            if not self._matters(feature, rows, inside, beyond, gain):
                ends[side] = open_ends[side]
        return (places >= ends[0]) & (places < ends[1])

    def _matters(
        self, feature: Feature, rows: Rows, kept: Cells, left: Cells, gain: float, chance: float = 0
    ) -> bool:
        """Whether a limit gains enough, and more than luck would by the likelihood ratio."""
        if not gain >= self._least_gain:
            return False
        seen = np.bincount(
            2 * feature.codes[rows] + self._sample.meets[rows], None, 2 * feature.size
        )
        table = np.array([kept, left], float) @ seen.reshape(-1, 2)
        if not (table[0, 0] or table[1, 1] or self._cells.keys() - {feature}):
            return True  # alone, it sorts every row rightly, however few there are
        expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
        ratio = 2 * xlogy(table, table / np.maximum(expected, 1e-9)).sum()
        return bool(ratio >= (self._evidence + chance) * self._sample.repeats[feature])
