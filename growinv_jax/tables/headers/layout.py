"""Finds where a sheet's table begins, and whether its names run across or down."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from growinv_jax.errors import InputError
from growinv_jax.tables.cells.numerals import is_value
from growinv_jax.tables.cells.sheet import MOST_COLUMNS, Line
from growinv_jax.tables.headers.headings import joined_header
from growinv_jax.tables.headers.names import Vocabulary

_NAME_COLUMNS = 6  # names that run down stand in one of a sheet's first columns with text
_CORNER = re.compile(
    r"(parameter|param|variable|input|assumption|name|key|item|symbol)s?( name)?", re.I
)


class Fit(NamedTuple):
    """How well some cells fit as a table's names. The greater fit is the likelier."""

    parameters: int
    has_no_numbers: bool
    recognised: int
    filled: int


class Across(NamedTuple):
    """Names in a line of the head, by its position there, with a scenario in each line under it."""

    fit: Fit
    line: int


class Down(NamedTuple):
    """Names in a column from a line of the head on, with a scenario in each column beside it.

    ``rival`` is a header that names parameters too, which makes the sheet ambiguous.
    """

    fit: Fit
    line: int
    column: int
    beside: slice  # the columns of the values: to the right or, if none is there, to the left
    rival: Across | None = None


def heads_names(cell: str) -> bool:
    """Whether a cell is what people write above a column of parameters' names."""
    return bool(_CORNER.fullmatch(cell.replace("_", " ")))


def find_layout(head: Sequence[Line], vocabulary: Vocabulary) -> Across | Down | None:
    """The table in a sheet's first lines, if there is one.

    A label may well be a parameter's name, and a scenario may be called C or K. So names in words
    count for more than letters, and a header with numbers under it for more than a column.
    """
    # A wider table is refused if its names run across, and its first columns tell whether they do.
    head = [line._replace(cells=line.cells[: 2 * MOST_COLUMNS]) for line in head]
    across = _find_across(head, vocabulary)
    if across is None or not _has_values_under(across, head, vocabulary):
        return _find_down(head, 0, vocabulary) or across
    header = head[across.line]
    in_header = sum(map(vocabulary.spells_out, header.filled))
    is_alone = sum(vocabulary.find(cell) is not None for cell in header.filled) < 2
    if not across.fit.has_no_numbers and is_alone and (down := _find_down(head, 0, vocabulary)):
        return down
    if (down := _find_down(head, across.line + 1, vocabulary)) is None:
        return across
    names = [line.cell(down.column) for line in head[down.line :]]
    others = [cell for i, cell in enumerate(header.cells) if cell and i != down.column]
    in_words = sum(map(vocabulary.spells_out, names))
    all_known = all(map(vocabulary.find, others))
    if not in_header:
        is_down = heads_names(header.cell(down.column)) and (in_words or not all_known)
        return down if is_down or (in_words and not all_known) else across
    is_rival = in_words == len(names) == len(set(names)) > across.fit.parameters
    return down._replace(rival=across) if is_rival and not all_known else across


def values_in(head: Sequence[Line], layout: Across | Down, vocabulary: Vocabulary) -> int:
    """How many cells of a sheet's first lines a layout reads as values of parameters."""
    if isinstance(layout, Down):
        named = (line for line in head[layout.line :] if vocabulary.find(line.cell(layout.column)))
        return sum(is_value(cell) for line in named for cell in line.cells[layout.beside])
    header = head[layout.line]
    named_at = [
        i for i, cell in enumerate(header.cells[:MOST_COLUMNS]) if vocabulary.recognises(cell)
    ]
    return sum(is_value(line.cell(i)) for line in head[layout.line + 1 :] for i in named_at[:50])


def no_header(name: str, vocabulary: Vocabulary) -> InputError:
    """The error for a file in which nothing looks like a table's names."""
    examples = ", ".join(list(vocabulary.inputs)[:5])
    usual = f"A table needs a row that names its columns, with names such as {examples}."
    return InputError(f"{name}: no header row was found. {vocabulary.mend or usual}")


def _find_across(head: Sequence[Line], vocabulary: Vocabulary) -> Across | None:
    """The line that names the most parameters, of those above the first table's numbers."""
    found: list[Across] = []
    for index, line in enumerate(head):
        names = [cell for cell in line.filled if not is_value(cell)]
        no_numbers = len(names) == len(line.filled)
        if not no_numbers and any(_is_sure(each, head, index) for each in found):
            break
        if no_numbers and index and head[index - 1].last + 1 == line.number:
            names += _split_names(head[index - 1], line, vocabulary)
        if recognised := sum(map(vocabulary.recognises, names)):
            parameters = sum(vocabulary.find(name) is not None for name in names)
            found.append(Across(Fit(parameters, no_numbers, recognised, len(line.filled)), index))
    return max(found, key=lambda each: (*each.fit[1:], -each.line), default=None)


def _is_sure(header: Across, head: Sequence[Line], numbers: int) -> bool:
    """Whether numbers in a later line show that a line is a header, and no title."""
    if header.fit.filled > 1:
        return header.fit.has_no_numbers
    cells = head[header.line].cells
    return any(cell and is_value(head[numbers].cell(i)) for i, cell in enumerate(cells))


def _split_names(upper: Line, lower: Line, vocabulary: Vocabulary) -> list[str]:
    """The names that have one word in each of two lines."""
    pairs = (pair for pair in zip(upper.cells, lower.cells, strict=False) if all(pair))
    halves = (pair for pair in pairs if not any(map(vocabulary.find, pair)))
    joined = (joined_header(pair, vocabulary) for pair in halves)
    return [name for name in joined if vocabulary.find(name)]


def _has_values_under(across: Across, head: Sequence[Line], vocabulary: Vocabulary) -> bool:
    header = head[across.line]
    named = [i for i, cell in enumerate(header.cells) if cell and vocabulary.recognises(cell)]
    names_several = across.fit.has_no_numbers and across.fit.parameters > 1
    if names_several and all(map(vocabulary.find, header.filled[1:])):
        return True
    return any(is_value(line.cell(i)) for line in head[across.line + 1 :] for i in named)


def _find_down(head: Sequence[Line], first: int, vocabulary: Vocabulary) -> Down | None:
    """The column that has the most parameters' names with something beside them."""
    lines = list(enumerate(head))[first:]
    texts = {i for _, line in lines for i, c in enumerate(line.cells[:50]) if c and not is_value(c)}
    found = []
    for column in sorted(texts)[:_NAME_COLUMNS]:
        for beside in (slice(column + 1, None), slice(column)):
            named = {
                index: name
                for index, line in lines
                if not is_value(name := line.cell(column))
                and vocabulary.find(name)
                and set(line.cells[beside]) - {"", name}
            }
            if any(is_value(cell) for index in named for cell in head[index].cells[beside]):
                break
        else:
            continue
        under = [line.cell(column) for line in head[min(named) + 1 :]]
        if 2 * sum(map(is_value, under)) > len(under):
            continue  # a header over numbers, with a year or two among its labels
        count, in_words = len(set(named.values())), sum(map(vocabulary.spells_out, named.values()))
        down = Down(Fit(count, True, count, 2), min(named), column, beside)
        found.append((in_words, count, -column, down))
    return max(found, key=lambda each: each[:3])[-1] if found else None
