"""The marks of Excel's binary workbooks. Record numbers and fields are those of [MS-XLSB]."""

import struct
from collections.abc import Iterator

from growinv_jax.tables.workbooks.marks import ERROR_TEXTS, UNCOMPUTED, Marks, unit_shown
from growinv_jax.tables.workbooks.package import Package

_ROW, _FORMAT, _STYLE, _COLUMNS, _SHEET, _CALCULATION = 0, 44, 47, 60, 156, 157
_MERGED, _CELL_STYLES = 176, 617
_ERRORS = (3, 11)  # a constant, and a formula's result
_BLANK_RESULTS = {8: bytes(4), 9: bytes(8)}  # a formula's empty text, and its 0
_VALUES = range(2, 12)


def scan(package: Package) -> list[Marks]:
    """Each sheet's marks."""
    records, units = list(_records(package.archive.read(str(package.workbook)))), _units(package)
    is_stale = any(kind == _CALCULATION and body[24] & 1 for kind, body in records)
    parts = [package.worksheet(_text(body, 8)) for kind, body in records if kind == _SHEET]
    return [
        _scan_sheet(package.archive.read(part), units, is_stale) if part else Marks()
        for part in parts
    ]


def _scan_sheet(content: bytes, units: dict[int, str], is_stale: bool) -> Marks:
    marks, row = Marks(), 0
    for kind, body in _records(content):
        if kind == _ROW:
            [row] = struct.unpack_from("<I", body)
            marks.hidden_rows += [range(row, row + 1)] if body[11] & 0x10 else []
        elif kind == _COLUMNS and body[16] & 1:
            first, last = struct.unpack_from("<2I", body)
            marks.hidden_columns.append(range(first, last + 1))
        elif kind == _MERGED:
            top, bottom, left, right = struct.unpack_from("<4I", body)
            marks.merged.append(((top, left), (bottom, right)))
        elif kind in _VALUES:
            column, style = struct.unpack_from("<2I", body)
            marks.reach(row, column, units.get(style & 0xFFFFFF, ""))
            if kind in _ERRORS:
                marks.errors[row, column] = ERROR_TEXTS.get(body[8], "#ERROR")
            elif is_stale and kind in _BLANK_RESULTS and body.startswith(_BLANK_RESULTS[kind], 8):
                marks.errors[row, column] = UNCOMPUTED
    return marks


def _units(package: Package) -> dict[int, str]:
    """What each style shows."""
    codes: dict[int, str] = {}
    numbers: list[int] = []
    for kind, body in _records(package.archive.read(package.styles) if package.styles else b""):
        if kind == _FORMAT:
            codes[struct.unpack_from("<H", body)[0]] = _text(body, 2)
        elif kind == _CELL_STYLES:  # those before are named styles, which no cell refers to
            numbers = []
        elif kind == _STYLE:
            numbers.append(struct.unpack_from("<H", body, 2)[0])
    return {i: unit_shown(number, codes) for i, number in enumerate(numbers)}


def _records(content: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(content):
        kind, at = _number(content, at)
        size, at = _number(content, at)
        yield kind, content[at : at + size]
        at += size


def _number(content: bytes, at: int) -> tuple[int, int]:
    """Seven bits to a byte, lowest first. A byte's high bit says that another follows."""
    value = shift = 0
    while content[at] & 0x80:
        value, shift, at = value | (content[at] & 0x7F) << shift, shift + 7, at + 1
    return value | content[at] << shift, at + 1


def _text(body: bytes, at: int) -> str:
    [length] = struct.unpack_from("<i", body, at)
    return body[at + 4 : at + 4 + 2 * max(length, 0)].decode("utf-16-le")
