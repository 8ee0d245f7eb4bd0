"""The names that people type, and the parameters that they mean."""

import copy
import difflib
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Self

from growinv_jax._base.notices import warn
from growinv_jax.errors import InputError
from growinv_jax.modelling.conventions import Conventions
from growinv_jax.modelling.description import Description
from growinv_jax.modelling.parameter import Parameter
from growinv_jax.tables.units import NO_UNITS, Units
from growinv_jax.tables.units.conversion import Stated, names_pounds
from growinv_jax.tables.units.parsing import is_percent, scales

_UNIT = re.compile(r"(?<=\S)\s*[(\[{（](.*)[)\]}）]\s*$", re.DOTALL)
_DERIVED = re.compile("^(best|base)|(base|change|percent)$")  # by evaluate and --compare
_FEWEST_RESULTS = 3
_NO_CONVENTIONS = Conventions()
_TOO_COMMON = ("beta",)  # one letter away from too many ordinary words to be suggested for them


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
        strict: Whether the other columns matter: if so, a near miss of a parameter's name is an
            error, and a label column of numbers is a warning.
        mend: What to do about columns that are missing or given twice, if not the usual.
        units: Those that the numbers are converted to.
        plan: The inputs that are decisions, in a table of given plans.
        unused: The names that a base may hold to no effect.
    """

    def __init__(
        self,
        inputs: Mapping[str, Parameter],
        results: Iterable[str] = (),
        *,
        conventions: Conventions = _NO_CONVENTIONS,
        strict: bool = True,
        mend: str = "",
        units: Units = NO_UNITS,
        plan: Iterable[str] = (),
        unused: Iterable[str] = (),
    ) -> None:
        self.units, self.plan, self.unused = units, tuple(plan), {*unused} - inputs.keys()
        self.inputs, self.strict, self.mend = dict(inputs), strict, mend
        self.conventions, self.beside_pounds = conventions, False
        self.split = lru_cache(maxsize=4096)(self._split)
        # A symbol whose case counts is a key as it stands, as B is beside b.
        self._cased = {symbol for symbol in conventions.symbols if symbol != symbol.casefold()}
        self.results = {self.key(name): name for name in results if name not in inputs}
        self._known = {
            self.key(spelling): name
            for name, known in inputs.items()
            for spelling in (known.symbol, *known.aliases)
            if spelling
        } | {self.key(name): name for name in inputs}
        for symbol, name in conventions.symbols.items():
            if name in self.results.values():
                self.results[symbol] = name
            elif name in inputs:
                self._known.setdefault(symbol, name)

    @classmethod
    @lru_cache(maxsize=32)
    def of(
        cls, model: Description, *, with_decisions: bool = False, units: Units = NO_UNITS
    ) -> Self:
        """A model's names; with its decisions as inputs, for evaluating given plans."""
        decisions = model.plan if with_decisions else {}
        plan = {name: Parameter(unit=each.unit) for name, each in decisions.items()}
        inputs, results = model.accepted | plan, model.result_names
        return cls(
            inputs,
            results,
            conventions=model.conventions,
            units=units,
            plan=plan,
            unused=model.unused,
        )

    def within(self, units: Units) -> Self:
        """The same names, for numbers in other units."""
        other = copy.copy(self)
        other.units = units
        return other

    def beside(self, texts: Iterable[object]) -> Self:
        """The same names, in a table or among settings that have these texts."""
        if not names_pounds(texts):
            return self
        other = copy.copy(self)
        other.beside_pounds = True
        return other

    def key(self, text: str) -> str:
        """What all spellings of a name share."""
        bare = _bare(text)
        return bare if bare in self._cased else bare.casefold()

    def _split(self, text: str) -> tuple[str | None, str]:
        """The parameter that a name means, if any, and the unit that follows the name."""
        if name := (text in self.inputs and text) or self._known.get(self.key(text)):
            return name, ""
        unit = _UNIT.search(text)
        if unit and (name := self._known.get(self.key(text[: unit.start()]))):
            return name, unit[1].strip()
        # Without brackets, only a scale is taken for a unit: "rent in $000".
        for gap in re.finditer(r"[\s_,;]+", text[:60]):
            head, rest = text[: gap.start()], text[gap.end() :].replace("_", " ")
            name = self._known.get(self.key(head)) if len(head) > 3 else None
            if name and len(rest) <= 16 and _has_a_scale(rest):
                return name, rest
        return None, ""

    def find(self, text: str) -> str | None:
        """The parameter that a name means, if any."""
        return self.split(text)[0]

    def spells_out(self, text: str) -> bool:
        """Whether a text is a parameter's name in words, not a letter that may mean anything."""
        return len(_bare(_UNIT.sub("", text))) > 2 and self.find(text) is not None

    def require(self, text: object, where: str) -> str:
        """The parameter that a name means, in a place that has no labels."""
        if name := self.find(str(text)):
            return name
        hint = self.doubt(str(text), may_be_label=False) or (
            f"is not a parameter. The parameters are: {', '.join(self.inputs)}."
        )
        raise InputError(f"{where}: {text!r} {hint}")

    def require_each(self, texts: Iterable[object], where: str) -> list[str]:
        """`require` for several names, which must all differ, where no unit can be converted."""
        found = self.stated_in(texts, where)
        for name, stated in found.items():
            if (total := stated.conversion().total) != 1:
                raise InputError(
                    f"{where}: {name} is in {stated.texts[0]!r}, which is not converted here. Drop "
                    f"the unit, and multiply any number by {float(total):.12g}."
                )
        return list(found)

    def stated_in(self, keys: Iterable[object], where: str) -> dict[str, Stated]:
        """The parameters that the keys of a base, a spec or some flags name, with their units."""
        given, found = dict[str, object](), {}
        for text in keys:
            name, unit = self.require(text, where), self.split(str(text))[1]
            refuse_repeat(name, text, given, where, "Keep one of them.")
            found[name] = stated = self.stated(name, [unit] if unit else ())
            if unit and (conversion := stated.conversion()).is_refused:
                raise InputError(
                    f"{where}: it is not clear what {text!r} scales its number by: "
                    f"{conversion.doubt}. So drop the unit, and write the number in full."
                )
            if unit and conversion.doubt:
                warn(conversion.caution(f"{where}: {name} is in {unit!r}", stated.wanted))
        return found

    def stated(self, name: str, texts: Sequence[str] = ()) -> Stated:
        """A parameter, with the units that are written beside its name."""
        others = self.conventions.mistaken_for.get(name, {})
        return Stated(self.inputs[name], self.units, texts, others, self.beside_pounds)

    def unit_of(self, name: str) -> str:
        """The unit that a parameter's numbers are read in."""
        return self.units.spelled(self.inputs[name].unit)

    def results_among(self, headers: Sequence[str]) -> list[bool]:
        """Which columns are our results, if a status and a reason show the table to be ours.

        Any other table with such a name is refused, since a parameter may have been meant.
        """
        keys = [self.key(_UNIT.sub("", header)) for header in headers]
        known = {*self.results, *map(self.key, self.inputs)}
        found = [
            key in self.results
            or key == "regret"
            or _DERIVED.sub("", key) in known - {key}
            or (key in known and header.endswith(" (%)") and keys.count(key) > 1)
            for key, header in zip(keys, headers, strict=True)
        ]
        if not (self.strict and {"status", "reason"} <= {*keys} and sum(found) >= _FEWEST_RESULTS):
            return [False] * len(headers)
        return [
            (each or key.startswith("elasticity")) and not self._is_input(header)
            for each, key, header in zip(found, keys, headers, strict=True)
        ]

    def _is_input(self, header: str) -> bool:
        """A decision is one, for `evaluate`. Its change in percent is not."""
        name, unit = self.split(header)
        return name is not None and not (is_percent(unit) and self.inputs[name].unit)

    def recognises(self, text: str) -> bool:
        """Whether a cell looks like a heading of ours, rightly spelled or not."""
        return bool(self.find(text) or self.doubt(text))

    def doubt(self, text: str, *, may_be_label: bool = True) -> str | None:
        """What is wrong with an unknown name, if it looks like a slip."""
        if not self.strict:
            return None
        key = self.key(_UNIT.sub("", text))
        if result := self.results.get(key):
            meant = self.conventions.likely_meant.get(result)
            hint = f" Was {meant!r} meant?" if meant in self.inputs else ""
            if result in self.conventions.symbols.values():
                hint += " To compare a plan of your own with the best, use evaluate."
            return f"names the result {result!r}, not a parameter.{hint}"
        if may_be_label and not self.near_miss(text, but=self.conventions.lenient):
            return None
        near = self.near_miss(text, 0.8 if may_be_label else 0.6)
        return f"is not a parameter. Did you mean {near!r}?" if near else None

    def near_miss(self, text: str, cutoff: float = 0.8, but: tuple[str, ...] = ()) -> str | None:
        """The parameter that is meant by a name which is spelled nearly as one of ours."""
        key = self.key(_UNIT.sub("", text))
        words = [word for word in self._known if len(word) > 3 and word not in _TOO_COMMON]
        words = [word for word in words if not self._known[word].startswith(but)]
        if len(key) > 3 and (near := difflib.get_close_matches(key, words, 1, cutoff)):
            return self.in_other_words(text) or self._known[near[0]]
        return None

    def in_other_words(self, text: str) -> str | None:
        """The parameter that a name may mean by its words, as "Cost of ordering" may."""
        words = set(re.findall(r"[^\W_]+", _UNIT.sub("", text).casefold())) - {"of", "the"}
        synonyms = self.conventions.synonyms
        for name in sorted(self.inputs, key=lambda n: -len(words.intersection(n.split("_")))):
            own = name.casefold().split("_")
            if len(own) == len(words) and all(words & {w, *synonyms.get(w, ())} for w in own):
                return name
        meant = self.conventions.likely_meant.get("_".join(sorted(words)))
        return meant if meant in self.inputs else None


def _has_a_scale(text: str) -> bool:
    """Whether a text begins with one, whatever follows."""
    words = text.split()
    return any(scales(" ".join(words[:end])) for end in range(1, len(words) + 1))


def refuse_repeat(name: str, text: object, given: dict[str, object], where: str, mend: str) -> None:
    """Adds a parameter to those that are ``given``, unless it is there already."""
    if name in given:
        raise InputError(f"{where}: {name} is given twice, as {given[name]!r} and {text!r}. {mend}")
    given[name] = text
