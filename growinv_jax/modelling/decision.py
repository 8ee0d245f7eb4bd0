"""What is known about one decision of a model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import inf
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from growinv_jax.modelling.values import Values

Setting = float | Callable[[Values], Any]


@dataclass(frozen=True, kw_only=True)
class Decision:
    """One quantity that the solver chooses.

    Each of ``start``, ``lower`` and ``upper`` is a number or a function of the parameters.
    ``start`` also sets the decision's scale, so give it the right order of magnitude. A list
    of starts runs the solver from each and keeps the best.
    """

    start: Setting | Sequence[Setting]
    lower: Setting = -inf
    upper: Setting = inf
    unit: str = ""

    @property
    def starts(self) -> tuple[Setting, ...]:
        """``start`` as a tuple, however it was given."""
        if callable(self.start) or np.isscalar(self.start):
            return (self.start,)  # type: ignore[return-value]
        return tuple(self.start)  # type: ignore[arg-type]


def value_of(setting: Setting, p: Values) -> jax.Array:
    """A bound or a start, for one scenario."""
    return jnp.asarray(setting(p) if callable(setting) else setting, float)
