"""Where each input comes from: the scenario, else the settings, else the base, else the default."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from growinv_jax._base.notices import LOG, warn
from growinv_jax.errors import InputError
from growinv_jax.modelling.description import Description
from growinv_jax.modelling.parameter import Parameter
from growinv_jax.tables.cells.values import Change, Layer
from growinv_jax.tables.inputs.bases import Bases
from growinv_jax.tables.inputs.restatements import (
    complete_names,
    in_every_form,
    other_forms,
    ready_for,
    same_as,
)
from growinv_jax.tables.units import Units


def layered(model: Description, *layers: Layer) -> dict[str, float]:
    """The defaults, overridden or changed by each layer in turn."""
    values = {n: known.default for n, known in model.inputs.items() if known.default is not None}
    for layer in (_changes_by_entry(each, model) for each in layers):
        values = ready_for(layer, values, model)
        for name, value in layer.items():
            values[name] = value.of(values.get(name)) if isinstance(value, Change) else value
    return values


def for_blanks(model: Description, bases: Bases) -> dict[str, float]:
    """What each empty cell stands for, in a workbook that names its base."""
    values = {**bases.equivalents, **in_every_form(model, layered(model, *bases.layers))}
    return {
        name: value
        for name, value in values.items()
        if isinstance(value, float | int) and value == value
    }


def _changes_by_entry(layer: Layer, model: Description, but: Collection[str] = ()) -> Layer:
    """A change to a vector is a change to each entry, whose values may differ."""
    for other in model.restating(layer):
        for name in other.parameters if other.is_partial else ():
            if isinstance(change := layer.get(name), Change) and name not in but:
                rest = {key: value for key, value in layer.items() if key != name}
                layer = {**dict.fromkeys(other.replaces, change), **rest}
    return layer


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
        forms = other_forms([key], model)
        is_same = not isinstance(value, Change) and np.isclose(value, held, 1e-14, 0, True)
        if is_same or any(each in varying for each in [key, *forms]):
            continue
        is_off = np.isnan(held) or (key in model.limits and held == model.limits[key].default)
        if is_off and not isinstance(value, Change) and own.keys().isdisjoint(forms):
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
        for rival in (each for each in same_as(name, model) if each in shared):
            as_other = "" if rival == name else f", as {name},"
            raise InputError(
                f"{rival} is given twice, in {here} and{as_other} in {there}. Remove one."
            )
    values = layered(model, *base, shared)
    account = [_understood(name, value, values, model, units) for name, value in shared.items()]
    account += [f"{name} to each scenario's own value {each}" for name, each in changes.items()]
    return Settled(values, {name: change.share for name, change in changes.items()}, account)


def _understood(
    name: str, given: float | Change, values: Mapping[str, float], model: Description, units: Units
) -> str:
    value = values[name]
    if np.isnan(value):
        return f"{name} to no value"
    known = model.accepted.get(name, Parameter())
    if known.boolean and value in (0, 1):
        return f"{name} to {str(bool(value)).lower()}"
    spelled = units.spelled(known.unit)
    unit = "" if spelled == known.unit != "1/time" else f" {spelled}"
    change = f", the base's value {given}" if isinstance(given, Change) else ""
    return f"{name} to {value:,.12g}{unit.replace('1/time', 'per unit of time')}{change}"


def constants_for(
    model: Description,
    values: Mapping[str, float],
    varying: Collection[str],
    needed: Collection[str] = (),
) -> dict[str, float]:
    """The values that all scenarios share, once it is sure that nothing is missing."""
    values = ready_for(varying, values, model)
    given = complete_names(model, values, varying)
    if missing := [name for name in (*model.inputs, *needed) if name not in given]:
        mend = ["Give each in the scenarios or the base", model.conventions.missing_hint]
        if set(missing) <= set(model.plan):  # which no preset has
            mend[1] = "solve chooses every decision that --fix or fix= does not name"
        raise InputError(
            f"No value is given for {', '.join(missing)}. {'; '.join(filter(None, mend))}."
        )
    return {name: value for name, value in values.items() if name not in varying}
