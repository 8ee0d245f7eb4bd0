"""SQL over the parts of a store, by DuckDB."""

import glob
import os
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from growinv_jax._base.paths import legible
from growinv_jax.errors import InputError

# Past this, DuckDB spills to a temporary directory. A query may raise it: SET memory_limit = ….
_MEMORY_LIMIT = "512MB"
_MICROSECONDS = {"s": "* 1000000", "ms": "* 1000", "us": "", "ns": "// 1000"}


def quoted(name: str) -> str:
    """A column's name for SQL, whatever characters it has."""
    return '"' + name.replace('"', '""') + '"'


def identifier(name: str) -> str:
    """A column's name for SQL that people read: in quotes only if it needs them."""
    is_plain = re.fullmatch(r"[a-z_][a-z0-9_]*", name) and name not in _keywords()
    return name if is_plain else quoted(name)


@cache
def _keywords() -> frozenset[str]:
    import duckdb

    query = "select keyword_name from duckdb_keywords() where keyword_category <> 'unreserved'"
    with duckdb.connect() as database:
        return frozenset(word for (word,) in database.execute(query).fetchall())


@contextmanager
def connected(parts: Sequence[Path], schema: pa.Schema) -> Iterator[Any]:
    """DuckDB, with the rows as the view ``results``. It never downloads an extension."""
    import duckdb

    with tempfile.TemporaryDirectory() as folder:
        settings: dict[str, Any] = {
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "memory_limit": _MEMORY_LIMIT,
            "temp_directory": str(Path(folder, "spill")),
            "threads": min(os.cpu_count() or 1, 8),  # each has its own share of the memory
        }
        with duckdb.connect(config=settings) as database:
            # In a notebook without ipywidgets there is no bar, and turning it off raises.
            with suppress(duckdb.InvalidInputException):
                database.execute("set enable_progress_bar = false")
            rows = database.read_parquet(_patterns(parts, Path(folder)), hive_partitioning=False)
            if any(pa.types.is_duration(kind) for kind in schema.types):
                rows = rows.project(", ".join(map(_selected, schema)))
            rows.create_view("results")
            try:
                yield database
            except duckdb.Error as error:
                raise InputError(f"The query failed; its table is `results`. {error}") from None


def executed(database: Any, query: str, parameters: Sequence[Any] = ()) -> Any:
    """The cursor of a query."""
    if (cursor := database.execute(query, list(parameters))) is None:
        raise InputError("The query is empty. Try: select * from results limit 5")
    return cursor


def whole_answer(
    database: Any, query: str, parameters: Sequence[Any], labels: Sequence[pa.Field]
) -> pd.DataFrame:
    """The answer to a query. What has the type of one of the ``labels`` keeps that type."""
    if not (fragile := _fragile(labels)):
        return executed(database, query, parameters).df()
    return _restored(database, _reader(database, query, parameters).read_all(), fragile)


def answer_in_pieces(
    database: Any, query: str, labels: Sequence[pa.Field]
) -> Iterator[pd.DataFrame]:
    """As `whole_answer`, in pieces, of which there is always a first."""
    if not (fragile := _fragile(labels)):
        cursor = executed(database, query)
        yield cursor.fetch_df_chunk(32)
        while len(piece := cursor.fetch_df_chunk(32)):
            yield piece
        return
    reader, converter, is_empty = _reader(database, query, ()), database.cursor(), True
    for batch in reader:
        yield _restored(converter, pa.Table.from_batches([batch]), fragile)
        is_empty = False
    if is_empty:
        yield _restored(converter, reader.schema.empty_table(), fragile)


def _patterns(parts: Sequence[Path], spare: Path) -> list[str]:
    """The parts as DuckDB finds them. It takes a backslash for a separator, and only UTF-8."""
    folder = parts[0].parent
    if os.sep == "/" and ("\\" in str(folder) or legible(str(folder)) != str(folder)):
        (spare / "parts").symlink_to(folder)
        folder = spare / "parts"
    return [glob.escape(str(folder / part.name)) for part in parts]


def _selected(column: pa.Field) -> str:
    """Parquet has no durations, so DuckDB would see a bare number."""
    name = quoted(column.name)
    if pa.types.is_duration(column.type):
        return f"to_microseconds({name} {_MICROSECONDS[column.type.unit]}) as {name}"
    return name


def _fragile(labels: Sequence[pa.Field]) -> list[pa.Field]:
    """The labels whose digits or type DuckDB's own way to pandas would change."""
    return [
        label
        for label in labels
        if pa.types.is_decimal(label.type)
        or pa.types.is_date(label.type)
        or (pa.types.is_timestamp(label.type) and label.type.tz)
    ]


def _reader(database: Any, query: str, parameters: Sequence[Any]) -> pa.RecordBatchReader:
    if (relation := database.sql(query, params=list(parameters) or None)) is None:
        raise InputError("The query selects nothing. Try: select * from results limit 5")
    return pa.RecordBatchReader.from_stream(relation)


def _restored(database: Any, table: pa.Table, labels: Sequence[pa.Field]) -> pd.DataFrame:
    frame = database.from_arrow(table).df()
    for position, column in enumerate(table.columns):
        name = table.column_names[position]
        for label in labels:
            zoned = pa.types.is_timestamp(column.type) and pa.types.is_timestamp(label.type)
            if column.type == label.type or (zoned and name == label.name):
                frame.isetitem(position, column.cast(label.type, safe=False).to_pandas())
    return frame
