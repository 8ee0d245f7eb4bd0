"""Numbers as people and spreadsheets write them, read a column at a time."""

from collections import Counter
from collections.abc import Callable, Iterable
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from growinv_jax.errors import InputError
from growinv_jax.modelling.parameter import Parameter
from growinv_jax.tables.chunk import Floats

_CURRENCY = r"(?:[a-z]{0,2}\p{Sc}|usd|eur|gbp|chf|zar|jpy|cny|inr|brl|mxn|cad|aud|kr\.?|zł)"
_TIDYING = (
    (r"[−–]", "-"),
    (r"^[\s\x{200b}\x{feff}']+|[\s\x{200b}]+$", ""),
    (r"^\((.*)\)$", r"-\1"),  # an accountant's minus
    (rf"^([+-]?) ?(?:{_CURRENCY}|r) ?([+-]?[\d.,])", r"\1\2"),
    (rf"(\d) ?{_CURRENCY}$", r"\1"),
    (r"^([^e]*\d) ?%$", r"\1e-2"),
    (r"∞", "inf"),
)
_NUMERIC = (Real, Decimal, np.bool_)
_UNSET = pa.array(["", "nan", "na", "<na>", "null"])
_YES = pa.array(["true", "yes", "y", "t", "on", "wahr", "vrai", "verdadero", "ja", "oui", "sí"])
_NO = pa.array(["false", "no", "n", "f", "off", "falsch", "faux", "falso", "nein", "non"])


def _grammar(decimal: str) -> str:
    other = "," if decimal == "." else "."
    grouped = "|".join(rf"[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+" for mark in (other, " ", "'’"))
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if decimal == "." else ""
    digits = rf"(?:\d+|{grouped}{lakhs})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return rf"^[+-]?(?:(?:{digits})(?:e[+-]?\d+)?|inf|infinity)$"


class Cells(NamedTuple):
    """A column as it was found. Where ``numbers`` is not NaN, it overrules ``text``."""

    text: pa.Array | None = None
    numbers: Floats | None = None

    @classmethod
    def of_objects(cls, values: Iterable[Any]) -> "Cells":
        """From Python values of mixed types. ``None`` is an empty cell."""
        values = list(values)
        numbers = np.array(
            [_float(v) if isinstance(v, _NUMERIC) else np.nan for v in values], float
        )
        return cls(pa.array([_shown(value) for value in values], pa.string()), numbers)

    @classmethod
    def of_arrow(cls, array: pa.Array) -> "Cells":
        """From an Arrow column of any type."""
        kind = array.type
        if pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_boolean(kind):
            return cls(numbers=array.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))
        if pa.types.is_string(kind) or pa.types.is_large_string(kind):
            return cls(array.cast(pa.string()))
        return cls.of_objects(array.to_pylist())

    def untyped(self) -> pa.Array | None:
        """The text that still has to be read as numbers, with "" elsewhere."""
        if self.text is None:
            return None
        text = self.text.fill_null("")
        return text if self.numbers is None else pc.if_else(np.isnan(self.numbers), text, "")


def _float(value: Any) -> float:
    try:
        return float(value)
    except OverflowError:
        return np.inf if value > 0 else -np.inf


def _shown(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e16:
        return str(int(value))
    return "" if value is None else str(value)


def _tidied(text: pa.Array) -> pa.Array:
    # Only spaces are normalised: full normalisation would turn 10² into 102.
    text = pc.replace_substring_regex(pc.utf8_lower(text), r"\p{Zs}", " ")
    for pattern, replacement in _TIDYING:
        text = pc.replace_substring_regex(text, pattern, replacement)
    return text


def _mask(array: pa.Array) -> NDArray[np.bool_]:
    return array.to_numpy(zero_copy_only=False)


def _plain(text: pa.Array) -> Floats | None:
    """The numbers in a column that needs no tidying, as most do not."""
    try:
        filled = pc.if_else(pc.equal(text, ""), "nan", text)
        return filled.cast(pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        return None


def read_text(text: pa.Array, decimal: str, *, switch: bool) -> tuple[Floats, NDArray[np.bool_]]:
    """The numbers in a column of text, NaN where there is none, and which cells are unreadable."""
    if decimal == "." and (numbers := _plain(text)) is not None:
        return numbers, np.zeros(len(text), bool)
    text = _tidied(text)
    if switch:
        text = pc.if_else(pc.is_in(text, _YES), "1", pc.if_else(pc.is_in(text, _NO), "0", text))
    readable = pc.match_substring_regex(text, _grammar(decimal))
    digits = pc.replace_substring_regex(text, "[, '’]" if decimal == "." else "[. '’]", "")
    numbers = pc.if_else(readable, pc.replace_substring(digits, ",", "."), "nan").cast(pa.float64())
    return numbers.to_numpy(), ~_mask(pc.or_(readable, pc.is_in(text, _UNSET)))


class DecimalMark:
    """Gathers what a table's cells say about its decimal mark, then decides.

    Args:
        point_is_usual: Whether "1.200" means 1.2 unless other cells say otherwise.
    """

    def __init__(self, *, point_is_usual: bool) -> None:
        self._point_is_usual = point_is_usual
        self._votes: Counter[str] = Counter()
        self._doubts: dict[str, str] = {}

    def observe(self, text: pa.Array, place: Callable[[int], str]) -> None:
        """Takes in a column. ``place`` describes where one of its cells is."""
        plain = _plain(text) is not None
        tidy = pc.ascii_lower(text) if plain else _tidied(text)
        if plain:
            point = _mask(pc.match_substring(tidy, "."))
            comma = point & _mask(pc.match_substring_regex(tidy, r"^[+-]?[1-9]\d{0,2}\.\d{3}$"))
        else:
            point, comma = (_mask(pc.match_substring_regex(tidy, _grammar(m))) for m in ".,")
        self._votes.update({".": int((point & ~comma).sum()), ",": int((comma & ~point).sum())})
        for mark in {".", ","} - self._doubts.keys():
            either = np.flatnonzero(point & comma & _mask(pc.match_substring(tidy, mark)))
            if len(either):
                self._doubts[mark] = f"{place(either[0])} holds {text[either[0]].as_py()!r}"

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


def read_value(value: Any, parameter: Parameter, where: str) -> float:
    """One value from a base, a spec or a flag. ``None`` and "" are NaN."""
    if isinstance(value, _NUMERIC):
        return _float(value)
    if getattr(value, "ndim", None) == 0:
        return read_value(value.item(), parameter, where)
    if not isinstance(value, str | None):
        raise InputError(f"{where} is {value!r}, but it must be one number.")
    text = pa.array([value or ""])
    mark = DecimalMark(point_is_usual=True)
    mark.observe(text, lambda _: where)
    decimal = mark.decide("Write it without a thousands separator, and with a decimal point.")
    numbers, unreadable = read_text(text, decimal, switch=parameter.boolean)
    if unreadable[0]:
        raise InputError(f"{where} is {value!r}, but it must be {parameter.valid_range}.")
    return float(numbers[0])
