"""What restricts a plan, and the cases between which a model chooses."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from math import inf
from typing import NamedTuple

from jax import Array

from growinv_jax.errors import InputError
from growinv_jax.modelling.decision import Setting, value_of
from growinv_jax.modelling.point import Formula
from growinv_jax.modelling.values import Values


@dataclass(frozen=True)
class Constraint:
    """A function of the decisions that must stay within limits, or equal one.

    Each limit is a number or a function of the parameters. An infinite one restricts nothing.
    A function that returns a vector is a constraint on each entry, and a limit may then be one too.

    >>> space = Constraint(lambda x, p: x.lots.sum(), at_most=lambda p: p.room)
    """

    function: Formula
    _: KW_ONLY
    at_most: Setting | None = None
    at_least: Setting | None = None
    equals: Setting | None = None

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError("A Constraint begins with a function, as in lambda x, p: x.a + x.b.")
        if (self.equals is None) == (self.at_most is None and self.at_least is None):
            raise InputError("Give a Constraint either equals, or at_most, at_least or both.")

    def limits(self, p: Values) -> tuple[Array, Array]:
        """The least and the greatest value allowed in one scenario."""
        if self.equals is not None:
            return value_of(self.equals, p), value_of(self.equals, p)
        least = -inf if self.at_least is None else self.at_least
        return value_of(least, p), value_of(inf if self.at_most is None else self.at_most, p)


@dataclass(frozen=True, kw_only=True)
class Case:
    """One smooth piece of a model. The best feasible case wins.

    Attributes:
        profit, cost: Its objective; by default, the model's.
        constraints: Where it applies. The model's own constraints hold too.
        terms: Its own formulas for some of the model's terms.
    """

    profit: Formula | None = None
    cost: Formula | None = None
    constraints: Mapping[str, Constraint] = field(default_factory=dict)
    terms: Mapping[str, Formula] = field(default_factory=dict)


class Branch(NamedTuple):
    """A case together with all that it takes from its model; or a model that has no cases."""

    objective: Formula
    constraints: Mapping[str, Constraint]
    formulas: Mapping[str, Formula]

    def knowing(self, objective: str) -> "Branch":
        """The same, in which a formula may read the objective, as ``x.profit``."""
        return self._replace(formulas={objective: self.objective, **self.formulas})
