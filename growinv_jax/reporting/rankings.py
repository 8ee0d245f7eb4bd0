"""Horizontal bars that put parameters, or scenarios, in order."""

import textwrap
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from growinv_jax.analysis import aggregates
from growinv_jax.analysis.results import Results, stored_in
from growinv_jax.reporting import style

_MOST_BARS = 25


def _bars(
    names: Sequence[object], ax: Axes | None, spacing: float = 0.3
) -> tuple[Axes, np.ndarray]:
    ax = style.axes(ax, 1.3 + spacing * max(len(names), 3))
    places = np.arange(len(names))
    wrapped = [textwrap.fill(str(name), 24, max_lines=2, placeholder="…") for name in names]
    ax.set_yticks(places, wrapped, **style.LITERAL)
    ax.set_ylim(max(len(names), 1) - 0.4, -0.6)
    style.number_ticks(ax.xaxis)
    return ax, places


def tornado(results: Results, output: str = "profit", *, ax: Axes | None = None) -> Axes:
    """The output at each parameter's low and high end, widest swing first."""
    stored = stored_in(results)
    output = stored.output(output)
    swings, centre = aggregates.swings(stored, output, stored.varied or stored.roles["inputs"])
    swings = swings.head(_MOST_BARS)
    ax, places = _bars(list(swings.index), ax)
    if swings.empty:
        return style.say_empty(ax, output)
    # Half-height bars, so that both ends show when they fall on the same side.
    for end, shift, colour in (("low", -0.19, style.ORANGE), ("high", 0.19, style.BLUE)):
        moves = swings[f"at_{end}"] - centre
        ax.barh(places + shift, moves, 0.38, centre, color=colour, label=f"at its {end} end")
    ax.hlines(places, swings["least"], swings["most"], style.INK, linewidth=0.6)
    ax.axvline(centre, color=style.INK, linewidth=0.8)
    ax.use_sticky_edges = False
    style.legend(ax)
    averaged = "" if stored.design["kind"] == "one_at_a_time" else "mean "
    return style.label(ax, averaged + style.named(stored, output), "parameter")


def _with_intervals(
    ax: Axes, places: np.ndarray, table: pd.DataFrame, column: str, **look: object
) -> None:
    errors = [table[column] - table[f"{column}_low"], table[f"{column}_high"] - table[column]]
    ax.barh(places, table[column], xerr=errors, error_kw={"linewidth": 1, "capsize": 2}, **look)  # type: ignore[arg-type]


def draw_sobol(indices: pd.DataFrame, output: str, ax: Axes | None = None) -> Axes:
    """`sobol_bars`, from indices at hand."""
    table = indices.sort_values("total_order", ascending=False).head(_MOST_BARS)
    ax, places = _bars(list(table.index), ax, 0.38)
    _with_intervals(
        ax, places - 0.2, table, "first_order", height=0.4, color=style.SKY, label="alone"
    )
    _with_intervals(
        ax,
        places + 0.2,
        table,
        "total_order",
        height=0.4,
        color=style.RED,
        label="with interactions",
    )
    style.legend(ax)
    return style.label(ax, f"share of the variance of {output}", "parameter")


def sobol_bars(results: Results, output: str = "profit", *, ax: Axes | None = None) -> Axes:
    """First-order and total Sobol indices, with their 95% intervals."""
    return draw_sobol(results.sobol_indices(output), stored_in(results).output(output), ax)


def draw_importance(shares: pd.DataFrame, output: str, ax: Axes | None = None) -> Axes:
    """`importance_bars`, from shares at hand."""
    is_exact = "total_order" in shares
    table = shares.sort_values("total_order" if is_exact else "first_order", ascending=False)
    table = table.head(_MOST_BARS)
    ax, places = _bars(list(table.index), ax, 0.38 if is_exact else 0.3)
    if is_exact:
        ax.barh(places - 0.2, table["first_order"], 0.4, color=style.SKY, label="alone")
        ax.barh(places + 0.2, table["total_order"], 0.4, color=style.RED, label="with interactions")
        style.legend(ax)
    else:
        _with_intervals(ax, places, table.fillna(0), "first_order", height=0.7, color=style.SKY)
    return style.label(ax, f"share of the variance of {output}", "parameter")


def importance_bars(results: Results, output: str = "profit", *, ax: Axes | None = None) -> Axes:
    """The shares of variance from any design: exact on a grid, and else with 95% intervals."""
    return draw_importance(results.importance(output), stored_in(results).output(output), ax)


def draw_morris(indices: pd.DataFrame, output: str, ax: Axes | None = None) -> Axes:
    """`morris_bars`, from indices at hand."""
    table = indices.sort_values("mu_star", ascending=False).head(_MOST_BARS)
    ax, places = _bars(list(table.index), ax)
    _with_intervals(
        ax, places, table, "mu_star", height=0.7, color=style.SKY, label="mean size (μ*)"
    )
    ax.plot(table["sigma"], places, "D", color=style.RED, markersize=5, label="spread (σ)")
    style.legend(ax)
    return style.label(ax, f"effect on {output} of the whole range", "parameter")


def morris_bars(results: Results, output: str = "profit", *, ax: Axes | None = None) -> Axes:
    """The mean size of each parameter's elementary effects, with its interval, and their spread."""
    return draw_morris(results.morris_indices(output), stored_in(results).output(output), ax)


def ranking(results: Results, output: str = "profit", *, ax: Axes | None = None) -> Axes:
    """The scenarios with the most of an output or the least cost, by their first label."""
    stored = stored_in(results)
    output = stored.output(output)
    best = aggregates.best_rows(stored, stored.require(output, stored.numeric), 15)
    name = next(iter(stored.roles["labels"]), "scenario")
    names = best[name].astype(object).where(best[name].notna(), "")
    if names.duplicated().any():
        names = names.astype(str) + " #" + best["scenario"].astype(str)
    ax, places = _bars(list(names), ax, 0.36)
    ax.barh(places, best[output], 0.7, color=style.BLUE)
    return (
        style.label(ax, style.named(stored, output), name)
        if len(best)
        else style.say_empty(ax, output)
    )
