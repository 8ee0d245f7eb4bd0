"""The XLA program that maps a function of one scenario over a block of rows, tile by tile."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array, lax
from jax.experimental.xla_metadata import set_xla_metadata

from growinv_jax.kernels.cache import cached
from growinv_jax.modelling.values import Values

# XLA reads a host array in place only if it starts on a 64-byte line: eight float64 values.
LINE = 8


class Shape(NamedTuple):
    """The rows in one call, and the rows that go under ``vmap`` together."""

    block: int
    tile: int


_GPU = Shape(block=2**18, tile=2**18)
_CPU = Shape(block=2**13, tile=512)  # a tile's intermediate arrays fit the second-level cache
_CPU_FUSED = Shape(block=2**17, tile=64)  # and these the first

# XLA can compile a whole walk as one native function, where a tile costs no dispatch. It aborts
# on some programs, so it serves only fused kernels, on the releases that they were tested with.
_ONE_FUNCTION_TESTED = jax.__version_info__ < (0, 13)
_CPU_OPTIONS = {"xla_cpu_prefer_vector_width": 512}


@contextmanager
def own_settings() -> Iterator[None]:
    """The JAX settings that kernels need, for this thread only. NaN marks an unset input here."""
    with (
        jax.enable_x64(True),
        jax.debug_nans(False),
        jax.debug_infs(False),
        jax.disable_jit(False),
        jax.numpy_dtype_promotion("standard"),
        jax.transfer_guard("allow"),
    ):
        yield


class Executable(NamedTuple):
    """A compiled program and the shapes of its results."""

    run: Callable[..., dict[str, Array]]
    results: dict[str, Any]


class Program:
    """Called as ``program(windows, layout, scratch)``, it returns ``scratch`` filled.

    ``windows`` has an array for each input. ``layout`` lists where each one's rows begin, then
    each one's stride (0 for a constant), then the number of rows. As these are all data, no
    length and no choice of constants compiles anything new.
    """

    def __init__(
        self,
        function: Callable[[Values], dict[str, Any]],
        inputs: tuple[str, ...],
        *,
        name: str | None,
        fused: bool,
    ) -> None:
        self.inputs, self._name = inputs, name
        self._fused = fused and _ONE_FUNCTION_TESTED
        self._on_tile = jax.jit(
            jax.vmap(lambda *row: function(Values(**dict(zip(inputs, row, strict=True)))))
        )

    def shape(self, platform: str) -> Shape:
        """How this program cuts a batch on a platform."""
        return _GPU if platform != "cpu" else _CPU_FUSED if self._fused else _CPU

    def compile(self, device: Any) -> Executable:
        """The program, ready to run on a device."""
        options = _CPU_OPTIONS if device.platform == "cpu" else None

        def build() -> Any:
            return self.trace(device.platform, device).lower().compile(options)

        with own_settings():
            compiled = cached(self._name, device, build) if self._name else build()
        return Executable(compiled, compiled.out_info)

    def trace(self, platform: str, device: Any = None) -> Any:
        """The program for a platform, which need not be present."""
        shape, count = self.shape(platform), len(self.inputs)
        place = device and jax.device_put(np.int8(0), device).sharding

        def array(length: int, dtype: Any = np.float64) -> Any:
            return jax.ShapeDtypeStruct((length,), dtype, sharding=place)

        def block(*arguments: Any) -> dict[str, Array]:
            results = jax.jit(self._walk, static_argnums=0)(shape.tile, *arguments)
            if self._fused and platform == "cpu":
                return set_xla_metadata(results, xla_cpu_small_call="true", inlineable="false")
            return results

        with own_settings():
            described = self._on_tile.eval_shape(*[array(shape.tile)] * count)
            return jax.jit(block, donate_argnums=2).trace(
                (array(shape.block + LINE),) * count,
                array(2 * count + 1, np.int32),
                {name: array(shape.block, info.dtype) for name, info in described.items()},
            )

    def _walk(
        self, tile: int, windows: tuple[Array, ...], layout: Array, scratch: dict[str, Array]
    ) -> dict[str, Array]:
        count, forwards = len(windows), {"allow_negative_indices": False}

        def fill(index: Array, results: dict[str, Array]) -> dict[str, Array]:
            row = index * tile
            begins = [layout[k] + layout[count + k] * row for k in range(count)]
            columns = [
                lax.dynamic_slice(window, [begin], [tile], **forwards)
                for window, begin in zip(windows, begins, strict=True)
            ]
            return {
                name: lax.dynamic_update_slice(results[name], values, [row], **forwards)
                for name, values in self._on_tile(*columns).items()
            }

        return lax.fori_loop(0, (layout[-1] + tile - 1) // tile, fill, scratch)
