"""Judges the lines that stand around a table: titles, footnotes, and what must not be skipped."""

import re
from collections.abc import Iterable
from itertools import combinations

from growinv_jax.errors import InputError
from growinv_jax.tables.cells.numerals import is_value
from growinv_jax.tables.cells.sheet import Line
from growinv_jax.tables.headers.names import Vocabulary
from growinv_jax.tables.units.conversion import ratio
from growinv_jax.tables.units.parsing import states_a_scale, understood

# "rate = 0.3" and "Assumes a tax: $0.30 a kg": up to four words, then a sign and a number.
_ASSIGNMENT = re.compile(r"((?:[^\s=:,;]+ ){0,3}[^\s=:,;]+)\s*[=:]\s*\W{0,2}\d")
_UNIT_PHRASE = re.compile(r"\b(?:in|per) ([^\s\d,.;:)\]]+)|[(\[]([^\s\d)\]]+)[)\]]", re.I)


def check_margin(line: Line, side: str, name: str, vocabulary: Vocabulary) -> None:
    """Refuses a line ``side`` the table that gives a parameter's value or the numbers' scale."""
    if parameter := _parameter_set_in(line, vocabulary):
        raise InputError(
            f"{name}: {line} gives {parameter} {side} the table, where it would not be used. Make "
            "it a column of the table, or move it to a base or to --set."
        )
    if any(map(states_a_scale, line.filled)):
        raise InputError(
            f"{name}: {line} gives a scale {side} the table, but not which numbers have it. Move "
            "it into the name of each one, as in (thousands), or write the numbers in full."
        )


def second_table(line: Line, name: str) -> InputError:
    """The error for a line that heads another table."""
    return InputError(
        f"{name}: {line} begins a second table. Join the two under one header, or put each in a "
        "file or a sheet of its own."
    )


def check_titles(lines: Iterable[Line], name: str, vocabulary: Vocabulary) -> list[str]:
    """Checks the lines above a table. Returns a caution for each that holds other numbers."""
    cautions = []
    for line in lines:
        check_margin(line, "above", name, vocabulary)
        has_numbers = len(line.filled) > 1 and any(map(is_value, line.filled))
        if vocabulary.strict and (has_numbers or _mentions_a_value(line, vocabulary)):
            cautions.append(
                f"{line} has numbers above the table, which are not used. If they are "
                "parameters, make them columns of the table; otherwise remove them."
            )
        cautions += of_other_units(line, vocabulary)
    return cautions


def of_other_units(line: Line, vocabulary: Vocabulary) -> list[str]:
    """A caution if a line over several columns names a unit that is not the declared one."""
    phrases = [a or b for cell in line.filled for a, b in _UNIT_PHRASE.findall(cell)]
    for phrase in phrases if vocabulary.strict else ():
        for measure in unit.measures if (unit := understood(phrase)) else ():
            wanted = vocabulary.units.declared.get(measure.kind)
            # A lone capital is more likely a part's name, as in "Table 2 (C)".
            is_unit = measure.size and not re.fullmatch("[A-Z]|[chpr]", phrase)
            if wanted and is_unit and ratio(measure.name, wanted, measure.kind) != 1:
                return [
                    f"{line} speaks of {phrase}, but not for which columns, so they are read in "
                    f"{wanted}. To have one converted, put the unit in its own header."
                ]
    return []


def _mentions_a_value(line: Line, vocabulary: Vocabulary) -> bool:
    """Whether a number that is no year closely follows a parameter's name in a sentence."""
    words = " ".join(line.filled).split()
    for end, word in enumerate(words):
        if is_value(word.rstrip(".,;")) and not re.fullmatch(r"(19|20)\d\d\W*", word):
            before = words[max(end - 4, 0) : end]
            phrases = (" ".join(before[i:j]) for i, j in combinations(range(len(before) + 1), 2))
            if any(map(vocabulary.spells_out, phrases)):
                return True
    return False


def _parameter_set_in(line: Line, vocabulary: Vocabulary) -> str | None:
    """The parameter that a line gives a value to, in a later cell or in the same one."""
    if not vocabulary.strict:
        return None
    cells = line.filled
    for position, cell in enumerate(cells):
        name = cell.rstrip(":= ")
        has_value = not is_value(cell) and any(map(is_value, cells[position + 1 :]))
        if has_value and (found := vocabulary.find(name) or vocabulary.near_miss(name)):
            return found
        for assignment in _ASSIGNMENT.finditer(cell):
            words = assignment[1].split()
            tails = [" ".join(words[start:]) for start in range(len(words))]
            # A lone letter counts only as the whole cell: "Appendix C: 2024" sets nothing.
            names = [t for t in tails if vocabulary.spells_out(t) or cell.startswith(f"{t} =")]
            if found := next(filter(None, map(vocabulary.find, names)), None):
                return found
    return None
