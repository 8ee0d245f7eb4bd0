"""The one pipeline: a chunk of scenarios in, its result columns out."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc
from numpy.typing import NDArray

from growinv_jax._base.arrow import Floats
from growinv_jax.kernels.batch import Batch, Columns, Devices
from growinv_jax.modelling.status import (
    BINDING_LIMITS,
    BOUND,
    CASE,
    CAUTION,
    FEASIBLE,
    GAP,
    OPTIMALITY,
    PROVED,
    REGRET,
    STATUSES,
)
from growinv_jax.pipeline.columns import Coded, count_outcomes
from growinv_jax.pipeline.derived import chained, moved_inputs
from growinv_jax.pipeline.job import Job, as_given
from growinv_jax.solver.proof.prover import Proof, Prover
from growinv_jax.solver.routing import Slopes
from growinv_jax.store.parts import Counts
from growinv_jax.tables.cells.chunk import Chunk
from growinv_jax.tables.inputs.restatements import derived_from, solver_inputs

_MOST_ASSUMED = 10


@dataclass(frozen=True, kw_only=True)
class Answers:
    """The optima of a chunk's scenarios or, with ``given_plans``, the books of their plans.

    Attributes:
        inputs, faults: What the solver was given, and why some rows could not be.
        found, batch: What it gave back; and its inputs, with each row's plan.
        rough: The rows whose plan is no stationary point, and so has no derivatives.
    """

    job: Job
    chunk: Chunk
    given_plans: bool
    inputs: dict[str, Any]
    faults: Any
    found: Columns
    batch: Batch
    proof: Proof | None = None
    rough: NDArray[np.bool_] | None = None
    _extras: dict[str, Columns] = field(default_factory=dict)

    def with_outputs(self, groups: tuple[str, ...]) -> "Answers":
        """The same answers, for which `columns` has these extra groups. Nothing is solved again."""
        return replace(self, job=replace(self.job, outputs=groups))

    @cached_property
    def _not_optimal(self) -> NDArray[np.intp]:
        # Usually no row is anything but optimal, and then nothing is looked up row by row.
        outcome = self.found["outcome"]
        return np.flatnonzero(outcome != 0)

    @cached_property
    def _shut(self) -> NDArray[np.intp]:
        rows = self._not_optimal
        return rows[self.job.model.solver.has_status(self.found["outcome"][rows], "shut_down")]

    @cached_property
    def _no_plan(self) -> NDArray[np.intp]:
        rows = self._not_optimal
        return rows[np.isnan(self.found[self.job.model.objective][rows])]

    @cached_property
    def cautions(self) -> list[str]:
        """Those of the model's that some plan calls for."""
        texts = enumerate(() if self.given_plans else self.job.model.warnings)
        return [text for number, text in texts if self.found[CAUTION.format(number)].any()]

    def columns(self) -> dict[str, NDArray[Any] | Coded]:
        """Every result column that the job asks for, in order."""
        model = self.job.model
        columns: dict[str, Any] = {name: self.found[name] for name in model.measures}
        columns |= self.verdicts
        if model.cases:
            cases = self.found[CASE].copy()
            cases[self._no_plan] = cases[self._shut] = -1
            columns[CASE] = Coded(cases, list(model.cases))
        columns |= {name: self.found[name] for name in model.flags}
        if self._uses_limits():
            codes = self.found[BINDING_LIMITS].astype(np.int8)
            codes[self._not_optimal] = -1
            columns[BINDING_LIMITS] = Coded(codes, _combinations(*model.limits))
        self.job.tell(self.cautions)
        for group in self.job.outputs:
            if group not in self._extras:
                self._extras[group] = self._extra(group)
            columns |= self._extras[group]
        columns |= self._of_proof()
        if self.job.elasticities:
            slopes = self.derivatives(model.responses, self.job.elasticities)
            for response, name in product(model.responses, self.job.elasticities):
                ratio = elasticity(
                    slopes.pop((response, name)), self.inputs[name], self.found[response]
                )
                columns[f"elasticity_{response}_to_{name}"] = ratio
        return columns

    def _of_proof(self) -> dict[str, Any]:
        """A certificate has ``optimality`` alone."""
        model, proof = self.job.model, self.proof
        if self.given_plans or not (proof or self.job.tells_optimality):
            return {}
        is_global = self.found.get(PROVED, np.zeros(self.chunk.size, bool))
        found: dict[str, Any] = {}
        if proof:
            objective, is_global = (
                self.found[model.objective],
                (proof.causes == "") & ~np.isnan(proof.bound),
            )
            size = np.maximum(np.abs(objective), proof.floor)
            with np.errstate(all="ignore"):
                gap = np.where(
                    proof.bound == objective, 0.0, np.abs(proof.bound - objective) / size
                )
            found = {BOUND: proof.bound, GAP: gap}
        codes = np.where(is_global, 0, 1).astype(np.int8)
        codes[self._no_plan] = -1
        return found | {OPTIMALITY: Coded(codes, ["global", "local"])}

    def proved(self) -> tuple[int, int, float | None]:
        """How many plans are global, how many there are, and the gap that was asked for."""
        codes = self._of_proof()[OPTIMALITY].codes if self.proof else np.zeros(0)
        return int((codes == 0).sum()), int((codes >= 0).sum()), self.job.gap

    def measure(self, name: str) -> Floats:
        """One of the model's numeric results."""
        return self.found[name]

    def counts(self) -> Counts:
        """The rows for each status and reason."""
        return count_outcomes(**self.verdicts)

    def shut_down(self) -> NDArray[np.bool_]:
        """Which rows sell nothing."""
        return self.job.model.solver.has_status(self.found["outcome"], "shut_down")

    def derivatives(self, responses: Sequence[str], names: Sequence[str]) -> Slopes:
        """How responses of the optimum move with parameters; NaN where that is undefined."""
        slopes = self._total_derivatives(responses, names)
        for (response, name), slope in slopes.items():
            slope[self._no_plan] = np.nan
            if self.rough is not None:
                slope[self.rough] = np.nan
            # What is shut down stays shut under a small change, so its zeros stay zero.
            slope[self._shut] = np.where(self.found[response][self._shut] == 0, 0.0, np.nan)
            defined = np.isfinite(slope) & np.isfinite(self.inputs[name])
            if not defined.all():
                slope[~defined] = np.nan
        return slopes

    def _total_derivatives(self, responses: Sequence[str], names: Sequence[str]) -> Slopes:
        model, given = self.job.model, {**self.job.constants, **self.chunk.values}
        if not derived_from(model, given):
            return self.job.model.solver.derivatives(responses, names, self.batch)
        moved = moved_inputs(model, given, names)
        inputs = list(dict.fromkeys(each for moves in moved.values() for each in moves))
        partial = self.job.model.solver.derivatives(responses, inputs, self.batch) if inputs else {}
        return {
            (response, name): np.zeros(self.chunk.size)
            + chained({each: partial[response, each] for each in moves}, moves)
            for response, (name, moves) in product(responses, moved.items())
        }

    @cached_property
    def verdicts(self) -> dict[str, Coded]:
        """The columns ``status`` and ``reason``. A plan that is not proved has the cause."""
        found = self._verdicts()
        if not self.proof:
            return found
        is_local = (self.proof.causes != "") & ~np.isnan(self.found[self.job.model.objective])
        codes, causes = pd.factorize(self.proof.causes[is_local])
        reasons, words = found["reason"].codes.astype(np.int32), found["reason"].words
        reasons[is_local] = codes + len(words)
        return found | {"reason": Coded(reasons, [*words, *causes])}

    def _verdicts(self) -> dict[str, Coded]:
        names = [FEASIBLE.status, *STATUSES[1:]] if self.given_plans else list(STATUSES)
        outcomes, rows = self.job.model.solver.outcomes, self._not_optimal
        if not len(rows):
            status, reason = (
                np.zeros(self.chunk.size, np.int8),
                np.full(self.chunk.size, -1, np.int8),
            )
            return {"status": Coded(status, names), "reason": Coded(reason, [])}
        codes = self.found["outcome"][rows].astype(np.intp)
        is_present = np.bincount(codes) > 0
        position, present = (is_present.cumsum() - 1)[codes], np.flatnonzero(is_present)
        status = np.zeros(self.chunk.size, np.int8)
        statuses = [names.index(outcomes[code].status) for code in present]
        status[rows] = np.array(statuses, np.int8)[position]

        words = [outcomes[code].reason for code in present]
        reasons = [word for word in words if word]
        many = self.faults is not None or len(reasons) > 126
        reason = np.full(self.chunk.size, -1, np.int32 if many else np.int8)
        reason[rows] = np.array([reasons.index(word) if word else -1 for word in words])[position]
        if self.faults is not None:
            own = self.faults.indices.fill_null(-1).to_numpy()
            reason = np.where(own >= 0, own + len(reasons), reason)
            reasons += self.faults.dictionary.to_pylist()
            used, reason[reason >= 0] = np.unique(reason[reason >= 0], return_inverse=True)
            reasons = [reasons[code] for code in used]
        return {"status": Coded(status, names), "reason": Coded(reason, reasons)}

    def _uses_limits(self) -> bool:
        if self.given_plans:
            return False
        constants = self.job.constants
        return any(
            name in self.chunk.values
            or not (np.isnan(constants[name]) or constants[name] == known.default)
            for name, known in self.job.model.limits.items()
        )

    @cached_property
    def best(self) -> "Answers":
        """The optima with no decision given, also where a given one is empty or cannot be read."""
        job, chunk, plan = self.job, self.chunk, self.job.model.plan
        constants = {name: value for name, value in job.constants.items() if name not in plan}
        values = {name: each for name, each in chunk.values.items() if name not in plan}
        if (faults := chunk.faults) is not None:
            of_plan = pc.match_substring_regex(faults, f"^({'|'.join(plan)}) is not a number")
            faults = pc.if_else(of_plan, None, faults)
        model = job.model.source.compiled(()) if job.model.fixed else job.model
        job = replace(job, model=model, constants=constants, outputs=(), elasticities=())
        best = answered(job, replace(chunk, values=values, faults=faults), self.batch.devices)
        job.tell(best.cautions)
        return best

    def regret(self) -> Floats:
        """What each plan gives up. One that breaks a limit may gain instead."""
        objective = self.job.model.objective
        ideal, own = self.best.measure(objective), self.measure(objective)
        regret = ideal - own if objective == "profit" else own - ideal
        return np.where(np.abs(regret) < 1e-12 * np.abs(ideal), 0.0, regret)

    def _extra(self, group: str) -> Columns:
        if group == REGRET:
            return {REGRET: self.regret()}
        found = self.job.model.solver.extra(group, self.batch)
        for column in found.values():
            column[self._no_plan] = np.nan
            is_kept = group in self.job.model.zero_when_shut_down
            column[self._shut] = np.nan_to_num(column[self._shut]) + 0.0 if is_kept else np.nan
        found["iterations"] = self.found.get("iterations", np.zeros(self.chunk.size, np.int16))
        return {name: found[name] for name in self.job.model.extras[group]}


def answered(job: Job, chunk: Chunk, devices: Devices, *, given_plans: bool = False) -> Answers:
    """Solves a chunk's scenarios or, with ``given_plans``, evaluates their plans."""
    model = job.model
    inputs, faults = solver_inputs(model, job.constants, chunk)
    batch = Batch(columns=_marked(job, inputs, faults), size=chunk.size, devices=devices)
    proof, rough = None, None
    if given_plans:
        found = model.solver.evaluate(batch)
    else:
        steps = [group for group in job.outputs if group != REGRET]
        model.solver.prepare([*steps, "gradient"] if job.elasticities else steps, batch)
        found = model.solver.solve(batch)
        if model.is_built_in and isinstance(model.prover, Prover) and found["outcome"].any():
            rough = model.prover.settle(model.solver, batch, found)
        if job.gap is not None:
            proof = model.prover.prove(model.solver, batch, found, job.gap)
            rough = proof.rough if rough is None else rough | proof.rough
    plan = {name: found[name] for name in ([*model.plan, CASE] if model.cases else model.plan)}
    # A decision that was given is shown as it was given, also where it has no plan.
    found |= {name: np.array(np.broadcast_to(inputs[name], chunk.size)) for name in model.fixed}
    return Answers(
        job=job,
        chunk=chunk,
        given_plans=given_plans,
        inputs=inputs,
        faults=None if faults is None else faults.dictionary_encode(),
        found=found,
        batch=batch.adding(plan),
        proof=proof,
        rough=rough,
    )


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


def assumed_effects(answers: Answers) -> dict[str, tuple[float, float]]:
    """The base's values that matter most: each, and what a tenth more of it does to the objective.

    That is the total over the rows, by its derivative.
    """
    job, objective = answers.job, answers.job.model.objective
    known = as_given(job.model, [*job.constants, *answers.chunk.values])
    names = [
        name for name in job.assumed if name in known and 0 < abs(job.constants[name]) < np.inf
    ]
    slopes = answers.derivatives([objective], names) if names else {}
    effects = {
        n: float(np.nansum(slope)) * job.constants[n] / 10 for (_, n), slope in slopes.items()
    }
    least = np.nansum(np.abs(answers.measure(objective))) / 500
    ranked = sorted((n for n in effects if abs(effects[n]) > least), key=lambda n: -abs(effects[n]))
    return {name: (job.constants[name], effects[name]) for name in ranked[:_MOST_ASSUMED]}
