"""A table as an Excel workbook, with typed cells, and its constants and units on a second sheet."""

import datetime
import io
import math
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from growinv_jax.errors import InputError
from growinv_jax.tables.legend import Legend

MOST_ROWS = 2**20 - 1  # under the header
_MOST_COLUMNS = 2**14
_LONGEST_TEXT = 2**15 - 1
_MOST_DIGITS = 15  # that a spreadsheet keeps of a number
_MEND = "Write .csv or .parquet instead"


def check_rows(count: int) -> None:
    """Refuses more than a sheet holds."""
    if count > MOST_ROWS:
        raise InputError(
            f"A sheet holds {MOST_ROWS:,} rows under its header, and the table has more. {_MEND}, "
            "or ask for fewer rows."
        )


def as_workbook(pieces: Iterable[pd.DataFrame], sheet: str = "Results") -> bytes:
    """The pieces of one table. Nothing is written until it is known that they all fit."""
    import xlsxwriter

    held: list[pd.DataFrame] = []
    for piece in pieces:
        held.append(piece)
        check_rows(sum(map(len, held)))
    if held[0].shape[1] > _MOST_COLUMNS:
        raise InputError(f"A sheet holds {_MOST_COLUMNS:,} columns, too few for this. {_MEND}.")
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"constant_memory": True, "use_zip64": True}) as book:
        _Sheet(book, sheet).fill(held)
        if len(about := _about(held[0])):
            _Sheet(book, "Constants and units").fill([about])
    return content.getvalue()


def _about(frame: pd.DataFrame) -> pd.DataFrame:
    legend = Legend.of(frame)
    named = [*frame.columns, *(frame.iloc[:, 0] if frame.columns[0] == "column" else ())]
    rows = [
        (name, value, legend.unit(name), "constant") for name, value in legend.constants.items()
    ]
    rows += [(name, None, legend.unit(name), "column") for name in named if legend.unit(name)]
    return pd.DataFrame(rows, columns=["name", "value", "unit", "role"], dtype=object)


class _Sheet:
    def __init__(self, book: Any, name: str) -> None:
        self._sheet = book.add_worksheet(name)
        self._header = book.add_format({"bold": True, "bottom": 1})
        self._text = book.add_format({"num_format": "@"})  # so that an edit does not run it either
        self._date = book.add_format({"num_format": "yyyy-mm-dd"})
        self._moment = book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})

    def fill(self, pieces: list[pd.DataFrame]) -> None:
        sheet, first = self._sheet, pieces[0]
        for column, (name, cells) in enumerate(first.items()):
            longest = max((len(str(cell)) for cell in cells.iloc[:200]), default=0)
            width = 12 if cells.dtype.kind == "f" else min(longest + 1, 60)
            sheet.set_column(column, column, max(width, len(str(name)) + 4))
            sheet.write_string(0, column, str(name), self._header)
        rows = (row for piece in pieces for row in piece.itertuples(index=False, name=None))
        for number, row in enumerate(rows, start=1):
            for column, cell in enumerate(row):
                if type(cell) is float and math.isfinite(cell):
                    sheet.write_number(number, column, cell)
                elif pd.isna(cell) is not True:
                    self._write(number, column, cell)
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, sum(map(len, pieces)), first.shape[1] - 1)

    def _write(self, row: int, column: int, cell: Any) -> None:
        """What a cell could not hold as its own type, such as infinity or a long id, is text."""
        cell = cell.item() if isinstance(cell, np.number | np.bool_) else cell
        if isinstance(cell, bool):
            self._sheet.write_boolean(row, column, cell)
        elif _is_exact_number(cell):
            self._sheet.write_number(row, column, float(cell))
        elif (
            isinstance(cell, datetime.date) and cell.year > 1900 and not getattr(cell, "tzinfo", 0)
        ):
            has_time = isinstance(cell, datetime.datetime) and cell.time() != datetime.time()
            self._sheet.write_datetime(row, column, cell, self._moment if has_time else self._date)
        elif len(text := str(cell)) > _LONGEST_TEXT:
            raise InputError(
                f"Row {row:,} has a text of {len(text):,} characters, and a cell holds "
                f"{_LONGEST_TEXT:,}. {_MEND}."
            )
        elif text.startswith("<r>"):  # the writer would take it for its own markup
            self._sheet.write_rich_string(row, column, "<", self._text, text[1:], self._text)
        elif text:
            self._sheet.write_string(row, column, text, self._text)


def _is_exact_number(cell: Any) -> bool:
    if isinstance(cell, int | Decimal):
        return len(Decimal(cell).as_tuple().digits) <= _MOST_DIGITS
    return isinstance(cell, float) and math.isfinite(cell)
