"""A user's table of scenarios, in any format."""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from growinv_jax.errors import InputError
from growinv_jax.tables.chunk import Chunk, faults_where, first_fault
from growinv_jax.tables.converter import Converter, Piece
from growinv_jax.tables.files.delimited import open_delimited
from growinv_jax.tables.files.grid import Grid, Rows, no_header
from growinv_jax.tables.files.text import require_file
from growinv_jax.tables.files.typed import open_parquet, open_workbook
from growinv_jax.tables.names import Vocabulary
from growinv_jax.tables.numerals import Cells
from growinv_jax.tables.options import DECIMAL_MEND, ReadOptions

MOST_COLUMNS = 1000
_TOTAL = r"(?i)^\s*(grand |sub-?)?totals?:?\s*$"


class Table:
    """A file that has been surveyed once, and can be streamed as chunks.

    Attributes:
        rows: How many rows are not empty.
        label_bytes: The size of all the labels.
        headings: What each column is, by position. Empty columns are left out.
    """

    def __init__(self, path: Path, name: str, vocabulary: Vocabulary, options: ReadOptions) -> None:
        self._grid = _open_grid(require_file(path), name, vocabulary, options)
        given = [header.strip() for header in self._grid.headers]
        if sum(map(bool, given)) > MOST_COLUMNS:
            raise InputError(
                f"{name} has {len(given):,} columns, and the limit is "
                f"{MOST_COLUMNS:,}. Remove some."
            )
        headers = [header or f"column_{i + 1}" for i, header in enumerate(given)]
        headings = vocabulary.classify(headers, options.labels, name)
        self.headings = dict(enumerate(headings))
        if not any(heading.parameter for heading in headings):
            raise no_header(name, vocabulary)

        self._converter = Converter(headings, name, point_is_usual=self._grid.point_is_usual)
        self.rows = self.label_bytes = 0
        blank = {i for i, header in enumerate(given) if not header}
        for rows in self._filled_rows():
            self.rows += len(rows.lines)
            self.label_bytes += sum(column.nbytes for column in self._labels(rows).values())
            self._converter.survey(self._piece(rows))
            blank = {i for i in blank if not _filled(rows.columns[i]).any()}
        self._converter.settle(options.decimal, DECIMAL_MEND)
        self.headings = {i: heading for i, heading in self.headings.items() if i not in blank}
        if not self.rows:
            raise InputError(f"{name} has a header but no rows. Add a row for each scenario.")

    def chunks(self) -> Iterator[Chunk]:
        """The rows, in order."""
        for rows in self._filled_rows():
            chunk = self._converter.convert(self._piece(rows))
            faults = first_fault(_overlong(rows), self._totals(rows), chunk.faults)
            yield replace(chunk, labels=self._labels(rows), faults=faults)

    def _totals(self, rows: Rows) -> pa.Array | None:
        """A spreadsheet's row of sums has valid numbers, but is no scenario."""
        found = np.zeros(len(rows.lines), bool)
        for i, heading in self.headings.items():
            if not heading.parameter and isinstance(column := rows.columns[i], Cells):
                found |= pc.match_substring_regex(column.text, _TOTAL).to_numpy(
                    zero_copy_only=False
                )
        reasons = [
            f"the row is labelled as a total (line {line}): delete it, or else rename it"
            for line in rows.lines[found].tolist()
        ]
        return faults_where(found, reasons)

    def _labels(self, rows: Rows) -> dict[str, pa.Array]:
        named = self.headings.items()
        return {str(h.name): _as_label(rows.columns[i]) for i, h in named if not h.parameter}

    def _filled_rows(self) -> Iterator[Rows]:
        for rows in self._grid.read():
            keep = (
                np.zeros(len(rows.lines), bool) if rows.overlong is None else rows.overlong.copy()
            )
            for column in rows.columns:
                # A row of a typed file is a record, even if all its values are null.
                keep |= _filled(column) if isinstance(column, Cells) else True
                if keep.all():
                    break
            if keep.any():
                yield rows if keep.all() else _filtered(rows, keep)

    def _piece(self, rows: Rows) -> Piece:
        wanted = {i: rows.columns[i] for i, heading in self.headings.items() if heading.parameter}
        return Piece(
            size=len(rows.lines),
            cells={i: c if isinstance(c, Cells) else Cells.of_arrow(c) for i, c in wanted.items()},
            place=lambda row, column: (
                f"{self._grid.line_word} {rows.lines[row]}, column {column + 1}"
            ),
            name_gaps=True,
        )


@contextmanager
def open_table(path: Path, vocabulary: Vocabulary, options: ReadOptions) -> Iterator[Table]:
    """The table at a path, or on standard input for ``-``."""
    piped = str(path) == "-"
    if not (piped or path.is_fifo() or path.is_char_device()):
        yield Table(path, str(path), vocabulary, options)
        return
    # A table is read more than once, so a pipe is copied first.
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "table")
        with (
            nullcontext(sys.stdin.buffer) if piped else path.open("rb") as pipe,
            copy.open("wb") as file,
        ):
            shutil.copyfileobj(pipe, file)
        yield Table(copy, "standard input" if piped else str(path), vocabulary, options)


def _open_grid(path: Path, name: str, vocabulary: Vocabulary, options: ReadOptions) -> Grid:
    with path.open("rb") as file:
        magic = file.read(4)
    if magic in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        return open_workbook(path, name, vocabulary, options.sheet)
    if options.sheet is not None:
        raise InputError(f"{name} is not a workbook, so it has no sheets. Leave out the sheet.")
    if magic == b"PAR1":
        return open_parquet(path, name)
    return open_delimited(path, name, vocabulary, options.encoding)


def _filled(column: Any) -> Any:
    if isinstance(column, Cells):
        return pc.not_equal(pc.utf8_trim_whitespace(column.text), "").to_numpy(zero_copy_only=False)
    return column.is_valid().to_numpy(zero_copy_only=False)


def _filtered(rows: Rows, keep: Any) -> Rows:
    columns = [
        Cells(pc.filter(text, keep), None if numbers is None else numbers[keep])
        for text, numbers in rows.columns
    ]
    return Rows(rows.lines[keep], columns, None if rows.overlong is None else rows.overlong[keep])


def _as_label(column: Any) -> pa.Array:
    if isinstance(column, Cells):
        return pc.if_else(pc.equal(column.text, ""), None, column.text)
    return column


def _overlong(rows: Rows) -> pa.Array | None:
    if rows.overlong is None:
        return None
    reasons = [
        f"the row has more cells than the header (line {line}): put quotes around any cell that "
        "holds the delimiter"
        for line in rows.lines[rows.overlong].tolist()
    ]
    return faults_where(rows.overlong, reasons)
