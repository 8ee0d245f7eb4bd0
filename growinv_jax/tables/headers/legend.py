"""What a table's columns mean to a reader: their names and units, and what all rows share."""

import json
import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from growinv_jax.tables.units import NO_UNITS, Units

CONSTANTS_SHEET, CONSTANTS_HEADER = "Constants and units", ["name", "value", "unit", "role"]
NOTES_SHEET, NOTES_HEADER = "Notes", ["column", "unit", "meaning"]
RESULTS_SHEET, SUMMARY_SHEET = "Results", "Summary"
SUMMARY_NOTE = "A copy for reading. The sheet Results has every column, and is the one to edit."
SETTINGS_SHEET, SETTINGS_HEADER = "Settings", ["setting", "choice"]
BUDGETS_SHEET, FIGURES_SHEET = "Budgets", "Break-evens"
WARNINGS_SHEET, WARNINGS_HEADER = "Warnings", ["Read these before you use the results"]
# What a spreadsheet would run as a formula, after any apostrophes. A signed number is harmless.
FORMULA = re.compile(r"'*(?![+-]?[\d.,]*$)(?:\s*[=+\-@]|[\t\r])")
_KEY = "growinv_jax"
_OUR_NAME = re.compile(r"[a-z]{2}[a-z0-9_]*")


class Legend(NamedTuple):
    """With no units declared, a column is shown by its own name, and the model's unit.

    Attributes:
        units: Each column's, as the model states it.
        constants: The inputs that are in no column.
        labels: The user's own columns, whose names and values are never changed.
        titles: Headings for the columns whose names do not make one.
        sought: The inputs whose values were searched for, and so are results.
        warnings: All that were given on the way to the table.
        typed: The unit in which a reader gets a column, and how many of the declared one that is.
        expected: The flags that are no news, with these inputs.
        model: The library's that gave it, if any.
    """

    units: Mapping[str, str] = {}
    declared: Units = NO_UNITS
    constants: Mapping[str, Any] = {}
    labels: Sequence[str] = ()
    titles: Mapping[str, str] = {}
    sought: Sequence[str] = ()
    warnings: Sequence[str] = ()
    model: str = ""
    typed: Mapping[str, tuple[str, float]] = {}
    expected: Sequence[str] = ()

    def unit(self, column: str) -> str:
        """As in "$ per kg"."""
        return self.declared.spelled(self.units.get(column, ""))

    def words(self, column: str) -> str:
        """A column inside a sentence."""
        is_ours = column not in self.labels and _OUR_NAME.fullmatch(column)
        return column.replace("_", " ") if self.declared and is_ours else column

    def name(self, column: str) -> str:
        """A column on its own."""
        return self.heading(column) if self.declared else column

    def heading(self, column: str) -> str:
        """A column in words, whether or not units are declared."""
        is_ours = column not in self.labels and _OUR_NAME.fullmatch(column)
        return column.replace("_", " ").capitalize() if is_ours else column

    def label(self, column: str, before: str = "") -> str:
        """A column with its unit. ``before`` is a word such as "mean"."""
        if column in self.titles:
            return self.titles[column]
        name = self.name(f"{before}_{column}" if before and self.declared else column)
        name = f"{before} {name}" if before and not self.declared else name
        return f"{name} ({unit})" if (unit := self.unit(column)) else name

    def for_a_reader(self, frame: pd.DataFrame) -> pd.DataFrame:
        """A frame in the ``typed`` units, which carries those."""
        own = {name: each for name, each in self.typed.items() if name in frame.columns}
        frame = frame.assign(**{name: frame[name] / size for name, (_, size) in own.items()})
        return self.adding({n: unit for n, (unit, _) in own.items()})._replace(typed={}).on(frame)

    def in_money(self, objective: str) -> "Legend":
        """A profit or a cost is money, also where its model says nothing of that."""
        is_unsaid = self.declared.money and not self.units.get(objective)
        return self.adding({objective: "money"}) if is_unsaid else self

    def adding(self, units: Mapping[str, str]) -> "Legend":
        """With more columns."""
        return self._replace(units={**self.units, **units})

    def on(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The frame, which now carries it. As text, since pandas copies attrs at every step."""
        frame.attrs[_KEY] = json.dumps(self)
        return frame

    @classmethod
    def of(cls, frame: pd.DataFrame) -> "Legend":
        """The one that a frame carries, or an empty one."""
        if not isinstance(text := frame.attrs.get(_KEY), str):
            return cls()
        legend = cls(*json.loads(text))
        return legend._replace(declared=Units(*legend.declared))


def as_constants(values: Mapping[str, float], switches: Collection[str]) -> dict[str, Any]:
    """The values that are set, with each switch as true or false."""
    return {name: bool(v) if name in switches else float(v) for name, v in values.items() if v == v}
