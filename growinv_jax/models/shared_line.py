"""How should several products share the time of one processing line?"""

from functools import lru_cache, partial
from math import inf
from typing import Any

import jax.numpy as jnp

import growinv_jax as gi

from .many_products import many_products


def _busy(x: Any, p: Any) -> Any:
    return (x.open * (p.line_setup_time + x.lot_weight * (1 / p.line_rate)) / x.cycle_time).sum()


def _out_of_step(i: int, x: Any, p: Any) -> Any:
    """How much longer a product's cycle is than that of the last open one before it."""
    before = x.cycle_time[i]
    for j in range(i):
        before = jnp.where(x.open[j] > 0, x.cycle_time[j], before)
    return jnp.where(x.open[i] > 0, x.cycle_time[i] - before, 0.0)


@lru_cache(maxsize=16, typed=True)
def shared_line(n: int) -> gi.Model:
    """The model for ``n`` products, which may share housing and a budget too."""
    in_step = {
        f"common_cycle_{i + 1}": gi.Constraint(
            partial(_out_of_step, i),
            at_least=lambda p: jnp.where(p.common_cycle > 0, 0.0, -inf),
            at_most=lambda p: jnp.where(p.common_cycle > 0, 0.0, inf),
        )
        for i in range(1, n)
    }
    return many_products(n).extend(
        name=f"shared_line({n})",
        parameters={
            "line_setup_time": gi.Parameter(
                size=n, default=0, at_least=0, unit="time", meaning="to set the line up for a lot"
            ),
            "line_rate": gi.Parameter(
                size=n,
                default=inf,
                above=0,
                infinite=True,
                unit="weight/time",
                meaning="rate at which the line processes a lot",
            ),
            "common_cycle": gi.Parameter(
                default=0, boolean=True, meaning="whether all the products have the same cycle"
            ),
        },
        constraints={"line": gi.Constraint(_busy, at_most=1), **in_step},
    )
