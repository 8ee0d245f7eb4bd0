"""The columns that a rule may restrict: each cut into cells, of which any choice has its SQL."""

from abc import ABC, abstractmethod

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from growinv_jax._base.arrow import Floats
from growinv_jax.store.sql import identifier

Cells = NDArray[np.bool_]  # which of a feature's cells a rule lets in
_MOST_CELLS = 512


class Feature(ABC):
    """One column of the sample.

    Attributes:
        codes: The cell of each row.
        size: How many cells there are.
    """

    codes: NDArray[np.int16]
    size: int

    @abstractmethod
    def sql(self, cells: Cells) -> str:
        """The condition that a row lies in one of these cells."""


class Range(Feature):
    """Numbers, of which a rule keeps a stretch. Above them come infinity, and then unset.

    Attributes:
        digits: For the cut below each cell and above the last, how long it is to write.
    """

    def __init__(self, name: str, values: Floats) -> None:
        self._name = identifier(name)
        finite = np.sort(values[np.isfinite(values)])
        levels = np.unique(finite)
        self._has_levels = 2 * len(levels) <= len(finite) and len(levels) <= _MOST_CELLS
        if len(levels) > _MOST_CELLS:
            levels = np.unique(finite[np.linspace(0, len(finite) - 1, _MOST_CELLS).astype(int)])
        self._levels = levels
        if self._has_levels:
            self._cuts, digits = levels[1:], np.zeros(len(levels[1:]))
        else:
            self._cuts, digits = roundest(levels[:-1], levels[1:])
        self._unset, has_inf = bool(np.isnan(values).any()), bool(np.isposinf(values).any())
        self._finite = len(self._cuts) + 1
        self.size = self._finite + has_inf + self._unset
        self.codes = np.searchsorted(self._cuts, values, side="right").astype(np.int16)
        self.codes[np.isposinf(values)], self.codes[np.isnan(values)] = self._finite, self.size - 1
        self.digits = np.r_[0, digits, np.zeros(self.size - self._finite + 1)]

    def sql(self, cells: Cells) -> str:
        first, last = np.flatnonzero(cells)[[0, -1]]
        name, top = self._name, self.size - 1
        if self._unset and first == top:
            return f"{name} is null"
        terms = []
        if first:
            terms.append(
                f"{name} >= {self._from(first)}" if first < self._finite else f"isinf({name})"
            )
        if last < self._finite - 1:
            terms.append(f"{name} {self._up_to(last)}")
        elif last == self._finite - 1 and self.size - self._unset > self._finite:
            terms.append(f"isfinite({name})")
        if self._has_levels and first == last < self._finite and len(terms) == 2:
            exact = literal(self._levels[first])
            terms = [f"{name} = {exact}"] if len(exact) < 10 else terms
        if self._unset and last == top:
            return f"({terms[0]} or {name} is null)"
        return " and ".join(terms) or f"{name} is not null"

    def _from(self, cell: int) -> str:
        if self._has_levels:
            return _beside(self._levels[cell], self._levels[cell - 1])
        return literal(self._cuts[cell - 1])

    def _up_to(self, cell: int) -> str:
        if self._has_levels:
            return f"<= {_beside(self._levels[cell], self._levels[cell + 1])}"
        return f"< {literal(self._cuts[cell])}"


class Choice(Feature):
    """Labels, a switch or a short list, of whose values a rule keeps any."""

    def __init__(self, name: str, values: pd.Series, *, quote: bool) -> None:
        codes, found = pd.factorize(values, sort=True)
        self._name, self._unset = identifier(name), bool((codes < 0).any())
        self._words = ["'" + v.replace("'", "''") + "'" if quote else v for v in found]
        self._range = None
        if values.dtype == float:
            self._words = [literal(value) for value in found]
            self._range = Range(name, np.tile(values.unique(), 2))
        self.size = len(found) + self._unset
        self.codes = np.where(codes < 0, len(found), codes).astype(np.int16)

    def sql(self, cells: Cells) -> str:
        chosen, known = np.flatnonzero(cells), cells[: len(self._words)]
        is_stretch = 1 < len(chosen) == np.ptp(chosen) + 1
        if self._range and is_stretch and self._range.size == self.size:
            return self._range.sql(cells)
        if not known.any() or known.all():
            return f"{self._name} is {'not ' * bool(known.any())}null"
        negated = known.sum() > max((~known).sum(), 3)
        words = [word for word, kept in zip(self._words, known, strict=True) if kept != negated]
        if len(words) == 1:
            term = f"{self._name} {'<>' if negated else '='} {words[0]}"
        else:
            term = f"{self._name} {'not ' * bool(negated)}in ({', '.join(words)})"
        return f"({term} or {self._name} is null)" if self._unset and cells[-1] else term


def roundest(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """For each stretch above ``low`` and up to ``high``: its shortest decimal, and how short."""
    found, digits = high.copy(), np.full(len(high), 17.0)
    size = np.maximum(np.abs(low), np.abs(high))
    lead = np.floor(np.log10(size))
    for count in range(15, 0, -1):
        step = 10.0 ** np.maximum(lead + 1 - count, -300)
        for share, length in ((1, count), (5, count - 0.5)):  # 0.25 reads better than 0.26
            tried = np.floor(high / (step * share) + 1e-9) * step * share
            fits = (tried > low) & (tried <= high + 1e-9 * step)
            found[fits], digits[fits] = tried[fits], length
    exact = np.array([float(f"{value:.15g}") for value in found])
    is_inside = (exact > low) & (exact <= high)
    return np.where(is_inside, exact, high), np.where(is_inside, digits, 17) * (exact != 0)


def literal(value: float) -> str:
    """A number as SQL reads it back to the last bit."""
    text = repr(float(value) + 0.0).removesuffix(".0")
    if np.isinf(value):
        return f"'{text}'::double"
    # DuckDB reads a plain number as a decimal, and a long one then rounds twice.
    return text if len(text) <= 15 or "e" in text else f"{text}e0"


def _beside(level: float, neighbour: float) -> str:
    """A level or, if that is long to write, a short number a little towards its neighbour."""
    for digits in range(4, 16):
        step = 10.0 ** (np.floor(np.log10(abs(level) or 1)) + 1 - digits)
        for tried in (level, level + np.sign(neighbour - level) * step):
            short = float(f"{tried:.{digits}g}")
            if 0 <= (short - level) / (neighbour - level) < 0.5:
                return literal(short)
    return literal(level)
