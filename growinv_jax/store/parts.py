"""One Parquet part, which can tell whose it is and whether any byte of it has changed.

Parquet's own checksums leave out the footer and the pages' headers, and DuckDB skips rows by the
footer's statistics. So the footer has a seal: the CRC-32 of the whole file and that of the footer
alone, each taken with zeros in place of the seal.
"""

import io
import json
import os
import zlib
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

Counts = list[tuple[str, str | None, int]]  # status, reason, rows


def totalled(counts: Iterable[tuple[str, str | None, int]]) -> Counts:
    """The rows for each status and reason, most first."""
    totals: Counter[tuple[str, str | None]] = Counter()
    for status, reason, rows in counts:
        totals[status, reason] += rows
    ordered = sorted(totals.items(), key=lambda item: (-item[1], str(item[0])))
    return [(status, reason, rows) for (status, reason), rows in ordered]


_FOOTER_KEY, _SEAL_KEY = b"growinv_jax", b"growinv_jax.crc32"
_BLANK = b"0" * 16
_BEFORE_SEAL = _SEAL_KEY + b"\x18\x10"  # Thrift's way to say that 16 bytes of text follow
_MAGIC = b"PAR1"


class DamageError(Exception):
    """A part is whole in length, and is not as it was written."""


class _Summing(io.RawIOBase):
    """Takes the checksum of what is written while that is still in the processor's cache."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self.crc = file, 0

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self.crc = zlib.crc32(data, self.crc)
        return self._file.write(data)


def write_part(file: BinaryIO, table: pa.Table, about: dict[str, Any], **options: Any) -> None:
    """Writes to a file that can also be read. ``about`` has its run, part, counts and cautions."""
    sink = _Summing(file)
    with pq.ParquetWriter(sink, table.schema, write_page_checksum=True, **options) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata({_FOOTER_KEY: json.dumps(about), _SEAL_KEY: _BLANK})
    start, footer = _footer(file)
    file.seek(start + footer.rindex(_BEFORE_SEAL) + len(_BEFORE_SEAL))
    file.write(b"%08x%08x" % (sink.crc, zlib.crc32(footer, sink.crc)))


def about_part(path: Path) -> dict[str, Any]:
    """What a part says of itself; nothing if it is none of ours."""
    try:
        with path.open("rb") as file:
            return json.loads(pq.read_metadata(file).metadata[_FOOTER_KEY])
    except (OSError, pa.ArrowException, ValueError, LookupError, TypeError):
        return {}


def counts_in(path: Path, run: str, index: int, *, deeply: bool) -> Counts | None:
    """A part's counts; ``None`` if it is missing, cut short or another's.

    The footer is always verified, and with ``deeply`` all the rest.
    """
    try:
        with path.open("rb") as file:
            if file.seek(0, os.SEEK_END) < 12 or _MAGIC not in _last(file, 8):
                return None
            is_sealed = _verify_seal(file, deeply=deeply)
            with pq.ParquetFile(file, page_checksum_verification=True) as part:
                if _FOOTER_KEY not in (part.metadata.metadata or {}):
                    return None
                about = json.loads(part.metadata.metadata[_FOOTER_KEY])
                counts = [(status, reason, rows) for status, reason, rows in about["counts"]]
                if sum(rows for *_, rows in counts) != part.metadata.num_rows:
                    raise DamageError
                if deeply and not is_sealed:
                    _verify_unsealed(part, counts)
        return counts if (about["run"], about["part"]) == (run, index) else None
    except (FileNotFoundError, PermissionError, IsADirectoryError):
        return None
    except (OSError, pa.ArrowException, ValueError, LookupError, TypeError) as error:
        raise DamageError from error


def _last(file: BinaryIO, count: int) -> bytes:
    file.seek(-count, os.SEEK_END)
    return file.read()


def _footer(file: BinaryIO) -> tuple[int, bytes]:
    """Where the footer begins, and all from there to the end of the file."""
    footer = _last(file, 8 + int.from_bytes(_last(file, 8)[:4], "little"))
    return file.tell() - len(footer), footer


def _verify_seal(file: BinaryIO, *, deeply: bool) -> bool:
    """Says whether there is one."""
    start, footer = _footer(file)
    before, key, rest = footer.rpartition(_BEFORE_SEAL)
    if not key:
        return False
    blank, whole = before + key + _BLANK + rest[16:], int(rest[:8], 16)
    if deeply:
        whole = file.seek(0)
        while block := file.read(min(2**20, start - file.tell())):
            whole = zlib.crc32(block, whole)
        whole = zlib.crc32(blank, whole)
    if rest[:16] != b"%08x%08x" % (whole, zlib.crc32(blank, whole)):
        raise DamageError
    return True


def _verify_unsealed(part: pq.ParquetFile, counts: Counts) -> None:
    """An older part has only its pages' checksums, so its footer is held against its pages."""
    table = part.read(use_threads=False)
    statuses = Counter(table["status"].to_pandas().value_counts().to_dict())
    for status, _, rows in counts:
        statuses[status] -= rows
    if any(statuses.values()):
        raise DamageError
    start = 0
    for group in map(part.metadata.row_group, range(part.num_row_groups)):
        for column in map(group.column, range(group.num_columns)):
            if (stated := column.statistics) is not None:
                values = table[column.path_in_schema].slice(start, group.num_rows)
                ends = pc.min_max(values).as_py() if stated.has_min_max else {}
                if ends and (ends["min"], ends["max"]) != (stated.min, stated.max):
                    raise DamageError
                if stated.has_null_count and stated.null_count != values.null_count:
                    raise DamageError
        start += group.num_rows
    if start != len(table):
        raise DamageError
