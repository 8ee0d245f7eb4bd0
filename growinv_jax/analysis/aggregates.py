"""The small tables behind the figures. DuckDB computes them, so a store is never loaded."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from growinv_jax.analysis.summary import extent
from growinv_jax.modelling.status import BINDING_LIMITS, SOLVED, STATUSES
from growinv_jax.store.reader import Stored
from growinv_jax.store.sql import quoted

_NO_PLAN = [status for status in STATUSES if status not in SOLVED]


class Bins(NamedTuple):
    """A column cut into few values: its own if it has few, else the centres of equal bins."""

    sql: str
    log: bool
    width: float  # of a bin, in decades on a log scale; 0 if the values are the column's own


def bins_of(
    stored: Stored, column: str, most: int, where: str = "true", *, own: bool = True
) -> Bins:
    """``most`` bins or, with ``own``, the column's own values if they are not many more."""
    x = f"{quoted(stored.require(column))}::double"
    _, low, high = extent(stored, column, where)
    finite = f"(select {x} as x from results where {where}) where isfinite(x)"
    scale = stored.manifest["spec"]["vary"].get(column, {}).get("scale")
    log = scale == "log" if scale else _suits_log(stored, finite, low, high)
    if not low < high or (own and _has_few(stored, finite, 3 * most)):
        return Bins(x, log, 0.0)
    scaled, (low, high) = (f"log10({x})", np.log10([low, high])) if log else (x, (low, high))
    start, width = f"{float(low)!r}::double", f"{float(high - low) / most!r}::double"
    centre = f"{start} + (least(floor(({scaled} - {start}) / {width}), {most - 1}) + 0.5) * {width}"
    centre = f"pow(10, {centre})" if log else centre
    return Bins(f"case when isfinite({x}) then {centre} else {x} end", log, (high - low) / most)


def _has_few(stored: Stored, finite: str, most: int) -> bool:
    """Whether there are at most this many different values. The first rows often show that not."""
    queries = (
        f"select count(distinct x) from (select x from {finite} limit {2**16})",
        f"select approx_count_distinct(x) from {finite}",
    )
    return all(stored.aggregate(query).iloc[0, 0] <= most for query in queries)


def _suits_log(stored: Stored, finite: str, low: float, high: float) -> bool:
    """Whether values span decades, and sit nearer the middle of a log scale than of a plain one."""
    if not 0 < 100 * low < high:
        return False
    mean, mean_log = stored.aggregate(f"select avg(x), avg(log10(x)) from {finite}").iloc[0]
    on_log = (mean_log - np.log10(low)) / (np.log10(high) - np.log10(low))
    return bool(abs(on_log - 0.5) < abs((mean - low) / (high - low) - 0.5))


def response(
    stored: Stored, parameter: str, output: str, most: int = 40
) -> tuple[pd.DataFrame, Bins]:
    """The output's ``mean``, ``low`` and ``high`` at each ``value`` of a parameter."""
    stored.require(parameter, stored.roles["inputs"])
    where = f"varied = '{parameter}'" if stored.design["kind"] == "one_at_a_time" else "true"
    bins, y = (
        bins_of(stored, parameter, most, where),
        quoted(stored.require(output, stored.numeric)),
    )
    # A sample's far tails have too few rows for a mean that says anything.
    fewest = stored.rows // (20 * most) if bins.width and "size" in stored.design else 0
    frame = stored.aggregate(
        f"select {bins.sql} as value, avg({y}) as mean, min({y}) as low, max({y}) as high, "
        f"{stored.share_with('shut_down')} as shut_down from results where {where} "
        f"group by 1 having count(*) >= {fewest} order by 1"
    )
    return frame.astype(float), bins


def swings(stored: Stored, output: str, parameters: list[str]) -> tuple[pd.DataFrame, float]:
    """How far each parameter moves the output, widest first, and the value it moves from.

    One at a time, that value is the base's. Otherwise it is the mean of all rows, and a
    parameter's effect is averaged over the other parameters.
    """
    rows, sampled = {}, "size" in stored.design
    for name in parameters:
        curve = response(stored, name, output, 10 if sampled else 200)[0]["mean"].dropna()
        if len(curve):
            rows[name] = (curve.iloc[0], curve.iloc[-1], curve.min(), curve.max())
    frame = pd.DataFrame(rows.values(), list(rows), ["at_low", "at_high", "least", "most"])
    centre = stored.manifest.get("baseline", {}).get(output)
    if centre is None:
        centre = (
            stored.aggregate(f"select avg({quoted(output)}) from results").astype(float).iloc[0, 0]
        )
    order = np.argsort((frame["least"] - frame["most"]).to_numpy(float), kind="stable")
    return frame.iloc[order], centre


def cells(stored: Stored, across: str, up: str, output: str) -> pd.DataFrame:
    """For each cell of two columns: the output's mean, and the shares shut down and unsolved."""
    # A sample needs several rows in a cell, where a grid has one in each.
    most = 60 if stored.design["kind"] == "grid" else int(np.clip(np.sqrt(stored.rows / 12), 3, 40))
    x, y = (bins_of(stored, name, most).sql for name in (across, up))
    return stored.aggregate(
        f"select {x} as x, {y} as y, "
        f"avg({quoted(stored.require(output, stored.numeric))}) as mean, "
        f"{stored.share_with('shut_down')} as shut_down, {stored.share_with(*_NO_PLAN)} as no_plan "
        "from results group by 1, 2"
    ).astype(float)


def histogram(stored: Stored, output: str) -> tuple[pd.DataFrame, Bins]:
    """The ``rows`` at each ``value`` of an output, and how many of them are ``shut_down``."""
    most = int(np.clip(np.sqrt(stored.rows), 8, 40))
    bins = bins_of(stored, stored.require(output, stored.numeric), most, own=False)
    frame = stored.aggregate(
        f"select {bins.sql} as value, count(*) as rows, "
        f"round({stored.share_with('shut_down')} * count(*)) as shut_down "
        f"from results where isfinite({quoted(output)}) group by 1 order by 1"
    )
    return frame.astype(float), bins


def pairs(stored: Stored, across: str, up: str) -> tuple[pd.DataFrame, Bins, Bins]:
    """The ``rows`` at each ``x`` and ``y`` of two outputs; a large store's are binned."""
    most = 100 if stored.rows > 2000 else 10**6
    x, y = (bins_of(stored, stored.require(name, stored.numeric), most) for name in (across, up))
    frame = stored.aggregate(
        f"select {x.sql} as x, {y.sql} as y, count(*) as rows from results "
        f"where isfinite({quoted(across)}) and isfinite({quoted(up)}) group by 1, 2 "
        "order by 3, 1, 2"
    )
    return frame, x, y


def best_rows(stored: Stored, output: str, count: int) -> pd.DataFrame:
    """The best scenarios by an output, with their labels, inputs and decisions."""
    roles, order = stored.roles, "asc" if stored.best_is_least(output) else "desc"
    names = ["scenario", *roles["labels"], *roles["inputs"], *roles["decisions"], output]
    return stored.aggregate(
        f"select {', '.join(map(quoted, dict.fromkeys(names)))} from results "
        f"where isfinite({quoted(output)}) "
        f"order by {quoted(output)} {order}, scenario limit {count}"
    )


def flag_counts(stored: Stored) -> dict[str, int]:
    """The rows that have each flag, and that each limit binds."""
    tests = {flag: quoted(flag) for flag in stored.roles["flags"]}
    counts = stored.aggregate(
        f"select {', '.join(f'count_if({t})' for t in tests.values())} from results"
    )
    found = dict(zip(tests, map(int, counts.iloc[0]), strict=True))
    if BINDING_LIMITS in stored.schema.names and BINDING_LIMITS not in stored.roles["labels"]:
        limits = stored.aggregate(
            f"select {BINDING_LIMITS}, count(*) from results where {BINDING_LIMITS} <> '' "
            "group by 1 order by 2 desc, 1"
        )
        found |= {f"bound by {names}": int(rows) for names, rows in limits.to_numpy()}
    return found
