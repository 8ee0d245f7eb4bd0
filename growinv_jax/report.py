"""Figures, tables and the HTML report.

Each figure takes the results and optional matplotlib axes, and returns the axes. Save it with
``ax.figure.savefig("name.svg")``, or as PDF or PNG.
"""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

from matplotlib.axes import Axes

from growinv_jax._base.exports import spelled_out
from growinv_jax._base.paths import user_path
from growinv_jax.analysis.results import Results
from growinv_jax.analysis.robust.answer import RobustPlan
from growinv_jax.api.calls import Optimising, Options, call_of
from growinv_jax.farm.growth.plot import growth_curve
from growinv_jax.farm.reports.books import FARM_WORDING
from growinv_jax.kernels.batch import find_devices
from growinv_jax.pipeline.answers import answered
from growinv_jax.pipeline.frames import prepare
from growinv_jax.pipeline.job import book_outputs
from growinv_jax.reporting.export.tables import export_table
from growinv_jax.reporting.figures.rankings import (
    importance_bars,
    morris_bars,
    ranking,
    sobol_bars,
    tornado,
)
from growinv_jax.reporting.figures.regimes import regime_map
from growinv_jax.reporting.figures.responses import heat_map, response_curve, spider
from growinv_jax.reporting.figures.spreads import distribution, draw_trade_off, robust_outcomes
from growinv_jax.reporting.pages.explorer.page import Explorer, explorer_of
from growinv_jax.reporting.pages.explorer.sliders import Sliders
from growinv_jax.reporting.pages.html import make_way, write_sealed
from growinv_jax.reporting.pages.solved_table import SolvedTable, check_size
from growinv_jax.reporting.pages.sweep import Request, write_sweep_page
from growinv_jax.reporting.text.numbers import checked_digits
from growinv_jax.solver.proof.prover import chosen_gap
from growinv_jax.tables.inputs.bases import Base

__all__ = [
    "distribution",
    "explorer",
    "export_table",
    "growth_curve",
    "heat_map",
    "importance_bars",
    "morris_bars",
    "ranking",
    "regime_map",
    "response_curve",
    "robust_outcomes",
    "sobol_bars",
    "spider",
    "tornado",
    "trade_off",
    "write_explorer",
    "write_plan",
    "write_report",
]


def write_report(
    results: Results,
    path: str | os.PathLike[str] | None = None,
    *,
    output: str = "profit",
    overwrite: bool = False,
    title: str | None = None,
    digits: int | None = None,
    discover: str | None = None,
    robust: RobustPlan | Mapping[Any, RobustPlan] | None = None,
) -> Path:
    """Writes one HTML file that opens offline, by default beside the results' directory.

    Args:
        output: The result column that the report is about.
        overwrite: Whether to replace a file that is no report, or one that was edited.
        title: By default, the directory's name.
        digits: The significant digits of its numbers.
        discover: A condition in SQL to find rules for; by default, a loss or a shut-down.
        robust: What `robust_plan` gave, to show beside the sweep.
    """
    asked = Request(
        output=output,
        title=title,
        digits=checked_digits(digits),
        discover=discover,
        robust=robust,
        wording=FARM_WORDING,
    )
    return write_sweep_page(results, path, asked, overwrite=overwrite)


@spelled_out
def write_plan(
    path: str | os.PathLike[str],
    scenario: Any = None,
    *,
    base: Base = None,
    overwrite: bool = False,
    title: str | None = None,
    digits: int | None = None,
    prove: bool | float = False,
    **options: Unpack[Optimising],
) -> Path:
    """Solves one scenario, and writes its plan, its books and its elasticities as one HTML file.

    For a table of up to 500, it writes each one's plan by name, and the totals.
    The arguments are those of `growinv_jax.solve` and of `write_report`.
    """
    path, digits, call = user_path(path), checked_digits(digits), call_of(scenario, base, options)
    make_way(path, overwrite=overwrite)
    job, given = prepare(replace(call, gap=chosen_gap(prove, "prove")))
    check_size(given)
    best = answered(
        replace(job, outputs=book_outputs(job.model)), given.chunk, find_devices(call.device)
    )
    return SolvedTable(best=best, given=given, wording=FARM_WORDING, digits=digits).write(
        path, title
    )


@spelled_out
def explorer(
    scenarios: Any = None,
    *,
    base: Base = None,
    sliders: Sliders = None,
    title: str | None = None,
    **options: Unpack[Options],
) -> Explorer:
    """The page of `write_explorer`, which shows by itself in a notebook."""
    return explorer_of(call_of(scenarios, base, options), sliders, title, FARM_WORDING)


@spelled_out
def write_explorer(
    path: str | os.PathLike[str],
    scenarios: Any = None,
    *,
    base: Base = None,
    sliders: Sliders = None,
    overwrite: bool = False,
    title: str | None = None,
    **options: Unpack[Options],
) -> Path:
    """Writes one HTML file with sliders and the solver inside, for a scenario or up to 500.

    Arguments that are not listed here are those of `growinv_jax.solve` and of `write_report`.

    Args:
        sliders: The inputs to move, or a mapping of each to its two ends or ``None``. By default,
            the six that matter most.
    """
    make_way(path := user_path(path), overwrite=overwrite)
    page = explorer(scenarios, base=base, sliders=sliders, title=title, **options)
    return write_sealed(path, page.text)


def trade_off(
    results: Results, x: str = "emissions", y: str = "profit", *, ax: Axes | None = None
) -> Axes:
    """One output against another: a point for each scenario or, for many, their density.

    The Pareto front is that of the least ``x`` and the most ``y``. A profit is maximised on either
    axis, against the least of the other, and a cost is always minimised.
    """
    return draw_trade_off(results, x, y, ax)
