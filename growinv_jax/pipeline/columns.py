"""Result columns: as NumPy holds them, as pandas and Arrow take them, and counted by outcome."""

import re
from collections.abc import Hashable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from growinv_jax._base.arrow import recycled
from growinv_jax.store.parts import Counts, totalled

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


try:
    from pandas.api.internals import create_dataframe_from_blocks as _from_blocks
except ImportError:  # before pandas 3
    _from_blocks = None

_CHEAP_TO_COPY = 2**15  # values


def as_frame(
    shown: pd.DataFrame, results: Mapping[str, Any], floats: Sequence[str] | None = None
) -> pd.DataFrame:
    """The scenario's number, the user's own columns, then the results, which are not copied.

    Args:
        floats: The names of the user's columns, if those are known to hold float64 alone.
    """
    numbers = {"scenario": _counted(len(shown))}
    own = {name: as_pandas(column) for name, column in results.items()}
    are_bare = _from_blocks and pd.Series not in map(type, own.values())
    if are_bare and floats and len(floats) * len(shown) <= _CHEAP_TO_COPY:
        given = np.array(shown.to_numpy().T, order="C")
        names: list[Hashable] = ["scenario", *floats, *own]
        return _from_arrays([*numbers.values(), given, *own.values()], names, shown.index)
    if shown.columns.nlevels > 1:
        shown = shown.set_axis(shown.columns.to_flat_index(), axis=1)
    return pd.concat([_frame_of(numbers, shown.index), shown, _frame_of(own, shown.index)], axis=1)


def _counted(size: int) -> NDArray[np.int64]:
    """``np.arange``, in recycled memory and by a vector loop."""
    if size <= _CHEAP_TO_COPY:
        return np.arange(size)
    starts, within = np.arange(0, size, 4096), np.arange(4096)
    table = recycled(starts.size * within.size, np.int64)
    np.add(starts[:, None], within, out=table.reshape(starts.size, -1))
    return table[:size]


def _frame_of(columns: Mapping[str, Any], index: pd.Index) -> pd.DataFrame:
    """A frame that holds these very arrays, which need no checking."""
    arrays = list(columns.values())
    if _from_blocks is None or any(isinstance(array, pd.Series) for array in arrays):
        return pd.DataFrame(columns, index, copy=False)
    return _from_arrays(arrays, list(columns), index)


def _from_arrays(arrays: list[Any], names: list[Hashable], index: pd.Index) -> pd.DataFrame:
    """Each array is one column or, with two dimensions, several."""
    blocks, places, at = [], np.arange(len(names)), 0
    for array in arrays:
        block = array[None] if isinstance(array, np.ndarray) and array.ndim == 1 else array
        count = len(block) if block.ndim == 2 else 1
        blocks.append((block, places[at : at + count]))
        at += count
    return _from_blocks(blocks, index.view(), _names(*names).view())


@lru_cache(maxsize=32)
def _names(*names: Hashable) -> pd.Index:
    return pd.Index(names)
