"""What all figures share: size, colours, labels, ticks, and the marks of today and break-even."""

import io
import re
import sys
import textwrap
from collections.abc import Iterable
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, Locator, LogLocator, MaxNLocator, NullFormatter
from numpy.typing import ArrayLike

from growinv_jax._base.arrow import Floats
from growinv_jax._base.notices import in_notebook

# The palette of Okabe and Ito, which stays distinct under the common kinds of colour blindness.
_PALETTE = ("#0072b2", "#e69f00", "#009e73", "#d55e00", "#56b4e9", "#cc79a7")
BLUE, ORANGE, GREEN, RED, SKY, PURPLE = _PALETTE
INK, GREY = "#222222", "#8c8c8c"
COLOUR_MAP = "cividis"
LINES: list[dict[str, Any]] = [
    {"color": colour, "marker": marker} for colour, marker in zip(_PALETTE, "osD^vP", strict=True)
]
BREAK_EVEN: dict[str, Any] = {"color": RED, "linewidth": 1.1, "label": "break-even"}
_TODAY: dict[str, Any] = {"color": INK, "label": "today", "zorder": 4}
_REACH = 0.5  # of the data's range, beyond which today would squeeze the data out of sight
_MOST_NAMED = 6  # levels on an axis

# Matplotlib reads text between two dollar signs as a formula, unless it is told not to.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


class _Axes(Axes):
    """Axes that a notebook shows as their figure, whichever back end matplotlib has."""

    def _repr_png_(self) -> bytes | None:
        figure: Any = self.figure
        if figure.canvas.manager and sys.modules["matplotlib.pyplot"].fignum_exists(figure.number):
            return None  # pyplot is about to show it
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=120)
        return image.getvalue()


def _new_figure(**look: Any) -> Figure:
    """In a notebook, one of pyplot's, which shows by itself. Elsewhere pyplot would hoard it."""
    if in_notebook() and re.search("inline|widget|ipympl|nbagg", matplotlib.get_backend().lower()):
        from matplotlib import pyplot

        return pyplot.figure(**look)
    return Figure(**look)


def withhold(ax: Axes) -> None:
    """Keeps a figure that has gone into a file out of the notebook."""
    if ax.figure.canvas.manager:
        sys.modules["matplotlib.pyplot"].close(ax.figure)


def axes(ax: Axes | None, height: float = 3.3) -> Axes:
    """The user's axes, or new ones that are narrow enough for their type to be read on a phone."""
    if ax is None:
        ax = _new_figure(figsize=(4.5, height), layout="constrained").add_subplot(axes_class=_Axes)
        ax.spines[["top", "right"]].set_visible(False)
    return ax


def label(ax: Axes, across: str, up: str) -> Axes:
    """Labels both axes."""
    ax.set_xlabel(textwrap.fill(across, 40), **LITERAL)
    ax.set_ylabel(textwrap.fill(up, 30), **LITERAL)
    return ax


def short(value: float, digits: int = 3) -> str:
    """A number with a metric suffix: 1.25M."""
    value = float(f"{value:.{digits}g}")  # first, since 999,700 rounds to the next suffix
    sizes = ((1e9, "G"), (1e6, "M"), (1e3, "k"))
    size, suffix = next((each for each in sizes if each[0] <= abs(value) < 1e12), (1, ""))
    return f"{value / size + 0.0:.{max(digits, 3)}g}{suffix}".replace("-", "−")


def number_ticks(axis: Any, *, log: bool = False, most: int = 5) -> None:
    """Few ticks, each a whole number in itself: no offset or factor hides in a corner."""
    if log:
        axis.axes.set(**{f"{axis.axis_name}scale": "log"})
        axis.set_major_locator(_log_ticks(*sorted(axis.get_data_interval())))
        axis.set_minor_formatter(NullFormatter())
    else:
        axis.set_major_locator(_even_ticks(most + (axis.axis_name == "y")))
    axis.set_major_formatter(FuncFormatter(lambda value, _: short(value, 10)))


def _even_ticks(most: int) -> Locator:
    return MaxNLocator(most, steps=[1, 2, 2.5, 5, 10])


def _log_ticks(low: float, high: float) -> Locator:
    return LogLocator(subs=(1, 2, 5) if high < 200 * low else (1,), numticks=6)


def legend(ax: Axes, handles: Any = None, columns: int | None = None, title: str = "") -> None:
    """A legend above the plot, where it hides nothing; or none, if nothing has a label."""
    labels = [str(each.get_label()) for each in handles or ax.get_legend_handles_labels()[0]]
    if not labels:
        return
    columns = columns or (3 if len(labels) == 3 and len("".join(labels)) < 32 else 2)
    above: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0.2}
    tight: dict[str, Any] = {"columnspacing": 1, "handlelength": 1.6, "handletextpad": 0.5}
    drawn = ax.legend(
        handles=handles,
        frameon=False,
        ncols=columns,
        title=title,
        alignment="left",
        **tight,
        **above,
    )
    for text in (*drawn.get_texts(), drawn.get_title()):
        text.set(**LITERAL)


def say_empty(ax: Axes, what: str) -> Axes:
    """In place of a plot that has no data."""
    ax.text(0.5, 0.5, f"No scenario has {what}", ha="center", transform=ax.transAxes, **LITERAL)
    ax.set_axis_off()
    return ax


def today_point(ax: Axes, x: float, y: float) -> bool:
    """A diamond, which shows on any colour. Says whether it is within sight."""
    if is_near := _is_near(x, ax.dataLim.intervalx) and _is_near(y, ax.dataLim.intervaly):
        ax.plot(x, y, "D", markersize=7, markeredgecolor="white", clip_on=False, **_TODAY)
    return is_near


def today_line(ax: Axes, value: float, axis: str = "x") -> None:
    """A line across one axis."""
    if _is_near(value, getattr(ax.dataLim, f"interval{axis}")):
        (ax.axvline if axis == "x" else ax.axhline)(value, linestyle="--", linewidth=1.1, **_TODAY)


def is_profit(column: str) -> bool:
    """Whether it is one, or a product's or a policy's, or a change in one."""
    return column.partition("_")[0] == "profit"


def break_even(ax: Axes, column: str, values: ArrayLike, axis: str) -> None:
    """The line at which a profit is 0, if some of its values are above that and some are not."""
    values = np.asarray(values, float)
    if is_profit(column) and (values <= 0).any() and (values > 0).any():
        (ax.axvline if axis == "x" else ax.axhline)(0, **BREAK_EVEN)


def _is_near(value: float, ends: Iterable[float]) -> bool:
    low, high = ends
    reach = _REACH * (high - low) or abs(high)
    return bool(low - reach <= value <= high + reach)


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

    def tick(self, axis: Axis) -> None:
        """Names each of a few levels, and else some round numbers among them."""
        values = self.values
        if self._finite.sum() > (1 if self._binned else _MOST_NAMED):
            values = np.r_[self._round_numbers(), values[~self._finite]]
        axis.set_ticks([self.place(value) for value in values], names_of(values, self._switch))

    def _round_numbers(self) -> Floats:
        low, high = self.values[self._finite][[0, -1]]
        locators = [_even_ticks(5), _even_ticks(10)]
        if self._log and high > 8 * low:
            locators.insert(0, _log_ticks(low, high))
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
        names = ["unset" if np.isnan(value) else short(value, digits) for value in values]
        exact = digits > 5 or not any(_is_longer(value, digits) for value in values)
        if len(set(names)) == len(set(map(str, values))) and exact:
            break
    return names


def _is_longer(value: float, digits: int) -> bool:
    """Whether it is a short decimal that these digits would cut, as three would cut 1,125."""
    short, whole = (float(f"{value:.{count}g}") for count in (4, 12))
    return short == whole != float(f"{value:.{digits}g}")
