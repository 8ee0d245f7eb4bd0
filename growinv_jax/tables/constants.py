"""Where each input comes from: the scenario, else the settings, else the base, else the default."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from growinv_jax.errors import InputError
from growinv_jax.modelling.conventions import Restatement
from growinv_jax.modelling.model import Model
from growinv_jax.tables.chunk import Chunk, faults_where, first_fault


def layered(model: Model, *layers: Mapping[str, float]) -> dict[str, float]:
    """The defaults, overridden by each layer in turn."""
    values = {n: known.default for n, known in model.inputs.items() if known.default is not None}
    for layer in layers:
        values = _ready_for(layer, values, model) | dict(layer)
    return values


def refuse_overlap(first: Iterable[str], here: str, second: Collection[str], there: str) -> None:
    """Stops when a parameter is given in two places, of which one would be ignored."""
    if twice := [name for name in first if name in second]:
        raise InputError(f"{twice[0]} is given twice, in {here} and in {there}. Remove one.")


def constants_for(
    model: Model,
    values: Mapping[str, float],
    varying: Collection[str],
    needed: Collection[str] = (),
) -> dict[str, float]:
    """The values that all scenarios share, once it is sure that nothing is missing."""
    values = _ready_for(varying, values, model)
    given = values.keys() | set(varying)
    for other in model.restatements:
        if given >= other.parameters.keys():
            given |= set(other.replaces)
        elif given & other.parameters.keys():
            raise InputError(
                f"{' and '.join(other.parameters)} come together. Give both; {other.hint}."
            )
    if missing := [name for name in (*model.inputs, *needed) if name not in given]:
        mend = ["Give each in the scenarios or the base", model.conventions.missing_hint]
        raise InputError(
            f"No value is given for {', '.join(missing)}. {'; '.join(filter(None, mend))}."
        )
    return {name: value for name, value in values.items() if name not in varying}


def solver_inputs(
    model: Model, constants: Mapping[str, float], chunk: Chunk
) -> tuple[dict[str, Any], pa.Array | None]:
    """A column or a constant for each input of the model, and each row's fault."""
    columns, faults = {**constants, **chunk.values}, chunk.faults
    for other in model.restatements:
        if columns.keys() >= other.parameters.keys():
            given = {name: np.asarray(columns[name]) for name in other.parameters}
            unsound = np.broadcast_to(~other.is_sound(given), chunk.size)
            columns |= other.converted(given)
            faults = first_fault(faults, faults_where(unsound, other.unsound))
    return columns, faults


def _ready_for(
    names: Collection[str], values: Mapping[str, float], model: Model
) -> dict[str, float]:
    """``values``, stated in the form that a higher layer's ``names`` use."""
    restated = dict(values)
    for other in model.restatements:
        restated = _in_one_form(other, names, restated)
    return restated


def _in_one_form(
    other: Restatement, names: Collection[str], values: dict[str, float]
) -> dict[str, float]:
    in_other_form = not other.parameters.keys().isdisjoint(names)
    in_usual_form = not set(other.replaces).isdisjoint(names)
    if in_other_form and in_usual_form:
        raise InputError(
            f"The same values are given twice. Give {' with '.join(other.replaces)}, or "
            f"{' with '.join(other.parameters)}."
        )
    if in_other_form:
        return {name: value for name, value in values.items() if name not in other.replaces}
    if in_usual_form and values.keys() >= other.parameters.keys():
        given = {name: np.float64(values[name]) for name in other.parameters}
        if not other.is_sound(given):
            raise InputError(f"{other.unsound}.")
        rest = {name: value for name, value in values.items() if name not in given}
        return rest | {name: float(value) for name, value in other.converted(given).items()}
    return values
