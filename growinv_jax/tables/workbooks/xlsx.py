"""The marks of xlsx and xlsm workbooks."""

import io
import re
import zipfile
from collections.abc import Iterator
from functools import cache
from itertools import islice, product
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from growinv_jax.tables.workbooks.marks import UNCOMPUTED, Marks, Packed, Place, unit_shown
from growinv_jax.tables.workbooks.package import Package

_TRUE = ("1", "true")


def scan(package: Package, position: int) -> Marks:
    """One sheet's marks."""
    marks, units, blank = Marks(), _units(package), dict[Place, str]()
    settings = _workbook(package).findall("{*}calcPr")

    def lines() -> Iterator[Element]:
        with package.archive.open(_member(package, position)) as sheet:
            for _, element in ElementTree.iterparse(sheet):
                if (tag := element.tag.rpartition("}")[2]) == "row":
                    yield element
                    element.clear()
                elif tag == "mergeCell":
                    marks.merged.append(_corners(element.attrib["ref"]))
                elif tag == "col" and _is_hidden(element, "width"):
                    first, last = (int(element.attrib[end]) for end in ("min", "max"))
                    marks.hidden_columns.append(range(first - 1, last))
                elif tag == "sheetCalcPr":
                    settings.append(element)

    for place, cell in _placed(lines(), marks.hidden_rows):
        if not len(cell):
            continue
        marks.reach(*place, units.get(cell.get("s", "0"), ""))
        if cell.get("t") == "e":
            marks.errors[place] = cell.findtext("{*}v") or "#ERROR"
        elif (formula := cell.find("{*}f")) is not None:
            value, text = cell.findtext("{*}v"), f"={formula.text}" if formula.text else UNCOMPUTED
            if not value and cell.get("t") not in ("str", "inlineStr"):
                marks.errors |= dict.fromkeys(_filled_by(formula, place), text)
            elif value in ("", None, "0", "0.0"):
                blank |= dict.fromkeys(_filled_by(formula, place), text)
    # A library leaves 0 for a result, and asks whoever opens the file to compute it.
    if any(each.get("fullCalcOnLoad") in _TRUE for each in settings):
        marks.errors |= blank
    return marks


def packed(package: Package, position: int) -> Packed:
    """For a sheet with a few far cells, which calamine would fill the memory to reach."""
    book, member = package.archive, _member(package, position)
    sheet = ElementTree.fromstring(book.read(member))
    data = sheet.find("{*}sheetData")
    assert data is not None
    cells = [(place, cell) for place, cell in _placed(iter(data), []) if len(cell)]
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


def _placed(lines: Iterator[Element], hidden: list[range]) -> Iterator[tuple[Place, Element]]:
    """The cells of some rows. A row or a cell with no reference follows the one before it."""
    row = -1
    for line in lines:
        row, column = int(line.get("r", row + 2)) - 1, -1
        hidden += [range(row, row + 1)] if _is_hidden(line, "ht") else []
        for cell in line:
            row, column = _place(cell.attrib["r"]) if "r" in cell.attrib else (row, column + 1)
            yield (row, column), cell


def _is_hidden(line: Element, size: str) -> bool:
    return line.get("hidden") in _TRUE or float(line.get(size, 1)) == 0


def _filled_by(formula: Element, place: Place) -> list[Place]:
    """The cells that hold a formula's result, which are several for an array."""
    if formula.get("t") != "array" or "ref" not in formula.attrib:
        return [place]
    (top, left), (bottom, right) = _corners(formula.attrib["ref"])
    return list(islice(product(range(top, bottom + 1), range(left, right + 1)), 2**20))


def _workbook(package: Package) -> Element:
    return ElementTree.fromstring(package.archive.read(str(package.workbook)))


def _member(package: Package, position: int) -> str:
    sheet = _workbook(package).findall("{*}sheets/{*}sheet")[position]
    links = [value for key, value in sheet.attrib.items() if key.rpartition("}")[2] == "id"]
    return str(package.worksheet(links[0]))


def _units(package: Package) -> dict[str, str]:
    """What each style shows."""
    if not package.styles:
        return {}
    styles = ElementTree.fromstring(package.archive.read(package.styles))
    formats = styles.iterfind("{*}numFmts/{*}numFmt")
    codes = {int(each.attrib["numFmtId"]): each.get("formatCode", "") for each in formats}
    numbers = (int(style.get("numFmtId", 0)) for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(i): unit_shown(number, codes) for i, number in enumerate(numbers)}


def _corners(reference: str) -> tuple[Place, Place]:
    first, _, last = reference.replace("$", "").partition(":")
    return _place(first), _place(last or first)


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
