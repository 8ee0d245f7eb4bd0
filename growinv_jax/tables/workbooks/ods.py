"""The marks of OpenDocument spreadsheets."""

import re
import zipfile
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from growinv_jax.tables.workbooks.marks import Marks

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
_ERROR = re.compile(r"#[A-Z/0]+[!?]?|Err:\d+")


def scan(book: zipfile.ZipFile) -> dict[str, Marks]:
    """Each sheet's marks."""
    found, marks, row = {}, Marks(), 0
    with book.open("content.xml") as content:
        for _, element in ElementTree.iterparse(content):
            if element.tag == f"{_TABLE}table-row":
                rows = range(row, row + _count(element, "rows-repeated"))
                _scan_row(element, rows, marks)
                row = rows.stop
                element.clear()
            elif element.tag == f"{_TABLE}table":
                found[element.attrib[f"{_TABLE}name"]] = marks
                marks, row = Marks(), 0
    return found


def _scan_row(line: Element, rows: range, marks: Marks) -> None:
    columns = range(0)
    for cell in line:
        columns = range(columns.stop, columns.stop + _count(cell, "columns-repeated"))
        down, across = _count(cell, "rows-spanned") - 1, _count(cell, "columns-spanned") - 1
        fault = _fault(cell)
        if not (fault or cell.get(_TYPE)):
            continue
        marks.reach(rows[-1], columns[-1])
        places = ((row, column) for row in rows for column in columns)
        if down or across:
            marks.merged += [((r, c), (r + down, c + across)) for r in rows for c in columns]
        if fault:
            marks.errors |= dict.fromkeys(places, fault)
        elif cell.get(_TYPE) == "percentage":
            marks.percentages.update(places)


def _fault(cell: Element) -> str | None:
    text = "".join("".join(each.itertext()) for each in cell.iterfind("{*}p"))
    formula = cell.get(f"{_TABLE}formula")
    # Besides the standard's type, LibreOffice and Excel each have an attribute of their own.
    typed = any(
        key.endswith("}value-type") and kind == "error" for key, kind in cell.attrib.items()
    )
    if typed or (formula and _ERROR.fullmatch(text)):
        return text or "#ERROR"
    return (
        formula.removeprefix("of:")
        if formula and not (text or cell.get(_TYPE) or len(cell))
        else None
    )


def _count(element: Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))
