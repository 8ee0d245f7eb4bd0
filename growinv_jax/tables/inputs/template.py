"""A table to fill in, and a line on each of its columns."""

import math
from collections.abc import Mapping, Sequence

import pandas as pd

from growinv_jax.modelling.description import Description
from growinv_jax.tables.headers.names import Vocabulary
from growinv_jax.tables.inputs.bases import Bases
from growinv_jax.tables.inputs.constants import layered
from growinv_jax.tables.inputs.restatements import derived_from, in_every_form


def values_in(model: Description, bases: Bases) -> dict[str, float]:
    """A base's values, with all that they stand for."""
    values = in_every_form(model, layered(model, *bases.layers))
    for other in model.restatements:
        if values.keys() >= other.parameters.keys() and not (other.is_partial or other.is_derived):
            values = other.applied(values)[0]
    return values


def every_column(model: Description, values: Mapping[str, float]) -> list[str]:
    """Figures that the base gives in place of inputs come first, and then the limits."""
    given = [each for each in model.restatements if values.keys() >= each.parameters.keys()]
    formulas = derived_from(model, values)
    first = [name for each in formulas for name in each.needs]
    first += [name for each in given if not each.replaces for name in each.parameters]
    replaced = {name for each in formulas for name in each.replaces}
    every = dict.fromkeys([*first, *(model.limits if formulas else ()), *model.inputs])
    return [name for name in every if name not in replaced]


def template(
    vocabulary: Vocabulary,
    model: Description,
    values: Mapping[str, float],
    names: Sequence[str],
    typed: Mapping[str, str] = {},
    label: str = "name",
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A label and these inputs, over one row of the base's values; and a note on each.

    An input is in its declared unit, unless another is to be ``typed``.
    """

    def unit(name: str) -> str:
        return typed.get(name) or (vocabulary.unit_of(name) if vocabulary.units else "")

    row: dict[str, object] = {label: "example"}
    for name in names:
        value = values.get(name, math.nan)
        if typed:  # four digits are a figure that someone could have typed
            size = vocabulary.stated(name, [unit(name)] if name in typed else ()).conversion().total
            value = float(f"{value / size:.4g}")
        value = bool(value) if model.accepted[name].boolean else float(value)
        row[f"{name} ({unit(name)})" if unit(name) else name] = value
    is_whole = len(names) >= len(every_column(model, values))
    absent = [n for each in model.restatements if each.is_derived and is_whole for n in each.needs]
    notes = [
        (n, unit(n), _line(n, model, n in names, typed)) for n in dict.fromkeys([*names, *absent])
    ]
    return pd.DataFrame([row]), pd.DataFrame(notes, columns=["column", "unit", "meaning"])


def _line(name: str, model: Description, is_there: bool, typed: Mapping[str, str]) -> str:
    known = model.accepted[name]
    lines = [f"{known.meaning[:1].upper()}{known.meaning[1:]}."] if known.meaning else []
    if typed:  # the rest is of the model's own parameters and scales
        return " ".join(lines)
    lines.append(f"It must be {known.valid_range}{', or empty' if known.optional else ''}.")
    for other in (each for each in model.restatements if name in each.parameters):
        if not other.replaces:
            lines.append(f"{other.hint.capitalize()}: {other.mend}.")
        elif other.is_derived:
            partners = " and ".join(each for each in other.needs if each != name)
            usual = " and ".join(other.replaces)
            how = "It stands for" if is_there else "You may add this column in place of"
            lines.append(f"{how} {usual}{f', together with {partners}' if partners else ''}.")
    return " ".join(lines)
