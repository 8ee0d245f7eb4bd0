"""Tells a file's format by its content, and finds the table in it."""

from pathlib import Path

from growinv_jax.errors import InputError
from growinv_jax.tables.files.across import read_across
from growinv_jax.tables.files.dataset import open_dataset
from growinv_jax.tables.files.delimited import open_delimited
from growinv_jax.tables.files.down import read_down
from growinv_jax.tables.files.layout import Across, Down, find_layout, no_header
from growinv_jax.tables.files.parquet import open_parquet
from growinv_jax.tables.files.sheet import Grid, Sheet
from growinv_jax.tables.files.text import require_file
from growinv_jax.tables.headings import listed_labels
from growinv_jax.tables.names import Vocabulary
from growinv_jax.tables.options import ReadOptions
from growinv_jax.tables.workbooks.book import WORKBOOK_MARKS, read_sheets


def open_grid(path: Path, name: str, vocabulary: Vocabulary, options: ReadOptions) -> Grid:
    """The table in a file of any format."""
    magic = b""
    if not path.is_dir():
        with require_file(path).open("rb") as file:
            magic = file.read(4)
    if magic in WORKBOOK_MARKS:
        return grid_in(*_only_sheet(path, name, vocabulary, options), name, vocabulary, options)
    if options.sheet is not None:
        raise InputError(f"{name} is not a workbook, so it has no sheets. Leave out the sheet.")
    if path.is_dir():
        return open_dataset(path, name, vocabulary)
    if magic == b"PAR1":
        return open_parquet(path, name, vocabulary)
    if path.suffix.lower() == ".toml":
        raise InputError(
            f"{name} is TOML, and no table. Run a spec with `growinv sweep {name}` or gi.sweep; "
            "give a file of values as the base."
        )
    sheet, layout = open_delimited(path, name, vocabulary, options.encoding)
    return grid_in(sheet, layout, name, vocabulary, options)


def grid_in(
    sheet: Sheet, layout: Across | Down, name: str, vocabulary: Vocabulary, options: ReadOptions
) -> Grid:
    """The table that a sheet has in this layout."""
    if isinstance(layout, Down) and layout.rival:
        header = sheet.head[layout.rival.line]
        corner = header.cell(layout.column)
        if corner not in listed_labels(options.labels):
            raise InputError(
                f"{name}: parameters are named both across {header} and down the column "
                f"{corner!r}. If each row is a scenario, name that column in --label or labels=. "
                "If each column is, rename the scenarios that are called like parameters."
            )
        layout = layout.rival
    if isinstance(layout, Down):
        return read_down(sheet, layout, name, vocabulary)
    return read_across(sheet, layout, name, vocabulary)


def _only_sheet(
    path: Path, name: str, vocabulary: Vocabulary, options: ReadOptions
) -> tuple[Sheet, Across | Down]:
    """The chosen sheet, or the only one that has a table."""
    fitting = {
        title: (sheet, layout)
        for title, sheet in read_sheets(path, name, options.sheet)
        if (layout := find_layout(sheet.head, vocabulary))
    }
    if not fitting:
        raise no_header(name, vocabulary)
    if len(fitting) > 1:
        raise InputError(
            f"{name}: several sheets hold a table: {', '.join(map(repr, fitting))}. "
            "Choose one with --sheet or sheet=."
        )
    [found] = fitting.values()
    return found
