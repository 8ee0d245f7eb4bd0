"""Why a scenario of the built-in model has no plan. The first rule that applies is the reason."""

from collections.abc import Callable, Mapping
from functools import reduce
from operator import add, and_

import jax.numpy as jnp
from jax import Array
from jax.numpy import inf, isnan

from growinv_jax.farm.inputs.parameters import LIMITS, PARAMETERS
from growinv_jax.farm.maths import economics
from growinv_jax.farm.maths.allowed import (
    ROUNDING,
    can_serve,
    least_demand,
    limits_of,
    price_range,
    sales_ceilings,
)
from growinv_jax.farm.maths.economics import Plan, farm_of
from growinv_jax.farm.maths.limits import (
    EVERY_LIMIT,
    HOUSING,
    ON_THE_CYCLE,
    SLACK,
    WHOLE,
    Limit,
    is_on,
)
from growinv_jax.modelling.parameter import Parameter, range_rules
from growinv_jax.modelling.status import Outcome, Rule, rule
from growinv_jax.modelling.values import Values

SHUT_DOWN = Outcome(
    "shut_down",
    "no price earns more than 0, so selling nothing is best: lower the costs, or raise "
    "demand_scale or lower price_sensitivity",
)
ZERO_WHEN_SHUT = ("order_quantity", "backorder_quantity", "profit", "demand", "emissions")


def _grows(p: Values) -> Array:
    return ~isnan(p.asymptotic_weight)


def _no_demand(p: Values) -> Array:
    return least_demand(farm_of(p), price_range(p)[0]) == 0


def _floor_above_cap(p: Values) -> Array:
    floor, cap = price_range(p)
    return floor > cap


def _overloaded(p: Values, ceiling: int) -> Array:
    farm = farm_of(p)
    most = sales_ceilings(farm, limits_of(p))[ceiling]
    return ~can_serve(farm, price_range(p)[1], most)


def _housing_rules(own: Limit) -> list[Rule]:
    others_off = {n: jnp.nan for each in ON_THE_CYCLE if each is not own for n in each.inputs}
    limit = own.name
    relax = "add houses" if limit == "houses" else f"relax {limit}"
    mend = (
        f"raise max_order_quantity, {relax}, or allow a higher price. A farm that sells whole "
        "flocks at a given price is --model price_taker"
    )
    return [
        rule(
            "infeasible",
            f"max_order_quantity and {limit} clash: they cannot serve the demand at any "
            f"allowed price; {mend}",
            lambda p: _overloaded(p.replace(whole_items=0.0, **others_off), 0),
        ),
        rule(
            "infeasible",
            f"max_order_quantity, whole_items and {limit} clash: no whole order can serve the "
            f"demand at any allowed price; {mend}",
            lambda p: _overloaded(p.replace(**others_off), 0),
        ),
    ]


_NO_BEST_LOT = [
    rule(
        "invalid",
        "setup_cost is 0 and no setup emissions are taxed, so the best lot is empty: "
        "make setup_cost positive",
        lambda p: p.setup_cost + p.carbon_tax * p.setup_emissions <= 0,
    ),
    rule(
        "invalid",
        "holding_cost is 0 and no holding emissions are taxed, so the best lot is endless: "
        "make holding_cost positive",
        lambda p: p.holding_cost + p.carbon_tax * p.holding_emissions <= 0,
    ),
]

BELOW_CURVE = rule(
    "invalid",
    "target_weight is below the start of the growth curve: it must be at least "
    "asymptotic_weight / (1 + growth_constant)",
    lambda p: p.target_weight * (1 + p.growth_constant) < p.asymptotic_weight * (1 - ROUNDING),
)
INCONSISTENT = [
    rule(
        "invalid",
        "the growth curve is incomplete: give all of asymptotic_weight, growth_constant and "
        "growth_rate, or none",
        lambda p: (_grows(p) == isnan(p.growth_constant)) | (_grows(p) == isnan(p.growth_rate)),
    ),
    rule(
        "invalid",
        "feeding_cost or feeding_emissions is positive but nothing grows: set them to 0, or give "
        "asymptotic_weight, growth_constant and growth_rate",
        lambda p: ~_grows(p) & (p.feeding_cost + p.feeding_emissions > 0),
    ),
    rule(
        "invalid",
        "newborn_weight is above target_weight: lower the first or raise the second",
        lambda p: p.newborn_weight > p.target_weight,
    ),
    rule(
        "invalid",
        "target_weight is never reached: it must be below asymptotic_weight. With --model "
        "enterprise or price_taker, give market_age in place of the curve",
        lambda p: p.target_weight >= p.asymptotic_weight,
    ),
    BELOW_CURVE,
]
_TOO_UNEVEN = rule(
    "invalid",
    "defect_cv is too large for a share between 0 and 1: it must be at most "
    "sqrt((1 - defect_mean) / defect_mean)",
    lambda p: p.defect_cv**2 * p.defect_mean > (1 - p.defect_mean) * (1 + ROUNDING),
)

BETWEEN_PARAMETERS = [*_NO_BEST_LOT, *INCONSISTENT, _TOO_UNEVEN]
INVALID = [*range_rules(PARAMETERS), *BETWEEN_PARAMETERS]
INVALID_LIMITS = range_rules(LIMITS)


def in_range(p: Values, parameters: Mapping[str, Parameter]) -> Array:
    """Whether these parameters all are, without the work of telling them apart."""
    return reduce(and_, (known.accepts(p[name]) for name, known in parameters.items()))


def surely_valid(p: Values) -> Array:
    """A quick proof that no rule of `INVALID` applies.

    Half of the parameters need only be finite and at least 0, which their sum and their least show.
    """
    plain = [n for n, e in PARAMETERS.items() if e.valid_range == "at least 0" and not e.optional]
    amounts = [p[name] for name in plain]
    least = reduce(lambda a, b: jnp.where(a < b, a, b), amounts)
    valid = (least >= 0) & (reduce(add, amounts) < 1e308)
    valid &= in_range(p, {name: known for name, known in PARAMETERS.items() if name not in plain})
    return reduce(and_, (~each.applies(p) for each in BETWEEN_PARAMETERS), valid)


_DEFAULT_FLOOR = "the default price floor, the larger of purchase_cost and salvage_price,"

NO_PRICE = [
    rule(
        "infeasible",
        "there is no demand at fixed_price: lower it",
        lambda p: ~isnan(p.fixed_price) & _no_demand(p),
    ),
    rule(
        "infeasible",
        "min_price is above max_price: lower the first or raise the second",
        lambda p: ~isnan(p.min_price) & _floor_above_cap(p),
    ),
    rule(
        "infeasible",
        f"{_DEFAULT_FLOOR} is above max_price: set min_price (0 removes the floor)",
        _floor_above_cap,
    ),
    rule(
        "infeasible",
        "there is no demand at min_price or above: lower it",
        lambda p: ~isnan(p.min_price) & _no_demand(p),
    ),
    rule(
        "infeasible",
        f"{_DEFAULT_FLOOR} leaves no demand: set min_price (0 removes the floor)",
        _no_demand,
    ),
]

NO_ORDER = [
    rule(
        "infeasible",
        "max_order_quantity is 0, so nothing can be ordered: raise it",
        lambda p: p.max_order_quantity == 0,
    ),
    rule(
        "infeasible",
        "max_order_quantity and whole_items clash: raise max_order_quantity to 1 or more",
        lambda p: is_on(p.whole_items) & (p.max_order_quantity < 1),
    ),
]
CLASHING_LIMITS = [
    *NO_ORDER,
    *(each for limit in ON_THE_CYCLE for each in _housing_rules(limit)),
    rule(
        "infeasible",
        "respect_inspection_rate cannot be met: demand outruns inspection at any allowed price; "
        "raise inspection_rate, or allow a higher price",
        lambda p: _overloaded(p, 1),
    ),
]

UNBOUNDED = [
    rule(
        "unbounded",
        "price_sensitivity is 0, so profit grows with price without end: set fixed_price or "
        "max_price, or make price_sensitivity positive",
        lambda p: (p.price_sensitivity == 0) & (price_range(p)[1] == inf),
    )
]


def plan_in(values: Values) -> Plan:
    """The plan among a scenario's values."""
    return Plan(*(values[name] for name in Plan._fields))


def flags(p: Values, plan: Plan) -> dict[str, Array]:
    """The three boolean columns that qualify a plan."""
    farm = farm_of(p)
    floor, cap = price_range(p)
    sales = economics.demand(farm, plan.price)
    lot, waiting = plan.order_quantity * farm.good_weight, plan.backorder_quantity
    sold_meanwhile = economics.timing(farm, plan)["inspection_time"] * sales
    return {
        "price_at_bound": (plan.price == floor) | (plan.price == cap),
        "inspection_too_slow": sold_meanwhile > lot * (1 + SLACK) - waiting,
        "cycle_shorter_than_growth": lot * (1 + SLACK) < economics.growth(p)[0] * sales,
    }


def _breach(limit: Limit, books: Callable[[Values], Values]) -> Rule:
    return rule("infeasible", limit.breach, lambda p: limit.is_broken(books(p), p))


def _books(p: Values) -> Values:
    plan = plan_in(p)
    return Values(**economics.measures(p, farm_of(p), plan), **flags(p, plan))


# For `evaluate`: plans that have no books, then plans that have books but are not allowed.
PLAN_RANGES = {
    "order_quantity": Parameter(above=0),
    "backorder_quantity": Parameter(at_least=0),
    "price": Parameter(at_least=0),
}
NO_DEMAND = [
    rule(
        "infeasible",
        "there is no demand at this price: lower price",
        lambda p: least_demand(farm_of(p), p.price) == 0,
    )
]
NO_SHORTAGE = rule(
    "infeasible",
    "backorder_cost is inf, which allows no shortage: set backorder_quantity to 0",
    lambda p: (p.backorder_cost == inf) & (p.backorder_quantity > 0),
)
NO_BOOKS = [
    *range_rules(PLAN_RANGES),
    *NO_DEMAND,
    NO_SHORTAGE,
    rule(
        "infeasible",
        "backorder_quantity is above the lot's weight, order_quantity x target_weight: lower it",
        lambda p: p.backorder_quantity > p.order_quantity * p.target_weight,
    ),
]

_PRICE_OUTSIDE = rule(
    "infeasible",
    "price is outside the range of min_price, max_price and fixed_price: change either",
    lambda p: (p.price < price_range(p)[0]) | (p.price > price_range(p)[1]),
)
# These read the decisions alone, so they serve any model that is built on the farm.
OUT_OF_BOUNDS = [_PRICE_OUTSIDE, *(_breach(limit, lambda p: p) for limit in (HOUSING, WHOLE))]
NOT_ALLOWED = [_PRICE_OUTSIDE, *(_breach(limit, _books) for limit in EVERY_LIMIT)]
