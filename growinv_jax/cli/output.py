"""Writes a command's data, to standard output or to a file."""

import json
import math
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from growinv_jax.cli.messages import say
from growinv_jax.cli.options import Format
from growinv_jax.errors import InputError
from growinv_jax.paths import check_new
from growinv_jax.reporting import tables

_BY_ENDING = {
    ".json": Format.json,
    ".md": Format.markdown,
    ".tex": Format.latex,
    ".parquet": Format.parquet,
    ".txt": Format.table,
    ".csv": Format.csv,
}
_MOST_SHOWN = 200


class Output:
    """Where a table goes, and in which format."""

    def __init__(self, form: Format | None, path: Path | None, *, overwrite: bool) -> None:
        check_new(path, overwrite=overwrite)
        if path and not form and path.suffix.lower() not in _BY_ENDING:
            raise InputError(
                f"{path} has no known ending. Use {', '.join(_BY_ENDING)}, or give --format."
            )
        self._form = form or (_BY_ENDING[path.suffix.lower()] if path else Format.table)
        self._path = path
        if self._form == Format.parquet and not path:
            raise InputError("Parquet needs a file. Add --out FILE.parquet.")

    @property
    def is_for_reading(self) -> bool:
        """Whether a person, not a program, gets the table."""
        return self._form == Format.table

    def write(self, frame: pd.DataFrame, units: Mapping[str, str] | None = None) -> None:
        """A whole table. With ``units``, a single row is laid out as a plan."""
        if self.is_for_reading and units is not None and len(frame) == 1:
            self._emit([_as_plan(frame, units).encode()])
        else:
            self.stream([tables.with_index(frame)])

    def stream(self, pieces: Iterable[pd.DataFrame]) -> None:
        """A table in pieces. CSV, JSON and Parquet never hold more than one."""
        if self._form == Format.parquet:
            self._emit(_as_parquet(pieces))
        else:
            self._emit(text.encode() for text in self._texts(iter(pieces)))

    def _texts(self, pieces: Iterator[pd.DataFrame]) -> Iterator[str]:
        if self._form == Format.csv:
            yield from (tables.as_csv(piece, header=not i) for i, piece in enumerate(pieces))
        elif self._form == Format.json:
            rows = (_as_json(row) for piece in pieces for row in piece.to_dict("records"))
            yield f"[\n{next(rows, '')}"
            yield from (f",\n{row}" for row in rows)
            yield "\n]\n"
        elif self._form == Format.table and not self._path:
            first = next(pieces)
            yield _as_text(first.head(_MOST_SHOWN))
            if len(first) > _MOST_SHOWN:
                say(
                    f"Only the first {_MOST_SHOWN} rows are shown. For all, use "
                    "--format csv or --out."
                )
        else:
            writers = {Format.markdown: tables.as_markdown, Format.latex: tables.as_latex}
            yield writers.get(self._form, _as_text)(pd.concat(pieces))

    def _emit(self, blocks: Iterable[bytes]) -> None:
        if self._path is None:
            sys.stdout.flush()
            sys.stdout.buffer.writelines(blocks)
            sys.stdout.buffer.flush()
            return
        # A failure half-way must leave an existing file as it was. A device is written directly.
        special = self._path.exists() and not self._path.is_file()
        draft = self._path if special else self._path.with_name(f".{self._path.name}.{os.getpid()}")
        try:
            with draft.open("wb") as file:
                file.writelines(blocks)
            if not special:
                draft.replace(self._path)
        finally:
            if not special:
                draft.unlink(missing_ok=True)
        say(f"Wrote {self._path}")


def _as_parquet(pieces: Iterable[pd.DataFrame]) -> Iterator[bytes]:
    import io

    import pyarrow as pa
    import pyarrow.parquet as pq

    sink, writer = io.BytesIO(), None
    for piece in pieces:
        table = pa.Table.from_pandas(piece, preserve_index=False)
        typed = [field.with_type(_wide_enough(field.type)) for field in table.schema]
        writer = writer or pq.ParquetWriter(sink, pa.schema(typed))
        writer.write_table(table.cast(writer.schema))
        yield sink.getvalue()
        sink.seek(0)
        sink.truncate()
    if writer:
        writer.close()
    yield sink.getvalue()


def _wide_enough(kind: Any) -> Any:
    """A type that holds the later pieces too, from one that was inferred from the first."""
    import pyarrow as pa

    if pa.types.is_decimal128(kind):
        return pa.decimal128(38, kind.scale)
    return pa.string() if pa.types.is_null(kind) else kind


def _as_json(row: dict[Any, Any]) -> str:
    def plain(value: Any) -> Any:
        if isinstance(value, float) and not math.isfinite(value):
            return None if math.isnan(value) else str(value)
        if value is pd.NaT or value is pd.NA:
            return None
        return value.tolist() if hasattr(value, "tolist") else value

    return json.dumps(
        {key: plain(value) for key, value in row.items()}, ensure_ascii=False, default=str
    )


def _printable(value: Any) -> str:
    """A cell on one line, with no character that a terminal would obey."""
    return "".join(
        c if c.isprintable() or c == "\xa0" else repr(c)[1:-1] for c in tables.shown(value)
    )


def _as_text(frame: pd.DataFrame) -> str:
    columns = []
    for name, column in frame.items():
        cells = [_printable(cell) for cell in (name, *column)]
        width, align = max(map(len, cells)), str.rjust if tables.is_numeric(column) else str.ljust
        columns.append([align(cell, width) for cell in cells])
    return "".join(f"{'  '.join(row).rstrip()}\n" for row in zip(*columns, strict=True))


def _as_plan(frame: pd.DataFrame, units: Mapping[str, str]) -> str:
    """One row, a line for each value that it has. Flags show only when they are raised."""
    row = frame.drop(columns="scenario", errors="ignore").to_dict("records")[0]
    first = {name: row.pop(name) for name in ("status", "reason") if name in row}
    cells = {_printable(name): _printable(value) for name, value in (first | row).items()}
    numbers = [name for name in cells if name in units]
    cells = {
        n: text for n, text in cells.items() if text and (row.get(n) is not False or n in numbers)
    }
    left, right = (
        max(map(len, cells)),
        max((len(cells.get(name, "")) for name in numbers), default=0),
    )
    lines = (
        f"{name:{left}}  {text:>{right}}  {units.get(name, '')}" for name, text in cells.items()
    )
    return "".join(f"{line.rstrip()}\n" for line in lines)
