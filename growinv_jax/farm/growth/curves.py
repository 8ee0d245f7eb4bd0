"""The family w(t) = α (1 + νβ e^(−λt))^(−1/ν), and its least-squares fit to scaled weigh-ins.

A curve is held as (ln α, ln β, λ, ν). Ages lie from 0 to 1, and weights are at most 1.
"""

from typing import NamedTuple

import numpy as np

from growinv_jax._base.arrow import Floats

SHAPES = {"logistic": 1.0, "gompertz": 0.0, "richards": None}  # None is fitted
MOST_SHAPE = 200.0
_MOST_TOP = 1e6  # data that have not begun to bend would send the asymptote to infinity
_ROUNDING = 1e-9  # of a weight. No curve is better than another for fitting more closely


class Found(NamedTuple):
    """A curve, its sum of squared residuals, and the Jacobian in the values that were fitted."""

    curve: Floats
    squares: float
    jacobian: Floats

    @property
    def aic(self) -> float:
        """Akaike's criterion for normal errors, whose variance counts as one more parameter."""
        count, fitted = self.jacobian.shape
        variance = max(self.squares / count, _ROUNDING**2)
        return float(count * (np.log(2 * np.pi * variance) + 1) + 2 * (fitted + 1))


def weights_at(t: Floats, curve: Floats) -> Floats:
    """The curve's weights."""
    return _with_slopes(t, curve)[0]


def _with_slopes(t: Floats, curve: Floats) -> tuple[Floats, Floats]:
    log_top, offset, rate, shape = curve
    left = np.exp(np.minimum(offset - rate * t, 300))  # β e^(−λt)
    z = shape * left
    small, safe = z < 1e-5, shape or 1.0
    z_small = np.where(small, z, 0.0)
    # ln(1 + z)/ν and its derivative in ν go by their series near 0, where Gompertz's curve lies.
    shortfall = np.where(small, left * (1 - z_small / 2 + z_small**2 / 3), np.log1p(z) / safe)
    pace = left / (1 + z)
    bend = np.where(small, left**2 * (2 * z_small / 3 - 1 / 2), (pace - shortfall) / safe)
    weights = np.exp(log_top - shortfall)
    return weights, weights[:, None] * np.column_stack([np.ones(len(t)), -pace, pace * t, -bend])


def fit_all(t: Floats, w: Floats) -> dict[str, Found]:
    """Each curve's best fit. Richards's starts from the other two, so it is never worse."""
    found = {
        name: _best(t, w, [_start(t, w, top, shape) for top in (1.01, 1.2, 2.0, 10.0)], fitted=3)
        for name, shape in SHAPES.items()
        if shape is not None
    }
    if len(np.unique(t)) > 3:
        log_top, offset, rate, _ = found["logistic"].curve
        sharper = [np.array([log_top, offset * v**0.5, rate * v**0.5, v]) for v in (4.0, 25.0)]
        found["richards"] = _best(t, w, [*(each.curve for each in found.values()), *sharper], 4)
    return found


def _start(t: Floats, w: Floats, top: float, shape: float) -> Floats:
    """For a guessed asymptote, a transform of the weights is a straight line in age."""
    line = np.log(w / (top - w)) if shape else -np.log(np.log(top / w))
    rate, intercept = np.polyfit(t, line, 1, w=np.sqrt(w * (top - w)))
    return np.array([np.log(top), -intercept, rate, shape])


def _best(t: Floats, w: Floats, starts: list[Floats], fitted: int) -> Found:
    from scipy.optimize import least_squares  # slow to load, and a report has no use for it

    lower = np.array([-np.inf, -np.inf, -np.inf, 0])[:fitted]
    upper = np.array([np.log(_MOST_TOP), np.inf, np.inf, MOST_SHAPE])[:fitted]
    tolerances = {"xtol": 1e-14, "ftol": 1e-15, "gtol": 1e-15}

    def descend(start: Floats) -> Found:
        def whole(x: Floats) -> Floats:
            return np.r_[x, start[fitted:]]

        with np.errstate(all="ignore"):  # a trial step may go far astray, and is then refused
            ended = least_squares(
                lambda x: weights_at(t, whole(x)) - w,
                np.clip(start[:fitted], lower, upper),
                lambda x: _with_slopes(t, whole(x))[1][:, :fitted],
                (lower, upper),
                **tolerances,
            )
        return Found(whole(ended.x), 2 * ended.cost, ended.jac)

    return min(map(descend, starts), key=lambda each: each.squares)
