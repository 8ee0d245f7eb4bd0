"""Summary statistics, and the small tables behind figures. DuckDB never loads a whole store."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from growinv_jax.modelling.status import BINDING_LIMITS, SOLVED, STATUSES
from growinv_jax.store.reader import Stored
from growinv_jax.store.sql import quoted

_NO_PLAN = [status for status in STATUSES if status not in SOLVED]
MOST_SAMPLED = 2**20
_QUANTILES = {"p05": 0.05, "median": 0.5, "p95": 0.95}
_AT_ONCE = 8  # columns in one scan, whose samples must fit in memory together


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
    axis = stored.manifest["spec"]["vary"].get(column, {})
    if own and axis.get("steps", np.inf) <= 3 * most:  # known with no scan
        return Bins(x, axis["scale"] == "log", 0.0)
    _, low, high = extent(stored, column, where)
    finite = f"(select {x} as x from results where {where}) where isfinite(x)"
    scale = axis.get("scale")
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
    """The output's ``mean``, ``low``, ``high`` and ``count`` at each ``value`` of a parameter."""
    stored.require(parameter, stored.roles["inputs"])
    if "size" in stored.design and len(stored.varied) > 1:  # a mean needs some rows to be steady
        most = min(most, max(stored.rows // 100, 10))
    where = f"varied = '{parameter}'" if stored.design["kind"] == "one_at_a_time" else "true"
    bins, y = (
        bins_of(stored, parameter, most, where),
        quoted(stored.require(output, stored.numeric)),
    )
    # A sample's far tails have too few rows for a mean that says anything.
    fewest = stored.rows // (20 * most) if bins.width and "size" in stored.design else 0
    value = f"avg({quoted(parameter)}::double)" if bins.width else bins.sql
    frame = stored.aggregate(
        f"select {value} as value, avg({y}) as mean, min({y}) as low, max({y}) as high, "
        f"count({y}) as count, {stored.share_with('shut_down')} as shut_down from results "
        f"where {where} group by {bins.sql} having count(*) >= {fewest} order by 1"
    )
    return frame.astype(float), bins


def trend(stored: Stored, parameter: str, output: str) -> tuple[pd.DataFrame, Bins]:
    """`response` where it has a mean, in bins that are wide enough for a sample's to be steady."""
    curve, bins = response(stored, parameter, output, 10 if "size" in stored.design else 200)
    return curve.dropna(subset="mean").reset_index(drop=True), bins


def swings(stored: Stored, output: str, parameters: list[str]) -> pd.DataFrame:
    """How far each parameter moves the output in the rows, widest first.

    Unless it moves alone, a parameter's effect is averaged over the other parameters.
    """
    curves = {name: trend(stored, name, output)[0] for name in parameters}
    return _widest_first({name: (each["value"], each["mean"]) for name, each in curves.items()})


def swings_from_today(stored: Stored, output: str) -> pd.DataFrame | None:
    """`swings` with the others at today's values, if the store knows those."""
    if np.isnan(stored.today(output)) or not stored.varied:
        return None
    if stored.design["kind"] == "one_at_a_time":
        return swings(stored, output, stored.varied)
    ends = stored.manifest["today"]["ends"].items()
    return _widest_first({name: (each[name], each[output]) for name, each in ends})


def _widest_first(curves: dict[str, tuple[Any, Any]]) -> pd.DataFrame:
    rows = {}
    for name, curve in curves.items():
        x, y = (np.array(list(each), float) for each in curve)
        if not np.isnan(y).all():
            rows[name] = (x[0], x[-1], y[0], y[-1], np.nanmin(y), np.nanmax(y))
    columns = ["low", "high", "at_low", "at_high", "least", "most"]
    frame = pd.DataFrame(rows.values(), list(rows), columns, dtype=float)
    return frame.iloc[np.argsort((frame["least"] - frame["most"]).to_numpy(), kind="stable")]


def cells(stored: Stored, across: str, up: str, output: str) -> tuple[pd.DataFrame, Bins, Bins]:
    """For each cell of two columns: the output's mean, and the shares shut down and unsolved."""
    # A sample needs several rows in a cell, where a grid has one in each.
    most = 60 if stored.design["kind"] == "grid" else int(np.clip(np.sqrt(stored.rows / 12), 3, 40))
    x, y = (bins_of(stored, name, most) for name in (across, up))
    frame = stored.aggregate(
        f"select {x.sql} as x, {y.sql} as y, "
        f"avg({quoted(stored.require(output, stored.numeric))}) as mean, "
        f"{stored.share_with('shut_down')} as shut_down, {stored.share_with(*_NO_PLAN)} as no_plan "
        "from results group by 1, 2"
    )
    return frame.astype(float), x, y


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
    """The best scenarios by an output, with what names them and that output first."""
    roles, order = stored.roles, "asc" if stored.best_is_least(output) else "desc"
    first = [name_column(stored)] if roles["labels"] else []
    names = [*first, output, *stored.varied, *roles["decisions"], *roles["inputs"]]
    names += [*roles["labels"], "scenario"]
    return stored.aggregate(
        f"select {', '.join(map(quoted, dict.fromkeys(names)))} from results "
        f"where isfinite({quoted(output)}) "
        f"order by {quoted(output)} {order}, scenario limit {count}"
    )


def name_column(stored: Stored) -> str:
    """The label that tells most scenarios apart, with words before numbers; else their number."""
    labels = stored.roles["labels"]
    if len(labels) < 2:
        return next(iter(labels), "scenario")
    scores = ", ".join(
        f"count(distinct {x}) * (1 + 2 * avg(regexp_matches({x}::text, '\\pL\\pL|^\\pL')::int))"
        for x in map(quoted, labels)
    )
    found = stored.aggregate(f"select {scores} from (from results limit {2**16})")
    return labels[int(found.astype(float).fillna(0).to_numpy().argmax())]


def ranked(stored: Stored, output: str, count: int, *, worst: bool = False) -> pd.DataFrame:
    """The best rows of a table, or the worst: each ``row``'s ``name`` and its mean ``value``."""
    name, y = quoted(name_column(stored)), quoted(stored.require(output, stored.numeric))
    rows = f"select scenario as row, {name} as name, {y} as value from results"
    if (each := stored.repeats) > 1:
        rows = (
            f"select scenario // {each} as row, any_value({name}) as name, avg({y}) as value "
            "from results group by 1"
        )
    order = "desc" if stored.best_is_least(output) == worst else "asc"
    return stored.aggregate(
        f"from ({rows}) where isfinite(value) order by value {order}, row limit {count}"
    )


def losses(stored: Stored) -> int:
    """The rows whose profit is below 0. A cost has none."""
    return stored.count("profit < 0") if stored.objective == "profit" else 0


def flag_counts(stored: Stored) -> dict[str, int]:
    """The rows that have each flag and, as ``<limit>_binds``, that each limit binds; most first."""
    flags = stored.roles["flags"]
    tests = ", ".join(f"count_if({quoted(flag)})" for flag in flags)
    counts = stored.aggregate(f"select {tests} from results").iloc[0] if flags else ()
    found = Counter(dict(zip(flags, map(int, counts), strict=True)))
    if BINDING_LIMITS in stored.schema.names and BINDING_LIMITS not in stored.roles["labels"]:
        limits = stored.aggregate(
            f"select {BINDING_LIMITS}, count(*) from results where {BINDING_LIMITS} <> '' "
            "group by 1 order by 1"
        )
        for names, rows in limits.to_numpy():
            found.update({f"{name}_binds": int(rows) for name in names.split(", ")})
    return dict(found.most_common())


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
    extents, values = [extent(stored, name) for name in columns], []
    for name, (count, *_) in zip(columns, extents, strict=True):
        x = quoted(name)
        values.append(x if count == stored.rows else f"case when isfinite({x}) then {x} end")
    # A hash, unlike a stride, cannot fall in step with a grid.
    sample = f"hash(scenario) % {-(-stored.rows // MOST_SAMPLED)} = 0"
    quantiles = ", ".join(f"quantile_cont({x}, {list(_QUANTILES.values())})" for x in values)
    with stored.connection() as database:
        ranks = database.execute(f"select {quantiles} from results where {sample}").fetchone()
        # Scaled, so that no square overflows, and taken from the median, so that nothing cancels.
        scales = [float(np.nan_to_num(max(-low, high))) or 1.0 for _, low, high in extents]
        centres = [each[1] if each else 0.0 for each in ranks]
        offsets = ", ".join(
            f"{x} / {scale!r}::double - {centre / scale!r}::double as x{i}"
            for i, (x, scale, centre) in enumerate(zip(values, scales, centres, strict=True))
        )
        moments = ", ".join(f"[avg(x{i}), avg(x{i} * x{i})]" for i in range(len(values)))
        found = database.execute(
            f"select {moments} from (select {offsets} from results)"
        ).fetchone()
    rows = []
    for i, (count, low, high) in enumerate(extents):
        mean, square = np.array(found[i], float)
        variance = max(square - mean**2, 0) * count / (count - 1) if count > 1 else np.nan
        mean, sd = (centres[i] / scales[i] + mean) * scales[i], np.sqrt(variance) * scales[i]
        rows.append([count, mean, sd, low, *(ranks[i] or [np.nan] * len(_QUANTILES)), high])
    return rows
