"""Finds where many functions of one variable reach zero, all at once.

An optimum's outputs have gaps (no plan), jumps (a shut-down, a whole number) and flat stretches,
which library root finders do not allow. So this tracks which side of zero a value is on.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from growinv_jax._base.arrow import Floats

Rows = NDArray[np.intp]
# For some rows and a point for each: the misses, and whether each is on a flat stretch.
Probe = Callable[[Rows, Floats], tuple[Floats, NDArray[np.bool_]]]

_SCAN = np.linspace(0, 1, 33)
_GAP = 2  # the side of a point with no value


class Crossings(NamedTuple):
    """For each row: the point, or NaN; and the extreme misses that the scan saw."""

    found: Floats
    lowest: Floats
    highest: Floats


class _End(NamedTuple):
    point: Floats
    miss: Floats
    side: Floats


def find_crossings(probe: Probe, low: Floats, high: Floats, size: Floats) -> Crossings:
    """The first zero from ``low`` upwards. ``size`` is what a miss is measured against."""
    count = len(low)
    seen = Crossings(*np.full((3, count), np.nan))
    rows, last, flat_at = np.arange(count), None, np.full(count, np.nan)
    for share in _SCAN:
        here = _probed(probe, rows, _between(low[rows], high[rows], share))
        seen.lowest[rows] = np.fmin(seen.lowest[rows], here.miss)
        seen.highest[rows] = np.fmax(seen.highest[rows], here.miss)
        flat_at[rows] = np.fmin(flat_at[rows], np.where(here.miss == 0, here.point, np.nan))
        if last is not None and (turns := (last.side != here.side) & (here.side != 0)).any():
            chosen = rows[turns]
            ends = _narrowed(probe, chosen, _take(last, turns), _take(here, turns))
            spread = np.nan_to_num(np.abs(last.miss - here.miss)[turns])
            seen.found[chosen] = _hit(*ends, np.maximum(1e-9 * size[chosen], 1e-12 * spread))
        seen.found[rows[here.side == 0]] = here.point[here.side == 0]
        open_ = np.isnan(seen.found[rows])
        rows, last = rows[open_], _take(here, open_)
        if not len(rows):
            break
    return seen._replace(found=np.where(np.isnan(seen.found), flat_at, seen.found))


def _between(low: Floats, high: Floats, share: float) -> Floats:
    """Even steps, or even ratios where the bounds span more than two decades."""
    wide = (low > 0) & (high > 100 * low)
    ratio = np.where(wide, high, 1.0) / np.where(wide, low, 1.0)
    return high if share == 1 else np.where(wide, low * ratio**share, low + share * (high - low))


def _probed(probe: Probe, rows: Rows, points: Floats) -> _End:
    miss, flat = probe(rows, points)
    # A flat stretch at zero counts as below it, so that the search ends at the stretch's edge.
    side = np.where(flat & (miss == 0), -1.0, np.sign(miss))
    return _End(points, miss, np.where(np.isnan(miss), _GAP, side))


def _take(end: _End, chosen: NDArray[np.bool_] | Rows) -> _End:
    return _End(*(column[chosen] for column in end))


def _narrowed(probe: Probe, rows: Rows, first: _End, second: _End) -> tuple[_End, _End]:
    """Closes in on the point where the side of the end that has a value stops."""
    swap = first.side == _GAP
    near, far = _End(*np.where(swap, second, first)), _End(*np.where(swap, first, second))
    smallest = 1e-20 * np.abs(far.point - near.point)
    active = np.arange(len(rows))
    for step in range(200):
        a, b = _take(near, active), _take(far, active)
        with np.errstate(invalid="ignore", divide="ignore"):
            share = a.miss / (a.miss - b.miss)
        # Secant steps alternate with halving, which also serves wherever a secant is undefined.
        share = np.where((step % 2 == 0) & (share > 0) & (share < 1), share, 0.5)
        middle = _probed(probe, rows[active], a.point + share * (b.point - a.point))
        same = middle.side == a.side
        for end, moves in ((near, same), (far, ~same)):
            for column, values in zip(end, middle, strict=True):
                column[active[moves]] = values[moves]
        gap = np.abs(far.point - near.point)[active]
        active = active[
            (middle.side != 0) & (gap > 4e-16 * np.abs(middle.point) + smallest[active])
        ]
        if not len(active):
            break
    return near, far


def _hit(near: _End, far: _End, tolerance: Floats) -> Floats:
    """The end that is on zero. The edge of a flat stretch is given from its sloping side."""
    misses = [
        np.where((end.miss == 0) & (end.side != 0), tolerance, np.abs(end.miss))
        for end in (near, far)
    ]
    best = np.where(misses[1] < misses[0], far.point, near.point)
    return np.where(np.fmin(*misses) <= tolerance, best, np.nan)
