"""From the unit that numbers are stated in, to the one that is declared for their parameter."""

import re
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

from growinv_jax.modelling.parameter import Parameter, PureNumber
from growinv_jax.tables.units import NO_UNITS, Units
from growinv_jax.tables.units.parsing import (
    NotUnderstoodError,
    UnclearScaleError,
    Unit,
    is_common,
    parse,
)
from growinv_jax.tables.units.words import WORDS, Word, key

_ONE = Fraction(1)
# What a bare amount may be said to be for, with no change: "kg per bird", "birds per flock".
_FOR_EACH = {"weight": "animal", "animal": "cycle", "time": "cycle", "money": "subject"}
_SORT = {"money": "currency", "emission": "gas"}
_NO_SHARE = "it is no share or rate"
_US_WEIGHT = re.compile(r"(?i)(?<![a-z])(lbs?|pounds?|oz|ounces?|cwt|(short|us)[ _]tons?)(?![a-z])")

# Ends a cell's unit, before the number by which the cell's format divides what it shows.
SHOWN_OVER = "\x1e"


class Conversion(NamedTuple):
    """What a stated unit comes to. With a ``doubt``, the numbers stay as typed: 25% as 0.25.

    Attributes:
        scale: What the unit itself multiplies the numbers by, as "thousand" and "%" do.
        factor: What then takes them to the declared unit.
        doubt: What was not understood, or does not fit.
        is_refused: Whether the doubt is too grave to go on with.
        assumed: The declared units that it leaves out, as in "time unit (year)".
        unconverted: Its measures for whose kinds nothing is declared.
    """

    scale: Fraction = _ONE
    factor: Fraction = _ONE
    doubt: str = ""
    is_refused: bool = False
    assumed: tuple[str, ...] = ()
    unconverted: tuple[Word, ...] = ()

    @property
    def total(self) -> Fraction:
        """All that the numbers are multiplied by."""
        return self.scale * self.factor

    def applied(self, numbers: Any) -> Any:
        """The numbers in the declared unit. Dividing last keeps 3 % at exactly 0.03."""
        for each in (self.scale, self.factor):
            if each != 1:
                numbers = numbers * float(each.numerator) / float(each.denominator)
        return numbers

    def caution(self, subject: str, wanted: str) -> str:
        """The warning for a doubt."""
        if self.doubt == _NO_SHARE:
            return (
                f"{subject}, but {self.doubt}, so 25% is read as {f'0.25 {wanted}'.strip()}. Give "
                "the value itself. A change from the base has a sign, as in --set NAME=+25%."
            )
        target, reading = (f" to {wanted}", f", as {wanted}") if wanted else ("", "")
        return (
            f"{subject}, which cannot be converted{target}: {self.doubt}. The numbers are read as "
            f"typed{reading}. If they are in another unit, convert them or write that unit out."
        )


class _Slot(NamedTuple):
    """One factor of a parameter's unit. Its measure has no size if its kind is not declared."""

    measure: Word
    multiple: Fraction = _ONE
    declared: str = ""


class Stated(NamedTuple):
    """A parameter as one place gives it: a column, or a key of a base, a spec or a flag.

    Attributes:
        units: Those that its numbers are converted to.
        texts: The units in its name, and under that. What they leave out is taken to be as
            declared, so "$/tonne" serves a cost for each year too.
        mistaken_for: The shorter units for which that is not so, each with what to say of it.
        beside_pounds: Whether other weights there are American, so that a ton is 2,000 lb.
    """

    parameter: Parameter
    units: Units = NO_UNITS
    texts: Sequence[str] = ()
    mistaken_for: Mapping[str, str] = {}
    beside_pounds: bool = False

    @property
    def wanted(self) -> str:
        """The unit that its numbers are read in."""
        return self.units.spelled(self.parameter.unit)

    @property
    def is_amount(self) -> bool:
        """Whether it is known to be neither a share nor a rate."""
        measures = [slot.measure for slot in _slots(self.parameter.unit, self.units)[0]]
        return isinstance(self.parameter, PureNumber) or any(m.power > 0 for m in measures)

    def conversion(self, cell: str = "") -> Conversion:
        """With the unit that a cell shows. A cell that shows % holds a share already."""
        parameter, (cell, _, over) = self.parameter, cell.partition(SHOWN_OVER)
        same = (parameter.symbol, parameter.unit, *parameter.aliases)
        texts = [text for text in self.texts if text not in same]
        if cell == "%":
            usual = self.conversion()._replace(scale=_ONE)
            return usual._replace(doubt=_NO_SHARE) if self.is_amount else usual
        if not cell and texts in ([], [self.wanted]) and not (over and texts):
            return Conversion()
        try:
            return self._converted(texts, cell, Fraction(over or 1))
        except NotUnderstoodError as error:
            # Where the parameter's unit is not known, a lone m may be a metre.
            is_grave = isinstance(error, UnclearScaleError) and not cell
            is_grave &= bool(parameter.unit) or "understood" not in str(error)
            return Conversion(doubt=str(error), is_refused=is_grave)

    def _converted(self, texts: Sequence[str], cell: str, shown_over: Fraction) -> Conversion:
        slots, own_scale = _slots(self.parameter.unit, self.units)
        others = [(parse(k, defining=True).measures, why) for k, why in self.mistaken_for.items()]
        measures = [*(s.measure for s in slots), *(m for each, _ in others for m in each)]
        own = _own_words(self.parameter, measures)
        if _is_american(self.units) and (self.beside_pounds or names_pounds([self.units.weight])):
            own = dict.fromkeys(("ton", "tons"), WORDS["short ton"]) | own
        for text in (*texts, cell):
            _check_share(text, slots)
        unit, shown = _together([parse(text, own) for text in texts]), parse(cell, own)
        # A scale in the header, or a weight in the format, speaks of the number that is shown.
        is_of_shown = unit.multiple > 1 or any(m.kind != "money" for m in shown.measures)
        if any(m.kind != "money" for m in shown.measures):  # a currency alone may only be a format
            unit, cell = _under(unit, shown, slots), ""
        for mistaken, advice in others:
            if _has_dimensions(unit, mistaken):
                raise NotUnderstoodError(advice)
        unit = _under(unit, shown, slots) if cell else unit
        found = _fitted(unit, slots, own_scale, self.parameter, self.units)
        if unit.share != 1 and own_scale == 1 and self.is_amount:
            return found._replace(doubt=_NO_SHARE)
        return found._replace(scale=found.scale / shown_over) if is_of_shown else found


def names_pounds(texts: Iterable[object]) -> bool:
    """Whether any of some texts has an American unit of weight."""
    return any(isinstance(text, str) and _US_WEIGHT.search(text) for text in texts)


def _is_american(units: Units) -> bool:
    """Unless the money says that the user is elsewhere."""
    return _declared(units.money or "$", "money").measure.senses[0] in ("USD", "CAD")


def mixed(conversions: Mapping[str, Conversion]) -> list[str]:
    """Those of some columns that measure one kind in different units, with nothing converted."""
    using: dict[str, dict[str, set[Word]]] = {}
    for column, found in conversions.items():
        for measure in found.unconverted:
            kind = "weight" if measure.kind == "emission" else measure.kind
            using.setdefault(kind, {}).setdefault(column, set()).add(measure)
    differing = []
    for kind, columns in using.items():
        measures = set[Word]().union(*columns.values())
        sizes = {each.size for each in measures if kind != "money"}
        shared = set.intersection(*({*each.senses} or {"CO2"} for each in measures))
        differing += list(columns) if len(sizes) > 1 or not shared else []
    return list(dict.fromkeys(differing))


def ratio(given: str, wanted: str, kind: str) -> Fraction | None:
    """How many ``wanted`` make one ``given``, for two names of one kind; ``None`` if unknown."""
    first, second = _declared(given, kind), _declared(wanted, kind)
    try:
        return first.multiple / second.multiple * _ratio(first.measure, second.measure)
    except NotUnderstoodError:
        return None


@lru_cache(maxsize=256)
def _declared(name: str, kind: str) -> _Slot:
    """A declared name. One that we do not know is a unit of the user's own."""
    try:
        unit = parse(name, defining=True)
    except NotUnderstoodError:
        unit = Unit()
    match unit.measures:
        case [measure] if _fits(measure, kind) and measure.size and measure.power == 1:
            senses = measure.senses or (("CO2",) if kind == "emission" else ())
            return _Slot(measure._replace(kind=kind, senses=senses), unit.multiple, name)
        case [measure] if key(measure.name) == measure.kind:
            return _Slot(Word(kind, measure.name, _ONE, (measure.kind,)), unit.multiple, name)
    return _Slot(Word(kind, name, _ONE, (key(name),)), _ONE, name)


@lru_cache(maxsize=256)
def _slots(unit: str, units: Units) -> tuple[list[_Slot], Fraction]:
    """The factors of a parameter's unit, and the scale that it has itself."""
    try:
        found = parse(unit, defining=True)
    except NotUnderstoodError:
        found = Unit((Word(key(unit), unit, _ONE),))
    slots = []
    for measure in found.measures:
        name = units.declared.get(measure.kind, "") if measure.size is None else ""
        slot = _declared(name, measure.kind) if name else _Slot(measure)
        slots.append(slot._replace(measure=slot.measure._replace(power=measure.power)))
    return slots, found.multiple * found.share


def _own_words(parameter: Parameter, measures: Sequence[Word]) -> dict[str, Word]:
    """The words of the user's own units, and those that only say what the parameter is."""
    described = set(re.findall(r"[^\W\d_]{4,}", parameter.meaning.casefold())) - WORDS.keys()
    words = dict.fromkeys(described, Word("subject"))
    for measure in measures:
        if key(measure.name) in (measure.kind, *measure.senses) and not _is_ours(measure):
            name = key(measure.name)
            spellings = (name, f"{name}s", name.removesuffix("s"))
            words |= dict.fromkeys(spellings, measure._replace(power=1))
    return words


def _is_ours(measure: Word) -> bool:
    return WORDS.get(key(measure.name)) == measure._replace(power=1)


def _check_share(text: str, slots: Sequence[_Slot]) -> None:
    """Refuses a share of something else: a change, or "% of price" for an amount."""
    is_amount = any(slot.measure.kind in ("money", "weight", "animal") for slot in slots)
    if is_amount and re.fullmatch("(?i)share|ratio|fraction|proportion|factor", text):
        raise NotUnderstoodError("the parameter is an amount, and no share of another")
    if re.search(r"(?i)%|‰|\b(per ?cent(age)?|pct|per ?mille|bps?|basis points?)\b", text):
        is_bare = re.fullmatch(r"(?i)(in ?)?(%|percent|pct)", text)
        if re.search("(?i)change|[+±Δδ]", text) or (is_amount and not is_bare):
            raise UnclearScaleError("it is a share of something else")


def _together(units: Sequence[Unit]) -> Unit:
    """One unit from a header's and that under it, which may repeat or complete each other."""
    if len(units) < 2:
        return units[0] if units else Unit()
    first, second = units
    scales = {(each.multiple, each.share) for each in units} - {(1, 1)}
    places = {(each.kind, each.power): each for each in first.measures}
    more = [each for each in second.measures if (each.kind, each.power) not in places]
    for each in second.measures:
        other = places.get((each.kind, each.power), each)
        if other.size != each.size or other.senses[:1] != each.senses[:1]:
            # With units as common as kg and g, this can only be a slip.
            is_slip = each.kind != "money" and is_common(f"{other.name}/{each.name}")
            raise (UnclearScaleError if is_slip else NotUnderstoodError)("the two disagree")
    if len(scales) > 1:
        raise UnclearScaleError("the two disagree")
    return Unit((*first.measures, *more), *next(iter(scales), (_ONE, _ONE)))


def _under(header: Unit, cell: Unit, slots: Sequence[_Slot]) -> Unit:
    """A cell's unit overrules that part of its column's."""
    places = {(each.kind, each.power): each for each in header.measures}
    if len({(each.kind, each.power) for each in cell.measures}) < len(cell.measures):
        raise NotUnderstoodError("it names two units")
    for each in cell.measures:
        other = places.get((each.kind, each.power))
        is_scaled = header.multiple != 1 or any(slot.multiple != 1 for slot in slots)
        if is_scaled and (other.size != each.size if other else header.multiple == 1):
            raise NotUnderstoodError("it is not clear whether the column's scale holds for it")
        places[each.kind, each.power] = each
    multiple, share = (c if c != 1 else h for c, h in zip(cell[1:], header[1:], strict=True))
    return Unit(tuple(places.values()), multiple, share)


def _has_dimensions(unit: Unit, wanted: Sequence[Word]) -> bool:
    given = sorted((m for m in unit.measures if m.kind != "subject"), key=lambda m: -m.power)
    return len(given) == len(wanted) and all(
        a.power == b.power and _fits(a, b.kind) for a, b in zip(given, wanted, strict=True)
    )


def _fits(measure: Word, kind: str) -> bool:
    return measure.kind == kind or (measure.kind, kind) == ("weight", "emission")


def _fitted(
    unit: Unit, slots: Sequence[_Slot], own_scale: Fraction, parameter: Parameter, units: Units
) -> Conversion:
    """Gives each measure its slot in the parameter's unit."""
    free, extra, unconverted = list(slots), list[Word](), list[Word]()
    scale, factor = unit.multiple * unit.share / own_scale, _ONE
    for given in _without_subjects(unit.measures):
        if (slot := _slot_for(given, free)) is None:
            extra.append(given)
            continue
        free.remove(slot)
        if given.size and slot.measure.size:
            if given.name == "cwt" and not _is_american(units):
                raise NotUnderstoodError("'cwt' may be 100 lb or 112 lb")
            found = _ratio(given, slot.measure) / slot.multiple
            if found != 1 and given.kind != "time" and "ⁿ" in parameter.unit:
                raise NotUnderstoodError("a price that is raised to a power has no fixed factor")
            factor *= found**given.power
        elif given.size:
            scale *= (given.size if given.kind == "money" else 1) ** given.power
            unconverted.append(given)
    # "thousands", where money is declared in $000, is no further scale.
    if unit.multiple > 1 and free and free[0] is slots[0]:
        factor /= slots[0].multiple
    if extra and not slots:
        factor, unconverted = _of_pure_number(extra, parameter, units)
    elif extra and not (len(slots) == 1 and not free and _is_for_each(extra, slots[0])):
        raise NotUnderstoodError(_no_place(extra[0]))
    left_out = [slot for slot in free if slot.declared and (unit.measures or unit.share != 1)]
    assumed = tuple(f"{slot.measure.kind} unit ({slot.declared})" for slot in left_out)
    return Conversion(scale, factor, assumed=assumed, unconverted=tuple(unconverted))


def _without_subjects(measures: Sequence[Word]) -> list[Word]:
    """Words such as "imperfect" only describe a measure, unless they are all that it is per."""
    has_other = any(each.power < 0 and each.kind != "subject" for each in measures)
    return [m for m in measures if m.kind != "subject" or (m.power < 0 and not has_other)]


def _slot_for(given: Word, free: Sequence[_Slot]) -> _Slot | None:
    alike = [slot for slot in free if slot.measure.power == given.power]
    exact = [slot for slot in alike if slot.measure.kind == given.kind]
    others = [slot for slot in alike if _fits(given, slot.measure.kind)]
    if given.kind == "item":  # where nothing grows, no weight is declared, and items are counted
        others = [s for s in alike if s.measure.kind in ("weight", "animal") and not s.declared]
    return next(iter(exact or others), None)


def _ratio(given: Word, wanted: Word) -> Fraction:
    senses = given.senses or (wanted.senses[:1] if wanted.senses == ("CO2",) else ())
    if (wanted.senses or senses) and (wanted.senses or ("",))[0] not in senses:
        raise NotUnderstoodError(f"{_called(given)!r} is another {_SORT.get(wanted.kind, 'unit')}")
    return (given.size or _ONE) / (wanted.size or _ONE)


def _called(measure: Word) -> str:
    if measure.kind == "emission" and measure.senses:
        return measure.senses[0]
    if measure.kind == "money" and len(measure.senses) == 1 and measure.name.isascii():
        return measure.senses[0] if measure.name.isalpha() else measure.name.upper()
    return measure.name or measure.kind


def _is_for_each(extra: Sequence[Word], slot: _Slot) -> bool:
    return [(each.kind, each.power) for each in extra] == [(_FOR_EACH.get(slot.measure.kind), -1)]


def _no_place(measure: Word) -> str:
    return f"it has no place for {'per ' if measure.power < 0 else ''}{_called(measure)}"


def _of_pure_number(
    measures: Sequence[Word], parameter: Parameter, units: Units
) -> tuple[Fraction, list[Word]]:
    """For a parameter with no unit, which is a ratio or else one whose unit nobody has said."""
    match measures:
        case [a, b] if a.kind == b.kind and (a.power, b.power) == (1, -1):
            return _ratio(a, b), []
    for given in measures:
        is_share = 1 in (parameter.below, parameter.at_most) or parameter.boolean
        is_counted = isinstance(parameter, PureNumber) and given.kind not in ("subject", "item")
        if (is_share and given.size) or is_counted:
            raise NotUnderstoodError(_no_place(given))
        name = units.declared.get(given.kind)
        if given.size and name and _ratio(given, _declared(name, given.kind).measure) != 1:
            raise NotUnderstoodError(f"the parameter has no unit, and {given.kind} is in {name}")
    return _ONE, [each for each in measures if each.size and each.kind not in units.declared]
