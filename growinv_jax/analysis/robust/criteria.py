"""How a plan's outcomes are weighed. Every criterion is the mean of the worst share of them."""

from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

import numpy as np

from growinv_jax.errors import InputError, suggest
from growinv_jax.tables.chunk import Floats

_NAMES = ("mean", "cvar", "worst", "regret")
_USUAL_TAIL = 0.1
# Among plans that a criterion cannot tell apart, this much of the mean decides.
_TIE_BREAK = 1e-9


@dataclass(frozen=True)
class Criterion:
    """Its name, and the share of the scenarios that counts. At 0 only the worst one does."""

    name: str
    share: float

    @classmethod
    def of(cls, name: Any, tail: Any) -> Self:
        """The criterion that a user asks for."""
        if not isinstance(name, str) or name.lower() not in _NAMES:
            raise InputError(f"The criterion {name!r} is unknown. {suggest(str(name), _NAMES)}")
        if tail is not None and not (isinstance(tail, Real) and 0 < float(tail) <= 1):
            raise InputError(
                f"tail is {tail!r}, but it must be a share above 0 and up to 1. For the worst "
                "tenth of the scenarios, give 0.1."
            )
        name = name.lower()
        return cls(name, {"mean": 1.0, "cvar": float(tail or _USUAL_TAIL)}.get(name, 0.0))

    def weights(self, outcomes: Floats) -> Floats:
        """Each scenario's weight. The one on the tail's edge counts in part."""
        if self.share == 1:
            return np.full(len(outcomes), 1 / len(outcomes))
        count = max(self.share * len(outcomes), 1.0)
        whole = min(int(count), len(outcomes) - 1)
        order, weights = np.argpartition(outcomes, whole), np.zeros(len(outcomes))
        weights[order[:whole]], weights[order[whole]] = 1 / count, 1 - whole / count
        return weights

    def value(self, outcomes: Floats) -> float:
        """The criterion of some outcomes, of which more is better."""
        return float((self.weights(outcomes) * outcomes).sum())

    def sought(self, outcomes: Floats) -> tuple[float, Floats]:
        """What the search maximises, and the weights that make it up."""
        weights = self.weights(outcomes)
        if self.share < 1:
            weights += _TIE_BREAK / len(outcomes)
        return float((weights * outcomes).sum()), weights
