"""The library's models by name, with illustrative values for the broiler farm."""

import importlib
import re
from typing import Any, NamedTuple

import growinv_jax as gi
from growinv_jax import models
from growinv_jax.errors import InputError, suggest

_MOST_PRODUCTS = 100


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
}


def question(name: str) -> str:
    """What a model answers."""
    return str(importlib.import_module(f"{models.__name__}.{name}").__doc__)


def usual_name(name: str) -> str:
    """How a model is named in a command or a spec."""
    return f"{name}(3)" if name == "many_products" else name


def named(text: str, where: str) -> gi.Model:
    """The built-in model or one of the library. The text is only looked up, and never run."""
    name = text.strip()
    if name == gi.growing_items.name:
        return gi.growing_items
    if name.startswith("many_products"):
        count = re.fullmatch(r"many_products\s*\(\s*(\d{1,3})\s*\)", name)
        if not (count and 1 <= int(count[1]) <= _MOST_PRODUCTS):
            raise InputError(
                f"{where}: give the number of products, from 1 to {_MOST_PRODUCTS}, as in "
                "'many_products(3)'."
            )
        return models.many_products(int(count[1]))
    if ".py" in name:
        raise InputError(
            f"{where}: {text!r} is not in the library, and no code is run from here. Give your own "
            "model with --model FILE.py:NAME, or in Python as a Model."
        )
    if name not in EXAMPLES:
        known = [gi.growing_items.name, *map(usual_name, EXAMPLES)]
        raise InputError(f"{where}: there is no model {text!r}. {suggest(name, known)}")
    return getattr(models, name)
