"""Finds the cells of an xlsx sheet that hold an error, or a formula that was never computed.

The workbook reader reports both as empty, and an empty cell can mean "no limit".
"""

import re
import zipfile
from pathlib import Path
from xml.etree import ElementTree


def error_cells(path: Path, title: str) -> dict[tuple[int, int], str]:
    """What each such cell shows, by its row and column, counted from 0."""
    if not zipfile.is_zipfile(path):
        return {}
    with zipfile.ZipFile(path) as book:
        if "xl/workbook.xml" not in book.namelist():
            return {}
        found = {}
        with book.open(_member(book, title)) as sheet:
            for _, cell in ElementTree.iterparse(sheet):
                if cell.tag.endswith("}row"):
                    cell.clear()
                elif cell.tag.endswith("}c") and (shown := _fault(cell)) and cell.get("r"):
                    found[_position(cell.attrib["r"])] = shown
        return found


def _member(book: zipfile.ZipFile, title: str) -> str:
    sheets = ElementTree.fromstring(book.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    sheet = next(each for each in sheets if each.get("name") == title)
    link = next(value for key, value in sheet.attrib.items() if key.endswith("}id"))
    links = ElementTree.fromstring(book.read("xl/_rels/workbook.xml.rels"))
    target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
    return target[1:] if target.startswith("/") else f"xl/{target}"


def _fault(cell: ElementTree.Element) -> str | None:
    value, formula = cell.findtext("{*}v"), cell.findtext("{*}f")
    if cell.get("t") == "e":
        return value or "#ERROR"
    return f"={formula}" if formula is not None and not value and cell.get("t") != "str" else None


def _position(reference: str) -> tuple[int, int]:
    letters, digits, _ = re.split(r"(\d+)", reference)
    column = sum((ord(letter) - 64) * 26**place for place, letter in enumerate(letters[::-1]))
    return int(digits) - 1, column - 1
