"""Puts a call's columns together as a DataFrame. For a thousand rows this is half of the call."""

from collections.abc import Hashable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from growinv_jax._base.arrow import recycled
from growinv_jax.pipeline.columns import as_pandas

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
