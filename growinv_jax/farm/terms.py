"""The books of one cycle as named terms, which a model built on the farm may read and replace.

They are the equations of economics.py, which has them folded for speed.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any

import jax.numpy as jnp

from growinv_jax.farm import economics
from growinv_jax.farm.parameters import PARAMETERS
from growinv_jax.kernels.elementary import inverse
from growinv_jax.modelling.point import Formula, Point, origin, point_at
from growinv_jax.modelling.values import Values

TERMS: dict[str, Formula] = {}
DERIVED: list[str] = []  # these follow from the others, so replacing one would unbalance the books


class _Replaced:
    """The parameters, of which a term of the same name takes the place."""

    def __init__(self, x: Point, p: Values) -> None:
        self._x, self._p = x, p

    def __getattr__(self, name: str) -> Any:
        is_term = name in PARAMETERS and name in origin(self._x)[0]
        return self._x[name] if is_term else getattr(self._p, name)

    __getitem__ = __getattr__


def on_the_farm(formula: Callable[[Any, Any], Any]) -> Formula:
    """A formula whose terms follow the very parameters that it is called with."""

    @wraps(formula)
    def read(x: Any, p: Values) -> Any:
        formulas, own = origin(x) if isinstance(x, Point) else ({}, None)
        if own is not p or not formulas.keys() >= TERMS.keys():
            x = point_at(vars(x), {**TERMS, **formulas}, p)
        return formula(x, _Replaced(x, p))

    return read


def _term(formula: Callable[[Any, Any], Any]) -> Formula:
    TERMS[formula.__name__] = on_the_farm(formula)
    return TERMS[formula.__name__]


def _derived(formula: Callable[[Any, Any], Any]) -> Formula:
    DERIVED.append(formula.__name__)
    return _term(formula)


@_term
def demand(x: Any, p: Any) -> Any:
    """D, the weight that is asked for in a unit of time."""
    # With a power below 1 the curve is vertical at a price of 0. A steep line stands in for it.
    is_vertical = (x.price == 0) & (p.demand_power < 1)
    line = p.demand_scale - 1e9 * p.price_sensitivity * x.price
    return jnp.where(is_vertical, line, economics.demand(p, jnp.where(is_vertical, 1.0, x.price)))


@_term
def growth_time(x: Any, p: Any) -> Any:
    """t₁, equation (3)."""
    return economics.growth(p)[0]


@_term
def weight_fed(x: Any, p: Any) -> Any:
    """F, the live weight times the time for which it is fed, for each animal bought (14)."""
    return economics.growth(p)[1]


@_term
def weight_per_animal(x: Any, p: Any) -> Any:
    """The weight that is slaughtered for each animal bought."""
    return p.target_weight


@_term
def sold_share(x: Any, p: Any) -> Any:
    """The share of the good weight that is sold."""
    return 1.0


@_term
def served_share(x: Any, p: Any) -> Any:
    """The share of the demand that is served."""
    return 1.0


@_derived
def lot_weight(x: Any, p: Any) -> Any:
    """Q, the weight that is slaughtered."""
    return x.order_quantity * x.weight_per_animal


@_derived
def good_weight(x: Any, p: Any) -> Any:
    """The part of it that passes inspection."""
    return x.lot_weight * (1 - p.defect_mean)


@_derived
def sales(x: Any, p: Any) -> Any:
    """The weight that is sold in a unit of time."""
    return x.demand * x.served_share


@_derived
def animals_bought(x: Any, p: Any) -> Any:
    """In a unit of time. Unlike order over cycle, it has no rounding error that the order moves."""
    return x.sales / (x.weight_per_animal * (1 - p.defect_mean) * x.sold_share)


@_derived
def cycle_time(x: Any, p: Any) -> Any:
    """T, equation (8)."""
    return x.good_weight * x.sold_share * inverse(x.sales)


@_derived
def inspection_time(x: Any, p: Any) -> Any:
    """t₃, for what no backorder waits for (5)."""
    return (x.lot_weight - x.backorder_quantity) * (1 / p.inspection_rate)


@_derived
def stock_time(x: Any, p: Any) -> Any:
    """How long the stock lasts once the backorders are filled."""
    return (x.good_weight * x.sold_share - x.backorder_quantity) * inverse(x.demand)


@_derived
def shortage_time(x: Any, p: Any) -> Any:
    """t₅, equation (7): the rest of the cycle."""
    return x.backorder_quantity * inverse(x.demand) + x.cycle_time * (1 - x.served_share)


@_term
def stock_on_sale(x: Any, p: Any) -> Any:
    """The good weight in stock, times the time for which it is kept."""
    return (x.good_weight - x.backorder_quantity) * x.stock_time / 2


@_term
def stock_held(x: Any, p: Any) -> Any:
    """A, equation (15): that, what uneven lots add to it, and what waits for inspection."""
    rejected = x.lot_weight * p.defect_mean
    waiting = p.inspect_backorders * x.good_weight * x.backorder_quantity
    inspected = (x.lot_weight * rejected + waiting) * (1 / p.inspection_rate)
    return x.stock_on_sale + (p.defect_cv * rejected) ** 2 / 2 * inverse(x.demand) + inspected


@_term
def backlog(x: Any, p: Any) -> Any:
    """The weight that waits, times the time for which it does (17)."""
    return x.backorder_quantity * x.shortage_time / 2


def _by_source(x: Any, p: Any, kind: str) -> dict[str, Any]:
    """Each source's ``cost`` or ``emissions`` in a unit of time."""
    amounts = {
        "purchase": x.animals_bought * p.newborn_weight,
        "setup": inverse(x.cycle_time),
        "feeding": x.animals_bought * x.weight_fed,
        "holding": x.stock_held * inverse(x.cycle_time),
        "inspection": x.animals_bought * x.weight_per_animal,
    }
    return {f"{kind}_{source}": p[f"{source}_{kind}"] * each for source, each in amounts.items()}


@_term
def emissions(x: Any, p: Any) -> Any:
    """E/T, equations (18) to (22)."""
    return sum(_by_source(x, p, "emissions").values())


@_term
def shut_down_profit(x: Any, p: Any) -> Any:
    """What the farm earns in a unit of time by selling nothing. It may not depend on the plan."""
    return 0.0


def _income_and_bills(x: Any, p: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    rejected = x.animals_bought * x.weight_per_animal * p.defect_mean
    income = {"revenue_sales": x.price * x.sales, "revenue_salvage": p.salvage_price * rejected}
    waiting = jnp.where(p.backorder_cost < jnp.inf, p.backorder_cost, 0.0) * x.backlog
    more = {
        "cost_backorder": waiting * inverse(x.cycle_time),
        "cost_carbon": p.carbon_tax * x.emissions,
    }
    return income, _by_source(x, p, "cost") | more


@on_the_farm
def profit(x: Any, p: Any) -> Any:
    """Equation (25)."""
    income, bills = _income_and_bills(x, p)
    return sum(income.values()) - sum(bills.values())


@on_the_farm
def costs(x: Any, p: Any) -> dict[str, Any]:
    """The group of columns of that name."""
    income, bills = _income_and_bills(x, p)
    return {"revenue": sum(income.values()), **income, **bills, **_by_source(x, p, "emissions")}


@on_the_farm
def timing(x: Any, p: Any) -> dict[str, Any]:
    """The group of columns of that name."""
    return {
        "backorder_inspection_time": x.backorder_quantity * (1 / p.inspection_rate),
        "inspection_time": x.inspection_time,
        "depletion_time": x.stock_time - x.inspection_time,
        "shortage_time": x.shortage_time,
    }
