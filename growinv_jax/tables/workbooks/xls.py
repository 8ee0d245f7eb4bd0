"""The marks of Excel's old binary format, by xlrd."""

import io
from pathlib import Path

from growinv_jax.tables.workbooks.marks import ERROR_TEXTS, Marks, shows_percent


def scan(path: Path) -> dict[str, Marks]:
    """Each sheet's marks."""
    import xlrd

    try:
        book = xlrd.open_workbook(
            file_contents=path.read_bytes(),
            formatting_info=True,
            ragged_rows=True,
            logfile=io.StringIO(),
        )
    except Exception as error:  # it raises whatever a damaged record leads to
        raise ValueError(error) from None
    codes = {number: each.format_str or "" for number, each in book.format_map.items()}
    percent = [shows_percent(style.format_key, codes) for style in book.xf_list]
    found = {}
    for sheet in book.sheets():
        marks = found[sheet.name] = Marks()
        marks.merged = [((r0, c0), (r1 - 1, c1 - 1)) for r0, r1, c0, c1 in sheet.merged_cells]
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    marks.errors[row, column] = ERROR_TEXTS.get(cell.value, "#ERROR")
                elif cell.ctype == xlrd.XL_CELL_NUMBER and percent[cell.xf_index]:
                    marks.percentages.add((row, column))
    return found
