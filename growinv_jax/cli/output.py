"""Writes a command's data: to a file, to standard output, or as a person reads it."""

import io
import json
import math
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from growinv_jax._base.paths import check_new, write_file
from growinv_jax.cli.messages import say
from growinv_jax.cli.options import Format, Writing
from growinv_jax.errors import InputError
from growinv_jax.reporting.export import tables, workbook
from growinv_jax.reporting.export.tables import cells_of, is_numeric
from growinv_jax.reporting.text.numbers import checked_digits, rounded, shown
from growinv_jax.tables.headers.legend import Legend

BY_ENDING = {
    ".json": Format.json,
    ".md": Format.markdown,
    ".tex": Format.latex,
    ".parquet": Format.parquet,
    ".txt": Format.table,
    ".csv": Format.csv,
    ".xlsx": Format.xlsx,
}
_MOST_SHOWN = 200


class Output:
    """Where a table goes, and in which format."""

    def __init__(
        self, form: Format | None, path: Path | None, *, overwrite: bool, digits: int | None = None
    ) -> None:
        check_new(path, overwrite=overwrite)
        if path and not form and path.suffix.lower() not in BY_ENDING:
            hint = " A page is written by solve --report." * path.suffix.lower().startswith(".htm")
            raise InputError(
                f"{path} has no known ending. Use {', '.join(BY_ENDING)}, or give --format.{hint}"
            )
        self._form = form or (BY_ENDING[path.suffix.lower()] if path else Format.table)
        self._path, self.digits = path, checked_digits(digits)
        if self._form in (Format.parquet, Format.xlsx) and not path:
            kind = "Parquet" if self._form == Format.parquet else "A workbook"
            raise InputError(f"{kind} needs a file. Add --out FILE.{self._form}.")

    @classmethod
    def of(cls, options: Writing) -> "Output":
        """The one that a command's flags ask for."""
        form, path, digits = options["form"], options["out"], options["digits"]
        return cls(form, path, overwrite=options["overwrite"], digits=digits)

    @property
    def is_for_reading(self) -> bool:
        """Whether a person, not a program, gets the table."""
        return self._form == Format.table

    @property
    def is_workbook(self) -> bool:
        """Whether it has room for budgets."""
        return self._form == Format.xlsx

    def write(self, frame: pd.DataFrame, *, as_plan: bool = False, budgets: Any = None) -> None:
        """A whole table. With ``as_plan``, a single row is laid out down the page."""
        if self.is_for_reading and (legend := Legend.of(frame)).typed:
            frame = legend.for_a_reader(frame)
        if self.is_for_reading and as_plan and len(frame) == 1:
            self._emit([_down_the_page(frame, self.digits).encode()])
            return
        if self._form == Format.xlsx:
            workbook.check_rows(len(frame))
        self.stream([tables.with_index(frame)], budgets)

    def stream(self, pieces: Iterable[pd.DataFrame], budgets: Any = None) -> None:
        """A table in pieces. CSV, JSON and Parquet never hold more than one."""
        exact = (rounded(piece, self.digits) for piece in pieces)
        if self._form == Format.parquet:
            self._emit(_as_parquet(exact))
        elif self._form == Format.xlsx:
            self._emit(workbook.as_workbook(exact, budgets=budgets))
        elif self._form in (Format.csv, Format.json):
            self._emit(text.encode() for text in self._data(exact))
        else:
            self._emit(text.encode() for text in self._text(iter(pieces)))

    def _data(self, pieces: Iterator[pd.DataFrame]) -> Iterator[str]:
        if self._form == Format.csv:
            yield from (tables.as_csv(piece, header=not i) for i, piece in enumerate(pieces))
            return
        rows = (_as_json(row) for piece in pieces for row in piece.to_dict("records"))
        yield f"[\n{next(rows, '')}"
        yield from (f",\n{row}" for row in rows)
        yield "\n]\n"

    def _text(self, pieces: Iterator[pd.DataFrame]) -> Iterator[str]:
        if self._form == Format.table and not self._path:
            first = next(pieces)
            yield as_text(first.head(_MOST_SHOWN), self.digits)
            if len(first) > _MOST_SHOWN:
                say(
                    f"Only the first {_MOST_SHOWN} rows are shown. For all, use "
                    "--format csv or --out."
                )
        else:
            writers = {Format.markdown: tables.as_markdown, Format.latex: tables.as_latex}
            yield writers.get(self._form, as_text)(pd.concat(pieces), self.digits)

    def _emit(self, blocks: Iterable[bytes]) -> None:
        if self._path is None:
            sys.stdout.flush()
            sys.stdout.buffer.writelines(blocks)
            sys.stdout.buffer.flush()
            return
        write_file(self._path, blocks)
        say(f"Wrote {self._path}")


def _as_parquet(pieces: Iterable[pd.DataFrame]) -> Iterator[bytes]:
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


def _printable(text: str) -> str:
    """A cell on one line, with no character that a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\xa0" else repr(c)[1:-1] for c in text)


def as_text(frame: pd.DataFrame, digits: int | None = None) -> str:
    """Aligned columns. Declared units stand under the names, or beside those down the side."""
    legend = Legend.of(frame)
    units = [legend.unit(str(name)) if legend.declared else "" for name in frame.columns]
    columns = []
    for (name, column), unit, own in zip(
        frame.items(), units, cells_of(frame, digits), strict=True
    ):
        cells = [_printable(cell) for cell in (shown(name), *[unit] * any(units), *own)]
        width, align = max(map(len, cells)), str.rjust if is_numeric(column) else str.ljust
        columns.append([align(cell, width) for cell in cells])
    if legend.declared and frame.columns[0] == "column" and not any(units):
        columns.append(["unit", *(_printable(legend.unit(str(name))) for name in frame.iloc[:, 0])])
    return "".join(f"{'  '.join(row).rstrip()}\n" for row in zip(*columns, strict=True))


def _down_the_page(frame: pd.DataFrame, digits: int | None = None) -> str:
    """One row, a line for each value that it has. Flags show only when they are raised."""
    legend, frame = Legend.of(frame), frame.drop(columns="scenario", errors="ignore")
    row: dict[Any, Any] = frame.to_dict("records")[0]
    texts = {name: text for name, [text] in zip(frame, cells_of(frame, digits), strict=True)}
    first = {name: texts[name] for name in ("status", "reason") if name in texts}
    lines = [
        (_printable(shown(name)), _printable(text), name)
        for name, text in (first | texts).items()
        if text and (row[name] is not False or name in legend.units)
    ]
    left = max(len(label) for label, _, _ in lines)
    right = max((len(text) for _, text, name in lines if name in legend.units), default=0)
    return "".join(
        f"{label:{left}}  {text:>{right}}  {_printable(legend.unit(name))}".rstrip() + "\n"
        for label, text, name in lines
    )
