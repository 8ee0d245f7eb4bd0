"""The arithmetic of scenarios that are not equally likely.

A weight is how many equally likely rows a scenario stands for. ``None`` means one each.
"""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from growinv_jax._base.arrow import Floats

Weights = Floats | None
_MOST_REPEATS = 10**7  # beyond this, a float's rounding hides which fraction it was
_ROUNDING = 1e-14
_COUNTLESS = 1e15  # rows: so many that one is nothing, and so few that floats still count them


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
