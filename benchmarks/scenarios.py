"""The scenarios that the benchmarks share."""

import numpy as np
import pandas as pd

from growinv_jax.farm.inputs.presets import preset

EXAMPLE3 = preset("example3")
INPUTS = list(EXAMPLE3)
ANSWERS = ["order_quantity", "backorder_quantity", "price", "profit"]


def ordinary(rows: int) -> pd.DataFrame:
    """All 24 inputs uniform within 20% of Example 3."""
    rng = np.random.default_rng(0)
    return pd.DataFrame({k: v * rng.uniform(0.8, 1.2, rows) for k, v in EXAMPLE3.items()})


def wide(rows: int) -> pd.DataFrame:
    """Inputs log-uniform within a factor of 100 of Example 3, and demand_power from 0.3 to 14.

    The growth curve, the weights and the defects keep to ranges in which every row is valid:
    an invalid row costs nothing to solve, and would flatter the figure.
    """
    rng = np.random.default_rng(1)
    columns = {k: v * 100 ** rng.uniform(-1, 1, rows) for k, v in EXAMPLE3.items()}
    for name in ("asymptotic_weight", "growth_constant", "newborn_weight", "defect_cv"):
        columns[name] = EXAMPLE3[name] * rng.uniform(0.8, 1.2, rows)
    columns["demand_power"] = np.exp(rng.uniform(np.log(0.3), np.log(14), rows))
    columns["target_weight"] = rng.uniform(1000, 3000, rows)
    columns["defect_mean"] = rng.uniform(0, 0.25, rows)
    return pd.DataFrame(columns)


def growers_figures(rows: int) -> pd.DataFrame:
    """Six figures of a broiler farm, each uniform within 20%."""
    usual = {"feed_price": 0.4, "feed_conversion": 1.7, "newborn_price": 0.45}
    usual |= {"usual_price": 2.4, "usual_demand": 5e5, "price_elasticity": -3.0}
    rng = np.random.default_rng(2)
    return pd.DataFrame({k: v * rng.uniform(0.8, 1.2, rows) for k, v in usual.items()})


def as_parameters(figures: pd.DataFrame) -> pd.DataFrame:
    """The broiler farm's parameters that those figures stand for."""
    p = pd.Series(preset("broiler"))
    ratio = p.asymptotic_weight / (p.asymptotic_weight - p.target_weight)
    fed = p.asymptotic_weight * np.log(ratio * p.growth_constant / (1 + p.growth_constant))
    feed = figures.feed_price * figures.feed_conversion * p.target_weight
    lost = -figures.price_elasticity * figures.usual_demand / p.demand_power
    return pd.DataFrame(
        {
            "feeding_cost": feed * p.growth_rate / fed,
            "purchase_cost": figures.newborn_price / p.newborn_weight,
            "demand_scale": figures.usual_demand + lost,
            "price_sensitivity": lost / figures.usual_price**p.demand_power,
        }
    )


# For each library model, the ends of its own parameters.
_OWN = {
    "slaughter_weight": {"growth_shape": (0.5, 2), "mortality_rate": (0.1, 1.5)},
    "emission_cap": {"emission_cap": (3e5, 5e6), "permit_price": (0.02, 0.2)},
    "volume_discounts": {
        "discount_from_1": (2e4, 6e4),
        "discount_from_2": (6e4, 1.5e5),
        "discount_from_3": (1.5e5, 5e5),
        "discount_1": (0.005, 0.02),
        "discount_2": (0.02, 0.06),
        "discount_3": (0.06, 0.15),
    },
    "trade_credit": {
        "credit_period": (0.05, 0.6),
        "interest_earned": (0.015, 0.15),
        "interest_charged": (0.03, 0.3),
    },
    "deterioration": {"decay_rate": (0.05, 3)},
    "partial_backorders": {"waiting_share": (0.6, 1), "lost_sale_cost": (0.03, 0.3)},
    "shipments": {"shipment_cost": (70, 600), "buyer_holding_cost": (0.5, 4.5)},
    "many_products": {"total_housing": (3e4, 3e5), "budget": (3e4, 3e5)},
}
WITH_PEER = list(_OWN)
_OWN |= {
    "rework": {"rework_share": (0.1, 1), "rework_cost": (0.1, 1), "disposal_cost": (0.05, 0.5)},
    "advertising": {"advertising_scale": (1e3, 2e4), "advertising_power": (0.02, 0.15)},
    "stock_dependent_demand": {"stock_effect": (0.02, 0.2)},
    "nonlinear_holding": {"holding_power": (1, 2.5), "holding_reference_time": (0.03, 0.3)},
    "inflation": {"interest_rate": (0.04, 0.2), "inflation_rate": (0.01, 0.06)},
    "consignment": {
        "production_rate": (3e6, 2e7),
        "shipment_cost": (70, 600),
        "buyer_storage_cost": (0.1, 1),
    },
    "flock": {"growth_shape": (0.5, 2), "mortality_rate": (0.1, 1.5), "carcass_yield": (0.7, 1)},
}
LIBRARY = list(_OWN)
COMBINED = [
    "emission_cap+trade_credit+volume_discounts",
    "deterioration+inflation+partial_backorders",
]


def around_the_broiler(model: str, rows: int, seed: int = 0, factor: float = 3) -> pd.DataFrame:
    """Valid scenarios for a library model, log-uniform within a factor of the broiler farm.

    The weights keep their order. many_products has three farms.
    """
    rng, farm = np.random.default_rng(seed), preset("broiler")

    def between(low: float, high: float) -> np.ndarray:
        return low * (high / low) ** rng.random(rows)

    def one_farm() -> dict[str, np.ndarray]:
        columns = {name: value * between(1 / factor, factor) for name, value in farm.items()}
        top = columns["asymptotic_weight"]
        return columns | {"target_weight": top * between(0.4, 0.95), "defect_cv": between(0.2, 1.5)}

    own = {name: between(*ends) for part in model.split("+") for name, ends in _OWN[part].items()}
    if model == "many_products":
        return pd.DataFrame({f"{n}_{i}": v for i in (1, 2, 3) for n, v in one_farm().items()} | own)
    if "emission_cap" in model:
        own["permit_price"][::2] = np.inf
    if model == "volume_discounts":
        own["incremental"] = np.arange(rows) % 2.0
    return pd.DataFrame(one_farm() | own)
