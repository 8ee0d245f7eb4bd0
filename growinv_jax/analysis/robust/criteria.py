"""How a plan's outcomes are weighed. Every criterion is the mean of the worst share of them."""

from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from growinv_jax._base.arrow import Floats
from growinv_jax.analysis.robust.weights import Weights, among
from growinv_jax.errors import InputError, suggest

_NAMES = ("mean", "cvar", "worst", "regret")
_USUAL_TAIL = 0.1
# Among plans that a criterion cannot tell apart, this much of the mean decides.
_TIE_BREAK = 1e-9


@dataclass(frozen=True, eq=False)
class Criterion:
    """Its name, and the share of the probability that counts. At 0 only the worst outcome does.

    Attributes:
        repeats: The scenarios' weights, if they are not equally likely.
    """

    name: str
    share: float
    repeats: Weights = None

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

    def among(self, places: NDArray[np.intp]) -> Self:
        """The same for some of the scenarios."""
        return replace(self, repeats=among(self.repeats, places))

    def weights(self, outcomes: Floats) -> Floats:
        """Each scenario's part in the criterion. The one on the tail's edge counts in part."""
        if self.repeats is not None and self.share > 0:
            return _tail(outcomes, self.repeats, self.share)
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
        if self.share < 1 and self.repeats is None:
            weights += _TIE_BREAK / len(outcomes)
        elif self.share < 1 and self.repeats is not None:
            weights += _TIE_BREAK / self.repeats.sum() * self.repeats
        return float((weights * outcomes).sum()), weights


def _tail(outcomes: Floats, repeats: Floats, share: float) -> Floats:
    """Each scenario's part in the worst share of the probability."""
    mass = share * repeats.sum()
    if share == 1:
        return repeats / mass
    # Sorting is the cost, so only twice the usual tail is sorted if that has mass enough.
    count = min(int(2 * share * len(outcomes)), len(outcomes) - 1)
    worst = np.argpartition(outcomes, count)[: count + 1]
    if repeats[worst].sum() < mass:
        worst = np.arange(len(outcomes))
    worst = worst[np.argsort(outcomes[worst])]
    parts = np.zeros(len(outcomes))
    parts[worst] = np.diff(np.minimum(repeats[worst].cumsum(), mass), prepend=0) / mass
    return parts
