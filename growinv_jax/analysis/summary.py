"""Summary statistics of a store, in memory that does not grow with it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from growinv_jax.store.reader import Stored
from growinv_jax.store.sql import quoted

MOST_SAMPLED = 2**20
_QUANTILES = {"p05": 0.05, "median": 0.5, "p95": 0.95}
_AT_ONCE = 8  # columns in one scan, whose samples must fit in memory together


def extent(stored: Stored, column: str, where: str = "true") -> tuple[int, float, float]:
    """How many of a column's values are finite, and the least and the greatest."""
    found = stored.aggregate(
        f"select count(x), min(x), max(x) from (select {quoted(column)}::double as x from results "
        f"where {where}) where isfinite(x)"
    )
    count, low, high = found.astype(float).iloc[0]
    return int(count), low, high


def summarise(stored: Stored, columns: Sequence[str]) -> pd.DataFrame:
    """A row for each column, over its finite values."""
    with stored.connection():
        groups = (columns[i : i + _AT_ONCE] for i in range(0, len(columns), _AT_ONCE))
        rows = [row for group in groups for row in _described(stored, group)]
    names = ["count", "mean", "sd", "min", *_QUANTILES, "max"]
    frame = pd.DataFrame(rows, pd.Index(columns, name="column"), names, dtype=float)
    return stored.legend.on(frame.astype({"count": "int64"}))


def _described(stored: Stored, columns: Sequence[str]) -> list[list[Any]]:
    extents, moments, quantiles = [extent(stored, name) for name in columns], [], []
    for name, (count, low, high) in zip(columns, extents, strict=True):
        x = quoted(name)
        x = x if count == stored.rows else f"case when isfinite({x}) then {x} end"
        quantiles.append(f"quantile_cont({x}, {list(_QUANTILES.values())})")
        # Scaled first, because the square of a large value would overflow.
        scale = f"{float(np.fmax(abs(low), abs(high)) or 1.0) if count else 1.0!r}::double"
        moments += [f"{moment}({x} / {scale}) * {scale}" for moment in ("avg", "stddev_samp")]
    # A hash, unlike a stride, cannot fall in step with a grid.
    sample = f"hash(scenario) % {-(-stored.rows // MOST_SAMPLED)} = 0"
    with stored.connection() as database:
        found = database.execute(f"select {', '.join(moments)} from results").fetchone()
        ranks = database.execute(
            f"select {', '.join(quantiles)} from results where {sample}"
        ).fetchone()
    return [
        [count, *found[2 * i : 2 * i + 2], low, *(ranks[i] or [np.nan] * len(_QUANTILES)), high]
        for i, (count, low, high) in enumerate(extents)
    ]
