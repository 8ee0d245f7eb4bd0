"""The one pipeline: a chunk of scenarios in, its result columns out."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from growinv_jax.errors import InputError, suggest
from growinv_jax.model.builtin import growing_items
from growinv_jax.model.definition import Model
from growinv_jax.model.status import FEASIBLE, STATUSES
from growinv_jax.model.table import LIMITS
from growinv_jax.scenarios.chunk import Chunk, Floats
from growinv_jax.scenarios.constants import solver_inputs
from growinv_jax.scenarios.names import Vocabulary
from growinv_jax.solver.batch import Batch, Columns, Devices
from growinv_jax.solver.choice import solver_for
from growinv_jax.sweeping.columns import Coded, Counts, count_outcomes

_BINDING = [
    ", ".join(name for bit, name in enumerate(LIMITS) if code >> bit & 1)
    for code in range(2 ** len(LIMITS))
]


@dataclass(frozen=True, kw_only=True)
class Job:
    """What is asked of every scenario in a call or a sweep."""

    model: Model
    constants: Mapping[str, float]
    outputs: tuple[str, ...] = ()
    elasticities: tuple[str, ...] = ()


def chosen_outputs(
    model: Model, outputs: Iterable[str] | str | None, where: str
) -> tuple[str, ...]:
    """The groups of extra columns that a user asks for."""
    chosen = (outputs,) if isinstance(outputs, str) else tuple(dict.fromkeys(outputs or ()))
    for group in chosen:
        if group not in model.extras:
            raise InputError(f"{where}: {group!r} is unknown. {suggest(str(group), model.extras)}")
    return chosen


def chosen_parameters(model: Model, names: Iterable[str] | str, where: str) -> tuple[str, ...]:
    """The parameters in which a user asks for derivatives."""
    chosen = Vocabulary.of(model).require_each([names] if isinstance(names, str) else names, where)
    for name in chosen:
        if name not in model.inputs:
            raise InputError(f"{where}: {name} has no elasticity. Use defect_mean or defect_cv.")
        if model.inputs[name].boolean:
            raise InputError(f"{where}: {name} is a switch, so it has no elasticity. Leave it out.")
    return tuple(chosen)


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
        batch = Batch(columns=self._spoiled(self.inputs), size=chunk.size, devices=devices)
        self._found = self._solver.evaluate(batch) if given_plans else self._solver.solve(batch)
        self._batch = batch.adding({name: self._found[name] for name in job.model.decisions})
        # Usually no row is anything but optimal, and then nothing is looked up row by row.
        outcome = self._found["outcome"]
        self._others = np.flatnonzero(outcome) if outcome.any() else np.arange(0)
        self._shut = self._others[self._solver.has_status(outcome[self._others], "shut_down")]
        self._blank = self._others[np.isnan(self._found["profit"][self._others])]

    def columns(self) -> dict[str, NDArray[Any] | Coded]:
        """Every result column that the job asks for, in order."""
        model = self._job.model
        columns: dict[str, Any] = {name: self._found[name] for name in model.measures}
        columns |= self._status_and_reason()
        columns |= {name: self._found[name] for name in model.flags}
        if self._uses_limits():
            codes = self._found["binding_limits"].astype(np.int8)
            codes[self._others] = -1
            columns["binding_limits"] = Coded(codes, _BINDING)
        for group in self._job.outputs:
            columns |= self._extra(group)
        for response in model.responses if self._job.elasticities else ():
            for name, slope in self.derivatives(response, self._job.elasticities).items():
                ratio = elasticity(slope, self.inputs[name], self._found[response])
                columns[f"elasticity_{response}_to_{name}"] = ratio
        return columns

    def measure(self, name: str) -> Floats:
        """One of the model's numeric results."""
        return self._found[name]

    def counts(self) -> Counts:
        """The rows for each status and reason."""
        return count_outcomes(**self._status_and_reason())

    def shut_down(self) -> NDArray[np.bool_]:
        """Which rows sell nothing."""
        return self._solver.has_status(self._found["outcome"], "shut_down")

    def derivatives(self, response: str, names: Sequence[str]) -> dict[str, Floats]:
        """How a response of the optimum moves with each parameter; NaN where that is undefined."""
        found = self._solver.gradient(response, self._batch)
        for name in names:
            found[name][self._blank] = np.nan
            # A shut farm stays shut under a small change, so its zeros stay zero.
            found[name][self._shut] = self._found[response][self._shut]
            defined = np.isfinite(found[name]) & np.isfinite(self.inputs[name])
            if not defined.all():
                found[name][~defined] = np.nan
        return {name: found[name] for name in names}

    def _spoiled(self, inputs: dict[str, Any]) -> dict[str, Any]:
        """The inputs, with each unreadable row made invalid: no range includes −inf."""
        if self._faults is None:
            return inputs
        name = next(iter(self._job.model.inputs))
        unreadable = self._faults.is_valid().to_numpy(zero_copy_only=False)
        return inputs | {name: np.where(unreadable, -np.inf, inputs[name])}

    def _status_and_reason(self) -> dict[str, Coded]:
        outcomes, rows = self._solver.outcomes, self._others
        codes = self._found["outcome"][rows]
        present, position = np.unique(codes, return_inverse=True)
        status = np.zeros(self._chunk.size, np.int8)
        status[rows] = np.array([self._statuses.index(outcomes[c].status) for c in present])[
            position
        ]

        words = [outcomes[code].reason for code in present]
        reasons = [word for word in words if word]
        many = self._faults is not None or len(reasons) > 126
        reason: NDArray[Any] = np.full(self._chunk.size, -1, np.int32 if many else np.int8)
        reason[rows] = np.array([reasons.index(word) if word else -1 for word in words])[position]
        if self._faults is not None:
            own = self._faults.indices.fill_null(-1).to_numpy()
            reason = np.where(own >= 0, own + len(reasons), reason)
            reasons += self._faults.dictionary.to_pylist()
            used, reason[reason >= 0] = np.unique(reason[reason >= 0], return_inverse=True)
            reasons = [reasons[code] for code in used]
        return {"status": Coded(status, self._statuses), "reason": Coded(reason, reasons)}

    def _uses_limits(self) -> bool:
        if self._job.model is not growing_items or self._given_plans:
            return False
        constants = self._job.constants
        return any(
            name in self._chunk.values
            or not (np.isnan(constants[name]) or constants[name] == known.default)
            for name, known in LIMITS.items()
        )

    def _extra(self, group: str) -> Columns:
        found = self._solver.extra(group, self._batch)
        for column in found.values():
            column[self._blank] = np.nan
            column[self._shut] = 0.0 if group == "costs" else np.nan
        found["iterations"] = self._found.get("iterations", np.zeros(self._chunk.size, np.int16))
        return {name: found[name] for name in self._job.model.extras[group]}


def elasticity(derivative: Floats, parameter: Any, response: Floats) -> Floats:
    """The percentage change of a response for a 1% change of a parameter; NaN if it is zero."""
    return derivative * parameter / np.where(response == 0, np.nan, response)
