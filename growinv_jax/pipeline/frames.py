"""Scenarios held in memory, answered as a DataFrame."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from growinv_jax.kernels.batch import find_devices
from growinv_jax.modelling.model import Model
from growinv_jax.pipeline.answers import Answers
from growinv_jax.pipeline.columns import as_pandas
from growinv_jax.pipeline.job import Job, chosen_outputs
from growinv_jax.tables.bases import Base, Settings, read_base
from growinv_jax.tables.constants import constants_for, layered, refuse_overlap
from growinv_jax.tables.names import Vocabulary
from growinv_jax.tables.options import ReadOptions
from growinv_jax.tables.scenarios import Scenarios, read_scenarios


@dataclass(frozen=True, kw_only=True)
class Call:
    """What a user gave to a function that answers in memory, not yet read or checked."""

    model: Model
    scenarios: Any = None
    base: Base = None
    device: str | None = None
    reading: ReadOptions = field(default_factory=ReadOptions)


def optima(call: Call, outputs: Iterable[str] | str | None = None) -> pd.DataFrame:
    """The best plan for each scenario."""
    job, given = prepare(call, outputs=outputs)
    return as_frame(given.shown, Answers(job, given.chunk, find_devices(call.device)).columns())


def books(call: Call, outputs: Iterable[str] | str | None = None) -> pd.DataFrame:
    """The results of the plan that each scenario holds."""
    job, given = prepare(call, outputs=outputs, given_plans=True)
    answers = Answers(job, given.chunk, find_devices(call.device), given_plans=True).columns()
    # A plan that was given is shown as it was given, also where it has no books.
    own = {name: given.shown[name] for name in job.model.decisions if name in given.chunk.values}
    return as_frame(given.shown.drop(columns=list(own)), answers | own)


def prepare(
    call: Call,
    *,
    outputs: Iterable[str] | str | None = None,
    given_plans: bool = False,
    also_varying: Sequence[str] = (),
) -> tuple[Job, Scenarios]:
    """Reads and checks everything that a call was given."""
    model = call.model
    vocabulary = Vocabulary.of(model, with_decisions=given_plans)
    model.check()
    groups = chosen_outputs(model, outputs, "outputs")
    layers = read_base(call.base, vocabulary)
    values = layered(model, *layers)
    given = read_scenarios(call.scenarios, vocabulary, call.reading)
    for layer in layers:
        if isinstance(layer, Settings):
            refuse_overlap(layer, "--set", given.chunk.values, "the table")
    if given_plans:
        values, given = _with_plan_defaults(model, values, given)
    varying = [*given.chunk.values, *also_varying]
    constants = constants_for(model, values, varying, model.decisions if given_plans else ())
    return Job(model=model, constants=constants, outputs=groups), given


def _with_plan_defaults(
    model: Model, values: dict[str, float], given: Scenarios
) -> tuple[dict[str, float], Scenarios]:
    """Fills in the decisions that a given plan may leave out."""
    columns = given.chunk.values
    for name, default in model.plan_defaults.items():
        if name in columns:
            continue
        if not isinstance(default, str):
            values.setdefault(name, default)
        elif default in columns:
            columns[name] = columns[default]
            given = given._replace(shown=given.shown.assign(**{name: given.shown[default]}))
        elif not np.isnan(values[default]):
            values.setdefault(name, values[default])
    return values, given


def as_frame(shown: pd.DataFrame, results: Mapping[str, Any]) -> pd.DataFrame:
    """The scenario's number, the user's own columns, then the results, with no copy made."""
    own = pd.DataFrame(
        {name: as_pandas(column) for name, column in results.items()}, shown.index, copy=False
    )
    numbers = pd.DataFrame({"scenario": np.arange(len(shown))}, shown.index, copy=False)
    flat = (
        shown.set_axis(shown.columns.to_flat_index(), axis=1)
        if shown.columns.nlevels > 1
        else shown
    )
    return pd.concat([numbers, flat, own], axis=1)
