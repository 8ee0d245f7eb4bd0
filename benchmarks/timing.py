"""Times contenders against each other within one run, and states the targets."""

import time
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np


class Target(NamedTuple):
    """A measured figure and the bound that it should meet."""

    name: str
    value: float
    at_least: float = -np.inf
    at_most: float = np.inf

    @property
    def met(self) -> bool:
        return self.at_least <= self.value <= self.at_most


class Log:
    """What a run has measured."""

    def __init__(self) -> None:
        self.timings: list[dict[str, Any]] = []
        self.targets: list[Target] = []

    def race(
        self,
        benchmark: str,
        contenders: Mapping[str, Callable[[], Any]],
        *,
        rows: int | Mapping[str, int],
        repeats: int,
        check: Callable[[dict[str, Any]], None],
        between: Callable[[], None] = lambda: None,
        clock: Callable[[], float] = time.perf_counter,
    ) -> dict[str, float]:
        """Each contender's median seconds. They take turns, so a slow spell hits them all.

        The first call of each, which compiles, is kept apart, and its answer goes to ``check``.
        """
        first = {name: _timed(run, between, clock) for name, run in contenders.items()}
        check({name: answer for name, (_, answer) in first.items()})
        first_seconds = {name: seconds for name, (seconds, _) in first.items()}
        del first
        turns = np.array(
            [
                [_timed(run, between, clock)[0] for run in contenders.values()]
                for _ in range(repeats)
            ]
        )
        for name, seconds in zip(contenders, turns.T, strict=True):
            own = rows if isinstance(rows, int) else rows[name]
            self.add(benchmark, name, own, seconds, first_call_s=first_seconds[name])
        return dict(zip(contenders, np.median(turns, axis=0), strict=True))

    def add(self, benchmark: str, contender: str, rows: int, seconds: Any, **more: float) -> None:
        low, median, high = np.quantile(seconds, [0.25, 0.5, 0.75])
        row = {
            "benchmark": benchmark,
            "contender": contender,
            "rows": rows,
            "repeats": len(seconds),
        }
        self.timings.append(row | {"median_s": median, "q25_s": low, "q75_s": high} | more)
        notes = "".join(f"  {key} {value:.3g}" for key, value in more.items())
        print(f"{benchmark:12} {contender:20} {rows:>11,} rows {median:9.4f} s{notes}", flush=True)

    def target(self, name: str, value: float, **bound: float) -> None:
        self.targets.append(Target(name, float(value), **bound))


def _timed(
    run: Callable[[], Any], before: Callable[[], None], clock: Callable[[], float]
) -> tuple[float, Any]:
    before()
    began = clock()
    answer = run()
    return clock() - began, answer
