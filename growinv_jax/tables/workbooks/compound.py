"""The container of an xls file: streams that are scattered over sectors, as [MS-CFB] has it."""

import struct

import numpy as np
from numpy.typing import NDArray

_LAST = 0xFFFFFFFA  # the sector numbers above this are marks
_SMALL = 4096  # bytes, under which a stream lies in the short sectors of the root's stream

Offsets = NDArray[np.uint32]


def streams(content: bytes) -> dict[str, Offsets]:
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
