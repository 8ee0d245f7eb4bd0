"""How outputs are spread over the scenarios: a sweep's, and those of a robust plan."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.ticker import PercentFormatter

from growinv_jax._base.arrow import Floats
from growinv_jax.analysis import aggregates
from growinv_jax.analysis.aggregates import extent
from growinv_jax.analysis.pareto import front_of
from growinv_jax.analysis.results import Results, stored_in
from growinv_jax.analysis.robust.answer import RobustPlan, weights_in
from growinv_jax.analysis.robust.weights import Weights, among, scenario_of
from growinv_jax.errors import InputError
from growinv_jax.reporting.figures import style
from growinv_jax.store.reader import Stored
from growinv_jax.tables.headers.legend import Legend

_MOST_POINTS = 1000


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
    """A point for each scenario or, for many, their density; and the Pareto front."""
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
    _draw_front(ax, stored, x, y)
    style.today_point(ax, stored.today(x), stored.today(y))
    for axis, name in zip("xy", (x, y), strict=True):
        style.break_even(ax, name, extent(stored, name)[1:], axis)
    style.legend(ax)
    style.number_ticks(ax.xaxis, log=across.log)
    style.number_ticks(ax.yaxis, log=up.log)
    return style.label(ax, stored.legend.label(x), stored.legend.label(y))


def _draw_front(ax: Axes, stored: Stored, x: str, y: str) -> None:
    """A profit is maximised, and so is whatever is drawn upwards against no profit, but a cost."""
    is_aim = style.is_profit(y) or not (style.is_profit(x) or y.partition("_")[0] == "cost")
    signs = {x: 1 if style.is_profit(x) else -1, y: 1 if is_aim else -1}
    if len(signs) < 2:
        return
    points = front_of(stored, signs, with_ties=False).points * np.c_[[*signs.values()]]
    points = points[:, np.argsort(points[0])]
    points = points[:, np.unique(np.linspace(0, points.shape[1] - 1, _MOST_POINTS).astype(int))]
    look: dict[str, Any] = {"marker": "o", "markersize": 3} if points.shape[1] < 40 else {}
    ax.plot(*points, color=style.ORANGE, linewidth=1.4, label="Pareto front", **look)


def checked(best: RobustPlan) -> RobustPlan:
    """The argument, if it is a robust plan."""
    if not isinstance(best, RobustPlan):
        raise InputError("Give the plan that growinv_jax.robust_plan returns.")
    return best


def robust_outcomes(best: RobustPlan, *, ax: Axes | None = None) -> Axes:
    """The outcomes of a robust plan beside those of the mean plan, and those with foresight.

    Each curve gives the probability of coming out at or below a value.
    """
    name, ax = checked(best).objective, style.axes(ax, 3.6)
    curves = {
        name: {"label": "robust plan", "color": style.BLUE, "linewidth": 2},
        f"mean_plan_{name}": {"label": "mean plan", "color": style.ORANGE, "linestyle": "--"},
        f"best_{name}": {"label": "with foresight", "color": style.GREY, "linestyle": ":"},
    }
    for column, look in curves.items():
        if best.outcomes[column].count():
            values, shares = _cumulative(best.outcomes[column].to_numpy(), weights_in(best))
            ax.plot(values, shares, drawstyle="steps-post", **look)  # type: ignore[arg-type]
    if best.tail and best.tail < 1:
        edges = (0, best.tail) if name == "profit" else (1 - best.tail, 1)
        ax.axhspan(*edges, color=style.SKY, alpha=0.2, lw=0, label=f"worst {100 * best.tail:g}%")
    style.break_even(ax, name, ax.dataLim.intervalx, "x")
    style.number_ticks(ax.xaxis)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.set_ylim(0, 1.02)
    style.legend(ax)
    legend = Legend.of(best.outcomes)
    whole = "scenarios" if weights_in(best) is None else "probability"
    return style.label(ax, legend.label(name), f"{legend.name('share')} of {whole} at or below")


def _cumulative(values: Floats, weights: Weights) -> tuple[Floats, Floats]:
    """The corners of the cumulative distribution, thinned to what a figure can show."""
    order = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
    ranks = np.unique(np.linspace(0, len(order) - 1, _MOST_POINTS).astype(int))
    if (each := among(weights, order)) is None:
        shares = (ranks + 1) / len(order)
    else:
        ranks = np.union1d(ranks, scenario_of(np.linspace(0, each.sum(), _MOST_POINTS), each))
        shares = each.cumsum()[ranks] / each.sum()
    return values[order[np.r_[0, ranks]]], np.r_[0, shares]
