"""Optimal plans for farms of growing items, millions of scenarios at a time.

The names in ``__all__`` and those of :mod:`growinv_jax.report` are the public interface.
"""

from typing import TYPE_CHECKING

from growinv_jax._base.exports import lazy_exports
from growinv_jax._base.source import __version__
from growinv_jax.errors import InputError, RunError

if TYPE_CHECKING:
    from growinv_jax import models, report
    from growinv_jax.analysis.results import Results
    from growinv_jax.api.compare import compare
    from growinv_jax.api.load import load
    from growinv_jax.api.optimum import optimum
    from growinv_jax.api.robust import robust_plan
    from growinv_jax.api.solve import elasticities, evaluate, seek, solve
    from growinv_jax.api.sweep import sweep
    from growinv_jax.farm.growth.fit import fit_growth
    from growinv_jax.farm.model import growing_items
    from growinv_jax.farm.user_game import Game
    from growinv_jax.farm.user_model import Model
    from growinv_jax.modelling.constraint import Case, Constraint
    from growinv_jax.modelling.decision import Decision
    from growinv_jax.modelling.game import Player
    from growinv_jax.modelling.parameter import Parameter

__all__ = [
    "Case",
    "Constraint",
    "Decision",
    "Game",
    "InputError",
    "Model",
    "Parameter",
    "Player",
    "Results",
    "RunError",
    "__version__",
    "compare",
    "elasticities",
    "evaluate",
    "fit_growth",
    "growing_items",
    "load",
    "models",
    "optimum",
    "report",
    "robust_plan",
    "seek",
    "solve",
    "sweep",
]

if not TYPE_CHECKING:
    __getattr__, __dir__ = lazy_exports(
        __name__,
        {
            "analysis.results": ["Results"],
            "api.compare": ["compare"],
            "api.load": ["load"],
            "api.optimum": ["optimum"],
            "api.robust": ["robust_plan"],
            "api.solve": ["elasticities", "evaluate", "seek", "solve"],
            "api.sweep": ["sweep"],
            "farm.growth.fit": ["fit_growth"],
            "farm.model": ["growing_items"],
            "farm.user_game": ["Game"],
            "farm.user_model": ["Model"],
            "modelling.constraint": ["Case", "Constraint"],
            "modelling.decision": ["Decision"],
            "modelling.game": ["Player"],
            "modelling.parameter": ["Parameter"],
            "models": ["models"],
            "report": ["report"],
        },
    )
