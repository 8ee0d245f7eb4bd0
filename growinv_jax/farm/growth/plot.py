"""A fitted growth curve: its plot, and its file."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from growinv_jax.farm.growth.fit import GrowthFit
from growinv_jax.reporting import style


def growth_curve(fit: GrowthFit, *, ax: Axes | None = None) -> Axes:
    """The weigh-ins, the curve through them, and its asymptote if that is within sight."""
    ax, top = style.axes(ax), fit.parameters["asymptotic_weight"]
    ages = np.linspace(min(0, fit.ages.min()), fit.ages.max() + 0.15 * np.ptp(fit.ages), 200)
    ax.plot(fit.ages, fit.weights, "o", color=style.ORANGE, markersize=4, label="weigh-ins")
    ax.plot(ages, fit.predict(ages), color=style.BLUE, label="fit")
    if top < 3 * fit.weights.max():
        ax.axhline(top, color=style.GREY, linestyle="--", label="asymptote")
    style.number_ticks(ax.xaxis)
    style.number_ticks(ax.yaxis)
    style.legend(ax, columns=3)
    return style.label(ax, "age (time)", "weight")


def as_base_file(fit: GrowthFit, others: Mapping[str, float]) -> str:
    """The fitted parameters as TOML, followed by any other values."""
    lines = [f"# A logistic growth curve fitted to {len(fit.ages)} weigh-ins, in their units."]
    lines += [f"# {caution}" for caution in fit.cautions]
    lines += [
        f"{name} = {value!r}  # standard error {fit.standard_errors[name]:.3g}"
        for name, value in fit.parameters.items()
    ]
    lines += [f"{name} = {value!r}" for name, value in others.items() if name not in fit.parameters]
    return "\n".join([*lines, ""])
