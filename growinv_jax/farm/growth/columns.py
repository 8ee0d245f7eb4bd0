"""Which columns of a table of weigh-ins hold what."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from growinv_jax.errors import InputError, suggest
from growinv_jax.modelling.parameter import Parameter
from growinv_jax.tables.headers.names import Vocabulary

MEND = "Name the columns age and weight, or say which they are with --age and --weight."
_TIMES = ("day", "days", "week", "weeks", "month", "months", "year", "years")
_USUAL = {
    "age": ("ages", "time", "x", "t", *_TIMES, *(f"age{a}{b}" for a in ("", "in") for b in _TIMES)),
    "weight": (
        *("weights", "mass", "bw", "y", "w"),
        *(
            f"{first}weight{word}{unit}"
            for first in ("", "body", "live")
            for word in ("", "in")
            for unit in ("", "grams", "g", "kg", "tonne", "lb", "lbs", "oz")
        ),
    ),
    "date": ("dates", "weighed", "weigh_date", "weighing_date", "weigh_in_date", "date_weighed"),
    "hatched": (
        "hatch",
        "hatch_date",
        "date_hatched",
        "born",
        "birth_date",
        "date_of_birth",
        "dob",
    ),
}
_SUMMARY = "mean|average|avg|median"
# What else a farm's records hold, and what sums up the animals without being their weight.
_OTHER = (
    "total|sum|sd|std|stdev|se|min|max|count|cv|uniformity|feed|food|intake|consumption|consumed|"
    "water|gain|adg|fcr|conversion|temp|temperature|humidity|mortality|deaths|dead|culls|price|"
    "cost|target|standard|length|eggs?"
)


@dataclass(frozen=True, kw_only=True)
class Naming:
    """What a user says of the columns. ``hatched`` may be a column or a date."""

    age: str | None = None
    weight: str | None = None
    hatched: str | None = None
    by: Sequence[str] = ()

    def vocabulary(self) -> Vocabulary:
        """The names by which the table's header is found."""
        usual = {role: Parameter(aliases=names) for role, names in _USUAL.items()}
        known = Vocabulary(usual, strict=False)
        given = [self.age or "", *(self.weight or "").split(","), self.weight or ""]
        own = {name: Parameter() for name in given if name.strip() and not known.find(name)}
        return Vocabulary(usual | own, strict=False, mend=MEND)


class Roles(NamedTuple):
    """Positions in the table. It has a column for each animal if ``weights`` is empty."""

    time: int
    weights: list[int]
    hatched: int | None
    by: list[int | None]  # None stands for the animals' own columns
    units: list[int]  # the columns that give each row's units


def roles_in(headers: Sequence[str], empty: Collection[int], naming: Naming, where: str) -> Roles:
    """By the user's word, and otherwise by the usual names of columns that are not ``empty``."""
    vocabulary = naming.vocabulary()

    def called(name: str) -> list[int]:
        bare = [re.sub(r"\s*[(\[].*[)\]]\s*$", "", header) for header in headers]
        for spelled in (headers, bare):
            if found := [
                i for i, h in enumerate(spelled) if vocabulary.key(h) == vocabulary.key(name)
            ]:
                return found
        return []

    def required(name: str) -> list[int]:
        if not (found := called(name.strip())):
            raise InputError(f"{where} has no column {name!r}. {suggest(name, headers)}")
        return found

    def usual(role: str) -> list[int]:
        """A letter such as W is an animal's name, if there are other letters too."""
        passed = {*by, *empty}
        found = [i for i, h in enumerate(headers) if vocabulary.find(h) == role and i not in passed]
        in_words = [i for i in found if vocabulary.spells_out(headers[i])]
        has_letters = sum(len(header) == 1 for header in headers) > 3
        exact = [i for i in called(role) if i not in passed]
        return exact or in_words or ([] if has_letters else found)

    by = [None if n.lower() == "animal" and not called(n) else required(n)[0] for n in naming.by]
    dates = usual("date")
    times = (
        required(naming.age) if naming.age else (naming.hatched and dates) or usual("age") or dates
    )
    if len(times) > 1:  # a column such as "year" is then likely the calendar's
        times = [i for i in times if re.match(r"(?i)\s*(age|time)", headers[i])] or times
    if len(times) != 1:
        found = " and ".join(repr(headers[i]) for i in times)
        cause = f"has ages in both {found}" if times else "has no column 'age'"
        raise InputError(f"{where} {cause}. {MEND}")
    weights = usual("weight")
    if naming.weight:
        weights = called(naming.weight) or [
            i for n in naming.weight.split(",") for i in required(n)
        ]
    elif len({vocabulary.key(headers[i]) for i in weights}) > 1:
        found = " and ".join(repr(headers[i]) for i in weights[:2])
        raise InputError(f"{where} has weights in both {found}. {MEND}")
    hatched = called(naming.hatched) if naming.hatched else usual("hatched")
    units = [i for i, h in enumerate(headers) if _has_word(h, "units?|uom") and i not in by]
    return Roles(times[0], weights, next(iter(hatched), None), by, units)


def _has_word(header: str, words: str) -> bool:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", re.sub(r"[(\[].*", "", header))
    return bool(re.search(rf"(?i)(?<![a-z])({words})(?![a-z])", spaced))


def weights_among(headers: Mapping[int, str], where: str) -> list[int]:
    """Of columns of numbers that have none of the usual names, those that hold weights.

    A unit says nothing of that, since feed is weighed too.
    """
    possible = {i: header for i, header in headers.items() if not _has_word(header, _OTHER)}
    animals = [i for i, header in possible.items() if not _has_word(header, _SUMMARY)]
    named = [i for i, header in possible.items() if _has_word(header, "weights?|wt|bw|mass")]
    is_flock = len(animals) > 1 and (not named or are_alike([headers[i] for i in animals]))
    chosen = animals if is_flock or not named else named
    if len(chosen) == 1 and (named or len(possible) == 1):
        return chosen
    if is_flock or (len(chosen) > 1 and are_alike([headers[i] for i in chosen])):
        return chosen
    if len(possible) > 1:
        found = " or ".join(map(repr, list(possible.values())[:4]))
        raise InputError(f"{where}: the weights may be in {found}. Say which with --weight.")
    raise InputError(f"{where} has no column 'weight'. {MEND}")


def are_alike(headers: Sequence[str]) -> bool:
    """Whether names differ only in a number or a last letter, as "bird 1" and "bird 2" do."""
    stems = {re.sub(r"[(\[].*|\d+|\b[a-z]\b|[\W_]", "", header.lower()) for header in headers}
    return len(stems) == 1
