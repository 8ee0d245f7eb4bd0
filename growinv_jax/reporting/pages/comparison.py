"""The report on a comparison: how often each policy wins, by how much, and where."""

import numpy as np
import pandas as pd

from growinv_jax.analysis import aggregates
from growinv_jax.analysis.policies.checks import TIE
from growinv_jax.analysis.policies.pairing import BEST, change, own
from growinv_jax.analysis.results import Results, stored_in
from growinv_jax.reporting.figures import spreads
from growinv_jax.reporting.pages import decisions
from growinv_jax.reporting.pages.drivers import drivers, is_short_table, regimes
from growinv_jax.reporting.pages.html import Section, picture
from growinv_jax.reporting.text.numbers import share, shown
from growinv_jax.reporting.text.voice import Voice, listed, out_of
from growinv_jax.store.reader import Stored
from growinv_jax.store.sql import quoted

_MOST_LISTED = 64  # scenarios


class ComparisonVoice(Voice):
    """It says "profit under cap less tax", where a column's name says profit_cap_change."""

    def words(self, column: str) -> str:
        if (title := self.legend.titles.get(column)) is None:
            return super().words(column)
        title = title.removesuffix(f" ({self.legend.unit(column)})")
        return column[0] + title[1:]


def comparison_sections(results: Results, output: str, voice: Voice, against: str) -> list[Section]:
    """``against`` is the result that is told beside the objective, where the models have it."""
    stored = stored_in(results)
    stored.require_complete()
    first, *others = stored.compared
    objective = stored.compared[first]["objective"]
    told = (
        [objective, against]
        if all(own(against, n) in stored.numeric for n in stored.compared)
        else [objective]
    )
    wins = stored.aggregate(
        f"select {BEST}, count(*) from results where {BEST} is not null group by 1"
    )
    counts = {name: int(rows) for name, rows in wins.to_numpy()}
    means = _means(stored, told)
    table = pd.DataFrame({"policy": list(stored.compared)})
    table["Best in"] = [counts.get(name, 0) for name in stored.compared]
    table["share"] = [share(rows, stored.rows) for rows in table["Best in"]]
    for name in told:
        table[stored.legend.label(name, "mean")] = [means[own(name, n)] for n in stored.compared]
    table["No answer in"] = [
        stored.count(f"{quoted(own(objective, n))} is null") for n in stored.compared
    ]
    found = [_wins(stored, counts, objective), *_unanswered(stored, counts, table)]
    if counts:
        found += [_effects(stored, policy, told, means, voice) for policy in others]
        found += [_margin(stored, name, voice) for name in stored.compared if name in counts]
    note = ["The means are over the scenarios that have an answer under every policy."]
    sections = [
        Section(
            "The policies",
            note if table["No answer in"].any() else [],
            [table, _settings(stored)],
            findings=found,
        )
    ]
    sections.append(regimes(results, voice))
    if not is_short_table(stored):
        rules = [
            decisions.rules(stored, _is_best(name), voice, f"favour “{name}”")
            for name in stored.compared
            if 0 < counts.get(name, 0) < stored.rows
        ]
        for later in rules[1:]:
            later.sentences = later.sentences[1:]  # the first has the key to their columns
        sections += rules
    if stored.rows <= _MOST_LISTED:
        names = [
            *stored.roles["labels"],
            *stored.varied,
            BEST,
            *(own(objective, n) for n in stored.compared),
        ]
        sections.append(Section("Each scenario", tables=[results.to_pandas(names)]))
    _, low, high = aggregates.extent(stored, output)
    if low < high:
        moves = drivers(results, output, voice)
        moves.findings.clear()  # the wins lead this report
        sections += [moves, _spread(results, others, told, voice)]
    return sections


def _is_best(policy: str) -> str:
    literal = policy.replace("'", "''")
    return f"coalesce({BEST} = '{literal}', false)"


def _means(stored: Stored, told: list[str]) -> pd.Series:
    """Over the rows that every policy answers."""
    names = [own(name, policy) for name in told for policy in stored.compared]
    means = ", ".join(f"avg({quoted(name)})" for name in names)
    found = stored.aggregate(f"select {means} from results where {BEST} is not null")
    return found.astype(float).iloc[0].set_axis(names)


def _wins(stored: Stored, counts: dict[str, int], objective: str) -> str:
    ranked = sorted(stored.compared, key=lambda name: -counts.get(name, 0))
    places = [out_of(counts[n], stored.rows) if n in counts else "no scenario" for n in ranked]
    aim = "the highest profit" if objective == "profit" else "the lowest cost"
    parts = [f"“{name}” in {place}" for name, place in zip(ranked[1:], places[1:], strict=True)]
    text = f"{listed([f'“{ranked[0]}” gives {aim} in {places[0]}', *parts])}."
    return f"{text} The best tie in {out_of(counts[TIE], stored.rows)}." if TIE in counts else text


def _unanswered(stored: Stored, counts: dict[str, int], table: pd.DataFrame) -> list[str]:
    if not (left := stored.rows - sum(counts.values())):
        return []
    each = [
        f"{n:,} under “{name}”" for name, n in table[["policy", "No answer in"]].to_numpy() if n
    ]
    return [
        f"There is no winner in {out_of(left, stored.rows)}, for lack of an answer: {listed(each)}."
    ]


def _effects(stored: Stored, policy: str, told: list[str], means: pd.Series, voice: Voice) -> str:
    first, parts = next(iter(stored.compared)), []
    for name in told:
        before, moved = means[own(name, first)], means[own(name, policy)] - means[own(name, first)]
        if abs(moved) <= 1e-9 * abs(before):
            parts.append(f"leaves the mean {voice.words(name)} unchanged")
            continue
        part = f" ({share(abs(moved), before)})" if before > 0 else ""
        verb = "raises" if moved > 0 else "lowers"
        parts.append(
            f"{verb} the mean {voice.words(name)} by {voice.amount(name, abs(moved))}{part}"
        )
    return f"Against “{first}”, “{policy}” {listed(parts)}."


def _margin(stored: Stored, policy: str, voice: Voice) -> str:
    objective = stored.compared[policy]["objective"]
    gaps = ", ".join(
        f"abs({quoted(own(objective, policy))} - {quoted(own(objective, other))})"
        for other in stored.compared
        if other != policy
    )
    found = stored.aggregate(
        f"select avg(least({gaps})), max(least({gaps})) from results where {_is_best(policy)}"
    )
    mean, most = (voice.amount(objective, each) for each in found.iloc[0])
    return f"Where “{policy}” wins, it leads by {mean} on average, and by at most {most}."


def _settings(stored: Stored) -> pd.DataFrame:
    """What the policies differ in. A parameter that a model lacks is blank."""
    policies, legend = stored.compared.values(), stored.legend
    rows = {legend.name("model"): [each["model"] for each in policies]}
    if any(each["fix"] for each in policies):
        rows[legend.name("fixed")] = [", ".join(each["fix"]) for each in policies]
    for name in dict.fromkeys(name for each in policies for name in each["constants"]):
        values = [each["constants"].get(name, np.nan) for each in policies]
        rows[legend.label(name)] = ["unset" if v is None else shown(float(v)) for v in values]
    table = pd.DataFrame(rows.values(), list(rows), list(stored.compared))
    table = table.rename_axis("What differs").reset_index(allow_duplicates=True)
    table.attrs["is_as_written"] = True
    return table


def _spread(results: Results, others: list[str], told: list[str], voice: Voice) -> Section:
    section, stored = Section("How the changes are spread"), stored_in(results)
    if stored.design["kind"] == "one_at_a_time" or stored.rows < 30:
        return section
    for policy in others:
        names = [change(name, policy) for name in told]
        caption = f"The change in {voice.words(told[0])} under “{policy}”"
        section.pictures.append(picture(spreads.distribution(results, names[0]), f"{caption}."))
        if names[1:]:
            drawn = spreads.draw_trade_off(results, names[1], names[0])
            caption += f", against that in {voice.words(told[1])}."
            section.pictures.append(picture(drawn, caption))
    return section
