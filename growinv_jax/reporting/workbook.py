"""A table as an Excel workbook, with typed cells, and its constants and units on a second sheet."""

import datetime
import io
import math
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from growinv_jax.errors import InputError
from growinv_jax.paths import legible
from growinv_jax.tables.legend import CONSTANTS_HEADER, CONSTANTS_SHEET, NOTES_SHEET, Legend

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


def as_workbook(
    pieces: Iterable[pd.DataFrame], sheet: str = "Results", notes: pd.DataFrame | None = None
) -> Iterator[bytes]:
    """The pieces of one table, as a file. Nothing comes until it is known that they all fit."""
    import xlsxwriter

    held: list[pd.DataFrame] = []
    for piece in pieces:
        held.append(piece)
        check_rows(sum(map(len, held)))
    if held[0].shape[1] > _MOST_COLUMNS:
        raise InputError(f"A sheet holds {_MOST_COLUMNS:,} columns, too few for this. {_MEND}.")
    content = io.BytesIO()
    with tempfile.TemporaryDirectory() as folder:
        settings = {"constant_memory": True, "use_zip64": True, "tmpdir": folder}
        book = xlsxwriter.Workbook(content, settings)
        try:
            _Sheet(book, sheet).fill(held)
            if len(about := _about(held[0])):
                _Sheet(book, CONSTANTS_SHEET).fill([about])
            if notes is not None:
                _Sheet(book, NOTES_SHEET, wraps=True).fill([notes])
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None
        finally:
            for each in book.worksheets():
                with suppress(OSError):
                    each.row_data_fh.close()
    yield content.getvalue()


def _about(frame: pd.DataFrame) -> pd.DataFrame:
    legend = Legend.of(frame)
    named = [*frame.columns, *(frame.iloc[:, 0] if frame.columns[0] == "column" else ())]
    rows = [
        (name, value, legend.unit(name), "constant") for name, value in legend.constants.items()
    ]
    rows += [(name, None, legend.unit(name), "column") for name in named if legend.unit(name)]
    return pd.DataFrame(rows, columns=CONSTANTS_HEADER, dtype=object)


class _Sheet:
    def __init__(self, book: Any, name: str, *, wraps: bool = False) -> None:
        self._sheet = book.add_worksheet(name)
        self._header = book.add_format({"bold": True, "bottom": 1})
        self._text = book.add_format({"num_format": "@", "text_wrap": wraps})
        self._date = book.add_format({"num_format": "yyyy-mm-dd"})
        self._moment = book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})

    def fill(self, pieces: list[pd.DataFrame]) -> None:
        sheet, first = self._sheet, pieces[0]
        for column, (name, cells) in enumerate(first.items()):
            longest = max((len(str(cell)) for cell in cells.iloc[:200]), default=0)
            width = 12 if cells.dtype.kind == "f" else min(longest + 1, 60)
            sheet.set_column(column, column, max(width, len(str(name)) + 4))
            self._write_text(0, column, str(name), self._header)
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
        else:
            self._write_text(row, column, str(cell), self._text)

    def _write_text(self, row: int, column: int, text: str, look: Any) -> None:
        # A spreadsheet counts a character beyond the basic plane, such as an emoji, as two.
        if (length := len(legible(text).encode("utf-16-le")) // 2) > _LONGEST_TEXT:
            raise InputError(
                f"{f'Row {row:,}' if row else 'The header'} has a text of {length:,} characters, "
                f"and a cell holds {_LONGEST_TEXT:,}. {_MEND}."
            )
        if text.startswith("<r>"):  # the writer would take it for its own markup
            self._sheet.write_rich_string(row, column, "<", look, legible(text[1:]), look)
        elif text:
            self._sheet.write_string(row, column, legible(text), look)


def _is_exact_number(cell: Any) -> bool:
    if isinstance(cell, int | Decimal):
        number = Decimal(cell)
        is_in_range = number.is_finite() and abs(number.adjusted()) < 300
        return is_in_range and len(number.as_tuple().digits) <= _MOST_DIGITS
    return isinstance(cell, float) and math.isfinite(cell)
