"""Writes a table on a sheet: typed cells, number formats, widths, and the page to print."""

import datetime
import math
import textwrap
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from growinv_jax._base.paths import legible
from growinv_jax.errors import InputError
from growinv_jax.reporting.export.summary_sheet import Summary
from growinv_jax.tables.headers.legend import SUMMARY_NOTE, Legend

_DIGITS = 4  # significant, of a column's median
_MOST_DECIMALS = 7
_TOO_LARGE = 1e15  # to be written out


class NumberFormat(NamedTuple):
    """A format's code, and the characters that it needs.

    Attributes:
        least: A number below this size would show fewer than two digits.
    """

    code: str = "General"
    width: int = 11
    least: float = 0.0

    def code_for(self, number: float) -> str:
        """The code, or one with more decimals for a number that is small for its column."""
        if not 0 < abs(number) < self.least or abs(number) % (self.least / 10) == 0:
            return self.code
        decimals = 1 - math.floor(math.log10(abs(number)))
        return _fixed(decimals) if decimals <= _MOST_DECIMALS else _SCIENTIFIC.code


_SCIENTIFIC = NumberFormat("0.00E+00")


def for_reading(values: NDArray[np.float64]) -> NumberFormat:
    """Thousands apart, and the same decimals down the column."""
    if not len(sizes := _sizes(values)):
        return NumberFormat(width=4)
    median = np.quantile(sizes, 0.5, method="higher")
    most = max(_DIGITS - 1 - math.floor(math.log10(median)), 0)
    if most > _MOST_DECIMALS or sizes.max() >= _TOO_LARGE:
        return _SCIENTIFIC
    decimals = next((count for count in range(most) if _fit(sizes, count)), most)
    width = len(f"-{sizes.max():,.{decimals}f}")
    least = 0.0 if _fit(sizes, decimals) else 10.0 ** (1 - decimals)
    return NumberFormat(
        _fixed(decimals), max(width, _SCIENTIFIC.width * (sizes.min() < least)), least
    )


def as_typed(values: NDArray[np.float64]) -> NumberFormat:
    """With no separators and no fixed decimals, as suits a year, an id or a cell to type in."""
    sizes = _sizes(values)
    if len(sizes) and 1e11 <= sizes.max() < _TOO_LARGE and _fit(sizes, 0):
        return NumberFormat("0", 16)  # General turns to powers of ten at twelve digits
    return NumberFormat()


def for_editing(values: NDArray[np.float64]) -> NumberFormat:
    """Numbers that are short enough to have been typed stay so. Others are for reading."""
    sizes = _sizes(values)
    is_short = sizes.max(initial=0) < _TOO_LARGE and _fit(sizes, _MOST_DECIMALS)
    return as_typed(values) if is_short else for_reading(values)


def _sizes(values: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.abs(values[np.isfinite(values) & (values != 0)])


def _fit(sizes: NDArray[np.float64], decimals: int) -> bool:
    return bool((sizes.round(decimals) == sizes).all())


def _fixed(decimals: int) -> str:
    return f"#,##0.{'0' * decimals}".rstrip(".")


MEND = "Write .csv or .parquet instead"
_LONGEST_TEXT = 2**15 - 1
_MOST_DIGITS = 15  # that a spreadsheet keeps of a number
_WIDEST, _WIDEST_WRAPPED = 60, 38  # a column of text, in characters
_WIDEST_PAGE = 260  # characters, beyond which one page would be too small to read
_LINE, _TALLEST = 15, 409  # points
_HEADER = {"bold": True, "bottom": 1, "bg_color": "#E8EDF2", "valign": "top"}

Formatter = Callable[[NDArray[np.float64]], NumberFormat]


class Sheet:
    """A new sheet of a workbook, to be filled once, from the top down."""

    def __init__(self, book: Any, name: str) -> None:
        self._book, self._sheet = book, book.add_worksheet(name)
        self._style: dict[str, Any] = {}  # of every cell under the header
        self._widths: list[int] = []
        self._looks: dict[tuple[str, str], Any] = {}

    def fill(self, pieces: list[pd.DataFrame]) -> None:
        """A whole table for programs, under its columns' own names."""
        names, labels = [str(name) for name in pieces[0].columns], Legend.of(pieces[0]).labels
        formats = [
            _format([piece.iloc[:, at] for piece in pieces], for_editing, is_label=name in labels)
            for at, name in enumerate(names)
        ]
        widths = [
            max(min(each.width + 3, _WIDEST), len(name) + 5)
            for name, each in zip(names, formats, strict=True)
        ]
        sides = [_side(cells) for _, cells in pieces[0].items()]
        self._set_page(widths)
        for column, (name, side) in enumerate(zip(names, sides, strict=True)):
            clear = {"indent": 2} if side == "right" else {}  # of the filter's button
            look = self._book.add_format(_HEADER | _aligned(side) | clear)
            self._write_text(0, column, name, look)
        self._write_rows(1, pieces, formats, sides)
        self._sheet.freeze_panes(1, 0)
        self._sheet.autofilter(0, 0, sum(map(len, pieces)), len(names) - 1)

    def fill_form(self, table: pd.DataFrame) -> None:
        """A table to type in, whose formats hide no digit."""
        names = [str(name) for name in table.columns]
        formats = [_format([cells], as_typed) for _, cells in table.items()]
        sides = [_side(cells) for _, cells in table.items()]
        widths = [
            max(len(name) + 3, 26 if side == "left" else 14)
            for name, side in zip(names, sides, strict=True)
        ]
        self._set_page(widths)
        self._write_header(0, names, sides)
        self._write_rows(1, [table], formats, sides)
        self._sheet.freeze_panes(1, 1)

    def fill_notes(self, notes: pd.DataFrame) -> None:
        """Text, wrapped."""
        self._style = {"text_wrap": True, "valign": "top"}
        names = [str(name) for name in notes.columns]
        formats = [_format([cells], as_typed) for _, cells in notes.items()]
        widths = [min(max(f.width, len(n)) + 3, 90) for n, f in zip(names, formats, strict=True)]
        self._set_page(widths)
        self._write_header(0, names, ["left"] * len(names))
        self._write_rows(1, [notes], formats, ["left"] * len(names))
        self._sheet.freeze_panes(1, 0)

    def fill_summary(self, summary: Summary) -> None:
        """The sheet for a reader, at which the workbook opens."""
        self._style = {"text_wrap": True, "valign": "top", "bottom": 1, "bottom_color": "#D9D9D9"}
        note = self._book.add_format({"italic": True, "font_color": "#595959", "font_size": 9})
        self._write_text(0, 0, SUMMARY_NOTE, note)
        formats = [
            _format([cells], for_reading, is_label=at in summary.labels)
            for at, (_, cells) in enumerate(summary.table.items())
        ]
        (self._fill_down if len(summary.table) == 1 else self._fill_across)(summary, formats)
        self._sheet.hide_gridlines(2)
        self._sheet.activate()

    def _fill_across(self, summary: Summary, formats: list[NumberFormat]) -> None:
        names = [
            f"{heading}\n({unit})" if unit else heading
            for heading, unit in zip(summary.headings, summary.units, strict=True)
        ]
        sides = [
            "left" if at in summary.labels else _side(cells)
            for at, (_, cells) in enumerate(summary.table.items())
        ]
        widths = [_width(name, each) for name, each in zip(names, formats, strict=True)]
        self._set_page(widths, header=1)
        self._write_header(1, names, sides, spare=1)  # a line for the filter's buttons
        self._write_rows(2, [summary.table], formats, sides)
        self._sheet.freeze_panes(2, 1)
        self._sheet.autofilter(1, 0, len(summary.table) + 1, len(names) - 1)

    def _fill_down(self, summary: Summary, formats: list[NumberFormat]) -> None:
        widths = [
            min(max(map(len, summary.headings), default=0) + 3, _WIDEST_WRAPPED),
            min(max([14, *(each.width for each in formats)]) + 3, _WIDEST_WRAPPED),
            max([28, *map(len, summary.units)]) + 3,
        ]
        self._set_page(widths, header=1)
        self._sheet.set_portrait()
        self._write_header(1, ["Name", "Value", "Unit"], ["left", "right", "left"])
        for at, (_, cells) in enumerate(summary.table.items()):
            self._fit_row(at + 2, [summary.headings[at], cells.iloc[0], summary.units[at]])
            self._write(at + 2, 0, summary.headings[at], NumberFormat(), "left")
            self._write(at + 2, 1, cells.iloc[0], formats[at], "right")
            self._write(at + 2, 2, summary.units[at], NumberFormat(), "left")
        self._sheet.freeze_panes(2, 0)

    def _set_page(self, widths: list[int], header: int = 0) -> None:
        self._widths = widths
        for column, width in enumerate(widths):
            self._sheet.set_column(column, column, min(width, 255))
        self._sheet.set_landscape()
        self._sheet.set_margins(0.4, 0.4, 0.6, 0.6)
        self._sheet.set_footer("&L&F, &A&R&P / &N")
        self._sheet.repeat_rows(header)
        if sum(widths) <= _WIDEST_PAGE or header:
            self._sheet.fit_to_pages(1, 0)

    def _fit_row(self, row: int, cells: Sequence[Any], spare: int = 0) -> None:
        """LibreOffice does not make a row of wrapped text taller by itself."""
        lines = [
            sum(len(textwrap.wrap(line, width - 1)) for line in cell.splitlines())
            for cell, width in zip(cells, self._widths, strict=True)
            if isinstance(cell, str)
        ]
        self._sheet.set_row(row, min(_LINE * (max([1, *lines]) + spare) + 2, _TALLEST))

    def _write_header(self, row: int, names: list[str], sides: list[str], spare: int = 0) -> None:
        self._fit_row(row, names, spare)
        for column, (name, side) in enumerate(zip(names, sides, strict=True)):
            look = self._book.add_format(_HEADER | _aligned(side) | {"text_wrap": True})
            self._write_text(row, column, name, look)

    def _write_rows(
        self, top: int, pieces: list[pd.DataFrame], formats: list[NumberFormat], sides: list[str]
    ) -> None:
        rows = (row for piece in pieces for row in piece.itertuples(index=False, name=None))
        for number, row in enumerate(rows, start=top):
            if self._style:
                self._fit_row(number, row)
            for column, cell in enumerate(row):
                self._write(number, column, cell, formats[column], sides[column])

    def _write(self, row: int, column: int, cell: Any, form: NumberFormat, side: str) -> None:
        """What a cell could not hold as its own type, such as infinity or a long id, is text."""
        if type(cell) is float and math.isfinite(cell):
            self._sheet.write_number(row, column, cell, self._look(form.code_for(cell), side))
            return
        cell = cell.item() if isinstance(cell, np.number | np.bool_) else cell
        if pd.isna(cell) is True or (isinstance(cell, str) and not cell):
            if self._style:
                self._sheet.write_blank(row, column, None, self._look("General", side))
        elif isinstance(cell, bool):
            self._sheet.write_boolean(row, column, cell, self._look("General", side))
        elif _is_exact_number(cell):
            self._write(row, column, float(cell), form, side)
        elif (
            isinstance(cell, datetime.date) and cell.year > 1900 and not getattr(cell, "tzinfo", 0)
        ):
            has_time = isinstance(cell, datetime.datetime) and cell.time() != datetime.time()
            code = "yyyy-mm-dd hh:mm:ss" if has_time else "yyyy-mm-dd"
            self._sheet.write_datetime(row, column, cell, self._look(code, side))
        else:  # formatted as text, so that an edit does not run it either
            self._write_text(row, column, str(cell), self._look("@", side))

    def _write_text(self, row: int, column: int, text: str, look: Any) -> None:
        # A spreadsheet counts a character beyond the basic plane, such as an emoji, as two.
        if (length := len(legible(text).encode("utf-16-le")) // 2) > _LONGEST_TEXT:
            raise InputError(
                f"{f'Row {row:,}' if row else 'The header'} has a text of {length:,} characters, "
                f"and a cell holds {_LONGEST_TEXT:,}. {MEND}."
            )
        if text.startswith("<r>"):  # the writer would take it for its own markup
            self._sheet.write_rich_string(row, column, "<", look, legible(text[1:]), look)
        elif text:
            self._sheet.write_string(row, column, legible(text), look)

    def _look(self, code: str, side: str) -> Any:
        if (code, side) not in self._looks:
            settings = self._style | _aligned(side) | {"num_format": code}
            self._looks[code, side] = self._book.add_format(settings)
        return self._looks[code, side]


def _format(parts: list[pd.Series], choose: Formatter, *, is_label: bool = False) -> NumberFormat:
    """Of one column. For anything but numbers, only the width counts."""
    if all(part.dtype.kind in "fiu" for part in parts):
        values = np.concatenate([part.to_numpy(float, na_value=np.nan) for part in parts])
        return (as_typed if is_label else choose)(values)
    return NumberFormat(width=max([5, *(len(str(cell)) for cell in parts[0].dropna().iloc[:1000])]))


def _width(heading: str, form: NumberFormat) -> int:
    """Enough for the cells, and for each word of a wrapped heading."""
    least = 10 if "\n" in heading else 6  # so that most units take one line
    return min(max([least, form.width, *map(len, heading.split())]) + 2, _WIDEST_WRAPPED)


def _side(cells: pd.Series) -> str:
    """Text stands on the left, and a column that has anything else on the right."""
    is_text = all(isinstance(cell, str) for cell in cells.iloc[:1000].dropna())
    return "left" if is_text and cells.dtype.kind in "OU" else "right"


def _aligned(side: str) -> dict[str, Any]:
    """Text is set in a little, or it would touch a number on its left."""
    return {"align": side, "indent": int(side == "left")}


def _is_exact_number(cell: Any) -> bool:
    if isinstance(cell, int | Decimal):
        number = Decimal(cell)
        is_in_range = number.is_finite() and abs(number.adjusted()) < 300
        return is_in_range and len(number.as_tuple().digits) <= _MOST_DIGITS
    return isinstance(cell, float) and math.isfinite(cell)
