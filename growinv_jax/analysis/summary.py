"""Summary statistics of a store, in memory that does not grow with it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from growinv_jax.store.reader import Stored
from growinv_jax.store.sql import quoted

_MOST_SAMPLED = 2**20
_QUANTILES = {"p05": 0.05, "median": 0.5, "p95": 0.95}


def summarise(stored: Stored, columns: Sequence[str]) -> pd.DataFrame:
    """A row for each column, over its finite values."""
    with stored.connection() as database:
        rows = [
            _described(database, quoted(name), -(-stored.rows // _MOST_SAMPLED)) for name in columns
        ]
    names = ["count", "mean", "sd", "min", *_QUANTILES, "max"]
    frame = pd.DataFrame(rows, pd.Index(columns, name="column"), names, dtype=float)
    return frame.astype({"count": "int64"})


def _described(database: Any, x: str, one_in: int) -> list[Any]:
    def ask(what: str, condition: str = "true") -> Any:
        query = f"select {what} from results where isfinite({x}) and {condition}"
        return database.execute(query).fetchone()

    count, low, high = ask(f"count({x}), min({x}), max({x})")
    # Scaled first, because the square of a large value would overflow.
    scale = f"{max(abs(low or 0), abs(high or 0)) or 1.0!r}::double"
    mean, sd = ask(f"avg({x} / {scale}) * {scale}, stddev_samp({x} / {scale}) * {scale}")
    # A hash, unlike a stride, cannot fall in step with a grid.
    [quantiles] = ask(
        f"quantile_cont({x}, {list(_QUANTILES.values())})", f"hash(scenario) % {one_in} = 0"
    )
    return [count, mean, sd, low, *(quantiles or [np.nan] * len(_QUANTILES)), high]
