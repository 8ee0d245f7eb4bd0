"""How outputs are spread over the scenarios."""

from functools import partial

from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from growinv_jax.analysis import aggregates
from growinv_jax.analysis.results import Results, stored_in
from growinv_jax.analysis.summary import extent
from growinv_jax.reporting.figures import style


def distribution(results: Results, output: str = "profit", *, ax: Axes | None = None) -> Axes:
    """A histogram of the output."""
    stored, ax = stored_in(results), style.axes(ax)
    output = stored.output(output)
    bars, bins = aggregates.histogram(stored, output)
    if bars.empty:
        return style.say_empty(ax, output)
    centres = bars["value"].to_numpy()
    if bins.log and bins.width:
        left, right = centres / 10 ** (bins.width / 2), centres * 10 ** (bins.width / 2)
    else:
        half = (bins.width or 0.02 * abs(centres[0]) or 1.0) / 2
        left, right = centres - half, centres + half
    shut, width = bars["shut_down"], right - left
    optimal, name = bars["rows"] - shut, "optimal" if shut.any() else None
    ax.bar(left, optimal, width, align="edge", color=style.SKY, label=name)
    if shut.any():
        ax.bar(left, shut, width, optimal, align="edge", color=style.ORANGE, label="shut down")
    ax.set_ylim(0, 1.05 * bars["rows"].max())
    style.today_line(ax, stored.today(output))
    style.break_even(ax, output, extent(stored, output)[1:], "x")
    style.legend(ax)
    style.number_ticks(ax.xaxis, log=bins.log and bool(bins.width))
    style.number_ticks(ax.yaxis)
    ax.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    return style.label(ax, stored.legend.label(output), stored.legend.name("scenarios"))


def draw_trade_off(results: Results, x: str, y: str, ax: Axes | None = None) -> Axes:
    """A point for each scenario or, for many, their density."""
    stored, ax = stored_in(results), style.axes(ax)
    x, y = stored.output(x), stored.output(y)
    points, across, up = aggregates.pairs(stored, x, y)
    if points.empty:
        return style.say_empty(ax, f"{x} and {y}")
    scatter = partial(ax.scatter, points["x"], points["y"], lw=0)
    if across.width or up.width:
        rows = points["rows"]
        shading = LogNorm(1, max(rows.max(), 10))
        drawn = scatter(7, rows, marker="s", cmap=style.COLOUR_MAP, norm=shading, rasterized=True)
        bar = ax.figure.colorbar(drawn, ax=ax, label=stored.legend.name("scenarios"))
        bar.ax.yaxis.set_major_formatter(lambda value, _: style.short(value))
    else:
        scatter(16, style.BLUE, alpha=0.7, rasterized=len(points) > 300)
    style.today_point(ax, stored.today(x), stored.today(y))
    for axis, name in zip("xy", (x, y), strict=True):
        style.break_even(ax, name, extent(stored, name)[1:], axis)
    style.legend(ax)
    style.number_ticks(ax.xaxis, log=across.log)
    style.number_ticks(ax.yaxis, log=up.log)
    return style.label(ax, stored.legend.label(x), stored.legend.label(y))
