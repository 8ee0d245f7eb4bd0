"""Many scenarios as columns, and the devices that will solve them."""

import os
import threading
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from importlib.util import find_spec
from typing import Any, Self

import jax
import numpy as np
from numpy.typing import NDArray

from growinv_jax.errors import InputError, RunError

Columns = dict[str, NDArray[Any]]
Devices = tuple[Any, ...]

_STARTED_CPU_ALONE = threading.Event()  # although a GPU's plug-in is installed


@dataclass(frozen=True, kw_only=True)
class Batch:
    """``size`` scenarios. A column is a float64 array, or one float that all rows share."""

    columns: Mapping[str, Any]
    size: int
    devices: Devices

    def adding(self, columns: Mapping[str, Any]) -> Self:
        """The same scenarios with more columns."""
        return replace(self, columns={**self.columns, **columns})

    def only(self, chosen: NDArray[np.bool_]) -> Self:
        """Some of the scenarios."""
        columns = {n: each[chosen] if np.ndim(each) else each for n, each in self.columns.items()}
        return replace(self, columns=columns, size=int(chosen.sum()))


def _check_not_forked() -> None:
    """Refuses a fork of a process that has used JAX, which has its locks but not its threads."""
    if _first_process() != os.getpid():
        raise RunError(
            "This process was forked from one that had already solved, and JAX would hang in it. "
            'Use multiprocessing.get_context("spawn") for the pool, or solve all the scenarios in '
            "one call, which uses every core."
        )


@cache
def _first_process() -> int:
    return os.getpid()


def find_devices(kind: str | None) -> Devices:
    """All local devices of a kind, ``cpu`` or ``gpu``; of JAX's default kind for ``None``."""
    if kind not in (None, "cpu", "gpu"):
        raise InputError(f"The device {kind!r} is unknown. Choose cpu or gpu.")
    _check_not_forked()
    try:
        return _cpus() if kind == "cpu" else tuple(jax.local_devices(backend=kind))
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


@cache
def _cpus() -> Devices:
    """JAX starts all its back ends at once, and a GPU's claims most of the GPU's memory.

    So if JAX has not started yet, and the user named no platforms, it starts with the CPU alone.
    """
    named = jax.config.values["jax_platforms"]
    jax.config.update("jax_platforms", named or "cpu")
    try:
        devices = tuple(jax.local_devices(backend="cpu"))
    finally:
        jax.config.update("jax_platforms", named)
    if not named and jax.default_backend() == "cpu" and find_spec("jax_plugins"):
        _STARTED_CPU_ALONE.set()
    return devices
