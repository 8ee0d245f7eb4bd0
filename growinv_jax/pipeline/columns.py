"""Result columns: as NumPy holds them, as pandas and Arrow take them, and counted by outcome."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from growinv_jax.store.counts import Counts, totalled

_PLACE = re.compile(r" \((?:line|row) \d.*\)(?=: )", re.DOTALL)


class Coded(NamedTuple):
    """A column of text, as positions in a list of words. −1 is null."""

    codes: NDArray[np.integer]
    words: Sequence[str]


@lru_cache(maxsize=8)
def _categories(*words: str) -> pd.CategoricalDtype:
    return pd.CategoricalDtype(pd.Index(words, str))


def as_pandas(column: Any) -> Any:
    """A result column as pandas holds it."""
    if not isinstance(column, Coded):
        return column
    return pd.Categorical.from_codes(column.codes, dtype=_categories(*column.words), validate=False)


def as_arrow(column: NDArray[Any] | Coded) -> pa.Array:
    """A result column with nulls for NaN."""
    if not isinstance(column, Coded):
        gaps = column.dtype == float and np.isnan(column.min(initial=0))
        return pa.array(column, from_pandas=bool(gaps))
    codes = pa.array(column.codes.astype(np.int32), mask=column.codes < 0)
    return pa.DictionaryArray.from_arrays(codes, pa.array(column.words, pa.string()), safe=False)


def count_outcomes(status: Coded, reason: Coded) -> Counts:
    """The rows for each status and reason. Reasons that differ only in their line count as one."""
    others = np.flatnonzero(reason.codes >= 0)
    codes, first, rows = np.unique(reason.codes[others], return_index=True, return_counts=True)
    counts: Counts = [
        (status.words[status.codes[others[at]]], _PLACE.sub("", reason.words[code]), int(count))
        for code, at, count in zip(codes, first, rows, strict=True)
    ]
    fine = len(reason.codes) - len(others)
    return totalled([*counts, (status.words[0], None, fine)] if fine else counts)
