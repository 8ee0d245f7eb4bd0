"""Many scenarios as columns, and the devices that will solve them."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Self

import jax
from numpy.typing import NDArray

from growinv_jax.errors import InputError, RunError

Columns = dict[str, NDArray[Any]]
Devices = tuple[Any, ...]


@dataclass(frozen=True, kw_only=True)
class Batch:
    """``size`` scenarios. A column is a float64 array, or one float that all rows share."""

    columns: Mapping[str, Any]
    size: int
    devices: Devices

    def adding(self, columns: Mapping[str, Any]) -> Self:
        """The same scenarios with more columns."""
        return replace(self, columns={**self.columns, **columns})


def check_not_forked() -> None:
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
    try:
        return tuple(jax.local_devices(backend=kind))
    except RuntimeError as error:
        raise InputError(
            f"JAX finds no {kind or 'usable'} device here. Use the device cpu or, on a machine "
            "with an NVIDIA GPU, install the cuda extra: pip install '.[cuda]' in the checkout."
        ) from error
