"""The rows of a short table as a report speaks of them: by name, counted, and in tables."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from growinv_jax.reporting.text.numbers import in_full, shown
from growinv_jax.reporting.text.voice import Row, Voice, Wording, listed

_MOST_LISTED = 6  # names in one sentence
_TOTAL = "Total"


def names_in(labels: pd.DataFrame) -> list[str]:
    """A name for each row, from the label that tells most apart, with words before numbers."""
    texts = [
        [in_full(cell).removesuffix(" 00:00:00").strip() for cell in column]
        for _, column in labels.items()
    ]

    def merit(cells: list[str]) -> float:
        worded = sum(cell[:1].isalpha() or sum(map(str.isalpha, cell)) > 1 for cell in cells)
        return len({*cells} - {""}) * (1 + 2 * worded / len(cells))

    best = max(texts, key=merit, default=[""] * len(labels))
    return [
        f"row {i + 1}" if not name else name if best.count(name) == 1 else f"{name} (row {i + 1})"
        for i, name in enumerate(best)
    ]


@dataclass(frozen=True, kw_only=True)
class Members:
    """The rows of a table, each with its inputs and its best plan.

    Attributes:
        current: The books of the plans that they run now, where those are given.
    """

    names: list[str]
    best: pd.DataFrame
    current: pd.DataFrame | None = None
    objective: str
    decisions: Sequence[str]
    flags: Sequence[str]
    voice: Voice
    wording: Wording

    @cached_property
    def noun(self) -> str:
        """What one row is."""
        return self.wording.member(self.best.columns)

    def rows(self, frame: pd.DataFrame) -> list[Row]:
        """Each row, with the constants."""
        constants = self.voice.legend.constants
        return [
            {**constants, **{str(k): v for k, v in r.items()}} for r in frame.to_dict("records")
        ]

    def counted(self, count: int) -> str:
        """As in "all 12 rows" and "3 of the 12 rows"."""
        size = len(self.names)
        if count == size == 2:
            return f"both {self.noun}s"
        if count == size:
            return f"all {size:,} {self.noun}s" if size > 1 else f"the one {self.noun}"
        return f"{count:,} of the {size:,} {self.noun}s"

    def named(self, chosen: Iterable[int]) -> str:
        """Some rows by name; of many, the first few."""
        names = [f"“{self.names[i]}”" for i in chosen]
        if len(names) == len(self.names) > 2:
            return self.counted(len(names))
        if len(names) > _MOST_LISTED:
            names[_MOST_LISTED - 1 :] = [f"{len(names) - _MOST_LISTED + 1:,} more"]
        return listed(names)

    def amount(self, value: float) -> str:
        """A value of the objective."""
        return self.voice.amount(self.objective, value)

    def table(self, columns: Mapping[str, Any], totals: Mapping[str, Any] = {}) -> pd.DataFrame:
        """Columns beside the names, less the empty ones, over a row of ``totals``."""
        size, has_total = len(self.names), bool(totals) and len(self.names) > 1
        names = [*self.names, _TOTAL] if has_total else self.names
        table: dict[str, list[Any]] = {self.noun.capitalize(): names}
        for title, cells in columns.items():
            if any(shown(cell) for cell in cells):
                table[title] = [*cells, totals.get(title)][: size + has_total]
        frame = pd.DataFrame(table)
        frame.attrs["has_total"] = has_total
        return frame
