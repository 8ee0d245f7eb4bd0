"""A table whose names run across: a header of one line or more, and perhaps a row of units."""

import re
from collections.abc import Sequence

from growinv_jax.errors import InputError
from growinv_jax.tables.cells.numerals import is_value, unit_in
from growinv_jax.tables.cells.sheet import Grid, Line, Sheet, check_width
from growinv_jax.tables.headers.headings import joined_header
from growinv_jax.tables.headers.layout import Across
from growinv_jax.tables.headers.margins import check_margin, check_titles, of_other_units
from growinv_jax.tables.headers.names import Vocabulary
from growinv_jax.tables.units.parsing import looks_like_unit

UNIT_WORD = re.compile(
    r"\W*(units?|uom|units? of measure(ment)?|scale|einheit|unidad|unité)\W*", re.I
)
_NO_NAME = re.compile(r"(?i)\W*(text|name|id|label|string|date|code|no|n/?a|none)?\W*")


def read_across(sheet: Sheet, layout: Across, name: str, vocabulary: Vocabulary) -> Grid:
    """The table under a header."""
    head, first, last = sheet.head, layout.line, layout.line
    check_width(sum(map(bool, head[first].cells)), name)
    while first and _is_upper_header(head[first - 1], head[first : last + 1], vocabulary):
        first -= 1
    while head[last + 1 :] and _is_lower_header(head[last + 1], head[first : last + 1], vocabulary):
        last += 1
    lines = head[first : last + 1]
    cautions = check_titles(head[:first], name, vocabulary)
    for group in lines[:-1]:
        # In a text file nothing says how many columns a group's name stands over.
        over = (cell for i, cell in enumerate(group.cells) if lines[-1].cell(i))
        spanning = group._replace(cells=[cell for cell in over if not vocabulary.find(cell)])
        check_margin(spanning, "above", name, vocabulary)
        cautions += of_other_units(spanning, vocabulary)
    headers = _headers(lines, vocabulary)
    for title in head[:first]:
        over_gaps = (title.cell(i) for i, header in enumerate(headers) if not header)
        if len(title.filled) > 1 and any(map(vocabulary.spells_out, over_gaps)):
            raise InputError(
                f"{name}: {title} names a column that the header, {lines[-1]}, leaves unnamed. "
                "Put all the names in one line, or in lines that touch."
            )
    units: list[str] = []
    remarks = [f"skipped {title}" for title in head[:first] if re.search(r"\d", str(title.filled))]
    if head[last + 1 :] and _is_units_row(head[last + 1], headers, vocabulary):
        lines = head[first : last + 2]
        units = [lines[-1].cell(i) for i in range(len(headers))]
        if _may_be_a_scenario(lines[-1], headers, vocabulary):
            cautions.append(
                f"{lines[-1]} is read as the units of the columns, and not as a scenario. If it is "
                "one, give it numbers, or move it down. If not, begin it with the word units."
            )
    numbers = [sheet.column_number(i) for i in range(len(headers))]
    return Grid(
        headers=[header or f"column_{n}" for header, n in zip(headers, numbers, strict=True)],
        read=lambda: sheet.read(lines[-1].last, len(headers)),
        place=lambda line, column: f"line {line}, column {numbers[column]}",
        units=units,
        header_lines=lines,
        unnamed=frozenset(i for i, header in enumerate(headers) if not header),
        point_is_usual=sheet.point_is_usual,
        remarks=remarks,
        cautions=cautions,
    )


def _headers(lines: Sequence[Line], vocabulary: Vocabulary) -> list[str]:
    width = max(len(line.cells) for line in lines)
    if len(lines) == 1:
        return lines[0].cells
    return [joined_header([line.cell(i) for line in lines], vocabulary) for i in range(width)]


def _parameters(lines: Sequence[Line], vocabulary: Vocabulary) -> set[str | None]:
    return set(map(vocabulary.find, _headers(lines, vocabulary))) - {None}


def _is_upper_header(line: Line, header: Sequence[Line], vocabulary: Vocabulary) -> bool:
    """Whether the line above a header names columns that have no name yet, or completes names."""
    if line.last + 1 != header[0].number or any(map(is_value, line.filled)):
        return False
    if len(line.filled) < 2 and line.cells[0]:
        return False  # a title
    names = _headers(header, vocabulary)
    names_more = any(line.cell(i) and not name for i, name in enumerate(names))
    return names_more or _parameters([line, *header], vocabulary) > _parameters(header, vocabulary)


def _is_lower_header(line: Line, header: Sequence[Line], vocabulary: Vocabulary) -> bool:
    """Whether the line under a header names more parameters, and so is no scenario."""
    if line.number != header[-1].last + 1 or any(map(is_value, line.filled)):
        return False
    if _is_units_row(line, _headers(header, vocabulary), vocabulary):
        return False
    # A scenario with no values is empty under each parameter, but so is a header's second line.
    # Only there is it empty under the first name too, unless a merged cell repeats that name.
    continues = line.cell(0) in ("", header[-1].cell(0))
    known = _parameters(header, vocabulary)
    both = _parameters([*header, line], vocabulary)
    names_more = both > known or any(map(vocabulary.recognises, line.cells))
    return both >= known and ((continues and names_more) or len(both) > len(known) + 1)


def is_no_unit(cell: str) -> bool:
    """Whether a cell is a value that cannot be a unit too, as "1000 kg" and "1/year" can."""
    return is_value(cell) and not (re.match(r"1(0{2,}|/| /)", cell) and unit_in(cell))


def _may_be_a_scenario(line: Line, headers: Sequence[str], vocabulary: Vocabulary) -> bool:
    """Whether a row of units has a label of its own, or a number with each unit."""
    if any(map(UNIT_WORD.fullmatch, line.filled[:1])):
        return False
    under = [line.cell(i) for i, header in enumerate(headers) if vocabulary.find(header)]
    labels = [line.cell(i) for i, header in enumerate(headers) if not vocabulary.find(header)]
    has_name = any(not (_NO_NAME.fullmatch(cell) or looks_like_unit(cell)) for cell in labels)
    return has_name or all(is_value(cell) and "/" not in cell[:2] for cell in under)


def _is_units_row(line: Line, headers: Sequence[str], vocabulary: Vocabulary) -> bool:
    under = [line.cell(i) for i, header in enumerate(headers) if vocabulary.find(header)]
    stated = [cell for cell in under if cell.strip("-–— ") and cell not in headers]
    if any(map(UNIT_WORD.fullmatch, line.filled[:1])) and line.filled[0] not in under:
        return not any(is_no_unit(cell) and cell not in ("1", "1000") for cell in stated)
    # "1000 USD" is also a value, but a scenario would have a label.
    if len(under) < len(headers) and len(line.filled) == len(set(under) - {""}):
        stated = [re.sub(r"^1[,. ]?000(?= \D)", "000", cell) for cell in stated]
    names_more = any(vocabulary.spells_out(cell) and cell not in headers for cell in line.cells)
    has_label = any(
        not _NO_NAME.fullmatch(line.cell(i))
        for i, h in enumerate(headers)
        if not vocabulary.find(h)
    )
    if names_more or any(map(is_value if has_label else is_no_unit, stated)):
        return False
    if not (stated or vocabulary.strict):  # any column may then hold the numbers
        return not any(map(is_value, line.filled)) and any(map(looks_like_unit, line.filled))
    if not stated:  # dashes alone, as under shares and counts, and with no label beside them
        return len(under) < len(headers) and not any(cell.strip("-–— ") for cell in line.cells)
    return 2 * sum(map(looks_like_unit, stated)) >= len(stated)
