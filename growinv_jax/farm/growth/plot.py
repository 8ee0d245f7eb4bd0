"""A fitted growth curve, drawn."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from growinv_jax._base.notices import warn
from growinv_jax._base.paths import write_figure
from growinv_jax.farm.growth.fit import GrowthFit
from growinv_jax.reporting.figures import style
from growinv_jax.reporting.text.numbers import shown
from growinv_jax.tables.headers.legend import Legend
from growinv_jax.tables.units import Units

_MOST_PANELS = 24


def growth_curve(fit: GrowthFit, *, ax: Axes | None = None) -> Axes:
    """The weigh-ins, the curve through them with its estimates, and any asymptote within sight."""
    ax, top = style.axes(ax, 3.6), fit.parameters["asymptotic_weight"]
    ages = np.linspace(min(0, fit.ages.min()), fit.ages.max() + 0.15 * np.ptp(fit.ages), 200)
    is_many = len(fit.ages) > 200
    look = {"markersize": 2.5 if is_many else 4, "alpha": 0.5 if is_many else 1, "mew": 0}
    ax.plot(fit.ages, fit.weights, "o", color=style.ORANGE, label="weigh-ins", **look)  # type: ignore[arg-type]
    ax.plot(ages, fit.predict(ages), color=style.BLUE, label=f"{fit.curve} fit")
    if top < 3 * fit.weights.max():
        ax.axhline(top, color=style.GREY, linestyle="--", label="asymptote")
    legend = Legend(
        {"age": "time", "weight": "weight" * ("weight" in fit.units)}, Units(**fit.units)
    )
    _write_estimates(ax, fit)
    style.number_ticks(ax.xaxis)
    style.number_ticks(ax.yaxis)
    style.legend(ax, columns=3)
    return style.label(ax, legend.label("age"), legend.label("weight"))


def _write_estimates(ax: Axes, fit: GrowthFit) -> None:
    """Under the curve, where room is made for them if it rises early."""
    time = fit.units.get("time")
    units = [fit.units.get("weight", ""), "", f"per {time}" if time else "", ""]
    lines = []
    for letter, (name, value), unit in zip("αβλν", fit.parameters.items(), units, strict=False):
        error = fit.standard_errors[name]
        doubt = f" ± {shown(error, None, 2)}" if error > 0 else ""
        lines.append(f"{letter} = {shown(value, None, 4)}{doubt} {unit}".rstrip())
    box = {"facecolor": "white", "alpha": 0.75, "lw": 0, "pad": 1.5}
    place = {"ha": "right", "va": "bottom", "transform": ax.transAxes, "fontsize": 9, "bbox": box}
    ax.text(0.99, 0.03, "\n".join(lines), **place, **style.LITERAL)  # type: ignore[arg-type]
    ax.set_ylim(bottom=0)


def write_curves(path: Path, named: Sequence[tuple[str, GrowthFit]]) -> None:
    """A panel for each group, or the plain figure of a fit that has no group's name."""
    if len(named) > _MOST_PANELS:
        warn(f"{path} has the first {_MOST_PANELS} of the {len(named):,} groups.")
    name, first = named[0]
    write_figure(path, _panels(dict(named[:_MOST_PANELS])) if name else growth_curve(first).figure)


def _panels(fits: Mapping[str, GrowthFit]) -> Figure:
    across = min(len(fits), 3 if len(fits) != 4 else 2)
    down = -(-len(fits) // across)
    figure = Figure(figsize=(4.5 * across, 3.8 * down), layout="constrained")
    for place, (name, fit) in enumerate(fits.items(), start=1):
        ax = growth_curve(fit, ax=figure.add_subplot(down, across, place))
        ax.spines[["top", "right"]].set_visible(False)
        ax.set_title(name, pad=24, **style.LITERAL)
    return figure
