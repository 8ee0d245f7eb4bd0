"""Shares blocks of work between the calling thread and a pool of helpers."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

T = TypeVar("T")

_STACK = 16 * 2**20  # bytes, of which only those that are used take memory
_STARTING = threading.Lock()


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


def share(blocks: Sequence[T], workers: Sequence[Callable[[T], None]]) -> None:
    """Each worker, in a thread of its own, takes the next block until none is left.

    After an error or Ctrl-C, the helpers finish only the blocks that they have begun.
    """
    waiting = iter(blocks)

    def work(worker: Callable[[T], None]) -> None:
        try:
            for block in waiting:
                worker(block)
        finally:
            for _ in waiting:
                pass

    if not workers:
        return
    pool = _helpers(max(len(workers), 2 * cpu_count()))
    helping = [pool.submit(work, worker) for worker in workers[1:]]
    work(workers[0])
    for each in helping:
        if not each.cancel():
            each.result()
