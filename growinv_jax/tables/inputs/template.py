"""A table to fill in, and a line on each of its columns."""

import math

import pandas as pd

from growinv_jax.modelling.description import Description
from growinv_jax.tables.headers.names import Vocabulary
from growinv_jax.tables.inputs.bases import Base, read_base
from growinv_jax.tables.inputs.constants import layered
from growinv_jax.tables.inputs.restatements import derived_from, in_every_form


def template(model: Description, base: Base) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A label and every input, with its declared unit, over one row that has the base's values.

    Figures that the base gives in place of inputs come first, and then the limits.
    """
    layers, units = read_base(base, Vocabulary.of(model))
    values = in_every_form(model, layered(model, *layers))
    given = [each for each in model.restatements if values.keys() >= each.parameters.keys()]
    for other in (each for each in given if not (each.is_partial or each.is_derived)):
        values = other.applied(values)[0]
    formulas = derived_from(model, values)
    first = [name for each in formulas for name in each.needs]
    first += [name for each in given if not each.replaces for name in each.parameters]
    replaced = {name for each in formulas for name in each.replaces}
    every = dict.fromkeys([*first, *(model.limits if formulas else ()), *model.inputs])
    names = [name for name in every if name not in replaced]

    def unit(name: str) -> str:
        return units.spelled(model.accepted[name].unit) if units else ""

    row = dict[str, object](name="example")
    for name in names:
        value = values.get(name, math.nan)
        value = bool(value) if model.accepted[name].boolean else float(value)
        row[f"{name} ({unit(name)})" if unit(name) else name] = value
    absent = [n for each in model.restatements if each.is_derived for n in each.needs]
    notes = [(n, unit(n), _line(n, model, n in names)) for n in dict.fromkeys([*names, *absent])]
    return pd.DataFrame([row]), pd.DataFrame(notes, columns=["column", "unit", "meaning"])


def _line(name: str, model: Description, is_there: bool) -> str:
    known = model.accepted[name]
    lines = [f"{known.meaning[:1].upper()}{known.meaning[1:]}."] if known.meaning else []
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
