"""Ages and weights from a user's table: long or a column for each animal, by age or by date."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, takewhile
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from growinv_jax._base.arrow import Floats
from growinv_jax._base.notices import LOG, warn
from growinv_jax._base.paths import user_path
from growinv_jax.errors import InputError
from growinv_jax.farm.growth.columns import MEND, Naming, Roles, are_alike, roles_in, weights_among
from growinv_jax.modelling.parameter import Parameter
from growinv_jax.tables.cells.chunk import Chunk
from growinv_jax.tables.cells.dates import is_date, read_dates
from growinv_jax.tables.cells.numerals import Cells, as_text, holds_numbers
from growinv_jax.tables.cells.sheet import Grid, ReadOptions, Rows
from growinv_jax.tables.files.formats import open_grid
from growinv_jax.tables.headers.names import Vocabulary
from growinv_jax.tables.inputs.scenarios import joined
from growinv_jax.tables.inputs.table import Table, rereadable
from growinv_jax.tables.units import Units
from growinv_jax.tables.units.parsing import name_of, understood

_WITH_UNIT = r"^\s*(\d[\d.,]*) ?([a-zA-Z]+)\.?\s*$"
_SAMPLE = 2000
_GAP = r"(?i)^\s*(#?n/a|[-–—.?*x]+|missing|dead|died)\s*$"


class WeighIns(NamedTuple):
    """A row for each, with NaN in a gap, and the ``weight`` and ``time`` that the table states."""

    ages: Floats
    weights: Floats
    groups: pd.DataFrame
    units: dict[str, str]


def read_weigh_ins(path: str, naming: Naming, dates: str | None, options: ReadOptions) -> WeighIns:
    """``dates`` is the order of day, month and year, if the user says."""
    with rereadable(user_path(path)) as (file, name):
        grid = open_grid(file, name, naming.vocabulary(), options)
        grid = replace(grid, headers=[unicodedata.normalize("NFKC", h) for h in grid.headers])
        samples = _samples(grid)
        roles = roles_in(
            grid.headers, [i for i, each in enumerate(samples) if not each], naming, name
        )
        by_date = _holds_dates(grid.headers[roles.time], samples[roles.time], naming)
        animals = roles.weights or _animals(grid, roles, samples, name)
        kinds = dict.fromkeys(animals, "weight") | ({} if by_date else {roles.time: "time"})
        chunk, units = _read(grid, kinds, _unit_columns(grid, roles, samples, name), name, options)
    if by_date:
        ages, units["time"] = _days_since_hatching(chunk, roles, naming, dates, name), "day"
    elif naming.hatched or dates:
        raise InputError(f"{name} has no dates in {grid.headers[roles.time]!r}. Name their column.")
    else:
        ages = chunk.values[_key(roles.time)]
    weights = np.array([chunk.values[_key(i)] for i in animals])
    if not roles.weights:
        _check_animals([grid.headers[i] for i in animals], ages, weights, name)
    _tell(grid, roles, animals, name, by_date=by_date)
    groups = _groups(grid, roles, naming, animals, chunk)
    return WeighIns(np.tile(ages, len(animals)), weights.ravel(), groups, units)


def _key(column: int) -> str:
    return f"column {column + 1}"


def _texts(column: Any) -> list[str]:
    cells: Any = column.text if isinstance(column, Cells) else column
    return [as_text(cell).strip() for cell in cells.to_pylist()]


def _samples(grid: Grid) -> list[list[str]]:
    """Each column's first cells that are no gaps."""
    samples: list[list[str]] = [[] for _ in grid.headers]
    for rows in grid.read():
        for sample, column in zip(samples, rows.columns, strict=True):
            if len(sample) < _SAMPLE:
                sample += islice(
                    (t for t in _texts(column) if t and not re.match(_GAP, t)), _SAMPLE
                )
    return samples


def _holds_dates(header: str, sample: list[str], naming: Naming) -> bool:
    expected = bool(naming.hatched) or Naming().vocabulary().find(header) == "date"
    return 2 * sum(is_date(text, expected=expected) for text in sample) > len(sample)


def _animals(grid: Grid, roles: Roles, samples: list[list[str]], name: str) -> list[int]:
    usual = Naming().vocabulary()
    numeric = {
        i: header
        for i, header in enumerate(grid.headers)
        if i not in (roles.time, roles.hatched, *roles.by, *grid.unnamed)
        and holds_numbers(re.sub(_WITH_UNIT, r"\1", text) for text in samples[i])
        and not usual.spells_out(header)
    }
    return weights_among(numeric, name)


def _unit_columns(grid: Grid, roles: Roles, samples: list[list[str]], name: str) -> dict[str, int]:
    """The columns that give each row's unit of ``weight`` or of ``time``."""
    found: dict[str, int] = {}
    for i in roles.units:
        is_of_other = re.search("(?i)feed|food|water|intake|temp", grid.headers[i])
        kinds = [
            k for k in ("weight", "time") if any(name_of(cell, k) for cell in samples[i][:200])
        ]
        for kind in () if is_of_other else kinds:
            if (other := found.setdefault(kind, i)) != i:
                both = f"{grid.headers[other]!r} and {grid.headers[i]!r}"
                raise InputError(f"{name} has units of {kind} in both {both}. Remove one.")
        if not (kinds or is_of_other or holds_numbers(samples[i]) or not samples[i]):
            warn(f"{name}: {grid.headers[i]!r} has no unit that is known, so it changes nothing.")
    return found


def _read(
    grid: Grid, kinds: dict[int, str], beside: dict[str, int], name: str, options: ReadOptions
) -> tuple[Chunk, dict[str, str]]:
    """The table's columns under their positions, since animals may have any names, or the same.

    Those that have a ``kind`` are numbers, which come in the first unit that the table states.
    """

    def tidied() -> Iterator[Rows]:
        for rows in grid.read():
            given = {kind: _texts(rows.columns[i]) for kind, i in beside.items()}
            columns = [
                _tidied(column, kinds[i], given.get(kinds[i])) if i in kinds else column
                for i, column in enumerate(rows.columns)
            ]
            yield rows._replace(columns=columns)

    stated = {i: _stated(grid, i, kind) for i, kind in kinds.items()}
    units: dict[str, str] = {}
    for i, kind in kinds.items():
        cells = (rows.columns[i] for rows in tidied())
        shown = (u for c in cells if isinstance(c, Cells) and c.units for u in c.units.to_pylist())
        if unit := _first_unit(stated[i], kind) or next(filter(None, shown), ""):
            units.setdefault(kind, name_of(unit, kind) or unit)
    keys = [_key(i) for i in range(len(grid.headers))]
    inputs = {keys[i]: Parameter(optional=True, unit=kind) for i, kind in kinds.items()}
    vocabulary = Vocabulary(inputs, strict=False, mend=MEND, units=Units(**units))
    under = [stated.get(i, "") for i in range(len(keys))]
    renamed = replace(grid, headers=keys, units=under, read=tidied, captions=frozenset())
    table = Table(renamed, name, vocabulary, options)
    chunk = joined(list(table.chunks()))
    if chunk.faults is not None:
        fault = re.sub(r"^column \d+ is", "a cell is", str(chunk.faults.drop_null()[0]))
        raise InputError(f"{name}: {fault}. Correct it, or leave it empty.")
    weighed = {stated[i]: table.headings[i] for i, kind in kinds.items() if kind == "weight"}
    if len(weighed.keys() - {""}) > 1 and any(h.conversion.doubt for h in weighed.values()):
        others = " and ".join(map(repr, filter(None, weighed)))
        raise InputError(f"{name} has weights in {others}. Give them all in one unit.")
    for i in (i for i, kind in kinds.items() if kind == "weight"):
        for row in np.flatnonzero(chunk.values[keys[i]] <= 0)[:1]:
            raise InputError(
                f"{name}: the weight in {grid.place(table.lines()[row], i)} is not above 0. If the "
                "animal was not weighed, leave the cell empty."
            )
    table.account.warn()
    return chunk, units


def _tidied(column: Any, kind: str, beside: list[str] | None) -> Any:
    """Without the marks of gaps, and with each unit that is in a cell, or ``beside`` it, apart."""
    if not isinstance(column, Cells) and beside is None:
        return column
    cells = column if isinstance(column, Cells) else Cells.of_objects(column.to_pylist())
    cells = cells._replace(
        text=pc.if_else(pc.match_substring_regex(cells.text, _GAP), "", cells.text)
    )
    cells = cells.with_units_apart(lambda unit: name_of(unit, kind) is not None)
    if beside is None:
        return cells
    own = [""] * len(beside) if cells.units is None else cells.units.to_pylist()
    return cells._replace(units=pa.array([a or b for a, b in zip(own, beside, strict=True)]))


def _stated(grid: Grid, column: int, kind: str) -> str:
    """A column's unit: from its brackets or under it, or else from a name such as weight_kg."""
    in_header = re.findall(r"[(\[](.*)[)\]]\s*$", grid.headers[column])
    stated = [unit.strip("-–— ") for unit in (*in_header, *grid.units[column : column + 1])]
    if any(stated):
        return " ".join(dict.fromkeys(filter(None, stated)))
    words = re.split(r"[\W_]+", grid.headers[column].lower())
    is_named = not {"weight", "mass", "age", "body", "live", "wt", "bw"}.isdisjoint(words)
    # In "day of year" and "g per bird", what follows is no unit of the column's own.
    own = takewhile(lambda word: word not in ("of", "per", "since"), words)
    found = {name_of(word, kind) for word in own if word != "min" and (len(word) > 1 or is_named)}
    return " ".join(sorted(filter(None, found)))


def _first_unit(stated: str, kind: str) -> str:
    """What a column is in, less any multiple. A name that we do not know stands as it is."""
    unit = understood(stated)
    names = [each.name for each in unit.measures if each.kind == kind] if unit else [stated]
    return next(iter(names), "")


def _check_animals(headers: list[str], ages: Floats, weights: Floats, name: str) -> None:
    """Columns are taken for animals by their numbers alone, so those must look like growth."""
    mend = "Say which columns hold weights with --weight, as in --weight a,b."
    for header, own in zip(headers, weights, strict=True):
        known = pd.DataFrame({"age": ages, "weight": own}).dropna()
        if known["age"].nunique() > 2 and not (
            known["weight"].nunique() > 1 and known.corr().iloc[0, 1] > 0.3
        ):
            raise InputError(
                f"{name}: {header!r} does not rise with age, so it is no animal. {mend}"
            )
    if not are_alike(headers):
        warn(f"{name}: each of {', '.join(map(repr, headers))} is taken for an animal. {mend}")


def _days_since_hatching(
    chunk: Chunk, roles: Roles, naming: Naming, order: str | None, name: str
) -> Floats:
    if roles.hatched is None and not naming.hatched:
        raise InputError(
            f"{name} has dates, and no ages. Give the date of hatching or birth, as in --hatched "
            "2024-03-31, or add a column hatch_date."
        )
    weighed, hatched = _texts(chunk.labels[_key(roles.time)]), [naming.hatched or ""] * chunk.size
    if roles.hatched is not None:
        hatched = _texts(chunk.labels[_key(roles.hatched)])
        if len(given := set(hatched) - {""}) == 1:  # written once, for all
            hatched = [*given] * chunk.size
    moments = read_dates([*weighed, *hatched], order, name).to_numpy().reshape(2, -1)
    days = (moments[0] - moments[1]) / np.timedelta64(1, "D")
    for early in np.flatnonzero(days < 0)[:1]:
        raise InputError(
            f"{name}: the weigh-in of {weighed[early]} is before hatching, on {hatched[early]}. "
            "Correct one of them."
        )
    return days


def _groups(
    grid: Grid, roles: Roles, naming: Naming, animals: Sequence[int], chunk: Chunk
) -> pd.DataFrame:
    columns = {}
    for name, i in zip(naming.by, roles.by, strict=True):
        if i is None and len(animals) == 1:
            raise InputError(f"There is no column {name!r}, nor a column for each animal.")
        if i is None:
            columns[name] = np.repeat([grid.headers[each] for each in animals], chunk.size)
        elif _key(i) not in chunk.labels:
            raise InputError(f"--by {name} holds the ages or the weights. Name a column of groups.")
        else:
            columns[grid.headers[i]] = np.tile(_texts(chunk.labels[_key(i)]), len(animals))
    return pd.DataFrame(columns, pd.RangeIndex(chunk.size * len(animals)))


def _tell(grid: Grid, roles: Roles, animals: list[int], name: str, *, by_date: bool) -> None:
    def named(columns: Sequence[int]) -> str:
        return ", ".join(repr(grid.headers[i]) for i in columns[:12]) + ", …" * (len(columns) > 12)

    used = {
        roles.time,
        *animals,
        *roles.by,
        *roles.units,
        *grid.unnamed,
        *[roles.hatched] * by_date,
    }
    parts = [f"used {named([roles.time])} as {'date' if by_date else 'age'}"]
    parts[0] += f", {named(animals)} as weight"
    if unused := [i for i in range(len(grid.headers)) if i not in used]:
        parts.append(f"did not use {named(unused)}")
    LOG.info("Read %s: %s.", name, "; ".join([*parts, *grid.remarks]))
