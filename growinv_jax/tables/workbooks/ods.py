"""The marks of OpenDocument spreadsheets."""

import re
import zipfile
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from growinv_jax.tables.workbooks.marks import Marks, PasswordError, bare_unit

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TYPE = f"{_OFFICE}value-type"
_ERROR = re.compile(r"#[A-Z/0]+[!?]?|Err:\d+")
_NUMBER = re.compile(r"(?i)\d[\d.,'/\s]*(e[+-]?\d+)?")


def scan(book: zipfile.ZipFile) -> list[Marks]:
    """Each sheet's marks."""
    manifest = "META-INF/manifest.xml"
    if manifest in book.namelist() and b"encryption-data" in book.read(manifest):
        raise PasswordError
    found, marks, rows, columns = [], Marks(), range(0), range(0)
    with book.open("content.xml") as content:
        for _, element in ElementTree.iterparse(content):
            if element.tag == f"{_TABLE}table-row":
                rows = range(rows.stop, rows.stop + _count(element, "rows-repeated"))
                marks.hidden_rows += [rows] if _is_hidden(element) else []
                _scan_row(element, rows, marks)
                element.clear()
            elif element.tag == f"{_TABLE}table-column":
                columns = range(columns.stop, columns.stop + _count(element, "columns-repeated"))
                marks.hidden_columns += [columns] if _is_hidden(element) else []
            elif element.tag == f"{_TABLE}table":
                found.append(marks)
                marks, rows, columns = Marks(), range(0), range(0)
    return found


def _is_hidden(line: Element) -> bool:
    return line.get(f"{_TABLE}visibility", "visible") != "visible"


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
        elif unit := _unit(cell):
            marks.units |= dict.fromkeys(places, unit)


def _shown(cell: Element) -> str:
    return "".join("".join(each.itertext()) for each in cell.iterfind("{*}p"))


def _unit(cell: Element) -> str:
    if (kind := cell.get(_TYPE)) == "percentage":
        return "%"
    if kind not in ("float", "currency"):
        return ""
    text, currency = _shown(cell), cell.get(f"{_OFFICE}currency", "")
    if not (digits := _NUMBER.search(text)):
        return currency
    over = _shown_over(digits[0], abs(float(cell.get(f"{_OFFICE}value") or 0)))
    return bare_unit(_NUMBER.sub("", text).strip() or currency, over)


def _shown_over(digits: str, value: float) -> int:
    """The power of 1,000 that a format divides by. Either mark may be the decimal one."""
    readings = (re.sub(rf"[^\d{mark}]", "", digits).replace(",", ".") for mark in ".,")
    numbers = [float(each) for each in readings if re.fullmatch(r"\d+\.?\d*", each)]
    overs = () if re.search("(?i)[e/]", digits) else (1, 10**3, 10**6, 10**9)
    return next((each for each in overs if any(abs(value / each - n) <= 0.5 for n in numbers)), 1)


def _fault(cell: Element) -> str | None:
    text, formula = _shown(cell), cell.get(f"{_TABLE}formula")
    # Besides the standard's type, LibreOffice and Excel each have an attribute of their own.
    types = (kind for key, kind in cell.attrib.items() if key.endswith("}value-type"))
    if "error" in types or (formula and _ERROR.fullmatch(text)):
        return text or "#ERROR"
    # A spreadsheet writes each result out as text, where a library leaves at most a 0.
    is_blank = not len(cell) and not float(cell.get(f"{_OFFICE}value") or 0)
    return f"={formula.removeprefix('of:').lstrip('=')}" if formula and is_blank else None


def _count(element: Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))
