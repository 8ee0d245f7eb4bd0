"""The marks of Excel's binary workbooks. Record numbers and fields are those of [MS-XLSB]."""

import struct
import zipfile
from collections.abc import Iterator

from growinv_jax.tables.workbooks.marks import ERROR_TEXTS, Marks, linked_members, shows_percent

_ROW, _FORMAT, _STYLE, _SHEET, _MERGED, _CELL_STYLES = 0, 44, 47, 156, 176, 617
_ERRORS = (3, 11)  # a constant, and a formula's result
_VALUES = range(2, 12)


def scan(book: zipfile.ZipFile) -> dict[str, Marks]:
    """Each sheet's marks."""
    members, percent = linked_members(book, "xl/_rels/workbook.bin.rels"), _percent_styles(book)
    found = {}
    for kind, body in _records(book.read("xl/workbook.bin")):
        if kind == _SHEET:
            link, end = _text(body, 8)
            if link:
                found[_text(body, end)[0]] = _scan_sheet(book.read(members[link]), percent)
    return found


def _scan_sheet(content: bytes, percent_styles: set[int]) -> Marks:
    marks, row = Marks(), 0
    for kind, body in _records(content):
        if kind == _ROW:
            [row] = struct.unpack_from("<I", body)
        elif kind == _MERGED:
            top, bottom, left, right = struct.unpack_from("<4I", body)
            marks.merged.append(((top, left), (bottom, right)))
        elif kind in _VALUES:
            column, style = struct.unpack_from("<2I", body)
            marks.reach(row, column)
            if kind in _ERRORS:
                marks.errors[row, column] = ERROR_TEXTS.get(body[8], "#ERROR")
            elif style & 0xFFFFFF in percent_styles:
                marks.percentages.add((row, column))
    return marks


def _percent_styles(book: zipfile.ZipFile) -> set[int]:
    if "xl/styles.bin" not in book.namelist():
        return set()
    codes: dict[int, str] = {}
    numbers: list[int] = []
    for kind, body in _records(book.read("xl/styles.bin")):
        if kind == _FORMAT:
            codes[struct.unpack_from("<H", body)[0]] = _text(body, 2)[0]
        elif (
            kind == _CELL_STYLES
        ):  # the styles before these are named ones, which no cell refers to
            numbers = []
        elif kind == _STYLE:
            numbers.append(struct.unpack_from("<H", body, 2)[0])
    return {i for i, number in enumerate(numbers) if shows_percent(number, codes)}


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


def _text(body: bytes, at: int) -> tuple[str, int]:
    [length] = struct.unpack_from("<i", body, at)
    end = at + 4 + 2 * max(length, 0)
    return body[at + 4 : end].decode("utf-16-le"), end
