"""What to know of a fitted curve: how well it fits, how to solve it, and its feed bill."""

from collections.abc import Mapping

import numpy as np

from growinv_jax.farm.growth.curves import weights_at
from growinv_jax.farm.growth.fit import GrowthFit
from growinv_jax.reporting.text.voice import Voice
from growinv_jax.tables.headers.legend import Legend
from growinv_jax.tables.units import Units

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


def account(fit: GrowthFit) -> str:
    """How many weigh-ins there were, and how well each curve fits them."""
    text = f"{len(fit.ages):,} weigh-ins"
    if fit.gaps:
        text += f", and {fit.gaps:,} {'gap' if fit.gaps == 1 else 'gaps'} skipped"
    if fit.curve not in fit.aic:
        return f"{text}."
    compared = ", ".join(f"{curve} {aic:,.1f}" for curve, aic in fit.aic.items())
    return (
        f"{text}, with a residual standard deviation of {fit.residual_sd:.4g}. AIC, of which "
        f"less is better: {compared}."
    )
