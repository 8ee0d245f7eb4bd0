"""The marks of xlsx and xlsm workbooks."""

import io
import re
import zipfile
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from growinv_jax.tables.workbooks.marks import Marks, Place, linked_members, shows_percent


class Packed(NamedTuple):
    """A copy of a workbook with one sheet's cells moved together, and where they were."""

    file: io.BytesIO
    rows: list[int]
    columns: list[int]


def scan(book: zipfile.ZipFile, title: str) -> Marks:
    """One sheet's marks."""
    marks, percent_styles = Marks(), _percent_styles(book)

    def lines() -> Iterator[Element]:
        with book.open(_member(book, title)) as sheet:
            for _, element in ElementTree.iterparse(sheet):
                if element.tag.endswith("}row"):
                    yield element
                    element.clear()
                elif element.tag.endswith("}mergeCell"):
                    first, _, last = element.attrib["ref"].partition(":")
                    marks.merged.append((_place(first), _place(last or first)))

    for place, cell in _placed(lines()):
        if len(cell):
            marks.reach(*place)
        has_formula = len(cell) and cell[0].tag.endswith("}f")
        if (has_formula or cell.get("t") == "e") and (shown := _fault(cell)):
            marks.errors[place] = shown
        elif cell.get("s") in percent_styles:
            marks.percentages.add(place)
    return marks


def packed(book: zipfile.ZipFile, title: str) -> Packed:
    """For a sheet with a few far cells, which calamine would fill the memory to reach."""
    member = _member(book, title)
    sheet = ElementTree.fromstring(book.read(member))
    data = sheet.find("{*}sheetData")
    assert data is not None
    cells = [(place, cell) for place, cell in _placed(iter(data)) if len(cell)]
    rows, columns = (sorted({place[axis] for place, _ in cells}) for axis in (0, 1))
    column_at = {column: position for position, column in enumerate(columns)}
    lines = {row: Element(data[0].tag, r=str(number)) for number, row in enumerate(rows, 1)}
    for (row, column), cell in cells:
        cell.set("r", f"{_letters(column_at[column])}{lines[row].get('r')}")
        lines[row].append(cell)
    data[:] = lines.values()
    sheet[:] = [data]
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as copy:
        for name in book.namelist():
            copy.writestr(name, ElementTree.tostring(sheet) if name == member else book.read(name))
    file.seek(0)
    return Packed(file, rows, columns)


def _placed(lines: Iterator[Element]) -> Iterator[tuple[Place, Element]]:
    """The cells of some rows. A row or a cell with no reference follows the one before it."""
    row = -1
    for line in lines:
        row, column = int(line.get("r", row + 2)) - 1, -1
        for cell in line:
            row, column = _place(cell.attrib["r"]) if "r" in cell.attrib else (row, column + 1)
            yield (row, column), cell


def _member(book: zipfile.ZipFile, title: str) -> str:
    sheets = ElementTree.fromstring(book.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    sheet = next(each for each in sheets if each.get("name") == title)
    link = next(value for key, value in sheet.attrib.items() if key.endswith("}id"))
    return linked_members(book, "xl/_rels/workbook.xml.rels")[link]


def _percent_styles(book: zipfile.ZipFile) -> set[str]:
    if "xl/styles.xml" not in book.namelist():
        return set()
    styles = ElementTree.fromstring(book.read("xl/styles.xml"))
    formats = styles.iterfind("{*}numFmts/{*}numFmt")
    codes = {int(each.attrib["numFmtId"]): each.get("formatCode", "") for each in formats}
    numbers = (int(style.get("numFmtId", 0)) for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(i) for i, number in enumerate(numbers) if shows_percent(number, codes)}


def _fault(cell: Element) -> str | None:
    value, formula = cell.findtext("{*}v"), cell.findtext("{*}f")
    if cell.get("t") == "e":
        return value or "#ERROR"
    return f"={formula}" if formula is not None and not value and cell.get("t") != "str" else None


def _place(reference: str) -> Place:
    letters = reference.rstrip("0123456789")
    return int(reference[len(letters) :]) - 1, _column(letters)


@cache
def _column(letters: str) -> int:
    digits = [ord(letter) - ord("A") + 1 for letter in re.sub("[^A-Z]", "", letters.upper())]
    return sum(digit * 26**place for place, digit in enumerate(reversed(digits))) - 1


def _letters(column: int) -> str:
    before, last = divmod(column, 26)
    return (_letters(before - 1) if before else "") + chr(ord("A") + last)
