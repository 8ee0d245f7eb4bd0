"""Where each input comes from: the scenario, else the settings, else the base, else the default."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from growinv_jax.errors import InputError
from growinv_jax.modelling.conventions import Restatement
from growinv_jax.modelling.model import Model
from growinv_jax.modelling.parameter import Parameter
from growinv_jax.notices import LOG, warn
from growinv_jax.tables.changes import Change, Layer
from growinv_jax.tables.chunk import Chunk, faults_where, first_fault
from growinv_jax.tables.units import Units


def layered(model: Model, *layers: Layer) -> dict[str, float]:
    """The defaults, overridden or changed by each layer in turn."""
    values = {n: known.default for n, known in model.inputs.items() if known.default is not None}
    for layer in (_changes_by_entry(each, model) for each in layers):
        values = _ready_for(layer, values, model)
        for name, value in layer.items():
            values[name] = value.of(values.get(name)) if isinstance(value, Change) else value
    return values


def _changes_by_entry(layer: Layer, model: Model, but: Collection[str] = ()) -> Layer:
    """A change to a vector is a change to each entry, whose values may differ."""
    for other in model.restatements:
        for name in other.parameters if other.is_partial else ():
            if isinstance(change := layer.get(name), Change) and name not in but:
                rest = {key: value for key, value in layer.items() if key != name}
                layer = {**dict.fromkeys(other.replaces, change), **rest}
    return layer


def in_every_form(model: Model, values: Mapping[str, float]) -> dict[str, float]:
    """The values, with each vector by entry and, where its entries agree, by its bare name."""
    values = dict(values)
    for other in (each for each in model.restatements if each.is_partial):
        [name] = other.parameters
        if name in values:
            values = other.converted({name: values.pop(name)}) | values
        if (
            len({values.get(entry) for entry in other.replaces}) == 1
            and other.replaces[0] in values
        ):
            values[name] = values[other.replaces[0]]
    return values


def over_base(
    own: Mapping[str, float],
    layers: Sequence[Layer],
    model: Model,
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
        if key in varying or is_same:
            continue
        is_off = np.isnan(held) or (key in model.limits and held == model.limits[key].default)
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
    model: Model,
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
    for name, there in varying.items():
        for rival in (each for each in _same_as(name, model) if each in shared):
            as_other = "" if rival == name else f", as {name},"
            raise InputError(
                f"{rival} is given twice, in {here} and{as_other} in {there}. Remove one."
            )
    values = layered(model, *base, shared)
    account = [_understood(name, value, values, model, units) for name, value in shared.items()]
    account += [f"{name} to each scenario's own value {each}" for name, each in changes.items()]
    return Settled(values, {name: change.share for name, change in changes.items()}, account)


def _same_as(name: str, model: Model) -> list[str]:
    """The name, and those that state the same thing in another form."""
    names = [name]
    for other in model.restatements:
        names += other.replaces if name in other.parameters else ()
        names += other.parameters if name in other.replaces and not other.is_partial else ()
    return names


def _understood(
    name: str, given: float | Change, values: Mapping[str, float], model: Model, units: Units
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
        if other.refuses_constants and values.keys() - set(varying) >= other.parameters.keys():
            if not other.is_sound(values):
                raise InputError(f"{other.unsound}.")
        elif given >= other.parameters.keys():
            given |= set(other.replaces)
        elif given & other.parameters.keys():
            raise InputError(
                f"{' and '.join(other.parameters)} come together. Give both; {other.hint}."
            )
    if missing := [name for name in (*model.inputs, *needed) if name not in given]:
        mend = ["Give each in the scenarios or the base", model.conventions.missing_hint]
        if set(missing) <= set(model.plan):  # which no preset has
            mend[1] = "solve chooses every decision that --fix or fix= does not name"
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
            columns = other.converted(given) | columns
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
    if in_other_form and in_usual_form and not other.is_partial:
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
        return {name: float(value) for name, value in other.converted(given).items()} | rest
    return values
