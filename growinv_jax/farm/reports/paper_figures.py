"""The paper's figures, redrawn from our own solution of Example 3, and the page that holds them."""

from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from growinv_jax.farm.inputs.presets import preset
from growinv_jax.farm.reports.paper_tables import ERRATA, EXAMPLE_3, OUTPUTS, side_by_side
from growinv_jax.pipeline.frames import books, optima
from growinv_jax.reporting.figures import style
from growinv_jax.reporting.pages.html import Picture, Section, picture, write_page

_UNITS = {"order_quantity": "y (animals)", "backorder_quantity": "B (g)", "price": "s (ZAR/g)"}
_CREDIT = (
    "Printed values are from De-la-Cruz-Márquez, Cárdenas-Barrón and Mandal (2021), An Inventory "
    "Model for Growing Items with Imperfect Quality When the Demand Is Price Sensitive under "
    "Carbon Emissions and Shortages, Mathematical Problems in Engineering (CC BY)."
)


def verdict(comparison: pd.DataFrame) -> str:
    """How many of the printed values and arrows we match."""
    arrows = comparison["source"] == "table 6"
    values, signs = comparison["matches"][~arrows], comparison["matches"][arrows]
    return (
        f"{values.sum()} of {len(values)} printed values match within half a unit of the last "
        f"digit, and {signs.sum()} of {len(signs)} signs of Table 6."
    )


def write_paper_page(comparison: pd.DataFrame, path: Path) -> Path:
    """The tables, printed beside computed, with Figures 1 to 5 and the errata."""
    sections = [
        Section("Findings", [verdict(comparison), "Each cell reads: printed / computed.", _CREDIT]),
        Section("Errata", ERRATA),
        Section("Figures", pictures=_figures()),
        *(Section(title, tables=[table]) for title, table in side_by_side(comparison).items()),
    ]
    return write_page(path, "The paper, recomputed", sections)


def _figures() -> list[Picture]:
    best = optima(EXAMPLE_3, "timing").iloc[0]
    surfaces = [
        picture(
            _surface(best, x, y), f"Figure {number}. The profit around its maximum in {x} and {y}."
        )
        for number, (x, y) in enumerate(combinations(OUTPUTS[:3], 2), start=2)
    ]
    return [
        picture(
            _cycles(best), "Figure 1. Growth, stock and shortage over two cycles of Example 3."
        ),
        *surfaces,
        picture(
            _areas(best),
            "Figure 5. The areas of Appendices A and B, with inspection slowed "
            "tenfold so that they show.",
        ),
    ]


def _surface(best: pd.Series, x: str, y: str) -> Axes:
    ax, shares = style.axes(None, 3.6), np.linspace(0.85, 1.15, 41)
    # Price matters far more than the lot, so a narrow band of it shows both curvatures.
    grid = np.meshgrid(*(best[n] * (shares**0.1 if n == "price" else shares) for n in (x, y)))
    plans = {name: best[name] for name in OUTPUTS[:3]} | {x: grid[0].ravel(), y: grid[1].ravel()}
    profit = books(replace(EXAMPLE_3, scenarios=plans))["profit"].to_numpy().reshape(grid[0].shape)
    bar = ax.figure.colorbar(ax.contourf(*grid, profit, 14, cmap=style.COLOUR_MAP), ax=ax)
    bar.set_label("profit (ZAR/year)")
    ax.plot(best[x], best[y], "+", color=style.INK, markersize=10, label="optimum")
    for axis in (ax.xaxis, ax.yaxis, bar.ax.yaxis):
        style.number_ticks(axis)
    style.legend(ax)
    return style.label(ax, f"{x} {_UNITS[x]}", f"{y} {_UNITS[y]}")


def _stock(best: pd.Series, slower: float = 1) -> tuple[np.ndarray, np.ndarray]:
    """The corners of the stock's path from slaughter to the end of the shortage."""
    farm = preset("example3")
    lot, waiting = best["order_quantity"] * farm["target_weight"], best["backorder_quantity"]
    t2, t3 = slower * best["backorder_inspection_time"], slower * best["inspection_time"]
    inspected = lot - waiting - best["demand"] * t3
    good = inspected - lot * farm["defect_mean"]
    end = t2 + best["cycle_time"]
    times = [0, t2, t2, t2 + t3, t2 + t3, end - best["shortage_time"], end]
    return np.array(times), np.array([lot, lot, lot - waiting, inspected, good, 0, -waiting])


def _timeline(ax: Axes) -> Axes:
    ax.axhline(0, color=style.INK, linewidth=0.6)
    style.number_ticks(ax.xaxis)
    style.number_ticks(ax.yaxis)
    return style.label(ax, "time (years)", "weight (g)")


def _cycles(best: pd.Series) -> Axes:
    ax, farm, (times, levels) = style.axes(None), preset("example3"), _stock(best)
    ages = np.linspace(0, best["growth_time"])
    weights = farm["asymptotic_weight"] / (
        1 + farm["growth_constant"] * np.exp(-farm["growth_rate"] * ages)
    )
    for start in (0, best["cycle_time"]):
        growing = ax.plot(
            start + ages,
            best["order_quantity"] * weights,
            "--",
            color=style.ORANGE,
            label="growing",
        )
        selling = ax.plot(
            start + ages[-1] + times, levels, color=style.BLUE, label="stock, less backorders"
        )
    style.legend(ax, [*growing, *selling])
    return _timeline(ax)


def _areas(best: pd.Series) -> Axes:
    ax = style.axes(None, 3.6)
    (_, t2, _, t3, _, empty, end), (lot, _, served, inspected, good, _, short) = path = _stock(
        best, 10
    )
    corners = {
        "A₁": ([0, 0, t2, t2], [0, lot, lot, 0], style.SKY),
        "A₂": ([t2, t2, t3], [inspected, served, inspected], style.ORANGE),
        "A₃": ([t2, t2, t3, t3], [good, inspected, inspected, good], style.INK),
        "A₄": ([t2, t2, t3, t3], [0, good, good, 0], style.GREEN),
        "A₅": ([t3, t3, empty], [0, good, 0], style.PURPLE),
        "A₆": ([empty, end, end], [0, 0, short], style.GREY),
    }
    for name, (across, up, colour) in corners.items():
        ax.fill(across, up, color=colour, lw=0)
        centre = np.mean(across), np.mean(up)
        moved = {"A₂": (25, 25), "A₃": (45, 12)}.get(name, (0, 0))
        arrow = {"arrowstyle": "-", "linewidth": 0.6} if any(moved) else None
        ax.annotate(
            name,
            centre,
            moved,
            textcoords="offset points",
            ha="center",
            va="center",
            arrowprops=arrow,
        )
    ax.plot(*path, color=style.INK, linewidth=1)
    return _timeline(ax)
