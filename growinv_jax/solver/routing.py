"""Solvers as they run: they route rows through kernels, with NumPy alone. `programs` makes them."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from growinv_jax.kernels.batch import Batch, Columns
from growinv_jax.kernels.kernel import Kernel
from growinv_jax.modelling.status import CASE, Outcome

# The step that gives the objective's derivatives in the fixed decisions. By default, "gradient".
ENVELOPE = "envelope"
# With their spaces, these are no model's names.
RESPONSE_INDEX, CULPRIT = "response index", "culprit index"
RIVAL = "rival "  # begins the inputs that hold one more start. NaN is as in the first
HELD = "held "  # begins the inputs that hold a decision in one row. NaN leaves it free
Slopes = dict[tuple[str, str], NDArray[np.float64]]  # by response and input


class Solver(ABC):
    """Arrays in, arrays out. The column ``outcome`` indexes ``outcomes``; 0 is optimal."""

    def __init__(self, kernels: dict[str, Kernel], outcomes: Sequence[Outcome]) -> None:
        self.kernels, self.outcomes = kernels, tuple(outcomes)

    @abstractmethod
    def solve(self, batch: Batch) -> Columns:
        """The measures, flags, ``outcome`` and ``iterations`` of each scenario's optimum."""

    def evaluate(self, batch: Batch) -> Columns:
        """The measures, flags and ``outcome`` of the decisions that the batch holds."""
        return self.kernels["evaluate"](batch)

    def extra(self, group: str, batch: Batch) -> Columns:
        """One of the model's extra groups of columns, at the decisions that the batch holds."""
        return self.kernels[group](batch)

    @abstractmethod
    def derivatives(self, responses: Sequence[str], names: Sequence[str], batch: Batch) -> Slopes:
        """Each response's derivative in each named input, at the optimum that the batch holds."""

    def prepare(self, steps: Iterable[str], batch: Batch) -> None:
        """Begins to compile what will follow `solve`: extra groups, "gradient" or `ENVELOPE`."""
        for step in steps:
            self.kernels["gradient" if step == ENVELOPE else step].prepare(batch.devices[0])

    def has_status(self, outcome: Any, *statuses: str) -> Any:
        """Which rows of an ``outcome`` column have one of these statuses."""
        return np.array([each.status in statuses for each in self.outcomes]).take(outcome)


class GeneralSolver(Solver):
    """A short search for every row, then a long one for those that it puts off.

    Args:
        deferred, bad_start: The codes of those two outcomes.
        culprits: The code for each cause of a bad start.
    """

    def __init__(
        self,
        kernels: dict[str, Kernel],
        outcomes: Sequence[Outcome],
        *,
        responses: Sequence[str],
        deferred: int,
        bad_start: int,
        culprits: Sequence[int],
    ) -> None:
        super().__init__(kernels, outcomes)
        self._responses, self._culprits = responses, np.array(culprits, np.int16)
        self.deferred, self._bad_start = deferred, bad_start

    def solve(self, batch: Batch) -> Columns:
        results = self.kernels["first pass"](batch)
        if not (deferred := results["outcome"] == self.deferred).any():
            return results
        self.kernels["long search"].update(results, batch, deferred)
        if (failed := results["outcome"] == self._bad_start).any():
            blame = {CULPRIT: np.full(batch.size, -1.0)}
            cases = {CASE: results[CASE]} if CASE in results else {}
            self.kernels["culprit"].update(blame, batch.adding(cases), failed)
            known = blame[CULPRIT] >= 0
            results["outcome"][known] = self._culprits[blame[CULPRIT][known].astype(int)]
        return results

    def derivatives(self, responses: Sequence[str], names: Sequence[str], batch: Batch) -> Slopes:
        slopes: Slopes = {}
        for response in responses:
            chosen = float(self._responses.index(response))
            found = self.kernels["gradient"](batch.adding({RESPONSE_INDEX: chosen}))
            # Copied, so that the derivatives which nobody wants are freed.
            slopes |= {(response, name): found[name].copy() for name in names}
        return slopes
