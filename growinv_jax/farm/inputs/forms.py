"""The dozen columns that ``growinv init`` asks a grower for, and the units that they are in."""

from collections.abc import Mapping

from growinv_jax.modelling.description import Description
from growinv_jax.tables.units import Units

WEIGHTS = {"us": "lb", "metric": "kg"}

_OF_A_PRICE_TAKER = (
    *("houses", "max_order_quantity", "target_weight", "market_age", "clean_out_time"),
    *("flock_mortality", "feed_conversion", "feed_price", "newborn_price", "market_price"),
    *("cost_per_animal", "fixed_cost"),
)
_OF_A_PRICE_SETTER = (
    *("usual_price", "usual_demand", "price_elasticity", "feed_price", "feed_conversion"),
    *("newborn_price", "flock_mortality", "houses", "max_order_quantity", "clean_out_time"),
    *("setup_cost", "carbon_tax"),
)


def asked_for(model: Description, values: Mapping[str, float], own: list[str]) -> list[str] | None:
    """None if the base is in no grower's figures. ``own`` has what other models add."""
    if "feed_price" not in values or model.accepted["feed_price"].size:
        return None
    usual = _OF_A_PRICE_TAKER if "market_price" in model.inputs else _OF_A_PRICE_SETTER
    figures = {name for each in model.restatements if each.is_derived for name in each.needs}
    return [*(n for n in usual if n in model.accepted and (n in values or n not in figures)), *own]


def everyday_units(units: Units) -> dict[str, str]:
    """Days, percentages, and feed by the ton or the tonne, where the declared units allow."""
    found = {"flock_mortality": "%"}
    if units.time:
        found |= dict.fromkeys(("market_age", "clean_out_time"), "days")
    if units.money and (bulk := {"lb": "short ton", "kg": "tonne"}.get(units.weight)):
        found["feed_price"] = f"{units.money} per {bulk}"
    return found
