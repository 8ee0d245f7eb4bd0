"""Scenarios that are held whole: a DataFrame, an Arrow table, a mapping, or a file read in."""

import os
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from growinv_jax._base.arrow import Floats, to_frame
from growinv_jax._base.paths import user_path
from growinv_jax.errors import InputError
from growinv_jax.tables.cells.chunk import Chunk
from growinv_jax.tables.cells.numerals import Cells, holds_numbers, with_its_unit
from growinv_jax.tables.cells.sheet import HEAD_LINES, ReadOptions, held_sheet
from growinv_jax.tables.files.formats import grid_in
from growinv_jax.tables.headers.headings import Heading, classify, holds_units, listed_labels
from growinv_jax.tables.headers.layout import Down, find_layout
from growinv_jax.tables.headers.names import Vocabulary
from growinv_jax.tables.inputs.account import Account
from growinv_jax.tables.inputs.converter import Converter, Piece
from growinv_jax.tables.inputs.table import Table, rereadable

_SOURCE = "scenarios"
_COLUMNS = (list, pd.Series, pd.Index, pd.api.extensions.ExtensionArray)  # as pandas takes them
_SMALL = 2**14  # rows, of which a copy costs less than pandas takes to hand out the columns


class Scenarios(NamedTuple):
    """The numbers for the solver, the columns to show beside the results, and their account.

    Attributes:
        floats: The names of the shown columns, if all are inputs in float64.
        constants: The values that an earlier answer says all its scenarios shared.
        crossed: In a sweep that repeats each row of a table, that table's labels.
    """

    chunk: Chunk
    shown: pd.DataFrame
    account: Account
    floats: tuple[str, ...] | None = None
    constants: Mapping[str, float] = {}
    crossed: Sequence[str] = ()


def read_scenarios(source: object, vocabulary: Vocabulary, options: ReadOptions) -> Scenarios:
    """All the scenarios of a source. ``None`` is one scenario with no values of its own."""
    if isinstance(source, Scenarios):
        return source._replace(chunk=replace(source.chunk, values=dict(source.chunk.values)))
    if isinstance(source, str | os.PathLike):
        with rereadable(user_path(source)) as (file, name):
            return _from_table(Table.at(file, name, vocabulary, options))
    frame = _frame_of(source, vocabulary)
    if plain := _from_plain_frame(frame, vocabulary, options):
        return plain
    turned = _turned(frame, vocabulary, options) if isinstance(source, pd.DataFrame) else None
    return _from_table(turned) if turned else _from_frame(frame, vocabulary, options)


def _from_plain_frame(
    frame: pd.DataFrame, vocabulary: Vocabulary, options: ReadOptions
) -> Scenarios | None:
    """A short way for a frame of floats under public names, which needs no survey."""
    names = tuple(frame.columns.tolist())
    if options.labels is not None or frame.index.names != [None]:
        return None
    if (account := _plain_account(names, vocabulary)) is None:
        return None
    if len(frame) > _SMALL and not np.may_share_memory(
        (top := frame.iloc[:1]).to_numpy(), top.to_numpy()
    ):
        return None  # its columns are not one array, and joining them would copy them
    values = frame.to_numpy()
    if values.dtype != np.float64:
        return None
    columns = dict(zip(names, np.ascontiguousarray(values.T), strict=True))
    # Only a frame of one array gives a view, which pandas 3 marks read-only.
    is_one_array = len(names) > 1 and not values.flags.writeable
    floats = names if is_one_array or set(frame.dtypes) == {values.dtype} else None
    return Scenarios(Chunk(size=len(frame), values=columns), frame, account, floats)


@lru_cache(maxsize=64)
def _plain_account(names: tuple[Hashable, ...], vocabulary: Vocabulary) -> Account | None:
    if not all(name in vocabulary.inputs for name in names) or len(set(names)) < len(names):
        return None
    headings = classify(names, vocabulary, None, _SOURCE)
    return Account(source=_SOURCE, vocabulary=vocabulary, headings=headings)


def _from_frame(frame: pd.DataFrame, vocabulary: Vocabulary, options: ReadOptions) -> Scenarios:
    levels, doubtful = _index_levels(frame, vocabulary, listed_labels(options.labels))
    series = [*(column for _, column in frame.items()), *levels.values()]
    vocabulary = vocabulary.beside([*frame.columns, *(each for c in series for each in _texts(c))])
    headings = classify([*frame.columns, *levels], vocabulary, options.labels, _SOURCE)
    cells = {i: _cells(series[i]) for i, heading in enumerate(headings) if heading.parameter}
    piece = Piece(size=len(frame), cells=cells, place=lambda row, _: f"row {row}")
    converter = Converter(headings, vocabulary, _SOURCE, point_is_usual=True)
    converter.survey(piece)
    converter.settle(options.decimal)
    chunk = converter.convert(piece)

    # The index stays the index, so only the frame's own columns are shown.
    names = [heading.name for heading in headings[: frame.shape[1]]]
    shown = frame
    if names != list(frame.columns):
        shown = frame.set_axis(pd.Index(names, tupleize_cols=False), axis=1)
    rewritten = [
        str(names[i])
        for i in cells
        if i < len(names) and (cells[i].text is not None or headings[i].conversion.total != 1)
    ]
    if rewritten:
        shown = shown.assign(**{name: chunk.values[name].copy() for name in rewritten})
    if any(heading.is_result for heading in headings):
        shown = shown.iloc[:, [i for i in range(len(names)) if not headings[i].is_result]]
    pairs = zip(headings, series, strict=True)
    numeric = [h for h, each in pairs if h.is_label and not h.declared and _holds_numbers(each)]
    account = Account(
        source=_SOURCE,
        vocabulary=vocabulary,
        headings=headings,
        numeric_labels=numeric + doubtful,
        unit_labels=[h for h, c in zip(headings, series, strict=True) if holds_units(h, _texts(c))],
        cell_units=list(converter.cell_units.values()),
    )
    return Scenarios(chunk, shown, account)


def _index_levels(
    frame: pd.DataFrame, vocabulary: Vocabulary, labels: list[Hashable]
) -> tuple[dict[Hashable, pd.Index], list[Heading]]:
    """The levels that are parameters or declared labels and copy no column, and the doubtful ones.

    An index is a label by design, unless it holds numbers under something like our names.
    """
    used, doubtful = {}, []
    for position, name in enumerate(frame.index.names):
        if name is None:
            continue
        level, text = frame.index.get_level_values(position), str(name)
        if name in labels or vocabulary.find(text):
            if not (name in frame.columns and level.equals(pd.Index(frame[name]))):
                used[name] = level
        elif name not in frame.columns and (kind := level.dtype.kind) in "fiu":
            is_like = kind == "f" or vocabulary.in_other_words(text) or vocabulary.near_miss(text)
            doubtful += [Heading(name, name)] if is_like else []
    return used, doubtful


def _texts(column: pd.Series | pd.Index) -> list[object]:
    return [] if column.dtype.kind in "fiub" else list(column.array[:HEAD_LINES])


def _holds_numbers(column: pd.Series) -> bool:
    if column.dtype.kind in "fiu":
        return bool(column.notna().any())
    return column.dtype.kind in "OU" and holds_numbers(map(str, column.iloc[:200].dropna()))


def _turned(frame: pd.DataFrame, vocabulary: Vocabulary, options: ReadOptions) -> Table | None:
    """The table in a frame that has a parameter in each row and a scenario in each column."""
    if len(frame) > HEAD_LINES or any(vocabulary.spells_out(str(name)) for name in frame.columns):
        return None
    if frame.index.dtype.kind in "OU" and frame.index.nlevels == 1:
        frame = frame.reset_index(names=frame.index.name or "", allow_duplicates=True)
    if not frame.size or not any(vocabulary.spells_out(str(name)) for name in frame.iloc[:, 0]):
        return None
    rows = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    sheet = held_sheet(dict(enumerate([list(map(str, frame.columns)), *rows], start=1)))
    if not isinstance(layout := find_layout(sheet.head, vocabulary), Down):
        return None
    return Table(grid_in(sheet, layout, _SOURCE, vocabulary, options), _SOURCE, vocabulary, options)


def _cells(column: pd.Series | pd.Index) -> Cells:
    if column.dtype == np.float64:
        return Cells(numbers=column.to_numpy())
    if column.dtype.kind in "fiub" and not hasattr(column.dtype, "units"):
        return Cells(numbers=column.to_numpy(np.float64, na_value=np.nan))
    pairs = zip(column, column.isna(), strict=True)
    return Cells.of_objects(None if gap else with_its_unit(cell) for cell, gap in pairs)


def _from_table(table: Table) -> Scenarios:
    whole = joined(list(table.chunks()))
    columns = {
        name: switch_or_number(whole.values[name], parameter.boolean)
        if parameter
        else whole.labels[name]
        for name, parameter in ((str(h.name), h.parameter) for h in table.headings.values())
    }
    shown = to_frame(pa.table(columns)) if columns else pd.DataFrame(index=range(whole.size))
    constants = {}
    if table.constants:
        constants = {n: float(v[0]) for n, v in next(table.constants.chunks()).values.items()}
    return Scenarios(replace(whole, labels={}), shown, table.account, constants=constants)


def switch_or_number(values: Floats, switch: bool) -> Floats | pa.Array:
    """An input as it is shown."""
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


def _frame_of(source: object, vocabulary: Vocabulary) -> pd.DataFrame:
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
    lengths, columns = {}, {name: with_its_unit(column) for name, column in columns.items()}
    for name, column in columns.items():
        if isinstance(column, set | Mapping) or getattr(column, "ndim", 1) > 1:
            raise InputError(f"scenarios: {name!r} must be one value or a flat list of values.")
        if pd.api.types.is_list_like(column) and getattr(column, "ndim", 1):
            if not isinstance(column, _COLUMNS):
                is_array = hasattr(column, "__array__")
                columns[name] = np.asanyarray(column) if is_array else list(column)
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
