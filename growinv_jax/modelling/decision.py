"""What is known about one decision of a model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import inf
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from growinv_jax.errors import InputError
from growinv_jax.modelling.parameter import check_size
from growinv_jax.modelling.values import Values

Setting = float | Sequence[float] | Callable[[Values], Any]

LONGEST_LISTED = 256  # whole numbers in a range that is enumerated
MOST_CHOICES = 2**16  # combinations, where a longer range counts as 2


@dataclass(frozen=True, kw_only=True)
class Decision:
    """One quantity that the solver chooses or, with ``size``, a vector of them.

    Each of ``start``, ``lower``, ``upper`` and ``integer`` is a value or a function of the
    parameters. ``start`` also sets the decision's scale, so give it the right order of magnitude.
    A list of starts runs the solver from each and keeps the best, also for a vector: to start its
    entries apart, give a function, or a list that holds one list.
    """

    start: Setting | Sequence[Setting]
    lower: Setting = -inf
    upper: Setting = inf
    unit: str = ""
    integer: bool | Callable[[Values], Any] = False
    size: int | None = None

    def __post_init__(self) -> None:
        check_size(self.size)

    @property
    def starts(self) -> tuple[Setting, ...]:
        """``start`` as a tuple, however it was given."""
        if callable(self.start) or np.isscalar(self.start) or getattr(self.start, "ndim", 1) == 0:
            return (self.start,)  # type: ignore[return-value]
        return tuple(self.start)  # type: ignore[arg-type]

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape that the model's functions see."""
        return () if self.size is None else (self.size,)

    def read(self, setting: Setting, p: Values) -> jax.Array:
        """A bound or a start for one scenario, in this shape."""
        value = value_of(setting, p)
        if value.shape not in ((), self.shape):
            wanted = "one number" + (f", or {self.size} of them" if self.size else "")
            raise InputError(f"A decision's start or bound has {value.size} values. Give {wanted}.")
        return jnp.broadcast_to(value, self.shape)

    def lengths(self) -> list[float]:
        """How many whole numbers each entry's range has; inf if that depends on the scenario."""
        if not self.integer:
            return []
        if callable(self.lower) or callable(self.upper) or callable(self.integer):
            return [inf] * (self.size or 1)
        with np.errstate(invalid="ignore"):
            least, most = whole_range(
                np, np.asarray(self.lower, float), np.asarray(self.upper, float)
            )
        return np.resize(most - least + 1, self.size or 1).tolist()

    def choices(self) -> list[float]:
        """What each entry counts as towards `MOST_CHOICES`."""
        return [max(each, 1.0) if each <= LONGEST_LISTED else 2.0 for each in self.lengths()]


def whole_range(xp: Any, lower: Any, upper: Any) -> tuple[Any, Any]:
    """The least and the greatest whole number between two bounds, in NumPy or in JAX.

    A bound that misses a whole number by rounding has it, as a constraint would.
    """

    def snapped(bound: Any) -> Any:
        nearest = xp.round(bound)
        slack = xp.clip(1e-11 * xp.abs(nearest), 1e-14, 1e-3)
        return xp.where(xp.abs(bound - nearest) <= slack, nearest, bound)

    return xp.ceil(snapped(lower)) + 0.0, xp.floor(snapped(upper))


def value_of(setting: Setting, p: Values) -> jax.Array:
    """A bound, a start or a limit, for one scenario."""
    return jnp.asarray(setting(p) if callable(setting) else setting, float)
