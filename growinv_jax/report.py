"""Figures, tables and the HTML report.

Each figure takes the results and optional matplotlib axes, and returns the axes. Save it with
``ax.figure.savefig("name.svg")``, or as PDF or PNG.
"""

import os
from pathlib import Path

from matplotlib.axes import Axes

from growinv_jax.analysis.results import Results
from growinv_jax.analysis.robust.answer import RobustPlan
from growinv_jax.farm.columns import FLAGS
from growinv_jax.farm.growth.plot import growth_curve
from growinv_jax.reporting.findings import Wording
from growinv_jax.reporting.page import write_sweep_page
from growinv_jax.reporting.rankings import (
    importance_bars,
    morris_bars,
    ranking,
    sobol_bars,
    tornado,
)
from growinv_jax.reporting.responses import heat_map, response_curve, spider
from growinv_jax.reporting.robust import robust_outcomes
from growinv_jax.reporting.spreads import distribution, draw_trade_off
from growinv_jax.reporting.tables import export_table

__all__ = [
    "distribution",
    "export_table",
    "growth_curve",
    "heat_map",
    "importance_bars",
    "morris_bars",
    "ranking",
    "response_curve",
    "robust_outcomes",
    "sobol_bars",
    "spider",
    "tornado",
    "trade_off",
    "write_report",
]

_FARM_WORDING = Wording(flags=FLAGS, shut_down="no price pays", trade_off="emissions")


def write_report(
    results: Results,
    path: str | os.PathLike[str] | None = None,
    *,
    output: str = "profit",
    overwrite: bool = False,
    discover: str | None = None,
    robust: RobustPlan | None = None,
) -> Path:
    """Writes one HTML file that opens offline, by default beside the results' directory.

    Args:
        output: The result column that the report is about.
        overwrite: Whether to replace a file that is no report, or one that was edited.
        discover: A condition in SQL to find rules for; by default, a loss or a shut-down.
        robust: A plan from `robust_plan`, to show beside the sweep.
    """
    return write_sweep_page(
        results,
        path,
        output=output,
        overwrite=overwrite,
        wording=_FARM_WORDING,
        discover=discover,
        robust=robust,
    )


def trade_off(
    results: Results, x: str = "emissions", y: str = "profit", *, ax: Axes | None = None
) -> Axes:
    """One output against another: a point for each scenario or, for many, their density."""
    return draw_trade_off(results, x, y, ax)
