"""A table as an Excel workbook: all of it, its constants and units, and a summary to read."""

import io
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

import pandas as pd

from growinv_jax.errors import InputError
from growinv_jax.reporting.export.budgets import Budgets, add_budgets
from growinv_jax.reporting.export.sheets import MEND, Sheet
from growinv_jax.reporting.export.summary_sheet import summary_of
from growinv_jax.tables.headers.legend import (
    CONSTANTS_HEADER,
    CONSTANTS_SHEET,
    RESULTS_SHEET,
    SETTINGS_SHEET,
    SUMMARY_SHEET,
    WARNINGS_HEADER,
    WARNINGS_SHEET,
    Legend,
)
from growinv_jax.tables.inputs.settings import Settings

MOST_ROWS = 2**20 - 1  # under the header
_MOST_COLUMNS = 2**14
_MOST_SUMMARISED = 10_000  # rows


def check_rows(count: int) -> None:
    """Refuses more than a sheet holds."""
    if count > MOST_ROWS:
        raise InputError(
            f"A sheet holds {MOST_ROWS:,} rows under its header, and the table has more. {MEND}, "
            "or ask for fewer rows."
        )


def as_workbook(
    pieces: Iterable[pd.DataFrame],
    sheet: str = RESULTS_SHEET,
    notes: Mapping[str, pd.DataFrame] = {},
    budgets: Budgets | None = None,
) -> Iterator[bytes]:
    """The pieces of one table, as a file. Nothing comes until it is known that they all fit.

    Args:
        sheet: Any other name makes it a table to fill in, which has no constants and no summary.
        notes: More sheets of text, by their titles.
    """
    import xlsxwriter

    held: list[pd.DataFrame] = []
    for piece in pieces:
        held.append(piece)
        check_rows(sum(map(len, held)))
    if held[0].shape[1] > _MOST_COLUMNS:
        raise InputError(f"A sheet holds {_MOST_COLUMNS:,} columns, too few for this. {MEND}.")
    content = io.BytesIO()
    with tempfile.TemporaryDirectory() as folder:
        settings = {"constant_memory": True, "use_zip64": True, "tmpdir": folder}
        book = xlsxwriter.Workbook(content, settings)
        try:
            if sheet == RESULTS_SHEET:
                _add_results(book, held, budgets)
            else:
                Sheet(book, sheet).fill_form(pd.concat(held))
            for title, table in notes.items():
                Sheet(book, title).fill_notes(table)
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None
        finally:
            for each in book.worksheets():
                with suppress(OSError):
                    each.row_data_fh.close()
    yield content.getvalue()


def _add_results(book: Any, pieces: list[pd.DataFrame], budgets: Budgets | None) -> None:
    """Programs find the first two sheets by their places, so the summary comes after them."""
    Sheet(book, RESULTS_SHEET).fill(pieces)
    if len(about := _about(pieces[0])):
        Sheet(book, CONSTANTS_SHEET).fill([about])
    is_short = sum(map(len, pieces)) <= _MOST_SUMMARISED
    if is_short and (summary := summary_of(pd.concat(pieces), Legend.of(pieces[0]))):
        Sheet(book, SUMMARY_SHEET).fill_summary(summary)
    if budgets:
        add_budgets(book, budgets)
    if (legend := Legend.of(pieces[0])).model:
        Sheet(book, SETTINGS_SHEET).fill_notes(
            Settings(model=legend.model, units=legend.declared).as_table()
        )
    if warnings := legend.warnings:
        Sheet(book, WARNINGS_SHEET).fill_warnings(pd.DataFrame(warnings, columns=WARNINGS_HEADER))


def _about(frame: pd.DataFrame) -> pd.DataFrame:
    legend = Legend.of(frame)
    named = [*frame.columns, *(frame.iloc[:, 0] if frame.columns[0] == "column" else ())]
    rows = [(n, value, legend.unit(n), "constant") for n, value in legend.constants.items()]
    rows += [(name, None, legend.unit(name), "column") for name in named if legend.unit(name)]
    return pd.DataFrame(rows, columns=CONSTANTS_HEADER, dtype=object)
