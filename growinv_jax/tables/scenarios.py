"""Scenarios that are held whole: a DataFrame, an Arrow table, a mapping, or a file read in."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from growinv_jax.errors import InputError
from growinv_jax.tables.chunk import Chunk
from growinv_jax.tables.converter import Converter, Piece
from growinv_jax.tables.files.table import open_table
from growinv_jax.tables.names import Vocabulary
from growinv_jax.tables.numerals import Cells
from growinv_jax.tables.options import DECIMAL_MEND, ReadOptions


class Scenarios(NamedTuple):
    """The numbers for the solver, and the user's own columns to show beside the results."""

    chunk: Chunk
    shown: pd.DataFrame


def read_scenarios(source: Any, vocabulary: Vocabulary, options: ReadOptions) -> Scenarios:
    """All the scenarios of a source. ``None`` is one scenario with no values of its own."""
    if isinstance(source, str | os.PathLike):
        return _from_file(Path(source), vocabulary, options)
    frame = _as_frame(source)
    headings = vocabulary.classify(list(frame.columns), options.labels, "scenarios")
    series = [column for _, column in frame.items()]
    cells = {i: _cells(series[i]) for i, heading in enumerate(headings) if heading.parameter}
    piece = Piece(size=len(frame), cells=cells, place=lambda row, _: f"row {row}")
    converter = Converter(headings, "scenarios", point_is_usual=True)
    converter.survey(piece)
    converter.settle(options.decimal, DECIMAL_MEND)
    chunk = converter.convert(piece)

    names = [heading.name for heading in headings]
    shown = frame if names == list(frame.columns) else frame.set_axis(names, axis=1)
    rewritten = [names[i] for i in cells if cells[i].text is not None or headings[i].percent]
    if rewritten:
        shown = shown.assign(**{str(name): chunk.values[str(name)].copy() for name in rewritten})
    return Scenarios(chunk, shown)


def _as_frame(source: Any) -> pd.DataFrame:
    if isinstance(source, pd.DataFrame):
        return source
    if source is None or isinstance(source, Mapping | pd.Series):
        return _from_mapping({} if source is None else dict(source.items()))
    if hasattr(source, "__arrow_c_stream__"):
        return _from_arrow(pa.table(source))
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
    except ValueError as error:
        raise InputError(f"scenarios: the columns do not line up ({error}).") from None


def _from_arrow(table: pa.Table) -> pd.DataFrame:
    # With gaps, integers would turn into floats and lose digits, and booleans into objects.
    exact = (pa.types.is_integer, pa.types.is_boolean)
    gapped = {c.type for c in table.columns if c.null_count and any(f(c.type) for f in exact)}
    return table.to_pandas(types_mapper=lambda t: pd.ArrowDtype(t) if t in gapped else None)


def _cells(column: pd.Series) -> Cells:
    if column.dtype == np.float64:
        return Cells(numbers=column.to_numpy())
    if column.dtype.kind in "fiub":
        return Cells(numbers=column.to_numpy(np.float64, na_value=np.nan))
    return Cells.of_objects(column.astype(object).where(column.notna(), None))


def _from_file(path: Path, vocabulary: Vocabulary, options: ReadOptions) -> Scenarios:
    with open_table(path, vocabulary, options) as table:
        whole = joined(list(table.chunks()))
    columns = {
        name: _switch_or_number(whole.values[name], parameter.boolean)
        if parameter
        else whole.labels[name]
        for name, parameter in ((str(h.name), h.parameter) for h in table.headings.values())
    }
    return Scenarios(replace(whole, labels={}), _from_arrow(pa.table(columns)))


def _switch_or_number(values: Any, switch: bool) -> Any:
    if switch and (np.isin(values, (0, 1)) | np.isnan(values)).all():
        return pa.array(values == 1, mask=np.isnan(values))
    return values


def joined(chunks: list[Chunk]) -> Chunk:
    """Consecutive chunks as one."""
    faults = [pa.nulls(c.size, pa.string()) if c.faults is None else c.faults for c in chunks]
    return Chunk(
        size=sum(chunk.size for chunk in chunks),
        values={n: np.concatenate([c.values[n] for c in chunks]) for n in chunks[0].values},
        labels={n: pa.concat_arrays([c.labels[n] for c in chunks]) for n in chunks[0].labels},
        faults=pa.concat_arrays(faults) if any(c.faults is not None for c in chunks) else None,
    )
