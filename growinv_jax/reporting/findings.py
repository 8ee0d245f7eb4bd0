"""What a sweep shows, in sentences."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from growinv_jax.reporting.tables import shown
from growinv_jax.store.reader import Stored


@dataclass(frozen=True, kw_only=True)
class Wording:
    """What a report can say of a model's columns, which their names alone do not tell.

    Attributes:
        flags: For a flag, the end of a sentence that begins "12 plans".
        shut_down: Why it can be best to shut down.
        trade_off: The output that is drawn against the profit, where a model has it.
    """

    flags: Mapping[str, str]
    shut_down: str
    trade_off: str


def share(part: int, whole: int) -> str:
    """A percentage that never rounds to none or to all."""
    text = f"{part / whole:.1%}"
    if part and text == "0.0%":
        return "under 0.1%"
    return "over 99.9%" if part < whole and text == "100.0%" else text


def figures(*values: float) -> list[str]:
    """With four digits, or as many more as tell the values apart."""
    for digits in range(4, 16):
        texts = [shown(float(f"{value:.{digits}g}"), digits) for value in values]
        if len(set(texts)) >= len(set(values)):
            break
    return texts


def coverage(stored: Stored, wording: Wording) -> list[str]:
    """How many scenarios have an answer."""
    rows = stored.rows
    totals = pd.DataFrame(stored.counts).groupby(0)[2].sum()
    optimal, shut = (int(totals.get(status, 0)) for status in ("optimal", "shut_down"))
    if optimal == rows:
        sentences = [f"All {rows:,} scenarios have an optimal plan."]
    else:
        sentences = [
            f"{optimal:,} of {rows:,} scenarios ({share(optimal, rows)}) have an optimal plan."
        ]
    if shut:
        sentences.append(
            f"In {shut:,} ({share(shut, rows)}) {wording.shut_down}, and it is best to shut down."
        )
    if left := rows - optimal - shut:
        status, reason, _ = next(c for c in stored.counts if c[0] not in ("optimal", "shut_down"))
        sentences.append(
            f"There is no answer for {left:,}. The commonest cause is {status}: {reason}."
        )
    if not stored.complete:
        planned = stored.manifest["rows"]
        sentences.insert(
            0, f"This sweep is incomplete: {rows:,} of {planned:,} scenarios are here."
        )
    return [" ".join(sentences)]


def extent(output: str, summary: pd.Series) -> list[str]:
    """The range of an output."""
    if not summary["count"]:
        return []
    low, median, high = figures(*summary[["min", "median", "max"]])
    if summary["min"] == summary["max"]:
        return [f"The {output} is constant, at {low}."]
    return [f"The {output} runs from {low} to {high}, with a median of {median}."]


def drivers(output: str, swings: pd.DataFrame, *, averaged: bool) -> list[str]:
    """Which parameters move an output most."""
    widths = swings["most"] - swings["least"]
    if not (widths > 0).any():
        return []
    low, high = figures(*swings.iloc[0][["at_low", "at_high"]])
    most = " most" if len(swings) > 1 else ""
    sentence = (
        f"{swings.index[0]} moves the {'mean ' if averaged else ''}{output}{most}: from {low} at "
        f"its low end to {high} at its high end."
    )
    if len(swings) > 1:
        sentence += (
            f" Next is {swings.index[1]}, with {widths.iloc[1] / widths.iloc[0]:.0%} of that swing."
        )
    return [sentence]


def from_indices(output: str, indices: pd.DataFrame) -> list[str]:
    """What Sobol or Morris indices say, with their cautions."""
    column = "total_order" if "total_order" in indices else "mu_star"
    ranked = indices.sort_values(column, ascending=False)
    value, low, high = ranked.iloc[0][[column, f"{column}_low", f"{column}_high"]]
    if column == "total_order":
        sentence = (
            f"{ranked.index[0]} has a part in {value:.0%} of the variance of {output} "
            "(95% interval "
            f"{low:.0%} to {high:.0%}). Interactions account for about "
            f"{max(0, 1 - ranked['first_order'].sum()):.0%}."
        )
        idle = ranked.index[ranked["total_order_high"] < 0.01]
    else:
        sentence = (
            f"{ranked.index[0]} moves {output} most, by about {figures(value)[0]} over its range."
        )
        idle = ranked.index[ranked["mu_star_high"] < 0.02 * value]
    if len(idle):
        sentence += f" These hardly matter: {', '.join(idle)}."
    return [sentence, *indices.attrs["cautions"], *indices.attrs["ties"]]


def flagged(flags: dict[str, int], rows: int, wording: Wording) -> list[str]:
    """The flags that any plan has."""
    binding = {f: f"are held by {f.removesuffix('_binds')}" for f in flags if f.endswith("_binds")}
    return [
        f"{flags[flag]:,} plans ({share(flags[flag], rows)}) {meaning}."
        for flag, meaning in {**wording.flags, **binding}.items()
        if flags.get(flag)
    ]
