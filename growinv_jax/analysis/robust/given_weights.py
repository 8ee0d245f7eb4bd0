"""The weights that a user gives, read and checked: a column of the scenarios, or numbers."""

from collections.abc import Hashable, Iterator, Mapping, Set
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from growinv_jax._base.arrow import Floats
from growinv_jax.errors import InputError
from growinv_jax.pipeline.frames import Call, prepare
from growinv_jax.pipeline.job import Job
from growinv_jax.solver.compiled import CompiledModel
from growinv_jax.tables.cells.numerals import Cells, read_cells
from growinv_jax.tables.cells.sheet import DECIMAL_MEND
from growinv_jax.tables.headers.headings import Labels, listed_labels
from growinv_jax.tables.headers.names import Vocabulary
from growinv_jax.tables.inputs.scenarios import Scenarios

_MEND = "Give every scenario a finite weight of 0 or more. A weight of 0 leaves it out."


def prepare_weighted(call: Call, weights: Any) -> tuple[Job, Scenarios, Floats]:
    """`prepare`, with each scenario's weight."""
    labels = labels_with(weights, call.reading.labels, call.model)
    with missing_as_weights(weights):
        job, given = prepare(replace(call, reading=replace(call.reading, labels=labels)))
    if isinstance(weights, str):
        column = _column(weights, given, Vocabulary.of(job.model))
        where = f"{given.account.source}: the weights column {weights!r}"
    else:
        column, where = _listed(weights, given.shown.index), "weights"
    return job, given, _checked(_numbers(column, call.reading.decimal, where), column, where)


def labels_with(weights: Any, labels: Labels, model: CompiledModel) -> list[Hashable] | None:
    """The declared labels, and the column of weights unless it is a parameter."""
    is_label = isinstance(weights, str) and not Vocabulary.of(model).find(weights)
    return [*listed_labels(labels), *[weights] * is_label] or None


@contextmanager
def missing_as_weights(weights: Any) -> Iterator[None]:
    """A table's reader knows the column only as a label, which is not what the user called it."""
    try:
        yield
    except InputError as error:
        if not isinstance(weights, str):
            raise
        source, is_ours, rest = str(error).partition(f": the label {weights!r} is no column. ")
        if not is_ours:
            raise
        raise _no_column(source, weights, rest) from None


def _no_column(source: str, name: str, columns: str) -> InputError:
    return InputError(
        f"{source}: weights names {name!r}, which is no column. {columns} Name the column that "
        "holds the probabilities, or add one to the table."
    )


def _column(name: str, given: Scenarios, vocabulary: Vocabulary) -> pd.Series:
    shown, source = given.shown, given.account.source
    labels = [each for each in shown.columns if each not in given.chunk.values]
    for spelling in (name, f"{name}_label"):  # as a label is renamed that would hide a result
        if spelling in labels:
            return shown[spelling]
    for label in labels:
        if vocabulary.key(str(label)) in map(vocabulary.key, (name, f"{name}_label")):
            return shown[label]
    if parameter := vocabulary.find(name):
        raise InputError(
            f"{source}: weights names {name!r}, which is the model's parameter {parameter}. Put "
            "the weights in a column of their own, with a name such as 'probability'."
        )
    if name in shown.index.names:
        return shown.index.get_level_values(name).to_series()
    raise _no_column(source, name, f"The columns: {', '.join(map(str, shown.columns))}.")


def _listed(weights: Any, index: pd.Index) -> pd.Series:
    is_list = hasattr(weights, "__len__") and not isinstance(weights, Mapping | Set | bytes)
    if not (is_list and getattr(weights, "ndim", 1) == 1):
        raise InputError("weights must be a column's name, or a list of one number a scenario.")
    if len(weights) != len(index):
        raise InputError(
            f"weights has {len(weights):,} numbers, but there are {len(index):,} scenarios. Give "
            "one for each."
        )
    column = pd.Series(weights)
    has_same_rows = isinstance(weights, pd.Series) and index.isin(column.index).all()
    return column.reindex(index) if has_same_rows and column.index.is_unique else column


def _numbers(column: pd.Series, decimal: str | None, where: str) -> Floats:
    """NaN where a cell has none. The decimal mark is the one with which most cells can be read."""
    if column.dtype.kind in "fiub":
        return column.to_numpy(np.float64, na_value=np.nan)
    cells = Cells.of_objects(column.astype(object).where(column.notna(), None))
    marks = ",." if decimal == "," else ".,"
    first, second = (read_cells(cells, mark, switch=False).numbers for mark in marks)
    if np.isnan(second).sum() < np.isnan(first).sum():
        return second
    if decimal is None and np.isfinite([first, second]).all():
        # Where the mark changes every weight alike, it changes nothing.
        differs = first != second
        if differs.any() and np.ptp(np.log10(first[first != 0] / second[first != 0])) > 1:
            raise InputError(
                f"{_cell(column, int(differs.argmax()), where)}, where the mark may be a decimal "
                f"mark or a thousands separator, and no other weight settles it. {DECIMAL_MEND}"
            )
    return first


def _cell(column: pd.Series, row: int, where: str) -> str:
    cell = column.iloc[[row]].tolist()[0]
    is_empty = pd.isna(cell) is True or not str(cell).strip()
    holds = "is empty" if is_empty else f"holds {cell!r}"
    return f"{where} {holds} in row {row} (the first scenario is row 0)"


def _checked(numbers: Floats, column: pd.Series, where: str) -> Floats:
    faults = {
        "no number": np.isnan(numbers),
        "negative": numbers < 0,
        "infinite": numbers == np.inf,
    }
    for cause, is_faulty in faults.items():
        if count := int(is_faulty.sum()):
            more = f", as in {count - 1:,} more" * (count > 1)
            cell = _cell(column, int(is_faulty.argmax()), where)
            raise InputError(f"{cell}, which is {cause}{more}. {_MEND}")
    if not numbers.any():
        raise InputError(f"{where} is 0 in every row. Give some scenario a weight above 0.")
    return numbers
