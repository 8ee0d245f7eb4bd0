"""Runs a function of one scenario over batches of any length, with one compiled program.

A batch is cut into blocks, which threads hand to the devices. Every row meets the same machine
code whatever its neighbours and whatever the batch's length, so its answer is the same to the
last bit.
"""

import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from functools import cache, partial
from itertools import cycle
from typing import Any

import jax
import numpy as np
from numpy.typing import NDArray

from growinv_jax.kernels.batch import Batch, Columns
from growinv_jax.kernels.program import LINE, Executable, Program, Shape, own_settings
from growinv_jax.modelling.values import Values

Floats = NDArray[np.float64]
Rows = slice | NDArray[np.intp]


# A model that calls LAPACK (jnp.linalg) deadlocks XLA's thread pool if two blocks run at once.
_ALONE = threading.Lock()


def cpu_count() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _threads(count: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(count, thread_name_prefix="growinv")


class _Workspace:
    """Memory for one call. It is reused, because fresh pages cost as much as solving does."""

    def __init__(self, inputs: int, shape: Shape, results: Any, device: Any) -> None:
        self.windows = list(_aligned(inputs * (shape.block + LINE)).reshape(inputs, -1))
        self.results = {
            name: jax.device_put(np.zeros(info.shape, info.dtype), device, may_alias=False)
            for name, info in results.items()
        }


class Kernel:
    """A function from one scenario's named values to named results, run over batches.

    Args:
        name: All that decides what the function computes, besides this package's source. Its
            compiled program is kept on disk under that, and found again with no tracing.
        alone: Whether only one block may run at a time.
        fused: Whether to compile it as one native function, which is the fastest on a CPU.
    """

    def __init__(
        self,
        function: Callable[[Values], dict[str, Any]],
        inputs: Iterable[str],
        *,
        name: str | None = None,
        fused: bool = False,
        alone: bool = False,
    ) -> None:
        self.program = Program(function, tuple(inputs), name=name, fused=fused)
        self._running = _ALONE if alone else nullcontext()
        self._compiled: dict[Any, Executable] = {}
        self._compiling = threading.Lock()
        self._idle: dict[Any, list[_Workspace]] = {}

    def __call__(self, batch: Batch) -> Columns:
        """Each result, as a column."""
        results = _allocate(self._compiled_for(batch.devices[0]).results, batch.size)
        self._run(
            results, batch, _blocks(batch.size, self.program.shape(batch.devices[0].platform))
        )
        return results

    def update(self, results: Columns, batch: Batch, rows: NDArray[np.intp]) -> None:
        """Overwrites some rows of existing columns with this kernel's results."""
        self._run(results, batch, _cut(rows, self.program.shape(batch.devices[0].platform)))

    def _run(self, results: Columns, batch: Batch, blocks: list[Rows]) -> None:
        columns = [batch.columns[name] for name in self.program.inputs]
        columns = [np.require(c, float, ["C", "A"]) if np.ndim(c) else float(c) for c in columns]
        run = partial(self._run_block, columns, results)
        # Two threads for each core: one copies results out while the other's block is solved.
        pool = _threads(2 * max(min(cpu_count(), 16), len(batch.devices)))
        if len(blocks) == 1:
            run(blocks[0], batch.devices[0])
        else:
            list(pool.map(run, blocks, cycle(batch.devices)))

    def _compiled_for(self, device: Any) -> Executable:
        with self._compiling:
            if device not in self._compiled:
                self._compiled[device], self._idle[device] = self.program.compile(device), []
            return self._compiled[device]

    def _run_block(self, columns: list[Any], results: Columns, rows: Rows, device: Any) -> None:
        compiled, shape = self._compiled_for(device), self.program.shape(device.platform)
        size = rows.stop - rows.start if isinstance(rows, slice) else len(rows)
        with own_settings(), self._running:
            try:
                space = self._idle[device].pop()
            except IndexError:
                space = _Workspace(len(columns), shape, compiled.results, device)
            placed = [
                _window(c, rows, w, shape) for c, w in zip(columns, space.windows, strict=True)
            ]
            windows, offsets, strides = zip(*placed, strict=True)
            layout = np.array([*offsets, *strides, size], np.int32)
            space.results = compiled.run(windows, layout, space.results)
            for name in space.results:
                results[name][rows] = np.asarray(space.results[name])[:size]
        self._idle[device].append(space)


def _blocks(size: int, shape: Shape) -> list[Rows]:
    """Slices of whole tiles, to be read in place, then the rows at the two ends, to be copied."""
    inner: list[Rows] = []
    loose = np.arange(min(size, shape.block + 2 * LINE))
    if size > len(loose):
        end = size - LINE - (size - 2 * LINE) % shape.tile
        inner += [slice(i, min(i + shape.block, end)) for i in range(LINE, end, shape.block)]
        loose = np.r_[:LINE, end:size]
    return inner + _cut(loose, shape)


def _cut(rows: NDArray[np.intp], shape: Shape) -> list[Rows]:
    # A share for each core, unless that makes blocks so short that their dispatch dominates.
    length = min(max(-(-len(rows) // cpu_count()), shape.block // 8, shape.tile), shape.block)
    return [rows[i : i + length] for i in range(0, len(rows), length)]


def _window(column: Any, rows: Rows, spare: Floats, shape: Shape) -> tuple[Floats, int, int]:
    """An aligned array of fixed length that holds these rows, their offset, and their stride."""
    if isinstance(column, float):
        spare[: shape.tile] = column
        return spare, 0, 0
    if isinstance(rows, slice):
        begin = min(rows.start, len(column) - len(spare))
        begin -= _past_line(column[begin:])
        return column[begin : begin + len(spare)], rows.start - begin, 1
    column.take(rows, out=spare[: len(rows)], mode="clip")
    spare[len(rows) : len(rows) + shape.tile] = column[rows[-1]]  # fills up the last tile
    return spare, 0, 1


def _past_line(array: Floats) -> int:
    """How many values lie between the start of a cache line and the array's first."""
    address = array.__array_interface__["data"][0]
    return address // array.itemsize % LINE


def _aligned(length: int) -> Floats:
    memory = np.empty(length + LINE)
    skip = -_past_line(memory) % LINE
    return memory[skip : skip + length]


def _allocate(described: Any, size: int) -> Columns:
    """The float columns share one allocation, which is then large enough to get huge pages."""
    floats = iter(np.empty((sum(info.dtype == float for info in described.values()), size)))
    return {
        name: next(floats) if info.dtype == float else np.empty(size, info.dtype)
        for name, info in described.items()
    }
