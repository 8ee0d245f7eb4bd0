"""Runs a program's machine code on columns where they lie."""

from collections.abc import Callable, Sequence
from typing import Any

import llvmlite
import numpy as np
from numpy.typing import NDArray

from growinv_jax.kernels.batch import Columns
from growinv_jax.kernels.native import machine
from growinv_jax.kernels.program import Program
from growinv_jax.kernels.threads import Halt

# In instructions: less work than the first is not worth waking a thread for, and with more than
# the second in one call, Ctrl-C would have to wait.
_LEAST_SHARE, _MOST_AT_ONCE = 2**19, 2**24
_IN_CACHE = 2**22  # results. More go straight to memory, which then need not be read first


class NativeRunner:
    """A program as one vector loop for this machine.

    Attributes:
        results: The type of each result.

    Raises:
        NotLowered: If the program has something that this back end does not.
    """

    threads_per_core = 1

    def __init__(self, program: Program) -> None:
        target = machine.host()
        variant = f"{target} llvmlite {llvmlite.__version__}"
        code, self._scratch, self._cost, self.results, self.reads, self.is_slow = program.cached(
            variant, lambda: _compiled(program, target)
        )
        self._code = machine.Loaded(code)

    def cuts(self, size: int, cores: int) -> list[slice]:
        """Blocks of whole vectors. Several for each core even out their speeds."""
        work = size * self._cost
        count = max(min(work // _LEAST_SHARE, 4 * cores), -(-work // _MOST_AT_ONCE), 1)
        count += -count % cores * (count > cores)
        length = -(-size // (16 * count)) * 16 or 1
        return [slice(start, min(start + length, size)) for start in range(0, size, length)]

    def bind(
        self, inputs: Sequence[Any], results: Columns, rows: NDArray[np.intp] | None, halt: Halt
    ) -> Callable[[slice], None]:
        """A function that solves a block of all the rows, or of those that are listed."""
        constants = np.array([each if type(each) is float else 0.0 for each in inputs])
        first, facts = _address(constants), []
        columns = [*inputs, *(results[name] for name in self.results)]
        for i, each in enumerate(columns):
            if type(each) is float:
                facts += [first + 8 * i, 0, 8]
            else:
                facts += [_address(each), each.strides[0], each.itemsize]
        is_large = rows is None and len(columns[-1]) * len(self.results) > _IN_CACHE
        streams = is_large and all(
            e.strides[0] == e.itemsize and _address(e) % 64 == 0 for e in columns[len(inputs) :]
        )
        table = np.array([*facts, _address(halt), streams, 8], np.int64)
        places = (_address(table), None if rows is None else _address(rows))

        def solve(block: slice, _alive: object = (constants, columns, table, rows, halt)) -> None:
            scratch = np.empty(self._scratch + 64, np.uint8)
            self._code.run(*places, block.start, block.stop, _address(scratch) + 63 & -64)

        return solve


def _compiled(program: Program, target: machine.Target) -> tuple[Any, ...]:
    from growinv_jax.kernels.native.compiler import source_of, traced  # slow to import

    jaxpr, shapes = traced(program.on_one_row(), len(program.inputs))
    text, scratch, cost, reads, searches = source_of(jaxpr, target)
    types = {name: np.dtype(shapes[name].dtype) for name in sorted(shapes)}
    return (
        machine.compile_for(target, text),
        scratch,
        cost,
        types,
        dict(zip(types, reads, strict=True)),
        searches,
    )


def _address(array: NDArray[Any]) -> int:
    return array.ctypes.data
