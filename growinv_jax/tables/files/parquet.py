"""Parquet: one file, or a directory of them as Spark, Dask, DuckDB and Polars write it."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from growinv_jax._base.arrow import arrow_file
from growinv_jax.errors import InputError
from growinv_jax.tables.cells.sheet import PIECE_ROWS, Grid, Rows
from growinv_jax.tables.headers.names import Vocabulary

_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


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


def parquet_files(folder: Path) -> list[Path]:
    """Those at any depth, in the order of their names, in which part 2 comes before part 10."""
    return [path for path in _files(folder) if _is_parquet(path)]


def open_dataset(folder: Path, name: str, vocabulary: Vocabulary) -> Grid:
    """All the files, one after another. A folder such as ``site=north`` gives a column."""
    if not (paths := parquet_files(folder)):
        raise InputError(f"{name} is a directory with no Parquet files. Name a table in it.")
    grids = [open_parquet(path, str(path), vocabulary) for path in paths]
    keys = [_partition(p.relative_to(folder), g.headers) for p, g in zip(paths, grids, strict=True)]
    names = [[*grid.headers, *own] for grid, own in zip(grids, keys, strict=True)]
    for path, own in zip(paths, names, strict=True):
        if sorted(own) != sorted(names[0]):
            odd = ", ".join(map(repr, sorted({*own} ^ {*names[0]}) or own))
            raise InputError(
                f"{paths[0]} and {path} differ in the columns {odd}. Give every file the same ones."
            )
    types = _shared_types(paths, name)

    def read() -> Iterator[Rows]:
        done = 0
        for grid, own, headers in zip(grids, keys, names, strict=True):
            before = done
            for rows in grid.read():
                size = len(rows.lines)
                texts = [pa.repeat(pa.scalar(value, pa.string()), size) for value in own.values()]
                found = dict[str, pa.Array](zip(headers, [*rows.columns, *texts], strict=True))
                found |= {n: found[n].cast(kind, safe=False) for n, kind in types.items()}
                done += size
                yield Rows(before + rows.lines, [found[n] for n in names[0]])

    others = [path.relative_to(folder).as_posix() for path in _files(folder) if path not in paths]
    return replace(
        grids[0],
        headers=names[0],
        read=read,
        remarks=[f"{len(paths):,} files, in the order of their names"],
        cautions=[f"left out what is no Parquet: {', '.join(others[:5])}."] if others else [],
    )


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


def _files(folder: Path) -> list[Path]:
    def order(path: Path) -> list[int | str]:
        pieces = re.split(r"(\d+)", path.relative_to(folder).as_posix())
        return [int(piece) if i % 2 else piece for i, piece in enumerate(pieces)]

    found = (path for path in folder.rglob("*") if path.is_file())
    shown = [p for p in found if not any(n[0] in "._" for n in p.relative_to(folder).parts)]
    return sorted(shown, key=order)


def _is_parquet(path: Path) -> bool:
    with path.open("rb") as file:
        return path.suffix.lower() == ".parquet" or file.read(4) == b"PAR1"


def _partition(path: Path, headers: list[str]) -> dict[str, str | None]:
    pairs = (map(unquote, part.split("=", 1)) for part in path.parts[:-1] if "=" in part)
    return {key: None if v == _NO_VALUE else v for key, v in pairs if key not in headers}


def _shared_types(paths: list[Path], name: str) -> dict[str, pa.DataType]:
    try:
        schema = pa.unify_schemas(list(map(_types_in, paths)), promote_options="permissive")
    except pa.ArrowException as error:
        raise InputError(
            f"The files of {name} differ in their types ({error}). Give a column the same in each."
        ) from None
    return dict(zip(schema.names, schema.types, strict=True))


def _types_in(path: Path) -> pa.Schema:
    """Those in which a file's columns are read."""
    with arrow_file(path) as source:
        fields = pq.read_schema(source)
    return pa.schema([(each.name, _plain_type(pa.nulls(0, each.type)).type) for each in fields])
