"""What a sheet says of its cells besides their values."""

import re
import zipfile
from dataclasses import dataclass, field
from xml.etree import ElementTree

Place = tuple[int, int]  # a row and a column, counted from 0

ERROR_TEXTS = {
    0x00: "#NULL!",
    0x07: "#DIV/0!",
    0x0F: "#VALUE!",
    0x17: "#REF!",
    0x1D: "#NAME?",
    0x24: "#NUM!",
    0x2A: "#N/A",
}


@dataclass(kw_only=True)
class Marks:
    """One sheet's marks.

    Attributes:
        errors: What each cell shows that holds an error, or a formula that was never computed.
        percentages: The cells whose numbers are shown with a % sign.
        merged: The first and last cell of each merged range.
        corner: The last row and the last column that hold a value.
        cells: How many cells hold one.
    """

    errors: dict[Place, str] = field(default_factory=dict)
    percentages: set[Place] = field(default_factory=set)
    merged: list[tuple[Place, Place]] = field(default_factory=list)
    corner: Place = (0, 0)
    cells: int = 0

    def reach(self, row: int, column: int) -> None:
        """Takes note of a cell with a value."""
        self.corner = max(self.corner[0], row), max(self.corner[1], column)
        self.cells += 1

    @property
    def area(self) -> int:
        """The cells of the rectangle from the first cell to the corner."""
        return (self.corner[0] + 1) * (self.corner[1] + 1)


def shows_percent(number: int, codes: dict[int, str]) -> bool:
    """Whether one of Excel's number formats multiplies by 100. Two of them are built in."""
    return number in (9, 10) or "%" in re.sub(r'"[^"]*"|\\.', "", codes.get(number, ""))


def linked_members(book: zipfile.ZipFile, links: str) -> dict[str, str]:
    """The files of an Excel archive, by the ids under which its workbook refers to them."""
    targets = {
        each.attrib["Id"]: each.attrib["Target"]
        for each in ElementTree.fromstring(book.read(links))
    }
    return {key: to[1:] if to.startswith("/") else f"xl/{to}" for key, to in targets.items()}
