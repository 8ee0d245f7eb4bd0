"""The sheets of a workbook, with their errors shown and their merged cells filled."""

import struct
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO, Any
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook

from growinv_jax.errors import InputError, suggest
from growinv_jax.tables.files.sheet import Sheet, held_sheet
from growinv_jax.tables.numerals import Percentage
from growinv_jax.tables.workbooks import ods, xls, xlsb, xlsx
from growinv_jax.tables.workbooks.marks import Marks

_ZIP, _OLE = WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_UNREADABLE = (
    CalamineError,
    zipfile.BadZipFile,
    ElementTree.ParseError,
    struct.error,
    LookupError,
    ValueError,
)

# Calamine holds the whole rectangle around a sheet's cells, at 32 bytes each.
_SMALL_AREA, _MOST_AREA = 2**18, 2**25

Values = dict[int, dict[int, Any]]  # the cells that are not empty, by row and then by column


def read_sheets(path: Path, name: str, chosen: str | None) -> Iterator[tuple[str, Sheet]]:
    """The chosen sheet, or else each one, with its title."""
    try:
        for title, values, marks in _read(path, name, chosen):
            yield title, _as_sheet(values, marks)
    except InputError:
        raise
    except _UNREADABLE as error:
        raise InputError(f"{name} is not a readable workbook ({error}). Save it as xlsx.") from None


def _read(path: Path, name: str, chosen: str | None) -> Iterator[tuple[str, Values, Marks]]:
    with path.open("rb") as file:
        is_old = file.read(4) == _OLE
    if is_old:
        yield from _read_scanned(path, name, chosen, xls.scan(path))
        return
    with zipfile.ZipFile(path) as archive:
        if "xl/workbook.xml" in archive.namelist():
            yield from _read_xlsx(path, name, chosen, archive)
        else:
            scan = xlsb.scan if "xl/workbook.bin" in archive.namelist() else ods.scan
            yield from _read_scanned(path, name, chosen, scan(archive))


def _read_xlsx(
    path: Path, name: str, chosen: str | None, archive: zipfile.ZipFile
) -> Iterator[tuple[str, Values, Marks]]:
    with path.open("rb") as file, _opened(file) as book:
        for title in _titles(book, name, chosen):
            marks = xlsx.scan(archive, title)
            if marks.area <= max(_SMALL_AREA, 8 * marks.cells):
                yield title, _values(book, title), marks
                continue
            copy = xlsx.packed(archive, title)
            with _opened(copy.file) as packed:
                yield title, _values(packed, title, copy.rows, copy.columns), marks


def _read_scanned(
    path: Path, name: str, chosen: str | None, scanned: dict[str, Marks]
) -> Iterator[tuple[str, Values, Marks]]:
    for title, marks in scanned.items():
        if marks.area > max(_MOST_AREA, 8 * marks.cells):
            row, column = (end + 1 for end in marks.corner)
            raise InputError(
                f"{name}: the sheet {title!r} has stray cells as far as line {row:,} and column "
                f"{column:,}. Delete them, or save it as xlsx."
            )
    with path.open("rb") as file, _opened(file) as book:
        for title in _titles(book, name, chosen):
            yield title, _values(book, title), scanned.get(title, Marks())


def _opened(file: IO[bytes]) -> CalamineWorkbook:
    return CalamineWorkbook.from_filelike(file)


def _titles(book: CalamineWorkbook, name: str, chosen: str | None) -> list[str]:
    if chosen is not None and chosen not in book.sheet_names:
        raise InputError(f"{name} has no sheet {chosen!r}. {suggest(chosen, book.sheet_names)}")
    return book.sheet_names if chosen is None else [chosen]


def _values(
    book: CalamineWorkbook,
    title: str,
    rows: Sequence[int] = range(2**31),
    columns: Sequence[int] = range(2**31),
) -> Values:
    lines = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
    return {
        row: {column: cell for column, cell in zip(columns, line, strict=False) if cell != ""}
        for row, line in zip(rows, lines, strict=False)
        if line.count("") < len(line)
    }


def _as_sheet(values: Values, marks: Marks) -> Sheet:
    for (row, column), text in marks.errors.items():
        values.setdefault(row, {})[column] = text
    for row, column in marks.percentages:
        if type(number := values.get(row, {}).get(column)) in (int, float):
            values[row][column] = Percentage(number)  # type: ignore[arg-type]
    columns = sorted({column for cells in values.values() for column in cells})
    revised = _fill_merged(values, columns, marks) or bool(marks.errors)
    rows = {row + 1: [cells.get(column, "") for column in columns] for row, cells in values.items()}
    return held_sheet(rows, columns=[column + 1 for column in columns], revised=revised)


def _fill_merged(values: Values, columns: list[int], marks: Marks) -> bool:
    """Gives a merged value to each cell under it, and says whether there was any.

    A row or a column that holds nothing of its own stays empty: it was merged only for its size.
    """
    filled = False
    for (top, left), (bottom, right) in marks.merged:
        if (value := values.get(top, {}).get(left)) is not None:
            covered = [
                (r, c)
                for r in range(top, bottom + 1)
                if r in values
                for c in columns
                if left <= c <= right
            ]
            for row, column in covered:
                values[row][column] = value
            filled |= len(covered) > 1
    return filled
