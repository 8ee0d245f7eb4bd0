"""Runs a program by ``jit`` and ``vmap``: on a GPU, and on a CPU where `native` is not used.

On a GPU what costs most is to send data there and back. So only the inputs that vary are sent as
rows, padded to the next power of 2, and each constant goes as one number. On the device they are
spread to one of a few lengths, so that the program itself is compiled only once for each of those.
"""

import os
import threading
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from functools import cache, partial
from importlib.util import find_spec
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from growinv_jax.errors import InputError
from growinv_jax.kernels.batch import CPU, Columns, Devices
from growinv_jax.kernels.native.machine import host
from growinv_jax.kernels.program import Program, own_settings
from growinv_jax.kernels.threads import Halt

# With one length, every row meets the same machine code, and so gets the same bits.
LENGTHS = {"cpu": (2**10,), "gpu": (2**10, 2**18)}
# A model that calls LAPACK (jnp.linalg) deadlocks XLA's thread pool if two blocks run at once.
_ALONE = threading.Lock()
_STARTED_CPU_ALONE = threading.Event()  # although a GPU's plug-in is installed


@cache
def start_jax() -> None:
    """JAX starts all its back ends at once, and a GPU's claims most of the GPU's memory.

    So if no GPU has been asked for yet, and the user named no platforms, it starts the CPU's alone.
    """
    if named := jax.config.values["jax_platforms"]:
        return
    jax.config.update("jax_platforms", "cpu")
    try:
        jax.local_devices()
    finally:
        jax.config.update("jax_platforms", named)
    if jax.default_backend() == "cpu" and find_spec("jax_plugins"):
        _STARTED_CPU_ALONE.set()


def jax_devices(kind: str | None) -> Devices:
    """JAX's local devices of a kind; of its default kind for ``None``."""
    try:
        if kind == "cpu":
            start_jax()
        return tuple(jax.local_devices(backend=kind))
    except RuntimeError as error:
        if _STARTED_CPU_ALONE.is_set():
            raise InputError(
                "JAX was started without its GPU, because an earlier call in this process asked "
                "for the cpu or a cluster. Ask for the gpu first, or set JAX_PLATFORMS=cuda,cpu."
            ) from error
        raise InputError(
            f"JAX finds no {kind or 'usable'} device here. Use the device cpu or, on a machine "
            "with an NVIDIA GPU, install the cuda extra: pip install '.[cuda]' in the checkout."
        ) from error


class XlaRunner:
    """A program on one device.

    Attributes:
        results: The type of each result.
    """

    threads_per_core = 2  # one moves data while the other's block is solved
    is_slow = True

    def __init__(self, program: Program, device: Any) -> None:
        self._program, self._device = program, jax_devices("cpu")[0] if device is CPU else device
        *shorter, longest = LENGTHS.get(device.platform, LENGTHS["gpu"])
        self._lengths = (*shorter, longest >> min((program.width // 64).bit_length(), 7))
        self._compiled: dict[int, Any] = {}
        self._compiling = threading.Lock()
        described = self._of_length(self._lengths[0]).out_info
        self.results = {name: np.dtype(info.dtype) for name, info in described.items()}
        self.reads = dict.fromkeys(self.results, -1)

    def cuts(self, size: int, cores: int) -> list[slice]:
        """Blocks that are as long as they can be."""
        most = self._lengths[-1]
        return [slice(i, min(i + most, size)) for i in range(0, size, most)]

    def bind(
        self, inputs: Sequence[Any], results: Columns, rows: NDArray[np.intp] | None, halt: Halt
    ) -> Callable[[slice], None]:
        """A function that solves a block of all the rows, or of those that are listed."""

        def solve(block: slice) -> None:
            chosen, size = block if rows is None else rows[block], block.stop - block.start
            columns = [np.float64(each) if type(each) is float else each[chosen] for each in inputs]
            with _ALONE if self._program.alone else nullcontext(), own_settings():
                found = self._solved(columns, size)
            for name, values in found.items():
                results[name][chosen] = values[:size]

        return solve

    def _solved(self, columns: list[Any], size: int) -> Columns:
        if len(self._lengths) == 1:
            [length] = self._lengths
            table = np.empty((len(columns), length))
            for row, column in zip(table, columns, strict=True):
                row[:size] = column
            table[:, size:] = table[:, :1]
            return jax.device_get(self._of_length(length)(table))
        sent = 1 << (size - 1).bit_length()
        length = next(each for each in self._lengths if each >= sent)
        padded = [np.pad(each, (0, sent - size), "edge") if each.ndim else each for each in columns]
        found = self._of_length(length)(_spread(jax.device_put(padded, self._device), length))
        return jax.device_get(_first_rows(found, sent))

    def _of_length(self, length: int) -> Any:
        with self._compiling:
            if length not in self._compiled:
                with own_settings(), jax.default_device(self._device):
                    self._compiled[length] = _compile(self._program, length, self._device)
            return self._compiled[length]


def trace(program: Program, length: int, device: Any = None) -> Any:
    """The program for a table with a row for each input, on a device that need not be present."""
    place = device and jax.sharding.make_single_device_sharding(device)
    table = jax.ShapeDtypeStruct((len(program.inputs), length), float, sharding=place)
    function = program.on_one_row()
    return jax.jit(lambda columns: jax.vmap(function)(*columns)).trace(table)


def _compile(program: Program, length: int, device: Any) -> Any:
    from jax.experimental.serialize_executable import deserialize_and_load, serialize

    def build() -> Any:
        return trace(program, length, device).lower().compile()

    # An executable that came out of JAX's cache cannot be stored again, so there theirs rules.
    if jax.config.values["jax_compilation_cache_dir"]:
        return build()
    place = f"{device.id} {device.device_kind} {device.client.platform_version}"
    return program.cached(
        f"{place} {host()} {os.environ.get('XLA_FLAGS')} {length}",
        build,
        pack=serialize,
        unpack=lambda parts: deserialize_and_load(
            parts[0], parts[1], parts[2], device.client, [device]
        ),
    )


@partial(jax.jit, static_argnums=1)
def _spread(inputs: list[Array], length: int) -> Array:
    return jnp.stack([jnp.resize(each, (length,)) for each in inputs])


@partial(jax.jit, static_argnums=1)
def _first_rows(results: dict[str, Array], count: int) -> dict[str, Array]:
    return {name: values[:count] for name, values in results.items()}
