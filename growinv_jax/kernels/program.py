"""What a kernel computes, whichever back end runs it."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from growinv_jax._base.notices import LOG
from growinv_jax.kernels.cache import cached
from growinv_jax.modelling.values import Values

T = TypeVar("T")
Function = Callable[[Values], dict[str, Any]]

# Two threads that import modules which import each other may each find the other's half made.
IMPORTING = threading.Lock()


@contextmanager
def own_settings() -> Iterator[None]:
    """The JAX settings that kernels need, for this thread only. NaN marks an unset input here."""
    import jax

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
    """A function from one scenario's named values to named results.

    Attributes:
        source: Gives the function, which is written in JAX. It is called only to compile.
        name: All that decides what the function computes, besides this package's source. Its
            machine code is kept on disk under that, and found again with no tracing.
        alone: Whether only one block may run at a time on XLA.
        width: The numbers in its largest array, by which XLA's blocks are kept within memory.
    """

    source: Callable[[], Function]
    inputs: tuple[str, ...]
    name: str | None = None
    alone: bool = False
    width: int = 1

    def on_one_row(self) -> Callable[..., dict[str, Any]]:
        """The function, of a scalar for each input."""
        with IMPORTING:
            function = self.source()
        return lambda *values: function(Values(**dict(zip(self.inputs, values, strict=True))))

    def cached(self, variant: str, build: Callable[[], T], **coding: Callable[[Any], Any]) -> T:
        """What ``build`` compiles. ``variant`` is all else that decides the machine code."""
        identity = self.name and f"{self.name} {self.inputs} {variant}"
        return compiled_once(identity, build, **coding)


def compiled_once(
    identity: str | None, build: Callable[[], T], **coding: Callable[[Any], Any]
) -> T:
    """What ``build`` compiles under our settings of JAX. With an identity, it is kept on disk."""

    def announced() -> T:
        LOG.info("Compiling a step of the solver, which is then kept for the next time.")
        with IMPORTING:
            from growinv_jax.kernels.xla import start_jax

            start_jax()
        with own_settings():
            return build()

    return announced() if identity is None else cached(identity, announced, **coding)
