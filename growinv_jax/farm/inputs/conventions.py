"""The other ways in which people state a farm's scenarios, and the words that they use."""

from collections.abc import Mapping, Set
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from growinv_jax.farm.inputs.parameters import DEFECT_RANGE, ENTERPRISE_FIGURES, FIGURES, HOUSES
from growinv_jax.farm.inputs.presets import PRESETS, preset_document
from growinv_jax.farm.inputs.starter import growers_broiler
from growinv_jax.modelling.conventions import Checks, Conventions, Restatement
from growinv_jax.modelling.parameter import Parameter

_NO_RANGE = (
    "defect_min and defect_max are not a range: they must have 0 <= defect_min <= defect_max "
    "<= 1, with defect_min below 1"
)


class DefectRange(Restatement):
    """x ~ U[γ, δ], of which only the mean and the variance matter."""

    parameters = DEFECT_RANGE
    replaces = ("defect_mean", "defect_cv")
    hint = "the paper's defect_min is 0"

    def applied(self, values: Mapping[str, Any]) -> tuple[dict[str, Any], Checks]:
        low, high = values["defect_min"], values["defect_max"]
        low_ok, high_ok = (known.accepts(values[name]) for name, known in DEFECT_RANGE.items())
        with np.errstate(invalid="ignore"):
            total = low + high
            spread = (high - low) / np.sqrt(3) / (total + (total == 0) * np.float64(1))
        found = {"defect_mean": total / 2, "defect_cv": spread, **values}
        return found, [(low_ok & high_ok & (low <= high), _NO_RANGE)]


@dataclass
class Neutral(Restatement):
    """A parameter that the model lacks. One value changes nothing, and any other would be lost.

    Attributes:
        unless: The inputs of a model that has a use for it.
    """

    parameters: Mapping[str, Parameter]
    value: float
    unless: tuple[str, ...]
    hint: str
    mend: str = ""
    replaces = ()
    refuses_constants = True

    def serves(self, inputs: Set[str]) -> bool:
        grows = not inputs.isdisjoint(["growth_constant", "growth_constant_1"])
        return grows and inputs.isdisjoint(n + end for n in self.unless for end in ("", "_1"))

    def applied(self, values: Mapping[str, Any]) -> tuple[dict[str, Any], Checks]:
        [name] = self.parameters
        is_neutral = (values[name] == self.value) | (values[name] != values[name])
        reason = f"{name} is not {self.value:g}, but {self.hint}: {self.mend}"
        return dict(values), [(is_neutral, reason)]


LOGISTIC_ONLY = Neutral(
    parameters={"growth_shape": Parameter(optional=True)},
    value=1,
    unless=("growth_shape",),
    hint="this model has only the logistic curve",
    mend="use the model slaughter_weight or flock, which take any shape, or fit the logistic",
)
NO_DEATHS = Neutral(
    parameters={"flock_mortality": replace(FIGURES["flock_mortality"], optional=True)},
    value=0,
    unless=("flock_mortality", "mortality_rate"),
    hint="no animal dies in this model",
    mend="use the model flock, as in --model flock or --model flock+trade_credit",
)

_FEED_PRICE = (
    "this cost is for live weight and time, and is no feed price. Name a feed price feed_price, "
    "and give feed_conversion with it"
)
_FEED_FOOTPRINT = (
    "these emissions are for live weight and time, and not for a weight of feed. Name those "
    "feed_footprint, and give feed_conversion with it"
)
_FEED_EATEN = "it is the feed over the live weight. Divide the feed of one animal by target_weight"
_FOR_A_NEWBORN = "it is for the newborns' weight. Divide a figure for each one by newborn_weight"
_NEWBORN_PRICE = f"{_FOR_A_NEWBORN}, or name it newborn_price"
FARM_CONVENTIONS = Conventions(
    presets={name: partial(preset_document, name) for name in PRESETS},
    restatements=(DefectRange(), LOGISTIC_ONLY, NO_DEATHS),
    lenient=(*FIGURES, *ENTERPRISE_FIGURES, *HOUSES),
    owners=("farm", "grower", "site", "owner", "client", "company", "producer"),
    expected={"cycle_shorter_than_growth": "houses"},
    powers={"price_sensitivity": "demand_power"},
    equivalents={"broiler": growers_broiler},
    symbols={"y": "order_quantity", "B": "backorder_quantity", "s": "price"},
    likely_meant={
        "price": "fixed_price",
        "demand": "demand_scale",
        "cycle_time": "min_cycle_time",
        "order_quantity": "max_order_quantity",
        "backorder_quantity": "backorder_cost",
        "fcr": "feed_conversion",
        "mortality": "flock_mortality",
    },
    synonyms={
        "backorder": ("backlog", "shortage", "stockout"),
        "carbon": ("co2", "co₂", "emission", "emissions"),
        "cost": ("costs", "price"),
        "defect": ("defects", "defective", "reject"),
        "feeding": ("feed", "food"),
        "flock": ("bird", "total"),
        "holding": ("carrying", "storage"),
        "mean": ("rate", "share"),
        "newborn": ("chick", "poult", "doc"),
        "purchase": ("chick", "newborn", "buying"),
        "setup": ("order", "ordering"),
        "target": ("slaughter", "final"),
        "tax": ("price",),
        "usual": ("current", "selling", "today"),
    },
    mistaken_for={
        "feeding_cost": dict.fromkeys(
            ("money/weight", "money/weight feed", "money/animal"), _FEED_PRICE
        ),
        "feeding_emissions": dict.fromkeys(
            ("emission/weight", "emission/weight feed"), _FEED_FOOTPRINT
        ),
        "feed_conversion": dict.fromkeys(("weight", "weight/animal"), _FEED_EATEN),
        "purchase_cost": dict.fromkeys(("money", "money/animal"), _NEWBORN_PRICE),
        "purchase_emissions": dict.fromkeys(("emission", "emission/animal"), _FOR_A_NEWBORN),
    },
    missing_hint='a preset such as "example3" has every parameter of the built-in model',
)
