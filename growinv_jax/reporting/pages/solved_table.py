"""The report on a table that is solved or evaluated in memory."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from growinv_jax.errors import InputError
from growinv_jax.pipeline.answers import Answers, assumed_effects
from growinv_jax.pipeline.columns import as_pandas
from growinv_jax.pipeline.job import book_outputs
from growinv_jax.reporting.export.budgets import Budgets
from growinv_jax.reporting.pages.html import Section, write_page
from growinv_jax.reporting.pages.members import Members, change_from, names_in, sections
from growinv_jax.reporting.pages.method import assumptions, constants
from growinv_jax.reporting.pages.one_plan import plan_sections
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


@dataclass(frozen=True, kw_only=True)
class SolvedTable:
    """What a page and a workbook tell of a table.

    Attributes:
        own_plans: The books of the plans that it holds, if it does.
        before: The optima that it is compared with, and what those are.
    """

    best: Answers
    given: Scenarios
    wording: Wording
    digits: int | None = None
    own_plans: Answers | None = None
    before: tuple[pd.DataFrame, str] | None = None

    @cached_property
    def voice(self) -> Voice:
        """In the units of the table's headers."""
        job = (self.own_plans or self.best).job
        job.tell(self.best.cautions)
        legend = job.legend(self.given.shown.columns.tolist())
        typed = self.wording.typed(job.model, legend, self.given.account.typed())
        return Voice(legend._replace(typed=typed), self.digits)

    @cached_property
    def names(self) -> list[str]:
        """Those of the rows."""
        shown = self.given.shown
        labels = shown.loc[:, [str(name) in self.voice.legend.labels for name in shown.columns]]
        if not np.array_equal(labels.index, np.arange(len(labels))):
            labels = labels.reset_index(allow_duplicates=True)
        return names_in(labels)

    @cached_property
    def budgets(self) -> Budgets | None:
        """Those of the best plans, where the model has any, and the rows are few enough to name."""
        is_short = self.given.chunk.size <= MOST_NAMED
        return self.wording.budgets(self.best, self.names, self.voice) if is_short else None

    def write(self, path: Path, title: str | None) -> Path:
        """Writes the page. One scenario that is to be solved has sections of its own kind."""
        members, voice, best = self._members(), self.voice, self.best
        if self.given.chunk.size == 1 and not self.own_plans:
            usual, found, parts = plan_sections(best, self.given, voice, self.wording)
        else:
            usual, found, parts = self._by_name(members)
        if budgets := self.budgets:
            figures = members.table(
                dict(budgets.figures.iloc[:, 1:].items()),
                budgets.figures[budgets.added].sum().to_dict(),
            )
            parts[1:1] = [
                Section("Break-evens", budgets.notes[1:], [figures]),
                Section("Enterprise budgets", budgets.notes[:1], budgets.tables(), is_tiled=True),
            ]
        if self.before:
            parts.insert(0, change_from(members, *self.before))
            found = [*parts[0].findings, *found]
        assumed = assumptions(assumed_effects(best), members.objective, voice)
        every = [assumed, Section("Findings", found), *parts]
        return write_page(path, title or usual, every, voice.legend, self.digits)

    def _members(self) -> Members:
        model, values = self.best.job.model, self.given.chunk.values

        def frame(answers: Answers) -> pd.DataFrame:
            columns = answers.with_outputs(book_outputs(model)).columns()
            return pd.DataFrame(values | {n: as_pandas(c) for n, c in columns.items()})

        current = None
        if own := self.own_plans:
            current = frame(own).assign(
                **{n: {**own.job.constants, **values}[n] for n in model.plan}
            )
        return Members(
            names=self.names,
            best=frame(self.best),
            current=current,
            objective=model.objective,
            decisions=list(model.plan),
            flags=model.flags,
            voice=self.voice,
            wording=self.wording,
        )

    def _by_name(self, members: Members) -> tuple[str, list[str], list[Section]]:
        parts, model, voice = sections(members), self.best.job.model, self.voice
        own = dict(
            voice.column(n, v) for n, v in self.given.chunk.values.items() if n not in model.plan
        )
        tables = [members.table(own)] * bool(own) + [constants(voice, "Shared by all")]
        found = [each for part in parts for each in part.findings] + proved(*self.best.proved())
        size = len(members.names)
        title = (
            f"Plans for {size} {members.noun}s" if size > 1 else "The current plan beside the best"
        )
        return (
            title,
            found,
            [*parts, Section("The inputs", [f"The model is {model.name}."], tables)],
        )
