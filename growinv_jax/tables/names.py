"""The names that people type, and the parameters that they mean."""

import difflib
import re
import unicodedata
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple, Self

from growinv_jax.errors import InputError
from growinv_jax.modelling.conventions import Conventions
from growinv_jax.modelling.model import Model
from growinv_jax.modelling.parameter import Parameter

_UNIT = re.compile(r"(?<=\S)\s*[(\[{](.*)[)\]}]\s*$", re.DOTALL)
_NO_CONVENTIONS = Conventions()
_TOO_COMMON = ("beta",)  # one letter away from too many ordinary words to be suggested for them


class Heading(NamedTuple):
    """What one column of a table is: a parameter, or else a label."""

    name: Hashable
    parameter: Parameter | None = None
    percent: bool = False  # its unit is "%"


@lru_cache(maxsize=4096)
def _bare(text: str) -> str:
    """A name without its spaces and separators."""
    return re.sub(r"[\s_.\-‐‑–—\u200b\ufeff]+", "", unicodedata.normalize("NFKC", text))


class Vocabulary:
    """The names that a table, a base or a spec may use.

    Args:
        inputs: The parameters, which are also known by their symbols and aliases.
        results: Names that a column may not have, unless it is declared a label.
        conventions: The model's presets, and the symbols of its decisions.
        strict: Whether a near miss of a parameter's name is an error rather than a label.
        mend: What to do about columns that are missing or given twice, if not the usual.
    """

    def __init__(
        self,
        inputs: Mapping[str, Parameter],
        results: Iterable[str] = (),
        *,
        conventions: Conventions = _NO_CONVENTIONS,
        strict: bool = True,
        mend: str = "",
    ) -> None:
        self.inputs, self._strict, self.mend = dict(inputs), strict, mend
        self.conventions = conventions
        # A symbol whose case counts is a key as it stands, as B is beside b.
        self._cased = {symbol for symbol in conventions.symbols if symbol != symbol.casefold()}
        self._results = {self._key(name): name for name in results if name not in inputs}
        self._known = {
            self._key(spelling): name
            for name, known in inputs.items()
            for spelling in (known.symbol, *known.aliases)
            if spelling
        } | {self._key(name): name for name in inputs}
        for symbol, name in conventions.symbols.items():
            if name in self._results.values():
                self._results[symbol] = name
            elif name in inputs:
                self._known.setdefault(symbol, name)

    @classmethod
    def of(cls, model: Model, *, with_decisions: bool = False) -> Self:
        """A model's names; with its decisions as inputs, for evaluating given plans."""
        decisions = dict.fromkeys(model.decisions, Parameter()) if with_decisions else {}
        return cls(model.accepted | decisions, model.result_names, conventions=model.conventions)

    def find(self, text: str) -> str | None:
        """The parameter that a name means, if any."""
        if text in self.inputs:
            return text
        return self._known.get(self._key(text)) or self._known.get(self._key(_UNIT.sub("", text)))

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
        is_label = self._declared(headers, declared, where)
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

    def _declared(
        self, headers: Sequence[Hashable], labels: list[Hashable], where: str
    ) -> list[bool]:
        """Which columns the labels name: exactly if possible, else in any spelling."""
        chosen = [header in labels for header in headers]
        for label in labels:
            if label in headers:
                continue
            alike = [self._key(str(header)) == self._key(str(label)) for header in headers]
            if not any(alike):
                columns = ", ".join(map(str, headers))
                raise InputError(
                    f"{where}: the label {label!r} is no column. The columns: {columns}."
                )
            chosen = [a or b for a, b in zip(chosen, alike, strict=True)]
        return chosen

    def _key(self, text: str) -> str:
        bare = _bare(text)
        return bare if bare in self._cased else bare.casefold()

    def _doubt(self, text: str, cutoff: float = 0.8) -> str | None:
        """What is wrong with an unknown name, if it looks like a slip."""
        if not self._strict:
            return None
        key = self._key(_UNIT.sub("", text))
        if result := self._results.get(key):
            meant = self.conventions.likely_meant.get(result)
            hint = f" Was {meant!r} meant?" if meant in self.inputs else ""
            return f"names the result {result!r}, not a parameter.{hint}"
        words = [word for word in self._known if len(word) > 3 and word not in _TOO_COMMON]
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
    return bool(unit) and _bare(unit[1]).casefold().removeprefix("in") in ("%", "percent", "pct")  # type: ignore[index]


def _refuse_repeat(
    name: str, text: object, given: dict[str, object], where: str, mend: str
) -> None:
    if name in given:
        raise InputError(f"{where}: {name} is given twice, as {given[name]!r} and {text!r}. {mend}")
    given[name] = text
