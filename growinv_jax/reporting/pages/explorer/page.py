"""Gathers the solver, the inputs and the words of the page."""

import base64
import hashlib
import html
import math
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib.resources import files
from typing import Any

import numpy as np

from growinv_jax.errors import InputError
from growinv_jax.kernels.batch import find_devices
from growinv_jax.modelling.status import CAUTION
from growinv_jax.pipeline.answers import answered, assumed_effects
from growinv_jax.pipeline.frames import Call, held, prepare
from growinv_jax.pipeline.job import Job
from growinv_jax.pipeline.standalone import Standalone, standalone
from growinv_jax.reporting.pages.explorer.sliders import Sliders, asked_for, slider_for, that_matter
from growinv_jax.reporting.pages.html import Section, rendered
from growinv_jax.reporting.pages.method import assumptions, constants
from growinv_jax.reporting.pages.solved_table import SolvedTable, check_size
from growinv_jax.reporting.text.voice import Wording
from growinv_jax.tables.headers.names import Vocabulary
from growinv_jax.tables.inputs.bases import read_base
from growinv_jax.tables.inputs.restatements import solver_inputs
from growinv_jax.tables.inputs.scenarios import Scenarios

_SCRIPTS = ("libm", "solver", "cases", "text", "tables", "results", "chart", "page")


@dataclass(frozen=True, repr=False)
class Explorer:
    """A page, which a notebook shows in a frame of its own."""

    text: str

    def _repr_html_(self) -> str:
        allowed = "allow-scripts allow-forms allow-downloads allow-modals"
        return (
            f'<iframe title="What if" sandbox="{allowed}" srcdoc="{html.escape(self.text)}" '
            'style="width: 100%; height: 56rem; border: 0"></iframe>'
        )


def explorer_of(call: Call, sliders: Sliders, title: str | None, wording: Wording) -> Explorer:
    """Solves today's scenarios, and compiles the solver for others."""
    if call.model.fixed:
        raise InputError(f"A page plans anew, and {call.model.fixed[0]} is fixed. Leave it free.")
    asked = asked_for(sliders, Vocabulary.of(call.model))
    job, given = _prepared(call, list(asked))
    check_size(given)
    best = answered(job, given.chunk, find_devices(call.device))
    table, model = SolvedTable(best=best, given=given, wording=wording), job.model
    voice, values = table.voice, dict[str, Any]({**job.constants, **given.chunk.values})
    asked = asked or dict.fromkeys(that_matter(best))
    vocabulary = Vocabulary.of(model, units=job.units)
    counts = ~np.isnan(best.measure(model.objective))
    counts |= not counts.any()
    controls = [
        slider_for(
            name, ends, np.broadcast_to(values[name], len(counts))[counts], vocabulary, voice
        )
        for name, ends in asked.items()
    ]
    lines = wording.lines(model, job.units)
    extras = [g for g, own in model.extras.items() if any(own.keys() & e for e in lines.values())]
    programs = standalone(job, [*given.chunk.values, *asked], extras)
    noun, faults = wording.member(model.measures), given.chunk.faults
    data = {
        "noun": noun,
        "names": table.names,
        "faults": [None] * given.chunk.size if faults is None else faults.to_pylist(),
        "values": {name: _exactly(each) for name, each in values.items()},
        "expected": _exactly(best.measure(model.objective)),
        "programs": {name: _embedded(each) for name, each in programs.items()},
        "sliders": [
            s._asdict() | {"one": s.one._asdict(), "all": s.all._asdict()} for s in controls
        ],
        "budget": [{"title": title, "parts": parts} for title, parts in lines.items()],
        **_words(table, programs["best"].module.results),
    }
    script = "\n".join((files(__package__) / f"{name}.js").read_text("utf-8") for name in _SCRIPTS)
    # The cautions on plans are shown as they apply, so those on today's are no fixed warnings.
    legend = voice.legend._replace(
        warnings=[t for t in voice.legend.warnings if t not in model.warnings]
    )
    sections = [
        assumptions(assumed_effects(best), model.objective, voice),
        Section(
            "Today's other inputs", [f"The model is {model.name}."], [constants(voice, "Input")]
        ),
    ]
    usual = f"What if? {given.chunk.size} {noun}s" if given.chunk.size > 1 else "What if?"
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    shown: dict[str, Any] = {"data": data, "script": script, "digest": digest}
    return Explorer(rendered("explorer/explorer.html", title or usual, sections, legend, **shown))


def _prepared(call: Call, names: list[str]) -> tuple[Job, Scenarios]:
    """A slider's input may have been given in another form, and is then restated in its own."""
    base, call = call.base, held(call)
    job, given = prepare(call)
    known, model = {*job.constants, *given.chunk.values}, job.model
    if not (lacking := [name for name in names if name not in known]):
        return job, given
    figures = read_base(base, Vocabulary.of(model), wanted=job.units).equivalents
    needs = [n for e in model.restatements if e.parameters.keys() & lacking for n in e.needs]
    settings = {n: figures.get(n, "+0%") for n in (*lacking, *needs) if n not in known}
    with suppress(InputError):
        other, same = prepare(replace(call, settings={**call.settings, **settings}))
        old, new = (solver_inputs(model, j.constants, given.chunk)[0] for j in (job, other))
        if all(np.allclose(old[n], new[n], 1e-9, 0, equal_nan=True) for n in model.inputs):
            return other, same
    raise InputError(
        f"{' or '.join(lacking)} has no value today for a slider to move. Give it one, in the "
        "table or the base."
    )


def _words(table: SolvedTable, results: list[str]) -> dict[str, Any]:
    model, legend, wording = table.best.job.model, table.voice.legend, table.wording

    def column(name: str) -> dict[str, Any]:
        unit, size = table.voice.unit(name)
        adds = name in (model.objective, *wording.totals)
        return {
            "name": name,
            "label": legend.heading(name),
            "unit": unit,
            "size": size,
            "adds": adds,
        }

    flags = [n for n in results if n in model.flags or n.removesuffix("_binds") in model.limits]
    flags = [
        n
        for n in flags
        if n not in (*legend.expected, *model.measures) and wording.is_finding(n, {})
    ]
    return {
        "objective": column(model.objective),
        "measures": [column(name) for name in model.measures if name != model.objective],
        "plan": list(model.plan),
        "cases": list(model.cases),
        "flags": {name: wording.of_flag(name, legend) for name in flags},
        "cautions": {CAUTION.format(i): text for i, text in enumerate(model.warnings)},
    }


def _embedded(program: Standalone) -> dict[str, Any]:
    code = base64.b64encode(program.module.code).decode()
    return program.module._asdict() | {"code": code, "outcomes": program.outcomes}


def _exactly(values: Any) -> list[float | str]:
    """JSON has no NaN or infinity, so those are the texts that JavaScript reads as them."""
    return [
        each if math.isfinite(each) else str(each).replace("inf", "Infinity").replace("nan", "NaN")
        for each in np.atleast_1d(np.asarray(values, float)).tolist()
    ]
