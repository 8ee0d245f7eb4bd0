"""What a kernel computes, whichever back end runs it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

import jax

from growinv_jax._base.notices import LOG
from growinv_jax.kernels.cache import cached
from growinv_jax.modelling.values import Values

T = TypeVar("T")


@contextmanager
def own_settings() -> Iterator[None]:
    """The JAX settings that kernels need, for this thread only. NaN marks an unset input here."""
    with (
        jax.enable_x64(True),
        jax.debug_nans(False),
        jax.debug_infs(False),
        jax.disable_jit(False),
        jax.numpy_dtype_promotion("standard"),
        jax.numpy_rank_promotion("allow"),
        jax.transfer_guard("allow"),
    ):
        yield


@dataclass(frozen=True, kw_only=True)
class Program:
    """A function from named values to named results. `Kernel` describes the attributes."""

    function: Callable[[Values], dict[str, Any]]
    inputs: tuple[str, ...]
    name: str | None
    alone: bool
    width: int

    def on_one_row(self, *values: Any) -> dict[str, Any]:
        """The results of one scenario, from a scalar for each input."""
        return self.function(Values(**dict(zip(self.inputs, values, strict=True))))

    def cached(self, variant: str, build: Callable[[], T], **coding: Callable[[Any], Any]) -> T:
        """What ``build`` compiles. ``variant`` is all else that decides the machine code."""

        def announced() -> T:
            LOG.info("Compiling a step of the solver, which is then kept for the next time.")
            with own_settings():
                return build()

        if self.name is None:
            return announced()
        return cached(f"{self.name} {self.inputs} {variant}", announced, **coding)
