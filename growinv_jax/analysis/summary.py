"""Summary statistics of a store, in memory that does not grow with it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from growinv_jax.analysis.stored import Stored, quoted

_MOST_SAMPLED = 2**20
_QUANTILES = {"p05": 0.05, "median": 0.5, "p95": 0.95}


def summarise(stored: Stored, columns: Sequence[str]) -> pd.DataFrame:
    """A row for each column, over its finite values."""
    # A hash, unlike a stride, cannot fall in step with a grid.
    one_in = 1 if stored.rows <= _MOST_SAMPLED else -(-stored.rows // _MOST_SAMPLED)
    rows = []
    with stored.connection() as database:
        for name in columns:
            column = quoted(name)
            finite = f"(select scenario, {column} as x from results where isfinite({column}))"
            count, low, high = database.execute(
                f"select count(x), min(x), max(x) from {finite}"
            ).fetchone()
            # Scaled first, because the square of a large value would overflow.
            scale = max(abs(low), abs(high)) or 1.0 if count else 1.0
            mean, sd, quantiles = database.execute(
                "select avg(x / $1) * $1, stddev_samp(x / $1) * $1, "
                f"quantile_cont(x, {list(_QUANTILES.values())}) filter (hash(scenario) % $2 = 0) "
                f"from {finite}",
                [scale, one_in],
            ).fetchone()
            rows.append([count, mean, sd, low, *(quantiles or [np.nan] * len(_QUANTILES)), high])
    names = ["count", "mean", "sd", "min", *_QUANTILES, "max"]
    frame = pd.DataFrame(rows, pd.Index(columns, name="column"), names, dtype=float)
    return frame.astype({"count": "int64"})
