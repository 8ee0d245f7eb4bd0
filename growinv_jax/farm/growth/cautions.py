"""What makes a fitted growth curve doubtful."""

from collections.abc import Mapping

import numpy as np

from growinv_jax.farm.growth.curves import MOST_SHAPE, Found

# Burnham and Anderson's rules of thumb for a difference in AIC.
_CLEARLY, _EQUALLY = 10, 2
_VERY_DIFFERENT = 1.3  # a ratio of asymptotes


def cautions_of(own: Found, others: Mapping[str, Found], doubt: float) -> tuple[str, ...]:
    """``doubt`` is the relative standard error of the chosen curve's asymptote."""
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
