"""CSV and its relatives, streamed."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from growinv_jax.errors import InputError
from growinv_jax.tables.cells.numerals import Cells
from growinv_jax.tables.cells.sheet import HEAD_LINES, Line, Rows, Sheet, check_width
from growinv_jax.tables.files.encoding import find_encoding
from growinv_jax.tables.headers.layout import Across, Down, find_layout, no_header, values_in
from growinv_jax.tables.headers.names import Vocabulary

_NO_DELIMITER = "\x1f"  # for a single column, whose commas belong to its numbers
_BLOCK_CHARACTERS = 1 << 22
_LONGEST_CELL = 1 << 24


def open_delimited(
    path: Path, name: str, vocabulary: Vocabulary, encoding: str | None
) -> tuple[Sheet, Across | Down]:
    """Finds the encoding, and the delimiter with which the file holds a table."""
    encoding = find_encoding(path, name, encoding)
    with path.open(encoding=encoding, newline="") as file:
        text = list(islice(file, HEAD_LINES))
    declared = re.fullmatch(r'"?sep=(.)"?[,;\t]*', text[0].rstrip("\r\n"), re.I) if text else None
    present = [each for each in ",;\t|" if any(each in line for line in text)]
    candidates = []
    for rank, delimiter in enumerate(declared[1] if declared else [_NO_DELIMITER, *present]):
        head = _leading_records(text, delimiter)
        if layout := find_layout(head, vocabulary):
            # The delimiter that gives the most values wins, then the most names. A whole line is
            # a name only if no delimiter splits it, or "a (kg),b (kg)" would be "a" in a long unit.
            width, values = len(head[layout.line].cells), values_in(head, layout, vocabulary)
            candidates.append(((values, layout.fit, width, -rank), delimiter, head, layout))
    if not candidates:
        widths = (line.count(each) + 1 for line in text for each in present)
        check_width(max(widths, default=0), name)
        raise no_header(name, vocabulary)
    (_, delimiter, head, layout), *rivals = sorted(candidates, key=lambda c: c[0], reverse=True)
    cautions = [
        f"it is read under {head[layout.line]}, but with {other!r} between its cells, "
        f"{lines[own.line]} would head another table. To choose, begin the file with a line such "
        f"as sep={other}"
        for (values, *_), other, lines, own in rivals
        if values and other != _NO_DELIMITER and lines[own.line].number < head[layout.line].number
    ]

    def read(after: int, width: int) -> Iterator[Rows]:
        with path.open(encoding=encoding, newline="") as file:
            done = len(list(islice(file, after)))
            while lines := file.readlines(_BLOCK_CHARACTERS):
                rows = _read_plain(lines, delimiter, width, done)
                used = len(lines)
                if rows is None:
                    with _long_cells():
                        rows, used = _read_any(lines, file, delimiter, width, done, name)
                done += used
                yield rows

    is_usual = delimiter in (",", _NO_DELIMITER)
    known: dict[str, Any] = {"point_is_usual": is_usual, "cautions": cautions, "is_delimited": True}
    return Sheet(head=head, read=read, **known), layout


@contextmanager
def _long_cells() -> Iterator[None]:
    """The csv module's limit is the whole process's, and takes a long cell for an open quote."""
    before = csv.field_size_limit(_LONGEST_CELL)
    try:
        yield
    finally:
        csv.field_size_limit(before)


def _leading_records(text: list[str], delimiter: str) -> list[Line]:
    """The records that are not empty, as far as they can be parsed."""
    reader, records = csv.reader(text, delimiter=delimiter, skipinitialspace=True), []
    with _long_cells(), suppress(csv.Error):
        first = 1
        for cells in reader:
            records.append(Line(first, [cell.strip() for cell in cells], reader.line_num))
            first = reader.line_num + 1
    return [line for line in records if line.filled]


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
    numbers, records, overflow = [], [], {}
    while reader.line_num < len(lines):
        numbers.append(done + reader.line_num + 1)
        try:
            cells = next(reader)
        except csv.Error as error:
            if "field limit" in str(error):
                raise InputError(
                    f"{name}: line {numbers[-1]} begins a cell of over {_LONGEST_CELL:,} "
                    "characters. Shorten it, or close its quote."
                ) from None
            raise InputError(
                f"{name}: line {numbers[-1]} has a stray or unclosed quote ({error}). Close it, "
                'and write a quote inside a quoted cell as "".'
            ) from None
        if any(cell.strip() for cell in cells[width:]):
            overflow[numbers[-1]] = cells[width:]
        records.append((cells + [""] * width)[:width])
    columns = [Cells(pa.array(column, pa.string())) for column in zip(*records, strict=True)]
    return Rows(np.array(numbers), columns, overflow), reader.line_num
