"""The names that people type, and the parameters that they mean."""

import difflib
import re
import unicodedata
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple, Self

from growinv_jax.errors import InputError
from growinv_jax.model.definition import Model
from growinv_jax.model.parameter import Parameter

_UNIT = re.compile(r"(?<=\S)\s*[(\[{](.*)[)\]}]\s*$", re.DOTALL)
_DECISION_SYMBOLS = {"y": "order_quantity", "B": "backorder_quantity", "s": "price"}
_LIKELY_MEANT = {
    "price": "fixed_price",
    "demand": "demand_scale",
    "cycle_time": "min_cycle_time",
    "order_quantity": "max_order_quantity",
    "backorder_quantity": "backorder_cost",
}


class Heading(NamedTuple):
    """What one column of a table is: a parameter, or else a label."""

    name: Hashable
    parameter: Parameter | None = None
    percent: bool = False  # its unit is "%"


@lru_cache(maxsize=4096)
def _key(text: str) -> str:
    """A name without its case, spaces and separators. Only b and B differ by case alone."""
    text = re.sub(r"[\s_.\-‐‑–—\u200b\ufeff]+", "", unicodedata.normalize("NFKC", text))
    return text if text == "B" else text.casefold()


class Vocabulary:
    """The names that a table, a base or a spec may use.

    Args:
        inputs: The parameters, which are also known by their symbols and aliases.
        results: Names that a column may not have, unless it is declared a label.
        strict: Whether a near miss of a parameter's name is an error rather than a label.
        mend: What to do about columns that are missing or given twice, if not the usual.
    """

    def __init__(
        self,
        inputs: Mapping[str, Parameter],
        results: Iterable[str] = (),
        *,
        strict: bool = True,
        mend: str = "",
    ) -> None:
        self.inputs, self._strict, self.mend = dict(inputs), strict, mend
        self._results = {_key(name): name for name in results if name not in inputs}
        self._known = {
            _key(spelling): name
            for name, known in inputs.items()
            for spelling in (known.symbol, *known.aliases)
            if spelling
        } | {_key(name): name for name in inputs}
        for symbol, name in _DECISION_SYMBOLS.items():
            if name in self._results.values():
                self._results[symbol] = name
            elif name in inputs:
                self._known.setdefault(symbol, name)

    @classmethod
    def of(cls, model: Model, *, with_decisions: bool = False) -> Self:
        """A model's names; with its decisions as inputs, for evaluating given plans."""
        if not isinstance(model, Model):
            raise InputError(f"model must be a growinv_jax.Model, not {type(model).__name__}.")
        decisions = dict.fromkeys(model.decisions, Parameter()) if with_decisions else {}
        return cls(model.accepted | decisions, model.result_names)

    def find(self, text: str) -> str | None:
        """The parameter that a name means, if any."""
        if text in self.inputs:
            return text
        return self._known.get(_key(text)) or self._known.get(_key(_UNIT.sub("", text)))

    def require(self, text: object, where: str) -> str:
        """The parameter that a name means, in a place that has no labels."""
        if name := self.find(str(text)):
            return name
        hint = self._doubt(str(text), cutoff=0.6) or (
            f"is not a parameter. The parameters are: {', '.join(self.inputs)}."
        )
        raise InputError(f"{where}: {text!r} {hint}")

    def require_each(self, texts: Iterable[object], where: str) -> list[str]:
        """`require` for several names, which must all differ."""
        given: dict[str, object] = {}
        for text in texts:
            name = self.require(text, where)
            _refuse_repeat(name, text, given, where, "Keep one of them.")
            if _in_percent(str(text)):
                raise InputError(f"{where}: drop the unit from {text!r}, and write '3 %' or 0.03.")
        return list(given)

    def recognises(self, text: str) -> bool:
        """Whether a cell looks like a heading of ours, rightly spelled or not."""
        return bool(self.find(text) or self._doubt(text))

    def classify(
        self, headers: Sequence[Hashable], labels: Iterable[Hashable] | str | None, where: str
    ) -> list[Heading]:
        """What each column of a table is."""
        declared: list[Hashable] = (
            [labels] if isinstance(labels, str) else [] if labels is None else list(labels)
        )
        is_label = _declared(headers, declared, where)
        given: dict[str, object] = {}
        headings = []
        for header, label in zip(headers, is_label, strict=True):
            text = str(header)
            mend = f"To keep it as a label, name it in --label or labels=[{text!r}]."
            if not label and (name := self.find(text)):
                _refuse_repeat(name, text, given, where, self.mend or f"Remove one column. {mend}")
                headings.append(Heading(name, self.inputs[name], _in_percent(text)))
            elif not label and (doubt := self._doubt(text)):
                raise InputError(f"{where}: the column {text!r} {doubt} {mend}")
            else:
                headings.append(Heading(header))
        return self._without_clashes(headings, given)

    def _doubt(self, text: str, cutoff: float = 0.8) -> str | None:
        """What is wrong with an unknown name, if it looks like a slip."""
        if not self._strict:
            return None
        key = _key(_UNIT.sub("", text))
        if result := self._results.get(key):
            meant = _LIKELY_MEANT.get(result)
            hint = f" Was {meant!r} meant?" if meant in self.inputs else ""
            return f"names the result {result!r}, not a parameter.{hint}"
        words = [word for word in self._known if len(word) > 3 and word != "beta"]
        if len(key) > 3 and (near := difflib.get_close_matches(key, words, 1, cutoff)):
            return f"is not a parameter. Did you mean {self._known[near[0]]!r}?"
        return None

    def _without_clashes(self, headings: list[Heading], inputs: Iterable[str]) -> list[Heading]:
        """Renames a label that would hide another column. DuckDB ignores case, so this does."""
        taken = {name.lower() for name in (*self._results.values(), *inputs)}
        distinct = []
        for heading in headings:
            while not heading.parameter and str(heading.name).lower() in taken:
                heading = Heading(f"{heading.name}_label")
            taken.add(str(heading.name).lower())
            distinct.append(heading)
        return distinct


def _in_percent(text: str) -> bool:
    unit = _UNIT.search(text)
    return bool(unit) and _key(unit[1]).removeprefix("in") in ("%", "percent", "pct")  # type: ignore[index]


def _refuse_repeat(
    name: str, text: object, given: dict[str, object], where: str, mend: str
) -> None:
    if name in given:
        raise InputError(f"{where}: {name} is given twice, as {given[name]!r} and {text!r}. {mend}")
    given[name] = text


def _declared(headers: Sequence[Hashable], labels: list[Hashable], where: str) -> list[bool]:
    """Which columns the labels name: exactly if possible, else in any spelling."""
    chosen = [header in labels for header in headers]
    for label in labels:
        if label in headers:
            continue
        alike = [_key(str(header)) == _key(str(label)) for header in headers]
        if not any(alike):
            columns = ", ".join(map(str, headers))
            raise InputError(f"{where}: the label {label!r} is no column. The columns: {columns}.")
        chosen = [a or b for a, b in zip(chosen, alike, strict=True)]
    return chosen
