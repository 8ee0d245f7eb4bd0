"""What the unit beside a name scales the numbers under it by: a percentage, thousands, millions."""

import re
import unicodedata
from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache

from growinv_jax.modelling.parameter import Parameter

CURRENCY_SIGNS = "$€£¥₹₩₽₺₦₪฿₫₱₴¢"
CURRENCY_CODES = "usd|eur|gbp|chf|zar|jpy|cny|inr|brl|mxn|cad|aud"
_MONEY = rf"[{CURRENCY_SIGNS}]|{CURRENCY_CODES}"


def _word(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W_])(?<!\d[.,'])(?:{pattern})(?![^\W_])")


def _prefixed(letters: str) -> str:
    """Letters that are a scale only beside a currency, as in $k and mEUR."""
    return rf"(?:{_MONEY}) ?(?:{letters})|(?:{letters}) ?(?:{_MONEY})"


# The longer spellings come first, since each match is taken out of the text.
_SCALES = [
    (_word(pattern), Fraction(factor))
    for pattern, factor in (
        (rf"1?(?:[,.' ]?000){{3}}s?|billions?|bn|10\^9|1e\+?0?9|{_prefixed('bn?')}", 10**9),
        (r"1?(?:[,.' ]?000){2}s?|mill(?:ions?|ionen|ones)?|mi[ol]|ml?n|10\^6|1e\+?0?6", 10**6),
        (_prefixed("mm?|mn"), 10**6),
        (rf"1?[,.' ]?000s?|thousands?|tausend|tsd|thsd?|10\^3|1e\+?0?3|{_prefixed('k')}", 1000),
        (r"t(?:eur|usd|chf|€)", 1000),
        (r"lakhs?", 10**5),
        (r"crores?", 10**7),
        (r"hundreds?|'00s?", 100),
    )
]
_SHARES = [
    (re.compile(r"%|\b(?:per ?cent(?:age)?|pct)\b"), Fraction(1, 100)),
    (re.compile(r"‰|\bper ?mille\b"), Fraction(1, 1000)),
    (re.compile(r"\b(?:bps?|basis points?)\b"), Fraction(1, 10_000)),
]
PER = re.compile(r"/|\bper\b(?! ?(?:cent|mille))")
_PERCENT = re.compile(r"(?:in ?)?(?:%|percent|pct)")
_COUNT = re.compile(r"(?<![\w^.-])\d+(?:\.\d+)?")

SPELLINGS = {
    "weight": {
        "g": "g|grams?|grammes?",
        "kg": "kgs?|kilos?|kilograms?|kilogrammes?",
        "tonne": "t|tons?|tonnes?",
        "lb": "lbs?|pounds?",
    },
    "time": {
        "day": "d|days?",
        "week": "wks?|weeks?",
        "month": "mos?|months?",
        "year": "yrs?|years?|annum",
    },
}
_UNIT_WORDS = "|".join(
    [
        *(spellings for kind in SPELLINGS.values() for spellings in kind.values()),
        CURRENCY_CODES,
        "per|units?|animals?|heads?|birds?|items?|pcs|share|ratio|fraction|factor|dollars?|euros?",
        "money|weight|time|emission|hours?|co2e?|dimensionless",
    ]
)
_UNIT_LIKE = re.compile(rf"[{CURRENCY_SIGNS}%‰]|\w\s*/\s*\w|^[(\[].*[)\]]$|\b(?:{_UNIT_WORDS})\b")


@lru_cache(maxsize=1024)
def normal(unit: str) -> str:
    """A unit in one spelling, which the patterns here are written for."""
    powers = re.sub("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+", r"^\g<0>", unit)
    text = unicodedata.normalize("NFKC", powers).casefold().replace("’", "'").replace("−", "-")
    # Set apart, so that "x1000" and "1000kg" have a number that is a word of its own.
    text = re.sub(r"(?:(?<![a-z])x|[×*])\s*(?=\d)", " × ", text)
    text = re.sub(rf"(?<=00)(?!s\b)(?=[^\W\d])|\b({CURRENCY_CODES})(?=\d)", r"\1 ", text)
    return text.strip()


def is_percent(unit: str) -> bool:
    """Whether the unit is a bare percentage."""
    return bool(_PERCENT.fullmatch(normal(unit)))


def scale_of(unit: str, parameter: Parameter) -> Fraction | None:
    """What a number in this unit must be multiplied by; ``None`` if that is not clear."""
    if is_percent(unit):
        return Fraction(1, 100)
    text, own = normal(unit), normal(parameter.unit)
    if not text or text == own or unit.strip() in (parameter.symbol, *parameter.aliases):
        return Fraction(1)
    is_share = any(pattern.search(text) for pattern, _ in _SHARES)
    if is_share and (re.search("change|[+±Δδ]", text) or re.search("money|weight|animals", own)):
        return None  # a share of something else
    # Where the unit is known to be no length and no temperature, a lone m or k is some scale.
    if own and set(re.findall(r"\b(?:k|mm?)\b(?!\^)", without_scales(text)[0])) - set(
        re.split(r"\W", own)
    ):
        return None
    given, wanted = _scale(text), _scale(own)
    return None if given is None else given / (wanted or 1)


def without_scales(text: str) -> tuple[str, Fraction]:
    """What is left of a `normal` text when its scales are taken out, and their product."""
    scale = Fraction(1)
    for pattern, factor in (*_SHARES, *_SCALES):
        text, count = pattern.subn(" ", text)
        scale *= factor**count
    return text, scale


def _scale(text: str) -> Fraction | None:
    scale = Fraction(1)
    for position, part in enumerate(PER.split(text)):
        rest, factor = without_scales(part)
        if re.search(r"\b10\^|\de-?\d", rest) or (position == 0 and "×" in rest and factor == 1):
            return None
        if position:  # "per 100 kg"; above the line, a number is a year or a reference
            for count in map(Fraction, _COUNT.findall(re.split(r"[,;(]", rest)[0])):
                if count not in (1, 10, 100):
                    return None if count < 1900 or count > 2100 else scale / factor
                factor *= count
        scale = scale / factor if position else scale * factor
    return scale


def looks_like_unit(text: str) -> bool:
    """Whether a cell that is no number could be a unit."""
    text = normal(text)
    if len(text) > 40 or re.match(r"n/a$|[#=]|[+-]?[.,]?(?!000|1 ?/|10\^)\d", text):
        return False
    return bool(_UNIT_LIKE.search(text)) or _scale(text) != 1


def states_a_scale(text: str) -> bool:
    """Whether a title or a footnote says that numbers are scaled, as "All figures in $000" does."""
    phrases = rf"\b(?:in|of) (?:{_MONEY})? ?(?:thousand|million|billion)|(?<![\w,.' ]) ?000s?\b"
    text = normal(text)
    bracketed = re.findall(r"[(\[]([^\d()\[\]]*)[)\]]", text)
    alone = [text] if re.fullmatch(r"\D{1,12}", text) else []
    return bool(re.search(rf"{phrases}|\bin '?000|^000|\b(?:{CURRENCY_CODES}) '?000", text)) or any(
        _scale(part) != 1 for part in (*bracketed, *alone)
    )


def mixed_units(units: Mapping[str, str]) -> list[str]:
    """The columns that measure weight, or time, in units that are not all the same."""
    mixed: dict[str, None] = {}
    for kind in SPELLINGS.values():
        using = [
            [
                name
                for name, unit in units.items()
                if re.search(rf"\b(?:{words})(?:\b|co2)", normal(unit))
            ]
            for words in kind.values()
        ]
        if sum(map(bool, using)) > 1:
            mixed |= dict.fromkeys(name for names in using for name in names)
    return list(mixed)
