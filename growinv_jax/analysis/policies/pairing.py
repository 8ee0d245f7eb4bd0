"""The columns of a comparison, from those of its sweeps."""

from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np
import pyarrow as pa

from growinv_jax._base.arrow import Floats
from growinv_jax.analysis.policies.checks import TIE
from growinv_jax.errors import InputError
from growinv_jax.modelling.status import SOLVED, STATUSES
from growinv_jax.pipeline.columns import Coded
from growinv_jax.store.reader import Stored

BEST = "best"
_TIED = 1e-9  # relative; two solvers agree no more closely


def own(column: str, policy: str) -> str:
    """The name of one policy's result."""
    return f"{column}_{policy}"


def change(column: str, policy: str) -> str:
    """The name of its change from the first policy."""
    return f"{column}_{policy}_change"


class Pairing:
    """Which columns a comparison has.

    Attributes:
        labels: Each one, with the policy that it is read from.
        results: For each policy, its columns that are no inputs or labels.
        kept, changes: For each column of the comparison, the sweeps' column and its policy.
    """

    def __init__(self, sweeps: Mapping[str, Stored]) -> None:
        self.sweeps, self.names = sweeps, list(sweeps)
        self.first = first = sweeps[self.names[0]]
        self.inputs: list[str] = first.roles["inputs"]
        self.labels: dict[str, str] = {}
        for policy, stored in sweeps.items():
            self.labels |= {n: policy for n in stored.roles["labels"] if n not in self.labels}
        self.results = {
            policy: [
                name
                for name in stored.schema.names
                if name not in ("scenario", *self.inputs, *stored.roles["labels"])
            ]
            for policy, stored in sweeps.items()
        }
        columns = dict.fromkeys(name for each in self.results.values() for name in each)
        pairs = [(n, policy) for n in columns for policy in sweeps if n in self.results[policy]]
        changing = [
            (name, policy)
            for name, policy in pairs
            if policy != self.names[0] and name in first.outputs and name in sweeps[policy].outputs
        ]
        self.kept = {own(*pair): pair for pair in pairs}
        self.changes = {change(*pair): pair for pair in changing}
        names = [*self.labels, *self.inputs, BEST, *(own(*each) for each in pairs), *self.changes]
        folded = [name.lower() for name in names]  # as SQL has them
        for name in (name for name in names if folded.count(name.lower()) > 1):
            raise InputError(f"Two columns would be named {name!r}. Rename a policy or a label.")

    def numbers(self, found: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
        """The numeric results, from some of each policy's. A null is NaN."""

        def of(column: str, policy: str) -> Floats:
            return np.array(found[policy].get(column), float)

        with np.errstate(invalid="ignore"):
            changes = {n: of(c, p) - of(c, self.names[0]) for n, (c, p) in self.changes.items()}
        kept = {n: of(c, p) for n, (c, p) in self.kept.items() if c in found[p]}
        return {name: each.tolist() for name, each in (kept | changes).items()}

    def best(self, tables: Mapping[str, pa.Table]) -> Coded:
        """Who wins each row. Nobody is said to if a policy has no answer."""
        objective = self.first.objective
        gains = [tables[policy][objective].to_numpy() for policy in self.names]
        gains = gains if objective == "profit" else [-each for each in gains]
        top = reduce(np.maximum, gains)
        edge, codes = top - _TIED * np.abs(top), np.full(len(top), -1, np.int32)
        for number, gain in enumerate(gains):
            codes = np.where(gain >= edge, np.where(codes < 0, number, len(gains)), codes)
        return Coded(codes, [*self.names, TIE])

    def verdicts(self, tables: Mapping[str, pa.Table]) -> tuple[Coded, Coded]:
        """The status and reason of the first policy with no answer; ``shut_down`` if all are."""
        size, reasons = len(tables[self.names[0]]), ["under every policy it is best to shut down"]
        status, reason = np.zeros(size, np.int8), np.full(size, -1, np.int32)
        all_shut = np.ones(size, bool)
        for policy in reversed(self.names):
            codes, words = _coded(tables[policy]["status"])
            codes = np.array([STATUSES.index(word) for word in words], np.int8)[codes]
            all_shut &= codes == STATUSES.index("shut_down")
            if len(rows := np.flatnonzero(codes >= len(SOLVED))):
                causes, words = _coded(tables[policy]["reason"].take(rows))
                status[rows], reason[rows] = codes[rows], causes + len(reasons)
                reasons += [f"under {policy}, {word}" for word in words]
        status[all_shut], reason[all_shut] = STATUSES.index("shut_down"), 0
        return Coded(status, STATUSES), Coded(reason, reasons)


def _coded(column: pa.ChunkedArray) -> Coded:
    whole = column.dictionary_encode().unify_dictionaries().combine_chunks()
    return Coded(whole.indices.to_numpy(), whole.dictionary.to_pylist())
