"""What do deaths, another growth curve and the loss at dressing cost?"""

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


def _curve(p: Any) -> Any:
    """Where nothing grows, any curve stands in, so that no derivative is NaN."""
    spare = {"asymptotic_weight": 2 * p.target_weight, "growth_constant": 1.0, "growth_rate": 1.0}
    return p.replace(**{n: jnp.where(jnp.isnan(p[n]), other, p[n]) for n, other in spare.items()})


def growth_time(x: Any, p: Any) -> Any:
    """The age at which w(t) is the target weight."""
    curve = _curve(p)
    shortfall = jnp.log(curve.asymptotic_weight / p.target_weight)
    left = shortfall * _over(jnp.expm1, [1 / 24, 1 / 6, 1 / 2, 1], p.growth_shape * shortfall)
    age = jnp.log(curve.growth_constant / left) / curve.growth_rate
    return jnp.where(jnp.isnan(p.asymptotic_weight), 0.0, age)


def _living(age: Any, p: Any) -> Any:
    return jnp.exp(-p.mortality_rate * age) * weight_at(age, _curve(p))


def weight_fed(x: Any, p: Any) -> Any:
    """F = ∫ e^(−μt) w(t) dt, since only the living eat."""
    return x.growth_time * (_WEIGHTS * _living(x.growth_time * (_NODES + 0.5), p)).sum()


def feed_payment_worth(x: Any, p: Any) -> Any:
    """Feed is paid for as it is eaten."""
    age = x.growth_time
    return farm.cycle(x, p).mean_worth(lambda time: _living(age + time, p), -age, 0.0)


ON_THE_CURVE = (
    "target_weight is below the start of the growth curve: raise it, or raise growth_constant"
)

flock = farm.extend(
    name="flock",
    parameters={
        "growth_shape": gi.Parameter(
            default=1, at_least=0, meaning="ν of the growth curve: 1 is logistic, 0 is Gompertz"
        ),
        "mortality_rate": gi.Parameter(
            default=0, at_least=0, unit="1/time", meaning="rate at which growing animals die"
        ),
        "carcass_yield": gi.Parameter(
            default=1, above=0, at_most=1, meaning="saleable share of the live weight"
        ),
    },
    requires={ON_THE_CURVE: lambda p: ~(p.target_weight < weight_at(0.0, p) * (1 - 1e-12))},
    terms={
        "growth_time": growth_time,
        "weight_fed": weight_fed,
        "feed_payment_worth": feed_payment_worth,
        "weight_per_animal": lambda x, p: p.target_weight * x.survival * p.carcass_yield,
    },
    outputs={"survival": lambda x, p: jnp.exp(-p.mortality_rate * x.growth_time)},
    cautions={
        "The growth curve starts at over three times newborn_weight, so that growth is free. Raise "
        "growth_constant to suit growth_shape, or fit the curve with growinv fit.": lambda x, p: (
            weight_at(0.0, p) > 3 * p.newborn_weight
        )
    },
)
