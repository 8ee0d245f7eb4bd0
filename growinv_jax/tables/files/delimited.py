"""CSV and its relatives, streamed."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from growinv_jax.errors import InputError
from growinv_jax.tables.files.grid import HEADER_SEARCH_ROWS, Grid, Rows, find_header, no_header
from growinv_jax.tables.files.text import find_encoding
from growinv_jax.tables.names import Vocabulary
from growinv_jax.tables.numerals import Cells

_NO_DELIMITER = "\x1f"  # for a single column, whose commas belong to its numbers
_BLOCK_CHARACTERS = 1 << 22


def open_delimited(path: Path, name: str, vocabulary: Vocabulary, encoding: str | None) -> Grid:
    """Finds the encoding, the delimiter and the header."""
    encoding = find_encoding(path, name, encoding)
    with path.open(encoding=encoding, newline="") as file:
        head = list(islice(file, HEADER_SEARCH_ROWS))
    declared = re.fullmatch(r'"?sep=(.)"?[,;\t]*', head[0].rstrip("\r\n"), re.I) if head else None
    candidates = []
    for rank, delimiter in enumerate(declared[1] if declared else f"{_NO_DELIMITER},;\t|"):
        records = _leading_records(head, delimiter)
        if header := find_header([cells for _, cells in records], vocabulary):
            skip, cells = records[header.row]
            # The delimiter that gives the most names wins. A whole line is a name only if no
            # delimiter splits it, or "a (kg),b (kg)" would pass for "a" with a long unit.
            candidates.append((header[:3], len(cells), -rank, delimiter, skip, cells))
    if not candidates:
        raise no_header(name, vocabulary)
    *_, delimiter, skip, headers = max(candidates)

    def read() -> Iterator[Rows]:
        with path.open(encoding=encoding, newline="") as file:
            done = len(list(islice(file, skip)))
            while lines := file.readlines(_BLOCK_CHARACTERS):
                rows = _read_plain(lines, delimiter, len(headers), done)
                used = len(lines)
                if rows is None:
                    rows, used = _read_any(lines, file, delimiter, len(headers), done, name)
                done += used
                yield rows

    return Grid(headers=headers, read=read, point_is_usual=delimiter in (",", _NO_DELIMITER))


def _leading_records(head: list[str], delimiter: str) -> list[tuple[int, list[str]]]:
    """Each record with the number of its last line, as far as they can be parsed."""
    reader, records = csv.reader(head, delimiter=delimiter, skipinitialspace=True), []
    try:
        for cells in reader:
            records.append((reader.line_num, cells))
    except csv.Error:
        pass
    return records


def _read_plain(lines: list[str], delimiter: str, width: int, done: int) -> Rows | None:
    """Arrow's parser, which is ten times as fast, for a block with no quotes or ragged rows."""
    text, names = "".join(lines), [str(column) for column in range(width)]
    if '"' in text or f"{delimiter} " in text or text.startswith(" ") or "\n " in text:
        return None
    try:
        table = pyarrow.csv.read_csv(
            io.BytesIO(text.encode()),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    columns = [Cells(column.combine_chunks()) for column in table.columns]
    return Rows(done + 1 + np.arange(len(table)), columns)


def _read_any(
    lines: list[str], rest: Iterable[str], delimiter: str, width: int, done: int, name: str
) -> tuple[Rows, int]:
    """The block's records and the lines used, which are more if a quoted cell runs on."""
    reader = csv.reader(chain(lines, rest), delimiter=delimiter, skipinitialspace=True, strict=True)
    numbers, records, overlong = [], [], []
    while reader.line_num < len(lines):
        numbers.append(done + reader.line_num + 1)
        try:
            cells = next(reader)
        except csv.Error as error:
            raise InputError(
                f"{name}: line {numbers[-1]} has a stray or unclosed quote ({error}). Close it, "
                'and write a quote inside a quoted cell as "".'
            ) from None
        overlong.append(any(cell.strip() for cell in cells[width:]))
        records.append((cells + [""] * width)[:width])
    columns = [Cells(pa.array(column, pa.string())) for column in zip(*records, strict=True)]
    return Rows(np.array(numbers), columns, np.array(overlong)), reader.line_num
