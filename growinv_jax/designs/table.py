"""The design that crosses the rows of a user's table with a grid."""

import math
from bisect import bisect_right
from pathlib import Path

import numpy as np
import pyarrow as pa

from growinv_jax._base.arrow import arrow_file
from growinv_jax.designs.axes import Axis
from growinv_jax.designs.generated import Design, crossed, run_lengths
from growinv_jax.errors import RunError
from growinv_jax.tables.cells.chunk import Chunk
from growinv_jax.tables.inputs.table import Table


class TableDesign(Design):
    """Each row of the table, repeated for every point of the grid.

    A text file cannot be read from the middle. The table is therefore copied once to an Arrow
    file, from which any thread or worker reads the batches that its chunk needs.
    """

    def __init__(
        self, table: Table, axes: dict[str, Axis], relative: dict[str, str], copy: Path
    ) -> None:
        self._axes, self._relative, self._copy = axes, relative, copy
        self._repeats = math.prod(axis.count for axis in axes.values())
        self.rows = table.rows * self._repeats
        self._starts = [0]
        chunks = table.chunks()
        first = next(chunks)
        self._inputs, self._labels = list(first.values), list(first.labels)
        with arrow_file(copy, "wb") as file, pa.ipc.new_file(file, _batch(first).schema) as out:
            out.write_batch(_batch(first))
            self._starts.append(first.size)
            for chunk in chunks:
                out.write_batch(_batch(chunk))
                self._starts.append(self._starts[-1] + chunk.size)
        if self._starts[-1] != table.rows:
            raise RunError("The table changed while it was read. Run the sweep again.")

    def chunk(self, start: int, size: int) -> Chunk:
        lengths = run_lengths(start, size, self._repeats)
        rows = self._read(start // self._repeats, len(lengths))
        if self._repeats > 1:
            rows = rows.take(np.arange(len(lengths)).repeat(lengths))
        *columns, faults = (column.combine_chunks() for column in rows.columns)
        values = {
            name: column.to_numpy() for name, column in zip(self._inputs, columns, strict=False)
        }
        values |= crossed(self._axes, start, size)
        labels = dict(zip(self._labels, columns[len(self._inputs) :], strict=True))
        for axis, name in self._relative.items():
            values[name] = values[name] * (1 + values[axis] / 100)
            labels[axis] = pa.array(values.pop(axis))
        return Chunk(
            size=size,
            values=values,
            labels=labels,
            faults=faults if faults.null_count < size else None,
        )

    def _read(self, first: int, count: int) -> pa.Table:
        begin, last = (bisect_right(self._starts, row) - 1 for row in (first, first + count - 1))
        with arrow_file(self._copy) as file:
            reader = pa.ipc.open_file(file)
            batches = [reader.get_batch(index) for index in range(begin, last + 1)]
        return pa.Table.from_batches(batches).slice(first - self._starts[begin], count)


def _batch(chunk: Chunk) -> pa.RecordBatch:
    faults = pa.nulls(chunk.size, pa.string()) if chunk.faults is None else chunk.faults
    columns = [*chunk.values.values(), *chunk.labels.values(), faults]
    return pa.record_batch(columns, [str(position) for position in range(len(columns))])
