"""From the unit that a number is stated in, to the one that is declared for it."""

import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from math import prod
from typing import NamedTuple

from growinv_jax.modelling.parameter import Parameter
from growinv_jax.tables.scales import (
    CURRENCY_CODES,
    CURRENCY_SIGNS,
    PER,
    SPELLINGS,
    looks_like_unit,
    normal,
    without_scales,
)
from growinv_jax.tables.units import Units

_SIZES = {
    "g": Fraction(1),
    "kg": Fraction(1000),
    "tonne": Fraction(10**6),
    "lb": Fraction("453.59237"),
    "day": Fraction(1),
    "week": Fraction(7),
    "month": Fraction("365.25") / 12,
    "year": Fraction("365.25"),
}
_EVERY = {"daily": "day", "weekly": "week", "monthly": "month", "yearly": "year", "annual": "year"}
_SAME_MONEY = {"usd": "$", "dollar": "$", "eur": "€", "euro": "€", "gbp": "£", "inr": "₹"}
_MONEY = re.compile(rf"[{CURRENCY_SIGNS}]|{CURRENCY_CODES}|dollar")
_MEASURE = re.compile(
    r"(?<![^\W\d])(?<!short )(?<!long )(?:{})(?![^\W\d])(?:\^?(?P<power>-\d|(?<=\^)\d))?".format(
        "|".join(f"(?P<{name}>{s})" for kind in SPELLINGS.values() for name, s in kind.items())
    )
)
_GAS = re.compile(r"co\^?2|ghg|emission")
_CYCLE = re.compile("cycle|order|batch|lot|flock|set ?up|run|delivery|crop")
_FILLER = {"in", "of", "a", "x", "metric"}


class _Measure(NamedTuple):
    """One factor of a unit. Its ``kind`` is empty if we do not know its name."""

    kind: str
    name: str
    power: int = 1
    scale: Fraction = Fraction(1)

    def over(self, other: "_Measure") -> Fraction | None:
        """How many of the other make one of these, if that is known."""
        if self.name in _SIZES and other.name in _SIZES:
            return self.scale * _SIZES[self.name] / (other.scale * _SIZES[other.name])
        return self.scale / other.scale if self.name == other.name else None


class Conversion(NamedTuple):
    """What a stated unit comes to.

    Attributes:
        factor: What it multiplies the numbers by, besides any scale such as "thousand".
        mismatch: Whether some part of it is not the declared unit, and cannot be converted.
        settled: Whether it was compared with a declared unit.
    """

    factor: Fraction = Fraction(1)
    mismatch: bool = False
    settled: bool = False


def ratio(given: str, wanted: str) -> Fraction | None:
    """How many ``wanted`` make one ``given``, for two names of one kind; ``None`` if unknown."""
    first, second = _declared(given), _declared(wanted)
    is_mixed = (first.kind == "time") != (second.kind == "time")
    return None if is_mixed else first.over(second)


def known_unit(text: str, kind: str) -> str | None:
    """Our name for a unit of ``weight`` or of ``time``, if the text has exactly one."""
    found = [each.name for each in _measures(text) if each.kind == kind and each.power == 1]
    return found[0] if len(found) == 1 else None


def conversion(stated: Sequence[str], parameter: Parameter, units: Units) -> Conversion | None:
    """From a column's units, in its header and under it. ``None`` if the two disagree.

    What they leave out is taken to be as declared, so "$/tonne" serves a cost for each year too.
    """
    if not (units and parameter.unit):
        return Conversion()
    slots, ratios, mismatch = _slots(parameter.unit, units), dict[int, Fraction](), False
    for text in stated:
        if text in (parameter.symbol, parameter.unit, *parameter.aliases):
            continue
        for at, found in _matched(text, slots):
            if found is None:
                mismatch = True
            elif ratios.setdefault(at, found) != found:
                return None
    factor = prod(ratios.values(), start=Fraction(1))
    # A price that is raised to another parameter's power has no fixed factor.
    mismatch |= "ⁿ" in parameter.unit and any(
        found != 1 and slots[at].kind != "time" for at, found in ratios.items()
    )
    return Conversion(factor, mismatch, settled=bool(ratios))


def _matched(text: str, slots: list[_Measure]) -> Iterator[tuple[int, Fraction | None]]:
    """For each factor of a stated unit, its slot and what it multiplies by, if they agree."""
    free, measures = dict(enumerate(slots)), list(_measures(text))
    for given in measures:
        at = _slot_for(given, free)
        if at is None:
            if len(measures) > 1 or not _is_remark(given, slots[0]):
                yield -1, None
        elif (slot := free.pop(at)).name and slot.kind and given.name != slot.kind:
            found = given._replace(name=given.name or slot.name).over(slot)
            yield at, None if found is None else found**slot.power


def _is_remark(given: _Measure, first: _Measure) -> bool:
    """Whether what stands in brackets may be no unit at all, as "(base case)" is."""
    if given.kind or given.power != 1:
        return False
    return not (given.name and first.name) or (
        " " in given.name and not looks_like_unit(given.name)
    )


def _slot_for(given: _Measure, free: dict[int, _Measure]) -> int | None:
    alike = {at: slot for at, slot in free.items() if slot.power == given.power}
    if not given.kind:  # a name of the user's own, one for what is counted, or only a scale
        named = [at for at, slot in alike.items() if given.name in (slot.name, slot.kind, "")]
        counted = [
            at
            for at, slot in alike.items()
            if not slot.kind and (slot.name != "cycle" or _CYCLE.search(given.name))
        ]
        return next(iter(named or counted), None)
    kinds = ["weight", "emission"] if given.kind == "weight" else [given.kind]
    return next((at for kind in kinds for at, slot in alike.items() if slot.kind == kind), None)


def _slots(unit: str, units: Units) -> list[_Measure]:
    """The factors of a model's unit. One whose kind is not declared has no name."""
    slots = []
    for position, part in enumerate(each.strip() for each in unit.split("/")):
        if part in Units._fields:
            slot = _declared(getattr(units, part))._replace(kind=part)
        else:
            slot = next(_measures(part), _Measure("", ""))
        slots += [slot._replace(power=-1 if position else 1)] * (part != "1")
    return slots


@lru_cache(maxsize=256)
def _declared(name: str) -> _Measure:
    measure = next(_measures(name), _Measure("", normal(name)))
    return measure._replace(scale=without_scales(normal(name))[1])


def _measures(unit: str) -> Iterator[_Measure]:
    """The factors of a stated unit, without their scales."""
    text = re.sub(r"(?<=[a-z])(?=co\^?2)", " ", normal(unit))
    text = re.sub(rf"\b({'|'.join(_EVERY)})(?:ly)?\b", lambda each: f"/{_EVERY[each[1]]}", text)
    text = re.sub(r"/ ?[ay]\b(?! ?\w)|\bp\.a\b\.?", "/year", text)
    for position, part in enumerate(PER.split(text)):
        power, (rest, scale) = -1 if position else 1, without_scales(part)
        found = list(_physical(rest, power))
        if money := _MONEY.search(part):
            found.insert(0, _Measure("money", _SAME_MONEY.get(money[0], money[0]), power))
        words = [word for word in re.findall(r"[^\W_]+", rest) if word not in _FILLER]
        if not found and _GAS.search(rest):
            found = [_Measure("emission", "", power)]
        elif not found and any(not word.isdigit() for word in words):
            found = [_Measure("", " ".join(words), power)]
        elif not found and scale > 1 and not position:
            found = [_Measure("", "")]
        yield from found


def _physical(part: str, power: int) -> Iterator[_Measure]:
    matches = list(_MEASURE.finditer(part))
    for match, end in zip(matches, [*(m.start() for m in matches[1:]), None], strict=False):
        name = next(name for name in _SIZES if match[name])
        kind = "time" if name in SPELLINGS["time"] else "weight"
        if kind == "weight" and _GAS.search(part[match.end() : end]):
            kind = "emission"
        yield _Measure(kind, name, power * int(match["power"] or 1))
