"""Which solver serves a model."""

from functools import lru_cache

from growinv_jax.modelling.model import Model
from growinv_jax.solver.formulation import Formulation
from growinv_jax.solver.interface import Solver
from growinv_jax.solver.programs import GeneralSolver


@lru_cache(maxsize=16)
def _general_solver(model: Model) -> Solver:
    return GeneralSolver(Formulation(model))


def solver_for(model: Model) -> Solver:
    """The model's solver, which keeps its compiled programs from call to call."""
    return model.own_solver() or _general_solver(model)
