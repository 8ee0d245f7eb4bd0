"""Which solver serves a model."""

from functools import lru_cache

from growinv_jax.modelling.model import Model
from growinv_jax.solver.general import GeneralSolver
from growinv_jax.solver.interface import Solver

_general_solver = lru_cache(maxsize=16)(GeneralSolver)


def solver_for(model: Model) -> Solver:
    """The model's solver, which keeps its compiled programs from call to call."""
    return model.own_solver() or _general_solver(model)
