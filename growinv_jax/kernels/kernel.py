"""Runs a function of one scenario over batches of any length.

A batch is cut into blocks, which threads hand to a back end. Every row meets the same machine
code whatever its neighbours and whatever the batch's length, so its answer is the same to the
last bit.
"""

import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future
from dataclasses import replace
from functools import cache
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from growinv_jax._base.arrow import recycled
from growinv_jax._base.notices import LOG
from growinv_jax.errors import InputError
from growinv_jax.kernels.batch import Batch, Columns, wants_xla
from growinv_jax.kernels.native.graph import NotLowered
from growinv_jax.kernels.native.runner import NativeRunner
from growinv_jax.kernels.program import IMPORTING, Function, Program
from growinv_jax.kernels.threads import Halt, Pool, cpu_count, own_halt, share

_NATIVE = "native"  # the place of the one runner that serves every CPU device


class Runner(Protocol):
    """A program, compiled by one back end.

    Attributes:
        reads: For each result, a bit for each input on which it may depend.
        is_slow: Whether a block may take long enough to hold up Ctrl-C.
    """

    results: dict[str, np.dtype[Any]]
    reads: dict[str, int]
    is_slow: bool
    threads_per_core: int

    def cuts(self, size: int, cores: int) -> list[slice]:
        """The blocks in which to solve so many rows."""

    def bind(
        self, inputs: Sequence[Any], results: Columns, rows: NDArray[np.intp] | None, halt: Halt
    ) -> Callable[[slice], None]:
        """A function that solves a block of all the rows, or of those that are listed."""


@cache
def _compilers() -> Pool:
    # More compilers than cores would finish no sooner, and XLA's take a fifth of a gigabyte each.
    return Pool(min(cpu_count(), 4), thread_name_prefix="growinv-compile")


@cache
def _say_once(failure: str) -> None:
    LOG.warning(f"The native back end {failure}, so this runs on XLA, which is slower.")


class Kernel:
    """A `Program`, run over batches. It is pickled without its function, as plain data."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self._runners: dict[Any, Future[Runner]] = {}
        self._starting = threading.Lock()

    @classmethod
    def of(cls, function: Function, inputs: Iterable[str], **more: Any) -> Self:
        """The kernel of a function that is at hand."""
        return cls(Program(source=lambda: function, inputs=tuple(inputs), **more))

    def __reduce__(self) -> tuple[Any, ...]:
        return Kernel, (replace(self.program, source=None),)  # type: ignore[arg-type]

    def prepare(self, device: Any) -> Future[Runner]:
        """Begins to compile, so that kernels which will all be needed compile side by side."""
        is_native = device.platform == "cpu" and not wants_xla()
        place = _NATIVE if is_native else device
        with self._starting:
            known = self._runners.get(place)
            if known is None or (known.done() and known.exception()):  # then it is tried again
                self._runners[place] = _compilers().submit(self._compile, device, is_native)
            return self._runners[place]

    def __call__(self, batch: Batch) -> Columns:
        """Each result, as a column."""
        runners = self._runners_for(batch)
        results = {name: recycled(batch.size, kind) for name, kind in runners[0].results.items()}
        self._run(runners, results, batch, None)
        return results

    def sparingly(self, batch: Batch) -> dict[str, Any]:
        """Each result, as a number if it comes of constants alone."""
        reads, inputs = self._runners_for(batch)[0].reads, enumerate(self.program.inputs)
        varying = [(1 << i, name) for i, name in inputs if np.ndim(batch.columns[name])]
        bits = sum(bit for bit, _ in varying)
        if not any(each & bits for each in reads.values()):
            batch = replace(batch.adding({name: np.nan for _, name in varying}), size=1)
        return {
            name: column if reads[name] & bits or not len(column) else column[0].item()
            for name, column in self(batch).items()
        }

    def update(self, results: Columns, batch: Batch, chosen: NDArray[Any]) -> None:
        """Overwrites some rows of existing columns, chosen by a mask or by their rising places."""
        runners = self._runners_for(batch)
        for name, dtype in runners[0].results.items():
            if (results[name].dtype, results[name].shape) != (dtype, (batch.size,)):
                raise TypeError(f"The column {name} cannot hold {batch.size} values of {dtype}.")
        if chosen.dtype == bool:
            chosen = np.flatnonzero(np.broadcast_to(chosen, batch.size))
        self._run(runners, results, batch, chosen if len(chosen) < batch.size else None)

    def _compile(self, device: Any, is_native: bool) -> Runner:
        failure = None
        try:
            if is_native:
                return NativeRunner(self.program)
        except NotLowered as missing:
            failure = f"does not have {missing}"
        except InputError:
            raise
        except Exception as error:
            failure = f"failed with {type(error).__name__} ({str(error).partition(chr(10))[0]})"
        with IMPORTING:
            from growinv_jax.kernels.xla import XlaRunner

        runner = XlaRunner(self.program, device)  # which raises any fault of the function itself
        if failure:
            _say_once(failure)
        return runner

    def _runners_for(self, batch: Batch) -> list[Runner]:
        compiling = dict.fromkeys(map(self.prepare, batch.devices))
        return [each.result() for each in compiling]

    def _run(
        self, runners: list[Runner], results: Columns, batch: Batch, rows: NDArray[np.intp] | None
    ) -> None:
        inputs = [_as_input(batch.columns[name], batch.size) for name in self.program.inputs]
        blocks = runners[0].cuts(batch.size if rows is None else len(rows), cpu_count())
        halt = own_halt()
        solvers = [runner.bind(inputs, results, rows, halt) for runner in runners]
        threads = runners[0].threads_per_core * max(cpu_count(), len(runners))
        workers = [solvers[i % len(solvers)] for i in range(min(threads, len(blocks)))]
        share(blocks, workers, halt, is_slow=runners[0].is_slow)


def _as_input(column: Any, size: int) -> Any:
    """A float, or a float64 array that machine code can read to its end."""
    if type(column) is float:
        return column
    column = np.asarray(column, float)
    if column.shape == (size,):
        return column
    return np.broadcast_to(column, size) if column.ndim else float(column)
