"""Which columns of a table of weigh-ins hold what."""

import re
from collections.abc import Sequence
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
_SUMMARY = re.compile(r"(?i)\b(mean|average|avg|median|total|sum|sd|std|stdev|min|max|count|cv)\b")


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


def roles_in(headers: Sequence[str], naming: Naming, where: str) -> Roles:
    """By the user's word, and otherwise by the usual names."""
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
        found = [i for i, h in enumerate(headers) if vocabulary.find(h) == role and i not in by]
        in_words = [i for i in found if vocabulary.spells_out(headers[i])]
        has_letters = sum(len(header) == 1 for header in headers) > 3
        return (
            [i for i in called(role) if i not in by] or in_words or ([] if has_letters else found)
        )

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
    return Roles(times[0], weights, next(iter(hatched), None), by)


def is_summary(header: str) -> bool:
    """Whether a column sums up the animals, and so is none of them."""
    return bool(_SUMMARY.search(header.replace("_", " ")))


def are_alike(headers: Sequence[str]) -> bool:
    """Whether names differ only in a number or a last letter, as "bird 1" and "bird 2" do."""
    stems = {re.sub(r"[(\[].*|\d+|\b[a-z]\b|[\W_]", "", header.lower()) for header in headers}
    return len(stems) == 1
