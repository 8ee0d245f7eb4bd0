"""How heavy should the animals get, when some die on the way?"""

from dataclasses import replace
from math import inf
from typing import Any

import jax.numpy as jnp

import growinv_jax as gi

from .flock import ON_THE_CURVE, flock, weight_at


def birth_weight(p: Any) -> Any:
    """The curve's weight at age 0, or the newborn's if that is more."""
    return jnp.maximum(p.newborn_weight, weight_at(0.0, p))


def heaviest(p: Any) -> Any:
    """The curve never reaches its asymptote."""
    reachable = jnp.maximum(0.999 * p.asymptotic_weight, p.target_weight)
    return jnp.where(p.max_slaughter_weight < reachable, p.max_slaughter_weight, reachable)


slaughter_weight = flock.extend(
    name="slaughter_weight",
    decisions={
        "slaughter_weight": gi.Decision(
            start=lambda p: p.target_weight,
            lower=lambda p: jnp.maximum(birth_weight(p), p.min_slaughter_weight),
            upper=heaviest,
            unit="weight",
        )
    },
    parameters={
        "min_slaughter_weight": gi.Parameter(
            default=0, at_least=0, unit="weight", meaning="least weight at which an animal sells"
        ),
        "max_slaughter_weight": gi.Parameter(
            default=inf,
            above=0,
            infinite=True,
            unit="weight",
            meaning="most weight at which an animal sells",
        ),
        **{  # something must grow
            name: replace(flock.declared[name], default=None, optional=False)
            for name in ("asymptotic_weight", "growth_constant", "growth_rate")
        },
    },
    requires={ON_THE_CURVE: lambda p: True},  # here target_weight is only where the search starts
    terms={"target_weight": lambda x, p: x.slaughter_weight},
    cautions={
        "A best plan slaughters the animals almost as newborns, before their weight has doubled. "
        "Set min_slaughter_weight to the least weight that you can sell.": lambda x, p: (
            (x.slaughter_weight < 2 * birth_weight(p)) & (p.min_slaughter_weight == 0)
        )
    },
)
