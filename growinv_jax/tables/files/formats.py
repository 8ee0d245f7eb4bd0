"""Tells a file's format by its content, and finds the table in it."""

from dataclasses import replace
from pathlib import Path

from growinv_jax.errors import InputError
from growinv_jax.tables.cells.sheet import Grid, ReadOptions, Sheet, held_sheet
from growinv_jax.tables.files.delimited import open_delimited
from growinv_jax.tables.files.encoding import require_file
from growinv_jax.tables.files.printed import printed_sheet
from growinv_jax.tables.headers import legend
from growinv_jax.tables.headers.across import read_across
from growinv_jax.tables.headers.down import read_down
from growinv_jax.tables.headers.headings import listed_labels
from growinv_jax.tables.headers.layout import Across, Down, find_layout, no_header
from growinv_jax.tables.headers.names import Vocabulary
from growinv_jax.tables.workbooks import OLE, ZIP

_NO_TABLES = (
    (legend.WARNINGS_SHEET, legend.WARNINGS_HEADER),
    (legend.SETTINGS_SHEET, legend.SETTINGS_HEADER),
)


def open_grid(path: Path, name: str, vocabulary: Vocabulary, options: ReadOptions) -> Grid:
    """The table in a file of any format. The slower readers are loaded only for their own."""
    magic = b""
    if not path.is_dir():
        with require_file(path).open("rb") as file:
            magic = file.read(4)
    if magic in (ZIP, OLE):
        return _of_workbook(path, name, vocabulary, options)
    if options.sheet is not None:
        raise InputError(f"{name} is not a workbook, so it has no sheets. Leave out the sheet.")
    if path.is_dir() or magic == b"PAR1":
        from growinv_jax.tables.files.parquet import open_dataset, open_parquet

        return (open_dataset if path.is_dir() else open_parquet)(path, name, vocabulary)
    if path.suffix.lower() == ".toml":
        raise InputError(
            f"{name} is TOML, and no table. Run a spec with `growinv sweep {name}` or gi.sweep; "
            "give a file of values as the base."
        )
    if sheet := printed_sheet(path, name, options.encoding):
        if not (layout := find_layout(sheet.head, vocabulary)):
            raise no_header(name, vocabulary)
    else:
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
        grid = read_down(sheet, layout, name, vocabulary)
    else:
        grid = read_across(sheet, layout, name, vocabulary)
    cautions = [*sheet.cautions, *grid.cautions]
    return replace(grid, cautions=cautions, is_delimited=sheet.is_delimited, head=sheet.head)


def _of_workbook(path: Path, name: str, vocabulary: Vocabulary, options: ReadOptions) -> Grid:
    """The table in the chosen sheet, or in the only one that has a table."""
    from growinv_jax.tables.workbooks.book import read_sheets

    fitting, about, tops = {}, None, {}
    for title, sheet in read_sheets(path, name, options.sheet):
        top = tops[title] = sheet.head[0].cells if sheet.head and options.sheet is None else []
        if title == legend.NOTES_SHEET and top[:3] == legend.NOTES_HEADER:
            continue
        if (title, top) in _NO_TABLES:
            continue
        if title == legend.CONSTANTS_SHEET and top == legend.CONSTANTS_HEADER:
            about = sheet
        elif layout := find_layout(sheet.head, vocabulary):
            fitting[title] = sheet, layout
    is_ours = about or legend.SUMMARY_NOTE in tops.get(legend.SUMMARY_SHEET, ())
    if is_ours and legend.RESULTS_SHEET in tops:
        for copy in (legend.SUMMARY_SHEET, legend.BUDGETS_SHEET, legend.FIGURES_SHEET):
            fitting.pop(copy, None)
    if not fitting:
        raise no_header(name, vocabulary)
    if len(fitting) > 1:
        raise InputError(
            f"{name}: several sheets hold a table: {', '.join(map(repr, fitting))}. "
            "Choose one with --sheet or sheet=."
        )
    [found] = fitting.values()
    grid = grid_in(*found, name, vocabulary, options)
    return _with_constants(grid, about, name, vocabulary) if about else grid


def _with_constants(grid: Grid, about: Sheet, name: str, vocabulary: Vocabulary) -> Grid:
    """A table that we wrote, whose units and constants are on a sheet of their own."""
    lines = [rows.line(i) for rows in about.read(1, 4) for i in range(len(rows.lines))]
    units = {line.cell(0): line.cell(2) for line in lines}
    grid = replace(grid, units=grid.units or [units.get(header, "") for header in grid.headers])
    # A decision that was given for all rows is listed there, and has its column too.
    constants = {
        line.number: line.cells[:3]
        for line in lines
        if line.cell(3) == "constant" and line.cell(0) not in grid.headers
    }
    sheet = held_sheet({1: legend.CONSTANTS_HEADER[:3], **constants})
    if not isinstance(layout := find_layout(sheet.head, vocabulary), Down):
        return grid
    return replace(grid, constants=read_down(sheet, layout, name, vocabulary))
