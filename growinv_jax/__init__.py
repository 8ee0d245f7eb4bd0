"""Optimal plans for farms of growing items, millions of scenarios at a time.

The names in ``__all__`` and those of :mod:`growinv_jax.report` are the public interface.
"""

from typing import TYPE_CHECKING

from growinv_jax._lazy import lazy_exports
from growinv_jax._version import __version__
from growinv_jax.errors import InputError, RunError

if TYPE_CHECKING:
    from growinv_jax import report
    from growinv_jax.analysis.elasticity import elasticities
    from growinv_jax.analysis.goal_seek import seek
    from growinv_jax.analysis.growth import fit_growth
    from growinv_jax.analysis.results import Results, load, sweep
    from growinv_jax.model.builtin import growing_items
    from growinv_jax.model.definition import Decision, Model
    from growinv_jax.model.parameter import Parameter
    from growinv_jax.sweeping.frames import evaluate, solve

__all__ = [
    "Decision",
    "InputError",
    "Model",
    "Parameter",
    "Results",
    "RunError",
    "__version__",
    "elasticities",
    "evaluate",
    "fit_growth",
    "growing_items",
    "load",
    "report",
    "seek",
    "solve",
    "sweep",
]

if not TYPE_CHECKING:
    __getattr__, __dir__ = lazy_exports(
        __name__,
        {
            "analysis.elasticity": ["elasticities"],
            "analysis.goal_seek": ["seek"],
            "analysis.growth": ["fit_growth"],
            "analysis.results": ["Results", "load", "sweep"],
            "model.builtin": ["growing_items"],
            "model.definition": ["Decision", "Model"],
            "model.parameter": ["Parameter"],
            "report": ["report"],
            "sweeping.frames": ["evaluate", "solve"],
        },
    )
