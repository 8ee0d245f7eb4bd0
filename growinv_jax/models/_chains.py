"""`supply_chain` in a combination: the other models make its farm."""

from functools import lru_cache
from typing import Any

import growinv_jax as gi
from growinv_jax.errors import InputError
from growinv_jax.farm.extensions.combination import combination
from growinv_jax.farm.maths.terms import TERMS
from growinv_jax.modelling.model import reading_no_globals
from growinv_jax.models.supply_chain import chain_of, supply_chain

_FARMS: dict[Any, Any] = {supply_chain: gi.growing_items}
_OF_COSTS = (
    "emission_cap",
    "enterprise",
    "flock",
    "rework",
    "slaughter_weight",
    "volume_discounts",
)
_OWN_TERMS = {"growth_time", "weight_fed", "weight_per_animal", "feed_payment_worth", "emissions"}
_OWN_TERMS |= {"shut_down_profit", "cost_while_empty"}
_OF_THE_BUYER = {"demand_scale", "price_sensitivity", "demand_power", "backorder_cost"}


@lru_cache(maxsize=32)
def with_chain(models: frozenset[Any]) -> gi.Game:
    """The chain whose farm has all that the other models have."""
    farms = [_FARMS.get(each, each) for each in models]
    for each in sorted(farms, key=lambda each: each.name):
        if isinstance(each, gi.Game):
            raise InputError(
                f"The game {each.name} cannot be combined. Change its players instead."
            )
        _refuse_unless_of_costs(each)
    farm = combination(frozenset(farms))
    if farm is gi.growing_items:
        return supply_chain
    chain = chain_of(farm, "+".join(sorted([*farm.name.split("+"), supply_chain.name])))
    _FARMS[chain] = farm
    return reading_no_globals(chain) if farm._reads_no_globals else chain


def _refuse_unless_of_costs(model: Any) -> None:
    for part in reversed(model.parts):
        cases = part.given["cases"].values()
        changed = {*part.given["terms"], *(name for each in cases for name in each.terms)}
        changed &= TERMS.keys() - _OWN_TERMS | _OF_THE_BUYER
        changed |= {*supply_chain.decisions, *gi.growing_items.decisions} & {
            *part.given["decisions"]
        }
        is_other = model._reads_no_globals and part.name not in _OF_COSTS
        if changed or is_other or part.cost or any(each.profit for each in cases):
            raise InputError(
                f"supply_chain and {part.name} cannot be combined: {part.name} changes more than "
                f"the farm's own costs. The chain takes {', '.join(_OF_COSTS)}."
            )
