"""A function of one scenario, mapped over rows and compiled."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import jax

from growinv_jax.kernels.cache import cached
from growinv_jax.modelling.values import Values
from growinv_jax.notices import LOG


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


class Stage(NamedTuple):
    """A part of a kernel that reads only a few inputs, and is skipped where those are constants.

    The kernel's function finds its result among the inputs, under the stage's name.
    """

    function: Callable[[Values], Any]
    inputs: tuple[str, ...]


class Program:
    """What a kernel computes, whichever device runs it.

    Attributes:
        stages: Each stage under ``vmap``, and the positions of its inputs.
        finish: The function under ``vmap``, of the inputs and then the results of the stages.
    """

    def __init__(
        self,
        function: Callable[[Values], dict[str, Any]],
        inputs: tuple[str, ...],
        *,
        name: str | None,
        fused: bool,
        stages: Mapping[str, Stage],
        tile: int | None,
    ) -> None:
        self.inputs, self.fused, self.tile, self._name = inputs, fused, tile, name
        self.stages = [
            (_mapped(stage.function, stage.inputs), [inputs.index(each) for each in stage.inputs])
            for stage in stages.values()
        ]
        self.finish = (
            jax.jit(_by_position(function, inputs))
            if tile
            else _mapped(function, [*inputs, *stages])
        )

    def on_rows(self, *columns: Any) -> dict[str, Any]:
        """From an array for each input to one for each result."""
        staged = [stage(*(columns[i] for i in positions)) for stage, positions in self.stages]
        return self.finish(*columns, *staged)

    def compile(
        self,
        trace: Callable[[], Any],
        device: Any,
        variant: object,
        options: dict[str, Any] | None = None,
    ) -> Any:
        """What ``trace`` gives, compiled for a device. ``variant`` tells its shapes from others."""

        def build() -> Any:
            LOG.info("Compiling a step of the solver, which is then kept for the next time.")
            return trace().lower().compile(options)

        with own_settings(), jax.default_device(device):
            return cached(f"{self._name} {variant}", device, build) if self._name else build()


def _mapped(function: Callable[[Values], Any], names: Sequence[str]) -> Any:
    return jax.jit(jax.vmap(_by_position(function, names)))


def _by_position(function: Callable[[Values], Any], names: Sequence[str]) -> Any:
    return lambda *values: function(Values(**dict(zip(names, values, strict=True))))


def array_on(device: Any, length: int, dtype: Any = float) -> Any:
    """The shape of an array on a device; on none in particular for ``None``."""
    place = device and jax.sharding.make_single_device_sharding(device)
    return jax.ShapeDtypeStruct((length,), dtype, sharding=place)
