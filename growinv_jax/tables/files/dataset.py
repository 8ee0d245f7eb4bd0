"""A directory of Parquet files as one table, as Spark, Dask, DuckDB and Polars write it."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

import pyarrow as pa

from growinv_jax.errors import InputError
from growinv_jax.tables.cells.sheet import Grid, Rows
from growinv_jax.tables.files.parquet import open_parquet, types_in
from growinv_jax.tables.headers.names import Vocabulary

_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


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
                texts = [
                    pa.repeat(pa.scalar(v, pa.string()), len(rows.lines)) for v in own.values()
                ]
                columns = dict(zip(headers, [*rows.columns, *texts], strict=True))
                done += len(rows.lines)
                yield Rows(before + rows.lines, [_cast(columns[n], types.get(n)) for n in names[0]])

    others = [path.relative_to(folder).as_posix() for path in _files(folder) if path not in paths]
    return replace(
        grids[0],
        headers=names[0],
        read=read,
        remarks=[f"{len(paths):,} files, in the order of their names"],
        cautions=[f"left out what is no Parquet: {', '.join(others[:5])}."] * bool(others),
    )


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
        schema = pa.unify_schemas(list(map(types_in, paths)), promote_options="permissive")
    except pa.ArrowException as error:
        raise InputError(
            f"The files of {name} differ in their types ({error}). Give a column the same in each."
        ) from None
    return dict(zip(schema.names, schema.types, strict=True))


def _cast(column: pa.Array, kind: pa.DataType | None) -> pa.Array:
    return column if kind is None else column.cast(kind, safe=False)
