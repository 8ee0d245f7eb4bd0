"""The report on a sweep: findings, counts, then the figures that fit its design."""

import os
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from growinv_jax._base.paths import user_path
from growinv_jax.analysis import aggregates
from growinv_jax.analysis.aggregates import extent
from growinv_jax.analysis.results import Results, stored_in
from growinv_jax.analysis.robust.answer import RobustPlan
from growinv_jax.errors import InputError
from growinv_jax.reporting.figures import rankings, spreads
from growinv_jax.reporting.pages import decisions
from growinv_jax.reporting.pages.comparison import ComparisonVoice, comparison_sections
from growinv_jax.reporting.pages.drivers import drivers, is_short_table, regimes
from growinv_jax.reporting.pages.html import Section, make_way, picture, write_page
from growinv_jax.reporting.pages.method import assumptions, method
from growinv_jax.reporting.pages.swept_table import names_its_rows, table_sections
from growinv_jax.reporting.text import findings
from growinv_jax.reporting.text.numbers import share
from growinv_jax.reporting.text.voice import Voice, Wording
from growinv_jax.store.reader import Stored

_MOST_HISTOGRAMS = 4
_FEWEST_IN_HISTOGRAM = 30
_MOST_CHANGES = 200  # rows of a sensitivity table


@dataclass(frozen=True, kw_only=True)
class Request:
    """What a user asks of a report. ``growinv_jax.report.write_report`` documents it."""

    output: str
    title: str | None
    digits: int | None
    discover: str | None
    robust: RobustPlan | Mapping[Any, RobustPlan] | None
    wording: Wording


def beside(directory: Path) -> Path:
    """Where a store's report goes. Inside the directory it would break Parquet readers."""
    directory = Path(os.path.normpath(directory.absolute()))
    return directory.with_name(f"{directory.name}.html")


def write_sweep_page(
    results: Results, path: str | os.PathLike[str] | None, asked: Request, *, overwrite: bool
) -> Path:
    """Writes the report on one output, and returns its path."""
    stored = stored_in(results)
    output = stored.require(stored.output(asked.output), stored.outputs)
    path = beside(stored.path) if path is None else user_path(path)
    if path.resolve().is_relative_to(stored.path.resolve()):
        raise InputError(f"{path} is inside the results, where it would break them. Put it beside.")
    make_way(path, overwrite=overwrite)
    with stored.connection():  # one for all the queries
        sections = (_of_comparison if stored.compared else _sections)(results, output, asked)
    usual = stored.manifest["model"]["name"] if stored.compared else beside(stored.path).stem
    title = asked.title or f"{'Comparison' if stored.compared else 'Sweep'}: {usual}"
    return write_page(path, title, sections, stored.legend, asked.digits)


def _of_comparison(results: Results, output: str, asked: Request) -> list[Section]:
    stored = stored_in(results)
    if asked.robust:
        raise InputError("A robust plan is for one policy. Put it in the report of that sweep.")
    voice = ComparisonVoice(stored.legend, asked.digits)
    sections = comparison_sections(results, output, voice, asked.wording.trade_off)
    if asked.discover:
        sections.append(decisions.rules(stored, asked.discover, voice))
    found = [finding for section in sections for finding in section.findings]
    return [Section("Findings", found), *sections, _counts(stored, {}), method(stored)]


def _sections(results: Results, output: str, asked: Request) -> list[Section]:
    stored, wording = stored_in(results), asked.wording
    voice, flags = Voice(stored.legend, asked.digits), aggregates.flag_counts(stored)
    names = list(dict.fromkeys([output, *stored.roles["measures"]]))
    extents = {name: extent(stored, name) for name in names}
    moving = {name: count for name, (count, low, high) in extents.items() if low < high}
    # Drawing keeps one core busy, so the longest queries run beside it.
    beside_drawing = ThreadPoolExecutor(1)
    summarised = beside_drawing.submit(results.summary, names)
    beside_drawing.shutdown(wait=False)
    by_name = table_sections(stored, voice, wording) if names_its_rows(stored) else []
    # Among a few rows, a rule would only blame one row's fate on whatever sets that row apart.
    has_rules = asked.discover or not is_short_table(stored)
    sections = [decisions.rules(stored, asked.discover, voice)] if has_rules else []
    if isinstance(asked.robust, Mapping):
        sections.append(decisions.robust_plans(asked.robust, asked.digits))
    elif asked.robust:
        sections.append(decisions.robust_section(asked.robust, asked.digits))
    if output in moving:
        is_ranked = by_name and output == stored.objective
        ranking = Section("") if is_ranked else _ranking(results, output, voice)
        moves = drivers(results, output, voice)
        spread = _spreads(results, output, moving, voice, wording.trade_off)
        if "file" in stored.design:
            sections += [ranking, moves, spread]
        elif (changes := _changes(results, output)).tables:
            sections += [moves, changes, spread]
        else:
            sections += [moves, spread, ranking]
    sections.append(regimes(results, voice))
    summary = summarised.result()
    sections = [*by_name, *sections]
    found = [finding for section in sections for finding in section.findings]
    if not by_name:
        is_table = "file" in stored.design  # whose rows the base need not be among
        found = [
            *([] if is_table else findings.todays_obstacles(stored, voice, wording)),
            *findings.headline(stored, output, voice, wording),
            *found,
            *findings.extent(stored, output, summary.loc[output], voice),
            *findings.todays_plan(stored, voice),
            *findings.flagged(stored, flags, voice, wording),
        ]
    if gap := stored.manifest["spec"].get("prove"):
        plans = findings.rows_with(stored, "optimal", "shut_down")
        found += findings.proved(stored.count("optimality = 'global'"), plans, gap)
    columns = ["median", "min", "max", "mean", "sd", "p05", "p95", "count"]
    titles = {"column": voice.name("result"), "sd": "SD"} if voice.legend.declared else {}
    table = voice.legend._replace(titles=titles).on(summary[columns].reset_index())
    return [
        assumptions(stored.manifest.get("today", {}).get("assumed", {}), stored.objective, voice),
        Section("Findings", found),
        *sections,
        Section("Summary", tables=[table]),
        _counts(stored, flags),
        method(stored),
    ]


def _ranking(results: Results, output: str, voice: Voice) -> Section:
    stored = stored_in(results)
    best = f"the {'least' if stored.best_is_least(output) else 'most'} {voice.words(output)}"
    section = Section(f"Scenarios with {best}", tables=[aggregates.best_rows(stored, output, 10)])
    if "file" in stored.design:
        averaged = ", on average over the grid" if stored.repeats > 1 else ""
        caption = f"The table's rows with {best}{averaged}."
        section.pictures.append(picture(rankings.ranking(results, output), caption))
        section.findings += findings.best_and_worst(stored, output, voice)
    return section


def _changes(results: Results, output: str) -> Section:
    stored = stored_in(results)
    if stored.design["kind"] != "one_at_a_time" or stored.rows > _MOST_CHANGES:
        return Section("")
    try:
        table = results.sensitivity_table([output, stored.objective, *stored.roles["decisions"]])
    except InputError:  # the base has no plan, as the findings say
        return Section("")
    table.insert(2, first := f"{output}_percent", table.pop(first))
    percents = [name for name in table.columns if name.endswith("_percent")]
    return Section("Changes from today", tables=[table.round(dict.fromkeys(percents, 2))])


def _spreads(
    results: Results, output: str, moving: dict[str, int], voice: Voice, against: str
) -> Section:
    """``moving`` has the number of values of each result that is not constant."""
    stored, section = stored_in(results), Section("How the results are spread")
    names = [n for n in dict.fromkeys([output, *stored.roles["decisions"]]) if n in moving]
    # Rows that move one parameter at a time, or repeat a few, are no population.
    repeats, is_population = stored.repeats, stored.design["kind"] != "one_at_a_time"
    for name in names[:_MOST_HISTOGRAMS]:
        if is_population and moving[name] >= _FEWEST_IN_HISTOGRAM * min(repeats, 4):
            caption = f"The distribution of {voice.words(name)}."
            section.pictures.append(picture(spreads.distribution(results, name), caption))
    if against in moving:
        drawn = spreads.draw_trade_off(results, against, stored.objective)
        caption = f"The {voice.words(stored.objective)} against the {voice.words(against)}."
        section.pictures.insert(1, picture(drawn, caption))
    return section


def _counts(stored: Stored, flags: dict[str, int]) -> Section:
    def counted(rows: int) -> tuple[str, str]:
        return f"{rows:,}", share(rows, stored.rows)

    counts = sorted(stored.counts, key=lambda each: -each[2])
    statuses = pd.DataFrame(
        [(status, *counted(rows), reason) for status, reason, rows in counts],
        columns=["status", "scenarios", "share", "reason"],
    )
    raised = [(stored.legend.name(flag), *counted(rows)) for flag, rows in flags.items() if rows]
    tables = [statuses.dropna(axis=1, how="all")]
    tables += [pd.DataFrame(raised, columns=["flag", "scenarios", "share"])] if raised else []
    return Section("Counts by status and flag", [findings.coverage(stored)], tables)
