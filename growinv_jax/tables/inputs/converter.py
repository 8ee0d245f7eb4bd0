"""From a table's raw cells to chunks of scenarios, whatever the table came from."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from growinv_jax._base.arrow import Floats
from growinv_jax.errors import InputError
from growinv_jax.tables.cells.chunk import Chunk, Mask, faults_where, first_fault
from growinv_jax.tables.cells.numerals import Cells, DecimalMark, as_mask, read_cells
from growinv_jax.tables.cells.sheet import DECIMAL_MEND
from growinv_jax.tables.cells.values import fits, why_unfit
from growinv_jax.tables.headers.body import filled
from growinv_jax.tables.headers.headings import Heading
from growinv_jax.tables.headers.names import Vocabulary
from growinv_jax.tables.units.conversion import SHOWN_OVER, Conversion, Stated
from growinv_jax.tables.units.parsing import is_percent

_UNCOMPUTED = "the formula was never computed. Open the file, recalculate it and save it"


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
    place: Callable[[int, int], str]
    name_gaps: bool = False


class CellUnit(NamedTuple):
    """A unit that some cells of a parameter's column show, and the place of the first."""

    name: str
    unit: str
    place: str
    conversion: Conversion


class Converter:
    """Surveys all the pieces of a table to settle how it writes numbers, then converts them."""

    def __init__(
        self,
        headings: Sequence[Heading],
        vocabulary: Vocabulary,
        source: str,
        *,
        point_is_usual: bool,
        blanks: Mapping[str, float] = {},
    ) -> None:
        self._blanks = blanks
        self.filled: dict[str, list[str]] = {}  # as surveyed, the places of cells that take those
        self._headings, self._vocabulary, self._source = headings, vocabulary, source
        self._mark = DecimalMark(point_is_usual=point_is_usual)
        self._largest_bare: dict[int, float] = {}
        self.cell_units: dict[tuple[int, str], CellUnit] = {}  # as surveyed
        self._decimal = "."

    def survey(self, piece: Piece) -> None:
        """Takes note of one piece."""
        for column, cells in self._cells(piece):
            for row in np.flatnonzero(self._is_filled(cells, column)).tolist():
                self.filled.setdefault(str(self._headings[column].name), []).append(
                    piece.place(row, column)
                )
            text, is_headed = cells.untyped(), _is_headed_percent(self._headings[column])
            is_plain = text is None or self._mark.observe(text, partial(self._where, piece, column))
            if is_plain and cells.units is None and not is_headed:
                continue
            for numbers, _, units in (read_cells(cells, mark, switch=False) for mark in ".,"):
                self._note_units(piece, column, units)
                if is_headed:
                    bare = numbers if units is None else numbers[as_mask(pc.equal(units, ""))]
                    largest = np.nanmax(bare, initial=0.0)
                    self._largest_bare[column] = max(largest, self._largest_bare.get(column, 0.0))

    def _note_units(self, piece: Piece, column: int, units: pa.Array | None) -> None:
        heading = self._headings[column]
        for unit in () if units is None else pc.unique(units).to_pylist():
            if unit and (column, unit) not in self.cell_units:
                name, place = str(heading.name), piece.place(pc.index(units, unit).as_py(), column)
                found, (shown, _, over) = (
                    self._stated(column).conversion(unit),
                    unit.partition(SHOWN_OVER),
                )
                shown = f"{shown} ÷ {int(over):,}".strip() if over else shown
                self.cell_units[column, unit] = CellUnit(name, shown, place, found)

    def _is_filled(self, cells: Cells, column: int) -> Mask:
        if self._headings[column].name not in self._blanks or cells.text is None:
            return np.zeros(0, bool)
        return ~filled(cells)

    def _stated(self, column: int) -> Stated:
        heading = self._headings[column]
        return self._vocabulary.stated(str(heading.name), heading.units)

    def _cells(self, piece: Piece) -> Iterator[tuple[int, Cells]]:
        for column, cells in piece.cells.items():
            yield column, cells.with_units_apart(partial(fits, self._stated(column)))

    def settle(self, decimal: str | None) -> None:
        """Ends the survey. ``decimal`` is the user's own choice, if any."""
        self._decimal = decimal or self._mark.decide(DECIMAL_MEND)
        for column, largest in self._largest_bare.items():
            if 0 < largest < 1:
                raise InputError(
                    f"{self._source}: {self._headings[column].name} is headed % but holds "
                    f"{largest:g}, which may mean {largest:g} % or {100 * largest:g} %. Put the "
                    "% sign in the cells, or take it out of the header."
                )

    def convert(self, piece: Piece) -> Chunk:
        """The piece's parameters. An unreadable cell becomes its row's fault.

        A fault in a given plan is named only if the row has no other, so its scenario is sound.
        """
        values, faults = {}, {}
        for column, cells in self._cells(piece):
            heading = self._headings[column]
            name, parameter = heading.name, heading.parameter
            assert parameter is not None
            numbers, unreadable, units = read_cells(cells, self._decimal, switch=parameter.boolean)
            values[str(name)] = self._converted(numbers, units, column)
            if (is_filled := self._is_filled(cells, column)).any():
                values[str(name)] = np.where(is_filled, self._blanks[str(name)], values[str(name)])
            if piece.name_gaps and not parameter.optional:
                unreadable = np.isnan(values[str(name)])
            if unreadable is not None:
                rows = np.flatnonzero(unreadable).tolist()
                reasons = [self._unreadable(piece, row, column) for row in rows]
                faults[name] = faults_where(unreadable, reasons)
        ordered = sorted(faults, key=lambda name: name in self._vocabulary.plan)
        return Chunk(size=piece.size, values=values, faults=first_fault(*map(faults.get, ordered)))

    def _where(self, piece: Piece, column: int, row: int) -> str:
        return f"{self._source}: {piece.place(row, column)} ({self._headings[column].name})"

    def _converted(self, numbers: Floats, units: pa.Array | None, column: int) -> Floats:
        converted = self._headings[column].conversion.applied(numbers)
        for unit in () if units is None else set(pc.unique(units).to_pylist()) - {""}:
            own = self.cell_units[column, unit].conversion
            converted = np.where(as_mask(pc.equal(units, unit)), own.applied(numbers), converted)
        return converted

    def _unreadable(self, piece: Piece, row: int, column: int) -> str:
        """The reason of a row whose cell is no number."""
        texts, stated = piece.cells[column].text, self._stated(column)
        text = "" if texts is None else texts[row].as_py() or ""
        cell = f"{piece.place(row, column)}: {repr(text[:40]) if text.strip() else 'empty'}"
        mend = why_unfit(stated, text) or f"it must be {stated.parameter.valid_range}"
        mend = _UNCOMPUTED if text.startswith("=") else mend
        return f"{self._headings[column].name} is not a number ({cell}): {mend}"


def _is_headed_percent(heading: Heading) -> bool:
    """Headers say (%) loosely, over shares too. A cell that holds only the unit is believed."""
    return heading.unit != "" and is_percent(heading.unit) and heading.unit in str(heading.header)
