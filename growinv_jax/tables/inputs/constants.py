"""Where each input comes from: the scenario, else the settings, else the base, else the default."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from growinv_jax._base.notices import LOG, warn
from growinv_jax.errors import InputError
from growinv_jax.modelling.conventions import Checks, Restatement
from growinv_jax.modelling.description import Description
from growinv_jax.modelling.parameter import Parameter
from growinv_jax.tables.cells.changes import Change, Layer
from growinv_jax.tables.cells.chunk import Chunk, faults_where, first_fault
from growinv_jax.tables.units import Units


def layered(model: Description, *layers: Layer) -> dict[str, float]:
    """The defaults, overridden or changed by each layer in turn."""
    values = {n: known.default for n, known in model.inputs.items() if known.default is not None}
    for layer in (_changes_by_entry(each, model) for each in layers):
        values = _ready_for(layer, values, model)
        for name, value in layer.items():
            values[name] = value.of(values.get(name)) if isinstance(value, Change) else value
    return values


def _changes_by_entry(layer: Layer, model: Description, but: Collection[str] = ()) -> Layer:
    """A change to a vector is a change to each entry, whose values may differ."""
    for other in model.restating(layer):
        for name in other.parameters if other.is_partial else ():
            if isinstance(change := layer.get(name), Change) and name not in but:
                rest = {key: value for key, value in layer.items() if key != name}
                layer = {**dict.fromkeys(other.replaces, change), **rest}
    return layer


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


def _by_entry(model: Description, values: Mapping[str, Any]) -> dict[str, Any]:
    """The values, with a vector's entries in place of its bare name."""
    values = dict(values)
    for other in model.restatements:
        if other.is_partial and values.keys() >= other.parameters.keys():
            found = other.applied(values)[0]
            values = {name: each for name, each in found.items() if name not in other.parameters}
    return values


def over_base(
    own: Mapping[str, float],
    layers: Sequence[Layer],
    model: Description,
    varying: Collection[str],
    name: str,
) -> dict[str, float]:
    """The constants of earlier results are their own values. The base gives only what they lack."""
    offered = {key: value for layer in layers for key, value in layer.items()}
    values, overruled = dict(own), []
    for key, value in offered.items():
        held = values.get(key, np.nan)
        is_same = not isinstance(value, Change) and np.isclose(
            value, held, 1e-14, 0, equal_nan=True
        )
        if is_same or any(each in varying for each in [key, *_other_forms([key], model)]):
            continue
        is_off = np.isnan(held) or (key in model.limits and held == model.limits[key].default)
        is_off &= not any(each in own for each in _other_forms([key], model))
        if is_off and not isinstance(value, Change):
            values[key] = value
            LOG.info("%s leaves %s unset, so it is the base's %s.", name, key, f"{value:,.12g}")
        else:
            overruled.append(key)
    if overruled:
        warn(
            f"{name} has values of its own for {', '.join(overruled)}, so the base's are not used. "
            "To change them, use --set."
        )
    return values


class Settled(NamedTuple):
    """What the settings come to.

    Attributes:
        values: The defaults, the base and the settings.
        changes: The shares by which the settings change the scenarios' own values.
        account: The settings, as they were understood.
    """

    values: dict[str, float]
    changes: dict[str, float]
    account: list[str]

    def tell(self) -> None:
        """Logs the account."""
        if self.account:
            LOG.info("Set %s.", "; ".join(self.account))


def settle(
    model: Description,
    base: Sequence[Layer],
    settings: Layer,
    here: str,
    varying: Mapping[str, str],
    units: Units,
) -> Settled:
    """Puts the settings given ``here`` over the base. ``varying`` says where each column is from.

    A setting was typed on purpose, so a scenario may not overrule it in silence.
    """
    settings = _changes_by_entry(settings, model, but=varying)
    changes = {n: v for n, v in settings.items() if isinstance(v, Change) and n in varying}
    shared = {name: value for name, value in settings.items() if name not in changes}
    for name, there in varying.items() if shared else ():
        for rival in (each for each in _same_as(name, model) if each in shared):
            as_other = "" if rival == name else f", as {name},"
            raise InputError(
                f"{rival} is given twice, in {here} and{as_other} in {there}. Remove one."
            )
    values = layered(model, *base, shared)
    account = [_understood(name, value, values, model, units) for name, value in shared.items()]
    account += [f"{name} to each scenario's own value {each}" for name, each in changes.items()]
    return Settled(values, {name: change.share for name, change in changes.items()}, account)


def _same_as(name: str, model: Description) -> list[str]:
    """The name, and those that state the same thing in another form."""
    names = list(dict.fromkeys([name, *_by_entry(model, {name: None})]))
    names += _other_forms(names, model)
    vectors = (each for each in model.restatements if each.is_partial)
    return names + [n for each in vectors if {*each.replaces} <= {*names} for n in each.parameters]


def _other_forms(names: Collection[str], model: Description) -> list[str]:
    forms = [(e.parameters, e.replaces) for e in model.restatements if not e.is_partial]
    return [
        name
        for first, second in forms
        for given, other in ((first, second), (second, first))
        if any(each in given for each in names)
        for name in other
    ]


def _understood(
    name: str, given: float | Change, values: Mapping[str, float], model: Description, units: Units
) -> str:
    value = values[name]
    if np.isnan(value):
        return f"{name} to no value"
    if model.accepted.get(name, Parameter()).boolean and value in (0, 1):
        return f"{name} to {str(bool(value)).lower()}"
    own = model.accepted.get(name, Parameter()).unit
    unit = "" if (spelled := units.spelled(own)) == own and own != "1/time" else f" {spelled}"
    change = f", the base's value {given}" * isinstance(given, Change)
    return f"{name} to {value:,.12g}{unit.replace('1/time', 'per unit of time')}{change}"


def constants_for(
    model: Description,
    values: Mapping[str, float],
    varying: Collection[str],
    needed: Collection[str] = (),
) -> dict[str, float]:
    """The values that all scenarios share, once it is sure that nothing is missing."""
    values = _ready_for(varying, values, model)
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
    if missing := [name for name in (*model.inputs, *needed) if name not in given]:
        mend = ["Give each in the scenarios or the base", model.conventions.missing_hint]
        if set(missing) <= set(model.plan):  # which no preset has
            mend[1] = "solve chooses every decision that --fix or fix= does not name"
        raise InputError(
            f"No value is given for {', '.join(missing)}. {'; '.join(filter(None, mend))}."
        )
    return {name: value for name, value in values.items() if name not in varying}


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


def _shared(model: Description, given: Iterable[str]) -> set[str]:
    return {name for each in derived_from(model, given) for name in each.shares}


def _ready_for(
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
        for other in formulas:
            ready = _in_one_form(other, layer, ready)
        spare = shared - _shared(model, [*layer, *ready]) - layer.keys()
        ready = {name: value for name, value in ready.items() if name not in spare}
    return ready


def _in_one_form(
    other: Restatement, layer: Mapping[str, Any], values: dict[str, float]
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
    return _converted(other, values) | rest if values.keys() >= other.needs.keys() else values


def _converted(other: Restatement, values: Mapping[str, float]) -> dict[str, float]:
    found, checks = other.applied(values)
    if reason := _first_failed(checks):
        raise InputError(f"{reason}.")
    return {name: float(found[name]) for name in other.replaces}


def _first_failed(checks: Checks) -> str | None:
    return next((reason for holds, reason in checks if not holds), None)
