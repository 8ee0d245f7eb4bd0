"""How much smaller should lots be when older stock costs more to keep?"""

from typing import Any

import jax.numpy as jnp
import numpy as np

import growinv_jax as gi

farm = gi.growing_items

# Gauss and Legendre's nodes from 0 to 1, and what turns values there into Legendre coefficients.
_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(20)
_NODES, _DEGREES = (_ROOTS + 1) / 2, np.arange(20.0)
_FIT = np.polynomial.legendre.legvander(_ROOTS, 19) * np.outer(_WEIGHTS, _DEGREES + 0.5)


def _weights(power: Any) -> Any:
    """A rule for ∫ g(u) n uⁿ⁻¹ du from 0 to 1, which needs only g to be smooth.

    Legendre's polynomial of degree k has the integral (n − 1)/(n + 1) × … × (n − k)/(n + k).
    """
    moments = [1.0]
    for degree in _DEGREES[1:].tolist():
        moments.append(moments[-1] * (power - degree) / (power + degree))
    return _FIT @ jnp.array(moments)


def stock_charged_for(x: Any, p: Any) -> Any:
    """∫ I(t) n (t/τ)ⁿ⁻¹ dt, since all the stock has been on sale since slaughter."""
    cycle, times, usual = farm.cycle(x, p), x.stock_time * _NODES, p.holding_reference_time
    mean = (_weights(p.holding_power) * cycle.stock_at(times) * cycle.worth_at(times)).sum()
    age = jnp.where(x.stock_time == 0, usual, jnp.abs(x.stock_time))
    return mean * x.stock_time * (age / usual) ** (p.holding_power - 1)


nonlinear_holding = farm.extend(
    name="nonlinear_holding",
    parameters={
        "holding_power": gi.Parameter(
            default=1, above=0, meaning="power of the time on sale in the cost of holding"
        ),
        "holding_reference_time": gi.Parameter(
            default=1,
            above=0,
            unit="time",
            meaning="time on sale that costs what holding_cost says",
        ),
    },
    terms={"stock_charged_for": stock_charged_for},
)
