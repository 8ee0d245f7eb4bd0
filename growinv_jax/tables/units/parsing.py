"""Reads the text of a unit whole. What it cannot account for, it names."""

import re
from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from growinv_jax.tables.units.words import (
    CASED,
    CURRENCY_CODES,
    CURRENCY_SIGNS,
    MONEY_SCALES,
    WORDS,
    Word,
    key,
    tokens,
)

_LONGEST_PHRASE = 4  # tokens
_GRAMMAR = {"per", "each", "times", "remark", "scale", "share", "number", "open", "close", "stop"}
_PUNCTUATION = {"open": "([{", "close": ")]}", "stop": ",;:"}
_COMMON = ("", "g", "kg", "tonne", "lb", "day", "week", "month", "year")
_CURRENCY = re.compile(rf"[{CURRENCY_SIGNS}]|{CURRENCY_CODES}|us|dollars?|euros?")
# What only points elsewhere, or says what a share or a switch may be.
_REFERENCE = re.compile(
    r"(?i)\b(?:eq|equation|table|note|ref)\.? ?\d+\b|\b0 ?(?:[-–/]|\.\.|to|or) ?1$"
    r"|^(?:yes|y|true|on) ?(?:/|or) ?(?:no|n|false|off)$|^n/a$"
)


class Unit(NamedTuple):
    """A product of measures, such as $ and kg⁻¹, times a ``multiple`` and a ``share`` such as %."""

    measures: tuple[Word, ...] = ()
    multiple: Fraction = Fraction(1)
    share: Fraction = Fraction(1)


class NotUnderstoodError(Exception):
    """Its message names the part of a unit that is unknown, or that has two meanings."""


class UnclearScaleError(NotUnderstoodError):
    """The unit says that its numbers are scaled, but not by how much."""


def parse(text: str, own: Mapping[str, Word] = {}, *, defining: bool = False) -> Unit:
    """The unit that a text states. ``own`` has the user's words, by their `key`.

    In a text that is ``defining`` a unit, any word that we do not know is a dimension of its own.

    >>> unit = parse("USD cents per 2,000 lb")
    >>> [(each.name, each.power) for each in unit.measures], unit.multiple
    ([('cent', 1), ('lb', -1)], Fraction(1, 2000))
    """
    measures: list[Word] = []
    multiple = share = Fraction(1)
    for power, group in _groups(list(_words(_REFERENCE.sub("", text), own, defining))):
        found = _measures(group)
        if power < 0 and any(each.name == "Mt" for each in found):
            raise NotUnderstoodError(f"'Mt' {WORDS['mt'].name}")
        measures += [each._replace(power=each.power * power) for each in found]
        multiple *= _multiple(group, power) ** power
        for word in (each for each in group if each.kind == "share"):
            share *= (word.size or 1) ** power
    return Unit(tuple(measures), multiple, share)


def _words(text: str, own: Mapping[str, Word], defining: bool) -> Iterator[Word]:
    """Each phrase in turn, the longest first."""
    found, at, doubts = tokens(text), 0, dict[str, str]()
    while at < len(found):
        for end in range(min(at + _LONGEST_PHRASE, len(found)), at, -1):
            phrase = " ".join(found[at:end])
            word = own.get(phrase.casefold()) or CASED.get(phrase) or WORDS.get(phrase.casefold())
            if word:
                break
        if end == at + 1 and phrase.casefold() not in own:
            word = _in_context(found, at) or word
        if word is None or word.kind == "doubt":
            doubts[phrase] = word.name if word else "is not understood"
            word = Word(key(phrase), phrase, Fraction(1))
        yield word
        at = end
    if doubts and not defining:
        is_scale = any(phrase.lower() in ("k", "m", "mm") for phrase in doubts)
        error = UnclearScaleError if is_scale else NotUnderstoodError
        raise error(" and ".join(f"{phrase!r} {why}" for phrase, why in doubts.items()))


def _in_context(found: list[str], at: int) -> Word | None:
    """A token that is a number or a sign, or whose meaning depends on its neighbours."""
    token = found[at].casefold()
    before, after = (found[i].casefold() if 0 <= i < len(found) else "" for i in (at - 1, at + 1))
    if token[0] in "0123456789":
        return Word("number", token, _number(token))
    if re.fullmatch(r"\^-?\d|-\d", token):
        return Word("power", token, power=int(token.lstrip("^")))
    precedes, follows = (bool(_CURRENCY.fullmatch(each)) for each in (after, before))
    if token in MONEY_SCALES and (precedes or (follows and token != "t")):  # not in "$ t⁻¹"
        return Word("scale", size=Fraction(MONEY_SCALES[token]))
    if token in ("a", "an", "each") and after[:1].isalnum():
        return Word("remark" if WORDS.get(before, Word("")).kind == "per" else "per")
    if token == "a" and before:
        return WORDS["annum"]
    return next((Word(kind) for kind, signs in _PUNCTUATION.items() if token in signs), None)


def _number(token: str) -> Fraction:
    if power := re.fullmatch(r"(?:10\^|1e)([+-]?\d+)", token):
        if int(power[1]) < 0:
            raise UnclearScaleError(f"{token!r} may multiply the numbers or divide them")
        return Fraction(10 ** int(power[1]))
    digits = token.removesuffix("s")
    if re.fullmatch(r"00|000([,.' ]?000){0,2}", digits):  # as in $000
        return Fraction(10 ** digits.count("0"))
    if re.fullmatch(r"[1-9]\d*(([,' ]\d{3})*|(\.000)+)", digits):
        return Fraction(re.sub(r"\D", "", digits))
    if re.fullmatch(r"0[.,]\d*[1-9]\d*|[1-9]\d*[.,](?!\d{3}$)\d+", digits):
        return Fraction(digits.replace(",", "."))
    raise NotUnderstoodError(f"{token!r} is no clear number")


def _groups(words: list[Word]) -> Iterator[tuple[int, list[Word]]]:
    """The runs of words between slashes, each with 1 if it is above the line, and else -1."""
    power, group, outer = 1, list[Word](), [1]
    for word in [*words, Word("stop")]:
        if word.kind == "open":
            outer.append(power)
        elif word.kind == "close":
            outer = outer[:-1] or outer
        elif word.kind in ("per", "stop", "each"):
            if power < 0 and all(each.kind == "remark" for each in group):
                raise NotUnderstoodError("it does not say what it is per")
            yield power, group
            power, group = outer[-1] * (1 if word.kind == "stop" else -1), []
            group += [Word("animal")] if word.kind == "each" else []
        elif word.kind == "time" and word.power < 0:  # "weekly", on either side of the line
            yield 1, [word]
        elif word.kind == "power":
            if not group or group[-1].kind in _GRAMMAR:
                raise NotUnderstoodError(f"{word.name!r} is a power of nothing")
            group[-1] = group[-1]._replace(power=group[-1].power * word.power)
        else:
            group.append(word)


def _multiple(group: list[Word], power: int) -> Fraction:
    """The product of a group's numbers and scales."""
    multiple = Fraction(1)
    for at, word in enumerate(group):
        if word.kind == "times" and len(group) == 1:
            raise NotUnderstoodError("'x' multiplies nothing")
        if word.kind not in ("number", "scale") or word.size is None:
            continue
        before, after = (_named(part) for part in (group[:at], group[at + 1 :]))
        is_counted = bool(after) and after[0].kind != "money"
        is_year = bool(re.fullmatch(r"(19|20)\d\d", word.name))
        if at and group[at - 1].kind == "times" and word.size < 1000:
            raise UnclearScaleError(f"'×{word.name}' may multiply the numbers or divide them")
        if is_year and not is_counted and (power > 0 or before or after):
            continue  # as in "2024 $"
        if is_year and is_counted and word.size != 2000:
            raise NotUnderstoodError(f"{word.name!r} may be a year or a multiple")
        is_round = bool(re.fullmatch("1(00+)?", str(word.size)))
        # Under the line, a number after its unit may as well belong to the whole.
        if not (is_counted or (is_round and (power > 0 or not before))):
            raise NotUnderstoodError(f"it is not clear what {word.name or word.size} counts")
        multiple *= word.size ** (after[0].power if is_counted else 1)
    return multiple


def _named(words: list[Word]) -> list[Word]:
    return [word for word in words if word.kind not in _GRAMMAR]


def _measures(group: list[Word]) -> list[Word]:
    """A group's measures. Neighbours may say one thing together, as "USD cents" and "t CO₂" do."""
    found: list[Word] = []
    for word in _named(group):
        if found and (both := _joined(found[-1], word) or _joined(word, found[-1])):
            found[-1] = both
        else:
            found.append(word)
    return [Word("emission", "", None, w.senses, w.power) if w.kind == "gas" else w for w in found]


def _joined(first: Word, second: Word) -> Word | None:
    if first.kind == "weight" and second.kind == "gas":
        size = first.size and first.size * (second.size or 1)
        return Word("emission", first.name, size, second.senses, min(first.power, second.power))
    if first.power != second.power and not (first.size and second.size is None):
        return None
    if first.kind == second.kind == "money" and first.size and second.size:
        shared = tuple(code for code in first.senses if code in second.senses)
        smaller = min(first, second, key=lambda word: word.size or 0)
        return smaller._replace(senses=shared) if shared else None
    is_said_again = first.kind == second.kind and (second.size is None or first == second)
    is_described = (first.kind, second.kind) in (("weight", "animal"), ("emission", "gas"))
    is_alike = second.senses in ((), first.senses) and second.power == 1
    return first if (is_said_again or is_described) and is_alike else None


def understood(text: str, own: Mapping[str, Word] = {}) -> Unit | None:
    """The unit, if the text is one."""
    try:
        return parse(text, own)
    except NotUnderstoodError:
        return None


def is_percent(text: str) -> bool:
    """Whether a unit is a bare percentage."""
    return understood(text) == Unit(share=Fraction(1, 100))


def scales(text: str) -> bool:
    """Whether a text is a unit that scales its numbers, as "$000" does."""
    unit = understood(text)
    return unit is not None and unit.multiple * unit.share != 1


def is_common(text: str) -> bool:
    """Whether a unit has only the measures that anyone can convert, such as kg, weeks and $."""
    if (unit := understood(text)) is None or unit.multiple != 1:
        return False
    return all(m.name in _COMMON or (m.kind == "money" and m.size == 1) for m in unit.measures)


def name_of(text: str, kind: str) -> str | None:
    """Our name for a text that is one plain ``weight`` or ``time``, as "kilos" is."""
    match understood(text):
        case Unit((measure,), 1, 1) if measure.kind == kind and measure.power == 1:
            return measure.name or None
    return None


def looks_like_unit(text: str) -> bool:
    """Whether a cell that is no number could be a unit, be it one that we do not know."""
    if len(text) > 40 or re.match(r"(?i)n/a$|[#=]", text):
        return False
    if text[:1] in "+-.,0123456789" and not re.match(r"000|1 ?/|10\^|10+\s*[^\W\d]", text):
        return False
    if re.search(r"\w\s*/\s*\w|^[(\[].*[)\]]$|^(?i:share|ratio|fraction|dimensionless)$", text):
        return True
    words = [WORDS.get(each.casefold()) for each in tokens(text) if not re.match("[a-zA-Z]$", each)]
    kinds = {word.kind for word in words if word} - {"remark", "number", "cycle", "each"}
    return bool(kinds) or text in ("g", "t", "d") or scales(text)


def states_a_scale(text: str) -> bool:
    """Whether a title or a footnote says that numbers are scaled, as "All figures in $000" does."""
    phrases = (
        rf"(?i)\b(?:in|of) (?:{_CURRENCY.pattern})? ?(?:thousand|million|billion)"
        r"|(?<![\w,.'’ ]) ?000s?\b"
        rf"|\b(?:in|{CURRENCY_CODES}) ?['’]?000|^['’]?000"
    )
    bracketed = re.findall(r"[(\[]([^\d()\[\]]*)[)\]]", text)
    alone = [text] if re.fullmatch(r"\D{1,12}", text) else []
    pairs = (pair for part in (*bracketed, *alone) for pair in pairwise(["", *part.split()]))
    return bool(re.search(phrases, text)) or any(
        _is_scaled(word) or _is_scaled(f"{before} {word}") for before, word in pairs
    )


def _is_scaled(text: str) -> bool:
    """By a scale or a share, as against a number in words."""
    kinds = (WORDS.get(key(each), Word("")).kind for each in text.split())
    return scales(text) and "number" not in kinds
