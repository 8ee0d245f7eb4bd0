"""What makes a fitted growth curve doubtful, and what to know before it is solved."""

from collections.abc import Mapping

import numpy as np

from growinv_jax.farm.growth.curves import MOST_SHAPE, Found, weights_at
from growinv_jax.farm.growth.fit import GrowthFit
from growinv_jax.reporting.text.voice import Voice
from growinv_jax.tables.headers.legend import Legend
from growinv_jax.tables.units import Units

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


_CURVE = ("asymptotic_weight", "growth_constant", "growth_rate")
_FEED = {
    "feeding_cost": ("money", "the feed for one animal costs", "feed_price"),
    "feeding_emissions": ("emission", "the feed for one animal emits", "feed_footprint"),
}


def how_to_solve(
    given: str, curve: str, base: Mapping[str, float], *, has_base: bool = False
) -> str:
    """The whole command, with a model that has this curve and these values."""
    has_deaths = base.get("flock_mortality") or {"mortality_rate", "carcass_yield"} & base.keys()
    is_flock = curve != "logistic" or has_deaths
    chooses = {"min_slaughter_weight", "max_slaughter_weight"} & base.keys()
    model = " --model slaughter_weight" if chooses else " --model flock" * bool(is_flock)
    under = "--base YOUR_FARM.toml " * (not base and not has_base)
    text = f"To solve it: growinv solve {under}{given}{model}"
    if is_flock and not chooses:
        text += "\nTo choose the weight at slaughter too, use --model slaughter_weight."
    if not base:
        text += (
            "\nYOUR_FARM.toml has the other figures; `growinv preset broiler` prints one. If it "
            "gives feeding_cost, a new curve changes the feed bill. With feed_price it does not."
        )
    return text


def cautions(fit: GrowthFit, base: Mapping[str, float], units: Units) -> list[str]:
    """How the new curve sits with the rest of a base."""
    if "target_weight" not in base:
        return []
    target, new = base["target_weight"], _fed(fit.parameters, base["target_weight"])
    if not new > 0:
        return [
            f"the fitted curve does not grow to target_weight, {target:g}, so there is no plan. "
            f"Add --set target_weight=W, with W below {fit.parameters['asymptotic_weight']:.4g}."
        ]
    old = _fed(base, target) if base.keys() >= {*_CURVE} else float("nan")
    found = []
    for name, (unit, what, figure) in _FEED.items():
        if base.get(name) and old > 0 and abs(new / old - 1) > 0.005:
            voice = Voice(Legend({name: unit}, units), 3)
            before, after = (voice.amount(name, base[name] * each) for each in (old, new))
            found.append(
                f"on the new curve {what} {after}, and on the base's {before}, since {name} is "
                f"for live weight and time. To keep it, give {figure} and feed_conversion instead."
            )
    return found


def _fed(curve: Mapping[str, float], weight: float) -> float:
    """The area under a curve until it reaches a weight; NaN or less than 0 if it never does."""
    (top, constant, rate), shape = (curve[name] for name in _CURVE), curve.get("growth_shape", 1.0)
    nodes, weights = np.polynomial.legendre.leggauss(64)
    with np.errstate(all="ignore"):
        shortfall = np.log(np.divide(top, weight))
        age = (
            np.log(constant / (np.expm1(shape * shortfall) / shape if shape else shortfall)) / rate
        )
        grown = weights_at(age * (nodes + 1) / 2, np.array([*np.log([top, constant]), rate, shape]))
        return float(age / 2 * weights @ grown)
