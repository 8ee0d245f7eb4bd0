"""The report on one scenario: its plan in words, and what moves its objective most."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from growinv_jax.modelling.status import CASE
from growinv_jax.pipeline.answers import Answers
from growinv_jax.pipeline.frames import plans_of
from growinv_jax.pipeline.job import as_given, book_outputs
from growinv_jax.reporting.figures import style
from growinv_jax.reporting.figures.rankings import bar_axes
from growinv_jax.reporting.pages.html import Section, picture
from growinv_jax.reporting.pages.method import constants
from growinv_jax.reporting.text.findings import proved
from growinv_jax.reporting.text.numbers import shown
from growinv_jax.reporting.text.voice import Voice, Wording, listed, sentence
from growinv_jax.solver.compiled import CompiledModel
from growinv_jax.tables.headers.legend import as_constants
from growinv_jax.tables.inputs.scenarios import Scenarios

_MOST_ELASTICITIES = 8


def plan_sections(
    answers: Answers, given: Scenarios, voice: Voice, wording: Wording
) -> tuple[str, list[str], list[Section]]:
    """The page's title, its findings, and its sections, with all the plan's books."""
    job, model = answers.job, answers.job.model
    frame = plans_of(answers.with_outputs(book_outputs(model)), given)
    own = {**job.constants, **given.chunk.values}
    names = dict.fromkeys([*as_given(model, own), *model.inputs])
    values = {name: float(np.ravel(answers.inputs[name])[0]) for name in names}
    results = frame.to_dict("records")[0]
    row = {name: each for name, each in results.items() if name in model.result_names} | values
    sections, obstacles = [], wording.obstacles(row, voice)
    if row["status"] == "optimal":
        checks = pd.DataFrame(wording.checks(row, voice).items(), columns=["figure", "value"])
        sections = [
            _plan(row, model, voice),
            Section(wording.checks_title, tables=[checks] * bool(len(checks))),
        ]
        sections += wording.books(row, voice)
        sections.append(_elasticities(answers, model, as_given(model, own), voice))
    found = [f"This plan cannot be run as it stands. It {each}." for each in obstacles.values()]
    found += [*_verdict(row, model, voice), *(each for s in sections for each in s.findings)]
    found += [*_limits(row, model, voice, wording), *proved(*answers.proved())]
    if answers.proof and (cause := answers.proof.causes[0]) and row["status"] == "optimal":
        found.append(sentence(cause))
    inputs = voice.legend._replace(constants=as_constants(values, model.switches))
    about = Section(
        "The inputs",
        [f"The model is {model.name}."],
        [constants(replace(voice, legend=inputs), "input")],
    )
    name = next(filter(None, (shown(results.get(label)) for label in voice.legend.labels)), None)
    return f"The plan for {name}" if name else "The best plan", found, [*sections, about]


def _verdict(row: Mapping[str, Any], model: CompiledModel, voice: Voice) -> list[str]:
    if row["status"] == "shut_down":
        return ["It is best to shut down.", sentence(row["reason"])]
    if row["status"] != "optimal":
        return [f"There is no plan: the scenario is {row['status']}.", sentence(row["reason"])]
    name, value = model.objective, row[model.objective]
    verb = "costs" if name == "cost" else "loses" if value < 0 else "earns"
    amount = voice.amount(name, abs(value) if verb == "loses" else value)
    chosen = voice.plan({n: row[n] for n in model.plan if n not in model.fixed})
    given = voice.plan({n: row[n] for n in model.fixed})
    parts = [f"The best plan {verb} {amount}."]
    parts += [f"It has {chosen}."] * bool(chosen) + [f"It is given {given}."] * bool(given)
    return [" ".join(parts + ([f"It is in the case “{row[CASE]}”."] if model.cases else []))]


def _limits(
    row: Mapping[str, Any], model: CompiledModel, voice: Voice, wording: Wording
) -> list[str]:
    sentences = []
    for flag in wording.binding(row, model.flags):
        text = wording.of_flag(flag, voice.legend)
        if np.isfinite(price := row.get(f"{flag.removesuffix('_binds')}_shadow_price", np.nan)):
            change = voice.amount(model.objective, price)
            text += f": each unit more of it changes the {voice.words(model.objective)} by {change}"
        sentences.append(sentence(text))
    return sentences


def _plan(row: Mapping[str, Any], model: CompiledModel, voice: Voice) -> Section:
    rows = [voice.column(name, row[name]) for name in model.measures]
    return Section("The plan", tables=[pd.DataFrame(rows, columns=["result", "value"])])


def _elasticities(
    answers: Answers, model: CompiledModel, names: list[str], voice: Voice
) -> Section:
    """As shares of the objective's size, so that a rise is positive in a loss too."""
    objective, size = model.objective, abs(answers.measure(model.objective)[0])
    slopes = answers.derivatives([objective], names)
    found = pd.Series(
        {name: (slope * answers.inputs[name]).item() for (_, name), slope in slopes.items()}
    ) / (size or np.nan)
    found = found[found.abs() > 1e-9].sort_values(key=abs, ascending=False).head(_MOST_ELASTICITIES)
    if found.empty:
        return Section("")
    what = f"the {voice.words(objective)}"
    effects = [
        f"in {voice.words(name)} {'raises' if value > 0 else 'lowers'} {'it' if i else what} by "
        f"{shown(abs(value), voice.digits, 2)}%"
        for i, (name, value) in enumerate(found.head(3).items())
    ]
    finding = f"A 1% rise {listed([effects[0], *(f'one {each}' for each in effects[1:])])}."
    caption = "The largest elasticities, with the plan adapting. They hold for small changes."
    drawn = picture(
        _draw(found, f"{voice.name('change')} in {what} for a 1% rise (%)", voice), caption
    )
    return Section(f"What moves {what}", pictures=[drawn], findings=[finding])


def _draw(values: pd.Series, across: str, voice: Voice) -> Axes:
    ax, places = bar_axes([*map(voice.name, values.index)], None)
    bars = ax.barh(places, values, 0.7, color=np.where(values > 0, style.BLUE, style.ORANGE))
    ax.bar_label(bars, [style.short(value, voice.digits or 2) for value in values], padding=3)
    ax.axvline(0, color=style.INK, linewidth=0.8)
    ax.use_sticky_edges = False
    ax.margins(x=0.22)
    return style.label(ax, across, "")
