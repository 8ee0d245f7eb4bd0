"""Which solver serves a model."""

from functools import lru_cache

from growinv_jax.model.builtin import growing_items
from growinv_jax.model.definition import Model
from growinv_jax.solver.general_solver import GeneralSolver
from growinv_jax.solver.interface import Solver
from growinv_jax.solver.price_solver import PriceSolver

_PRICE_SOLVER = PriceSolver()
_general_solver = lru_cache(maxsize=16)(GeneralSolver)


def solver_for(model: Model) -> Solver:
    """The model's solver, which keeps its compiled programs from call to call."""
    return _PRICE_SOLVER if model is growing_items else _general_solver(model)
