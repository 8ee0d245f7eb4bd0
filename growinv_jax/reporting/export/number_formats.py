"""The format in which a spreadsheet shows a column of numbers. The values are never rounded."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_DIGITS = 4  # significant, of a column's median
_MOST_DECIMALS = 7
_TOO_LARGE = 1e15  # to be written out


class NumberFormat(NamedTuple):
    """A format's code, and the characters that it needs.

    Attributes:
        least: A number below this size would show fewer than two digits.
    """

    code: str = "General"
    width: int = 11
    least: float = 0.0

    def code_for(self, number: float) -> str:
        """The code, or one with more decimals for a number that is small for its column."""
        if not 0 < abs(number) < self.least or abs(number) % (self.least / 10) == 0:
            return self.code
        decimals = 1 - math.floor(math.log10(abs(number)))
        return _fixed(decimals) if decimals <= _MOST_DECIMALS else _SCIENTIFIC.code


_SCIENTIFIC = NumberFormat("0.00E+00")


def for_reading(values: NDArray[np.float64]) -> NumberFormat:
    """Thousands apart, and the same decimals down the column."""
    if not len(sizes := _sizes(values)):
        return NumberFormat(width=4)
    median = np.quantile(sizes, 0.5, method="higher")
    most = max(_DIGITS - 1 - math.floor(math.log10(median)), 0)
    if most > _MOST_DECIMALS or sizes.max() >= _TOO_LARGE:
        return _SCIENTIFIC
    decimals = next((count for count in range(most) if _fit(sizes, count)), most)
    width = len(f"-{sizes.max():,.{decimals}f}")
    least = 0.0 if _fit(sizes, decimals) else 10.0 ** (1 - decimals)
    return NumberFormat(
        _fixed(decimals), max(width, _SCIENTIFIC.width * (sizes.min() < least)), least
    )


def as_typed(values: NDArray[np.float64]) -> NumberFormat:
    """With no separators and no fixed decimals, as suits a year, an id or a cell to type in."""
    sizes = _sizes(values)
    if len(sizes) and 1e11 <= sizes.max() < _TOO_LARGE and _fit(sizes, 0):
        return NumberFormat("0", 16)  # General turns to powers of ten at twelve digits
    return NumberFormat()


def for_editing(values: NDArray[np.float64]) -> NumberFormat:
    """Numbers that are short enough to have been typed stay so. Others are for reading."""
    sizes = _sizes(values)
    is_short = sizes.max(initial=0) < _TOO_LARGE and _fit(sizes, _MOST_DECIMALS)
    return as_typed(values) if is_short else for_reading(values)


def _sizes(values: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.abs(values[np.isfinite(values) & (values != 0)])


def _fit(sizes: NDArray[np.float64], decimals: int) -> bool:
    return bool((sizes.round(decimals) == sizes).all())


def _fixed(decimals: int) -> str:
    return f"#,##0.{'0' * decimals}".rstrip(".")
