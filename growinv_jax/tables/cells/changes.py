"""Signed percentages such as +10%, which change a value instead of giving one."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from growinv_jax.errors import InputError
from growinv_jax.modelling.parameter import Parameter
from growinv_jax.tables.cells.chunk import Chunk
from growinv_jax.tables.cells.numerals import read_value

_SIGNED_PERCENTAGE = re.compile(r"\s*[+\-−–].*%\s*")


class Change(NamedTuple):
    """A relative change, and where it was asked for."""

    share: float
    where: str

    def __str__(self) -> str:
        return f"{100 * self.share:+.10g}%"

    def of(self, value: float | None) -> float:
        """The changed value."""
        if value is None or value == 0 or not math.isfinite(value):
            state = "has no value" if value is None or math.isnan(value) else f"is {value:g}"
            raise InputError(
                f"{self.where} is {self}, a change from the base, but there it {state}. Give a "
                "base that sets it, or give the new value itself."
            )
        return value * (1 + self.share)


Layer = Mapping[str, float | Change]


def is_change(given: object) -> bool:
    """Whether a value is written as a signed percentage."""
    return isinstance(given, str) and bool(_SIGNED_PERCENTAGE.fullmatch(given))


def read_change(given: str, parameter: Parameter, where: str) -> Change:
    """A signed percentage."""
    if parameter.boolean:
        raise InputError(f"{where} is {given!r}, but it must be {parameter.valid_range}.")
    return Change(read_value(given, parameter, where), where)


def changed(chunk: Chunk, shares: Mapping[str, float]) -> Chunk:
    """The scenarios, with some of their own values changed by these shares."""
    values = {name: chunk.values[name] * (1 + share) for name, share in shares.items()}
    return replace(chunk, values=chunk.values | values)
