"""The marks of Excel's old binary format.

Record numbers and fields are those of [MS-XLS]. The records lie in a stream that is scattered over
sectors, as [MS-CFB] has it.
"""

import io
import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from growinv_jax.tables.workbooks.marks import (
    ERROR_TEXTS,
    UNCOMPUTED,
    Marks,
    Packed,
    PasswordError,
    Place,
    unit_shown,
)

_FORMULA, _END, _PASSWORD, _AUTHOR, _COLUMNS, _SHEET = 0x6, 0xA, 0x2F, 0x5C, 0x7D, 0x85
_NUMBERS, _STYLE, _MERGED, _COMPUTED, _ERROR, _ROW = 0xBD, 0xE0, 0xE5, 0x1C1, 0x205, 0x208
_FORMAT, _BEGIN = 0x41E, 0x809
_CELLS = (_FORMULA, _NUMBERS, _ERROR, 0xD6, 0xFD, 0x203, 0x204, 0x27E)
_LAST = 0xFFFFFFFA  # the sector numbers above this are marks
_SMALL = 4096  # bytes, under which a stream lies in the short sectors of the root's stream

Offsets = NDArray[np.uint32]


class _Record(NamedTuple):
    kind: int
    body: bytes
    start: int  # of the body, in the stream


class Book:
    """The records of a workbook's sheets, in the workbook's order."""

    def __init__(self, content: bytes) -> None:
        found = _streams(content)
        if "encryptedpackage" in found:
            raise PasswordError
        self._content = np.frombuffer(content, np.uint8)
        self._offsets = found["workbook" if "workbook" in found else "book"]
        stream = self._content[self._offsets].tobytes()
        self._shared = list(_records(stream, 0))
        if any(each.kind == _PASSWORD for each in self._shared):
            raise PasswordError
        starts = [_number(body, "<I") for kind, body, _ in self._shared if kind == _SHEET]
        self._sheets = [list(_records(stream, start)) for start in starts]

    def scan(self) -> list[Marks]:
        """Each sheet's marks."""
        units, is_computed = self._units(), self._is_computed()
        return [_scan_sheet(records, units, is_computed) for records in self._sheets]

    def packed(self) -> list[Packed]:
        """One copy, in which no sheet has empty rows. Calamine reads all sheets at once."""
        content, kept = self._content.copy(), []
        for records in self._sheets:
            cells = [each for each in records if each.kind in _CELLS]
            starts = np.array([each.start for each in cells], int)
            rows, ranks = np.unique([_number(each.body) for each in cells], return_inverse=True)
            high, low = np.divmod(ranks, 256)
            content[self._offsets[starts]], content[self._offsets[starts + 1]] = low, high
            kept.append(rows.tolist())
        file = io.BytesIO(content.tobytes())
        return [Packed(file, rows, range(2**16)) for rows in kept]

    def _units(self) -> list[str]:
        """What each style shows."""
        is_unicode = _number(self._shared[0].body) >= 0x600
        codes = {
            _number(body): _text(body[2:], is_unicode)
            for kind, body, _ in self._shared
            if kind == _FORMAT
        }
        return [unit_shown(_number(b[2:]), codes) for kind, b, _ in self._shared if kind == _STYLE]

    def _is_computed(self) -> bool:
        """Libraries leave "" or 0 for every result. Excel and LibreOffice each sign their files."""
        if any(k == _COMPUTED or (k == _AUTHOR and b"Calc" in b) for k, b, _ in self._shared):
            return True
        formulas = (body for sheet in self._sheets for kind, body, _ in sheet if kind == _FORMULA)
        return not all(
            (body[6], body[12:14]) == (3, b"\xff\xff") or (not any(body[6:14]) and body[14] & 3)
            for body in formulas
        )


def _scan_sheet(records: list[_Record], units: list[str], is_computed: bool) -> Marks:
    marks = Marks()
    for kind, body, _ in records:
        if kind in _CELLS:
            for place, style in _cells(kind, body):
                marks.reach(*place, units[style] if style < len(units) else "")
            if kind == _FORMULA and not is_computed:
                marks.errors[place] = UNCOMPUTED
            elif kind == _FORMULA and (body[6], body[12:14]) == (2, b"\xff\xff"):
                marks.errors[place] = ERROR_TEXTS.get(body[8], "#ERROR")
            elif kind == _ERROR and body[7]:
                marks.errors[place] = ERROR_TEXTS.get(body[6], "#ERROR")
        elif kind == _ROW and body[12] & 0x20:
            marks.hidden_rows.append(range(_number(body), _number(body) + 1))
        elif kind == _COLUMNS and (body[8] & 1 or not _number(body[4:])):
            marks.hidden_columns.append(range(_number(body), _number(body[2:]) + 1))
        elif kind == _MERGED:
            ranges = struct.iter_unpack("<4H", body[2 : 2 + 8 * _number(body)])
            marks.merged += [((top, left), (bottom, right)) for top, bottom, left, right in ranges]
    return marks


def _cells(kind: int, body: bytes) -> Iterator[tuple[Place, int]]:
    """A record's cells, each with its style."""
    row, column = struct.unpack_from("<2H", body)
    for i in range(max((len(body) - 6) // 6, 1) if kind == _NUMBERS else 1):
        yield (row, column + i), _number(body[4 + 6 * i :])


def _records(stream: bytes, at: int) -> Iterator[_Record]:
    """Those of one part of the stream, without those of any chart within it."""
    depth = 0
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<2H", stream, at)
        depth += (kind == _BEGIN) - (kind == _END)
        if kind == _END and depth <= 0:
            return
        if depth <= 1:
            yield _Record(kind, stream[at + 4 : at + 4 + size], at + 4)
        at += 4 + size


def _number(body: bytes, form: str = "<H") -> int:
    return struct.unpack_from(form, body)[0]


def _text(body: bytes, is_unicode: bool) -> str:
    if not is_unicode:
        return body[1:].decode("cp1252", "replace")
    return body[3:].decode("utf-16-le" if body[2] & 1 else "latin-1", "replace")


def _streams(content: bytes) -> dict[str, Offsets]:
    """For each stream, by its name in lower case, where each of its bytes is in the file."""
    size, short = (1 << shift for shift in struct.unpack_from("<2H", content, 30))
    first_entry, first_short, more = struct.unpack_from("<I8xI4xI", content, 48)
    data = np.frombuffer(content + bytes(size), np.uint8)

    def offsets(sectors: list[int], length: int, skipped: int) -> Offsets:
        starts = (np.array(sectors, np.uint32) + skipped) * length
        return np.add.outer(starts, np.arange(length, dtype=np.uint32)).ravel()

    def numbers(sectors: list[int]) -> list[int]:
        return data[offsets(sectors, size, 1)].view("<u4").tolist()

    tables = list(struct.unpack_from("<109I", content, 76))
    while more < _LAST and len(tables) * size < len(content):
        *listed, more = numbers([more])
        tables += listed
    table = numbers([each for each in tables if each < len(content) // size])
    entries = data[offsets(_chain(first_entry, table), size, 1)].tobytes()
    short_table, found = numbers(_chain(first_short, table)), dict[str, Offsets]()
    root = offsets(_chain(struct.unpack_from("<I", entries, 116)[0], table), size, 1)
    for at in range(128, len(entries), 128):
        name = entries[at : at + 64].decode("utf-16-le", "replace").partition("\0")[0].lower()
        start, length = struct.unpack_from("<2I", entries, at + 116)
        if name in ("workbook", "book", "encryptedpackage"):
            is_short = length < _SMALL and len(root)
            sectors = _chain(start, short_table if is_short else table)
            places = root[offsets(sectors, short, 0)] if is_short else offsets(sectors, size, 1)
            found.setdefault(name, places[places < len(content)][:length])
    return found


def _chain(sector: int, table: list[int]) -> list[int]:
    sectors: list[int] = []
    while sector < len(table) and len(sectors) < len(table):
        sectors.append(sector)
        sector = table[sector]
    return sectors
