"""A store that has been opened: its sound parts, and SQL over them."""

import glob
import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from growinv_jax.errors import InputError, RunError, suggest
from growinv_jax.store.counts import Counts, totalled
from growinv_jax.store.directory import Store

# Past this, DuckDB spills to a temporary directory. A query may raise it: SET memory_limit = ….
_MEMORY_LIMIT = "512MB"


def quoted(name: str) -> str:
    """A column's name for SQL, whatever characters it has."""
    return '"' + name.replace('"', '""') + '"'


class Stored:
    """What the analyses read. `Results` is its public face."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).absolute()
        store = Store(Path(path))
        if (manifest := store.read_manifest()) is None:
            raise InputError(f"There are no results in {path}. Check the path, or run the sweep.")
        self.manifest = manifest
        self.parts: list[Path] = []
        self.counts: Counts = []
        for index in range(-(-manifest["rows"] // manifest["rows_per_part"])):
            if found := store.check_part(index, manifest["run"]):
                self.parts.append(store.part(index).absolute())
                self.counts = totalled(self.counts + found)
        self.rows = sum(rows for *_, rows in self.counts)
        self.complete: bool = manifest["complete"] and self.rows == manifest["rows"]
        self.design: dict[str, Any] = manifest["spec"]["design"]
        self.roles: dict[str, Any] = manifest["columns"]
        self.varied: list[str] = list(manifest["spec"]["vary"])

    @property
    def schema(self) -> pa.Schema:
        """The columns and their types."""
        self._check_has_parts()
        return pq.read_schema(self.parts[0])

    @property
    def numeric(self) -> list[str]:
        """The inputs and results that are real numbers."""
        floats = [field.name for field in self.schema if pa.types.is_floating(field.type)]
        return [name for name in floats if name not in self.roles["labels"]]

    def require(self, name: str, choices: Sequence[str] | None = None) -> str:
        """The name, if the store has such a column."""
        choices = self.schema.names if choices is None else choices
        if name not in choices:
            raise InputError(
                f"{name!r} is not a column that fits here. {suggest(str(name), choices)}"
            )
        return name

    def tables(self, columns: Sequence[str] | None) -> Iterator[pa.Table]:
        """The parts in order, each checked against its checksums."""
        for part in self.parts:
            try:
                with pq.ParquetFile(part, page_checksum_verification=True) as file:
                    table = file.read(columns)
            except (OSError, pa.ArrowException) as error:
                raise RunError(f"{part} is damaged. Run its sweep again to mend it.") from error
            yield table

    @contextmanager
    def connection(self) -> Iterator[Any]:
        """DuckDB, with the rows as the view ``results``. It never downloads an extension."""
        import duckdb

        self._check_has_parts()
        with tempfile.TemporaryDirectory() as spill:
            settings: dict[str, Any] = {
                "autoinstall_known_extensions": False,
                "autoload_known_extensions": False,
                "memory_limit": _MEMORY_LIMIT,
                "temp_directory": spill,
                "threads": min(os.cpu_count() or 1, 8),  # each has its own share of the memory
            }
            with duckdb.connect(config=settings) as database:
                database.execute("set enable_progress_bar = false")
                files = [glob.escape(str(part)) for part in self.parts]
                database.read_parquet(files, hive_partitioning=False).create_view("results")
                try:
                    yield database
                except duckdb.Error as error:
                    raise InputError(f"The query failed; its table is `results`. {error}") from None

    def sql(self, query: str, parameters: Sequence[Any] = ()) -> pd.DataFrame:
        """The answer to a query."""
        with self.connection() as database:
            return _executed(database, query, parameters).df()

    def stream(self, query: str) -> Iterator[pd.DataFrame]:
        """The answer to a query, in pieces. There is always a first one."""
        with self.connection() as database:
            cursor = _executed(database, query)
            yield cursor.fetch_df_chunk(32)
            while len(piece := cursor.fetch_df_chunk(32)):
                yield piece

    def _check_has_parts(self) -> None:
        if not self.parts:
            raise InputError(
                f"{self.path} has no finished part yet. Run its sweep again to resume."
            )


def _executed(database: Any, query: str, parameters: Sequence[Any] = ()) -> Any:
    if (cursor := database.execute(query, list(parameters))) is None:
        raise InputError("The query is empty. Try: select * from results limit 5")
    return cursor
