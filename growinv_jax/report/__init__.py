"""Figures, tables and the HTML report.

Each figure takes the results and optional matplotlib axes, and returns the axes. Save it with
``ax.figure.savefig("name.svg")``, or as PDF or PNG.
"""

from typing import TYPE_CHECKING

from growinv_jax._lazy import lazy_exports

if TYPE_CHECKING:
    from growinv_jax.report.growth import growth_curve
    from growinv_jax.report.page import write_report
    from growinv_jax.report.rankings import morris_bars, ranking, sobol_bars, tornado
    from growinv_jax.report.responses import heat_map, response_curve, spider
    from growinv_jax.report.spreads import distribution, trade_off
    from growinv_jax.report.tables import export_table

__all__ = [
    "distribution",
    "export_table",
    "growth_curve",
    "heat_map",
    "morris_bars",
    "ranking",
    "response_curve",
    "sobol_bars",
    "spider",
    "tornado",
    "trade_off",
    "write_report",
]

if not TYPE_CHECKING:
    __getattr__, __dir__ = lazy_exports(
        __name__,
        {
            "growth": ["growth_curve"],
            "page": ["write_report"],
            "rankings": ["morris_bars", "ranking", "sobol_bars", "tornado"],
            "responses": ["heat_map", "response_curve", "spider"],
            "spreads": ["distribution", "trade_off"],
            "tables": ["export_table"],
        },
    )
