"""The shares of an output's variance, from whichever sweep the user has."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from growinv_jax._base.arrow import Floats
from growinv_jax.analysis import cautions
from growinv_jax.analysis.shares import Clusters, Reader, Regression, grid_shares
from growinv_jax.errors import InputError
from growinv_jax.store.reader import Stored
from growinv_jax.store.sql import quoted

_MOST_HELD = 2**24  # values of one column
_MOST_SAMPLED = 2**17  # rows
_NOTABLE = 0.2  # a rank correlation in a table


class _Moments(NamedTuple):
    rows: int
    mean: float
    sd: float


def importance(stored: Stored, output: str, confidence: float) -> pd.DataFrame:
    """A row for each parameter that varies, in the sweep's order."""
    width, kind = cautions.standard_errors(confidence), stored.design["kind"]
    if kind == "one_at_a_time":
        raise InputError(
            "A one_at_a_time sweep never moves two parameters together, so it has no variance to "
            "share out. Rank its parameters with gi.report.tornado or with elasticities, or sweep "
            'with kind = "grid" or "sobol".'
        )
    stored.require_complete()
    stored.require(output, stored.outputs)
    if kind == "grid":
        return _exact(stored, output)
    return _estimated(stored, output, width)


def _exact(stored: Stored, output: str) -> pd.DataFrame:
    moments, warnings = _moments(stored, output)
    shares = grid_shares(_reader(stored, output, moments), stored.levels, moments.rows)
    index = pd.Index(stored.varied, name="parameter")
    frame = pd.DataFrame(shares, index, ["first_order", "total_order"])
    frame.attrs = {"rows": moments.rows, "cautions": warnings, "notes": [], "ties": []}
    return frame


def _reader(stored: Stored, output: str, moments: _Moments) -> Reader:
    def read(start: int, stop: int) -> Floats:
        values = (stored.numbers(output, start, stop) - moments.mean) / moments.sd
        values[np.isinf(values)] = np.nan
        return values

    if stored.rows > _MOST_HELD:
        return read
    whole = read(0, stored.rows)
    return lambda start, stop: whole[start:stop]


def _estimated(stored: Stored, output: str, width: float) -> pd.DataFrame:
    names = stored.roles["inputs"]
    moments, warnings = _moments(stored, output)
    numbered = ["scenario"] * (stored.repeats > 1)
    y, *sample = _sample(stored, [output, *names, *numbered], moments.rows)
    y, clusters, between = (y - moments.mean) / moments.sd, None, 1.0
    independent, once = moments.rows, np.arange(len(y))
    if numbered:
        independent, between = _between_table_rows(stored, output, moments)
        clusters = Clusters(independent, sample.pop() // stored.repeats)
        once = np.unique(clusters.of_sample, return_index=True)[1]
    # A table's column has one value for each of its rows, and the grid's axes one for every row.
    is_own = [name not in stored.varied for name in names]
    fits = [
        Regression(x[once], independent) if own else Regression(x, moments.rows)
        for x, own in zip(sample, is_own, strict=True)
    ]
    for outputs, *columns in _rows(stored, [output, *names]):
        outputs = (outputs - moments.mean) / moments.sd
        for fit, x in zip(fits, columns, strict=True):
            fit.add(x, outputs)
    share, error = np.array(
        [
            fit.share(x, y, clusters, between if own else 1.0)
            for fit, x, own in zip(fits, sample, is_own, strict=True)
        ]
    ).T
    frame = pd.DataFrame(
        np.column_stack([share, share - width * error, share + width * error]).clip(0, 1),
        pd.Index(names, name="parameter"),
        ["first_order", "first_order_low", "first_order_high"],
    )
    if is_small := independent < 64 or not 1.96 * error.max() <= 0.125:
        mend = "Add rows to the table" if "file" in stored.design else "Raise size in [design]"
        warnings.append(cautions.too_small(independent, "independent rows", mend))
    frame.attrs = {
        "rows": independent,
        "cautions": warnings,
        "notes": _of_correlation(stored, np.array(sample)[is_own][:, once]),
        "ties": [] if is_small else cautions.ties(frame, "first_order"),
    }
    return frame


def _between_table_rows(stored: Stored, output: str, moments: _Moments) -> tuple[int, float]:
    """How many of the table's rows have a value, and the share of variance among their means."""
    name = quoted(output)
    means = (
        f"select count(*) as n, avg(({name} - {moments.mean!r}) / {moments.sd!r}) as mean "
        f"from results where isfinite({name}) group by scenario // {stored.repeats}"
    )
    found = stored.aggregate(f"select count(*), sum(n * mean * mean) / sum(n) from ({means})")
    return int(found.iloc[0, 0]), float(found.iloc[0, 1])


def _rows(stored: Stored, names: list[str]) -> Iterator[list[Floats]]:
    """The rows that are independent of each other, and have a value in the first column."""
    kind, start = stored.design["kind"], 0
    for table in stored.tables(names):
        columns = [table[name].cast(pa.float64()).to_numpy() for name in names]
        used = np.isfinite(columns[0])
        if kind in ("saltelli", "morris"):
            # The other rows of a block repeat the values of its two points, or of its start.
            length = stored.rows // stored.design["size"]
            places = np.arange(start, start + len(table)) % length
            used &= (places == 0) | ((places == length - 1) & (kind == "saltelli"))
        start += len(table)
        yield columns if used.all() else [column[used] for column in columns]


def _moments(stored: Stored, output: str) -> tuple[_Moments, list[str]]:
    """Those of the output, and what to say of its gaps."""
    parts = []
    for [y] in _rows(stored, [output]):
        if len(y):
            size = np.abs(y).max() or 1.0  # scaled, since the square of a large value overflows
            parts.append((len(y), y.mean(), (y / size).std() * size, y.min(), y.max()))
    rows, means, sds, lows, highs = np.array(parts).reshape(-1, 5).T
    each = {"saltelli": 2, "morris": 1}.get(stored.design["kind"])
    whole = each * stored.design["size"] if each else stored.rows
    count, unit = int(rows.sum()), "independent rows" if each else "rows"
    warnings = cautions.of_gaps(stored, output, count, whole, unit)
    mean, spread = float(np.average(means, weights=rows)), (highs.max() - lows.min()) / 2
    cautions.refuse_constant(output, mean, spread)
    variance = np.average((sds / spread) ** 2 + ((means - mean) / spread) ** 2, weights=rows)
    return _Moments(count, mean, float(np.sqrt(variance) * spread)), warnings


def _sample(stored: Stored, names: list[str], count: int) -> Floats:
    """Some rows, at random. A stride could fall in step with a table's order."""
    share = min(_MOST_SAMPLED, _MOST_HELD // 4 // len(names)) / count
    random, taken = np.random.default_rng(0), []
    for columns in _rows(stored, names):
        chosen = np.flatnonzero(random.random(len(columns[0])) < share)
        taken.append([column[chosen] for column in columns])
    return np.hstack(taken)


def _of_correlation(stored: Stored, sample: Floats) -> list[str]:
    pairs = stored.correlated
    if "file" in stored.design and sample.shape[1] > 1:
        names = [name for name in stored.roles["inputs"] if name not in stored.varied]
        some = sample[:, :: -(-sample.shape[1] // 9973)]
        ranks = pd.DataFrame(some.T).rank(na_option="bottom").corr().to_numpy()
        least = max(_NOTABLE, 3.5 / np.sqrt(some.shape[1]))
        pairs = [
            (names[i], names[j])
            for i, j in combinations(range(len(names)), 2)
            if abs(ranks[i, j]) > least
        ]
    if not pairs:
        return []
    listed = "; ".join(f"{a} and {b}" for a, b in pairs[:5]) + "; and others" * (len(pairs) > 5)
    return [
        f"Some inputs are correlated: {listed}. A share is the variance that knowing its parameter "
        "would remove, with all that this tells of the others. So the shares overlap and may add "
        "up to more than 1, and a parameter with no effect of its own can have one."
    ]
