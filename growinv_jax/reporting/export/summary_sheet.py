"""What a workbook shows to a reader: the key columns of a table, under headings with units."""

from collections.abc import Collection, Iterator
from itertools import takewhile
from typing import NamedTuple

import pandas as pd

from growinv_jax.reporting.text.numbers import shown
from growinv_jax.tables.headers.legend import Legend

_MOST_LABELS, _MOST_FIGURES = 4, 12  # which fit across a page
_VERDICT = ["status", "reason"]


class Summary(NamedTuple):
    """The columns to show, in order, with each one's heading and unit.

    Attributes:
        labels: The positions of the columns whose numbers are names, not amounts.
    """

    table: pd.DataFrame
    headings: list[str]
    units: list[str]
    labels: list[int]


def summary_of(frame: pd.DataFrame, legend: Legend) -> Summary | None:
    """None for a table that has no column of the model's, or no key columns among too many."""
    names = [str(name) for name in frame.columns]
    known = {*legend.units, *legend.titles}.intersection(names).difference(legend.labels)
    if not known or frame.empty or len(set(names)) < len(names):
        return None
    frame = frame.set_axis(names, axis=1).reset_index(drop=True)
    # A sweep's legend leaves out the inputs and results that have no unit.
    known |= {name for name in names if frame[name].dtype.kind == "f"}.difference(legend.labels)
    objective = next((name for name in ("profit", "cost") if name in known), None)
    counters = [name for name in names if name not in known and frame[name].dtype.kind in "iu"]
    labels = [*legend.labels, *counters]
    if objective and set(_VERDICT) <= set(names[names.index(objective) :]):
        labels = _labels(names[: names.index(objective)], known)
        table = _of_plans(frame, legend, objective, labels, known)
    elif len(frame) == 1 or len(names) <= _MOST_LABELS + _MOST_FIGURES:
        table = frame
    else:
        return None
    if len(table) == 1:
        table = table.dropna(axis=1)
    if legend.typed:
        legend = Legend.of(table := legend.for_a_reader(table))
    return Summary(
        table=table,
        headings=[_heading(name, legend) for name in table],
        units=["%" if name in legend.titles else legend.unit(name) for name in table],
        labels=[at for at, name in enumerate(table) if name in labels],
    )


def _labels(leading: list[str], known: set[str]) -> list[str]:
    """The user's own columns and index or, without any, the scenario's number."""
    own = [name for name in leading if name not in known and name != "scenario"]
    return own or [name for name in leading if name == "scenario"]


def _of_plans(
    frame: pd.DataFrame, legend: Legend, objective: str, labels: list[str], numbers: set[str]
) -> pd.DataFrame:
    """The results come in this order: inputs, decisions, objective, outputs, status, flags."""
    names = list(frame.columns)
    at, end = names.index(objective), names.index("status")
    decisions = _decisions(names[:at], legend, objective)
    figures = [*legend.sought, objective, f"best_{objective}", "regret"]
    figures += [f"{objective}_{ending}" for ending in ("base", "change", "percent")]
    figures += [each for name in decisions for each in (name, f"best_{name}", f"{name}_percent")]
    figures += _outputs(frame, names[at + 1 : end], legend)
    figures = [name for name in dict.fromkeys(figures) if name in numbers]
    inputs = [name for name in names[:at] if name in numbers and name not in figures]
    if len(frame) == 1:
        figures += [name for name in names[at:] if name in numbers and name not in figures]
        figures, labels = figures + inputs, [name for name in labels if name != "scenario"]
    else:
        varied = [name for name in inputs if frame[name].astype(str).nunique() > 1]
        figures += varied if len(figures + varied) <= _MOST_FIGURES else []
        figures, labels = figures[:_MOST_FIGURES], labels[:_MOST_LABELS]
    status = frame["status"].astype(object).map(lambda word: shown(word).replace("_", " "))
    table = pd.concat([frame[labels], status, frame[figures]], axis=1)
    notes = frame[[name for name in names[end + 1 :] if name not in numbers]]
    remarks = ["; ".join(_remarks(row, legend.expected)) for row in notes.to_dict("records")]
    if any(remarks):
        place = len(labels) + 1 if len(frame) == 1 else table.shape[1]
        table.insert(place, "remarks", remarks, allow_duplicates=True)
    return table


def _decisions(leading: list[str], legend: Legend, objective: str) -> list[str]:
    """They stand just before the objective, both in the table and in the legend."""
    listed = list(takewhile(objective.__ne__, legend.units))
    # The inputs may continue that run, but a model has one minor for each decision.
    most = sum(name.startswith("hessian_minor_") for name in legend.units) or len(leading)
    found: list[str] = []
    for name in leading[::-1][:most]:
        if name in legend.units and not (listed and listed.pop() == name):
            break
        found.insert(0, name)
    return found


def _outputs(frame: pd.DataFrame, names: list[str], legend: Legend) -> list[str]:
    """Durations come last. Several rows that are compared show only each output's change."""
    names = sorted(names, key=lambda name: legend.units.get(name) == "time")
    changes = [f"{name}_percent" for name in names if f"{name}_percent" in legend.titles]
    if len(frame) == 1:
        return [each for name in names for each in (name, f"{name}_percent")]
    return changes or names


def _remarks(row: dict[str, object], unsaid: Collection[str]) -> Iterator[str]:
    """The reason, the flags that are raised, and any other words that a row has."""
    for name, cell in row.items():
        if cell is True and name not in unsaid:
            yield name.replace("_", " ")
        elif isinstance(cell, str) and cell and (name, cell) != ("base_status", "optimal"):
            yield cell if name == "reason" else f"{name.replace('_', ' ')}: {cell}"


def _heading(name: str, legend: Legend) -> str:
    if name in legend.titles:  # a percentage
        name = f"{name.removesuffix('percent').removesuffix('change_')}change"
    return legend.heading(name)
