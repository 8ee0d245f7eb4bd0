"""Formats whose cells have types: workbooks and Parquet."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from python_calamine import CalamineError, CalamineWorkbook

from growinv_jax.errors import InputError, suggest
from growinv_jax.tables.files.grid import (
    HEADER_SEARCH_ROWS,
    PIECE_ROWS,
    Grid,
    Rows,
    find_header,
    no_header,
)
from growinv_jax.tables.files.sheet_errors import error_cells
from growinv_jax.tables.names import Vocabulary
from growinv_jax.tables.numerals import Cells


def open_workbook(path: Path, name: str, vocabulary: Vocabulary, sheet: str | None) -> Grid:
    """The chosen sheet, or the only one that has a header of ours."""
    fitting = {}
    for title, rows in _sheets(path, name, sheet).items():
        head = [[str(cell) for cell in row] for row in rows[:HEADER_SEARCH_ROWS]]
        if header := find_header(head, vocabulary):
            fitting[title] = (rows, header.row)
    if not fitting:
        raise no_header(name, vocabulary)
    if len(fitting) > 1:
        raise InputError(
            f"{name}: several sheets hold a table: {', '.join(map(repr, fitting))}. "
            "Choose one with --sheet or sheet=."
        )
    [(title, (rows, top))] = fitting.items()
    for (row, column), text in error_cells(path, title).items():
        rows.extend([""] * len(rows[0]) for _ in range(len(rows), row + 1))
        if column < len(rows[row]):
            rows[row][column] = text

    def read() -> Iterator[Rows]:
        for start in range(top + 1, len(rows), PIECE_ROWS):
            piece = rows[start : start + PIECE_ROWS]
            columns = [Cells.of_objects(column) for column in zip(*piece, strict=True)]
            yield Rows(start + 1 + np.arange(len(piece)), columns)

    return Grid(headers=Cells.of_objects(rows[top]).text.to_pylist(), read=read)  # type: ignore[union-attr]


def _sheets(path: Path, name: str, sheet: str | None) -> dict[str, list[list[Any]]]:
    try:
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            if sheet is not None and sheet not in book.sheet_names:
                raise InputError(
                    f"{name} has no sheet {sheet!r}. {suggest(sheet, book.sheet_names)}"
                )
            return {
                title: book.get_sheet_by_name(title).to_python(skip_empty_area=False)
                for title in ([sheet] if sheet is not None else book.sheet_names)
            }
    except CalamineError as error:
        raise InputError(f"{name} is not a readable workbook ({error}). Save it as xlsx.") from None


def open_parquet(path: Path, name: str) -> Grid:
    """A Parquet file, read a batch at a time."""

    def damaged(error: Exception) -> InputError:
        return InputError(f"{name} is not a whole Parquet file ({error}). Write it again.")

    def read() -> Iterator[Rows]:
        done = 0
        try:
            with pq.ParquetFile(path, buffer_size=1 << 20, pre_buffer=False) as file:
                for batch in file.iter_batches(PIECE_ROWS, use_threads=False):
                    yield Rows(done + 1 + np.arange(len(batch)), [*map(_decoded, batch.columns)])
                    done += len(batch)
        except (pa.ArrowException, OSError) as error:
            raise damaged(error) from None

    try:
        return Grid(headers=pq.read_schema(path).names, read=read, line_word="row")
    except (pa.ArrowException, OSError) as error:
        raise damaged(error) from None


def _decoded(column: pa.Array) -> pa.Array:
    return column.dictionary_decode() if pa.types.is_dictionary(column.type) else column
