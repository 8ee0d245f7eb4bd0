"""Reads a saltelli or morris sweep block by block, leaving out blocks that have a gap."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from growinv_jax.errors import InputError
from growinv_jax.store.reader import Stored
from growinv_jax.tables.chunk import Floats

# Dropping blocks removes a region of the inputs, so past this share the answer is another one.
MOST_DROPPED = 0.2
_OTHER_METHOD = {"saltelli": "sobol_indices", "morris": "morris_indices"}


class Blocks:
    """One output of a sweep, as the blocks in which every row has a value.

    Attributes:
        factors: The parameters of each group, by its name.
        count: How many blocks are whole.
        mean, spread: The output's mean over them, and half of its range.
        notes: What a reader must know about the blocks that were dropped.
    """

    def __init__(self, stored: Stored, output: str, kind: str) -> None:
        _require_design(stored, kind)
        self._stored = stored
        self._output = stored.require(
            output, [n for n in stored.numeric if n not in stored.roles["inputs"]]
        )
        self._length = stored.rows // stored.design["size"]
        self.factors: dict[str, list[str]] = stored.design["groups"]
        self.count, total, low, high = 0, 0.0, np.inf, -np.inf
        for values, *_ in self.read():
            self.count, total = self.count + len(values), total + values.sum()
            low, high = values.min(initial=low), values.max(initial=high)
        self.notes = self._report_gaps()
        self.mean, self.spread = total / (self.count * self._length), (high - low) / 2
        # Below this, what is left is the solver's rounding.
        if self.spread <= 1e-13 * abs(self.mean):
            raise InputError(
                f"{output} is constant in this sweep ({self.mean:.7g}), so no parameter explains "
                "any of its variation. Choose another output, or vary other parameters."
            )

    def read(self, inputs: Sequence[str] = ()) -> Iterator[list[Floats]]:
        """The output, then the named inputs, each as an array with a row for each whole block."""
        names = [self._output, *inputs]
        left = np.empty((len(names), 0))
        for table in self._stored.tables(names):
            rows = np.hstack([left, [table[name].cast(pa.float64()).to_numpy() for name in names]])
            usable = rows.shape[1] // self._length * self._length
            blocks, left = rows[:, :usable].reshape(len(names), -1, self._length), rows[:, usable:]
            yield list(blocks[:, np.isfinite(blocks[0]).all(axis=1)])

    def _report_gaps(self) -> list[str]:
        size = self._stored.design["size"]
        if self.count == size:
            return []
        gaps: Counter[str] = Counter()
        for table in self._stored.tables([self._output, "status"]):
            statuses = table["status"].filter(~np.isfinite(table[self._output].to_numpy()))
            gaps.update(dict(statuses.to_pandas().value_counts().loc[lambda rows: rows > 0]))
        causes = ", ".join(f"{rows:,} {status}" for status, rows in gaps.items())
        dropped = size - self.count
        facts = (
            f"{gaps.total():,} rows have no {self._output} ({causes}), so {dropped:,} of "
            f"{size:,} blocks ({dropped / size:.1%})"
        )
        if dropped > MOST_DROPPED * size:
            raise InputError(
                f"{facts} would be dropped, and past {MOST_DROPPED:.0%} the indices describe other "
                "ranges than yours. Narrow the ranges; the reason column says where they fail."
            )
        return [f"{facts} were dropped. The indices describe the scenarios that remain."]


def _require_design(stored: Stored, kind: str) -> None:
    found = stored.design["kind"]
    if found != kind:
        instead = f" For this one, use {_OTHER_METHOD[found]}." if found in _OTHER_METHOD else ""
        raise InputError(
            f'{_OTHER_METHOD[kind]} needs a sweep with kind = "{kind}" in [design], but this '
            f"one's kind is {found}.{instead}"
        )
    if not stored.complete:
        raise InputError(f"{stored.path} is incomplete. Run its sweep again to finish it.")
