"""Runs a function of one scenario over batches of any length.

A batch is cut into blocks, which threads hand to the devices. Every row meets the same machine
code whatever its neighbours and whatever the batch's length, so its answer is the same to the
last bit.
"""

import os
import threading
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import nullcontext
from functools import cache
from itertools import cycle
from typing import Any

import numpy as np
from numpy.typing import NDArray

from growinv_jax.kernels.batch import Batch, Columns, Rows
from growinv_jax.kernels.cpu import CpuRunner
from growinv_jax.kernels.gpu import GpuRunner
from growinv_jax.kernels.program import Program, Stage
from growinv_jax.modelling.values import Values

Mask = NDArray[np.bool_]
Runner = CpuRunner | GpuRunner

# A model that calls LAPACK (jnp.linalg) deadlocks XLA's thread pool if two blocks run at once.
_ALONE = threading.Lock()
# Picking out a row costs about as much as a fast kernel does to solve it.
_DENSE_SHARE = 0.4


@cache
def cpu_count() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _threads(count: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(count, thread_name_prefix="growinv")


@cache
def _compilers() -> ThreadPoolExecutor:
    # More compilers than cores would finish no sooner, and each takes a fifth of a gigabyte.
    return ThreadPoolExecutor(min(cpu_count(), 4), thread_name_prefix="growinv-compile")


class Kernel:
    """A function from one scenario's named values to named results, run over batches.

    Args:
        name: All that decides what the function computes, besides this package's source. Its
            compiled program is kept on disk under that, and found again with no tracing.
        fused: Whether to compile it as one native function, which is the fastest on a CPU.
        alone: Whether only one block may run at a time.
        stages: Parts of the function that need not be repeated for each row if constant.
        tile: If given, the function takes a column for each input, of this many rows on a CPU.
    """

    def __init__(
        self,
        function: Callable[[Values], dict[str, Any]],
        inputs: Iterable[str],
        *,
        name: str | None = None,
        fused: bool = False,
        alone: bool = False,
        stages: Mapping[str, Stage] | None = None,
        tile: int | None = None,
    ) -> None:
        self.program = Program(
            function, tuple(inputs), name=name, fused=fused, stages=stages or {}, tile=tile
        )
        self._running = _ALONE if alone else nullcontext()
        self._runners: dict[Any, Future[Runner]] = {}
        self._starting = threading.Lock()

    def prepare(self, device: Any) -> Future[Runner]:
        """Begins to compile, so that kernels which will all be needed compile side by side."""
        with self._starting:
            if device not in self._runners:
                runner = CpuRunner if device.platform == "cpu" else GpuRunner
                self._runners[device] = _compilers().submit(runner, self.program, device)
            return self._runners[device]

    def __call__(self, batch: Batch) -> Columns:
        """Each result, as a column."""
        runner = self._runner(batch.devices[0])
        results = _allocate(runner.results, batch.size)
        self._run(results, batch, runner.blocks(batch.size, cpu_count()), None)
        return results

    def update(self, results: Columns, batch: Batch, chosen: Mask) -> None:
        """Overwrites the chosen rows of existing columns with this kernel's results."""
        runner, count = self._runner(batch.devices[0]), int(np.count_nonzero(chosen))
        if count == batch.size or (self.program.fused and count > _DENSE_SHARE * batch.size):
            blocks = runner.blocks(batch.size, cpu_count())
            self._run(results, batch, blocks, None if count == batch.size else chosen)
        else:
            rows = np.flatnonzero(chosen)
            self._run(results, batch, [rows[cut] for cut in runner.cuts(count, cpu_count())], None)

    def _runner(self, device: Any) -> Runner:
        compiling = self.prepare(device)
        if compiling.exception():
            self._runners.pop(device, None)  # so that the next call tries again
        return compiling.result()

    def _run(self, results: Columns, batch: Batch, blocks: list[Rows], only: Mask | None) -> None:
        columns = [_as_input(batch.columns[name]) for name in self.program.inputs]

        def run(rows: Rows, device: Any) -> None:
            with self._running:
                for name, values in self._runner(device).solve(columns, rows):
                    if only is None:
                        results[name][rows] = values
                    else:  # the rows are then a slice, so this is a view
                        np.copyto(results[name][rows], values, where=only[rows])

        if len(blocks) == 1:
            run(blocks[0], batch.devices[0])
        else:
            # Two threads for each core: one copies results out while the other's block is solved.
            pool = _threads(2 * max(min(cpu_count(), 16), len(batch.devices)))
            list(pool.map(run, blocks, cycle(batch.devices)))


def _as_input(column: Any) -> Any:
    """A float, or an array whose values lie side by side."""
    if type(column) is float or not np.ndim(column):
        return float(column)
    column = np.ascontiguousarray(column, float)
    return column if column.flags.aligned else column.copy()


def _allocate(types: dict[str, np.dtype[Any]], size: int) -> Columns:
    """The float columns share one allocation, which is then large enough to get huge pages."""
    floats = iter(np.empty((sum(kind == np.float64 for kind in types.values()), size)))
    return {
        name: next(floats) if kind == np.float64 else np.empty(size, kind)
        for name, kind in types.items()
    }
