"""Writes parts on the workers of a Dask cluster. Only counts of rows come back to the client."""

import os
import pickle
import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, nullcontext
from functools import lru_cache, partial
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Any

from growinv_jax.errors import InputError, RunError
from growinv_jax.kernels.batch import find_devices
from growinv_jax.pipeline.sweeps.parts import PartWriter, Submit, Threads, Workers
from growinv_jax.store.directory import Store
from growinv_jax.store.parts import Counts

_CONNECT_SECONDS = 10
_PATIENCE = 60  # seconds to wait for a first worker
_UNPACKING = threading.Lock()


def own_device(device: str | None, cluster: object) -> str | None:
    """The kind of device for this process. A cluster's client leaves the GPU to the workers."""
    return device if cluster is None else "cpu"


@contextmanager
def workers_for(device: str | None, scheduler: str | None, client: Any) -> Iterator[Workers]:
    """The cluster behind an address or a client; with neither, this machine's threads."""
    if scheduler and client is not None:
        raise InputError("Give a scheduler's address or a client, but not both.")
    with _connected(scheduler) if scheduler else nullcontext(client) as dask:
        yield Threads(device) if dask is None else Cluster(dask, device)


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    """A client of the scheduler at an address."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A scheduler needs Dask. Install the cluster extra: pip install '.[cluster]' in the "
            "checkout."
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, "
            "and give the address that it prints."
        ) from None
    with client:
        yield client


class Cluster:
    """The workers behind a Dask client."""

    def __init__(self, client: Any, device: str | None) -> None:
        self._client, self.device, self.platform = client, device, device or "cpu"

    def check(self, store: Store) -> None:
        """Refuses workers that run other code, lack the device, or see another directory."""
        try:
            self._client.wait_for_workers(1, timeout=_PATIENCE)
        except TimeoutError:
            raise RunError(
                f"No worker joined in {_PATIENCE} seconds. Start some with `dask worker ADDRESS`."
            ) from None
        token = store.new_token()
        try:
            inspect = _inspector()
            reports = self._client.run(inspect, str(token), self.device)
            expected = _versions()
        finally:
            token.unlink()
        for worker, report in reports.items():
            if fault := _fault(report, expected, store.path):
                raise InputError(f"The worker {worker} {fault}")
            self.platform = report["platform"]

    @contextmanager
    def started(self, writer: PartWriter) -> Iterator[tuple[Submit, int]]:
        import cloudpickle
        from distributed import KilledWorker

        packed, versions = cloudpickle.dumps(writer), _versions()
        executor = self._client.get_executor(pure=False, retries=2)
        limit = 2 * sum(self._client.nthreads().values()) + 2
        try:
            yield partial(executor.submit, _write, packed, versions, writer.device), limit
        except (KilledWorker, CancelledError) as error:
            raise RunError(
                f"The cluster failed ({type(error).__name__}: {error}). The finished parts are "
                "kept: run the same sweep again, there or on this machine, to resume."
            ) from error
        finally:
            executor.shutdown(wait=False)


def _inspector() -> Any:
    """A nested function travels by value, so it also runs on a worker that lacks this package."""

    def inspect(token: str | None, device: str | None) -> dict[str, Any]:
        try:
            jax, growinv_jax = version("jax"), import_module("growinv_jax")
        except ImportError as error:
            return {"versions": f"no {error.name}"}
        versions = f"growinv-jax {growinv_jax.__version__} with jax {jax}"
        if token is None:
            return {"versions": versions}
        try:
            platform = import_module("growinv_jax.kernels.batch").find_devices(device)[0].platform
        except ImportError:
            return {"versions": "an earlier growinv-jax"}
        except (growinv_jax.InputError, growinv_jax.RunError):
            platform = None
        return {"versions": versions, "platform": platform, "sees": os.access(token, os.W_OK)}

    return inspect


def _versions() -> str:
    return _inspector()(None, None)["versions"]


def _fault(report: dict[str, Any], versions: str, directory: Path) -> str | None:
    if report["versions"] != versions:
        return (
            f"has {report['versions']}, but this is {versions}. Install the same versions on all."
        )
    if not report["sees"]:
        return (
            f"cannot see or write {directory}. Put the results on a file system that every worker "
            "mounts at the same path."
        )
    return (
        None if report["platform"] else "lacks the device that was asked for. Use the device cpu."
    )


@lru_cache(maxsize=2)
def _unpacked(packed: bytes) -> PartWriter:
    """Unpacked once for each worker, so that a user's model is compiled once."""
    return pickle.loads(packed)


def _write(packed: bytes, versions: str, device: str | None, index: int) -> Counts:
    # A worker may have joined after the check, or outlived a client whose store was replaced.
    if (own := _versions()) != versions:
        raise RunError(
            f"A worker has {own}, but the sweep has {versions}. Install the same on all."
        )
    find_devices(device)  # before the model is traced, which would start JAX without a GPU
    with _UNPACKING:
        writer = _unpacked(packed)
    manifest = writer.store.read_manifest() or {}
    if manifest.get("run") != writer.run:
        raise RunError(
            f"A worker does not see this sweep in {writer.store.path}. Check its mounts."
        )
    if manifest["model"]["fingerprint"] != writer.job.model.fingerprint:
        raise RunError(
            "The model computes something else on a worker. Install the same versions there of "
            "the modules that it imports, with the same data."
        )
    return writer(index)
