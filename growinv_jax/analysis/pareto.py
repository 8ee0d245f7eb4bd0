"""The rows that no other dominates, by divide and conquer (Kung, Luccio and Preparata, 1975).

A row dominates another if it is nowhere worse and somewhere better. Here more is better, and points
are the columns of an array.
"""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from growinv_jax._base.arrow import Floats
from growinv_jax.store.reader import Stored

_FEW_PAIRS, _PIVOTS, _SAMPLED = 2**14, 12, 2048


class Front(NamedTuple):
    """Scenarios and their points; and how many others lacked a value."""

    scenarios: NDArray[np.int64]
    points: Floats
    missing: int


def front_of(stored: Stored, signs: Mapping[str, int], *, with_ties: bool = True) -> Front:
    """A column's sign is 1 to maximise it, and −1 to minimise it. Memory holds little more."""
    found, merged = list[Front](), 0
    for front in stored.mapped(partial(_of_part, signs, with_ties), ["scenario", *signs]):
        found.append(front)
        if sum(len(each.scenarios) for each in found) > 2 * merged + 2**16:
            found = [_merged(found, with_ties)]
            merged = len(found[0].scenarios)
    return _merged(found, with_ties)


def _of_part(signs: Mapping[str, int], with_ties: bool, table: pa.Table) -> Front:
    points = np.stack([sign * table[n].cast(pa.float64()).to_numpy() for n, sign in signs.items()])
    rows = np.flatnonzero(~np.isnan(points).any(axis=0))
    missing, points = len(table) - len(rows), points.take(rows, axis=1)
    # A few good points dominate most rows, which then need no sorting.
    sample = points[:, :: len(rows) // _SAMPLED + 1]
    good = sample[:, _undominated(sample, with_ties=False)]
    places = np.random.default_rng(0).permutation(good.shape[1])[:_PIVOTS]
    for pivot in good.T[places, :, None]:
        stays = np.flatnonzero((points > pivot).any(axis=0) | (points == pivot).all(axis=0))
        rows, points = rows[stays], points.take(stays, axis=1)
    return _merged([Front(table["scenario"].to_numpy()[rows], points, missing)], with_ties)


def _merged(fronts: list[Front], with_ties: bool) -> Front:
    scenarios, points, missing = zip(*fronts, strict=True)
    joined = np.hstack(points)
    kept = _undominated(joined, with_ties=with_ties)
    return Front(np.hstack(scenarios)[kept], joined[:, kept], sum(missing))


def _undominated(points: Floats, *, with_ties: bool) -> NDArray[np.bool_]:
    order, kept = np.lexsort(-points[::-1]), np.zeros(points.shape[1], bool)
    ordered = points.take(order, axis=1)
    is_new = np.ones(len(order), bool)
    is_new[1:] = (ordered[:, 1:] != ordered[:, :-1]).any(axis=0)
    # In this order, only an earlier point can dominate, and the first coordinate is settled.
    is_first = _leading(ordered[1:, is_new])[is_new.cumsum() - 1]
    kept[order] = is_first if with_ties else is_first & is_new
    return kept


def _leading(points: Floats) -> NDArray[np.bool_]:
    """Which points no earlier one covers."""
    count = points.shape[1]
    if len(points) == 1 and count:
        return np.r_[True, points[0, 1:] > np.maximum.accumulate(points[0])[:-1]]
    if not len(points):
        return np.arange(count) == 0
    if count**2 <= _FEW_PAIRS:
        return np.triu(_covers(points, points), 1).sum(axis=0) == 0
    early, late = points[:, : count // 2], points[:, count // 2 :]
    first = _leading(early)
    second = ~_covered(late, early[:, first])
    second[second] = _leading(late[:, second])
    return np.r_[first, second]


def _covers(upper: Floats, lower: Floats) -> NDArray[np.bool_]:
    """For each pair, whether the first is nowhere below the second."""
    return (upper[:, :, None] >= lower[:, None]).all(axis=0)  # type: ignore[return-value]


def _covered(points: Floats, others: Floats) -> NDArray[np.bool_]:
    """Which points one of the others covers."""
    count = others.shape[1]
    if count * points.shape[1] <= _FEW_PAIRS:
        return _covers(others, points).sum(axis=0) > 0
    both = np.hstack([others, points])
    order = np.argsort(-both[0], kind="stable")  # so that in a tie the others come first
    is_other, covered = order < count, np.zeros(len(order), bool)
    if len(both) == 2:
        highest = np.fmax.accumulate(np.where(is_other, both[1, order], np.nan))
        covered[order] = highest >= both[1, order]
        return covered[count:]
    (high, above), (low, below) = (
        (half[half >= count], half[half < count]) for half in np.array_split(order, 2)
    )
    covered[high] = _covered(both[:, high], both[:, above])
    covered[low] = _covered(both[:, low], both[:, below])
    covered[low] |= _covered(both[1:, low], both[1:, above])
    return covered[count:]
