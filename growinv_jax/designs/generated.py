"""Designs: which values each row has. Row i depends on the spec and on i, and on nothing else."""

import math
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Callable, Mapping
from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow as pa

from growinv_jax._base.arrow import Floats, arrow_file
from growinv_jax.designs import sequences
from growinv_jax.designs.axes import Axis
from growinv_jax.designs.copula import Copula
from growinv_jax.designs.lattice import lattice_of
from growinv_jax.designs.spec import Spec
from growinv_jax.errors import InputError, RunError
from growinv_jax.tables.cells.chunk import Chunk
from growinv_jax.tables.inputs.table import Table


class Design(ABC):
    """A sweep's scenarios, of which any stretch can be made without the rest."""

    rows: int

    @abstractmethod
    def chunk(self, start: int, size: int) -> Chunk:
        """The rows from ``start`` on."""


def _crossed(axes: Mapping[str, Axis], start: int, size: int) -> dict[str, Floats]:
    """Rows of the grid of all combinations, repeated without end. The last axis moves fastest."""
    columns, stride = {}, math.prod(axis.count for axis in axes.values())
    for name, axis in axes.items():
        stride //= axis.count
        first, skipped = divmod(start, stride)
        runs = (skipped + size - 1) // stride + 1
        cycle = axis.at((first + np.arange(min(runs, axis.count))) % axis.count)
        levels = np.tile(cycle, -(-runs // len(cycle)))[:runs]
        columns[name] = levels if stride == 1 else levels.repeat(_run_lengths(start, size, stride))
    return columns


def _run_lengths(start: int, size: int, stride: int) -> np.ndarray:
    """How many of these rows fall in each run of ``stride`` rows that they touch."""
    edges = np.arange(start // stride, (start + size - 1) // stride + 2) * stride
    return np.diff(edges.clip(start, start + size))


class Grid(Design):
    """Every combination of the levels."""

    def __init__(self, spec: Spec) -> None:
        self._axes = spec.vary
        self.rows = math.prod(axis.count for axis in spec.vary.values())

    def chunk(self, start: int, size: int) -> Chunk:
        return Chunk(size=size, values=_crossed(self._axes, start, size))


class OneAtATime(Design):
    """Each parameter's levels in turn, the others at their base values. ``varied`` says which."""

    def __init__(self, spec: Spec) -> None:
        self._axes = spec.vary
        self._base = {name: spec.values.get(name, math.nan) for name in spec.vary}
        self.rows = sum(axis.count for axis in spec.vary.values())
        if len(spec.vary) > 1 and (lacking := spec.vary.keys() - spec.values.keys()):
            raise InputError(
                f"{spec.name}: {', '.join(sorted(lacking))} needs a value to keep while the other "
                "parameters vary. Give it in the base."
            )

    def chunk(self, start: int, size: int) -> Chunk:
        values = {name: np.full(size, value) for name, value in self._base.items()}
        varied, begin = np.empty(size, np.int32), -start
        for position, (name, axis) in enumerate(self._axes.items()):
            rows = np.arange(max(begin, 0), min(begin + axis.count, size))
            values[name][rows], varied[rows] = axis.at(rows - begin), position
            begin += axis.count
        names = pa.DictionaryArray.from_arrays(varied, list(self._axes))
        return Chunk(size=size, values=values, labels={"varied": names})


class _Sample(Design):
    def __init__(self, spec: Spec) -> None:
        self._axes, self._seed, self.rows = spec.vary, spec.design.seed, spec.design.size
        self._copula = Copula(spec.correlation, list(spec.vary))

    def chunk(self, start: int, size: int) -> Chunk:
        shares = self._copula({name: self._shares(name, start, size) for name in self._axes})
        values = {name: axis.quantile(shares.pop(name)) for name, axis in self._axes.items()}
        return Chunk(size=size, values=values)

    @abstractmethod
    def _shares(self, name: str, start: int, size: int) -> Floats: ...


class Random(_Sample):
    """Independent draws."""

    def _shares(self, name: str, start: int, size: int) -> Floats:
        return sequences.uniform(self._seed, name, start, size)


class LatinHypercube(_Sample):
    """One draw from each of ``size`` equally likely slices of every parameter."""

    def _shares(self, name: str, start: int, size: int) -> Floats:
        slices = sequences.shuffled(self._seed, f"{name} order", start, size, self.rows)
        shares = (slices + sequences.uniform(self._seed, name, start, size)) / self.rows
        return np.minimum(shares, 1 - 2**-53)


class Sobol(_Sample):
    """A scrambled Sobol sequence."""

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec)
        self._points = sequences.Sobol(len(spec.vary), self._seed)

    def _shares(self, name: str, start: int, size: int) -> Floats:
        return self._points.column(list(self._axes).index(name), start, size)


class _Blocks(Design):
    """Blocks of rows in which each parameter takes one of two values."""

    def __init__(self, spec: Spec, block: int) -> None:
        self._spec, self._block, self.rows = spec, block, spec.design.size * block
        self._copula = Copula(spec.correlation, list(spec.vary))
        self._factor_of = {n: i for i, names in enumerate(spec.factors.values()) for n in names}

    def chunk(self, start: int, size: int) -> Chunk:
        first, skipped = divmod(start, self._block)
        whole = self._blocks(first, (skipped + size - 1) // self._block + 1)
        return Chunk(size=size, values={n: v.ravel()[skipped:][:size] for n, v in whole.items()})

    @abstractmethod
    def _blocks(self, first: int, count: int) -> dict[str, Floats]: ...


class Saltelli(_Blocks):
    """For two points A and B: A, A with each factor from B, for second order the reverse, and B."""

    def __init__(self, spec: Spec) -> None:
        count = len(spec.factors)
        swapped = np.eye(count, dtype=bool)
        reverse = [~swapped] if spec.design.second_order else []
        self._from_b = np.vstack([np.zeros(count, bool), swapped, *reverse, np.ones(count, bool)])
        super().__init__(spec, block=len(self._from_b))
        self._points = sequences.Sobol(2 * len(spec.vary), spec.design.seed)

    def _blocks(self, first: int, count: int) -> dict[str, Floats]:
        columns, axes = {}, self._spec.vary
        points = [
            self._copula(
                {n: self._points.column(2 * i + k, first, count) for i, n in enumerate(axes)}
            )
            for k in (0, 1)
        ]
        for name, axis in axes.items():
            a, b = (axis.quantile(shares[name]) for shares in points)
            columns[name] = np.where(self._from_b[:, self._factor_of[name]], b[:, None], a[:, None])
        return columns


class Morris(_Blocks):
    """Trajectories on a lattice of levels: each factor in turn jumps by half of the levels."""

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec, block=len(spec.factors) + 1)

    def _blocks(self, first: int, count: int) -> dict[str, Floats]:
        seed, levels = self._spec.design.seed, self._spec.design.levels
        draws = [
            sequences.uniform(seed, f"{name} turn", first, count) for name in self._spec.factors
        ]
        turns = np.argsort(np.argsort(draws, axis=0), axis=0)
        # A share sets the starting level and the direction, so correlated ones move together.
        shares = self._copula(
            {n: sequences.uniform(seed, n, first, count) for n in self._spec.vary}
        )
        columns = {}
        for name, axis in self._spec.vary.items():
            lattice = lattice_of(axis, levels).levels
            # Each pair of levels that is a move apart is as likely, and so is each direction.
            move = len(lattice) // 2
            pairs = len(lattice) - move
            draw = (shares[name] * (2 * pairs)).astype(int)[:, None]
            moved = np.arange(self._block) > turns[self._factor_of[name]][:, None]
            columns[name] = lattice[draw % pairs + move * (moved == (draw < pairs))]
        return columns


GENERATED: dict[str, Callable[[Spec], Design]] = {
    "grid": Grid,
    "one_at_a_time": OneAtATime,
    "random": Random,
    "latin_hypercube": LatinHypercube,
    "sobol": Sobol,
    "saltelli": Saltelli,
    "morris": Morris,
}


class TableDesign(Design):
    """Each row of the table, repeated for every point of a grid or every draw of a sample.

    A text file cannot be read from the middle. The table is therefore copied once to an Arrow
    file, from which any thread or worker reads the batches that its chunk needs.
    """

    def __init__(self, table: Table, inner: Design, relative: dict[str, str], copy: Path) -> None:
        self._inner, self._relative, self._copy, self._repeats = inner, relative, copy, inner.rows
        self.rows = table.rows * self._repeats
        self._starts = [0]
        chunks = table.chunks()
        first = next(chunks)
        self._inputs, self._labels = list(first.values), list(first.labels)
        with arrow_file(copy, "wb") as file, pa.ipc.new_file(file, _batch(first).schema) as out:
            for chunk in chain([first], chunks):
                out.write_batch(_batch(chunk))
                self._starts.append(self._starts[-1] + chunk.size)
        if self._starts[-1] != table.rows:
            raise RunError("The table changed while it was read. Run the sweep again.")

    def chunk(self, start: int, size: int) -> Chunk:
        lengths = _run_lengths(start, size, self._repeats)
        rows = self._read(start // self._repeats, len(lengths))
        if self._repeats > 1:
            rows = rows.take(np.arange(len(lengths)).repeat(lengths))
        *columns, faults = (column.combine_chunks() for column in rows.columns)
        values = {
            name: column.to_numpy() for name, column in zip(self._inputs, columns, strict=False)
        }
        values |= self._repeated(start % self._repeats, size)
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

    def _repeated(self, start: int, size: int) -> dict[str, Floats]:
        """The inner design's rows from there on, and then from its beginning again."""
        first = self._inner.chunk(start, count := min(size, self._repeats - start)).values
        if count == size:
            return first
        more = self._inner.chunk(0, min(size - count, self._repeats)).values
        times = -(-(size - count) // self._repeats)
        return {n: np.concatenate([v, np.tile(more[n], times)])[:size] for n, v in first.items()}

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
