"""The parts that a report's sentences are made of: names, amounts and lists."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from growinv_jax.modelling.status import BINDING_LIMITS
from growinv_jax.reporting.text.numbers import in_full, share, shown
from growinv_jax.tables.headers.legend import Legend
from growinv_jax.tables.units import Units
from growinv_jax.tables.units.words import CURRENCY_SIGNS

USUAL_DIGITS = 4
_SIGNS = {">=": "≥", "<=": "≤"}
Row = Mapping[str, Any]  # one scenario's inputs and results


@dataclass(frozen=True, kw_only=True)
class Wording:
    """What a report can say of a model's columns, which their names alone do not tell.

    Attributes:
        flags: For a flag, the end of a sentence that begins "In 12 scenarios".
        shut_down: Why it can be best to shut down, from the decisions.
        trade_off: The output that is drawn against the profit, where a model has it.
        totals: The results, besides the objective, that add up over the rows of a table.
        member: What one row of a table is, from the table's columns.
        books: The further sections on one plan, from its results.
        checks: The figures by which a plan's owner would check it, under ``checks_title``.
        obstacles: For each cause why a plan cannot be run, the rest of a sentence that begins "It".
        typed: The units to show a table's columns in, from the model and those in its headers.
        budgets: The budgets of some answers' rows, if their model has any.
        lines: A model's budget, each line as the columns that it adds (1) or takes away (−1).
        is_finding: Whether a raised flag is news to one who gave these inputs.
    """

    flags: Mapping[str, str]
    shut_down: Callable[[Sequence[str]], str]
    trade_off: str
    totals: tuple[str, ...]
    member: Callable[[Collection[str]], str]
    books: Callable[[Row, "Voice"], list[Any]]
    checks_title: str
    checks: Callable[[Row, "Voice"], dict[str, Any]]
    obstacles: Callable[[Row, "Voice"], dict[str, str]]
    typed: Callable[[Any, Legend, Mapping[str, tuple[str, float]]], dict[str, tuple[str, float]]]
    budgets: Callable[[Any, list[str], "Voice"], Any]
    lines: Callable[[Any, Units], dict[str, dict[str, int]]]
    is_finding: Callable[[str, Row], bool]

    def binding(self, row: Row, flags: Iterable[str]) -> list[str]:
        """The flags of what holds one plan back, as far as they are news."""
        found = [f"{name}_binds" for name in shown(row.get(BINDING_LIMITS)).split(", ") if name]
        found += [flag for flag in flags if flag.endswith(("_binds", "_at_bound")) and row[flag]]
        return [flag for flag in found if self.is_finding(flag, row)]

    def of_flag(self, flag: str, legend: Legend) -> str:
        """What a raised flag says."""
        if flag in self.flags:
            return self.flags[flag]
        if flag.endswith("_binds"):
            return f"the limit {legend.words(flag.removesuffix('_binds'))} binds"
        if flag.endswith("_at_bound"):
            return f"the {legend.words(flag.removesuffix('_at_bound'))} is at a bound"
        return f"the flag {flag} is raised"


@dataclass(frozen=True)
class Voice:
    """How one report names things. ``digits`` is the user's choice of significant ones."""

    legend: Legend
    digits: int | None = None

    def column(self, name: str, values: Any, before: str = "") -> tuple[str, Any]:
        """A column's heading and values, as they are shown."""
        if name not in self.legend.typed:
            return self.legend.label(name, before), values
        unit, size = self.legend.typed[name]
        return f"{self.legend.name(f'{before}_{name}' if before else name)} ({unit})", values / size

    def unit(self, column: str) -> tuple[str, float]:
        """The unit that a reader gets, if any is declared, and how many of the model's it is."""
        declared = self.legend.unit(column) if self.legend.declared else ""
        return self.legend.typed.get(column, (declared, 1.0))

    def words(self, column: str) -> str:
        """A column inside a sentence."""
        return self.legend.words(self._as_change(column))

    def name(self, column: str) -> str:
        """A column at the start of one."""
        return self.legend.name(self._as_change(column))

    def _as_change(self, column: str) -> str:
        is_change = self.legend.declared and self.legend.units.get(column) == "%"
        return re.sub("_percent$", "_change", column) if is_change else column

    def verb(self, column: str, singular: str) -> str:
        """The verb that agrees with a column, whose name may be a plural."""
        is_plural = column.endswith("s") and not column.endswith("ss")
        return {"is": "are"}.get(singular, singular[:-1]) if is_plural else singular

    def amounts(self, column: str, *values: float) -> list[str]:
        """Values with the digits that tell them apart. The last has the column's whole unit."""
        if column in self.legend.typed:
            values = tuple(value / self.legend.typed[column][1] for value in values)
        for more in range(13):
            digits = self.digits and self.digits + more
            texts = [shown(float(value), digits, USUAL_DIGITS + more) for value in values]
            if len(set(texts)) >= len({f"{value:.15g}" for value in values}):
                break
        return self._with_unit(column, [text or "unset" for text in texts], values)

    def amount(self, column: str, value: float) -> str:
        """As in "$448,780 per year"."""
        return self.amounts(column, value)[0]

    def at(self, column: str, value: float | str) -> str:
        """As in "a lot of 40", from a number or its text."""
        words = self.words(column)
        amount = value if isinstance(value, str) else self.amount(column, value)
        return f"{'an' if words[0].lower() in 'aeio' else 'a'} {words} of {amount}"

    def plan(self, values: Mapping[str, float]) -> str:
        """The first few decisions of a plan."""
        parts = [self.at(name, v) for name, v in values.items() if v == v]
        if len(parts) > 6:
            parts[5:] = [f"{len(parts) - 5} more decisions"]
        return listed(parts)

    def rule(self, sql: str) -> str:
        """A rule with words and units. One that quotes a label stays as it is."""

        def spelled(match: re.Match[str]) -> str:
            limit = float(match[3])
            [amount] = self._with_unit(match[1], [in_full(limit)], [limit])
            return f"{self.words(match[1])} {_SIGNS.get(match[2], match[2])} {amount}"

        if not self.legend.declared or re.search("['\"]", sql):
            return sql
        return self.plain(re.sub(r"(\w+) ([<>]=?|=) (-?\d[\d.]*(?:e[-+]?\d+)?)", spelled, sql))

    def plain(self, text: str) -> str:
        """One of our messages, with words for the columns in it."""
        known = {*self.legend.units, *self.legend.constants}
        return re.sub(r"\w+", lambda m: self.words(m[0]) if m[0] in known else m[0], text)

    def _with_unit(self, column: str, texts: list[str], values: Sequence[float]) -> list[str]:
        unit = (
            self.legend.typed[column][0]
            if column in self.legend.typed
            else self.legend.unit(column)
        )
        first, *rest = unit.replace("/", " per ").split(" per ")
        if column in self.legend.typed and unit == "%":
            return [f"{text}%" for text in texts]
        if unit == "%":  # a change
            return [f"{v:+.6g}%".replace("-", "−").replace("+0%", "0%") for v in values]
        if not unit or not set(re.split(r"\W+", unit)).isdisjoint(Units._fields):
            unit = ""  # "money/time" tells a reader nothing
        elif len(first) == 1 and first in CURRENCY_SIGNS:
            if not self.digits:  # $1.8 is written $1.80
                pairs = zip(texts, values, strict=True)
                texts = [f"{v:,.2f}" if re.search(r"\.\d$", text) else text for text, v in pairs]
            texts = [re.sub(r"^(-?)(?=\d)", rf"\g<1>{first}", text) for text in texts]
            unit = " ".join(f"per {each}" for each in rest)
        *others, last = (re.sub("^-", "−", text) for text in texts)
        return [*others, f"{last} {unit}".rstrip() if last[-1].isdigit() else last]


def listed(parts: Iterable[str]) -> str:
    """As in "a, b and c"."""
    *first, last = list(parts) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def out_of(count: int, rows: int) -> str:
    """As in "547 of 1,000 scenarios (54.7%)"."""
    if count == rows:
        return f"all {rows:,} scenarios" if rows > 1 else "the one scenario"
    return f"{count:,} of {rows:,} scenarios ({share(count, rows)})"


def sentence(text: str) -> str:
    """With a capital and a full stop. A column's own name keeps its case."""
    return f"{text}." if "_" in text.partition(" ")[0] else f"{text[:1].upper()}{text[1:]}."
