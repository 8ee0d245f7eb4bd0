"""Every word that a unit may have."""

import re
import unicodedata
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple


class Word(NamedTuple):
    """What a word or a phrase means.

    Attributes:
        kind: A dimension, or a part of the grammar such as ``per``, ``scale`` or ``remark``.
        size: In grams, in days, or in the currency's main unit. ``None`` if it names no size.
        senses: The currencies that it may be, the usual one first; or which gas it is.
        power: Of its dimension. That of "weekly" is -1.
    """

    kind: str
    name: str = ""
    size: Fraction | None = None
    senses: tuple[str, ...] = ()
    power: int = 1


CURRENCY_SIGNS = "$€£¥₹₩₽₺₦₪฿₫₱₴¢"
_DOLLARS = "USD CAD AUD NZD MXN BRL ARS CLP COP SGD HKD"
_OTHER_CODES = "EUR GBP CHF ZAR JPY CNY INR SEK NOK DKK PLN CZK HUF KRW RUB NGN ILS THB VND PHP UAH"
CURRENCY_CODES = "|".join(f"{_DOLLARS} {_OTHER_CODES} IDR MYR KES EGP PKR".lower().split())

_POUND, _YEAR = Fraction("453.59237"), Fraction("365.25")
_WEIGHTS: dict[str, Fraction | int] = {
    "milligram milligrams": Fraction(1, 1000),
    "g gram grams gramme grammes": 1,
    "kg kgs kilo kilos kilogram kilograms kilogramme kilogrammes": 1000,
    "dt decitonne decitonnes": 10**5,
    "tonne t tonnes metric_ton metric_tons metric_tonne metric_tonnes": 10**6,
    "kt kilotonne kilotonnes ktonne ktonnes": 10**9,
    "megatonne megatonnes": 10**12,
    "oz ounce ounces": _POUND / 16,
    "lb lbs pound pounds": _POUND,
    "cwt hundredweight hundredweights": 100 * _POUND,
    "short_cwt us_cwt short_hundredweight": 100 * _POUND,
    "long_cwt uk_cwt long_hundredweight": 112 * _POUND,
    "short_ton short_tons us_ton us_tons": 2000 * _POUND,
    "long_ton long_tons imperial_ton imperial_tons": 2240 * _POUND,
}
# Each with the words that mean "per" it.
_TIMES: dict[tuple[str, str], Fraction | int] = {
    ("minute minutes min", ""): Fraction(1, 1440),
    ("hour hours h hr hrs", "hourly"): Fraction(1, 24),
    ("day days d", "daily"): 1,
    ("week weeks wk wks", "weekly"): 7,
    ("fortnight fortnights", "fortnightly"): 14,
    ("month months mo mos mth mths", "monthly"): _YEAR / 12,
    ("quarter quarters qtr", "quarterly"): _YEAR / 4,
    ("half_year half_years", "half_yearly semi_annual semi_annually semiannual"): _YEAR / 2,
    ("year years y yr yrs annum", "yearly annual annually p_a"): _YEAR,
}
# A sign that several countries share may be any of their currencies.
_CURRENCIES = {
    "$ dollar dollars": _DOLLARS,
    "us$ $us us_dollar us_dollars": "USD",
    "c$ ca$ can$": "CAD",
    "a$ au$": "AUD",
    "nz$": "NZD",
    "r$": "BRL",
    "mx$": "MXN",
    "s$": "SGD",
    "hk$": "HKD",
    "€ euro euros": "EUR",
    "£ sterling pound_sterling pounds_sterling": "GBP",
    "¥": "¥ JPY CNY",
    "yen": "JPY",
    "yuan rmb": "CNY",
    "₹": "INR",
    "rand r": "ZAR",
    "kr": "kr SEK NOK DKK",
    "zł": "PLN",
    "₩": "KRW",
    "₽": "RUB",
    "₦": "NGN",
    "₪": "ILS",
    "฿": "THB",
    "₫": "VND",
    "₱": "PHP",
    "₴": "UAH",
    "₺": "TRY",
    **{code: code.upper() for code in CURRENCY_CODES.split("|")},
}
_HUNDREDTHS = {
    "cent cents ¢ c ct cts": f"{_DOLLARS} EUR ZAR KES",
    "us_cent us_cents us¢ usc": "USD",
    "pence penny p": "GBP",
}
_CO2 = (
    "co2 co2e co2_eq co2_equiv co2_equivalent co2_equivalents carbon_dioxide "
    "carbon_dioxide_equivalent ghg emission emissions"
)
_CARBON = Word("gas", "C", Fraction(44, 12), ("CO2",))  # the CO₂ that a weight of carbon makes
_SCALES = {
    "hundred hundreds": 100,
    "thousand thousands tausend tsd ths thsd": 1000,
    "lakh lakhs": 10**5,
    "million millions millionen millones mill mil mio mn mln": 10**6,
    "crore crores": 10**7,
    "billion billions bn": 10**9,
}
_SHARES = {
    "% percent per_cent percentage pct": 100,
    "‰ permille per_mille": 1000,
    "bp bps basis_point basis_points": 10_000,
}
_COUNTS = "one two three four five six seven eight nine ten eleven twelve"
_PLAIN = {
    "money": "money currency",
    "weight": "weight unit_weight unit_of_weight liveweight lw bw bodyweight mass",
    "time": "time unit_time unit_of_time",
    "animal": (
        "animal animals bird birds head heads hd chick chicks chicken chickens broiler broilers "
        "fish newborn newborns pig pigs hog hogs piglet piglets weaner weaners trout fingerling "
        "fingerlings turkey turkeys poult poults duck ducks lamb lambs calf calves"
    ),
    "item": "unit units item items piece pieces pc pcs",
    "cycle": (
        "cycle cycles order orders batch batches lot lots flock flocks setup setups set_up run "
        "runs delivery deliveries crop crops"
    ),
    "area": "m² m2 ft² ft2 sq_m sq_ft ha hectare hectares acre acres",
    "per": "/ ÷ per every",
    "each": "each ea apiece",
    "times": "× x",
    "remark": (
        "in of the live body meat share ratio fraction factor dimensionless unitless number count "
        "base base_case baseline estimate estimated est approx assumed actual budget forecast "
        "average avg mean and at nominal decimal proportion no # bool boolean"
    ),
}
_IN_DOUBT = {
    "ton tons": "may be a tonne, a short ton or a long ton",
    "mt mts": "may be a metric ton or a megatonne",
    "quintal quintals": "has several sizes",
    "carbon": "may be C or CO₂",
    "bi_weekly biweekly bi_monthly bimonthly bi_annual biannual bi_annually biannually": (
        "may be twice in that time, or every second time"
    ),
}
# These letters are a scale beside a currency, as in $k and TEUR.
MONEY_SCALES = {"k": 1000, "t": 1000, "m": 10**6, "mm": 10**6, "b": 10**9}
# Words whose case counts.
CASED = {
    "mg": Word("weight", "mg", Fraction(1, 1000)),
    "Mg": Word("weight", "tonne", Fraction(10**6)),
    "Mt": Word("weight", "Mt", Fraction(10**12)),
    "C": _CARBON,
}

_GAS = r"co2|ch4|n2o|nh3"
_GLUED = re.compile(
    rf"(?i:(?<=[a-z])(?={_GAS}))|(?<=[tg])(?=C\b)"
    rf"|(?i:(?<=\b[ktm])(?=(?:{CURRENCY_CODES})\b))"
    rf"|(?i:(?<=\b(?:{CURRENCY_CODES}))(?=(?:k|mm?|mn|bn?)\b))"
)
_TOKEN = re.compile(
    rf"(?i)(?:{_GAS})|10\^-?\d\d?|1e[+-]?\d\d?|\^-?\d|(?<=[a-z])-\d(?!\d)"
    r"|\d{1,3}(?:[,.' ]\d{3})+(?!\d)(?:s\b)?|\d+(?:[.,]\d+)?(?:s\b)?|[^\W\d_]+|[^\s._'·⋅–—-]"
)


def tokens(text: str) -> list[str]:
    """The words, numbers and signs of a text. Only what separates them is dropped."""
    text = re.sub("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+", r"^\g<0>", text)
    text = unicodedata.normalize("NFKC", text).replace("’", "'").replace("−", "-")
    text = re.sub(r"(?i)co\^2", "CO2", text).replace("**", "^")
    text = re.sub(r"\*(?= ?\d)", "×", re.sub(r"(?<![\w)])\.(?=\d)", "0.", text)).replace("*", " ")
    return _TOKEN.findall(_GLUED.sub(" ", text))


def key(text: str) -> str:
    """What all spellings of a phrase share."""
    return " ".join(tokens(text)).casefold()


def _entries() -> Iterator[tuple[str, Word]]:
    def first(spellings: str) -> str:
        return spellings.split()[0].replace("_", " ")

    for spellings, size in _WEIGHTS.items():
        yield spellings, Word("weight", first(spellings), Fraction(size))
    for (spellings, adverbs), size in _TIMES.items():
        yield spellings, (time := Word("time", first(spellings), Fraction(size)))
        yield adverbs, time._replace(power=-1)
    for table, size in ((_CURRENCIES, Fraction(1)), (_HUNDREDTHS, Fraction(1, 100))):
        for spellings, codes in table.items():
            yield spellings, Word("money", first(spellings), size, tuple(codes.split()))
    yield _CO2, Word("gas", "CO2", Fraction(1), ("CO2",))
    yield "co2_c", _CARBON
    for spellings in ("CH4 methane", "N2O nitrous_oxide", "NH3 ammonia"):
        yield spellings, Word("gas", first(spellings), Fraction(1), (first(spellings),))
    yield from ((each, Word("scale", size=Fraction(n))) for each, n in _SCALES.items())
    yield from ((each, Word("share", size=Fraction(1, n))) for each, n in _SHARES.items())
    for count, spelling in enumerate(_COUNTS.split(), start=1):
        yield spelling, Word("number", spelling, Fraction(count))
    yield "half half_a", Word("number", "half", Fraction(1, 2))
    yield from ((spellings, Word(kind)) for kind, spellings in _PLAIN.items())
    yield from ((spellings, Word("doubt", why)) for spellings, why in _IN_DOUBT.items())


WORDS = {key(each): word for spellings, word in _entries() for each in spellings.split()}
