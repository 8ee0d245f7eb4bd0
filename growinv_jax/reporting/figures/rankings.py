"""Horizontal bars that put parameters, or scenarios, in order."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from growinv_jax.analysis import aggregates
from growinv_jax.analysis.results import Results, stored_in
from growinv_jax.reporting.figures import style
from growinv_jax.tables.headers.legend import Legend

_MOST_BARS = 25


def bar_axes(
    names: Sequence[object], ax: Axes | None, spacing: float = 0.3, notes: Sequence[str] = ()
) -> tuple[Axes, np.ndarray]:
    """Axes with a place for each name, from the top down, and under each name its note."""
    ax = style.axes(ax, 1.3 + spacing * max(len(names), 3))
    places = np.arange(len(names))
    wrapped = [textwrap.fill(str(name), 24, max_lines=2, placeholder="…") for name in names]
    wrapped = [f"{name}\n{note}" for name, note in zip(wrapped, notes, strict=False)] or wrapped
    ax.set_yticks(places, wrapped, **style.LITERAL)
    ax.set_ylim(max(len(names), 1) - 0.4, -0.6)
    style.number_ticks(ax.xaxis, most=4)
    return ax, places


def tornado(results: Results, output: str = "profit", *, ax: Axes | None = None) -> Axes:
    """The output at each parameter's two ends, with the others as they are today; widest first.

    A store that has no result for today has the means over the others instead.
    """
    stored = stored_in(results)
    output = stored.require(stored.output(output), stored.numeric)
    with stored.connection():  # which refuses damaged results, as for every other figure
        swings, centre = aggregates.swings_from_today(stored, output), stored.today(output)
    if is_averaged := swings is None:
        swings = aggregates.swings(stored, output, stored.varied or stored.roles["inputs"])
        centre = results.summary(output)["mean"].item()
    swings = swings.head(_MOST_BARS)
    ranges = [
        " to ".join(style.names_of(ends, stored.is_switch(name)))
        for name, ends in zip(swings.index, swings[["low", "high"]].to_numpy(), strict=True)
    ]
    ax, places = bar_axes([*map(stored.legend.name, swings.index)], ax, 0.44, ranges)
    if swings.empty:
        return style.say_empty(ax, output)
    # Half-height bars, so that both ends show when they fall on the same side.
    for end, shift, colour in (("low", -0.19, style.ORANGE), ("high", 0.19, style.BLUE)):
        moves = swings[f"at_{end}"] - centre
        ax.barh(places + shift, moves, 0.38, centre, color=colour, label=f"at its {end} end")
    ends = swings[["at_low", "at_high"]]
    turns = (swings["most"] > ends.max(axis=1)) | (swings["least"] < ends.min(axis=1))
    if turns.any():
        least, most = swings.loc[turns, ["least", "most"]].to_numpy().T
        ax.hlines(places[turns], least, most, style.GREEN, linewidth=2, label="in between")
    ax.axvline(centre, color=style.INK, linewidth=1.1, label="mean" if is_averaged else "today")
    style.break_even(ax, output, swings[["least", "most"]], "x")
    ax.use_sticky_edges = False
    style.legend(ax)
    is_mean = is_averaged and stored.design["kind"] != "one_at_a_time"
    return style.label(ax, stored.legend.label(output, "mean" if is_mean else ""), "")


def _bars(ax: Axes, places: np.ndarray, table: pd.DataFrame, column: str, **look: Any) -> None:
    """A column's bars, with its intervals if the table has them."""
    if f"{column}_low" in table:
        errors = [table[column] - table[f"{column}_low"], table[f"{column}_high"] - table[column]]
        look |= {"xerr": errors, "error_kw": {"linewidth": 1, "capsize": 2}}
    ax.barh(places, table[column], **look)


def draw_shares(indices: pd.DataFrame, output: str, legend: Legend, ax: Axes | None = None) -> Axes:
    """`sobol_bars` or `importance_bars`, from shares of variance at hand."""
    has_total = "total_order" in indices
    table = indices.sort_values("total_order" if has_total else "first_order", ascending=False)
    table = table.head(_MOST_BARS)
    ax, places = bar_axes([*map(legend.name, table.index)], ax, 0.38 if has_total else 0.3)
    if has_total:
        _bars(ax, places - 0.2, table, "first_order", height=0.4, color=style.SKY, label="alone")
        together = {"color": style.RED, "label": "with interactions"}
        _bars(ax, places + 0.2, table, "total_order", height=0.4, **together)
        style.legend(ax)
    else:
        _bars(ax, places, table.fillna(0), "first_order", height=0.7, color=style.SKY)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    return style.label(ax, f"{legend.name('share')} of the variance of {legend.words(output)}", "")


def sobol_bars(results: Results, output: str = "profit", *, ax: Axes | None = None) -> Axes:
    """First-order and total Sobol indices, with their 95% intervals."""
    stored = stored_in(results)
    return draw_shares(results.sobol_indices(output), stored.output(output), stored.legend, ax)


def importance_bars(results: Results, output: str = "profit", *, ax: Axes | None = None) -> Axes:
    """The shares of variance from any design: exact on a grid, and else with 95% intervals."""
    stored = stored_in(results)
    return draw_shares(results.importance(output), stored.output(output), stored.legend, ax)


def draw_morris(indices: pd.DataFrame, output: str, legend: Legend, ax: Axes | None = None) -> Axes:
    """`morris_bars`, from indices at hand."""
    table = indices.sort_values("mu_star", ascending=False).head(_MOST_BARS)
    ax, places = bar_axes([*map(legend.name, table.index)], ax)
    _bars(ax, places, table, "mu_star", height=0.7, color=style.SKY, label="mean size (μ*)")
    ax.plot(table["sigma"], places, "D", color=style.RED, markersize=5, label="spread (σ)")
    style.legend(ax)
    effect = f"{legend.name('effect')} on {legend.words(output)} of the whole range"
    unit = legend.unit(output) if legend.declared else ""
    return style.label(ax, f"{effect} ({unit})" if unit else effect, "")


def morris_bars(results: Results, output: str = "profit", *, ax: Axes | None = None) -> Axes:
    """The mean size of each parameter's elementary effects, with its interval, and their spread."""
    stored = stored_in(results)
    return draw_morris(results.morris_indices(output), stored.output(output), stored.legend, ax)


def ranking(results: Results, output: str = "profit", *, ax: Axes | None = None) -> Axes:
    """The scenarios with the most of an output or the least cost, by name.

    A table that is crossed with a grid has each row's mean.
    """
    stored = stored_in(results)
    output = stored.output(output)
    best = aggregates.ranked(stored, output, 15)
    names = best["name"].astype(object).where(best["name"].notna(), "")
    if names.duplicated().any():
        names = names.astype(str) + " #" + best["row"].astype(str)
    ax, places = bar_axes(list(names), ax, 0.36)
    if best.empty:
        return style.say_empty(ax, output)
    ax.barh(places, best["value"], 0.7, color=style.SKY)
    style.today_line(ax, stored.today(output))
    style.break_even(ax, output, best["value"], "x")
    style.legend(ax)
    averaged = "mean" if stored.repeats > 1 else ""
    return style.label(ax, stored.legend.label(output, averaged), aggregates.name_column(stored))
