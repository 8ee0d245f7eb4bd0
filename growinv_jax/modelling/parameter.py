"""What is known about one input of a model."""

import math
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from growinv_jax.errors import InputError
from growinv_jax.modelling.status import Rule, rule


@dataclass(frozen=True, kw_only=True)
class Parameter:
    """One input of a model: its default, its valid range and how it is shown.

    Attributes:
        default: The value when none is given. ``None`` makes the parameter required.
        above, at_least, below, at_most: The ends of the valid range, open or closed.
        infinite: Whether ``inf`` is valid.
        optional: Whether an empty cell is valid. The model then sees NaN, meaning "unset".
        boolean: Whether it is a switch. The model sees 1.0 or 0.0.
        symbol, aliases: Other names that files and calls may use.
        size: Makes it a vector. Scenarios give ``name_1``, ``name_2`` and so on, or ``name`` for
            all. The default may then be a list.

    >>> Parameter(default=0.02, at_least=0, below=1).valid_range
    'at least 0 and below 1'
    """

    default: Any = None
    above: float | None = None
    at_least: float | None = None
    below: float | None = None
    at_most: float | None = None
    infinite: bool = False
    optional: bool = False
    boolean: bool = False
    meaning: str = ""
    unit: str = ""
    symbol: str = ""
    aliases: tuple[str, ...] = ()
    size: int | None = None

    def __post_init__(self) -> None:
        check_size(self.size)
        is_list = getattr(self.default, "ndim", isinstance(self.default, list | tuple))
        if self.size is None and is_list:
            raise InputError("A Parameter's default is a list. Give it a size, or one number.")

    @property
    def valid_range(self) -> str:
        """The valid values in words, fit to follow "must be"."""
        if self.boolean:
            return "true or false"
        ends = {
            "above": self.above,
            "at least": self.at_least,
            "below": self.below,
            "at most": self.at_most,
        }
        words = " and ".join(f"{word} {end:g}" for word, end in ends.items() if end is not None)
        return (words or "a finite number") + (", or inf" if self.infinite else "")

    def accepts(self, value: Any) -> Any:
        """Whether a value is valid, for a float and for each element of a NumPy or JAX array."""
        if self.boolean:
            valid = (value == 0) | (value == 1)
        else:
            floor = -math.inf if self.above is None else self.above
            valid = value > floor if self.at_least is None else value >= self.at_least
            if self.at_most is not None:
                valid &= value <= self.at_most
            elif self.below is not None:
                valid &= value < self.below
            elif not self.infinite:
                valid &= value <= sys.float_info.max  # "< inf" compiles to several instructions
        return valid | (value != value) if self.optional else valid


class PureNumber(Parameter):
    """A count or a ratio that is no share, so that neither a unit nor a percentage fits it."""


def check_size(size: Any) -> None:
    """Refuses what is no length of a vector."""
    if size is not None and not (isinstance(size, Integral) and int(size) >= 1):
        raise InputError(f"size is {size!r}, but it must be a whole number from 1.")


def as_parameter(name: str, given: Any) -> Parameter:
    """A parameter that may have been declared by its default alone."""
    if isinstance(given, Parameter):
        return given
    if given is None:
        return Parameter()
    try:
        default = float(given)
    except (TypeError, ValueError):
        raise InputError(
            f"The default of {name!r} is {given!r}. Give a number, None or a Parameter."
        ) from None
    return Parameter(default=default, boolean=isinstance(given, bool), infinite=default == math.inf)


def range_rules(parameters: Mapping[str, Parameter]) -> list[Rule]:
    """For each parameter, the rule that it is a number and the rule that it is in range."""
    return [each for name, known in parameters.items() for each in _rules(name, known)]


def _rules(name: str, parameter: Parameter) -> list[Rule]:
    mend = f"it must be {parameter.valid_range}"
    outside = rule(
        "invalid", f"{name} is out of range: {mend}", lambda p: ~parameter.accepts(p[name])
    )
    if parameter.optional:
        return [outside]
    empty = rule("invalid", f"{name} is empty or NaN: {mend}", lambda p: p[name] != p[name])
    return [empty, outside]
