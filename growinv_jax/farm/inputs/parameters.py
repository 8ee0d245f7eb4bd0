"""The built-in model's parameters: the one table behind validation, help, specs and docs."""

from math import inf, nan
from typing import Any

from growinv_jax.modelling.parameter import Parameter, PureNumber


def _row(symbol: str, aliases: str, unit: str | None, meaning: str, **rest: Any) -> Parameter:
    """A unit of ``None`` makes a pure number."""
    return (PureNumber if unit is None else Parameter)(
        symbol=symbol, aliases=tuple(aliases.split()), unit=unit or "", meaning=meaning, **rest
    )


_ZERO_OR_MORE = {"default": 0.0, "at_least": 0}
_UNSET = {"default": nan, "optional": True}
_OFF = {"default": 0.0, "optional": True, "boolean": True}

# fmt: off
PARAMETERS = {
    "demand_scale": _row(
        "π", "pi", "weight/time", "demand at a price of zero", above=0),
    "price_sensitivity": _row(
        "ρ", "rho", "weight/time/priceⁿ", "demand lost to price", **_ZERO_OR_MORE),
    "demand_power": _row(
        "n", "", None, "power of the price in the demand curve", default=1.0, above=0),
    "salvage_price": _row(
        "v", "ν", "money/weight", "price of imperfect meat", **_ZERO_OR_MORE),
    "setup_cost": _row(
        "K", "", "money/cycle", "fixed cost of one order", at_least=0),
    "holding_cost": _row(
        "h", "", "money/weight/time", "cost of keeping slaughtered stock", at_least=0),
    "backorder_cost": _row(
        "b", "", "money/weight/time", "cost of letting demand wait; inf allows no shortage",
        default=inf, above=0, infinite=True),
    "feeding_cost": _row(
        "c", "", "money/weight/time", "cost of feeding live weight", **_ZERO_OR_MORE),
    "purchase_cost": _row(
        "p", "", "money/weight", "cost of newborn weight", **_ZERO_OR_MORE),
    "inspection_cost": _row(
        "z", "", "money/weight", "cost of inspecting slaughtered weight", **_ZERO_OR_MORE),
    "carbon_tax": _row(
        "θ", "theta", "money/emission", "tax on emissions", **_ZERO_OR_MORE),
    "setup_emissions": _row(
        "K̂", "K_hat", "emission/cycle", "emissions of one order", **_ZERO_OR_MORE),
    "holding_emissions": _row(
        "ĥ", "h_hat", "emission/weight/time", "emissions of keeping stock", **_ZERO_OR_MORE),
    "feeding_emissions": _row(
        "ĉ", "c_hat", "emission/weight/time", "emissions of feeding", **_ZERO_OR_MORE),
    "purchase_emissions": _row(
        "p̂", "p_hat", "emission/weight", "emissions of newborn weight", **_ZERO_OR_MORE),
    "inspection_emissions": _row(
        "ẑ", "z_hat", "emission/weight", "emissions of inspection", **_ZERO_OR_MORE),
    "inspection_rate": _row(
        "r", "", "weight/time", "speed of inspection", default=inf, above=0, infinite=True),
    "asymptotic_weight": _row(
        "α", "alpha", "weight", "weight that the growth curve tends to", above=0, **_UNSET),
    "growth_constant": _row(
        "β", "beta", None, "constant of the logistic growth curve", above=0, **_UNSET),
    "growth_rate": _row(
        "λ", "lambda", "1/time", "rate of the logistic growth curve", above=0, **_UNSET),
    "newborn_weight": _row(
        "w₀", "w0 w_0", "weight", "weight of one newborn", default=1.0, above=0),
    "target_weight": _row(
        "w₁", "w1 w_1", "weight", "weight of one animal at slaughter", default=1.0, above=0),
    "defect_mean": _row(
        "E[x]", "", "", "mean share of imperfect weight", below=1, **_ZERO_OR_MORE),
    "defect_cv": _row(
        "", "", "", "standard deviation of that share over its mean", **_ZERO_OR_MORE),
    "min_price": _row(
        "", "", "money/weight",
        "price floor; if unset, the larger of purchase_cost and salvage_price, or salvage_price "
        "alone with newborn_price",
        at_least=0, **_UNSET),
    "max_price": _row(
        "", "", "money/weight", "price cap", at_least=0, infinite=True, **_UNSET),
    "fixed_price": _row(
        "", "", "money/weight", "a given price; overrides floor and cap", at_least=0, **_UNSET),
    "inspect_backorders": _row(
        "κ", "kappa", "", "whether backorders wait for inspection", default=1.0, boolean=True),
}

LIMITS = {
    "max_order_quantity": _row(
        "", "", "animals", "most animals in one house", at_least=0, infinite=True, **_UNSET),
    "min_cycle_time": _row(
        "", "", "time", "shortest time between orders", at_least=0, **_UNSET),
    "respect_growth_time": _row(
        "", "", "", "no order before the last flock has grown (T ≥ t₁)", **_OFF),
    "respect_inspection_rate": _row(
        "", "", "", "sell no faster than inspection supplies (t₄ ≥ 0)", **_OFF),
    "whole_items": _row(
        "", "", "", "order a whole number of animals", **_OFF),
    "houses": _row(
        "", "", None, "houses that take the flocks in turn (T ≥ (t₁ + clean-out)/houses)",
        above=0, **_UNSET),
    "clean_out_time": _row(
        "", "", "time", "time that a house stands empty between flocks; alone, it means one house",
        at_least=0, **_UNSET),
}
HOUSES = ("houses", "clean_out_time")

# The paper's way to give defect_mean and defect_cv: the ends of a uniform distribution.
DEFECT_RANGE = {
    "defect_min": _row(
        "γ", "gamma", "", "least share of imperfect weight", at_least=0, below=1),
    "defect_max": _row(
        "δ", "delta", "", "greatest share of imperfect weight", at_least=0, at_most=1),
}

# What a grower knows, in place of some of the parameters. grower.py converts them.
FIGURES = {
    "usual_price": _row(
        "", "", "money/weight", "price at which you sell today", above=0),
    "usual_demand": _row(
        "", "", "weight/time", "what you sell at that price", above=0),
    "price_elasticity": _row(
        "", "", "", "% of sales lost for a 1% rise in that price; either sign"),
    "feed_price": _row(
        "", "", "money/weight", "price of feed", at_least=0),
    "feed_conversion": _row(
        "", "", None, "feed that one animal eats, over its live weight at target_weight", above=0),
    "feed_footprint": _row(
        "", "", "emission/weight", "emissions of a weight of feed", at_least=0),
    "newborn_price": _row(
        "", "", "money/animal", "price of one newborn", at_least=0),
    "flock_mortality": _row(
        "", "", "", "share of a flock that dies before target_weight", at_least=0, below=1),
}
ENTERPRISE_FIGURES = {
    "market_age": _row(
        "", "", "time", "time from placing a newborn until it has target_weight", above=0),
    "maturity": _row(
        "", "", "", "target_weight over the weight of a grown animal",
        default=0.8, above=0, below=1),
}
# fmt: on
