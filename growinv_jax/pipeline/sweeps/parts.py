"""One part of a sweep, generated, solved and written; and the threads that do so here."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pyarrow as pa

from growinv_jax.designs.generated import Design
from growinv_jax.kernels.batch import find_devices
from growinv_jax.kernels.threads import Pool, obey
from growinv_jax.pipeline.answers import answered
from growinv_jax.pipeline.columns import Coded, as_arrow
from growinv_jax.pipeline.job import Job
from growinv_jax.solver.compiled import CompiledModel
from growinv_jax.store.directory import Store
from growinv_jax.store.parts import Counts
from growinv_jax.tables.cells.chunk import Chunk
from growinv_jax.tables.cells.values import changed


@dataclass(frozen=True, kw_only=True)
class PartWriter:
    """All that a thread or a worker needs to write any part of one sweep."""

    job: Job
    design: Design
    changes: dict[str, float]
    store: Store
    run: str
    rows_per_part: int
    repetitive: list[str]
    compression: str
    device: str | None

    def __call__(self, index: int) -> Counts:
        """Writes a part, and returns only its counts."""
        start = index * self.rows_per_part
        chunk = self.design.chunk(start, min(self.rows_per_part, self.design.rows - start))
        chunk = changed(chunk, self.changes)
        devices = find_devices(self.device)
        first = index % len(devices)  # so that short parts, too, spread over the devices
        answers = answered(self.job, chunk, devices[first:] + devices[:first])
        results, counts = answers.columns(), answers.counts()
        given = given_columns(chunk, self.job.model)
        columns = {"scenario": np.arange(start, start + chunk.size), **given}
        table = pa.table(columns | {name: as_arrow(column) for name, column in results.items()})

        coded = [name for name, column in results.items() if _repeats(column)]
        self.store.write_part(
            index,
            table,
            {"run": self.run, "counts": counts, "cautions": answers.cautions},
            compression=self.compression,
            repeating=[*{*chunk.labels, *self.repetitive}, *coded],
            inputs=list(chunk.values),
        )
        return counts


def given_columns(chunk: Chunk, model: CompiledModel) -> dict[str, pa.Array]:
    """The labels and the inputs, as they are stored."""
    return chunk.labels | {
        name: pa.array(values == 1, mask=~np.isin(values, (0, 1)))
        if model.accepted[name].boolean
        else as_arrow(values)
        for name, values in chunk.values.items()
    }


def _repeats(column: Any) -> bool:
    if isinstance(column, Coded):
        return True
    return column.dtype == float and column[0] == column[len(column) // 3] == column[-1]


Submit = Callable[[int], Future[Counts]]


class Workers(Protocol):
    """Where parts are written."""

    device: str | None  # as asked for
    platform: str  # as found

    def check(self, store: Store) -> None:
        """Refuses workers that cannot write this store."""

    def started(self, writer: PartWriter) -> Any:
        """A context that gives a `Submit`, and the most parts to have in flight."""


class Threads:
    """This process. While one thread waits for the disk, the others solve."""

    def __init__(self, device: str | None) -> None:
        self.device, self._devices = device, find_devices(device)
        self.platform: str = self._devices[0].platform

    def check(self, store: Store) -> None:
        pass

    @contextmanager
    def started(self, writer: PartWriter) -> Iterator[tuple[Submit, int]]:
        count, halt = 3 + len(self._devices), np.zeros(1, np.int64)
        with Pool(count, initializer=obey, initargs=(halt,)) as pool:
            try:
                yield lambda index: pool.submit(writer, index), count
            except KeyboardInterrupt:
                halt[0] = 1
                raise
