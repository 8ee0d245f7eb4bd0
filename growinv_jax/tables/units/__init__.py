"""Units of measure, under one rule: a unit is understood whole, or its numbers stay as typed.

`words` is the dictionary, `parsing` reads a text with it, and `conversion` holds the result against
a parameter and the `Units` that the user declared.
"""

from collections.abc import Mapping
from typing import NamedTuple

from growinv_jax.errors import InputError, suggest


class Units(NamedTuple):
    """What a user counts each kind of quantity in. A kind that is not declared is empty."""

    money: str = ""
    weight: str = ""
    time: str = ""
    emission: str = ""
    animal: str = ""  # what one is called

    def __bool__(self) -> bool:
        return any(self)

    @classmethod
    def read(cls, given: object, where: str) -> "Units":
        """A user's ``[units]``."""
        example = 'as in weight = "kg"'
        if not isinstance(given, Mapping):
            raise InputError(f"{where}: units is {given!r}, but it must be a table, {example}.")
        named = {str(kind).strip().lower(): name for kind, name in given.items()}
        for kind, name in named.items():
            if kind not in cls._fields:
                raise InputError(
                    f"{where}, [units]: {kind!r} is no kind of unit. {suggest(kind, cls._fields)} "
                    "In TOML, parameters must stand above [units]."
                )
            if not (isinstance(name, str) and name.strip() and name.isprintable()):
                raise InputError(f"{where}, [units]: {kind} is {name!r}. Give a name, {example}.")
        return cls(**{kind: name.strip() for kind, name in named.items()})

    @property
    def declared(self) -> dict[str, str]:
        """The kinds that have a name."""
        return {kind: name for kind, name in self._asdict().items() if name}

    @property
    def animals(self) -> str:
        """What several are called."""
        if self.animal.endswith(
            ("fish", "trout", "salmon", "sheep", "head", "deer", "shrimp", "s")
        ):
            return self.animal
        return {"calf": "calves", "goose": "geese"}.get(self.animal, f"{self.animal}s")

    def spelled(self, unit: str) -> str:
        """A model's "money/weight" as "$ per kg". With no declared kind in it, a unit stays."""
        parts, names = [part.strip() for part in unit.split("/")], self.declared
        if unit == "animals" and self.animal:
            return self.animals
        if names.keys().isdisjoint(parts):
            return unit
        if parts == ["time"] and self.time in ("day", "week", "month", "year"):
            return f"{self.time}s"
        return " per ".join(names.get(part, part) for part in parts).removeprefix("1 ")


NO_UNITS = Units()
