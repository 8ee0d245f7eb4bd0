"""Each of the farm's limits, stated once. The tests take NumPy's arrays as well as JAX's.

A test reads the parameters ``p``, and a plan's result columns ``x``. `allowed` has what the limits
together leave to the paper's solver.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from growinv_jax.farm.inputs.parameters import HOUSES, LIMITS
from growinv_jax.modelling.parameter import Parameter
from growinv_jax.modelling.values import Values

# A plan that meets a limit to this relative precision meets it.
SLACK = 1e-9

# The names under which a kernel finds the decisions that are given.
GIVEN = {"order_quantity": "given order", "backorder_quantity": "given backorders"}


def is_on(switch: Any) -> Any:
    """Whether an optional switch is set and true."""
    return switch == 1


def sets_a_limit(inputs: Mapping[str, Any], limits: Mapping[str, Parameter]) -> NDArray[np.bool_]:
    """Which rows do; one boolean if no limit varies. A value that only JAX knows may."""
    limited = False
    for name, known in limits.items():
        value = inputs[name] if isinstance(inputs[name], int | float | np.ndarray) else 1.0
        limited = limited | ((value == value) & ((value != 0) | (not known.boolean)))
    return np.asarray(limited)


class Limit(NamedTuple):
    """One limit.

    Attributes:
        inputs: The parameters that set it, of which the first names it.
        breach: Why a given plan that breaks it is refused.
        is_broken, is_reached: Whether a plan is past it; and whether past it or on it.
        shortest: For a limit on the cycle, its least length from ``p`` and t₁, or 0 if it is unset.
    """

    inputs: tuple[str, ...]
    breach: str
    is_broken: Callable[[Values, Values], Any]
    is_reached: Callable[[Values, Values], Any]
    shortest: Callable[[Values, Any], Any] = lambda p, growth_time: 0.0

    @property
    def name(self) -> str:
        """What ``binding_limits`` calls it."""
        return self.inputs[0]


def _on_the_cycle(
    inputs: tuple[str, ...], breach: str, length: Callable[[Any, Values, Any], Any]
) -> Limit:
    def shortest(p: Values, growth_time: Any) -> Any:
        return length(growth_time.__array_namespace__().where, p, growth_time)

    return Limit(
        inputs,
        breach,
        is_broken=lambda x, p: x.cycle_time * (1 + SLACK) < shortest(p, x.growth_time),
        is_reached=lambda x, p: x.cycle_time * (1 - SLACK) <= shortest(p, x.growth_time),
        shortest=shortest,
    )


def _house_cycle(where: Any, p: Values, growth_time: Any) -> Any:
    """A house is then always free for the next flock. A clean-out alone means one house."""
    is_counted, is_cleaned = p.houses == p.houses, p.clean_out_time == p.clean_out_time
    occupied = growth_time + where(is_cleaned, p.clean_out_time, 0.0)
    return where(is_counted | is_cleaned, occupied / where(is_counted, p.houses, 1.0), 0.0)


def _outruns_inspection(x: Values, p: Values) -> Any:
    return is_on(p.respect_inspection_rate) & x.inspection_too_slow


HOUSING = Limit(
    ("max_order_quantity",),
    "order_quantity is above max_order_quantity: lower it",
    is_broken=lambda x, p: x.order_quantity > p.max_order_quantity,
    is_reached=lambda x, p: x.order_quantity >= p.max_order_quantity * (1 - SLACK),
)
WHOLE = Limit(
    ("whole_items",),
    "whole_items is on: round order_quantity",
    is_broken=lambda x, p: is_on(p.whole_items) & (x.order_quantity != x.order_quantity // 1),
    is_reached=lambda x, p: is_on(p.whole_items),
)
ON_THE_CYCLE = (
    _on_the_cycle(
        ("min_cycle_time",),
        "the cycle is shorter than min_cycle_time: raise order_quantity",
        lambda where, p, growth_time: where(p.min_cycle_time >= 0, p.min_cycle_time, 0.0),
    ),
    _on_the_cycle(
        ("respect_growth_time",),
        "the cycle is too short for respect_growth_time: raise order_quantity",
        lambda where, p, growth_time: where(is_on(p.respect_growth_time), growth_time, 0.0),
    ),
    _on_the_cycle(
        HOUSES,
        "no house is free for the next flock: raise order_quantity or houses, or lower "
        "clean_out_time",
        _house_cycle,
    ),
)
PACE = Limit(
    ("respect_inspection_rate",),
    "sales are too fast for respect_inspection_rate: lower backorder_quantity or raise price",
    is_broken=_outruns_inspection,
    is_reached=_outruns_inspection,
)
EVERY_LIMIT = (HOUSING, WHOLE, *ON_THE_CYCLE, PACE)


def as_bits(binds: Mapping[str, Any]) -> Any:
    """The code of ``binding_limits``: a bit for each limit, at its place in `LIMITS`."""
    return sum(on.astype(np.int16) << list(LIMITS).index(name) for name, on in binds.items())
