"""From weigh-ins to the parameters of a growth curve, of which the logistic is equation (1)."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from growinv_jax._base.arrow import Floats
from growinv_jax._base.notices import warn
from growinv_jax.errors import InputError, suggest
from growinv_jax.farm.growth.curves import MOST_SHAPE, SHAPES, Found, fit_all, weights_at

_NAMES = ("asymptotic_weight", "growth_constant", "growth_rate", "growth_shape")
# Burnham and Anderson's rules of thumb for a difference in AIC.
_CLEARLY, _EQUALLY = 10, 2
_VERY_DIFFERENT = 1.3  # a ratio of asymptotes


@dataclass(frozen=True, kw_only=True, eq=False)
class GrowthFit:
    """The least-squares curve w(t) = α (1 + νβ exp(−λt))^(−1/ν), in the units of the data.

    Attributes:
        parameters: α, β and λ under their public names, ready to be a base or a scenario. Unless
            the curve is the logistic, ν follows as ``growth_shape``.
        standard_errors: Theirs, from the curve's linearisation at the fit. A given ν has 0.
        residual_sd: The scatter of the weights about the curve.
        cautions: What makes the fit doubtful, if anything.
        aic: Akaike's criterion for each curve that the data suffice for. The least is best.
        gaps: How many weigh-ins were missing or masked, and so left out.
        units: The ``weight`` and ``time`` of the data, as far as they are known.
    """

    parameters: dict[str, float]
    standard_errors: dict[str, float]
    residual_sd: float
    cautions: tuple[str, ...]
    curve: str
    aic: dict[str, float]
    gaps: int
    units: dict[str, str]
    ages: Floats = field(repr=False)
    weights: Floats = field(repr=False)

    def predict(self, ages: ArrayLike) -> Floats:
        """The curve's weight at these ages."""
        top, constant, rate, shape = [*self.parameters.values(), 1.0][:4]
        at, curve = _numbers(ages)[0], np.array([np.log(top), np.log(constant), rate, shape])
        return weights_at(at.ravel(), curve).reshape(at.shape)[()]


def fit_growth(ages: ArrayLike, weights: ArrayLike, curve: str = "logistic") -> GrowthFit:
    """Fits a growth curve. Ages may repeat, any units serve, and no start is needed.

    It warns when the asymptote is a guess, and when another curve fits clearly better.

    Args:
        ages: Numbers, or durations, which are then counted in days.
        weights: One for each age, or a row of them. One that is masked or NaN is left out.
        curve: ``logistic``, ``gompertz`` or ``richards``. The last two serve the model
            ``slaughter_weight``.

    >>> import numpy as np, growinv_jax as gi
    >>> ages = np.arange(0, 70, 7) / 365
    >>> fit = gi.fit_growth(ages, 6870 / (1 + 120 * np.exp(-40 * ages)))
    >>> {name: round(value, 3) for name, value in fit.parameters.items()}
    {'asymptotic_weight': 6870.0, 'growth_constant': 120.0, 'growth_rate': 40.0}
    """
    (age, in_days), (weight, _) = _numbers(ages), _numbers(weights)
    if age.ndim == 1 and weight.ndim == 2 and len(weight) == len(age):
        age, weight = age.repeat(weight.shape[1]), weight.ravel()
    fit = fitted(age, weight, curve, {"time": "day"} if in_days else {})
    if in_days:
        warn(
            "The ages are durations, and are counted in days. So growth_rate is for a day: to have "
            'it converted, put it in a base with "units": fit.units.'
        )
    if fit.gaps and not (np.ma.is_masked(ages) or np.ma.is_masked(weights)):
        warn(f"{fit.gaps:,} of {len(age):,} weigh-ins lack an age or a weight, and are left out.")
    for caution in fit.cautions:
        warn(caution)
    return fit


def curve_named(curve: Any) -> str:
    """The name, if it is a curve's."""
    if (name := str(curve).lower()) not in SHAPES:
        raise InputError(f"The curve {curve!r} is unknown. {suggest(name, SHAPES)}")
    return name


def fitted(ages: Floats, weights: Floats, curve: str, units: dict[str, str]) -> GrowthFit:
    """`fit_growth` of plain numbers. Its cautions are left for the caller to tell."""
    curve, (age, weight) = curve_named(curve), _checked(ages, weights)
    # Ages are mapped to [0, 1] and weights to at most 1, so that units cannot matter.
    first, span, heaviest = age.min(), np.ptp(age), weight.max()
    fits = fit_all((age - first) / span, weight / heaviest)
    if curve not in fits:
        raise InputError("A curve of four parameters needs weigh-ins at four ages or more.")
    if min(fits["logistic"].curve[2], fits[curve].curve[2]) <= 1e-6 or not np.ptp(weight):
        raise InputError("The weights do not rise with age. Check which column is which.")
    values, errors, scatter = _in_own_units(fits[curve], first, span, heaviest)
    compared = {n: each for n, each in fits.items() if len(age) > each.jacobian.shape[1]}
    others = {n: each for n, each in compared.items() if n != curve and curve in compared}
    names = _NAMES[: 3 if curve == "logistic" else 4]
    return GrowthFit(
        parameters=dict(zip(names, values.tolist(), strict=False)),
        standard_errors=dict(zip(names, errors.tolist(), strict=False)),
        residual_sd=float(scatter * heaviest),
        cautions=_cautions(fits[curve], others, doubt=errors[0] / values[0]),
        curve=curve,
        aic={n: each.aic + 2 * len(age) * float(np.log(heaviest)) for n, each in compared.items()},
        gaps=len(ages) - len(age),
        units=units,
        ages=age,
        weights=weight,
    )


def _in_own_units(
    found: Found, first: float, span: float, heaviest: float
) -> tuple[Floats, Floats, float]:
    """The four parameters, their standard errors, and the scaled weights' scatter."""
    unscaled, (count, free) = np.eye(4), found.jacobian.shape
    unscaled[1:3, 2] = first / span, 1 / span
    log_top, log_constant, rate, shape = unscaled @ found.curve
    if log_constant > 700:
        raise InputError("The ages start too far from 0. Count them from birth or hatching.")
    values = np.array([heaviest * np.exp(log_top), np.exp(log_constant), rate, shape])
    scatter = np.sqrt(found.squares / (count - free)) if count > free else np.nan
    _, singular, directions = np.linalg.svd(found.jacobian, full_matrices=False)
    spread = np.linalg.norm(
        unscaled[:, :free] @ directions.T / np.maximum(singular, 1e-100), axis=1
    )
    with np.errstate(over="ignore"):
        return values, scatter * spread * [values[0], values[1], 1, 1], scatter


def _numbers(given: Any) -> tuple[Floats, bool]:
    """Floats, with NaN for what is masked or missing, and whether they were durations."""
    try:
        values, mask = np.asarray(given), np.ma.getmask(given)
        kind = pd.api.types.infer_dtype(values.ravel())
        if kind.startswith("timedelta"):
            values = np.asarray(pd.to_timedelta(values.ravel()) / pd.Timedelta(days=1)).reshape(
                values.shape
            )
        elif not kind.startswith(("date", "period")):
            values = np.where(pd.isna(values), np.nan, values.astype(object)).astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"Ages and weights must be numbers ({error}).") from None
    if kind.startswith(("date", "period")):
        raise InputError("These are dates. Subtract the date of hatching or birth, to have ages.")
    return np.where(mask, np.nan, values), kind.startswith("timedelta")


def _checked(age: Floats, weight: Floats) -> tuple[Floats, Floats]:
    if age.ndim != 1 or age.shape != weight.shape:
        raise InputError(f"Give one weight for each age, not {weight.size} for {age.size}.")
    used = ~(np.isnan(age) | np.isnan(weight))
    if len(bad := np.flatnonzero(used & ~(np.isfinite(age) & np.isfinite(weight) & (weight > 0)))):
        raise InputError(
            f"Weigh-in {bad[0] + 1} has age {age[bad[0]]:g} and weight {weight[bad[0]]:g}. Both "
            "must be numbers and the weight positive: correct or remove it."
        )
    if len(np.unique(age[used])) < 3:
        raise InputError("A curve of three parameters needs weigh-ins at three ages or more.")
    return age[used], weight[used]


def _cautions(own: Found, others: Mapping[str, Found], doubt: float) -> tuple[str, ...]:
    """What makes a fit doubtful. ``doubt`` is the relative standard error of its asymptote."""
    better = [other for other, found in others.items() if found.aic < own.aic - _CLEARLY]
    rivals = {other: found for other, found in others.items() if other not in better}
    cautions = [_of_asymptote(own, doubt), _of_rivals(own, rivals)]
    if best := min(better, key=lambda other: others[other].aic, default=None):
        cautions.append(
            f"The {best} curve fits clearly better: its AIC is lower by "
            f"{own.aic - others[best].aic:.1f}. Choose it with --curve {best} or curve=."
        )
    of_curve = " ".join(filter(None, cautions))  # one doubt, of which each is a side
    return tuple(filter(None, [of_curve, _of_shape(own) if own.jacobian.shape[1] == 4 else ""]))


def _of_asymptote(found: Found, doubt: float) -> str:
    _, offset, rate, _ = found.curve
    if offset / rate > 1:
        return (
            "The data stop before the curve bends, so asymptotic_weight is a guess. The curve "
            "serves up to the last age; to go beyond it, add weigh-ins of older animals."
        )
    if doubt > 0.25:
        return (
            f"The standard error of asymptotic_weight is {doubt:.0%} of it, so the asymptote is "
            "a guess. Add weigh-ins, above all of older animals."
        )
    if np.isnan(doubt):
        return "So few weigh-ins fit any such curve exactly, so there are no standard errors."
    return ""


def _of_rivals(own: Found, others: Mapping[str, Found]) -> str:
    for other, found in sorted(others.items(), key=lambda each: each[1].aic):
        ratio = np.exp(found.curve[0] - own.curve[0])
        if found.aic <= own.aic + _EQUALLY and max(ratio, 1 / ratio) > _VERY_DIFFERENT:
            return (
                f"The {other} curve fits as well, by AIC, with an asymptote that is "
                f"{max(ratio, 1 / ratio):,.1f} times {'higher' if ratio > 1 else 'lower'}. So the "
                "data do not settle the asymptote: trust neither curve past the last age."
            )
    return ""


def _of_shape(found: Found) -> str:
    if found.curve[3] < 1e-6:
        return "growth_shape is at its least, 0, where this is the gompertz curve. Use that one."
    if found.curve[3] > 0.999 * MOST_SHAPE:
        return "growth_shape is at its greatest: the weights rise, then stop short. It is a guess."
    return ""
