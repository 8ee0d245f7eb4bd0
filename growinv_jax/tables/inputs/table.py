"""A user's table of scenarios, in any format."""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from growinv_jax.errors import InputError
from growinv_jax.tables.cells.chunk import Chunk, faults_where, first_fault
from growinv_jax.tables.cells.numerals import Cells, holds_numbers, matches
from growinv_jax.tables.cells.sheet import Grid, ReadOptions, Rows, check_width
from growinv_jax.tables.files.formats import open_grid
from growinv_jax.tables.headers.body import TOTAL, Body, filled
from growinv_jax.tables.headers.headings import Heading, classify, holds_units, listed_labels
from growinv_jax.tables.headers.layout import no_header
from growinv_jax.tables.headers.legend import FORMULA
from growinv_jax.tables.headers.names import Vocabulary
from growinv_jax.tables.inputs.account import Account
from growinv_jax.tables.inputs.converter import Converter, Piece

_SAMPLE = 200  # cells that tell whether a label column holds numbers


class Table:
    """A table that has been surveyed once, and can be streamed as chunks.

    Attributes:
        rows: How many scenarios it has.
        label_bytes: The size of all the labels.
        headings: What each column is, by position. Empty columns are left out.
        account: How it was read.
        constants: The table of what all its rows share, in a workbook of our own results.
    """

    def __init__(self, grid: Grid, name: str, vocabulary: Vocabulary, options: ReadOptions) -> None:
        vocabulary = vocabulary.beside(
            [*grid.headers, *(c for line in grid.head for c in line.cells)]
        )
        self._is_disarmed = grid.is_delimited and any(vocabulary.results_among(grid.headers))
        if self._is_disarmed:
            grid = replace(grid, headers=[_as_written(header) for header in grid.headers])
        self._grid = grid
        self.constants = grid.constants and Table(grid.constants, name, vocabulary, ReadOptions())
        check_width(len(grid.headers) - len(grid.unnamed), name)
        labels = [*listed_labels(options.labels), *(grid.headers[i] for i in grid.captions)]
        headings = classify(grid.headers, vocabulary, labels, name, grid.units)
        self.headings = {i: heading for i, heading in enumerate(headings) if not heading.is_result}
        results = [heading for heading in headings if heading.is_result]
        if not (results or any(heading.parameter for heading in headings)):
            raise no_header(name, vocabulary)

        self._body = Body(grid, headings, name, vocabulary)
        self._converter = Converter(
            headings, vocabulary, name, point_is_usual=grid.point_is_usual, blanks=options.blanks
        )
        self.rows = self.label_bytes = 0
        self._of_units: list[Heading] = []
        holds = self._survey()
        self._converter.settle(options.decimal)
        self._drop_unlabelled_summary()
        for empty in grid.unnamed - holds.keys():
            self.headings.pop(empty, None)
        if not self.rows:
            raise InputError(f"{name} has a header but no rows. Add a row for each scenario.")
        self.account = Account(
            source=name,
            vocabulary=vocabulary,
            headings=[*self.headings.values(), *results],
            numeric_labels=[h for i, h in self.headings.items() if holds.get(i) and not h.declared],
            unit_labels=self._of_units,
            cell_units=list(self._converter.cell_units.values()),
            filled=self._converter.filled,
            remarks=grid.remarks,
            cautions=[*grid.cautions, *self._left_out()],
        )

    @classmethod
    def at(cls, path: Path, name: str, vocabulary: Vocabulary, options: ReadOptions) -> Self:
        """The table in a file."""
        return cls(open_grid(path, name, vocabulary, options), name, vocabulary, options)

    def chunks(self) -> Iterator[Chunk]:
        """The rows, in order."""
        for rows in self._body.rows():
            chunk = self._converter.convert(self._piece(rows))
            faults = first_fault(rows.faults, _overlong(rows), self._totals(rows), chunk.faults)
            yield replace(chunk, labels=self._labels(rows), faults=faults)

    def lines(self) -> list[int]:
        """Where each row is in the file."""
        return [int(line) for rows in self._body.rows() for line in rows.lines]

    def _survey(self) -> dict[int, bool]:
        """Reads all rows once. Returns, for each label column with anything in it, if numbers."""
        holds: dict[int, bool] = {}
        for rows in self._body.rows():
            self.rows += len(rows.lines)
            self.label_bytes += sum(column.nbytes for column in self._labels(rows).values())
            self._converter.survey(self._piece(rows))
            for i, heading in self.headings.items():
                if not (heading.parameter or i in holds) and (sample := _sample(rows.columns[i])):
                    holds[i] = holds_numbers(sample)
                    self._of_units += [heading] if holds_units(heading, sample) else []
        return holds

    def _drop_unlabelled_summary(self) -> None:
        """A last row is no scenario if it alone has no label, and is the others' sum or mean."""
        if not (self._grid.header_lines and 2 < self.rows <= _SAMPLE):
            return
        rows, *more = self._body.rows()
        labels = [filled(rows.columns[i]) for i, h in self.headings.items() if not h.parameter]
        if more or len(labels) == len(self.headings):
            return
        if not any(each[:-1].all() for each in labels) or any(each[-1] for each in labels):
            return
        values = np.array(list(self._converter.convert(self._piece(rows)).values.values()))
        given = values[~np.isnan(values[:, -1])]
        last, total = given[:, -1], given[:, :-1].sum(axis=1)
        mean = total / (self.rows - 1)
        fits = np.isclose(last, total, 0.005, 0) | np.isclose(last, mean, 0.005, 0)
        if fits.all() and (given != last[:, None]).any():
            self._body.left_out.append(rows.line(self.rows - 1))
            self.rows -= 1

    def _left_out(self) -> list[str]:
        lines = [str(line).replace("line", self._grid.row_word, 1) for line in self._body.left_out]
        more = f", and {len(lines) - 5:,} more" if lines[5:] else ""
        mend = "If one is a scenario, rename it, or give it values and move it up."
        what = "as summaries, notes or repeats of the header"
        return [f"left out {', '.join(lines[:5])}{more}, {what}. {mend}"] if lines else []

    def _totals(self, rows: Rows) -> pa.Array | None:
        """A row of sums among the scenarios has valid numbers, but is none of them."""
        found = np.zeros(len(rows.lines), bool)
        for i, heading in self.headings.items():
            if not heading.parameter and isinstance(column := rows.columns[i], Cells):
                found |= matches(column.text, TOTAL)
        reasons = [
            f"the row is labelled as a total ({self._grid.row_word} {line}): delete or rename it"
            for line in rows.lines[found].tolist()
        ]
        return faults_where(found, reasons)

    def _labels(self, rows: Rows) -> dict[str, pa.Array]:
        named = self.headings.items()
        labels = {str(h.name): _as_label(rows.columns[i]) for i, h in named if not h.parameter}
        for name, column in labels.items() if self._is_disarmed else ():
            if pc.any(pc.starts_with(column, "'")).as_py():
                labels[name] = pa.array([each and _as_written(each) for each in column.to_pylist()])
        return labels

    def _piece(self, rows: Rows) -> Piece:
        wanted = {i: rows.columns[i] for i, heading in self.headings.items() if heading.parameter}
        return Piece(
            size=len(rows.lines),
            cells={i: c if isinstance(c, Cells) else Cells.of_arrow(c) for i, c in wanted.items()},
            place=lambda row, column: self._grid.place(rows.lines[row], column),
            name_gaps=True,
        )


@contextmanager
def rereadable(path: Path) -> Iterator[tuple[Path, str]]:
    """A file and its name. A table is read more than once, so a pipe or ``-`` is copied first."""
    piped = str(path) == "-"
    if not (piped or path.is_fifo() or path.is_char_device()):
        yield path, str(path)
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "table")
        source = nullcontext(sys.stdin.buffer) if piped else path.open("rb")
        with source as pipe, copy.open("wb") as file:
            shutil.copyfileobj(pipe, file)
        yield copy, "standard input" if piped else str(path)


def _sample(column: Any) -> list[str]:
    """The first cells of a label column that are not empty."""
    is_text = isinstance(column, Cells)
    cells = column.text.filter(filled(column)) if is_text else column.drop_null()
    if pa.types.is_temporal(cells.type):
        return ["a time"] if len(cells) else []
    return [str(cell) for cell in cells[:_SAMPLE].to_pylist()]


def _as_written(text: str) -> str:
    """Less the apostrophe that our own CSV puts before what a spreadsheet would run."""
    return text[1:] if text.startswith("'") and FORMULA.match(text) else text


def _as_label(column: Cells | pa.Array) -> pa.Array:
    if isinstance(column, Cells):
        return pc.if_else(pc.equal(column.text, ""), None, column.text)
    return column


def _overlong(rows: Rows) -> pa.Array | None:
    overlong = np.isin(rows.lines, list(rows.overflow))
    reasons = [
        f"the row has more cells than the header (line {line}): put quotes around any cell that "
        "holds the delimiter"
        for line in rows.lines[overlong].tolist()
    ]
    return faults_where(overlong, reasons)
