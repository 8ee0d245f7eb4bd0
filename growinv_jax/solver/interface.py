"""What the pipeline asks of a solver, whichever model it serves."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from growinv_jax.kernels.batch import Batch, Columns
from growinv_jax.kernels.kernel import Kernel
from growinv_jax.modelling.model import Model
from growinv_jax.modelling.status import OPTIMAL, Outcome, Rule
from growinv_jax.modelling.values import Values
from growinv_jax.solver.formulation import Formulation

# The step that gives the objective's derivatives in the fixed decisions. By default, "gradient".
ENVELOPE = "envelope"
Slopes = dict[tuple[str, str], NDArray[np.float64]]  # by response and input


class Solver(ABC):
    """Arrays in, arrays out. The column ``outcome`` indexes ``outcomes``; 0 is optimal."""

    kernels: dict[str, Kernel]

    def __init__(self, model: Model, outcomes: Sequence[Outcome]) -> None:
        self.model = model
        self.outcomes = tuple(dict.fromkeys([OPTIMAL, *outcomes]))
        self.codes = {outcome: code for code, outcome in enumerate(self.outcomes)}

    @abstractmethod
    def solve(self, batch: Batch) -> Columns:
        """The measures, flags, ``outcome`` and ``iterations`` of each scenario's optimum."""

    @abstractmethod
    def evaluate(self, batch: Batch) -> Columns:
        """The measures, flags and ``outcome`` of the decisions that the batch holds."""

    @abstractmethod
    def extra(self, group: str, batch: Batch) -> Columns:
        """One of the model's extra groups of columns, at the decisions that the batch holds."""

    @abstractmethod
    def derivatives(self, responses: Sequence[str], names: Sequence[str], batch: Batch) -> Slopes:
        """Each response's derivative in each named input, at the optimum that the batch holds."""

    @abstractmethod
    def optimum(self, inputs: Mapping[str, Any]) -> dict[str, Array]:
        """The measures and ``outcome`` of one scenario, by a function that JAX can transform.

        An input that is the same in every call is a float.
        """

    @abstractmethod
    def formulation(self) -> Formulation:
        """The model with all its bounds and limits, as the general solver would see it."""

    def prepare(self, steps: Iterable[str], batch: Batch) -> None:
        """Begins to compile what will follow `solve`: extra groups, "gradient" or `ENVELOPE`."""
        for step in steps:
            self.kernels["gradient" if step == ENVELOPE else step].prepare(batch.devices[0])

    def has_status(self, outcome: Any, *statuses: str) -> Any:
        """Which rows of an ``outcome`` column have one of these statuses."""
        return np.array([each.status in statuses for each in self.outcomes]).take(outcome)

    def code(self, outcome: Outcome) -> Array:
        """An outcome as kernels return it."""
        return jnp.int16(self.codes[outcome])

    def first_that_applies(self, rules: Sequence[Rule], p: Values, otherwise: Array) -> Array:
        """The code of the first rule that applies to a scenario."""
        code = otherwise.astype(float)  # as wide as the inputs, so that no flag needs packing
        for rule in reversed(rules):
            code = jnp.where(rule.applies(p), float(self.codes[rule.outcome]), code)
        return code.astype(jnp.int16)


def null_unless(columns: dict[str, Array], keep: Array) -> dict[str, Array]:
    """The columns where ``keep`` holds; elsewhere NaN, false for a flag, or 0 for a code."""
    return {
        name: jnp.where(keep, values, jnp.nan if values.dtype == float else jnp.zeros_like(values))
        for name, values in columns.items()
    }
