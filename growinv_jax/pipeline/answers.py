"""The one pipeline: a chunk of scenarios in, its result columns out."""

from collections.abc import Sequence
from functools import cache, cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from growinv_jax._base.arrow import Floats
from growinv_jax._base.notices import LOG
from growinv_jax.kernels.batch import Batch, Columns, Devices
from growinv_jax.modelling.status import BINDING_LIMITS, CASE, CAUTION, FEASIBLE, STATUSES
from growinv_jax.pipeline.columns import Coded, count_outcomes
from growinv_jax.pipeline.derived import chained, moved_inputs
from growinv_jax.pipeline.job import Job
from growinv_jax.solver.choice import solver_for
from growinv_jax.solver.interface import Slopes
from growinv_jax.store.parts import Counts
from growinv_jax.tables.cells.chunk import Chunk
from growinv_jax.tables.inputs.restatements import derived_from, solver_inputs


class Answers:
    """The optima of a chunk's scenarios or, with ``given_plans``, the books of their plans."""

    def __init__(
        self, job: Job, chunk: Chunk, devices: Devices, *, given_plans: bool = False
    ) -> None:
        self._job, self._chunk, self._solver = job, chunk, solver_for(job.model)
        self._statuses = [FEASIBLE.status, *STATUSES[1:]] if given_plans else list(STATUSES)
        self._given_plans = given_plans
        self.inputs, faults = solver_inputs(job.model, job.constants, chunk)
        self._faults = None if faults is None else faults.dictionary_encode()
        batch = Batch(columns=_marked(job, self.inputs, faults), size=chunk.size, devices=devices)
        if not given_plans:
            self._solver.prepare([*job.outputs, *["gradient"] * bool(job.elasticities)], batch)
        self._found = self._solver.evaluate(batch) if given_plans else self._solver.solve(batch)
        plan = [*job.model.plan, *[CASE] * bool(job.model.cases)]
        self._batch = batch.adding({name: self._found[name] for name in plan})
        # A decision that was given is shown as it was given, also where it has no plan.
        for name in job.model.fixed:
            self._found[name] = np.array(np.broadcast_to(self.inputs[name], chunk.size))
        # Usually no row is anything but optimal, and then nothing is looked up row by row.
        outcome, objective = self._found["outcome"], self._found[job.model.objective]
        self._not_optimal = np.flatnonzero(outcome) if outcome.any() else np.arange(0)
        self._shut = self._not_optimal[
            self._solver.has_status(outcome[self._not_optimal], "shut_down")
        ]
        self._no_plan = self._not_optimal[np.isnan(objective[self._not_optimal])]

    def columns(self) -> dict[str, NDArray[Any] | Coded]:
        """Every result column that the job asks for, in order."""
        model = self._job.model
        columns: dict[str, Any] = {name: self._found[name] for name in model.measures}
        columns |= self.verdicts
        if model.cases:
            cases = self._found[CASE].copy()
            cases[self._no_plan] = cases[self._shut] = -1
            columns[CASE] = Coded(cases, list(model.cases))
        columns |= {name: self._found[name] for name in model.flags}
        if self._uses_limits():
            codes = self._found[BINDING_LIMITS].astype(np.int8)
            codes[self._not_optimal] = -1
            columns[BINDING_LIMITS] = Coded(codes, _combinations(*model.limits))
        for number, text in enumerate({} if self._given_plans else model.cautions):
            if text not in self._job.told and self._found[CAUTION.format(number)].any():
                self._job.told.add(text)
                LOG.warning(text)
        for group in self._job.outputs:
            columns |= self._extra(group)
        if self._job.elasticities:
            slopes = self.derivatives(model.responses, self._job.elasticities)
            for response, name in product(model.responses, self._job.elasticities):
                ratio = elasticity(
                    slopes.pop((response, name)), self.inputs[name], self._found[response]
                )
                columns[f"elasticity_{response}_to_{name}"] = ratio
        return columns

    def measure(self, name: str) -> Floats:
        """One of the model's numeric results."""
        return self._found[name]

    def counts(self) -> Counts:
        """The rows for each status and reason."""
        return count_outcomes(**self.verdicts)

    def shut_down(self) -> NDArray[np.bool_]:
        """Which rows sell nothing."""
        return self._solver.has_status(self._found["outcome"], "shut_down")

    def derivatives(self, responses: Sequence[str], names: Sequence[str]) -> Slopes:
        """How responses of the optimum move with parameters; NaN where that is undefined."""
        slopes = self._total_derivatives(responses, names)
        for (response, name), slope in slopes.items():
            slope[self._no_plan] = np.nan
            # What is shut down stays shut under a small change, so its zeros stay zero.
            slope[self._shut] = np.where(self._found[response][self._shut] == 0, 0.0, np.nan)
            defined = np.isfinite(slope) & np.isfinite(self.inputs[name])
            if not defined.all():
                slope[~defined] = np.nan
        return slopes

    def _total_derivatives(self, responses: Sequence[str], names: Sequence[str]) -> Slopes:
        model, given = self._job.model, {**self._job.constants, **self._chunk.values}
        if not derived_from(model, given):
            return self._solver.derivatives(responses, names, self._batch)
        moved = moved_inputs(model, given, names)
        inputs = list(dict.fromkeys(each for moves in moved.values() for each in moves))
        partial = self._solver.derivatives(responses, inputs, self._batch) if inputs else {}
        return {
            (response, name): np.zeros(self._chunk.size)
            + chained({each: partial[response, each] for each in moves}, moves)
            for response, (name, moves) in product(responses, moved.items())
        }

    @cached_property
    def verdicts(self) -> dict[str, Coded]:
        """The columns ``status`` and ``reason``."""
        outcomes, rows = self._solver.outcomes, self._not_optimal
        if not len(rows):
            status, reason = (
                np.zeros(self._chunk.size, np.int8),
                np.full(self._chunk.size, -1, np.int8),
            )
            return {"status": Coded(status, self._statuses), "reason": Coded(reason, [])}
        position, present = pd.factorize(self._found["outcome"][rows], sort=True)
        status = np.zeros(self._chunk.size, np.int8)
        statuses = [self._statuses.index(outcomes[code].status) for code in present]
        status[rows] = np.array(statuses)[position]

        words = [outcomes[code].reason for code in present]
        reasons = [word for word in words if word]
        many = self._faults is not None or len(reasons) > 126
        reason = np.full(self._chunk.size, -1, np.int32 if many else np.int8)
        reason[rows] = np.array([reasons.index(word) if word else -1 for word in words])[position]
        if self._faults is not None:
            own = self._faults.indices.fill_null(-1).to_numpy()
            reason = np.where(own >= 0, own + len(reasons), reason)
            reasons += self._faults.dictionary.to_pylist()
            used, reason[reason >= 0] = np.unique(reason[reason >= 0], return_inverse=True)
            reasons = [reasons[code] for code in used]
        return {"status": Coded(status, self._statuses), "reason": Coded(reason, reasons)}

    def _uses_limits(self) -> bool:
        if self._given_plans:
            return False
        constants = self._job.constants
        return any(
            name in self._chunk.values
            or not (np.isnan(constants[name]) or constants[name] == known.default)
            for name, known in self._job.model.limits.items()
        )

    def _extra(self, group: str) -> Columns:
        found = self._solver.extra(group, self._batch)
        for column in found.values():
            column[self._no_plan] = np.nan
            column[self._shut] = 0.0 if group in self._job.model.zero_when_shut_down else np.nan
        found["iterations"] = self._found.get("iterations", np.zeros(self._chunk.size, np.int16))
        return {name: found[name] for name in self._job.model.extras[group]}


def solver_batch(job: Job, chunk: Chunk, devices: Devices) -> Batch:
    """A chunk's scenarios as a solver takes them."""
    inputs = _marked(job, *solver_inputs(job.model, job.constants, chunk))
    return Batch(columns=inputs, size=chunk.size, devices=devices)


def _marked(job: Job, inputs: dict[str, Any], faults: Any) -> dict[str, Any]:
    """The inputs, with each unreadable row made invalid: no range includes −inf."""
    if faults is None:
        return inputs
    name, unreadable = (
        next(iter(job.model.inputs)),
        faults.is_valid().to_numpy(zero_copy_only=False),
    )
    return inputs | {name: np.where(unreadable, -np.inf, inputs[name])}


@cache
def _combinations(*names: str) -> list[str]:
    """Every choice of the names, at the number whose bits stand for them."""
    return [
        ", ".join(name for bit, name in enumerate(names) if code >> bit & 1)
        for code in range(2 ** len(names))
    ]


def elasticity(derivative: Floats, parameter: Any, response: Floats) -> Floats:
    """The percentage change of a response for a 1% change of a parameter; NaN if it is zero."""
    return derivative * parameter / np.where(response == 0, np.nan, response)
