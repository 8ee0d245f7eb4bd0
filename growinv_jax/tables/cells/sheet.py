"""A sheet as it was found, and the table that is found in it."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from growinv_jax.errors import InputError
from growinv_jax.tables.cells.numerals import Cells, as_text

DECIMAL_MEND = 'Say which with --decimal or decimal=, as "." or ",".'


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What a user can say about a table that the table does not say itself."""

    labels: Sequence[Hashable] | str | None = None
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    blanks: Mapping[str, float] = field(default_factory=dict)  # what an empty cell stands for

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f'decimal is {self.decimal!r}, but it must be "." or ",".')


HEAD_LINES = 200  # in which the table must begin
PIECE_ROWS = 2**16
MOST_COLUMNS = 1000


def check_width(columns: int, name: str) -> None:
    """Refuses a table with more columns than the limit."""
    if columns > MOST_COLUMNS:
        raise InputError(
            f"{name} has {columns:,} columns, and the limit is {MOST_COLUMNS:,}. Remove some."
        )


class Line(NamedTuple):
    """One record as trimmed text, with the numbers of its first and last lines in the file."""

    number: int
    cells: list[str]
    last: int

    def cell(self, column: int) -> str:
        """A cell, which is empty past the record's end."""
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        """The different texts in it. A merged cell counts once."""
        return [cell for cell in dict.fromkeys(self.cells) if cell]

    def __str__(self) -> str:
        text = ", ".join(self.filled)
        return f"line {self.number} ({text if len(text) <= 60 else text[:57] + '...'!r})"


class Rows(NamedTuple):
    """Consecutive rows: each one's line number, and a column for each header."""

    lines: NDArray[np.int64]
    columns: Sequence[Cells | pa.Array]  # an Arrow array where the format has types of its own
    overflow: dict[int, list[str]] = {}  # noqa: RUF012  (by line, the cells past the last column)
    faults: pa.Array | None = None  # in a stored sweep, why each row could not be read

    def take(self, rows: NDArray[np.intp]) -> "Rows":
        """Some rows, chosen by their positions."""
        columns = [column.take(rows) for column in self.columns]
        faults = None if self.faults is None else self.faults.take(rows)
        return Rows(self.lines[rows], columns, self.overflow, faults)

    def line(self, row: int) -> Line:
        """One row of a sheet, as text."""
        number = int(self.lines[row])
        cells = [column.text[row].as_py() for column in self.columns]  # type: ignore[index]
        cells += self.overflow.get(number, [])
        return Line(number, [cell.strip() for cell in cells], number)


@dataclass(frozen=True, kw_only=True)
class Sheet:
    """Lines of cells, of which nothing is known yet.

    Attributes:
        head: Its first lines that are not empty.
        read: Given a line and a width, streams the rows after that line.
        columns: Each column's number in the file, if the empty ones have been left out.
        point_is_usual: Whether "1.200" means 1.2 unless other cells say otherwise.
        cautions: What a user must know of it, besides its cells.
        is_delimited: Whether it is CSV, in which we put an apostrophe before a formula's sign.
    """

    head: list[Line]
    read: Callable[[int, int], Iterator[Rows]]
    columns: Sequence[int] | None = None
    point_is_usual: bool = True
    cautions: Sequence[str] = ()
    is_delimited: bool = False

    def column_number(self, column: int) -> int:
        """What a user would call a column."""
        return column + 1 if self.columns is None else self.columns[column]


@dataclass(frozen=True, kw_only=True)
class Grid:
    """A table with a column for each name, whichever way it runs in its file.

    Attributes:
        read: Streams its rows. It may be called more than once.
        place: Describes the cell at a row's line number and a column's position.
        row_word: What a row is in the file.
        header_lines: The header as it was written, for a sheet; none for a typed file.
        unnamed: The positions of the columns whose headers we made up.
        captions: Those of the columns that name the scenarios, and so are labels by design.
        remarks, cautions: As in `Account`.
        is_delimited: As in `Sheet`.
        head: Its sheet's first lines.
        constants: The values that all its rows share, in a workbook of our own results.
    """

    headers: list[str]
    read: Callable[[], Iterator[Rows]]
    place: Callable[[int, int], str]
    row_word: str = "line"
    units: Sequence[str] = ()
    header_lines: Sequence[Line] = ()
    unnamed: frozenset[int] = frozenset()
    captions: frozenset[int] = frozenset()
    point_is_usual: bool = True
    remarks: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    constants: "Grid | None" = None
    is_delimited: bool = False
    head: Sequence[Line] = ()


def held_sheet(rows: dict[int, list[Any]], **known: Any) -> Sheet:
    """A sheet in memory, from its rows that are not empty, by line number. All are as long."""
    numbers = sorted(rows)

    def read(after: int, width: int) -> Iterator[Rows]:
        lines = [number for number in numbers if number > after]
        for start in range(0, len(lines), PIECE_ROWS):
            piece = lines[start : start + PIECE_ROWS]
            columns = zip(*(rows[number][:width] for number in piece), strict=True)
            yield Rows(np.array(piece), [Cells.of_objects(column) for column in columns])

    head = [
        Line(number, [as_text(cell).strip() for cell in rows[number]], number)
        for number in numbers[:HEAD_LINES]
    ]
    return Sheet(head=[line for line in head if line.filled], read=read, **known)
