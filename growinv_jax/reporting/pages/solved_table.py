"""The report on a table that is solved or evaluated in memory."""

from pathlib import Path

import numpy as np
import pandas as pd

from growinv_jax.errors import InputError
from growinv_jax.pipeline.answers import Answers
from growinv_jax.pipeline.columns import as_pandas
from growinv_jax.pipeline.job import book_outputs
from growinv_jax.reporting.pages.html import Section, write_page
from growinv_jax.reporting.pages.members import Members, names_in, sections
from growinv_jax.reporting.pages.method import constants
from growinv_jax.reporting.pages.one_plan import write_plan_page
from growinv_jax.reporting.text.findings import proved
from growinv_jax.reporting.text.voice import Voice, Wording
from growinv_jax.store.reader import MOST_NAMED
from growinv_jax.tables.inputs.scenarios import Scenarios


def check_size(given: Scenarios) -> None:
    """Refuses more rows than anyone reads by name."""
    if not 0 < given.chunk.size <= MOST_NAMED:
        raise InputError(
            f"This report names each of 1 to {MOST_NAMED} scenarios, and there are "
            f'{given.chunk.size:,}. Sweep the table with kind = "table", and report on that.'
        )


def write_table_page(
    best: Answers,
    given: Scenarios,
    path: Path,
    *,
    title: str | None,
    digits: int | None,
    wording: Wording,
    own_plans: Answers | None = None,
) -> Path:
    """Writes the page. One scenario that is to be solved has a page of its own kind."""
    if given.chunk.size == 1 and not own_plans:
        return write_plan_page(best, given, path, title=title, digits=digits, wording=wording)
    job, model = (own_plans or best).job, best.job.model
    job.tell(best.cautions)
    legend = job.legend(given.shown.columns.tolist())

    def frame(answers: Answers) -> pd.DataFrame:
        columns = answers.with_outputs(book_outputs(model)).columns()
        return pd.DataFrame(given.chunk.values | {n: as_pandas(c) for n, c in columns.items()})

    current = None
    if own_plans:
        plans = {n: {**job.constants, **given.chunk.values}[n] for n in model.plan}
        current = frame(own_plans).assign(**plans)
    labels = given.shown.loc[:, [str(name) in legend.labels for name in given.shown.columns]]
    if not np.array_equal(labels.index, np.arange(len(labels))):
        labels = labels.reset_index(allow_duplicates=True)
    members = Members(
        names=names_in(labels),
        best=frame(best),
        current=current,
        objective=model.objective,
        decisions=list(model.plan),
        flags=model.flags,
        voice=Voice(legend, digits),
        wording=wording,
    )
    parts = sections(members)
    own = {legend.label(n): v for n, v in given.chunk.values.items() if n not in model.plan}
    tables = [members.table(own)] * bool(own) + [constants(legend, "Shared by all")]
    about = Section("The inputs", [f"The model is {model.name}."], tables)
    findings = [each for part in parts for each in part.findings]
    found = Section("Findings", [*findings, *proved(*best.proved())])
    size = len(members.names)
    title = title or (
        f"Plans for {size} {members.noun}s" if size > 1 else "The current plan beside the best"
    )
    return write_page(path, title, [found, *parts, about], legend, digits)
