"""The library's models by name, with illustrative values for the broiler farm."""

import importlib
import re
from typing import Any, NamedTuple

import growinv_jax as gi
from growinv_jax.errors import InputError, suggest
from growinv_jax.farm.extensions.combination import combination
from growinv_jax.models._chains import with_chain

_MOST_PRODUCTS = 100
_OF_SEVERAL = ("many_products", "shared_line")


class Example(NamedTuple):
    """The ``[set]`` and ``[vary]`` of a starter spec."""

    settings: dict[str, Any]
    vary: dict[str, list[float]]


EXAMPLES = {
    "slaughter_weight": Example({"mortality_rate": 0.4}, {"feeding_cost": [12, 16, 20, 24, 28]}),
    "emission_cap": Example({}, {"emission_cap": [5e5, 1e6, 1.5e6, 2e6, 2.5e6]}),
    "volume_discounts": Example(
        {"discount_from_1": 80_000, "discount_1": 0.02, "discount_from_2": 150_000},
        {"discount_2": [0.03, 0.04, 0.05, 0.06, 0.08]},
    ),
    "trade_credit": Example(
        {"interest_earned": 0.04, "interest_charged": 0.1},
        {"credit_period": [0, 0.08, 0.16, 0.25, 0.33]},
    ),
    "deterioration": Example({}, {"decay_rate": [0, 0.25, 0.5, 1, 2]}),
    "partial_backorders": Example(
        {"lost_sale_cost": 0.1}, {"waiting_share": [0.8, 0.85, 0.9, 0.95, 1]}
    ),
    "shipments": Example({"buyer_holding_cost": 1.5}, {"shipment_cost": [50, 100, 200, 400, 800]}),
    "many_products": Example(
        {"feeding_cost_1": 24}, {"total_housing": [20_000, 50_000, 100_000, 150_000, 200_000]}
    ),
    "rework": Example({"rework_cost": 0.4}, {"rework_share": [0, 0.25, 0.5, 0.75, 1]}),
    "advertising": Example(
        {"advertising_scale": 5000}, {"advertising_power": [0, 0.02, 0.05, 0.08, 0.1]}
    ),
    "stock_dependent_demand": Example({}, {"stock_effect": [0, 0.05, 0.1, 0.2, 0.3]}),
    "nonlinear_holding": Example(
        {"holding_reference_time": 0.05}, {"holding_power": [1, 1.25, 1.5, 2, 3]}
    ),
    "inflation": Example(
        {"inflation_rate": 0.03}, {"interest_rate": [0.03, 0.06, 0.09, 0.12, 0.15]}
    ),
    "consignment": Example(
        {"production_rate": 2e6, "buyer_storage_cost": 0.3, "commission": 0.05},
        {"shipment_cost": [50, 100, 200, 400, 800]},
    ),
    "flock": Example({"carcass_yield": 0.9}, {"mortality_rate": [0, 0.2, 0.4, 0.6, 0.8]}),
    "enterprise": Example({"cost_per_animal": 0.2}, {"fixed_cost": [0, 5e4, 1e5, 2e5, 4e5]}),
    "price_taker": Example({}, {"market_price": [1.2, 1.3, 1.4, 1.5, 1.6]}),
    "supply_chain": Example(
        {"shipment_cost": 200, "buyer_holding_cost": 1.5}, {"buyer_share": [0.2, 0.4, 0.6, 0.8, 1]}
    ),
    "shared_line": Example({"line_rate": 3e6}, {"line_setup_time": [0, 0.005, 0.01, 0.02, 0.04]}),
}


def combine(*models: gi.Model | str) -> gi.Model:
    """One model with all that these have: the library's by name, and any that `extend` made.

    The order does not matter. Two that replace the same thing are refused.

    >>> combine("trade_credit", "deterioration").name
    'deterioration+trade_credit'
    """
    found = [named(each, "combine") if isinstance(each, str) else each for each in models]
    if not found or not all(isinstance(each, gi.Model) for each in found):
        raise InputError(
            "combine takes the library's names, and models that extend made, each as an argument "
            'of its own: combine("deterioration", "many_products(3)", my_model).'
        )
    if any(isinstance(each, gi.Game) for each in found):
        return with_chain(frozenset(found))
    return combination(frozenset(found))


def families(model: str) -> list[str]:
    """The library's models in one that was named."""
    return [name for each in model.split("+") if (name := each.partition("(")[0]) in EXAMPLES]


def question(name: str) -> str:
    """What a model answers."""
    return str(importlib.import_module(f"{__package__}.{name}").__doc__)


def example(model: str) -> Example:
    """Of a combination, the first part varies, and each other one has its middle value."""
    first, *others = (EXAMPLES[name] for name in families(model))
    middles = {name: values[2] for each in others for name, values in each.vary.items()}
    settings = {name: value for each in (first, *others) for name, value in each.settings.items()}
    varied = {entry for name in first.vary for entry in (name, f"{name}_1")}
    return Example({n: v for n, v in (settings | middles).items() if n not in varied}, first.vary)


def usual_name(name: str) -> str:
    """How a model is named in a command or a spec."""
    return re.sub(rf"(?:^|(?<=\+)) *({'|'.join(_OF_SEVERAL)}) *(?=\+|$)", r"\1(3)", name)


def named(text: str, where: str) -> gi.Model:
    """The built-in model, one of the library, or several with + between. No text is ever run."""
    if "+" in text:
        return combine(*(named(each, where) for each in text.split("+")))
    name, models = text.strip(), importlib.import_module(str(__package__))
    if name == gi.growing_items.name:
        return gi.growing_items
    for family in filter(name.startswith, _OF_SEVERAL):
        count = re.fullmatch(family + r"\s*\(\s*(\d{1,3})\s*\)", name)
        if not (count and 1 <= int(count[1]) <= _MOST_PRODUCTS):
            raise InputError(
                f"{where}: give the number of products, from 1 to {_MOST_PRODUCTS}, as in "
                f"'{family}(3)'."
            )
        return getattr(models, family)(int(count[1]))
    if ".py" in name:
        raise InputError(
            f"{where}: {text!r} is not in the library, and no code is run from here. Give your own "
            "model with --model FILE.py:NAME, or in Python as a Model."
        )
    if name not in EXAMPLES:
        known = [gi.growing_items.name, *map(usual_name, EXAMPLES)]
        raise InputError(f"{where}: there is no model {text!r}. {suggest(name, known)}")
    return getattr(models, name)
