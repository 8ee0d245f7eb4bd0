"""Puts a call's columns together as a DataFrame. For a thousand rows this is half of the call."""

from collections.abc import Hashable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from growinv_jax.pipeline.columns import as_pandas

try:
    from pandas.api.internals import create_dataframe_from_blocks as _from_blocks
except ImportError:  # before pandas 3
    _from_blocks = None

_CHEAP_TO_COPY = 2**15  # values


def as_frame(shown: pd.DataFrame, results: Mapping[str, Any]) -> pd.DataFrame:
    """The scenario's number, the user's own columns, then the results, which are not copied."""
    numbers = {"scenario": np.arange(len(shown))}
    own = {name: as_pandas(column) for name, column in results.items()}
    if shown.columns.nlevels > 1:
        shown = shown.set_axis(shown.columns.to_flat_index(), axis=1)
    if _from_blocks and shown.size <= _CHEAP_TO_COPY and _are_plain(shown, own):
        given = np.array(shown.to_numpy().T, order="C")
        names = ["scenario", *shown.columns.tolist(), *own]
        return _from_arrays([*numbers.values(), given, *own.values()], names, shown.index)
    return pd.concat([_frame_of(numbers, shown.index), shown, _frame_of(own, shown.index)], axis=1)


def _are_plain(frame: pd.DataFrame, own: Mapping[str, Any]) -> bool:
    """Whether the frame's columns are all floats, under names that are text, beside bare arrays."""
    floats = np.dtype(float)
    if any(type(array) is pd.Series for array in own.values()):
        return False
    return (
        all(kind is floats for kind in frame.dtypes.to_numpy())
        and frame.columns.inferred_type == "string"
    )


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
        block = np.atleast_2d(array) if isinstance(array, np.ndarray) else array
        count = len(block) if block.ndim == 2 else 1
        blocks.append((block, places[at : at + count]))
        at += count
    return _from_blocks(blocks, index.view(), _names(*names).view())


@lru_cache(maxsize=32)
def _names(*names: Hashable) -> pd.Index:
    return pd.Index(names)
