"""How an output responds to one parameter, or to two."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from growinv_jax._base.arrow import Floats
from growinv_jax.analysis import aggregates
from growinv_jax.analysis.results import Results, stored_in
from growinv_jax.errors import InputError
from growinv_jax.reporting.figures import style
from growinv_jax.store.reader import Stored

_REGIONS: dict[str, tuple[str, dict[str, Any]]] = {
    "shut_down": ("shut down", {"facecolor": "#d9d9d9", "hatch": "////"}),
    "no_plan": ("infeasible or unsolved", {"facecolor": "#f2d0e3", "hatch": "xxxx"}),
}


def levels_of(stored: Stored, name: str, values: Floats, bins: aggregates.Bins) -> style.Levels:
    """The places on an axis for a column's values."""
    return style.Levels(
        values, switch=stored.is_switch(name), log=bins.log, binned=bool(bins.width)
    )


def _mostly(name: str, shares: Floats) -> str:
    """What to call the places where over half of the scenarios are so."""
    return f"mostly {name}" if ((shares > 0.5) & (shares < 1)).any() else name


def response_curve(
    results: Results, parameter: str, output: str = "profit", *, ax: Axes | None = None
) -> Axes:
    """The output's mean along one parameter, within its range over the others."""
    stored, ax = stored_in(results), style.axes(ax)
    output = stored.output(output)
    curve, bins = aggregates.response(stored, parameter, output)
    if curve["mean"].isna().all():
        return style.say_empty(ax, output)
    x: Any = curve["value"].to_numpy()
    today, switch = stored.today(parameter), stored.is_switch(parameter)
    # A switch has no scale, and an infinite or unset level no place on one.
    if on_scale := np.isfinite(x).all() and not switch:
        _draw_means(ax, x, curve, switch=False)
        style.number_ticks(ax.xaxis, log=bins.log)
    else:
        levels = levels_of(stored, parameter, x, bins)
        x, today = levels.places, levels.place(today)
        _draw_means(ax, x, curve, switch=switch)
        levels.tick(ax.xaxis)
        ax.set_xlim(0, len(x))
    if (shut := (shares := curve["shut_down"].to_numpy()) > 0.5).any():
        name = _mostly("shut down", shares)
        ax.plot(x[shut], curve["mean"][shut], "x", color=style.RED, label=name)
    has_place = not (on_scale and bins.log and today <= 0)
    if not (has_place and style.today_point(ax, today, stored.today(output))):
        style.today_line(ax, stored.today(output), "y")
    style.break_even(ax, output, curve[["low", "high"]], "y")
    style.legend(ax)
    style.number_ticks(ax.yaxis)
    return style.label(ax, stored.legend.label(parameter), stored.legend.label(output))


def _draw_means(ax: Axes, x: Floats, curve: pd.DataFrame, *, switch: bool) -> None:
    """A line within its range or, for a switch, a point on a bar for each setting."""
    banded = (curve["high"] > curve["low"]).any()
    look: dict[str, Any] = {"marker": "o" if len(curve) <= 15 else ""}
    look = {"marker": "o", "linestyle": "none", "ms": 10} if switch else look
    ax.plot(x, curve["mean"], color=style.BLUE, label="mean" if banded else None, **look)
    if banded:
        draw, width = (ax.vlines, 12) if switch else (ax.fill_between, 0)
        draw(x, curve["low"], curve["high"], color=style.SKY, alpha=0.3, lw=width, label="range")


def spider(results: Results, output: str = "profit", *, ax: Axes | None = None) -> Axes:
    """Percentage changes of the output against those of the six parameters that move it most."""
    stored, ax = stored_in(results), style.axes(ax, 4.1)
    if stored.design["kind"] != "one_at_a_time":
        raise InputError('A spider plot needs kind = "one_at_a_time". For this sweep, use tornado.')
    output, legend = stored.output(output), stored.legend
    centre, leading = stored.today(output), aggregates.swings(stored, output, stored.varied).index
    bases = {name: stored.today(name) for name in leading if not stored.is_switch(name)}
    names = [name for name, base in bases.items() if base and np.isfinite(base)]
    if not (names and centre and np.isfinite(centre)):
        return style.say_empty(ax, "a base value to compare with")
    for name, look in zip(names, style.LINES, strict=False):
        curve = aggregates.response(stored, name, output, 200)[0]
        x = 100 * (curve["value"] - bases[name]) / abs(bases[name])
        y, every = 100 * (curve["mean"] - centre) / abs(centre), max(len(curve) // 6, 1)
        ax.plot(x, y, label=legend.name(name), markersize=4.5, markevery=every, **look)
    even = -100 * np.sign(centre)
    if output == "profit" and ax.dataLim.y0 <= even <= ax.dataLim.y1:
        ax.axhline(even, **style.BREAK_EVEN)
    style.today_point(ax, 0, 0)
    ax.axhline(0, color=style.GREY, linewidth=0.6, zorder=0)
    ax.axvline(0, color=style.GREY, linewidth=0.6, zorder=0)
    style.number_ticks(ax.xaxis)
    style.number_ticks(ax.yaxis)
    style.legend(ax)
    change = f"{legend.name('change')} in"
    return style.label(ax, f"{change} the parameter (%)", f"{change} {legend.words(output)} (%)")


def heat_map(
    results: Results, x: str, y: str, output: str = "profit", *, ax: Axes | None = None
) -> Axes:
    """The output's mean over two parameters. Cells that are mostly shut or unsolved are hatched."""
    stored, ax = stored_in(results), style.axes(ax, 3.8)
    output = stored.output(output)
    cells, *bins = aggregates.cells(stored, x, y, output)
    (xs, column), (ys, row) = (np.unique(cells[key], return_inverse=True) for key in "xy")
    across, up = levels_of(stored, x, xs, bins[0]), levels_of(stored, y, ys, bins[1])
    grids = {name: np.full((len(ys), len(xs)), np.nan) for name in ("mean", *_REGIONS)}
    for name, grid in grids.items():
        grid[row, column] = cells[name]
    if np.isfinite(mean := grids["mean"]).any():
        look: dict[str, Any] = {"aspect": "auto", "interpolation": "none", "origin": "lower"}
        image = ax.imshow(mean, style.COLOUR_MAP, extent=(0, len(xs), 0, len(ys)), **look)
        bar = ax.figure.colorbar(image, ax=ax)
        averaged = "mean" if len(cells) < stored.rows else ""
        bar.set_label(stored.legend.label(output, averaged), **style.LITERAL)
        style.number_ticks(bar.ax.yaxis)
    marked: list[Any] = [
        Patch(edgecolor=style.GREY, label=_mostly(words, grids[name]), **look)
        for name, (words, look) in _REGIONS.items()
        if _hatch(ax, grids[name] > 0.5, look)
    ]
    if style.is_profit(output) and (mean < 0).any() and (mean > 0).any() and min(mean.shape) > 1:
        ax.contour(across.places, up.places, mean, [0], colors=style.RED, linewidths=1.5)
        marked.append(Line2D([], [], **style.BREAK_EVEN))
    if "baseline" in stored.manifest:
        style.today_point(ax, across.place(stored.today(x)), up.place(stored.today(y)))
    style.legend(ax, marked + ax.get_legend_handles_labels()[0])
    across.tick(ax.xaxis)
    up.tick(ax.yaxis)
    ax.set(xlim=(0, len(xs)), ylim=(0, len(ys)))
    return style.label(ax, stored.legend.label(x), stored.legend.label(y))


def _hatch(ax: Axes, chosen: np.ndarray, look: dict[str, str]) -> bool:
    """Covers each run of chosen cells with one rectangle, and says whether there was any."""
    for row, start, end in runs_in(chosen):
        cover = Rectangle((start, row), end - start, 1, lw=0, antialiased=False, snap=False)
        ax.add_patch(cover).set(edgecolor=style.GREY, **look)
    return bool(chosen.any())


def runs_in(chosen: np.ndarray) -> list[tuple[int, int, int]]:
    """Each run of chosen cells: its row, its start and its end."""
    return [
        (row, start, end)
        for row, cells in enumerate(chosen)
        for start, end in np.flatnonzero(np.diff(np.r_[False, cells, False])).reshape(-1, 2)
    ]
