"""Work on a long sequence, a few items ahead of its reader."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any


def in_turn(function: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
    """As ``map``, on threads that run only a few items ahead, so that memory stays flat."""
    count, running = min(os.cpu_count() or 1, 3), deque[Future[Any]]()
    with ThreadPoolExecutor(count) as pool:
        for item in items:
            running.append(pool.submit(function, item))
            if len(running) > count:
                yield running.popleft().result()
        yield from (each.result() for each in running)
