"""From Arrow to pandas, with no digit lost."""

from collections.abc import Collection

import pandas as pd
import pyarrow as pa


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
