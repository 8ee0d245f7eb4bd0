"""Many scenarios as columns, and the devices that will solve them."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from importlib.util import find_spec
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from growinv_jax.errors import InputError, RunError

Columns = dict[str, NDArray[Any]]
Devices = tuple[Any, ...]


class _Cpu(NamedTuple):
    platform: str = "cpu"


CPU = _Cpu()  # this machine's cores, as a device that JAX need not be asked for


@dataclass(frozen=True, kw_only=True)
class Batch:
    """``size`` scenarios. A column is a float64 array, or one float that all rows share."""

    columns: Mapping[str, Any]
    size: int
    devices: Devices

    def adding(self, columns: Mapping[str, Any]) -> Self:
        """The same scenarios with more columns."""
        return replace(self, columns={**self.columns, **columns})

    def only(self, chosen: NDArray[Any]) -> Self:
        """Some of the scenarios, by a mask or by their places."""
        places = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        columns = {
            n: c if type(c) is float or not np.ndim(c) else c[places]
            for n, c in self.columns.items()
        }
        return replace(self, columns=columns, size=len(places))


def wants_xla() -> bool:
    """Whether the user has turned the native back end off."""
    chosen = os.environ.get("GROWINV_BACKEND", "")
    if chosen.lower() not in ("", "native", "xla"):
        raise InputError(f"GROWINV_BACKEND is {chosen!r}. Set it to native or xla, or unset it.")
    return chosen.lower() == "xla"


def find_devices(kind: str | None) -> Devices:
    """All local devices of a kind, ``cpu`` or ``gpu``; of JAX's default kind for ``None``."""
    if kind not in (None, "cpu", "gpu"):
        raise InputError(f"The device {kind!r} is unknown. Choose cpu or gpu.")
    if _first_process() != os.getpid():  # a fork has its parent's locks, but not its threads
        raise RunError(
            "This process was forked from one that had already solved, and would hang. "
            'Use multiprocessing.get_context("spawn") for the pool, or solve all the scenarios in '
            "one call, which uses every core."
        )
    if not wants_xla() and (kind == "cpu" or (kind is None and not _has_plugin())):
        return (CPU,)
    from growinv_jax.kernels.xla import jax_devices

    return jax_devices(kind)


@cache
def _first_process() -> int:
    return os.getpid()


@cache
def _has_plugin() -> bool:
    """Without one, JAX has no device but the CPU."""
    is_named = "PJRT_NAMES_AND_LIBRARY_PATHS" in os.environ
    return is_named or any(map(find_spec, ("jax_plugins", "libtpu")))
