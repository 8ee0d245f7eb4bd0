"""From Arrow to pandas, with no digit lost, and Arrow's memory for NumPy."""

import os
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_FEW_PAGES = 2**15  # values


def recycled(size: int, dtype: Any) -> NDArray[Any]:
    """``np.empty``, from Arrow's pool. Fresh pages take a third as long as solving does."""
    if size < _FEW_PAGES:
        return np.empty(size, dtype)
    return np.frombuffer(pa.allocate_buffer(size * np.dtype(dtype).itemsize), dtype)


def arrow_file(path: Path, mode: str = "rb") -> pa.NativeFile:
    """An open file. Arrow takes a name that is not UTF-8 only as bytes."""
    return pa.OSFile(os.fsencode(path), mode)


def to_frame(table: pa.Table, exact: Collection[str] | None = None) -> pd.DataFrame:
    """The table as pandas holds it. In the ``exact`` columns, by default all, gaps change no type.

    Otherwise integers with a gap would turn into floats, and booleans into objects.
    """
    gapped = {
        name: column
        for name, column in zip(table.column_names, table.columns, strict=True)
        if (exact is None or name in exact)
        and column.null_count
        and (pa.types.is_integer(column.type) or pa.types.is_boolean(column.type))
    }
    frame = table.to_pandas()
    for position, name in enumerate(frame.columns):
        if name in gapped:
            frame.isetitem(position, pd.arrays.ArrowExtensionArray(gapped[name]))
    return frame
