"""A store that has been opened: its sound parts, and SQL over them."""

import math
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from numpy.typing import NDArray

from growinv_jax._base.ahead import in_turn
from growinv_jax._base.arrow import arrow_file, to_frame
from growinv_jax._base.paths import user_path
from growinv_jax.errors import InputError, RunError, suggest
from growinv_jax.store.directory import Store
from growinv_jax.store.manifest import count_parts, rows_in
from growinv_jax.store.parts import Counts, DamageError, counts_in, totalled
from growinv_jax.store.sql import answer_in_pieces, connected, executed, whole_answer
from growinv_jax.tables.cells.chunk import UNREAD, Chunk
from growinv_jax.tables.headers.legend import Legend, as_constants
from growinv_jax.tables.units import Units

MOST_NAMED = 500  # rows of a table, each of which a report names


class Stored:
    """What the analyses read. `Results` is its public face."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = user_path(path).absolute()
        self._store = Store(self.path)
        if (manifest := Store(user_path(path)).read_manifest()) is None:
            raise InputError(f"There are no results in {path}. Check the path, or run the sweep.")
        self.manifest = manifest
        self._index: dict[Path, int] = {}
        self._stamps: dict[Path, tuple[int, ...] | None] = {}
        self._verified: set[Path] = set()
        self._aggregates: dict[str, pd.DataFrame] = {}
        counts: Counts = []
        for index in range(count_parts(manifest)):
            part = self._store.part(index)
            self._stamps[part] = _stamp(part)
            try:
                found = counts_in(part, manifest["run"], index, deeply=False)
            except DamageError:  # it stays a part, so that a query is refused and not cut short
                found = []
            if found == [] or sum(n for *_, n in found or ()) == rows_in(manifest, index):
                self._index[part] = index
                counts = totalled(counts + (found or []))
        self._counts, self.parts = counts, list(self._index)
        self.rows = sum(rows_in(manifest, index) for index in self._index.values())
        self.complete: bool = manifest["complete"] and self.rows == manifest["rows"]
        self.design: dict[str, Any] = manifest["spec"]["design"]
        self.roles: dict[str, Any] = manifest["columns"]
        self.varied: list[str] = list(manifest["spec"]["vary"])
        self.compared: dict[str, Any] = manifest.get("compared", {})  # the sweeps of a comparison
        self.relative: dict[str, str] = manifest["spec"].get("relative", {})

    @property
    def counts(self) -> Counts:
        """How many rows have each status and reason."""
        if sum(rows for *_, rows in self._counts) != self.rows:
            self._verify()
        return self._counts

    @cached_property
    def schema(self) -> pa.Schema:
        """The columns and their types."""
        self._verify(self.parts[:1])
        with arrow_file(self.parts[0]) as file:
            return pq.read_schema(file)

    @property
    def numeric(self) -> list[str]:
        """The inputs and results that are real numbers."""
        floats = [field.name for field in self.schema if pa.types.is_floating(field.type)]
        return [name for name in floats if name not in self.roles["labels"]]

    @property
    def numbered(self) -> list[str]:
        """All the columns of numbers, whole ones and labels too."""
        tests = (pa.types.is_floating, pa.types.is_integer, pa.types.is_decimal)
        return [field.name for field in self.schema if any(test(field.type) for test in tests)]

    def as_frame(self, table: pa.Table) -> pd.DataFrame:
        """Some of the rows, with their labels as they came."""
        return self.legend.on(to_frame(table, exact=self.roles["labels"]))

    def require(self, name: str, choices: Sequence[str] | None = None) -> str:
        """The name, if the store has such a column."""
        choices = self.schema.names if choices is None else choices
        if name not in choices:
            raise InputError(
                f"{name!r} is not a column that fits here. {suggest(str(name), choices)}"
            )
        return name

    @property
    def objective(self) -> str:
        """The column that was optimised."""
        return self.roles.get("objective", "profit")

    def output(self, name: str) -> str:
        """The column that is asked for. The default, ``profit``, means a cost model's cost."""
        return self.objective if name == "profit" and name not in self.roles["measures"] else name

    def best_is_least(self, output: str) -> bool:
        """Whether the least of an output ranks first."""
        return output == self.objective and output.startswith("cost")

    def tables(self, columns: Sequence[str] | None) -> Iterator[pa.Table]:
        """The parts in order, each checked against its checksums."""
        for part in self.parts:
            yield self._read(part, columns)

    def numbers(self, column: str, start: int, stop: int) -> NDArray[np.float64]:
        """A stretch of one column of a complete sweep, with NaN for null."""
        return self.stretch([column], start, stop)[column].cast(pa.float64()).to_numpy()

    def stretch(self, columns: Sequence[str], start: int, stop: int) -> pa.Table:
        """Some consecutive rows of a complete sweep."""
        length = self.manifest["rows_per_part"]
        first, skipped = divmod(start, length)
        tables = [self._read(part, columns) for part in self.parts[first : -(-stop // length)]]
        return pa.concat_tables(tables).slice(skipped, stop - start)

    def mapped(self, function: Callable[[pa.Table], Any], columns: Sequence[str]) -> Iterator[Any]:
        """The function of each part in turn, of which a few are worked out at once."""
        self._verify(self.parts[:1])
        return in_turn(lambda part: function(self._read(part, columns)), self.parts)

    def require_complete(self) -> None:
        """Refuses a sweep that has only some of its rows, which are no fair sample."""
        if not self.complete:
            raise InputError(f"{self.path} is incomplete. Run its sweep again to finish it.")

    @property
    def constants(self) -> dict[str, float]:
        """The values that all the scenarios share."""
        constants = self.manifest["spec"]["constants"]
        return {
            name: np.nan if value is None else float(value) for name, value in constants.items()
        }

    @property
    def levels(self) -> list[int]:
        """How many values each axis has, in a grid or in one that a table is crossed with."""
        axes = self.manifest["spec"]["vary"].values()
        return [axis.get("steps") or len(axis["values"]) for axis in axes]

    @property
    def repeats(self) -> int:
        """How many scenarios each row of a table becomes; 1 in any other design."""
        if "file" not in self.design:
            return 1
        return self.design.get("size") or math.prod(self.levels)

    @property
    def correlated(self) -> list[tuple[str, str]]:
        """The pairs of parameters that the design moves together."""
        return [(a, b) for a, b, rank in self.design.get("correlation", ()) if rank]

    @cached_property
    def legend(self) -> Legend:
        """What the columns mean to a reader."""
        units, labels = self.roles["units"], self.roles["labels"]
        constants = as_constants(self.constants, self.roles.get("switches", ()))
        own = [] if self.design["kind"] == "one_at_a_time" else labels
        declared = Units(**self.manifest.get("units", {}))
        titles, warnings = self.roles.get("titles", {}), self.manifest.get("warnings", ())
        legend = Legend(units, declared, constants, own, titles, warnings=warnings)
        return legend.in_money(self.objective)

    def scenarios(self, more: Sequence[str] = ()) -> Iterator[Chunk]:
        """Each part's inputs and labels, and ``more`` of its numbers, as the sweep had them."""
        self.require_complete()
        labels = [*self.roles["labels"], *self.relative]
        inputs = [n for n in dict.fromkeys([*self.roles["inputs"], *more]) if n not in labels]
        for table in self.tables([*labels, *map(self.require, inputs), "reason"]):
            # A cell that could not be read is stored as null, which may otherwise mean "unset".
            reasons = table["reason"].cast(pa.string()).combine_chunks()
            faults = pc.if_else(pc.match_substring_regex(reasons, UNREAD), reasons, None)
            yield Chunk(
                size=len(table),
                values={name: table[name].cast(pa.float64()).to_numpy() for name in inputs},
                labels={name: table[name].combine_chunks() for name in labels},
                faults=faults if faults.null_count < len(table) else None,
            )

    def today(self, column: str) -> float:
        """An input's value in the base, or a result's there. NaN if it has none.

        A table's rows have values of their own, and its base is none of them.
        """
        if "file" in self.design:
            return np.nan
        known = self.manifest.get("baseline", {}) | self.manifest.get("today", {}).get("inputs", {})
        value = known.get(column, self.manifest["spec"]["vary"].get(column, {}).get("base"))
        return np.nan if value is None else float(value)

    def is_switch(self, column: str) -> bool:
        """Whether a column is true or false."""
        return pa.types.is_boolean(self.schema.field(column).type)

    @property
    def outputs(self) -> list[str]:
        """The numeric columns that are no inputs."""
        return [name for name in self.numeric if name not in self.roles["inputs"]]

    @contextmanager
    def connection(self) -> Iterator[Any]:
        """DuckDB, with the rows as the view ``results``."""
        if database := getattr(self._open, "database", None):
            yield database
            return
        self._verify()
        with connected(self.parts, self.schema) as self._open.database:
            try:
                yield self._open.database
            finally:
                self._open.database = None
        self._check_unchanged()

    def aggregate(self, query: str) -> pd.DataFrame:
        """The short answer to one of our own queries. Figures ask many twice, so it is kept."""
        self._verify()
        if query not in self._aggregates:
            self._aggregates[query] = self.sql(query)
        return self._aggregates[query].copy()

    def count(self, condition: str) -> int:
        """How many rows meet one of our own conditions."""
        return int(self.aggregate(f"select count(*) from results where {condition}").iloc[0, 0])

    def share_with(self, *statuses: str) -> str:
        """SQL for the share of a group's rows that have these statuses, with no scan if none."""
        present = sorted({status for status, *_ in self.counts} & set(statuses))
        return f"avg((status in ({str(present)[1:-1]}))::int)" if present else "0"

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_open"}

    @cached_property
    def _open(self) -> threading.local:
        """The connection that each thread is within, which inner queries then share."""
        return threading.local()

    def sql(self, query: str, parameters: Sequence[Any] = ()) -> pd.DataFrame:
        """The answer to a query."""
        with self.connection() as database:
            return whole_answer(database, query, parameters, self._typed_labels)

    def stream(self, query: str) -> Iterator[pd.DataFrame]:
        """The answer to a query, in pieces. There is always a first one."""
        with self.connection() as database:
            yield from answer_in_pieces(database, query, self._typed_labels)

    def rows_where(self, condition: str, values: Sequence[Any], columns: Sequence[str]) -> pa.Table:
        """The rows that meet a condition. DuckDB only picks them, so no type changes on the way."""
        with self.connection() as database:
            query = f"select scenario from results where {condition}"
            chosen = np.asarray(executed(database, query, values).fetchnumpy()["scenario"])
        return self.rows_at(chosen, columns)

    def rows_at(self, chosen: NDArray[np.int64], columns: Sequence[str]) -> pa.Table:
        """The scenarios with these numbers, in that order."""
        self._verify(self.parts[:1])
        order, length = np.argsort(chosen, kind="stable"), self.manifest["rows_per_part"]
        ordered = chosen[order]

        def taken(part: Path) -> pa.Table | None:
            first = self._index[part] * length
            own = ordered[slice(*np.searchsorted(ordered, [first, first + length]))] - first
            return (
                self._read(part, columns).take(own) if len(own) or part == self.parts[0] else None
            )

        table = pa.concat_tables(each for each in in_turn(taken, self.parts) if each is not None)
        return table if (ordered == chosen).all() else table.take(np.argsort(order))

    @cached_property
    def _typed_labels(self) -> list[pa.Field]:
        return [self.schema.field(name) for name in self.roles["labels"]]

    def _read(self, part: Path, columns: Sequence[str] | None) -> pa.Table:
        self._verify([part])
        try:
            return self._store.read_part(self._index[part], columns)
        except (OSError, pa.ArrowException) as error:
            raise _damaged(part) from error

    def _verify(self, parts: Sequence[Path] | None = None) -> None:
        """Checks every byte of these parts, or of all, once before any of it is used."""
        if not self.parts:
            raise InputError(
                f"{self.path} has no finished part yet. Run its sweep again to resume."
            )
        self._check_unchanged(parts)

        def verify(part: Path) -> None:
            if not self._store.whole_part(self._index[part], self.manifest, deeply=True):
                raise _damaged(part)
            self._verified.add(part)

        if waiting := [part for part in parts or self.parts if part not in self._verified]:
            with ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
                list(pool.map(verify, waiting))

    def _check_unchanged(self, parts: Sequence[Path] | None = None) -> None:
        """A part that was written again since it was opened must still be of the same sweep."""
        for part in self.parts if parts is None else parts:
            if (stamp := _stamp(part)) != self._stamps[part]:
                if not self._store.whole_part(self._index[part], self.manifest):
                    raise RunError(
                        f"{self.path} was overwritten, removed or damaged after these results were "
                        "loaded. Load it again."
                    )
                self._stamps[part] = stamp
                self._verified.discard(part)


def _stamp(part: Path) -> tuple[int, ...] | None:
    try:
        found = part.stat()
    except OSError:
        return None
    return found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns


def _damaged(part: Path) -> RunError:
    return RunError(f"{part} is damaged. Run its sweep again to mend it.")
