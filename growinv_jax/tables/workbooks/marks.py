"""What a sheet says of its cells besides their values."""

import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from growinv_jax.tables.units.conversion import SHOWN_OVER

Place = tuple[int, int]  # a row and a column, counted from 0

DATE = "a date or a time"  # as a format's unit
_BUILT_IN_DATES = (*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59))
UNCOMPUTED = "=formula"  # stands for one whose text is not at hand
ERROR_TEXTS = {
    0x00: "#NULL!",
    0x07: "#DIV/0!",
    0x0F: "#VALUE!",
    0x17: "#REF!",
    0x1D: "#NAME?",
    0x24: "#NUM!",
    0x2A: "#N/A",
}
# Of a number format: quoted text, an escape, a currency, what only pads or colours, and the rest.
_FORMAT = re.compile(
    r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|[_*].|\[[^\]]*\]|(?i:general|e[+-])|(.)'
)
_SCALE_LETTERS = re.compile(r"(?i)(?<![a-z])(k|mm?|mn|mio|bn?|tsd|thousands?|millions?)(?![a-z])")


class PasswordError(Exception):
    """The workbook is encrypted."""


class Packed(NamedTuple):
    """A copy of a workbook with a sheet's cells moved together, and where they were."""

    file: io.BytesIO
    rows: Sequence[int]
    columns: Sequence[int]


@dataclass(kw_only=True)
class Marks:
    """One sheet's marks.

    Attributes:
        errors: What each cell shows that holds an error, or a formula that was never computed.
        units: What each number is shown with, as in `numerals.Shown`.
        merged: The first and last cell of each merged range.
        corner: The last row and the last column that hold a value.
        cells: How many cells hold one.
    """

    errors: dict[Place, str] = field(default_factory=dict)
    units: dict[Place, str] = field(default_factory=dict)
    merged: list[tuple[Place, Place]] = field(default_factory=list)
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    corner: Place = (0, 0)
    cells: int = 0

    def reach(self, row: int, column: int, unit: str = "") -> None:
        """Takes note of a cell with a value."""
        self.corner = max(self.corner[0], row), max(self.corner[1], column)
        self.cells += 1
        if unit:
            self.units[row, column] = unit

    @property
    def area(self) -> int:
        """The cells of the rectangle from the first cell to the corner."""
        return (self.corner[0] + 1) * (self.corner[1] + 1)


def unit_shown(number: int, codes: Mapping[int, str]) -> str:
    """What one of Excel's number formats shows beside a positive number.

    >>> codes = {1: "0.0_%", 2: "[$¥-411]#,##0", 3: '0.0 "kg"', 4: '"$"#,##0,"k"', 5: '0"%"'}
    >>> [unit_shown(number, codes) for number in (1, 2, 3, 4, 5, 10)]
    ['', '¥', 'kg', '$\\x1e1000', 'percent', '%']
    """
    if number in (9, 10):  # which are built in
        return "%"
    text = digits = ""
    for quoted, escaped, currency, other in _FORMAT.findall(codes.get(number, "")):
        if other == ";":
            break
        is_code = other.isascii() and other != "$" and not other.isspace()
        text += quoted + escaped + currency + ("" if is_code else other)
        digits += other
    if "%" in digits:
        return "%"
    if number in _BUILT_IN_DATES or re.search("(?i)[dmyhs]", digits):
        return DATE
    # A comma after the digits divides what is shown by 1,000, and leaves the value as it is.
    commas = re.search(r"[0#?](,+)(?![0#?,])", digits)
    return bare_unit(text, 1000 ** len(commas[1]) if commas else 1)


def bare_unit(text: str, shown_over: int) -> str:
    """The text around a number, less signs and brackets; and what the number is shown over."""
    text = _SCALE_LETTERS.sub("", text) if shown_over > 1 else text
    text = text.strip(" \xa0\u202f\u200e\u200f()+-−–").replace("%", "percent")
    return f"{text}{SHOWN_OVER}{shown_over}" if shown_over > 1 else text
