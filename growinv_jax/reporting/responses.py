"""How an output responds to one parameter, or to two."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch, Rectangle

from growinv_jax.analysis import aggregates
from growinv_jax.analysis.results import Results, stored_in
from growinv_jax.errors import InputError
from growinv_jax.reporting import style

_REGIONS = {
    "shut_down": {"facecolor": "#d9d9d9", "hatch": "////", "label": "shut down"},
    "no_plan": {"facecolor": "#f2d0e3", "hatch": "xxxx", "label": "infeasible or unsolved"},
}


def _level_names(values: np.ndarray) -> list[str]:
    """The shortest names that tell the levels apart."""
    for digits in range(3, 16):
        names = ["unset" if np.isnan(value) else style.short(value, digits) for value in values]
        if len(set(names)) == len(names):
            break
    return names


def _level_ticks(axis: object, values: np.ndarray, offset: float = 0.0) -> None:
    places = np.unique(np.linspace(0, len(values) - 1, 5).round().astype(int))
    axis.set_ticks(places + offset, _level_names(values[places]))  # type: ignore[attr-defined]


def response_curve(
    results: Results, parameter: str, output: str = "profit", *, ax: Axes | None = None
) -> Axes:
    """The output's mean along one parameter, within its range over the others."""
    stored, ax = stored_in(results), style.axes(ax)
    output = stored.output(output)
    curve, bins = aggregates.response(stored, parameter, output)
    if curve["mean"].isna().all():
        return style.say_empty(ax, output)
    # An infinite or unset level has no place on a scale, so then the levels are spaced evenly.
    on_scale = np.isfinite(curve["value"]).all()
    x = curve["value"].to_numpy() if on_scale else np.arange(len(curve))
    banded = (curve["high"] > curve["low"]).any()
    marker = "o" if len(curve) <= 15 else ""
    ax.plot(x, curve["mean"], color=style.BLUE, marker=marker, label="mean" if banded else None)
    if banded:
        ax.fill_between(
            x, curve["low"], curve["high"], color=style.SKY, alpha=0.3, lw=0, label="range"
        )
    if (shut := (curve["shut_down"] >= 0.5).to_numpy()).any():
        ax.plot(x[shut], curve["mean"][shut], "x", color=style.RED, label="shut down")
    if banded or shut.any():
        style.legend(ax, columns=3)
    if on_scale:
        style.number_ticks(ax.xaxis, log=bins.log)
    else:
        _level_ticks(ax.xaxis, curve["value"].to_numpy())
    style.number_ticks(ax.yaxis)
    return style.label(ax, style.named(stored, parameter), style.named(stored, output))


def spider(results: Results, output: str = "profit", *, ax: Axes | None = None) -> Axes:
    """Percentage changes of the output against those of the six parameters that move it most."""
    stored, ax = stored_in(results), style.axes(ax, 3.9)
    if stored.design["kind"] != "one_at_a_time":
        raise InputError('A spider plot needs kind = "one_at_a_time". For this sweep, use tornado.')
    output = stored.output(output)
    swings, centre = aggregates.swings(stored, output, stored.varied)
    bases = {
        name: float(stored.manifest["spec"]["vary"][name]["base"] or 0) for name in swings.index
    }
    names = [name for name, base in bases.items() if base and np.isfinite(base)]
    if not (names and centre and np.isfinite(centre)):
        return style.say_empty(ax, "a base value to compare with")
    for name, look in zip(names, style.LINES, strict=False):
        curve = aggregates.response(stored, name, output, 200)[0]
        changes = (
            100 * (curve["value"] / bases[name] - 1),
            100 * (curve["mean"] - centre) / abs(centre),
        )
        ax.plot(*changes, label=name, markersize=4.5, markevery=max(len(curve) // 6, 1), **look)  # type: ignore[arg-type]
    ax.axhline(0, color=style.GREY, linewidth=0.6, zorder=0)
    ax.axvline(0, color=style.GREY, linewidth=0.6, zorder=0)
    style.number_ticks(ax.xaxis)
    style.number_ticks(ax.yaxis)
    style.legend(ax)
    return style.label(ax, "change in the parameter (%)", f"change in {output} (%)")


def heat_map(
    results: Results, x: str, y: str, output: str = "profit", *, ax: Axes | None = None
) -> Axes:
    """The output's mean over two parameters. Cells that are mostly shut or unsolved are hatched."""
    stored, ax = stored_in(results), style.axes(ax, 3.8)
    output = stored.output(output)
    cells = aggregates.cells(stored, x, y, output)
    (across, column), (up, row) = (np.unique(cells[key], return_inverse=True) for key in "xy")
    grids = {name: np.full((len(up), len(across)), np.nan) for name in ("mean", *_REGIONS)}
    for name, grid in grids.items():
        grid[row, column] = cells[name]
    if np.isfinite(grids["mean"]).any():
        extent = (0, len(across), 0, len(up))
        image = ax.imshow(
            grids["mean"],
            style.COLOUR_MAP,
            aspect="auto",
            interpolation="none",
            origin="lower",
            extent=extent,
        )
        bar = ax.figure.colorbar(image, ax=ax)
        averaged = "mean " if len(cells) < stored.rows else ""
        bar.set_label(averaged + style.named(stored, output), **style.LITERAL)
        style.number_ticks(bar.ax.yaxis)
    marked = [look for name, look in _REGIONS.items() if _hatch(ax, grids[name] >= 0.5, look)]
    if marked:
        style.legend(ax, [Patch(edgecolor=style.GREY, **look) for look in marked])  # type: ignore[arg-type]
    ax.set(xlim=(0, len(across)), ylim=(0, len(up)))
    _level_ticks(ax.xaxis, across, 0.5)
    _level_ticks(ax.yaxis, up, 0.5)
    return style.label(ax, style.named(stored, x), style.named(stored, y))


def _hatch(ax: Axes, chosen: np.ndarray, look: dict[str, str]) -> bool:
    """Covers each run of chosen cells with one rectangle, and says whether there was any."""
    for row, cells in enumerate(chosen):
        edges = np.flatnonzero(np.diff(np.r_[False, cells, False]))
        for start, end in edges.reshape(-1, 2):
            cover = Rectangle((start, row), end - start, 1, lw=0, antialiased=False, snap=False)
            ax.add_patch(cover).set(
                facecolor=look["facecolor"], hatch=look["hatch"], edgecolor=style.GREY
            )
    return bool(chosen.any())
