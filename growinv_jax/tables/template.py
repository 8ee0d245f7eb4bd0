"""A table to fill in."""

import math

import pandas as pd

from growinv_jax.modelling.model import Model
from growinv_jax.tables.bases import Base, read_base
from growinv_jax.tables.constants import in_every_form, layered
from growinv_jax.tables.names import Vocabulary


def template(model: Model, base: Base) -> pd.DataFrame:
    """A label and every input, with its declared unit, over one row that has the base's values."""
    layers, units = read_base(base, Vocabulary.of(model))
    values, row = in_every_form(model, layered(model, *layers)), dict[str, object](name="example")
    for other in model.restatements:
        if not other.is_partial and values.keys() >= other.parameters.keys():
            values |= other.converted(values)
    for name, known in model.inputs.items():
        unit, value = units.spelled(known.unit) if units else "", values.get(name, math.nan)
        row[f"{name} ({unit})" if unit else name] = bool(value) if known.boolean else float(value)
    return pd.DataFrame([row])
