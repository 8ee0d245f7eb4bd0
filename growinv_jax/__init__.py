"""Optimal plans for farms of growing items, millions of scenarios at a time.

The names in ``__all__`` and those of :mod:`growinv_jax.report` are the public interface.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from growinv_jax._version import __version__
from growinv_jax.errors import InputError, RunError

if TYPE_CHECKING:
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
    "seek",
    "solve",
    "sweep",
]

# Loaded on first use, so that `growinv --help` does not wait for JAX and pandas.
_HOMES = {
    "Decision": "model.definition",
    "Model": "model.definition",
    "Parameter": "model.parameter",
    "Results": "analysis.results",
    "elasticities": "analysis.elasticity",
    "evaluate": "sweeping.frames",
    "fit_growth": "analysis.growth",
    "growing_items": "model.builtin",
    "load": "analysis.results",
    "seek": "analysis.goal_seek",
    "solve": "sweeping.frames",
    "sweep": "analysis.results",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
