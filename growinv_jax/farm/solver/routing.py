"""The solver of a model built on the farm.

Constraints and whole numbers make a program several times slower, so a row that sets no such limit
goes to a general solver that was built without them.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from jax import Array

from growinv_jax.farm.extensions.formulation import FarmFormulation
from growinv_jax.farm.inputs.parameters import HOUSES, LIMITS
from growinv_jax.farm.maths.allowed import sets_a_limit
from growinv_jax.kernels.batch import Batch, Columns
from growinv_jax.modelling.vectors import entries
from growinv_jax.solver.formulation import Formulation
from growinv_jax.solver.interface import Slopes, Solver
from growinv_jax.solver.programs import GeneralSolver


class ExtendedSolver(Solver):
    """Two general solvers, of which each compiles only when a row needs it."""

    def __init__(self, model: Any, form: type[FarmFormulation] = FarmFormulation) -> None:
        self._free, self._limited = (GeneralSolver(form(model, limited=on)) for on in (False, True))
        super().__init__(model, [*self._free.outcomes, *self._limited.outcomes])
        size = model.decisions["price"].size
        self._limits = {
            entry: known
            for name, known in LIMITS.items()
            for entry in entries(name, size)
            if name != "max_order_quantity" and (model.has_houses or name not in HOUSES)
        }

    def solve(self, batch: Batch) -> Columns:
        return self._routed(batch, GeneralSolver.solve)

    def evaluate(self, batch: Batch) -> Columns:
        return self._routed(batch, GeneralSolver.evaluate)

    def extra(self, group: str, batch: Batch) -> Columns:
        return self._routed(batch, lambda solver, rows: solver.extra(group, rows))

    def derivatives(self, responses: Sequence[str], names: Sequence[str], batch: Batch) -> Slopes:
        return self._routed(batch, lambda solver, rows: solver.derivatives(responses, names, rows))

    def optimum(self, inputs: Mapping[str, Any]) -> dict[str, Array]:
        limited = sets_a_limit(inputs, self._limits)
        return (self._limited if limited else self._free).optimum(inputs)

    def formulation(self) -> Formulation:
        return self._limited.formulation()

    def prepare(self, steps: Iterable[str], batch: Batch) -> None:
        limited = sets_a_limit(batch.columns, self._limits)
        (self._limited if limited.any() else self._free).prepare(["first pass", *steps], batch)

    def _routed(self, batch: Batch, call: Callable[[GeneralSolver, Batch], Any]) -> Any:
        def answered(solver: GeneralSolver, rows: Batch) -> Any:
            results = call(solver, rows)
            if "outcome" in results:
                codes = np.array([self.codes[each] for each in solver.outcomes], np.int16)
                results["outcome"] = codes[results["outcome"]]
            return results

        limited = sets_a_limit(batch.columns, self._limits)
        if not limited.any() or limited.all():
            return answered(self._limited if limited.any() else self._free, batch)
        results: dict[Any, Any] = {}
        for solver, rows in [(self._free, ~limited), (self._limited, limited)]:
            for name, values in answered(solver, batch.only(rows)).items():
                results.setdefault(name, np.empty(batch.size, values.dtype))[rows] = values
        return results
