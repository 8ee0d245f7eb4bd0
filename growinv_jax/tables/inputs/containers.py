"""Whatever holds scenarios in Python, as a DataFrame."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from growinv_jax._base.arrow import to_frame
from growinv_jax.errors import InputError
from growinv_jax.tables.headers.names import Vocabulary


def frame_of(source: Any, vocabulary: Vocabulary) -> pd.DataFrame:
    """A DataFrame, a Series, a mapping, an Arrow table or a list of mappings."""
    if isinstance(source, pd.DataFrame):
        return source
    if isinstance(source, pd.Series) and _is_a_column(source, vocabulary):
        return source.to_frame()
    if source is None or isinstance(source, Mapping | pd.Series):
        return _from_mapping({} if source is None else dict(source.items()))
    if hasattr(source, "__arrow_c_stream__"):
        return to_frame(pa.table(source))
    if isinstance(source, list | tuple) and all(isinstance(row, Mapping) for row in source):
        return pd.DataFrame(list(source))
    raise InputError(
        f"Scenarios cannot be read from a {type(source).__name__}. Give a DataFrame, an Arrow "
        "table, a mapping of names to values, or the path of a file."
    )


def _from_mapping(columns: dict[Any, Any]) -> pd.DataFrame:
    lengths = {}
    for name, column in columns.items():
        if isinstance(column, set | Mapping) or getattr(column, "ndim", 1) > 1:
            raise InputError(f"scenarios: {name!r} must be one value or a flat list of values.")
        if pd.api.types.is_list_like(column) and getattr(column, "ndim", 1):
            if not isinstance(
                column, list | pd.Series | pd.Index | pd.api.extensions.ExtensionArray
            ):
                columns[name] = (
                    np.asanyarray(column) if hasattr(column, "__array__") else list(column)
                )
            lengths[name] = len(columns[name])
        elif getattr(column, "ndim", None) == 0:
            columns[name] = np.asarray(column)[()]
    if len(set(lengths.values())) > 1:
        found = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise InputError(
            f"scenarios: the columns differ in length: {found}. Give each the same number of "
            "values or a single value; for all combinations, sweep a grid."
        )
    try:
        return pd.DataFrame(columns, index=None if lengths else pd.RangeIndex(1))
    except OverflowError:  # before pandas 3.1, from a whole number that is beyond float64
        return pd.DataFrame(columns, index=None if lengths else pd.RangeIndex(1), dtype=object)
    except ValueError as error:
        raise InputError(f"scenarios: the columns do not line up ({error}).") from None


def _is_a_column(series: pd.Series, vocabulary: Vocabulary) -> bool:
    """Whether a Series has a value for each scenario, and not one for each parameter."""
    names = [str(name) for name in (series.name, *series.index.names) if name is not None]
    if not any(map(vocabulary.find, names)):
        return False
    # A row of a frame is named by its label, which may be a letter that is also a symbol.
    keys = [key for key in series.index[:1000] if isinstance(key, str)]
    if any(map(vocabulary.spells_out, keys)):
        return False
    return any(map(vocabulary.spells_out, names)) or not any(map(vocabulary.find, keys))
