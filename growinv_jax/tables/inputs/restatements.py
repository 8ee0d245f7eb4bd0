"""Inputs that are given in another form, as a range for its mean, and what they stand for."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from growinv_jax._base.notices import warn
from growinv_jax.errors import InputError
from growinv_jax.modelling.conventions import Checks, Restatement
from growinv_jax.modelling.description import Description
from growinv_jax.tables.cells.chunk import Chunk, faults_where, first_fault
from growinv_jax.tables.cells.values import Change


def restated(model: Description, values: Mapping[str, Any]) -> tuple[dict[str, Any], Checks]:
    """The values with every input that they stand for, and the tests that they must pass."""
    found, checks = dict(values), Checks()
    for other in model.restating(values):
        if found.keys() >= other.parameters.keys():
            found, own = other.applied(found)
            checks += own
    return found, checks


def solver_inputs(
    model: Description, constants: Mapping[str, float], chunk: Chunk
) -> tuple[dict[str, Any], pa.Array | None]:
    """A column or a constant for each input of the model, and each row's fault."""
    (columns, checks), faults = restated(model, {**constants, **chunk.values}), chunk.faults
    for holds, reason in checks:
        if not np.all(holds):
            failed = np.broadcast_to(np.logical_not(holds), chunk.size)
            faults = first_fault(faults, faults_where(failed, reason))
    return columns, faults


def derived_from(model: Description, given: Iterable[str]) -> list[Restatement]:
    """The formulas that these names call for."""
    names = _by_entry(model, dict.fromkeys(given)).keys()
    return [e for e in model.restatements if e.is_derived and names & e.parameters.keys()]


def in_every_form(model: Description, values: Mapping[str, float]) -> dict[str, float]:
    """The values, and what they stand for. A vector whose entries agree has its bare name too."""
    values = _by_entry(model, values)
    for other in model.restatements:
        if other.is_derived and values.keys() >= other.needs.keys():
            found, checks = other.applied(values)
            values |= {name: found[name] for name in other.replaces if not _first_failed(checks)}
    for other in (each for each in model.restatements if each.is_partial):
        [name], first = other.parameters, other.replaces[0]
        if len({values.get(entry) for entry in other.replaces}) == 1 and first in values:
            values[name] = values[first]
    return values


def same_as(name: str, model: Description) -> list[str]:
    """The name, and those that state the same thing in another form."""
    names = list(dict.fromkeys([name, *_by_entry(model, {name: None})]))
    names += other_forms(names, model)
    vectors = (each for each in model.restatements if each.is_partial)
    return names + [n for each in vectors if {*each.replaces} <= {*names} for n in each.parameters]


def other_forms(names: Collection[str], model: Description) -> list[str]:
    """The names that stand for these, or that these stand for."""
    forms = [(e.parameters, e.replaces) for e in model.restatements if not e.is_partial]
    return [
        name
        for first, second in forms
        for given, other in ((first, second), (second, first))
        if any(each in given for each in names)
        for name in other
    ]


def ready_for(
    names: Collection[str], values: Mapping[str, float], model: Description
) -> dict[str, float]:
    """``values``, stated in the form that a higher layer's ``names`` use."""
    if not (model.restating(names) or model.restating(values)):
        return dict(values)
    layer, ready = names if isinstance(names, Mapping) else dict.fromkeys(names), dict(values)
    for other in model.restatements:
        if not other.is_derived:
            ready = _in_one_form(other, layer, ready)
    if formulas := derived_from(model, [*layer, *ready]):
        layer, ready = _by_entry(model, layer), _by_entry(model, ready)
        shared = _shared(model, ready)
        for at, other in enumerate(formulas):
            usual = {
                name: known.default
                for name, known in other.shares.items()
                if known.default is not None
                and (name not in layer or isinstance(layer[name], Change))
            }
            ready = _in_one_form(other, layer, usual | ready, formulas[:at])
        spare = shared - _shared(model, [*layer, *ready]) - layer.keys()
        ready = {name: value for name, value in ready.items() if name not in spare}
    return ready


def complete_names(
    model: Description, values: Mapping[str, float], varying: Collection[str]
) -> set[str]:
    """The given names, and the inputs that they stand for. Half of a restatement is refused."""
    given, unused = values.keys() | set(varying), dict[str, list[str]]()
    for other in model.restating(given):
        if other.refuses_constants and values.keys() - set(varying) >= other.parameters.keys():
            _converted(other, values)
        elif given >= other.needs.keys():
            given |= set(other.replaces)
        elif given & other.parameters.keys():
            *first, last = other.needs
            absent = " and ".join(name for name in other.needs if name not in given)
            raise InputError(
                f"{', '.join(first)} and {last} come together. Give {absent} too; {other.hint}."
            )
        for name in (given & other.shares.keys()) - _shared(model, given):
            unused.setdefault(name, []).extend(other.parameters)
    for name, others in unused.items():
        warn(f"{name} changes nothing without {' or '.join(others)}. Give one, or remove {name}.")
    return given


def _by_entry(model: Description, values: Mapping[str, Any]) -> dict[str, Any]:
    """The values, with a vector's entries in place of its bare name."""
    values = dict(values)
    for other in model.restatements:
        if other.is_partial and values.keys() >= other.parameters.keys():
            found = other.applied(values)[0]
            values = {name: each for name, each in found.items() if name not in other.parameters}
    return values


def _shared(model: Description, given: Iterable[str]) -> set[str]:
    return {name for each in derived_from(model, given) for name in each.shares}


def _in_one_form(
    other: Restatement,
    layer: Mapping[str, Any],
    values: dict[str, float],
    earlier: Iterable[Restatement] = (),
) -> dict[str, float]:
    in_other_form = not other.parameters.keys().isdisjoint(layer)
    in_usual_form = not set(other.replaces).isdisjoint(layer)
    if in_other_form and in_usual_form and not other.is_partial:
        raise InputError(
            f"The same values are given twice. Give {' with '.join(other.replaces)}, or "
            f"{' with '.join(other.needs)}."
        )
    if in_other_form:
        return {name: value for name, value in values.items() if name not in other.replaces}
    if not in_usual_form or not other.parameters.keys() & values.keys():
        return values
    rest = {name: value for name, value in values.items() if name not in other.parameters}
    is_kept = any(name not in layer or isinstance(layer[name], Change) for name in other.replaces)
    if other.is_derived and not is_kept:
        return rest
    if not values.keys() >= other.needs.keys():
        return values
    for each in (each for each in earlier if values.keys() >= each.needs.keys()):
        values = values | _converted(each, values)
    return _converted(other, values) | rest


def _converted(other: Restatement, values: Mapping[str, float]) -> dict[str, float]:
    found, checks = other.applied(values)
    if reason := _first_failed(checks):
        raise InputError(f"{reason}.")
    return {name: float(found[name]) for name in other.replaces}


def _first_failed(checks: Checks) -> str | None:
    return next((reason for holds, reason in checks if not holds), None)
