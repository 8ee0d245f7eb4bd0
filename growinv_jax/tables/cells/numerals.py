"""Numbers as people and spreadsheets write them, read a column at a time."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from datetime import date, timedelta
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from growinv_jax._base.arrow import Floats
from growinv_jax.errors import InputError
from growinv_jax.tables.cells.chunk import Mask
from growinv_jax.tables.units.parsing import Unit, understood
from growinv_jax.tables.units.words import CURRENCY_CODES, CURRENCY_SIGNS, WORDS

_CURRENCY = rf"(?:[a-z]{{0,2}}\p{{Sc}}|{CURRENCY_CODES}|kr\.?|zł)"
_TIDYING = (
    (r"[−–]", "-"),
    (r"^[\s\x{200b}\x{feff}']+|[\s\x{200b}]+$", ""),
    (rf"^(?:{_CURRENCY} *-[? ]*|- *{_CURRENCY})$", "0"),  # an accountant's zero
    (r"^\((.*)\)$", r"-\1"),  # an accountant's minus
    (rf"^([+-]?) ?(?:{_CURRENCY}|r) ?([+-]?[\d.,])", r"\1\2"),
    (rf"(\d) ?{_CURRENCY}$", r"\1"),
    (r"^((?:[^e+][^e]*)?\d) *%$", r"\1e-2"),  # but +10% is a change, and no value
    (r"∞", "inf"),
)
_NO_UNIT = r"(?i:[?\s\p{Zs}\x{200b}\x{feff}'’()+−–.,-]|\de[+-]?\d+|\d|inf(inity)?|∞)+"
NUMERIC = (Real, Decimal, np.bool_)
_UNSET = pa.array(["", "nan", "na", "<na>", "null"])
_YES = pa.array(["true", "yes", "y", "t", "on", "wahr", "vrai", "verdadero", "ja", "oui", "sí"])
_NO = pa.array(["false", "no", "n", "f", "off", "falsch", "faux", "falso", "nein", "non"])

# Anything that is meant as a number, whether or not it can be read. Python and Arrow both take it.
_MARKS = rf"(?:[a-z]{{0,2}}[{CURRENCY_SIGNS}]|{CURRENCY_CODES}|kr\.?|zł|[-+−–()%\s\xa0])*"
_DIGITS = "[.,]?[0-9][0-9.,'’ \xa0\u202f\u2009]*(?:e[-+]?[0-9]+)?|inf|infinity|∞"
_SIGN = rf"(?:[a-z]{{0,2}}[{CURRENCY_SIGNS}]|{CURRENCY_CODES})"
_ZERO_LIKE = rf"\s*(?:{_SIGN}[\s\xa0]*[-–][?\s\xa0]*|[-–][\s\xa0]*{_SIGN}\s*)"
_NUMBER_LIKE = rf"(?i)^(?:'?{_MARKS}(?:r ?)?(?:{_DIGITS}){_MARKS}|{_ZERO_LIKE})$"
# A number and its unit in words. A second number may only follow "per", as in "$9 per 100 kg".
_QUANTITY = (
    rf"(?i)^\s*(?P<minus>[-−]?)\s*(?P<before>{_SIGN})?\s*"
    "(?P<number>[-−]?[.,]?[0-9](?:[0-9.,'’ \xa0\u202f\u2009]*[0-9])?(?:e[-+]?[0-9]+)?)"
    "[\\s\xa0\u202f]*"
    r"(?P<after>(?:/|per ).*?|[^-+−–0-9.,:\s](?:co2|[^0-9])*?(?:(?:/|per ).*?)?)\s*$"
)
_SWITCH_LIKE = ("true", "false", "yes", "no", "on", "off")


def is_value(text: str) -> bool:
    """Whether a cell is meant as a number or a switch. "$000" is a unit."""
    if re.match(_NUMBER_LIKE, text):
        return not re.fullmatch(r"\D*000(?:[,' ]000)*\D*", text)
    return text.strip().lower() in _SWITCH_LIKE or _is_quantity(text)


def _is_quantity(text: str) -> bool:
    if not (found := re.match(_QUANTITY, text)) or re.match(r"0\d", found["number"]):
        return False
    unit = understood(_unit_of(found), {"ton": WORDS["short ton"], "tons": WORDS["short ton"]})
    return unit is not None and unit != Unit()


def _unit_of(found: Any) -> str:
    joint = "" if found["after"][0] == "/" else " "
    return f"{found['before'] or ''}{joint}{found['after']}".strip()


def holds_numbers(texts: Iterable[str]) -> bool:
    """Whether most of some cells are numbers. One with a leading zero, such as 007, is a code."""
    votes = [bool(re.match(_NUMBER_LIKE, text)) and not re.match(r"\s*0\d", text) for text in texts]
    return 2 * sum(votes) > len(votes)


def value_mask(text: pa.Array, *, switch: bool) -> Mask:
    """Which cells of a column are meant as numbers or, in a switch, as its settings."""
    if (numbers := _plain(text)) is not None:
        return ~np.isnan(numbers)
    found = matches(text, _NUMBER_LIKE)
    if len(worded := np.flatnonzero(~found & matches(text, _QUANTITY))):
        found[worded] = [_is_quantity(each) for each in text.take(worded).to_pylist()]
    if switch:
        words = pc.utf8_trim_whitespace(pc.utf8_lower(text))
        found |= as_mask(pc.is_in(words, pa.concat_arrays([_YES, _NO])))
    return found


def _grammar(decimal: str) -> str:
    other = "," if decimal == "." else "."
    grouped = "|".join(rf"[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+" for mark in (other, " ", "'’"))
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if decimal == "." else ""
    digits = rf"(?:\d+|{grouped}{lakhs})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return rf"^[+-]?(?:(?:{digits})(?:e[+-]?\d+)?|inf|infinity)$"


class Shown(float):
    """A number that a workbook shows with a unit. With ``%`` it is a share: 0.03, shown as 3%."""

    unit: str

    def __new__(cls, number: float, unit: str) -> Self:
        shown = super().__new__(cls, number)
        shown.unit = unit
        return shown


class Cells(NamedTuple):
    """A column as it was found. Where ``numbers`` is not NaN, it overrules ``text``.

    ``units`` has those that are shown with the cells, apart from their text, as in `Shown`.
    """

    text: pa.Array | None = None
    numbers: Floats | None = None
    units: pa.Array | None = None

    @classmethod
    def of_objects(cls, values: Iterable[object]) -> "Cells":
        """From Python values of mixed types. ``None`` is an empty cell."""
        values = list(values)
        numbers = [_float(value) if isinstance(value, NUMERIC) else np.nan for value in values]
        units = [value.unit if type(value) is Shown else "" for value in values]
        text = pa.array([as_text(value) for value in values], pa.string())
        return cls(text, np.array(numbers, float), pa.array(units) if any(units) else None)

    @classmethod
    def of_arrow(cls, array: pa.Array) -> "Cells":
        """From an Arrow column of any type."""
        kind = array.type
        if pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_boolean(kind):
            return cls(numbers=array.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))
        if pa.types.is_string(kind) or pa.types.is_large_string(kind):
            return cls(array.cast(pa.string()))
        return cls.of_objects(map(with_its_unit, array.to_pylist()))

    def take(self, rows: NDArray[np.intp]) -> "Cells":
        """Some rows, chosen by their positions."""
        return Cells(*(None if each is None else each.take(rows) for each in self))

    def with_units_apart(self, fits: Callable[[str], bool]) -> "Cells":
        """Takes each unit in words that ``fits`` out of its cell's text. Other such cells stay."""
        characters = None if self.text is None else self.text.buffers()[2]
        if characters is None or np.frombuffer(characters, np.uint8).max(initial=0) <= ord("9"):
            return self  # it has no letters, which is far quicker to see than to search for
        text: pa.Array = self.untyped()
        if not (worded := matches(text, _QUANTITY) & ~matches(text, _NUMBER_LIKE)).any():
            return self
        parts = pc.extract_regex(text, _QUANTITY)
        minus, before, number, after = (pc.struct_field(parts, i) for i in range(4))
        joint = pc.if_else(pc.starts_with(after, "/"), "", " ")
        units = pc.utf8_trim_whitespace(pc.binary_join_element_wise(before, after, joint))
        fitting = [unit for unit in pc.unique(units.filter(worded)).to_pylist() if fits(unit)]
        worded &= as_mask(pc.is_in(units, pa.array(fitting, pa.string())))
        return self._replace(
            text=pc.if_else(worded, pc.binary_join_element_wise(minus, number, ""), self.text),
            units=pc.if_else(worded, units, "" if self.units is None else self.units),
        )

    def untyped(self) -> pa.Array | None:
        """The text that still has to be read as numbers, with "" elsewhere."""
        if self.text is None:
            return None
        text = self.text.fill_null("")
        return text if self.numbers is None else pc.if_else(np.isnan(self.numbers), text, "")


def unit_in(text: str) -> str:
    """The unit in words that a cell has with its number, if any."""
    found = None if re.match(_NUMBER_LIKE, text) else re.match(_QUANTITY, text)
    return _unit_of(found) if found else ""


def with_its_unit(value: Any) -> Any:
    """A duration or a quantity, such as Pint's, as a cell would hold it. Others are as given."""
    if isinstance(value, timedelta | np.timedelta64):
        return f"{pd.Timedelta(value) / pd.Timedelta(days=1)!r} days"
    unit = getattr(value, "units", None) or getattr(value, "unit", None)
    amount = getattr(value, "magnitude", getattr(value, "value", None))
    if unit is None or amount is None or isinstance(value, pd.Series | pd.DataFrame | date):
        return value
    words = str(unit).removeprefix("1 ").replace("dimensionless", "")
    texts = [repr(float(each)) for each in np.ravel(amount)]
    texts = [f"{text} {words}".strip() if text[-1].isdigit() else text for text in texts]
    return texts if np.ndim(amount) else texts[0]


def _float(value: Any) -> float:
    try:
        return float(value)
    except OverflowError:
        return np.inf if value > 0 else -np.inf


def as_text(value: object) -> str:
    """A cell of any type, as a text file would hold it."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e16:
        return str(int(value))
    return "" if value is None else str(value)


def _tidied(text: pa.Array) -> pa.Array:
    # Only spaces are normalised: full normalisation would turn 10² into 102.
    text = pc.replace_substring_regex(pc.utf8_lower(text), r"\p{Zs}", " ")
    for pattern, replacement in _TIDYING:
        text = pc.replace_substring_regex(text, pattern, replacement)
    return text


def as_mask(flags: pa.Array) -> Mask:
    """Arrow's booleans as NumPy's."""
    return flags.to_numpy(zero_copy_only=False)


def matches(text: pa.Array, pattern: str) -> Mask:
    """Which cells have a match of a regular expression in them."""
    return as_mask(pc.match_substring_regex(text, pattern))


def _plain(text: pa.Array) -> Floats | None:
    """The numbers in a column that needs no tidying, as most do not."""
    try:
        filled = pc.if_else(pc.equal(text, ""), "nan", text)
        return filled.cast(pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        return None


class Read(NamedTuple):
    """A column's numbers, NaN where there is none, and the unit that each shows, if any does."""

    numbers: Floats
    unreadable: Mask | None = None
    units: pa.Array | None = None


def read_cells(cells: Cells, decimal: str, *, switch: bool) -> Read:
    """A column, whether its numbers are typed or text."""
    if (text := cells.untyped()) is None:
        return Read(np.asarray(cells.numbers))
    numbers, unreadable, units = _read_text(text, decimal, switch=switch)
    if cells.numbers is not None:
        numbers = np.where(np.isnan(cells.numbers), numbers, cells.numbers)
    if cells.units is not None:
        units = pc.binary_join_element_wise("" if units is None else units, cells.units, "")
    return Read(numbers, unreadable, units)


def _read_text(typed: pa.Array, decimal: str, *, switch: bool) -> Read:
    if decimal == "." and (numbers := _plain(typed)) is not None:
        return Read(numbers, np.zeros(len(typed), bool))
    text = _tidied(typed)
    units = None
    if matches(typed, r"[^\d\s.,'+-]").any():
        rest = pc.utf8_trim_whitespace(pc.replace_substring_regex(typed, _NO_UNIT, " "))
        units = pc.if_else(pc.match_substring_regex(text, _grammar(decimal)), rest, "")
    if switch:
        text = pc.if_else(pc.is_in(text, _YES), "1", pc.if_else(pc.is_in(text, _NO), "0", text))
    readable = pc.match_substring_regex(text, _grammar(decimal))
    digits = pc.replace_substring_regex(text, "[, '’]" if decimal == "." else "[. '’]", "")
    numbers = pc.if_else(readable, pc.replace_substring(digits, ",", "."), "nan").cast(pa.float64())
    return Read(numbers.to_numpy(), ~as_mask(pc.or_(readable, pc.is_in(text, _UNSET))), units)


class DecimalMark:
    """Gathers what a table's cells say about its decimal mark, then decides.

    Args:
        point_is_usual: Whether "1.200" means 1.2 unless other cells say otherwise.
    """

    def __init__(self, *, point_is_usual: bool) -> None:
        self._point_is_usual = point_is_usual
        self._votes: Counter[str] = Counter()
        self._doubts: dict[str, str] = {}

    def observe(self, text: pa.Array, place: Callable[[int], str]) -> bool:
        """Takes in a column, and says whether all is plain. ``place`` describes where a cell is."""
        plain = _plain(text) is not None
        tidy = pc.ascii_lower(text) if plain else _tidied(text)
        if plain:
            point = as_mask(pc.match_substring(tidy, "."))
            comma = point & matches(tidy, r"^[+-]?[1-9]\d{0,2}\.\d{3}$")
        else:
            point, comma = (matches(tidy, _grammar(mark)) for mark in ".,")
        self._votes.update({".": int((point & ~comma).sum()), ",": int((comma & ~point).sum())})
        for mark in {".", ","} - self._doubts.keys():
            either = np.flatnonzero(point & comma & as_mask(pc.match_substring(tidy, mark)))
            if len(either):
                self._doubts[mark] = f"{place(either[0])} holds {text[either[0]].as_py()!r}"
        return plain

    def decide(self, mend: str) -> str:
        """The decimal mark, unless some cell could be read in two ways."""
        point, comma = self._votes["."], self._votes[","]
        doubts = dict(self._doubts)
        if point and not comma:
            return "."
        if self._point_is_usual and not comma:
            doubts.pop(".", None)
        if comma and not point and not (self._point_is_usual and "." in doubts):
            return ","
        if doubts:
            raise InputError(
                f"{next(iter(doubts.values()))}, where the mark may be a decimal mark or a "
                f"thousands separator, and no other cell settles it. {mend}"
            )
        return "," if comma > point else "."
