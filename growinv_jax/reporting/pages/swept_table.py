"""The part of a sweep's report on the rows of its table: as they stand, and over the grid."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from growinv_jax.analysis import aggregates
from growinv_jax.errors import InputError
from growinv_jax.reporting.pages.html import Section
from growinv_jax.reporting.pages.members import Members, names_in, sections
from growinv_jax.reporting.text.numbers import shown
from growinv_jax.reporting.text.voice import Voice, Wording, listed
from growinv_jax.store.reader import MOST_NAMED, Stored
from growinv_jax.store.sql import quoted
from growinv_jax.tables.cells.sheet import MOST_COLUMNS

_MOST_POINTS = 60  # of a grid, whose totals are listed
_MOST_ACROSS = 30  # or which each have a column


def names_its_rows(stored: Stored) -> bool:
    """Whether a sweep is of a table that is short enough for that."""
    return (
        "file" in stored.design and stored.complete and stored.rows <= MOST_NAMED * stored.repeats
    )


def table_sections(stored: Stored, voice: Voice, wording: Wording) -> list[Section]:
    """A store that does not know its rows as they stand has only those over the grid."""
    first = stored.sql(f"from results where scenario % {stored.repeats} = 0 order by scenario")
    own = stored.manifest.get("own_rows")
    labels, best = first[stored.roles["labels"]], first.drop(columns=stored.roles["labels"])
    best = pd.DataFrame({name: _column(cells) for name, cells in own.items()}) if own else best
    members = Members(
        names=names_in(labels),
        best=best,
        objective=stored.objective,
        decisions=stored.roles["decisions"],
        flags=stored.roles["flags"],
        voice=voice,
        wording=wording,
    )
    if stored.repeats == 1:
        return sections(members)
    parts = sections(members) if own else []
    for part in parts[:1]:
        fixed = [name for name in stored.varied if name not in stored.relative]
        values = listed(voice.at(name, best[name][0]) for name in fixed)
        basis = f"the table's own values, with {values}" if fixed else "the table's own values"
        part.sentences = [f"These plans, and the totals that lead the report, are for {basis}."]
    return [*parts, _by_scenario(stored, members), _over_the_grid(stored, members)]


def crosstab_of(stored: Stored, output: str) -> pd.DataFrame:
    """An output for each row of a table, at each point of its grid, with a row of totals."""
    stored.require_complete()
    if not (
        stored.design["kind"] == "table"
        and 1 < stored.repeats < MOST_COLUMNS
        and names_its_rows(stored)
    ):
        raise InputError(
            f"{stored.path} has no table of scenarios by what-if. That needs the kind table, with "
            f"up to {MOST_NAMED} rows, and a [vary] of fewer than {MOST_COLUMNS:,} points."
        )
    voice, labels, points = Voice(stored.legend), stored.roles["labels"], stored.repeats
    rows = stored.as_frame(pa.concat_tables(stored.tables([*labels, *stored.varied, output])))

    def title(point: Mapping[Any, Any]) -> str:
        return ", ".join(
            f"{voice.words(stored.relative.get(axis, axis))} "
            + (shown(value) if stored.is_switch(axis) else voice.amount(axis, value))
            for axis, value in point.items()
        )

    titles = [title(point) for point in rows[stored.varied][:points].to_dict("records")]
    table = pd.DataFrame(rows[output].to_numpy(float).reshape(-1, points), columns=titles)
    names = names_in(rows[labels][::points])
    if adds_up := output == stored.objective or stored.legend.units.get(output, "").endswith(
        "/time"
    ):
        table.loc[len(table)], names = table.sum(skipna=False), [*names, "Total"]
    table.insert(0, stored.legend.label(output), names)
    table.attrs["has_total"] = adds_up
    return table


def _by_scenario(stored: Stored, members: Members) -> Section:
    if stored.design["kind"] != "table" or stored.repeats > _MOST_ACROSS:
        return Section("")
    return Section(
        f"Each {members.noun} in each scenario", tables=[crosstab_of(stored, stored.objective)]
    )


def _column(cells: list[object]) -> pd.Series:
    """The manifest holds infinity as text."""
    is_text = any(isinstance(cell, str) and cell not in ("inf", "-inf") for cell in cells)
    is_flag = all(isinstance(cell, bool) for cell in cells)
    return pd.Series(cells if is_text or is_flag else np.array(cells, float))


def _over_the_grid(stored: Stored, members: Members) -> Section:
    name, voice, points = stored.objective, members.voice, stored.repeats
    y, legend = quoted(name), voice.legend
    each = stored.aggregate(
        f"select min({y}) as least, avg({y}) as mean, max({y}) as most, "
        f"count_if(status = 'shut_down') as shut, count_if({y} < 0) as losing, "
        f"count(*) - count({y}) as unsolved from results group by scenario // {points} "
        f"order by scenario // {points}"
    ).astype(float)
    what, unit = ("draws", "draws") if "size" in stored.design else ("grid", "points")
    counts = {"Sells nothing at": "shut", "Has no answer at": "unsolved"}
    counts |= {"Loses money at": "losing"} if aggregates.losses(stored) else {}
    columns: dict[str, object] = {legend.label(name, k): each[k] for k in ("least", "mean", "most")}
    for title, key in counts.items():
        columns[title] = [f"{n:,.0f} of {points:,} {unit}" if n > 0 else "" for n in each[key]]
    table = members.table(columns, {legend.label(name, "mean"): each["mean"].sum(min_count=1)})
    section = Section(f"Each {members.noun} over the {what}", tables=[table])
    section.findings += _totals(stored, members, each["unsolved"] < points, section)
    for key, verb in (("shut", "selling nothing is best"), ("losing", "the best plan loses money")):
        sometimes = each.index[(each[key] > 0) & (each[key] < points)]
        if len(sometimes) and (key == "shut" or name == "profit"):
            whom = members.named(sometimes)
            section.findings.append(
                f"At some {unit}{' of the grid' if what == 'grid' else ''}, {verb} for {whom}."
            )
    return section


def _totals(stored: Stored, members: Members, answered: pd.Series, section: Section) -> list[str]:
    """Totals are of the same rows at every point, so a point at which one is unsolved has none."""
    name, voice, points = stored.objective, members.voice, stored.repeats
    axes = ", ".join(f"any_value({quoted(each)}) as {quoted(each)}" for each in stored.varied)
    found = stored.aggregate(
        f"select {axes}, sum({quoted(name)}) as {quoted(name)} from results "
        f"group by scenario % {points} having count({quoted(name)}) = {answered.sum()} "
        f"order by scenario % {points}"
    )
    if found[name].isna().all():
        return []
    if len(found) <= _MOST_POINTS:
        totals = found.rename(columns={name: voice.legend.label(name, "total")})
        section.tables = [*section.tables, totals]

    def at(row: int) -> str:
        cells = {axis: found[axis][row] for axis in stored.varied}
        cells |= {axis: shown(cell) for axis, cell in cells.items() if stored.is_switch(axis)}
        where = listed(voice.at(axis, cell) for axis, cell in cells.items())
        return f"{members.amount(found[name][row])}, at {where}"

    least, most = int(found[name].idxmin()), int(found[name].idxmax())
    if least == most:
        return []
    whose = members.counted(int(answered.sum()))
    total = f"the total {voice.words(name)} of {whose}"
    what = "draws" if "size" in stored.design else "grid"
    return [f"Over the {what}, {total} runs from {at(least)}, to {at(most)}."]
