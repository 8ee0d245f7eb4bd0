"""Axes of a table design that move each row's own value, as ["-10%", "+20%"] does."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from growinv_jax.designs.axes import Axis, read_axis, take_percent
from growinv_jax.errors import InputError
from growinv_jax.modelling.parameter import Parameter
from growinv_jax.tables.cells.changes import is_change, read_change
from growinv_jax.tables.units import NO_UNITS


def percent_column(name: str) -> str:
    """The column that holds a parameter's change, in percent."""
    return f"{name}_percent"


def read_relative(given: Any, parameter: Parameter, where: str, twice: str) -> Axis:
    """The changes in percent. Anything else would overrule the table, and is refused ``twice``."""

    def percent(value: Any) -> float:
        if not (is_change(value) or (isinstance(value, str) and value.strip() == "0%")):
            raise InputError(
                f'{twice} Or give changes from each row\'s own value, such as ["-10%", "+20%"].'
            )
        return float(f"{100 * read_change(value, parameter, where).share:.14g}")

    if isinstance(given, Mapping) and "percent" in given:
        given = dict(given)
        size = take_percent(given, where)
        given |= {"min": f"-{size}%", "max": f"+{size}%"}
    if isinstance(given, Mapping):
        given = {**given, **{key: percent(given[key]) for key in given.keys() & {"min", "max"}}}
    elif np.iterable(given) and not isinstance(given, str | set):
        given = [percent(value) for value in given]
    return read_axis(given, Parameter(), None, where, sampled=False, units=NO_UNITS)
