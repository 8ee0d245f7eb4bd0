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

_CHEAP_TO_COPY = 2**18  # values


def as_frame(shown: pd.DataFrame, results: Mapping[str, Any]) -> pd.DataFrame:
    """The scenario's number, the user's own columns, then the results, which are not copied."""
    numbers = {"scenario": np.arange(len(shown))}
    own = {name: as_pandas(column) for name, column in results.items()}
    if shown.columns.nlevels > 1:
        shown = shown.set_axis(shown.columns.to_flat_index(), axis=1)
    if _from_blocks and shown.size <= _CHEAP_TO_COPY and _are_plain(shown):
        given = dict(
            zip(shown.columns.tolist(), np.array(shown.to_numpy().T, order="C"), strict=True)
        )
        return _frame_of(numbers | given | own, shown.index)
    return pd.concat([_frame_of(numbers, shown.index), shown, _frame_of(own, shown.index)], axis=1)


def _are_plain(frame: pd.DataFrame) -> bool:
    """Whether the columns are all floats, under names that are text."""
    floats = np.dtype(float)
    return (
        all(kind is floats for kind in frame.dtypes.to_numpy())
        and frame.columns.inferred_type == "string"
    )


def _frame_of(columns: Mapping[str, Any], index: pd.Index) -> pd.DataFrame:
    """A frame that holds these very arrays, which need no checking."""
    arrays = list(columns.values())
    if _from_blocks is None or any(isinstance(array, pd.Series) for array in arrays):
        return pd.DataFrame(columns, index, copy=False)
    places = np.arange(len(arrays))[:, None]
    blocks = [array[None] if isinstance(array, np.ndarray) else array for array in arrays]
    return _from_blocks(
        list(zip(blocks, places, strict=True)), index.view(), _names(*columns).view()
    )


@lru_cache(maxsize=32)
def _names(*names: Hashable) -> pd.Index:
    return pd.Index(names)
