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


def differing(one: Any, other: Any) -> NDArray[np.bool_]:
    """The rows in which two Arrow columns differ, by more than rounding if they are numbers."""
    import pyarrow.compute as pc

    if pa.types.is_floating(other.type) and one.type == other.type:
        return ~np.isclose(one, other, rtol=1e-12, atol=0, equal_nan=True)
    kind = other.type.value_type if pa.types.is_dictionary(other.type) else other.type
    try:
        one, other = one.cast(kind), other.cast(kind)
        same = pc.equal(one, other).fill_null(False)
    except pa.ArrowException:
        pairs = zip(one.to_pylist(), other.to_pylist(), strict=True)
        return np.array([a != b for a, b in pairs], bool)
    return ~np.asarray(pc.or_(same, pc.and_(one.is_null(), other.is_null())))
