"""Where a sweep's parts are written, and the threads that do so on this machine."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, Protocol

from growinv_jax.kernels.batch import find_devices
from growinv_jax.pipeline.sweeps.parts import PartWriter
from growinv_jax.store.counts import Counts
from growinv_jax.store.directory import Store

Submit = Callable[[int], Future[Counts]]


class Workers(Protocol):
    """Where parts are written."""

    device: str | None  # as asked for
    platform: str  # as found

    def check(self, store: Store) -> None:
        """Refuses workers that cannot write this store."""

    def started(self, writer: PartWriter) -> Any:
        """A context that gives a `Submit`, and the most parts to have in flight."""


class Threads:
    """This process. While one thread waits for the disk, the others solve."""

    def __init__(self, device: str | None) -> None:
        self.device, self._devices = device, find_devices(device)
        self.platform: str = self._devices[0].platform

    def check(self, store: Store) -> None:
        pass

    @contextmanager
    def started(self, writer: PartWriter) -> Iterator[tuple[Submit, int]]:
        count = 3 + len(self._devices)
        with ThreadPoolExecutor(count) as pool:
            yield lambda index: pool.submit(writer, index), count
