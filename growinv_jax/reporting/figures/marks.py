"""What figures share on their axes: today's position, the break-even line, and even levels."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator

from growinv_jax._base.arrow import Floats
from growinv_jax.reporting.figures import style

BREAK_EVEN: dict[str, Any] = {"color": style.RED, "linewidth": 1.1, "label": "break-even"}
_TODAY: dict[str, Any] = {"color": style.INK, "label": "today", "zorder": 4}
_REACH = 0.5  # of the data's range, beyond which today would squeeze the data out of sight


def today_point(ax: Axes, x: float, y: float) -> bool:
    """A diamond, which shows on any colour. Says whether it is within sight."""
    if is_near := _is_near(x, ax.dataLim.intervalx) and _is_near(y, ax.dataLim.intervaly):
        ax.plot(x, y, "D", markersize=7, markeredgecolor="white", clip_on=False, **_TODAY)
    return is_near


def today_line(ax: Axes, value: float, axis: str = "x") -> None:
    """A line across one axis."""
    if _is_near(value, getattr(ax.dataLim, f"interval{axis}")):
        (ax.axvline if axis == "x" else ax.axhline)(value, linestyle="--", linewidth=1.1, **_TODAY)


def break_even(ax: Axes, column: str, values: Any, axis: str) -> None:
    """The line at which a profit is 0, if some of its values are above that and some are not."""
    values = np.asarray(values, float)
    if column == "profit" and (values <= 0).any() and (values > 0).any():
        (ax.axvline if axis == "x" else ax.axhline)(0, **BREAK_EVEN)


def _is_near(value: float, ends: Any) -> bool:
    low, high = ends
    reach = _REACH * (high - low) or abs(high)
    return bool(low - reach <= value <= high + reach)


_MOST_NAMED = 6


class Levels:
    """Level i stands at i + ½, and a value between two levels stands between them.

    Args:
        values: In order, with any infinite one and then any unset one last.
        binned: Whether they are only the middles of bins.
    """

    def __init__(self, values: Floats, *, switch: bool, log: bool, binned: bool) -> None:
        self.values, self._switch, self._log, self._binned = values, switch, log, binned
        self.places = np.arange(len(values)) + 0.5
        self._finite = np.isfinite(values)

    def place(self, value: float) -> float:
        """NaN if it lies beyond the levels."""
        same = (self.values == value) | (np.isnan(self.values) & np.isnan(value))
        if same.any():
            return float(self.places[same][0])
        if self._finite.sum() < 2 or not np.isfinite(value) or (self._log and value <= 0):
            return np.nan
        scale: Any = np.log if self._log else np.asarray
        known, places = scale(self.values[self._finite]), self.places[self._finite]
        edges = np.r_[1.5 * known[0] - known[1] / 2, known, 1.5 * known[-1] - known[-2] / 2]
        places = np.r_[places[0] - 0.5, places, places[-1] + 0.5]
        return float(np.interp(scale(value), edges, places, np.nan, np.nan))

    def tick(self, axis: Any) -> None:
        """Names each of a few levels, and else some round numbers among them."""
        values = self.values
        if self._finite.sum() > (1 if self._binned else _MOST_NAMED):
            values = np.r_[self._round_numbers(), values[~self._finite]]
        axis.set_ticks([self.place(value) for value in values], names_of(values, self._switch))

    def _round_numbers(self) -> Floats:
        low, high = self.values[self._finite][[0, -1]]
        locators: list[Any] = [MaxNLocator(count, steps=[1, 2, 2.5, 5, 10]) for count in (5, 10)]
        if self._log and high > 8 * low:
            locators.insert(0, LogLocator(subs=(1, 2, 5) if high < 200 * low else (1,), numticks=6))
        for locator in locators:
            chosen, room = list[float](), len(self.values) / 8
            for value in locator.tick_values(low, high):
                last = self.place(chosen[-1]) if chosen else -np.inf
                # The names of levels that are no numbers follow, and need room too.
                end = len(self.values) - (0 if self._finite.all() else (~self._finite).sum() + room)
                if last + room <= self.place(value) <= end:
                    chosen.append(value)
            if len(chosen) > 1:
                return np.array(chosen)
        return np.array([low, high])


def names_of(values: Floats, switch: bool) -> list[str]:
    """The shortest names that tell some levels apart."""
    if switch:
        return ["unset" if np.isnan(value) else str(bool(value)).lower() for value in values]
    for digits in range(3, 16):
        names = ["unset" if np.isnan(value) else style.short(value, digits) for value in values]
        exact = digits > 5 or not any(_is_longer(value, digits) for value in values)
        if len(set(names)) == len(set(map(str, values))) and exact:
            break
    return names


def _is_longer(value: float, digits: int) -> bool:
    """Whether it is a short decimal that these digits would cut, as three would cut 1,125."""
    short, whole = (float(f"{value:.{count}g}") for count in (4, 12))
    return short == whole != float(f"{value:.{digits}g}")
