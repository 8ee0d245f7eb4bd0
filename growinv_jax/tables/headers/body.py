"""Parts a table's scenarios from the other lines under its header, a piece at a time.

Under the scenarios may stand totals, averages and footnotes, which are left out, or a second
table, which is refused. Only a row that has no value or is labelled like these is looked at singly.
"""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow.compute as pc

from growinv_jax.tables.cells.chunk import Mask
from growinv_jax.tables.cells.numerals import Cells, as_mask, is_value, matches, value_mask
from growinv_jax.tables.cells.sheet import Grid, Line, Rows
from growinv_jax.tables.headers.headings import Heading
from growinv_jax.tables.headers.margins import check_margin, second_table
from growinv_jax.tables.headers.names import Vocabulary

TOTAL = r"(?i)^\s*(grand |sub-?)?totals?:?\s*$"
_SUMMARY = (
    r"(?i)^\s*((grand|overall|weighted|simple) |sub-?)?"
    r"(totals?|sum|averages?|avg\.?|mean|median|std\.? ?dev\.?|stdev|standard deviation|count"
    r"|overall|summe|gesamt|mittelwert|durchschnitt|moyenne|promedio|totale|totaal|gemiddelde)"
    r"( ?\(.*\)| (of|across|over) .*)?:?\s*$"
)
_EXTREME = r"(?i)^\s*(min|max)(imum)?\.?:?\s*$"  # as likely a scenario, unless beside a summary
_FOOTNOTE = (
    r"(?i)^\s*((sources?|notes?|nb|n\.b\.)\s*(\d\s*)?:|[*†‡¹²³]|# |```|[(\[]\d[)\]] "
    r"|(last )?(prepared|exported|generated|updated|printed)( by| on|:))"
)
_SUSPECT = f"(?i){'|'.join(pattern[4:] for pattern in (_SUMMARY, _EXTREME, _FOOTNOTE))}"
_PLACEHOLDER = re.compile(r"[#=].*|n/?a|nan|null|none|tb[acd]|unknown|missing|\W+", re.I)
_MOST_FOOTER_LINES = 200


class Body:
    """The rows of a grid that are scenarios.

    Attributes:
        left_out: The lines that are not, once `rows` has been through them all.
    """

    def __init__(
        self, grid: Grid, headings: Sequence[Heading], name: str, vocabulary: Vocabulary
    ) -> None:
        self._grid, self._name, self._vocabulary = grid, name, vocabulary
        self._parameters = {i: h.parameter for i, h in enumerate(headings) if h.parameter}
        self._labels = [i for i, h in enumerate(headings) if h.is_label]
        self._named = {heading.name for heading in headings}
        self.left_out: list[Line] = []
        self._sorted = False

    def rows(self) -> Iterator[Rows]:
        """The scenarios, in order."""
        if not self._sorted:
            yield from self._sorting()
            self._sorted = True
            return
        skipped = [line.number for line in self.left_out]
        for rows in self._filled():
            yield from _only(rows, ~np.isin(rows.lines, skipped))

    def _filled(self) -> Iterator[Rows]:
        for rows in self._grid.read():
            keep = np.isin(rows.lines, list(rows.overflow))
            for column in rows.columns:
                # A row of a typed file is a record, even if all its values are null.
                keep |= filled(column) if isinstance(column, Cells) else True
                if keep.all():
                    break
            yield from _only(rows, keep)

    def _sorting(self) -> Iterator[Rows]:
        """Holds back each run of doubtful rows, until it is known whether a scenario follows."""
        held: list[Rows] = []
        previous = self._grid.header_lines[-1].last if self._grid.header_lines else 0
        last_sure = None
        for rows in self._filled():
            if not all(isinstance(column, Cells) for column in rows.columns):
                yield rows
                continue
            lacks_values = self._lacks_values(rows)
            after_gap = np.diff(rows.lines, prepend=previous) > 1
            previous = rows.lines[-1]
            keep = ~self._repeats_header(rows, lacks_values, after_gap)
            sure = np.flatnonzero(keep & ~lacks_values & ~self._labelled_as_footer(rows))
            end = max(sure[-1] + 1 if len(sure) else 0, len(keep) - _MOST_FOOTER_LINES)
            if end:
                yield from held
                held, last_sure = [], int(rows.lines[end - 1])
            above = np.arange(len(keep)) < end
            yield from _only(rows, keep & above)
            held += _only(rows, keep & ~above)
        footer = self._footer([r.line(i) for r in held for i in range(len(r.lines))], last_sure)
        self.left_out += footer
        for rows in held:
            yield from _only(rows, ~np.isin(rows.lines, [line.number for line in footer]))

    def _lacks_values(self, rows: Rows) -> Mask:
        lacking = np.ones(len(rows.lines), bool)
        for i, parameter in self._parameters.items():
            lacking &= ~value_mask(rows.columns[i].text, switch=parameter.boolean)
            if not lacking.any():
                break
        return lacking

    def _labelled_as_footer(self, rows: Rows) -> Mask:
        """Only a piece's last rows can be in the footer, so only they are searched."""
        found = np.zeros(len(rows.lines), bool)
        start = max(len(found) - _MOST_FOOTER_LINES, 0)
        for i in {0, *self._labels}:
            found[start:] |= matches(rows.columns[i].text[start:], _SUSPECT)  # type: ignore[index]
        return found

    def _repeats_header(self, rows: Rows, lacks_values: Mask, after_gap: Mask) -> Mask:
        """Which rows only repeat the header. Any other header, or a stray value, is refused."""
        repeats = np.zeros(len(rows.lines), bool)
        if not self._grid.header_lines:
            return repeats
        suspects = self._hold_a_name(rows, lacks_values | after_gap) | (lacks_values & after_gap)
        for row in np.flatnonzero(suspects).tolist():
            line, is_bare, is_apart = rows.line(row), lacks_values[row], after_gap[row]
            if any(_same(line, header) for header in self._grid.header_lines):
                repeats[row] = True
                self.left_out.append(line)
            elif self._is_header(line, is_apart) if is_bare else self._is_setting(line):
                raise second_table(line, self._name)
        return repeats

    def _hold_a_name(self, rows: Rows, among: Mask) -> Mask:
        found = np.zeros(len(among), bool)
        if len(chosen := np.flatnonzero(among)):
            for column in rows.columns:
                text = column.text.take(chosen)  # type: ignore[union-attr]
                words = pc.unique(text.filter(~value_mask(text, switch=False))).to_pylist()
                if names := [word for word in words[:10_000] if self._vocabulary.find(word)]:
                    found[chosen] |= np.isin(text.to_numpy(zero_copy_only=False), names)
        return found

    def _is_header(self, line: Line, after_gap: bool) -> bool:
        under = [line.cell(i) for i in self._parameters if line.cell(i)]
        words = {cell for cell in under if not _PLACEHOLDER.fullmatch(cell)}
        is_lone = len(line.filled) == 1 and len(self._grid.headers) > 1
        if is_lone or re.match(_FOOTNOTE, line.filled[0]):
            return False
        names = [cell for cell in line.filled if self._vocabulary.spells_out(cell)]
        same_corner = line.cell(0) == self._grid.header_lines[0].cell(0) != ""
        if set(names) & words or (words and same_corner):
            return True
        is_prose = any(len(cell.split()) > 4 for cell in line.filled)
        all_letters = len(words) > 1 and all(map(self._vocabulary.find, words))
        in_other_columns = names and not any(line.cell(i) for i in (0, *self._parameters))
        is_other = bool(in_other_columns) or (len(words) > 1 and not is_prose)
        return all_letters or (after_gap and is_other)

    def _is_setting(self, line: Line) -> bool:
        """Whether a row with a value gives it to a parameter that the table has no column for."""
        first, known = line.filled[0], self._vocabulary
        return known.spells_out(first) and known.find(first) not in self._named

    def _footer(self, lines: list[Line], last_sure: int | None) -> list[Line]:
        """Of the doubtful lines at the end, those that are no scenarios."""
        footer: list[Line] = []
        has_summary = any(self._is_labelled(line, _SUMMARY) for line in lines)
        has_summary &= last_sure is not None  # with nothing above it, it sums nothing up
        set_apart, previous = False, last_sure
        for line in lines:
            set_apart |= previous is not None and line.number > previous + 1
            if has_summary and self._is_labelled(line, _SUMMARY, _EXTREME):
                footer.append(line)
            elif self._is_note(line, set_apart or bool(footer)):
                check_margin(line, "under", self._name, self._vocabulary)
                footer.append(line)
            previous = line.number
        return footer

    def _is_labelled(self, line: Line, *patterns: str) -> bool:
        return any(re.match(each, line.cell(i)) for i in {0, *self._labels} for each in patterns)

    def _is_note(self, line: Line, set_apart: bool) -> bool:
        if not self._grid.header_lines:
            return False
        under = [line.cell(i) for i in self._parameters]
        if re.match(_FOOTNOTE, line.filled[0]) and line.filled[0] == line.cell(0):
            return set_apart or not all(map(is_value, under))
        if any(is_value(cell) or _PLACEHOLDER.fullmatch(cell) for cell in under):
            return False
        has_label = any(line.cell(i) for i in self._labels if i not in self._grid.unnamed)
        is_prose = len(line.filled[0].split()) > 3 or ":" in line.filled[0]
        # Where every parameter may be empty, a label alone is a whole scenario.
        if has_label and all(known.optional for known in self._parameters.values()):
            return set_apart and is_prose
        return set_apart or is_prose


def filled(column: Cells) -> Mask:
    """Which cells hold anything but spaces."""
    return as_mask(pc.not_equal(pc.utf8_trim_whitespace(column.text), ""))


def _only(rows: Rows, keep: Mask) -> list[Rows]:
    return [rows] if keep.all() else [rows.take(np.flatnonzero(keep))] if keep.any() else []


def _same(line: Line, other: Line) -> bool:
    width = max(len(line.cells), len(other.cells))
    return all(line.cell(i).lstrip("\ufeff") == other.cell(i) for i in range(width))
