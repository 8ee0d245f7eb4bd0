"""A robust plan as a row and as a figure."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from growinv_jax._base.arrow import Floats
from growinv_jax.analysis.robust.answer import RobustPlan, weights_in
from growinv_jax.analysis.robust.weights import Weights, among, scenario_of
from growinv_jax.errors import InputError
from growinv_jax.reporting.figures import style
from growinv_jax.tables.headers.legend import Legend

_MOST_POINTS = 1000


def checked(best: RobustPlan) -> RobustPlan:
    """The argument, if it is a robust plan."""
    if not isinstance(best, RobustPlan):
        raise InputError("Give the plan that growinv_jax.robust_plan returns.")
    return best


def as_row(best: RobustPlan) -> pd.DataFrame:
    """The plan and its figures."""
    name, spread, legend = best.objective, best.spread.loc[best.objective], Legend.of(best.outcomes)
    amounts = {
        "value": best.value,
        "value_of_information": best.value_of_information,
        "gain_over_mean_plan": best.gain_over_mean_plan,
        **{f"{name}_{key}": value for key, value in spread.drop("count").items()},
    }
    usual = {f"mean_plan_{decision}": value for decision, value in best.mean_plan.items()}
    shares = {"chance_of_loss": best.chance_of_loss}
    counts = {"scenarios": int(spread["count"]), "left_out": best.left_out}
    asked = {"criterion": best.criterion, "tail": best.tail or np.nan}

    def apart(figures: Mapping[str, Any]) -> dict[str, Any]:
        """A model's decision may have one of our names, and keeps it."""
        return {f"{key}_" if key in best.plan else key: each for key, each in figures.items()}

    row = apart(asked) | best.plan | apart(amounts | shares | usual | counts)
    units = (
        dict.fromkeys([*asked, *shares, *counts], "")
        | dict.fromkeys(amounts, legend.units[name])
        | {f"mean_plan_{decision}": legend.units[decision] for decision in best.plan}
    )
    return legend.adding(apart(units))._replace(labels=[]).on(pd.DataFrame([row]))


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
            values, shares = _distribution(best.outcomes[column].to_numpy(), weights_in(best))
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


def _distribution(values: Floats, weights: Weights) -> tuple[Floats, Floats]:
    """The corners of the cumulative distribution, thinned to what a figure can show."""
    order = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
    ranks = np.unique(np.linspace(0, len(order) - 1, _MOST_POINTS).astype(int))
    if (each := among(weights, order)) is None:
        shares = (ranks + 1) / len(order)
    else:
        ranks = np.union1d(ranks, scenario_of(np.linspace(0, each.sum(), _MOST_POINTS), each))
        shares = each.cumsum()[ranks] / each.sum()
    return values[order[np.r_[0, ranks]]], np.r_[0, shares]
