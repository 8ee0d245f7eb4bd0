"""The amounts of one cycle as named terms, which a model built on the farm may read and replace.

They are the equations of economics.py, which has them folded for speed.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any

import jax.numpy as jnp

from growinv_jax.farm.inputs.parameters import PARAMETERS
from growinv_jax.farm.maths import economics
from growinv_jax.farm.maths.cycle import Cycle, curved_stock, from_stock, is_absent, is_straight
from growinv_jax.kernels.elementary import inverse
from growinv_jax.modelling.point import (
    Formula,
    as_remembered,
    following,
    origin,
    remembered,
    seeing,
)
from growinv_jax.modelling.values import Values

TERMS: dict[str, Formula] = {}
DERIVED: list[str] = []  # these follow from the others, so replacing one would unbalance the books


def on_the_farm(formula: Callable[[Any, Any], Any]) -> Formula:
    """A formula whose terms follow the very parameters that it is called with.

    A term that is named as a parameter takes that parameter's place.
    """

    @wraps(formula)
    def read(x: Any, p: Values) -> Any:
        x, p = following(x, p, TERMS)
        with as_remembered():
            return formula(x, seeing(x, p, PARAMETERS.keys() & origin(x)[0].keys()))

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
    curve = economics.demand(p, jnp.where(is_vertical, 1.0, x.price))
    return jnp.where(is_vertical, line, curve) * x.demand_curve_factor


@_term
def demand_curve_factor(x: Any, p: Any) -> Any:
    """What the demand at every price is multiplied by."""
    return 1.0


@_term
def stock_decay_rate(x: Any, p: Any) -> Any:
    """The share of the stock on sale that spoils in a unit of time."""
    return 0.0


@_term
def stock_sales_rate(x: Any, p: Any) -> Any:
    """The share of it that sells in a unit of time, besides the demand."""
    return 0.0


@_term
def payment_discount_rate(x: Any, p: Any) -> Any:
    """The rate at which a later payment is worth less."""
    return 0.0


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
    return (
        1.0 if is_absent(x.stock_decay_rate) else 1 - _taken(x, x.stock_decay_rate) / x.good_weight
    )


def _taken(x: Any, rate: Any) -> Any:
    """The weight that leaves the stock at a rate."""
    return 0.0 if is_absent(rate) else from_stock(x, rate) * x.stock_on_sale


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
def cycle_demand_met(x: Any, p: Any) -> Any:
    """The weight of a lot that goes to the demand: not spoilt, nor sold for being in stock."""
    rest = x.good_weight * x.sold_share - _taken(x, x.stock_sales_rate)
    if is_straight(x):
        return rest
    # Where little is left that difference cancels, and the stock's own path has its digits.
    exact, formulas = x.backorder_quantity + curved_stock(x)[0], origin(x)[0]
    if all(formulas[name] is TERMS[name] for name in ("sold_share", "stock_on_sale")):
        return exact
    return jnp.where(jnp.abs(rest - exact) < 1e-13 * x.good_weight, exact, rest)


@_derived
def sales(x: Any, p: Any) -> Any:
    """The weight that is sold in a unit of time."""
    if is_absent(x.stock_sales_rate):
        return x.demand * x.served_share
    return x.demand * x.served_share + _taken(x, x.stock_sales_rate) / x.cycle_time


@_derived
def animals_bought(x: Any, p: Any) -> Any:
    """In a unit of time. Unlike order over cycle, it has no rounding error that the order moves."""
    if not is_straight(x):
        return x.order_quantity / x.cycle_time
    return x.sales / (x.weight_per_animal * (1 - p.defect_mean) * x.sold_share)


@_derived
def cycle_time(x: Any, p: Any) -> Any:
    """T, equation (8)."""
    return x.cycle_demand_met * inverse(x.demand * x.served_share)


@_derived
def inspection_time(x: Any, p: Any) -> Any:
    """t₃, for what no backorder waits for (5)."""
    return (x.lot_weight - x.backorder_quantity) * (1 / p.inspection_rate)


@_derived
def stock_time(x: Any, p: Any) -> Any:
    """How long the stock lasts once the backorders are filled."""
    return (x.cycle_demand_met - x.backorder_quantity) * inverse(x.demand)


@_derived
def shortage_time(x: Any, p: Any) -> Any:
    """t₅, equation (7): the rest of the cycle."""
    return x.backorder_quantity * inverse(x.demand) + x.cycle_time * (1 - x.served_share)


@_derived
def weight_sold_at_slaughter(x: Any, p: Any) -> Any:
    """What is paid for at once: the backorders."""
    return x.backorder_quantity


@_derived
def time_to_first_slaughter(x: Any, p: Any) -> Any:
    """From the day to which payments are discounted, when the first shortage begins."""
    return x.shortage_time


@_term
def stock_on_sale(x: Any, p: Any) -> Any:
    """The good weight in stock, times the time for which it is kept."""
    if not is_straight(x):
        return curved_stock(x)[1]
    return (x.good_weight - x.backorder_quantity) * x.stock_time / 2


@_term
def stock_held(x: Any, p: Any) -> Any:
    """A, equation (15): that, what uneven lots add to it, and what waits for inspection."""
    rejected = x.lot_weight * p.defect_mean
    waiting = p.inspect_backorders * x.good_weight * x.backorder_quantity
    inspected = (x.lot_weight * rejected + waiting) * (1 / p.inspection_rate)
    return x.stock_on_sale + (p.defect_cv * rejected) ** 2 / 2 * inverse(x.demand) + inspected


@_term
def stock_not_held(x: Any, p: Any) -> Any:
    """The part of ``stock_held`` that is in no store, and so emits nothing."""
    return 0.0


@_term
def backlog(x: Any, p: Any) -> Any:
    """The weight that waits, times the time for which it does (17)."""
    return x.backorder_quantity * x.shortage_time / 2


def by_source(x: Any, p: Any, kind: str) -> dict[str, Any]:
    """Each source's ``cost`` or ``emissions`` in a unit of time."""
    is_all = kind == "cost" or is_absent(x.stock_not_held)
    held = x.stock_held if is_all else x.stock_held - x.stock_not_held
    amounts = {
        "purchase": x.animals_bought * p.newborn_weight,
        "setup": inverse(x.cycle_time),
        "feeding": x.animals_bought * x.weight_fed,
        "holding": held * inverse(x.cycle_time),
        "inspection": x.animals_bought * x.weight_per_animal,
    }
    if is_absent(x.stock_held):
        del amounts["holding"]
    return {f"{kind}_{source}": p[f"{source}_{kind}"] * each for source, each in amounts.items()}


@_term
def emissions(x: Any, p: Any) -> Any:
    """E/T, equations (18) to (22)."""
    return sum(by_source(x, p, "emissions").values())


@_derived
def emissions_needing_permits(x: Any, p: Any) -> Any:
    """Permits are settled as a steady flow, like the sales."""
    return x.emissions


@_term
def shut_down_profit(x: Any, p: Any) -> Any:
    """What the farm earns in a unit of time by selling nothing. It may not depend on the plan."""
    return 0.0


@_term
def cost_while_empty(x: Any, p: Any) -> Any:
    """The part of a model's own costs that it pays even then."""
    return 0.0


@_derived
def profit_while_empty(x: Any, p: Any) -> Any:
    """The profit of a farm that shuts down."""
    return x.shut_down_profit - x.cost_while_empty


@_term
def purchase_payment_time(x: Any, p: Any) -> Any:
    """When the newborns are paid for, counted from slaughter."""
    return -x.growth_time


@_term
def invoice_erosion_rate(x: Any, p: Any) -> Any:
    """The rate at which the newborns' invoice, which is fixed in money, loses worth until paid."""
    return 0.0


@_term
def feed_payment_worth(x: Any, p: Any) -> Any:
    """The mean worth of the payments for feed, which follow the live weight."""
    if is_absent(x.payment_discount_rate):
        return 1.0
    cycle, grows = Cycle(x), x.growth_time > 0
    rate = jnp.where(grows, p.growth_rate, 0.0)
    left = jnp.where(grows, p.asymptotic_weight, 2 * p.target_weight) / p.target_weight - 1
    return cycle.mean_worth(
        lambda time: 1 / (1 + left * jnp.exp(-rate * time)), -x.growth_time, 0.0
    )


@_term
def stock_charged_for(x: Any, p: Any) -> Any:
    """The weight times time of the stock on sale, as ``holding_cost`` is charged on it."""
    return stock_at_its_worth(x)


def stock_at_its_worth(x: Any) -> Any:
    """``stock_on_sale``, with each moment of it weighted by the worth of a payment then."""
    if is_absent(x.payment_discount_rate):
        return x.stock_on_sale
    return x.stock_on_sale * remembered(
        x, "its stock's worth", lambda: Cycle(x).share_of_stock(0.0)
    )
