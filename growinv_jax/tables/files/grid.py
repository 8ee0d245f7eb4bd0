"""What the readers of each format have in common: rows of raw cells under a header."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from growinv_jax.errors import InputError
from growinv_jax.tables.names import Vocabulary
from growinv_jax.tables.numerals import Cells, read_text

HEADER_SEARCH_ROWS = 200
PIECE_ROWS = 2**16


class Rows(NamedTuple):
    """Consecutive rows: each one's line number, and a column for each header."""

    lines: NDArray[np.int64]
    columns: Sequence[Cells | pa.Array]  # an Arrow array where the format has types of its own
    overlong: NDArray[np.bool_] | None = None  # rows with more cells than the header


@dataclass(frozen=True, kw_only=True)
class Grid:
    """A table in a file. ``read`` may be called more than once."""

    headers: list[str]
    read: Callable[[], Iterator[Rows]]
    line_word: str = "line"
    point_is_usual: bool = True


class Header(NamedTuple):
    """A row that may be the header. The greater is the likelier."""

    has_no_numbers: bool
    recognised: int
    filled: int
    earliness: int

    @property
    def row(self) -> int:
        """Its position among the rows that were searched."""
        return -self.earliness


def find_header(rows: Sequence[Sequence[str]], vocabulary: Vocabulary) -> Header | None:
    """The row that names the most parameters, of those above the data."""
    found: list[Header] = []
    for index, row in enumerate(rows):
        cells = [cell for cell in row if cell.strip()]
        text = pa.array(cells, pa.string())
        numeric = any((read_text(text, m, switch=False)[0] > -np.inf).any() for m in ".,")
        if numeric and any(header.has_no_numbers for header in found):
            break
        if recognised := sum(map(vocabulary.recognises, cells)):
            found.append(Header(not numeric, recognised, len(cells), -index))
    return max(found, default=None)


def no_header(name: str, vocabulary: Vocabulary) -> InputError:
    """The error for a file in which no row looks like a header."""
    examples = ", ".join(list(vocabulary.inputs)[:5])
    usual = f"A table needs a row that names its columns, with names such as {examples}."
    return InputError(f"{name}: no header row was found. {vocabulary.mend or usual}")
