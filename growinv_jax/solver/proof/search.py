"""Branch and bound over boxes, for many scenarios at once.

See Horst and Tuy, Global Optimization (3rd edition, 1996), chapter IV. A box is dropped once none
of its feasible plans can pass its scenario's threshold, which lies just above the best plan known.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from growinv_jax._base.arrow import Floats

_AT_ONCE = 2**12  # boxes that are split in one round
_FEW = 24  # boxes of a scenario, up to which a round costs more than its boxes do

Rows = NDArray[np.intp]


class Boxes(NamedTuple):
    """Each has a scenario's row, a case, its ends and its bound. The boxes are on the last axis."""

    rows: Rows
    cases: Floats
    lower: Floats
    upper: Floats
    bounds: Floats

    def take(self, places: Rows) -> "Boxes":
        """Some of them, or some more than once."""
        return Boxes(*(np.take(each, places, -1) for each in self))  # type: ignore[arg-type]

    def only(self, chosen: NDArray[np.bool_]) -> "Boxes":
        """Those that a mask picks."""
        return self.take(np.flatnonzero(chosen))

    def joined(self, other: "Boxes") -> "Boxes":
        """These, and then some more."""
        return Boxes(*(np.concatenate(pair, -1) for pair in zip(self, other, strict=True)))


@dataclass(frozen=True, kw_only=True)
class Search:
    """The arrays have an entry for each scenario, and the first three one for each side too.

    Attributes:
        origin, size: Near its origin, and far beyond its size, a side is split by ratios.
        thresholds: ``bounded`` may raise them, as it finds better plans.
        scales: The sizes of the objectives.
        bounded: Gives boxes narrowed, with their bounds.
        most: The boxes that each scenario may bound.
    """

    origin: Floats
    size: Floats
    whole: NDArray[np.bool_]
    thresholds: Floats
    scales: Floats
    bounded: Callable[[Boxes, NDArray[np.int64]], Boxes]
    most: int

    def run(self, first: Boxes) -> tuple[Floats, NDArray[np.int64]]:
        """The highest bound of each scenario's boxes that are left, and how many were bounded."""
        count = len(self.thresholds)
        left, spent = np.full(count, -np.inf), np.zeros(count, np.int64)

        def bounded(boxes: Boxes) -> Boxes:
            spent[:] += np.bincount(boxes.rows, minlength=count)
            return self.bounded(boxes, spent)

        waiting = [bounded(first)]
        while waiting:
            boxes = waiting.pop()
            boxes = boxes.only(boxes.bounds > self.thresholds[boxes.rows])
            if (ends := (spent[boxes.rows] >= self.most) | ~self._are_wide(boxes).any(0)).any():
                np.maximum.at(left, boxes.rows[ends], boxes.bounds[ends])
                boxes = boxes.only(~ends)
            if len(boxes.rows) <= _AT_ONCE:
                waiting += [self._refined(boxes, bounded)] if len(boxes.rows) else []
            elif (low := boxes.rows.min()) < (high := boxes.rows.max()):
                is_later = boxes.rows > (low + high) // 2  # so that memory is one scenario's
                waiting += [boxes.only(is_later), boxes.only(~is_later)]
            else:
                share = max(_AT_ONCE, len(boxes.rows) // 8)
                order = np.argpartition(-boxes.bounds, share - 1)
                refined = self._refined(boxes.take(order[:share]), bounded)
                waiting.append(boxes.take(order[share:]).joined(refined))
        return left, spent

    def _are_wide(self, boxes: Boxes) -> NDArray[np.bool_]:
        return boxes.upper - boxes.lower > 1e-14 * np.abs(boxes.upper) + 1e-140

    def _refined(self, boxes: Boxes, bounded: Callable[[Boxes], Boxes]) -> Boxes:
        """Each box's parts. It is halved a few times, across the sides that keep its bound high."""
        boxes, scores = self._blamed(boxes, bounded)
        halvings = np.where(np.bincount(boxes.rows)[boxes.rows] <= _FEW, 5, 3)
        for turn in range(halvings.max(initial=0)):
            places, sides = np.arange(len(boxes.rows)), scores.argmax(0)
            lo, hi = boxes.lower[sides, places], boxes.upper[sides, places]
            middle, _ = _middle(
                lo, hi, self.origin[sides, boxes.rows], self.size[sides, boxes.rows]
            )
            whole = self.whole[sides, boxes.rows]
            middle = np.where(whole, np.floor(middle), middle)
            halved = np.flatnonzero((halvings > turn) & (lo <= middle) & (middle < hi))
            scores[sides, places] /= 2.5
            parents = np.concatenate([places, halved])
            boxes, scores, halvings = (
                boxes.take(parents),
                scores.take(parents, 1),
                halvings[parents],
            )
            boxes.upper[sides[halved], halved] = middle[halved]
            boxes.lower[sides[halved], np.arange(len(places), len(parents))] = (middle + whole)[
                halved
            ]
        found = bounded(boxes)
        return found._replace(bounds=np.minimum(found.bounds, boxes.bounds))

    def _blamed(self, boxes: Boxes, bounded: Callable[[Boxes], Boxes]) -> tuple[Boxes, Floats]:
        """A score for each side, by how far the bound falls when that side shrinks to a point."""
        (sides, count), rows = boxes.lower.shape, boxes.rows
        middle, spans = _middle(boxes.lower, boxes.upper, self.origin[:, rows], self.size[:, rows])
        middle = np.where(self.whole[:, rows], np.floor(middle), middle)
        trials = boxes.take(np.tile(np.arange(count), sides + 1))
        for side in range(sides):
            pinned = slice((side + 1) * count, (side + 2) * count)
            trials.lower[side, pinned] = trials.upper[side, pinned] = middle[side]
        trials = bounded(trials)
        with np.errstate(all="ignore"):
            bounds = np.minimum(trials.bounds.reshape(sides + 1, count), 1e150)
            least = np.fmax(
                self.thresholds[rows], bounds[0] - np.abs(bounds[0]) - self.scales[rows]
            )
            excess = np.maximum(bounds - least, 0.0)
            excess += np.minimum(excess[0], self.scales[rows]) / 4
            blame = np.clip(np.nan_to_num(np.log(excess[0] / excess[1:])), 0, 20)
        own = trials.take(np.arange(count))
        own = own._replace(bounds=np.minimum(own.bounds, boxes.bounds))
        scores = np.where(self._are_wide(own), blame + spans / 50 + 1e-30, 0.0)
        alive = np.flatnonzero(own.bounds > self.thresholds[rows])
        return own.take(alive), scores.take(alive, 1)


def _middle(lo: Floats, hi: Floats, origin: Floats, size: Floats) -> tuple[Floats, Floats]:
    """Where to split a side, and the logarithm of the ratio of its ends' distances."""
    low, high = lo - origin, hi - origin
    far, near = np.maximum(high, -low), np.maximum(np.maximum(low, -high), 0.0)
    span = np.log1p((hi - lo) / (np.maximum(near, np.minimum(far / 4, size)) + 1e-300))
    # A side that reaches its origin is split ever nearer to that, and one past its size at that.
    near = np.maximum(near, np.minimum(np.minimum(far / 4, size), far * (far / size)))
    by_ratio = np.where(high > -low, 1.0, -1.0) * np.sqrt(near) * np.sqrt(far) + origin
    return np.where(far > 4 * near, by_ratio, (lo + hi) / 2), span
