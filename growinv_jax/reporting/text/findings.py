"""Where things stand in a sweep, in sentences: today, the risk, the extremes and the limits."""

import numpy as np
import pandas as pd

from growinv_jax.analysis import aggregates
from growinv_jax.analysis.aggregates import MOST_SAMPLED
from growinv_jax.modelling.status import SOLVED
from growinv_jax.reporting.text.numbers import in_full, shown
from growinv_jax.reporting.text.voice import Voice, Wording, listed, out_of, sentence
from growinv_jax.store.reader import Stored

_MOST_TIED = 3


def proved(count: int, plans: int, gap: float | None) -> list[str]:
    """What a proof has shown, if one was asked for."""
    if gap is None or not plans:
        return []
    if count == plans:
        which = "The plan is" if plans == 1 else f"All {plans:,} plans are"
        return [f"{which} proved the best, to a gap of {gap:g}."]
    if plans == 1:
        return ["The plan is not proved the best: its reason says why."]
    return [
        f"{count:,} of {plans:,} plans are proved the best, to a gap of {gap:g}. The reason of "
        "each other one says why it is not."
    ]


def rows_with(stored: Stored, *statuses: str) -> int:
    """How many scenarios have one of these statuses."""
    return sum(rows for status, _, rows in stored.counts if status in statuses)


def headline(stored: Stored, output: str, voice: Voice, wording: Wording) -> list[str]:
    """Today's result, and how many scenarios lose money or shut down."""
    today, risks = _today(stored, output, voice), _risks(stored, wording)
    if today and risks:
        is_turn = stored.today("profit") > 0 and not risks[0].startswith("no ")
        today, risks = f"{today}, {'but' if is_turn else 'and'} {risks[0]}", risks[1:]
    lead = [" ".join(sentence(each) for each in (today, *risks) if each)]
    if not stored.complete:
        here = f"{stored.rows:,} of {stored.manifest['rows']:,}"
        lead.insert(0, f"This sweep is incomplete: {here} scenarios are here.")
    return [each for each in (*lead, *_unanswered(stored)) if each]


def _today(stored: Stored, output: str, voice: Voice) -> str:
    status = stored.manifest.get("today", {}).get("status", "optimal")
    if "file" in stored.design:  # whose base is none of its rows
        return ""
    if status == "shut_down":
        return "today, at the base values, it is best to shut down"
    if status != "optimal":
        return f"today's base values are {status.replace('_', ' ')}"
    known = [n for n in dict.fromkeys([stored.objective, output]) if not np.isnan(stored.today(n))]
    results = [f"{voice.words(n)} of {voice.amount(n, stored.today(n))}" for n in known]
    return f"today, at the base values, the best plan has a {listed(results)}" if known else ""


def _risks(stored: Stored, wording: Wording) -> list[str]:
    rows, solved = stored.rows, rows_with(stored, *SOLVED)
    losses, shut = aggregates.losses(stored), rows_with(stored, "shut_down")
    risks = [f"{out_of(losses, rows)} {'loses' if losses == 1 else 'lose'} money"] if losses else []
    if shut:
        then = "so it is best to shut down" if shut == rows else "and only those sell nothing"
        risks.append(
            f"in {out_of(shut, rows)} {wording.shut_down(stored.roles['decisions'])}, {then}"
        )
    if not risks and solved and stored.objective == "profit":
        return [f"no {'solved ' if solved < rows else ''}scenario loses money"]
    return risks


def _unanswered(stored: Stored) -> list[str]:
    if not (left := stored.rows - rows_with(stored, *SOLVED)):
        return []
    status, reason, _ = max((c for c in stored.counts if c[0] not in SOLVED), key=lambda c: c[2])
    return [
        f"There is no answer for {out_of(left, stored.rows)}. The commonest cause is {status}: "
        f"{reason}."
    ]


def todays_obstacles(stored: Stored, voice: Voice, wording: Wording) -> list[str]:
    """Why the plan at the base values cannot be run, if so."""
    names = [*stored.roles["measures"], *stored.roles["inputs"]]
    row = {**stored.constants, **{name: stored.today(name) for name in names}}
    found = wording.obstacles(row, voice).values()
    return [f"Today's best plan cannot be run as it stands. It {each}." for each in found]


def todays_plan(stored: Stored, voice: Voice) -> list[str]:
    """The decisions at the base values."""
    if stored.manifest.get("today", {}).get("status", "optimal") != "optimal":
        return []
    plan = voice.plan({name: stored.today(name) for name in stored.roles["decisions"]})
    return [f"Today's best plan has {plan}."] if plan else []


def coverage(stored: Stored) -> str:
    """How many scenarios have an optimal plan."""
    count = rows_with(stored, "optimal")
    verb = "has" if count == 1 else "have"
    return sentence(f"{out_of(count, stored.rows)} {verb} an optimal plan")


def extent(stored: Stored, output: str, summary: pd.Series, voice: Voice) -> list[str]:
    """The range of an output."""
    if not summary["count"]:
        return []
    low, high = voice.amounts(output, *summary[["min", "max"]])
    if summary["min"] == summary["max"]:
        return [f"The {voice.words(output)} {voice.verb(output, 'is')} constant, at {high}."]
    median = voice.amounts(output, *summary[["min", "max", "median"]])[-1]
    median = f"about {median}" if stored.rows > MOST_SAMPLED else median
    runs = f"{voice.words(output)} {voice.verb(output, 'runs')}"
    return [f"The {runs} from {low} to {high}, with a median of {median}."]


def best_and_worst(stored: Stored, output: str, voice: Voice) -> list[str]:
    """The ends of a table's ranking, by name."""
    column = aggregates.name_column(stored)
    ends = [aggregates.ranked(stored, output, _MOST_TIED + 1, worst=each) for each in (False, True)]
    if ends[0].empty or ends[0]["value"][0] == ends[1]["value"][0]:
        return []

    def named(end: pd.DataFrame) -> str:
        tied = end[end["value"] == end["value"][0]]
        names = [
            f"“{in_full(name).removesuffix(' 00:00:00')}”"
            if shown(name) and column != "scenario"
            else f"row {row + 1:,}"
            for row, name in zip(tied["row"], tied["name"], strict=True)
        ]
        return listed([*names[:_MOST_TIED], "others"] if names[_MOST_TIED:] else names)

    values = [end["value"][0] for end in ends]
    best, worst = (voice.amounts(output, *pair)[-1] for pair in (values[::-1], values))
    first, last = ("lowest", "highest") if stored.best_is_least(output) else ("highest", "lowest")
    what = f"{'mean ' if stored.repeats > 1 else ''}{voice.words(output)}"
    return [
        f"The {what} {voice.verb(output, 'is')} {first} for {named(ends[0])}, at {best}, and "
        f"{last} for {named(ends[1])}, at {worst}."
    ]


def flagged(stored: Stored, flags: dict[str, int], voice: Voice, wording: Wording) -> list[str]:
    """Each limit that binds and each flag that is raised, commonest first."""
    sentences = [
        f"In {out_of(count, stored.rows)} {wording.of_flag(flag, voice.legend)}."
        for flag, count in flags.items()
        if count and wording.is_finding(flag, stored.constants)
    ]
    more = f"{len(sentences) - 7} more limits and flags are counted further down."
    return sentences if len(sentences) <= 8 else [*sentences[:7], more]
