"""The map of regimes. Letters, greys and borders tell them apart, so it prints without colour."""

import textwrap
from string import ascii_uppercase
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from growinv_jax.analysis.regimes import Regimes
from growinv_jax.analysis.results import Results, stored_in
from growinv_jax.reporting.figures import style
from growinv_jax.reporting.figures.responses import levels_of, runs_in

_LOOKS = [
    ("#f4f8fb", ""),
    ("#8fc4e8", ""),
    ("#f6d9a0", "///"),
    ("#3d87b8", ""),
    ("#bfe3d0", "..."),
    ("#e39a5c", "\\\\\\"),
    ("#e9cfe0", "xxx"),
    ("#a6a6a6", "---"),
]


def regime_map(
    results: Results, x: str, y: str, by: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """Where each status, case and set of binding limits holds; or each value of the column ``by``.

    Where other inputs vary too, a cell has its commonest regime. A comparison shows ``best``.
    """
    stored = stored_in(results)
    regimes = Regimes.of(stored, by)
    cells, *bins = regimes.cells(x, y)
    names = list(
        cells["regime"]
        .value_counts()
        .sort_index()
        .sort_values(ascending=False, kind="stable")
        .index
    )
    shown = names if len(names) <= len(_LOOKS) else names[: len(_LOOKS) - 1]
    if regimes.by in stored.numbered:
        shown.sort(key=lambda name: np.inf if name == "none" else float(name))
    (xs, column), (ys, row) = (np.unique(cells[key], return_inverse=True) for key in "xy")
    grid = np.full((len(ys), len(xs)), -1)
    grid[row, column] = [shown.index(n) if n in shown else len(shown) for n in cells["regime"]]
    shown = shown + [f"{len(names) - len(shown)} others"] * (len(names) > len(shown))

    ax, handles = style.axes(ax, 3.5 + 0.2 * len(shown)), []
    for number, (name, (colour, hatch)) in enumerate(zip(shown, _LOOKS, strict=False)):
        look: dict[str, Any] = {"facecolor": colour, "hatch": hatch, "edgecolor": "#777777"}
        runs = [
            Path([(a, at), (b, at), (b, at + 1), (a, at + 1), (a, at)], closed=True)
            for at, a, b in runs_in(grid == number)
        ]
        ax.add_patch(PathPatch(Path.make_compound_path(*runs), lw=0, snap=False, **look))
        box = {"boxstyle": "circle,pad=0.2", "facecolor": "white", "linewidth": 0.5}
        letter = ascii_uppercase[number]
        ax.text(*_heart(grid == number), letter, ha="center", va="center", size=9, bbox=box)
        handles.append(Patch(label=textwrap.fill(f"{letter}: {name}", 44), **look))
    ax.add_collection(LineCollection(_borders(grid), colors=style.INK, lw=0.9, capstyle="round"))
    across, up = levels_of(stored, x, xs, bins[0]), levels_of(stored, y, ys, bins[1])
    ax.update_datalim([(0, 0), (len(xs), len(ys))])
    if "baseline" in stored.manifest:
        style.today_point(ax, across.place(stored.today(x)), up.place(stored.today(y)))
    title = stored.legend.label(regimes.by) if regimes.by else ""
    if (cells["share"] < 1).any() and {*stored.roles["inputs"]} - {x, y}:
        title = f"{title or stored.legend.name('regime')}, in most scenarios"
    is_brief = max(map(len, shown)) < 18
    style.legend(ax, handles + ax.get_legend_handles_labels()[0], 2 if is_brief else 1, title)
    across.tick(ax.xaxis)
    up.tick(ax.yaxis)
    ax.set(xlim=(0, len(xs)), ylim=(0, len(ys)))
    ax.spines[:].set_visible(True)
    return style.label(ax, stored.legend.label(x), stored.legend.label(y))


def _heart(chosen: np.ndarray) -> tuple[float, float]:
    """The chosen cell that lies furthest from all others and, of several, most in their middle."""
    from scipy.ndimage import distance_transform_edt

    depth = distance_transform_edt(np.pad(chosen, 1), sampling=1 / np.array(chosen.shape))
    deepest = np.argwhere(depth >= 0.9 * depth.max()) - 0.5
    row, column = deepest[np.abs(deepest - deepest.mean(axis=0)).sum(axis=1).argmin()]
    return column, row


def _borders(grid: np.ndarray) -> list[list[tuple[int, int]]]:
    level = [[(a, at + 1), (b, at + 1)] for at, a, b in runs_in(grid[1:] != grid[:-1])]
    return level + [[(at + 1, a), (at + 1, b)] for at, a, b in runs_in(grid.T[1:] != grid.T[:-1])]
