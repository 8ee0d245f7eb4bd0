"""How heavy should the animals get, when some die on the way?"""

from dataclasses import replace
from typing import Any

import jax.numpy as jnp
import numpy as np

import growinv_jax as gi

farm = gi.growing_items

# Gauss and Legendre's rule from 0 to 1. The curve is so smooth that 32 points give ten digits.
_NODES, _WEIGHTS = (each / 2 for each in np.polynomial.legendre.leggauss(32))


def _over(function: Any, series: list[float], z: Any) -> Any:
    """function(z) / z, by its series near 0, so that Gompertz's curve is no special case."""
    small = jnp.abs(z) < 1e-4
    safe = jnp.where(small, 1.0, z)
    return jnp.where(small, jnp.polyval(np.array(series), z), function(safe) / safe)


def weight_at(age: Any, p: Any) -> Any:
    """w(t) = α (1 + νβ e^(−λt))^(−1/ν)."""
    left = p.growth_constant * jnp.exp(-p.growth_rate * age)
    shortfall = left * _over(jnp.log1p, [-1 / 4, 1 / 3, -1 / 2, 1], p.growth_shape * left)
    return p.asymptotic_weight * jnp.exp(-shortfall)


def growth_time(x: Any, p: Any) -> Any:
    """The age at which w(t) is the slaughter weight."""
    shortfall = jnp.log(p.asymptotic_weight / x.slaughter_weight)
    left = shortfall * _over(jnp.expm1, [1 / 24, 1 / 6, 1 / 2, 1], p.growth_shape * shortfall)
    return jnp.log(p.growth_constant / left) / p.growth_rate


def weight_fed(x: Any, p: Any) -> Any:
    """F = ∫ e^(−μt) w(t) dt, since only the living eat."""
    ages = x.growth_time * (_NODES + 0.5)
    living = jnp.exp(-p.mortality_rate * ages) * weight_at(ages, p)
    return x.growth_time * (_WEIGHTS * living).sum()


def survival(x: Any, p: Any) -> Any:
    """The share of the animals bought that lives to be slaughtered."""
    return jnp.exp(-p.mortality_rate * x.growth_time)


def birth_weight(p: Any) -> Any:
    """The curve's weight at age 0, or the newborn's if that is more."""
    return jnp.maximum(p.newborn_weight, weight_at(0.0, p))


slaughter_weight = farm.extend(
    name="slaughter_weight",
    decisions={
        "slaughter_weight": gi.Decision(
            start=lambda p: p.target_weight,
            lower=lambda p: jnp.maximum(birth_weight(p), p.min_slaughter_weight),
            upper=lambda p: jnp.maximum(0.999 * p.asymptotic_weight, p.target_weight),
            unit="weight",
        )
    },
    parameters={
        "growth_shape": gi.Parameter(
            default=1, at_least=0, meaning="ν of the growth curve: 1 is logistic, 0 is Gompertz"
        ),
        "mortality_rate": gi.Parameter(
            default=0, at_least=0, unit="1/time", meaning="rate at which growing animals die"
        ),
        "min_slaughter_weight": gi.Parameter(
            default=0, at_least=0, unit="weight", meaning="least weight at which an animal sells"
        ),
        **{  # something must grow
            name: replace(farm.parameters[name], default=None, optional=False)  # type: ignore[type-var]
            for name in ("asymptotic_weight", "growth_constant", "growth_rate")
        },
    },
    terms={
        "growth_time": growth_time,
        "weight_fed": weight_fed,
        "weight_per_animal": lambda x, p: x.slaughter_weight * x.survival,
    },
    outputs={"survival": survival},
    cautions={
        "A best plan slaughters the animals almost as newborns, before their weight has doubled. "
        "Set min_slaughter_weight to the least weight that you can sell.": lambda x, p: (
            (x.slaughter_weight < 2 * birth_weight(p)) & (p.min_slaughter_weight == 0)
        )
    },
)
