"""Where each input comes from: the scenario, else the settings, else the base, else the default."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from growinv_jax.errors import InputError
from growinv_jax.model.definition import Model
from growinv_jax.model.table import DEFECT_RANGE
from growinv_jax.scenarios.chunk import Chunk, faults_where, first_fault

_MOMENTS = ("defect_mean", "defect_cv")


def layered(model: Model, *layers: Mapping[str, float]) -> dict[str, float]:
    """The defaults, overridden by each layer in turn."""
    values = {n: known.default for n, known in model.inputs.items() if known.default is not None}
    for layer in layers:
        values = _overridden(model, values, layer) | dict(layer)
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
    values = _overridden(model, values, varying)
    given = values.keys() | set(varying)
    if _takes_range(model) and given & DEFECT_RANGE.keys():
        if not given >= DEFECT_RANGE.keys():
            raise InputError(
                "defect_min and defect_max come together. Give both; the paper's defect_min is 0."
            )
        given |= set(_MOMENTS)
    if missing := [name for name in (*model.inputs, *needed) if name not in given]:
        raise InputError(
            f"No value is given for {', '.join(missing)}. Give each in the scenarios or the base; "
            'for the built-in model, a preset such as "example3" has every parameter.'
        )
    return {name: value for name, value in values.items() if name not in varying}


def solver_inputs(
    model: Model, constants: Mapping[str, float], chunk: Chunk
) -> tuple[dict[str, Any], pa.Array | None]:
    """A column or a constant for each input of the model, and each row's fault."""
    columns = {**constants, **chunk.values}
    if not (_takes_range(model) and "defect_max" in columns):
        return columns, chunk.faults
    low, high = (np.asarray(columns[name]) for name in DEFECT_RANGE)
    unsound = np.broadcast_to(~_is_range(low, high), chunk.size)
    return columns | _moments(low, high), first_fault(
        chunk.faults, faults_where(unsound, _NO_RANGE)
    )


_NO_RANGE = (
    "defect_min and defect_max are not a range: they must have 0 <= defect_min <= defect_max <= 1, "
    "with defect_min below 1"
)


def _takes_range(model: Model) -> bool:
    return "defect_max" in model.accepted.keys() - model.inputs.keys()


def _is_range(low: Any, high: Any) -> Any:
    ends = DEFECT_RANGE.values()
    return np.logical_and(*(end.accepts(v) for end, v in zip(ends, (low, high), strict=True))) & (
        low <= high
    )


def _moments(low: Any, high: Any) -> dict[str, Any]:
    """The mean and the coefficient of variation of a uniform distribution."""
    with np.errstate(invalid="ignore"):
        total = low + high
        spread = (high - low) / np.sqrt(3) / np.where(total > 0, total, 1.0)
    return {"defect_mean": total / 2, "defect_cv": spread}


def _overridden(
    model: Model, values: Mapping[str, float], names: Collection[str]
) -> dict[str, float]:
    """``values``, with their defects in the form that a higher layer's ``names`` use."""
    ranged = _takes_range(model) and not DEFECT_RANGE.keys().isdisjoint(names)
    by_moments = _takes_range(model) and not set(_MOMENTS).isdisjoint(names)
    if ranged and by_moments:
        raise InputError(
            "The defects are given twice. Give defect_mean with defect_cv, or defect_min with "
            "defect_max."
        )
    if ranged:
        return {name: value for name, value in values.items() if name not in _MOMENTS}
    if by_moments and DEFECT_RANGE.keys() <= values.keys():
        low, high = (np.float64(values[name]) for name in DEFECT_RANGE)
        if not _is_range(low, high):
            raise InputError(f"{_NO_RANGE}.")
        rest = {name: value for name, value in values.items() if name not in DEFECT_RANGE}
        return rest | {name: float(value) for name, value in _moments(low, high).items()}
    return dict(values)
