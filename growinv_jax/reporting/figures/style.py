"""What all figures share: size, colours and labels."""

import io
import re
import sys
import textwrap
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from growinv_jax._base.notices import in_notebook

# The palette of Okabe and Ito, which stays distinct under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, RED, SKY, PURPLE = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#d55e00",
    "#56b4e9",
    "#cc79a7",
)
INK, GREY = "#222222", "#8c8c8c"
COLOUR_MAP = "cividis"
LINES = [
    {"color": colour, "marker": marker}
    for colour, marker in zip((BLUE, ORANGE, GREEN, RED, SKY, PURPLE), "osD^vP", strict=True)
]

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
    for size, suffix in ((1e12, ""), (1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size:
            value, ending = (value / size, suffix) if suffix else (value, "")
            return f"{value:.{digits}g}{ending}".replace("-", "−")
    return f"{value + 0.0:.{digits}g}".replace("-", "−")


def number_ticks(axis: Any, *, log: bool = False, most: int = 5) -> None:
    """Few ticks, each a whole number in itself: no offset or factor hides in a corner."""
    if log:
        axis.axes.set(**{f"{axis.axis_name}scale": "log"})
        low, high = sorted(axis.get_data_interval())
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 200 * low else (1,), numticks=6))
        axis.set_minor_formatter(NullFormatter())
    else:
        axis.set_major_locator(
            MaxNLocator(most + (axis.axis_name == "y"), steps=[1, 2, 2.5, 5, 10])
        )
    axis.set_major_formatter(FuncFormatter(lambda value, _: short(value, 10)))


def legend(ax: Axes, handles: Any = None, columns: int | None = None) -> None:
    """A legend above the plot, where it hides nothing; or none, if nothing has a label."""
    labels = [str(each.get_label()) for each in handles or ax.get_legend_handles_labels()[0]]
    if not labels:
        return
    columns = columns or (3 if len(labels) == 3 and len("".join(labels)) < 32 else 2)
    above: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0.2}
    tight: dict[str, Any] = {"columnspacing": 1, "handlelength": 1.6, "handletextpad": 0.5}
    drawn = ax.legend(handles=handles, frameon=False, ncols=columns, **tight, **above)
    for text in drawn.get_texts():
        text.set(**LITERAL)


def say_empty(ax: Axes, what: str) -> Axes:
    """In place of a plot that has no data."""
    ax.text(0.5, 0.5, f"No scenario has {what}", ha="center", transform=ax.transAxes, **LITERAL)
    ax.set_axis_off()
    return ax
