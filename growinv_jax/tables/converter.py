"""From a table's raw cells to chunks of scenarios, whatever the table came from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from growinv_jax.errors import InputError
from growinv_jax.tables.chunk import Chunk, Floats, faults_where, first_fault
from growinv_jax.tables.headings import Heading
from growinv_jax.tables.numerals import Cells, DecimalMark, read_text
from growinv_jax.tables.scales import is_percent

Place = Callable[[int, int], str]


@dataclass(frozen=True, kw_only=True)
class Piece:
    """Consecutive rows of a table.

    Attributes:
        cells: The parameter columns, by their position in the table.
        place: Describes the cell at a row of this piece and a column's position.
        name_gaps: Whether an empty cell's reason should give its place too.
    """

    size: int
    cells: dict[int, Cells]
    place: Place
    name_gaps: bool = False


class Converter:
    """Surveys all the pieces of a table to settle how it writes numbers, then converts them."""

    def __init__(self, headings: Sequence[Heading], source: str, *, point_is_usual: bool) -> None:
        self._headings, self._source = headings, source
        self._mark = DecimalMark(point_is_usual=point_is_usual)
        self._largest_bare: dict[int, float] = {}
        self._decimal = "."
        self.saw_a_change = False  # a cell such as +10%, which is not read as a value

    def survey(self, piece: Piece) -> None:
        """Takes note of one piece."""
        for column, cells in piece.cells.items():
            if (text := cells.untyped()) is not None:
                self._mark.observe(text, lambda row, c=column: self._where(piece, row, c))  # type: ignore[misc]
                self.saw_a_change |= _holds_a_change(text)
            if _is_headed_percent(self._headings[column]):
                either = np.fmin(*(self._numbers(cells, column, mark)[0] for mark in ".,"))
                largest = np.nanmax(either[_lacks_sign(cells, piece.size)], initial=0.0)
                self._largest_bare[column] = max(largest, self._largest_bare.get(column, 0.0))

    def settle(self, decimal: str | None, mend: str) -> None:
        """Ends the survey. ``decimal`` is the user's own choice, if any."""
        self._decimal = decimal or self._mark.decide(mend)
        for column, largest in self._largest_bare.items():
            if 0 < largest < 1:
                raise InputError(
                    f"{self._source}: {self._headings[column].name} is headed % but holds "
                    f"{largest:g}, which may mean {largest:g} % or {100 * largest:g} %. Put the "
                    "% sign in the cells, or take it out of the header."
                )

    def convert(self, piece: Piece) -> Chunk:
        """The piece's parameters. An unreadable cell becomes its row's fault."""
        values, faults = {}, []
        for column, cells in piece.cells.items():
            heading = self._headings[column]
            name, parameter, scale = heading.name, heading.parameter, heading.scale
            assert parameter is not None
            numbers, unreadable = self._numbers(cells, column, self._decimal)
            if scale != 1:
                scaled = numbers * scale.numerator / scale.denominator
                numbers = np.where(_lacks_sign(cells, piece.size), scaled, numbers)
            if (factor := heading.conversion.factor) != 1:
                numbers = numbers * float(factor.numerator) / float(factor.denominator)
            values[str(name)] = numbers
            if piece.name_gaps and not parameter.optional:
                unreadable = np.isnan(numbers)
            if unreadable is not None:
                reasons = [
                    f"{name} is not a number ({piece.place(row, column)}: {_quoted(cells, row)}): "
                    f"it must be {parameter.valid_range}"
                    for row in np.flatnonzero(unreadable).tolist()
                ]
                faults.append(faults_where(unreadable, reasons))
        return Chunk(size=piece.size, values=values, faults=first_fault(*faults))

    def _numbers(self, cells: Cells, column: int, decimal: str) -> tuple[Floats, Any]:
        text, parameter = cells.untyped(), self._headings[column].parameter
        if text is None:
            return np.asarray(cells.numbers), None
        numbers, unreadable = read_text(text, decimal, switch=bool(parameter and parameter.boolean))
        if cells.numbers is not None:
            numbers = np.where(np.isnan(cells.numbers), numbers, cells.numbers)
        return numbers, unreadable

    def _where(self, piece: Piece, row: int, column: int) -> str:
        return f"{self._source}: {piece.place(row, column)} ({self._headings[column].name})"


def _holds_a_change(text: pa.Array) -> bool:
    data = text.buffers()[2]
    if data is None or not (np.frombuffer(data, np.uint8) == ord("%")).any():
        return False  # as nearly always, and found far faster
    return bool(pc.any(pc.match_substring_regex(text, r"^\s*\+.*%")).as_py())


def _is_headed_percent(heading: Heading) -> bool:
    """Headers say (%) loosely, over shares too. A cell that holds only the unit is believed."""
    return heading.unit != "" and is_percent(heading.unit) and heading.unit in str(heading.header)


def _lacks_sign(cells: Cells, size: int) -> Any:
    text: pa.Array | None = cells.untyped()
    if text is None:
        return np.ones(size, bool)
    signed = pc.match_substring(text, "%").to_numpy(zero_copy_only=False)
    return ~signed if cells.percent is None else ~(signed | cells.percent)


def _quoted(cells: Cells, row: int) -> str:
    text = "" if cells.text is None else cells.text[row].as_py() or ""
    return repr(text[:40]) if text.strip() else "empty"
