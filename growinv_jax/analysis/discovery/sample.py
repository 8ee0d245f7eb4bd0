"""The rows on which rules are sought: all of them if they are few, and else a weighted sample."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from growinv_jax._base.arrow import Floats
from growinv_jax.analysis.discovery.features import Choice, Feature, Range, literal
from growinv_jax.errors import InputError
from growinv_jax.store.reader import Stored
from growinv_jax.store.sql import executed, quoted

MOST_OF_A_KIND = 2**16  # rows that meet the condition, that lie among those, and others
_MOST_VALUES = 2**21
_LONGEST_LIST = 16
_MOST_CATEGORIES = 200
_RARE = 0.05


@dataclass(frozen=True, kw_only=True)
class Sample:
    """Some rows as cells.

    Attributes:
        meets, weights: For each row, whether it meets the condition, and how many it stands for.
        cases: How many of all the rows meet it.
        unknown: For how many it is null.
        repeats: For each feature, how many rows it takes to make one independent observation of
            it; 0 if it is not random.
        unused: The labels that no rule can be written in.
    """

    features: list[Feature]
    meets: NDArray[np.bool_]
    weights: Floats
    cases: int
    unknown: int
    repeats: dict[Feature, float]
    unused: list[str]


def as_flag(stored: Stored, condition: str) -> str:
    """The user's condition as one SQL expression."""
    if not isinstance(condition, str) or not condition.strip():
        raise InputError(f'Give a condition in SQL, such as "{stored.objective} <= 0".')
    flag = f"({condition.strip().rstrip(';')}\n)"  # the line break ends any comment
    with stored.connection() as database:
        [(_, kind, *_), *more] = executed(
            database, f"describe select {flag} from results where {flag} is null"
        ).fetchall()
    if kind != "BOOLEAN" or more:
        raise InputError(
            f"The condition {condition!r} is not true or false. Compare it with something, as in "
            f'"{stored.objective} <= 0".'
        )
    return flag


def draw(stored: Stored, flag: str) -> Sample:
    """The sample for a condition. One that every row meets, or none, is refused."""
    counts = stored.aggregate(f"select count_if({flag}), count({flag}) from results")
    cases, known = (int(count) for count in counts.fillna(0).iloc[0])
    if cases in (0, stored.rows):
        raise InputError(
            f"{'All' if cases else 'None'} of the {stored.rows:,} scenarios meet the condition, so "
            "no rule can tell them apart. Change the condition, or widen the ranges."
        )
    columns = _columns(stored)
    most = min(MOST_OF_A_KIND, _MOST_VALUES // len(columns))
    is_rare = cases < _RARE * stored.rows and stored.rows - cases > most
    among = _among(stored, flag) if is_rare else "true"
    kind = f"case when {flag} then 0 when {among} then 1 else 2 end"
    near = stored.count(f"{kind} = 1") if is_rare else stored.rows - cases
    sizes = np.array([cases, near, stored.rows - cases - near])
    chances = np.ceil(2**30 * most / np.maximum(sizes, most)).astype(int).tolist()
    selected = ", ".join(f"{sql} as c{i}" for i, sql in enumerate(columns.values()))
    rows = stored.sql(
        f"select {kind} as kind, scenario // {stored.repeats} as origin, {selected} from results "
        f"where hash(scenario) % {2**30} < {chances}[{kind} + 1]"
    )
    kinds = rows.pop("kind").to_numpy(int)
    origins = rows.pop("origin").nunique()  # the rows of a table, or else the scenarios
    found, repeats = {}, {}
    for i, name in enumerate(columns):
        values = rows.pop(f"c{i}")
        # A table's column counts once for each row. But the names of a few rows are no sample.
        is_name = name in stored.roles["labels"] and values.nunique() == origins <= _LONGEST_LIST
        seen = len(values) if is_name or name in stored.varied else origins
        if feature := _feature(stored, name, values, seen):
            found[name], repeats[feature] = feature, _repeats(stored) * len(values) / seen
    return Sample(
        features=[each for each in found.values() if each.size > 1],
        meets=kinds == 0,
        weights=(sizes / np.maximum(np.bincount(kinds, minlength=3), 1))[kinds],
        cases=cases,
        unknown=stored.rows - known,
        repeats=repeats,
        unused=[name for name in stored.roles["labels"] if not found.get(name)],
    )


def _columns(stored: Stored) -> dict[str, str]:
    """The SQL that reads each input, and each label whose values can be written."""
    columns = {}
    for name in [*stored.roles["inputs"], *stored.roles["labels"]]:
        kind = stored.schema.field(name).type
        if not (pa.types.is_nested(kind) or pa.types.is_binary(kind)):
            is_number = pa.types.is_floating(kind)
            columns[name] = f"{quoted(name)}::{'double' if is_number else 'varchar'}"
    return columns


def _among(stored: Stored, flag: str) -> str:
    """The least box around all the cases. Its other rows tell most about where a rule must end."""
    names = [quoted(name) for name in stored.roles["inputs"] if name in stored.numeric]
    ends = ", ".join(f"min({name}), max({name})" for name in names)
    found = stored.aggregate(f"select {ends or 'null, null'} from results where {flag} limit 1")
    terms = [
        f"coalesce({name} between {literal(low)} and {literal(high)}, true)"
        for name, (low, high) in zip(names, found.to_numpy(float).reshape(-1, 2), strict=False)
        if low <= high
    ]
    return " and ".join(terms) or "true"


def _feature(stored: Stored, name: str, values: pd.Series, seen: int) -> Feature | None:
    kind = stored.schema.field(name).type
    if pa.types.is_floating(kind):
        listed = stored.manifest["spec"]["vary"].get(name, {}).get("values", ())
        if 0 < len(listed) <= _LONGEST_LIST and values.nunique() > 2:
            return Choice(name, values, quote=False)
        return Range(name, values.to_numpy(float))
    count, is_whole = values.nunique(), pa.types.is_integer(kind)
    if is_whole and count > _LONGEST_LIST:
        return Range(name, values.astype(float).to_numpy())
    # A label that each row has to itself would only list the rows.
    if count > min(_MOST_CATEGORIES, max(seen / 2, 2)):
        return None
    return Choice(name, values, quote=not (is_whole or pa.types.is_boolean(kind)))


def _repeats(stored: Stored) -> float:
    design = stored.design
    if design["kind"] in ("saltelli", "morris"):
        return stored.rows / design["size"] / 2
    return 0.0 if design["kind"] in ("grid", "one_at_a_time") else 1.0
