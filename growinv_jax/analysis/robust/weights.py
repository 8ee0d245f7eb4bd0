"""How a plan's outcomes are weighed: by their scenarios' weights, and by a criterion.

A weight is how many equally likely rows a scenario stands for. ``None`` means one each. Every
criterion is the mean of the worst share of the outcomes.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from growinv_jax._base.arrow import Floats
from growinv_jax.errors import InputError, suggest

Weights = Floats | None
_MOST_REPEATS = 10**7  # beyond this, a float's rounding hides which fraction it was
_ROUNDING = 1e-14
_COUNTLESS = 1e15  # rows: so many that one is nothing, and so few that floats still count them
_NAMES = ("mean", "cvar", "worst", "regret")
_USUAL_TAIL = 0.1
# Among plans that a criterion cannot tell apart, this much of the mean decides.
_TIE_BREAK = 1e-9


def in_lowest_terms(given: Floats) -> Weights:
    """The least whole numbers in the same ratios as some positive weights: 1, 3 for 25%, 75%.

    A sample's sd and quantiles depend on its size, so this frees them from the weights' scale.
    Weights that are in no such ratios stand for countless rows.
    """
    shares, most = np.maximum(given / given.max(), np.finfo(float).tiny), 1
    while most <= _MOST_REPEATS:
        counts = shares * most
        is_broken = np.abs(counts - counts.round()) > _ROUNDING * counts
        if not is_broken.any():
            return None if most == 1 else counts.round()
        factor = Fraction(counts[is_broken.argmax()]).limit_denominator(_MOST_REPEATS // most)
        if factor.denominator == 1:
            break
        most *= factor.denominator
    return shares * (_COUNTLESS / shares.sum())


def among(weights: Weights, chosen: NDArray[np.intp] | NDArray[np.bool_]) -> Weights:
    """Those of some scenarios."""
    return None if weights is None else weights[chosen]


def chance(holds: NDArray[np.bool_], weights: Weights) -> float:
    """The probability of the scenarios in which something holds."""
    return float(np.average(holds, weights=weights))


def drawn(weights: Weights, size: int, count: int) -> NDArray[np.intp]:
    """Up to ``count`` of the rows that ``size`` scenarios stand for, always the same ones."""
    rows = size if weights is None else max(int(weights.sum()), 1)
    some = np.random.default_rng(0).choice(rows, min(rows, count), replace=False)
    return some if weights is None else scenario_of(some, weights)


def scenario_of(rows: NDArray[np.number], weights: Floats) -> NDArray[np.intp]:
    """Whose each row would be, if every scenario were repeated as often as its weight says."""
    return np.searchsorted(weights.cumsum()[:-1], rows, side="right")


def squared_deviation(values: Floats, weights: Weights) -> float:
    """The mean squared distance from the mean."""
    return float(np.average((values - np.average(values, weights=weights)) ** 2, weights=weights))


def described(values: Floats, weights: Floats, shares: Sequence[float]) -> list[float]:
    """What pandas' ``describe`` gives for the repeated rows, but the count is of scenarios."""
    order = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
    if not len(order):
        return [0, *[np.nan] * (4 + len(shares))]
    values, weights = values[order], weights[order]
    rows = weights.sum()
    sd = np.sqrt(squared_deviation(values, weights) * rows / (rows - 1)) if rows > 1 else np.nan
    part, whole = np.modf(np.multiply(shares, rows - 1))
    below, above = (values[scenario_of(whole + step, weights)] for step in (0, 1))
    quantiles = below + part * (above - below)
    return [len(order), np.average(values, weights=weights), sd, values[0], *quantiles, values[-1]]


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
