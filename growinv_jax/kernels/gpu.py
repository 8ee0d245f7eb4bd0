"""Runs a program on an accelerator, where what costs most is to send data there and back.

Only the inputs that vary are sent as rows, padded to the next power of 2, and each constant goes as
one number. On the device they are spread to one of a few lengths, so that the program itself is
compiled only once for each of those.
"""

import threading
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from growinv_jax.kernels.batch import Found, Rows
from growinv_jax.kernels.program import Program, array_on, own_settings

LENGTHS = (2**10, 2**18)


class GpuRunner:
    """A program on one device.

    Attributes:
        results: The type of each result.
    """

    def __init__(self, program: Program, device: Any) -> None:
        self._program, self._device = program, device
        # A program with short tiles has large matrices, and so room for fewer rows.
        self._lengths = (LENGTHS[0], LENGTHS[1] * (program.tile or 512) // 512)
        self._compiled: dict[int, Any] = {}
        self._compiling = threading.Lock()
        described = self._of_length(LENGTHS[0]).out_info
        self.results = {name: np.dtype(info.dtype) for name, info in described.items()}

    def blocks(self, size: int, cores: int) -> list[Rows]:
        """All rows."""
        return [*self.cuts(size, cores)]

    def cuts(self, size: int, cores: int) -> list[slice]:
        """Blocks that are as long as they can be, however many cores the host has."""
        most = self._lengths[-1]
        return [slice(i, min(i + most, size)) for i in range(0, size, most)]

    def solve(self, columns: list[Any], rows: Rows) -> Found:
        """The results of some rows."""
        size = rows.stop - rows.start if isinstance(rows, slice) else len(rows)
        sent = 1 << (size - 1).bit_length()
        length = next(each for each in self._lengths if each >= sent)
        inputs = [
            np.float64(c) if type(c) is float else np.pad(c[rows], (0, sent - size), "edge")
            for c in columns
        ]
        with own_settings():
            found = self._of_length(length)(*_spread(jax.device_put(inputs, self._device), length))
            results = jax.device_get(_first_rows(found, sent))
        return ((name, values[:size]) for name, values in results.items())

    def _of_length(self, length: int) -> Any:
        with self._compiling:
            if length not in self._compiled:
                tracing = partial(trace, self._program, length, self._device)
                self._compiled[length] = self._program.compile(tracing, self._device, length)
            return self._compiled[length]


def trace(program: Program, length: int, device: Any = None) -> Any:
    """The program for rows of this length, on a device that need not be present."""
    return jax.jit(program.on_rows).trace(*[array_on(device, length)] * len(program.inputs))


@partial(jax.jit, static_argnums=1)
def _spread(inputs: list[Array], length: int) -> list[Array]:
    return [jnp.resize(each, (length,)) for each in inputs]


@partial(jax.jit, static_argnums=1)
def _first_rows(results: dict[str, Array], count: int) -> dict[str, Array]:
    return {name: values[:count] for name, values in results.items()}
