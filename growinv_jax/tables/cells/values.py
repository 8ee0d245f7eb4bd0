"""Single values from a base, a spec or a flag; and changes, such as +10%, in their place."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from growinv_jax._base.notices import LOG, warn
from growinv_jax.errors import InputError
from growinv_jax.modelling.parameter import Parameter
from growinv_jax.tables.cells.chunk import Chunk
from growinv_jax.tables.cells.numerals import (
    NUMERIC,
    Cells,
    DecimalMark,
    is_value,
    read_cells,
    unit_in,
    with_its_unit,
)
from growinv_jax.tables.units.conversion import Stated

_SIGNED_PERCENTAGE = re.compile(r"\s*[+\-−–].*%\s*")


def read_value(value: Any, stated: Stated, where: str, *, is_told: bool = True) -> float:
    """One value, in the declared units. ``None`` and "" are NaN."""
    if getattr(value := with_its_unit(value), "ndim", None) == 0:
        value = value.item()
    if not isinstance(value, (str, *NUMERIC)) and value is not None:
        raise InputError(f"{where} is {value!r}, but it must be one number.")
    if isinstance(value, str):
        number, unit = _read_text(value, stated, where)
    else:
        number, unit = Cells.of_objects([value]).numbers[0], ""  # type: ignore[index]
    found = stated.conversion(unit)
    if unit and found.doubt and (number or unit != "%"):
        warn(found.caution(f"{where} is {value!r}", stated.wanted))
    if found.total != 1 and is_told:
        LOG.info("%s is %r, converted (times %.12g).", where, value, found.total)
    return float(found.applied(number))


def read_share(text: str, where: str) -> float:
    """A number that may be written as a percentage."""
    return read_value(text, Stated(Parameter()), where)


def _read_text(value: str, stated: Stated, where: str) -> tuple[float, str]:
    parameter, mark = stated.parameter, DecimalMark(point_is_usual=True)
    typed = value.strip() if unit_in(value.strip()[1:]) else value.strip().removeprefix("+")
    cells = Cells.of_objects([typed]).with_units_apart(lambda unit: fits(stated, unit))
    mark.observe(cells.text, lambda _: where)
    decimal = mark.decide("Write it without a thousands separator, and with a decimal point.")
    numbers, unreadable, shown = read_cells(cells, decimal, switch=parameter.boolean)
    if not np.any(unreadable):
        return numbers[0], "" if shown is None else shown[0].as_py()
    values = re.split(r"[,;\s]+", value.strip("[] "))
    if len(values) > 1 and all(map(is_value, values)):
        raise InputError(
            f"{where} is {value!r}, which is {len(values)} values, but it takes one. To compare "
            "several, put them in the rows of a table, or list them under [vary] in a sweep's spec."
        )
    cause = "but" if parameter.boolean else "which is no number:"
    mend = why_unfit(stated, value) or f"it must be {parameter.valid_range}"
    raise InputError(f"{where} is {value!r}, {cause} {mend}.")


def fits(stated: Stated, unit: str) -> bool:
    """Whether words beside a number are a unit of its parameter. Nothing else is ever dropped."""
    return not stated.parameter.boolean and is_value(f"2 {unit}") and not _misfit(stated, unit)


def why_unfit(stated: Stated, text: str) -> str:
    """For a cell whose words do not fit, the cause and the mend."""
    if not ((unit := unit_in(text)) and (cause := _misfit(stated, unit))):
        return ""
    return f"{cause}; give the number alone{f', in {stated.wanted}' if stated.units else ''}"


def _misfit(stated: Stated, unit: str) -> str:
    """With nothing declared to convert it to, a unit may only repeat its column's."""
    found, usual = stated.conversion(unit), stated.conversion().unconverted
    kinds = sorted({each.kind for each in found.unconverted if each not in usual} - {"money"})
    return found.doubt or (f"the base's [units] declare no {' or '.join(kinds)}" if kinds else "")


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
    return Change(read_share(given, where), where)


def changed(chunk: Chunk, shares: Mapping[str, float]) -> Chunk:
    """The scenarios, with some of their own values changed by these shares."""
    values = {name: chunk.values[name] * (1 + share) for name, share in shares.items()}
    return replace(chunk, values=chunk.values | values)
