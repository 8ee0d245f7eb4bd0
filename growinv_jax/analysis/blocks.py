"""Reads a saltelli or morris sweep block by block, leaving out blocks that have a gap."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from growinv_jax._base.arrow import Floats
from growinv_jax.analysis import cautions
from growinv_jax.errors import InputError
from growinv_jax.store.reader import Stored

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
        self._output = stored.require(output, stored.outputs)
        self._length = stored.rows // stored.design["size"]
        self.factors: dict[str, list[str]] = stored.design["groups"]
        self.count, total, low, high = 0, 0.0, np.inf, -np.inf
        for values, *_ in self.read():
            self.count, total = self.count + len(values), total + values.sum()
            low, high = values.min(initial=low), values.max(initial=high)
        self.notes = cautions.of_gaps(stored, output, self.count, stored.design["size"], "blocks")
        self.mean, self.spread = total / (self.count * self._length), (high - low) / 2
        cautions.refuse_constant(output, self.mean, self.spread)

    def read(self, inputs: Sequence[str] = ()) -> Iterator[list[Floats]]:
        """The output, then the named inputs, each as an array with a row for each whole block."""
        names = [self._output, *inputs]
        left = np.empty((len(names), 0))
        for table in self._stored.tables(names):
            rows = np.hstack([left, [table[name].cast(pa.float64()).to_numpy() for name in names]])
            usable = rows.shape[1] // self._length * self._length
            blocks, left = rows[:, :usable].reshape(len(names), -1, self._length), rows[:, usable:]
            yield list(blocks[:, np.isfinite(blocks[0]).all(axis=1)])


def _require_design(stored: Stored, kind: str) -> None:
    found = stored.design["kind"]
    if found != kind:
        other = "a tornado" if found == "one_at_a_time" else _OTHER_METHOD.get(found, "importance")
        raise InputError(
            f'{_OTHER_METHOD[kind]} needs a sweep with kind = "{kind}" in [design], but this '
            f"one's kind is {found}. For this one, use {other}."
        )
    stored.require_complete()
