"""A table whose names run down a column, with a scenario in each column beside it."""

import re
from collections.abc import Sequence

import numpy as np

from growinv_jax.errors import InputError
from growinv_jax.tables.cells.numerals import Cells, Shown, is_value
from growinv_jax.tables.cells.sheet import Grid, Line, Rows, Sheet
from growinv_jax.tables.headers.across import UNIT_WORD, is_no_unit
from growinv_jax.tables.headers.layout import Down, heads_names
from growinv_jax.tables.headers.margins import check_margin, check_titles, second_table
from growinv_jax.tables.headers.names import Vocabulary
from growinv_jax.tables.units.parsing import looks_like_unit

_COMMENT_WORD = re.compile(
    r"(comment|note|remark|description|meaning|definition|source|reference|symbol)s?\b", re.I
)
_MOST_LINES = 2000


def read_down(sheet: Sheet, layout: Down, name: str, vocabulary: Vocabulary) -> Grid:
    """The table, turned so that each of its lines is a column."""
    at = layout.column
    top = _first_line(sheet.head, layout)
    cautions = check_titles(sheet.head[:top], name, vocabulary)
    found = _read_lines(sheet, sheet.head[top].number, name)
    lines = [line for line, _ in found]
    has_header = top < layout.line and _names_scenarios(lines[0], layout)
    header = lines[0] if has_header else Line(0, [], 0)
    named = [line for line in lines if line is not header and vocabulary.find(line.cell(at))]
    scenarios, unit, others = _sort_columns(header, named, layout, name)

    for line in named if header.filled else ():
        # An unquoted 1,500 would push each later value into the wrong scenario.
        if any(line.cells[len(sheet.head[top].cells) :]):
            raise InputError(
                f"{name}: {line} has more cells than the header. Put quotes around any cell that "
                "holds the delimiter."
            )

    kept, skipped = [], []
    for previous, (line, cells) in zip([header, *lines], found, strict=False):
        beside = [line.cell(i) for i in scenarios if line.cell(i) != line.cell(at)]
        if line is not header and _is_second_header(line, previous, header, beside, at):
            raise second_table(line, name)
        if line in named or (any(beside) and (line is header or line.cells != header.cells)):
            kept.append((line, Cells.of_objects(cells[i] for i in scenarios)))
        elif line is not header:
            check_margin(line, "inside", name, vocabulary)
            skipped.append(line)
    for i in scenarios:
        check_margin(Line(header.number, [header.cell(i)], header.last), "above", name, vocabulary)

    headers = [line.cell(at) or f"line_{line.number}" for line, _ in kept]
    if kept[0][0] is header and (not header.cell(at) or heads_names(header.cell(at))):
        headers[0] = "name"
    numbers = np.array([sheet.column_number(i) for i in scenarios])
    left_out = [
        repr(header.cell(i)) if header.cell(i) else f"column {sheet.column_number(i)}"
        for i in others
    ]
    remarks = ["each column is a scenario"]
    if left_out or skipped:
        remarks.append(f"left out {', '.join([*left_out, *map(str, skipped)])}")
    cautions += [
        f"left out the column {header.cell(i)!r}, which has no numbers."
        for i in others
        if header.cell(i) and i > at and not _COMMENT_WORD.match(header.cell(i))
    ]
    return Grid(
        headers=headers,
        read=lambda: iter([Rows(numbers, [cells for _, cells in kept])]),
        place=lambda column, line: f"line {kept[line][0].number}, column {column}",
        row_word="column",
        units=[] if unit is None else [line.cell(unit) for line, _ in kept],
        captions=frozenset([0] if kept[0][0] is header else []),
        point_is_usual=sheet.point_is_usual,
        remarks=remarks,
        cautions=cautions,
    )


def _first_line(head: Sequence[Line], layout: Down) -> int:
    """Where the table begins: above its first parameter may be headings and lines of labels."""
    top = layout.line
    for index in reversed(range(layout.line)):
        line = head[index]
        beside = set(line.cells[layout.beside]) - {"", line.cell(layout.column)}
        if beside and (top == layout.line or head[top].number == line.last + 1):
            top = index
        elif top < layout.line:
            break
    return top


def _names_scenarios(line: Line, layout: Down) -> bool:
    """Whether a first line is a header. Numbers are one as years, as 1, 2, 3, or under "name"."""
    numbers = [cell for cell in line.cells[layout.beside] if is_value(cell)]
    are_years = all(re.fullmatch(r"(19|20)\d\d", cell) for cell in numbers)
    are_serial = len(numbers) > 1 and numbers == [str(i + 1) for i in range(len(numbers))]
    corner = line.cell(layout.column)
    return are_years or are_serial or not corner or heads_names(corner)


def _is_second_header(line: Line, previous: Line, header: Line, beside: list[str], at: int) -> bool:
    """Whether a line names the scenarios again, and otherwise than the header does."""
    if not any(beside) or line.cells == header.cells:
        return False
    corner = line.cell(at)
    if heads_names(corner) or (corner and corner == header.cell(at)):
        return line.number > previous.number + 1 or corner == header.cell(at)
    after_gap = line.number > previous.number + 1 and previous is not header
    return after_gap and not corner and not any(map(is_value, beside))


def _read_lines(sheet: Sheet, first: int, name: str) -> list[tuple[Line, list[str | float]]]:
    """Each line from ``first`` on, as text and as the values that the file holds."""
    found = []
    for rows in sheet.read(first - 1, max(len(line.cells) for line in sheet.head)):
        columns = [_objects(column) for column in rows.columns]
        for row, number in enumerate(rows.lines.tolist()):
            if (line := rows.line(row)).filled:
                cells = [each[row] for each in columns]
                found.append((line, cells + rows.overflow.get(number, [])))
            if len(found) > _MOST_LINES:
                raise InputError(
                    f"{name} has names down a column, and over {_MOST_LINES:,} lines. Give each "
                    "parameter one line, and each scenario a column."
                )
    width = max(len(cells) for _, cells in found)
    return [(line, cells + [""] * (width - len(cells))) for line, cells in found]


def _objects(column: Cells) -> list[str | float]:
    values: list[str | float] = column.text.to_pylist()  # type: ignore[union-attr]
    if column.numbers is not None:
        for row in np.flatnonzero(~np.isnan(column.numbers)):
            number, unit = float(column.numbers[row]), column.units and column.units[row].as_py()
            values[row] = Shown(number, unit) if unit else number
    return values


def _sort_columns(
    header: Line, named: Sequence[Line], layout: Down, name: str
) -> tuple[list[int], int | None, list[int]]:
    """The columns that are scenarios, the one of units, and those that only comment."""
    scenarios: list[int] = []
    units: list[int] = []
    others: list[int] = []
    for i in range(max(len(line.cells) for line in (header, *named))):
        cells = [line.cell(i) for line in named if line.cell(i)]
        has_values = any(is_no_unit(cell) or cell[0] in "#=" for cell in cells)
        if i == layout.column or not cells:
            continue
        if UNIT_WORD.fullmatch(header.cell(i)):
            units.insert(0, i)
        elif _COMMENT_WORD.match(header.cell(i)) or i < (layout.beside.start or 0):
            others.append(i)
        elif not has_values:
            (units if 2 * sum(map(looks_like_unit, cells)) >= len(cells) else others).append(i)
        else:
            scenarios.append(i)
    if not scenarios:
        raise InputError(f"{name} has names but no values. Put a number beside each name.")
    return scenarios, next(iter(units), None), others + units[1:]
