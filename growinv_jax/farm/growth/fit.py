"""From weigh-ins to the three parameters of the logistic growth curve, equation (1)."""

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from growinv_jax.errors import InputError
from growinv_jax.tables.chunk import Floats

_NAMES = ("asymptotic_weight", "growth_constant", "growth_rate")


@dataclass(frozen=True, kw_only=True, eq=False)
class GrowthFit:
    """The least-squares curve w(t) = α / (1 + β exp(−λt)), in the units of the data.

    Attributes:
        parameters: α, β and λ under their public names, ready to be a base or a scenario.
        standard_errors: Theirs, from the curve's linearisation at the fit.
        residual_sd: The scatter of the weights about the curve.
        cautions: What makes the fit doubtful, if anything.
    """

    parameters: dict[str, float]
    standard_errors: dict[str, float]
    residual_sd: float
    cautions: tuple[str, ...]
    ages: Floats = field(repr=False)
    weights: Floats = field(repr=False)

    def predict(self, ages: ArrayLike) -> Floats:
        """The curve's weight at these ages."""
        top, constant, rate = self.parameters.values()
        return top * expit(rate * np.asarray(ages, float) - np.log(constant))


def fit_growth(ages: ArrayLike, weights: ArrayLike) -> GrowthFit:
    """Fits the growth curve. Ages may repeat, any units serve, and no start is needed.

    It warns when the data stop before the curve bends, since the asymptote is then a guess.

    >>> import numpy as np, growinv_jax as gi
    >>> ages = np.arange(0, 70, 7) / 365
    >>> fit = gi.fit_growth(ages, 6870 / (1 + 120 * np.exp(-40 * ages)))
    >>> {name: round(value, 3) for name, value in fit.parameters.items()}
    {'asymptotic_weight': 6870.0, 'growth_constant': 120.0, 'growth_rate': 40.0}
    """
    age, weight = _checked(ages, weights)
    # Ages are mapped to [0, 1] and weights to at most 1, so that units cannot matter.
    first, span, heaviest = age.min(), np.ptp(age), weight.max()
    t, w = (age - first) / span, weight / heaviest
    best = min((_descend(t, w, start) for start in _starts(t, w)), key=lambda found: found.cost)
    log_top, offset, rate = best.x
    if rate <= 1e-6:
        raise InputError("The weights do not rise with age. Check which column is which.")
    to_own_units = np.array([[1, 0, 0], [0, 1, first / span], [0, 0, 1 / span]])
    _, log_constant, own_rate = to_own_units @ best.x
    if log_constant > 700:
        raise InputError("The ages start too far from 0. Count them from birth or hatching.")
    values = np.array([heaviest * np.exp(log_top), np.exp(log_constant), own_rate])

    scatter = np.sqrt(2 * best.cost / (len(t) - 3)) if len(t) > 3 else np.nan
    _, singular, directions = np.linalg.svd(best.jac, full_matrices=False)
    spread = np.linalg.norm(to_own_units @ directions.T / np.maximum(singular, 1e-100), axis=1)
    errors = scatter * spread * [values[0], values[1], 1]
    cautions = _cautions(bends_at=offset / rate, doubt=errors[0] / values[0])
    for caution in cautions:
        warnings.warn(caution, stacklevel=2)
    return GrowthFit(
        parameters=dict(zip(_NAMES, values.tolist(), strict=True)),
        standard_errors=dict(zip(_NAMES, errors.tolist(), strict=True)),
        residual_sd=float(scatter * heaviest),
        cautions=cautions,
        ages=age,
        weights=weight,
    )


def _checked(ages: ArrayLike, weights: ArrayLike) -> tuple[Floats, Floats]:
    try:
        age, weight = np.array(ages, float), np.array(weights, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"Ages and weights must be numbers ({error}).") from None
    if age.ndim != 1 or age.shape != weight.shape:
        raise InputError(f"Give one weight for each age, not {weight.size} for {age.size}.")
    if len(bad := np.flatnonzero(~(np.isfinite(age) & np.isfinite(weight) & (weight > 0)))):
        raise InputError(
            f"Weigh-in {bad[0] + 1} has age {age[bad[0]]:g} and weight {weight[bad[0]]:g}. Both "
            "must be numbers and the weight positive: correct or remove it."
        )
    if len(np.unique(age)) < 3:
        raise InputError("A curve of three parameters needs weigh-ins at three ages or more.")
    return age, weight


def _starts(t: Floats, w: Floats) -> list[list[float]]:
    """For a guessed asymptote, the logit of the weights is a straight line in age."""
    starts = []
    for top in (1.01, 1.2, 2.0, 10.0):
        rate, intercept = np.polyfit(t, logit(w / top), 1, w=np.sqrt(w * (top - w)))
        starts.append([np.log(top), -intercept, rate])
    return starts


def _descend(t: Floats, w: Floats, start: list[float]) -> Any:
    from scipy.optimize import least_squares  # slow to load, and a report has no use for it

    def curve(x: Floats) -> tuple[Floats, Floats]:
        share = expit(x[2] * t - x[1])
        return np.exp(x[0]) * share, 1 - share

    def jacobian(x: Floats) -> Floats:
        weight, to_go = curve(x)
        return np.column_stack([weight, -weight * to_go, weight * to_go * t])

    # Data that have not begun to bend would send the asymptote to infinity.
    bounds = ([-np.inf] * 3, [np.log(1e6), np.inf, np.inf])
    tolerances = {"xtol": 1e-14, "ftol": 1e-15, "gtol": 1e-15}
    return least_squares(lambda x: curve(x)[0] - w, start, jacobian, bounds, **tolerances)


def _cautions(bends_at: float, doubt: float) -> tuple[str, ...]:
    if bends_at > 1:
        return (
            "The data stop before the curve bends, so asymptotic_weight is a guess. The curve "
            "serves up to the last age; to go beyond it, add weigh-ins of older animals.",
        )
    if doubt > 0.25:
        return (
            f"The standard error of asymptotic_weight is {doubt:.0%} of it, so the asymptote is "
            "a guess. Add weigh-ins, above all of older animals.",
        )
    if np.isnan(doubt):
        return ("Three weigh-ins fit any curve exactly, so there are no standard errors.",)
    return ()
