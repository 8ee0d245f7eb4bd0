"""Parquet, whose columns have names and types of their own."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from growinv_jax._base.arrow import arrow_file
from growinv_jax.errors import InputError
from growinv_jax.tables.cells.sheet import PIECE_ROWS, Grid, Rows
from growinv_jax.tables.headers.names import Vocabulary


def open_parquet(path: Path, name: str, vocabulary: Vocabulary) -> Grid:
    """A Parquet file, read a batch at a time."""

    def damaged(error: Exception) -> InputError:
        return InputError(f"{name} is not a whole Parquet file ({error}). Write it again.")

    try:
        with arrow_file(path) as source:
            schema, size = pq.read_schema(source), pq.read_metadata(source).num_rows
    except (pa.ArrowException, OSError) as error:
        raise damaged(error) from None
    ranges = _ranges_in_index(schema, size, vocabulary)

    def read() -> Iterator[Rows]:
        done = 0
        try:
            with arrow_file(path) as source:
                file = pq.ParquetFile(
                    source, buffer_size=1 << 20, pre_buffer=False, page_checksum_verification=True
                )
                for batch in file.iter_batches(PIECE_ROWS, use_threads=False):
                    rows = done + np.arange(len(batch))
                    index = [pa.array(each.start + each.step * rows) for each in ranges.values()]
                    yield Rows(rows + 1, [*map(_plain_type, batch.columns), *index])
                    done += len(batch)
        except (pa.ArrowException, OSError) as error:
            raise damaged(error) from None

    return Grid(
        headers=[*schema.names, *ranges],
        read=read,
        place=lambda row, column: f"row {row}, column {column + 1}",
        row_word="row",
        captions=frozenset(i for i, n in enumerate(schema.names) if n.startswith("__index_level_")),
    )


def types_in(path: Path) -> pa.Schema:
    """Those in which a file's columns are read."""
    with arrow_file(path) as source:
        fields = pq.read_schema(source)
    return pa.schema([(each.name, _plain_type(pa.nulls(0, each.type)).type) for each in fields])


def _ranges_in_index(schema: pa.Schema, size: int, vocabulary: Vocabulary) -> dict[str, range]:
    """A parameter in an evenly spaced index, which pandas stores as a note and not as a column."""
    levels = (schema.pandas_metadata or {}).get("index_columns", [])
    found = {
        str(level["name"]): range(level["start"], level["stop"], level["step"])
        for level in levels
        if isinstance(level, dict) and level.get("kind") == "range"
    }
    return {
        name: each for name, each in found.items() if vocabulary.find(name) and len(each) == size
    }


def _plain_type(column: pa.Array) -> pa.Array:
    """The same values, in a type that Arrow can slice, repeat and join."""
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_string_view(column.type):
        return column.cast(pa.string())
    return column.cast(pa.binary()) if pa.types.is_binary_view(column.type) else column
