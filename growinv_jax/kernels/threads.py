"""Shares blocks of work between the calling thread and a pool of helpers."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T")
Halt = NDArray[np.int64]  # one word. Once it is set, machine code leaves every loop

_STACK = 16 * 2**20  # bytes, of which only those that are used take memory
_STARTING = threading.Lock()
_OWN = threading.local()


class Pool(ThreadPoolExecutor):
    """Threads with stacks deep enough for LLVM, whatever size the program has set for its own."""

    def submit(self, function: Callable[..., T], /, *arguments: Any, **keywords: Any) -> Future[T]:
        with _STARTING:
            theirs = threading.stack_size(_STACK)
            try:
                return super().submit(function, *arguments, **keywords)
            finally:
                threading.stack_size(theirs)


@cache
def cpu_count() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _helpers(count: int) -> Pool:
    return Pool(count, thread_name_prefix="growinv")


def obey(halt: Halt) -> None:
    """Lets another thread end all of this one's kernels."""
    _OWN.halt = halt


def own_halt() -> Halt:
    """The word that this thread obeys, or else a new one."""
    return _OWN.halt if hasattr(_OWN, "halt") else np.zeros(1, np.int64)


def share(
    blocks: Sequence[T], workers: Sequence[Callable[[T], None]], halt: Halt, *, is_slow: bool
) -> None:
    """Each worker, in a thread of its own, takes the next block until none is left.

    Python hears Ctrl-C only in its main thread, and not within machine code. So where a block may
    be slow, that thread only waits.
    """
    waiting = iter(blocks)

    def work(worker: Callable[[T], None]) -> None:
        try:
            for block in waiting:
                if not halt[0]:
                    worker(block)
        finally:
            for _ in waiting:
                pass

    own = int(not (is_slow and threading.current_thread() is threading.main_thread()))
    pool = _helpers(max(len(workers), 2 * cpu_count()))
    try:
        helping = [pool.submit(work, worker) for worker in workers[own:]]
        for worker in workers[:own]:
            work(worker)
        for each in helping:
            if not (own and each.cancel()):
                while not own and wait([each], 0.2).not_done:  # an endless wait can miss a signal
                    pass
                each.result()
    except KeyboardInterrupt:
        halt[0] = 1
        raise
    if halt[0]:
        raise KeyboardInterrupt
