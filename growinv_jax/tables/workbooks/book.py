"""The sheets of a workbook, with their errors shown and their merged cells filled."""

import io
import struct
import zipfile
import zlib
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import python_calamine as calamine

from growinv_jax.errors import InputError, suggest
from growinv_jax.tables.cells.numerals import Shown
from growinv_jax.tables.cells.sheet import Sheet, held_sheet
from growinv_jax.tables.workbooks import OLE, ods, xls, xlsb, xlsx
from growinv_jax.tables.workbooks.marks import DATE, Marks, Packed, PasswordError
from growinv_jax.tables.workbooks.package import Package

_UNREADABLE = (
    calamine.CalamineError,
    zipfile.BadZipFile,
    zlib.error,
    ElementTree.ParseError,
    struct.error,
    LookupError,
    NotImplementedError,
    ValueError,
)
_UNSCANNED = (
    "its values were read, but not its errors, formulas, formats or hidden lines, since it is "
    "unusually built. Open it in a spreadsheet, and save it as xlsx."
)

# Calamine holds the whole rectangle around a sheet's cells, at 32 bytes each.
_SMALL_AREA, _MOST_AREA = 2**18, 2**25
_IN_PLACE = range(2**31)

Values = dict[int, dict[int, Any]]  # the cells that are not empty, by row and then by column


class _Scanned(NamedTuple):
    """By a sheet's position: its marks, and any copy of it that is cheaper to read.

    ``whole`` is what to open in place of the file, for a format that is read all at once.
    """

    marks: Callable[[int], Marks]
    packed: Callable[[int, Marks], Packed | None] = lambda *_: None
    whole: io.BytesIO | None = None


def read_sheets(path: Path, name: str, chosen: str | None) -> Iterator[tuple[str, Sheet]]:
    """The chosen sheet, or else each one that has cells, with its title."""
    try:
        with ExitStack() as stack:
            scanned = _scanned(path, name, stack)
            file = scanned.whole or stack.enter_context(path.open("rb"))
            book = stack.enter_context(calamine.CalamineWorkbook.from_filelike(file))
            if chosen is not None and chosen not in (titles := book.sheet_names):
                raise InputError(f"{name} has no sheet {chosen!r}. {suggest(chosen, titles)}")
            for position, about in enumerate(book.sheets_metadata):
                if chosen in (None, about.name) and about.typ == calamine.SheetTypeEnum.WorkSheet:
                    yield about.name, _sheet(book, position, scanned)
    except InputError:
        raise
    except _NoDateError as place:
        raise InputError(
            f"{name}: the cell in {place} is formatted as a date or a time, and its number is too "
            "large for one. Format it as a number, or correct it."
        ) from None
    except (PasswordError, calamine.PasswordError):
        raise InputError(f"{name} has a password. Open it, and save a copy with none.") from None
    except _UNREADABLE as error:
        raise InputError(f"{name} is not a readable workbook ({error}). Save it as xlsx.") from None


def _scanned(path: Path, name: str, stack: ExitStack) -> _Scanned:
    try:
        with path.open("rb") as file:
            if file.read(4) == OLE:
                return _of_old_format(xls.Book(path.read_bytes()))
        package = Package(stack.enter_context(zipfile.ZipFile(path)))
        if package.workbook and not package.workbook.lower().endswith(".bin"):
            return _Scanned(
                lambda at: xlsx.scan(package, at),
                lambda at, marks: xlsx.packed(package, at) if _is_sparse(marks) else None,
            )
        sheets = xlsb.scan(package) if package.workbook else ods.scan(package.archive)
    except _UNREADABLE:
        return _Scanned([].__getitem__)  # calamine may still read it
    for marks in sheets:
        if _is_sparse(marks, _MOST_AREA):
            row, column = (end + 1 for end in marks.corner)
            raise InputError(
                f"{name} has stray cells as far as line {row:,} and column {column:,}. Delete "
                "them, or save it as xlsx."
            )
    return _Scanned(sheets.__getitem__)


def _of_old_format(book: xls.Book) -> _Scanned:
    sheets = book.scan()
    if not any(map(_is_sparse, sheets)):
        return _Scanned(sheets.__getitem__)
    copies = book.packed()
    return _Scanned(sheets.__getitem__, lambda at, _: copies[at], copies[0].file)


def _is_sparse(marks: Marks, area: int = _SMALL_AREA) -> bool:
    return marks.area > max(area, 8 * marks.cells)


def _sheet(book: calamine.CalamineWorkbook, position: int, scanned: _Scanned) -> Sheet:
    is_shown = book.sheets_metadata[position].visible == calamine.SheetVisibleEnum.Visible
    cautions = [] if is_shown else [f"its sheet {book.sheet_names[position]!r} is hidden."]
    try:
        copy = scanned.packed(position, marks := scanned.marks(position))
    except _UNREADABLE:
        copy, marks, cautions = None, Marks(), [*cautions, _UNSCANNED]
    if copy and copy.file is not scanned.whole:
        book = calamine.CalamineWorkbook.from_filelike(copy.file)
    rows, columns = (copy.rows, copy.columns) if copy else (_IN_PLACE, _IN_PLACE)
    lines = _lines(book.get_sheet_by_index(position), rows, marks)
    values = {
        row: {column: cell for column, cell in zip(columns, line, strict=False) if cell != ""}
        for row, line in zip(rows, lines, strict=False)
        if line.count("") < len(line)
    }
    return _as_sheet(values, marks, cautions)


class _NoDateError(Exception):
    """Its message is the place of a cell whose number no date or duration can hold."""


def _lines(sheet: calamine.CalamineSheet, rows: Sequence[int], marks: Marks) -> list[list[Any]]:
    try:
        return sheet.to_python(skip_empty_area=False)
    except BaseException as error:  # Rust's panic is no Exception, and has no name to import
        if type(error).__name__ not in ("PanicException", "OverflowError"):
            raise
        done = 0
        with suppress(type(error)):
            for _ in sheet.iter_rows():
                done += 1
    dates = [
        str(at + 1) for (row, at), unit in marks.units.items() if (row, unit) == (rows[done], DATE)
    ]
    raise _NoDateError(f"line {rows[done] + 1}{', column ' if dates else ''}{' or '.join(dates)}")


def _as_sheet(values: Values, marks: Marks, cautions: list[str]) -> Sheet:
    for (row, column), text in marks.errors.items():
        values.setdefault(row, {})[column] = text
    for (row, column), unit in marks.units.items():
        if type(number := values.get(row, {}).get(column)) in (int, float) and unit != DATE:
            values[row][column] = Shown(number, unit)  # type: ignore[arg-type]
    columns = sorted({column for cells in values.values() for column in cells})
    _fill_merged(values, columns, marks)
    hidden = _hidden("line", sorted(values), marks.hidden_rows)
    if hidden := hidden + _hidden("column", columns, marks.hidden_columns):
        cautions.append(
            f"what is hidden is read like the rest: {' and '.join(hidden)}. Delete what should "
            "not count."
        )
    rows = {row + 1: [cells.get(column, "") for column in columns] for row, cells in values.items()}
    return held_sheet(rows, columns=[column + 1 for column in columns], cautions=cautions)


def _hidden(word: str, filled: Sequence[int], hidden: list[range]) -> list[str]:
    """In words, which of the lines or columns that hold anything are hidden."""
    found = [
        str(each + 1)
        for run in hidden
        for each in filled[bisect_left(filled, run.start) : bisect_left(filled, run.stop)]
    ]
    more = f" and {len(found) - 8:,} more" if found[8:] else ""
    return [f"{word}{'s' if found[1:] else ''} {', '.join(found[:8])}{more}"] if found else []


def _fill_merged(values: Values, columns: list[int], marks: Marks) -> None:
    """Gives a merged value to each cell under it.

    A row or a column that holds nothing of its own stays empty: it was merged only for its size.
    """
    for (top, left), (bottom, right) in marks.merged:
        if (value := values.get(top, {}).get(left)) is not None:
            rows = [row for row in range(top, bottom + 1) if row in values]
            for row, column in product(rows, (c for c in columns if left <= c <= right)):
                values[row][column] = value
