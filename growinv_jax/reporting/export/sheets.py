"""Writes a table on a sheet: typed cells, number formats, widths, and the page to print."""

import math
import textwrap
from collections.abc import Callable, Sequence
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from growinv_jax._base.arrow import Floats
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


def for_reading(values: Floats) -> NumberFormat:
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
    width = max(width, _SCIENTIFIC.width) if sizes.min() < least else width
    return NumberFormat(_fixed(decimals), width, least)


def as_typed(values: Floats) -> NumberFormat:
    """With no separators and no fixed decimals, as suits a year, an id or a cell to type in."""
    sizes = _sizes(values)
    if len(sizes) and 1e11 <= sizes.max() < _TOO_LARGE and _fit(sizes, 0):
        return NumberFormat("0", 16)  # General turns to powers of ten at twelve digits
    return NumberFormat()


def for_editing(values: Floats) -> NumberFormat:
    """Numbers that are short enough to have been typed stay so. Others are for reading."""
    sizes = _sizes(values)
    is_short = sizes.max(initial=0) < _TOO_LARGE and _fit(sizes, _MOST_DECIMALS)
    return as_typed(values) if is_short else for_reading(values)


def _sizes(values: Floats) -> Floats:
    return np.abs(values[np.isfinite(values) & (values != 0)])


def _fit(sizes: Floats, decimals: int) -> bool:
    return bool((sizes.round(decimals) == sizes).all())


def _fixed(decimals: int) -> str:
    return f"#,##0.{'0' * decimals}".rstrip(".")


MEND = "Write .csv or .parquet instead"
_LONGEST_TEXT = 2**15 - 1
_MOST_DIGITS = 15  # that a spreadsheet keeps of a number
_WIDEST, _WIDEST_WRAPPED = 60, 38  # a column of text, in characters
_WIDEST_PAGE = 260  # characters, beyond which one page would be too small to read
_PAGE_LINES = 46
_LINE, _TALLEST = 15, 409  # points
_HEADER = {"bold": True, "bottom": 1, "bg_color": "#E8EDF2", "valign": "top"}


class Formula(NamedTuple):
    """One of our own, with its value, which is stored for programs that compute nothing."""

    text: str
    value: float | str


class _Column(NamedTuple):
    name: str
    side: str = "left"
    form: NumberFormat = NumberFormat()


class Sheet:
    """A new sheet of a workbook, to be filled once, from the top down."""

    def __init__(self, book: Any, name: str) -> None:
        self._book, self._sheet = book, book.add_worksheet(name)
        self._style: dict[str, Any] = {}  # of every cell under the header
        self._widths: list[int] = []
        self._looks: dict[tuple[str, str, bool], Any] = {}

    def fill(self, pieces: list[pd.DataFrame]) -> None:
        """A whole table for programs, under its columns' own names."""
        own = Legend.of(pieces[0]).labels
        labels = [at for at, name in enumerate(pieces[0].columns) if str(name) in own]
        columns = _columns(pieces, for_editing, labels)
        self._set_page([max(min(c.form.width + 3, _WIDEST), len(c.name) + 5) for c in columns])
        for at, (name, side, _) in enumerate(columns):
            clear = {"indent": 2} if side == "right" else {}  # of the filter's button
            self._write_text(0, at, name, self._book.add_format(_HEADER | _aligned(side) | clear))
        self._write_rows(1, pieces, columns)
        self._sheet.freeze_panes(1, 0)
        self._sheet.autofilter(0, 0, sum(map(len, pieces)), len(columns) - 1)

    def fill_form(self, table: pd.DataFrame) -> None:
        """A table to type in, whose formats hide no digit."""
        columns = _columns([table], as_typed)
        self._set_page([max(len(c.name) + 3, 26 if c.side == "left" else 14) for c in columns])
        self._write_header(0, columns)
        self._write_rows(1, [table], columns)
        self._sheet.freeze_panes(1, 1)

    def fill_notes(self, notes: pd.DataFrame) -> None:
        """Text, wrapped."""
        self._style = {"text_wrap": True, "valign": "top"}
        columns = [each._replace(side="left") for each in _columns([notes], as_typed)]
        self._set_page([min(max(c.form.width, len(c.name)) + 3, 90) for c in columns])
        self._write_header(0, columns)
        self._write_rows(1, [notes], columns)
        self._sheet.freeze_panes(1, 0)

    def fill_warnings(self, warnings: pd.DataFrame) -> None:
        """The workbook then opens here."""
        self.fill_notes(warnings)
        self._sheet.set_tab_color("#D55E00")
        self._open_here()

    def _open_here(self) -> None:
        for each in self._book.worksheets():
            each.selected = 0  # or an edit would go to several sheets at once
        self._sheet.activate()

    def fill_summary(self, summary: Summary) -> None:
        """The sheet for a reader, at which the workbook opens."""
        self._style = {"text_wrap": True, "valign": "top", "bottom": 1, "bottom_color": "#D9D9D9"}
        note = self._book.add_format({"italic": True, "font_color": "#595959", "font_size": 9})
        self._write_text(0, 0, SUMMARY_NOTE, note)
        columns = _columns([summary.table], for_reading, summary.labels)
        (self._fill_down if len(summary.table) == 1 else self._fill_across)(summary, columns)
        self._sheet.hide_gridlines(2)
        self._open_here()

    def begin_statement(self, widths: list[int], height: int = 0, blocks: int = 0) -> None:
        """A sheet of lines that add up. Blocks of this height are not split between pages."""
        self._set_page(widths, header=None if blocks else 0)
        self._sheet.hide_gridlines(2)
        if blocks:
            self._sheet.set_portrait()
            each = max(_PAGE_LINES // height, 1) * height
            self._sheet.set_h_pagebreaks(list(range(each, height * blocks, each)))

    def add_heading(self, row: int, titles: Sequence[str]) -> None:
        """Over a block of lines."""
        self._write_header(
            row, [_Column(t, "right" if i else "left") for i, t in enumerate(titles)]
        )

    def add_line(
        self, row: int, cells: Sequence[Any], codes: Sequence[str], *, is_sum: bool = False
    ) -> None:
        """A title, then numbers and formulas."""
        for at, (cell, code) in enumerate(zip(cells, codes, strict=True)):
            look = self._look(code, "right" if at else "left", is_sum=is_sum)
            if isinstance(cell, Formula):
                self._sheet.write_formula(row, at, cell.text, look, cell.value)
            elif isinstance(cell, str):
                self._write_text(row, at, cell, look)
            elif cell is not None and math.isfinite(cell):
                self._sheet.write_number(row, at, cell, look)
            else:
                self._sheet.write_blank(row, at, None, look)

    def add_notes(self, row: int, notes: Sequence[str]) -> None:
        """Under all else, in lines as wide as the table."""
        look = self._book.add_format({"italic": True, "font_color": "#595959"})
        lines = [line for note in notes for line in textwrap.wrap(note, sum(self._widths))]
        for number, line in enumerate(lines, row):
            self._write_text(number, 0, line, look)

    def _fill_across(self, summary: Summary, columns: list[_Column]) -> None:
        for at, (heading, unit) in enumerate(zip(summary.headings, summary.units, strict=True)):
            _, side, form = columns[at]
            name = f"{heading}\n({unit})" if unit else heading
            columns[at] = _Column(name, "left" if at in summary.labels else side, form)
        self._set_page([_width(each) for each in columns], header=1)
        self._write_header(1, columns, spare=1)  # a line for the filter's buttons
        self._write_rows(2, [summary.table], columns)
        self._sheet.freeze_panes(2, 1)
        self._sheet.autofilter(1, 0, len(summary.table) + 1, len(columns) - 1)

    def _fill_down(self, summary: Summary, columns: list[_Column]) -> None:
        widths = [
            min(max(map(len, summary.headings), default=0) + 3, _WIDEST_WRAPPED),
            min(max([14, *(each.form.width for each in columns)]) + 3, _WIDEST_WRAPPED),
            max([28, *map(len, summary.units)]) + 3,
        ]
        self._set_page(widths, header=1)
        self._sheet.set_portrait()
        name, value, unit = _Column("Name"), _Column("Value", "right"), _Column("Unit")
        self._write_header(1, [name, value, unit])
        for at, (_, cells) in enumerate(summary.table.items()):
            row = summary.headings[at], cells.iloc[0], summary.units[at]
            self._write_row(at + 2, row, [name, value._replace(form=columns[at].form), unit])
        self._sheet.freeze_panes(2, 0)

    def _set_page(self, widths: list[int], header: int | None = 0) -> None:
        self._widths = widths
        for column, width in enumerate(widths):
            self._sheet.set_column(column, column, min(width, 255))
        self._sheet.set_landscape()
        self._sheet.set_margins(0.4, 0.4, 0.6, 0.6)
        self._sheet.set_footer("&L&F, &A&R&P / &N")
        if header is not None:
            self._sheet.repeat_rows(header)
        if sum(widths) <= _WIDEST_PAGE or header:
            self._sheet.fit_to_pages(1, 0)

    def _fit_row(self, row: int, cells: Sequence[object], spare: int = 0) -> None:
        """LibreOffice does not make a row of wrapped text taller by itself."""
        lines = [
            sum(len(textwrap.wrap(line, width - 1)) for line in cell.splitlines())
            for cell, width in zip(cells, self._widths, strict=True)
            if isinstance(cell, str)
        ]
        self._sheet.set_row(row, min(_LINE * (max([1, *lines]) + spare) + 2, _TALLEST))

    def _write_header(self, row: int, columns: list[_Column], spare: int = 0) -> None:
        self._fit_row(row, [each.name for each in columns], spare)
        for at, (name, side, _) in enumerate(columns):
            look = self._book.add_format(_HEADER | _aligned(side) | {"text_wrap": True})
            self._write_text(row, at, name, look)

    def _write_rows(self, top: int, pieces: list[pd.DataFrame], columns: list[_Column]) -> None:
        rows = (row for piece in pieces for row in piece.itertuples(index=False, name=None))
        for number, row in enumerate(rows, start=top):
            self._write_row(number, row, columns)

    def _write_row(self, row: int, cells: Sequence[object], columns: list[_Column]) -> None:
        if self._style:
            self._fit_row(row, cells)
        for at, (cell, (_, side, form)) in enumerate(zip(cells, columns, strict=True)):
            self._write(row, at, cell, form, side)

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
        elif isinstance(cell, date) and cell.year > 1900 and not getattr(cell, "tzinfo", 0):
            has_time = isinstance(cell, datetime) and cell.time() != time()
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

    def _look(self, code: str, side: str, *, is_sum: bool = False) -> Any:
        if (key := (code, side, is_sum)) not in self._looks:
            settings = self._style | _aligned(side) | {"num_format": code}
            self._looks[key] = self._book.add_format(
                settings | ({"bold": True, "top": 1} if is_sum else {})
            )
        return self._looks[key]


def _columns(
    pieces: list[pd.DataFrame], choose: Callable[[Floats], NumberFormat], labels: Sequence[int] = ()
) -> list[_Column]:
    """Text stands on the left, and all else on the right. Only numbers have more than a width."""
    columns = []
    for at, (name, first) in enumerate(pieces[0].items()):
        parts = [piece.iloc[:, at] for piece in pieces]
        if all(part.dtype.kind in "fiu" for part in parts):
            values = np.concatenate([part.to_numpy(float, na_value=np.nan) for part in parts])
            form = (as_typed if at in labels else choose)(values)
        else:
            form = NumberFormat(width=max([5, *map(len, map(str, first.dropna().iloc[:1000]))]))
        is_text = all(isinstance(cell, str) for cell in first.iloc[:1000].dropna())
        side = "left" if is_text and first.dtype.kind in "OU" else "right"
        columns.append(_Column(str(name), side, form))
    return columns


def _width(column: _Column) -> int:
    """Enough for the cells, and for each word of a wrapped heading."""
    least = 10 if "\n" in column.name else 6  # so that most units take one line
    return min(max([least, column.form.width, *map(len, column.name.split())]) + 2, _WIDEST_WRAPPED)


def _aligned(side: str) -> dict[str, Any]:
    """Text is set in a little, or it would touch a number on its left."""
    return {"align": side, "indent": int(side == "left")}


def _is_exact_number(cell: object) -> bool:
    if isinstance(cell, int | Decimal):
        number = Decimal(cell)
        is_in_range = number.is_finite() and abs(number.adjusted()) < 300
        return is_in_range and len(number.as_tuple().digits) <= _MOST_DIGITS
    return isinstance(cell, float) and math.isfinite(cell)
