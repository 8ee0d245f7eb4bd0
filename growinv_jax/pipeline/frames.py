"""Scenarios held in memory, answered as a DataFrame."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from growinv_jax._base.notices import heard
from growinv_jax.kernels.batch import find_devices
from growinv_jax.pipeline.answers import Answers, answered
from growinv_jax.pipeline.columns import as_frame
from growinv_jax.pipeline.job import Job, chosen_outputs
from growinv_jax.solver.compiled import CompiledModel
from growinv_jax.tables.cells.sheet import ReadOptions
from growinv_jax.tables.cells.values import changed
from growinv_jax.tables.headers.names import Vocabulary
from growinv_jax.tables.inputs.bases import Base, Bases, read_base, read_values
from growinv_jax.tables.inputs.constants import constants_for, for_blanks, over_base, settle
from growinv_jax.tables.inputs.scenarios import Scenarios, read_scenarios
from growinv_jax.tables.inputs.settings import Settings


@dataclass(frozen=True, kw_only=True)
class Call:
    """What a user gave to a function that answers in memory, not yet read or checked."""

    model: CompiledModel
    scenarios: Any = None
    base: Base | Bases = None
    settings: Mapping[str, Any] = field(default_factory=dict)  # from --set
    device: str | None = None
    gap: float | None = None  # of a proof
    reading: ReadOptions = field(default_factory=ReadOptions)
    told: Sequence[str] = ()  # the warnings so far
    workbook: Settings = field(default_factory=Settings)  # what its table says of itself

    def bases(self, vocabulary: Vocabulary) -> Bases:
        """Its base, read."""
        return read_base(self.base, vocabulary, wanted=self.workbook.units)

    def table(self, vocabulary: Vocabulary, bases: Bases) -> Scenarios:
        """Its scenarios, read."""
        reading = self.reading
        if self.workbook.bases:
            reading = replace(reading, blanks=for_blanks(self.model, bases))
        return read_scenarios(self.scenarios, vocabulary, reading)


def optima(call: Call, outputs: Iterable[str] | str | None = None) -> pd.DataFrame:
    """The best plan for each scenario."""
    job, given = prepare(call, outputs=outputs)
    return plans_of(answered(job, given.chunk, find_devices(call.device)), given)


def plans_of(answers: Answers, given: Scenarios) -> pd.DataFrame:
    """Answers beside their scenarios."""
    job = answers.job
    floats = None if job.model.fixed else given.floats
    frame = as_frame(without_fixed(given.shown, job.model), answers.columns(), floats)
    return job.legend(floats or given.shown.columns.tolist()).on(frame)


def without_fixed(shown: pd.DataFrame, model: CompiledModel) -> pd.DataFrame:
    """The user's columns, less the decisions that the results show in their usual place."""
    return shown.drop(columns=list(model.fixed), errors="ignore") if model.fixed else shown


def books(call: Call, outputs: Iterable[str] | str | None = None) -> pd.DataFrame:
    """The results of the plan that each scenario holds."""
    job, given = prepare(call, outputs=outputs, given_plans=True)
    return books_of(answered(job, given.chunk, find_devices(call.device), given_plans=True), given)


def books_of(answers: Answers, given: Scenarios) -> pd.DataFrame:
    """The books of given plans, beside their scenarios."""
    job = answers.job
    # A plan that was given is shown as it was given, also where it has no books.
    named = [name for name in job.model.plan if name in given.chunk.values]
    own = {name: given.shown.get(name, given.chunk.values[name].copy()) for name in named}
    frame = as_frame(given.shown.drop(columns=named, errors="ignore"), answers.columns() | own)
    return job.legend(given.shown.columns.tolist()).on(frame)


def prepare(
    call: Call,
    *,
    outputs: Iterable[str] | str | None = None,
    given_plans: bool = False,
    open_input: str | None = None,
) -> tuple[Job, Scenarios]:
    """Reads and checks everything that a call was given. ``open_input`` need have no value."""
    outputs = outputs if outputs is None or isinstance(outputs, str) else list(outputs)
    call = replace(call, model=call.model.for_outputs(outputs))
    with heard(call.told) as told:
        job, given = _prepared(call, given_plans, open_input)
    groups = chosen_outputs(call.model, outputs, "outputs", has_plans=given_plans)
    columns = () if given.floats else given.shown.columns
    return replace(job, outputs=groups, told=told).beside(columns), given


def _prepared(call: Call, given_plans: bool, open_input: str | None) -> tuple[Job, Scenarios]:
    model = call.model.asked(call.gap)
    layers, units, _ = bases = call.bases(Vocabulary.of(model, with_decisions=given_plans))
    vocabulary = Vocabulary.of(model, with_decisions=given_plans, units=units)
    settings = read_values(call.settings, vocabulary, "--set", settings=True)
    given = call.table(vocabulary, bases)
    if given.constants:
        layers = [
            over_base(given.constants, layers, model, given.chunk.values, given.account.source)
        ]
    settled = settle(
        model, layers, settings, "--set", dict.fromkeys(given.chunk.values, "the table"), units
    )
    values = settled.values
    if settled.changes:
        given = _with_changes(given, settled.changes)
    add_plan_defaults(model, model.plan if given_plans else model.fixed, values, given.chunk.values)
    varying = [*given.chunk.values, *filter(None, [open_input])]
    constants = constants_for(model, values, varying, model.plan if given_plans else ())
    given.account.tell()
    settled.tell()
    columns = () if given.floats else given.shown.columns
    labels = tuple(n for n in columns if n in model.accepted and n not in varying)
    named = {name for layer in layers for name in layer} - {*settings, *given.constants}
    assumed = () if call.scenarios is None else tuple(n for n in constants if n in named)
    job = Job(
        model=model, constants=constants, gap=call.gap, units=units, labels=labels, assumed=assumed
    )
    return job, given


def held(call: Call) -> Call:
    """The call with its files read and their account told, to be answered more than once."""
    with heard(call.told) as told:
        call = replace(call, base=(base := call.bases(Vocabulary.of(call.model))), told=told)
        if call.scenarios is None:
            return call
        vocabulary = Vocabulary.of(call.model.asked(call.gap), units=base.units)
        given = call.table(vocabulary, base)
        given.account.tell()
    return replace(call, scenarios=given._replace(account=replace(given.account, is_told=True)))


def _with_changes(given: Scenarios, shares: Mapping[str, float]) -> Scenarios:
    """The scenarios as they are solved, which is also how they are shown."""
    chunk = changed(given.chunk, shares)
    shown = given.shown.assign(**{name: chunk.values[name] for name in shares})
    return given._replace(chunk=chunk, shown=shown)


def add_plan_defaults(
    model: CompiledModel, given: Collection[str], values: dict[str, float], columns: dict[str, Any]
) -> None:
    """Fills in those of the ``given`` decisions that may be left out."""
    for name, default in model.plan_defaults.items():
        if name in columns or name not in given:
            continue
        if not isinstance(default, str):
            values.setdefault(name, default)
        elif default in columns:
            columns[name] = columns[default].copy()
        elif not np.isnan(values[default]):
            values.setdefault(name, values[default])
