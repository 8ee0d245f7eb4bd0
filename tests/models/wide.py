"""Seeded scenarios for the library, within a factor of 30 of the broiler farm."""

import numpy as np
import pandas as pd

import growinv_jax as gi
from growinv_jax.farm.inputs.presets import preset

SCALED = [
    "demand_scale",
    "salvage_price",
    "setup_cost",
    "holding_cost",
    "backorder_cost",
    "feeding_cost",
    "purchase_cost",
    "inspection_cost",
    "inspection_rate",
    "carbon_tax",
]
NOT_IN_THE_CHAIN = [
    "backorder_cost",
    "max_order_quantity",
    "min_cycle_time",
    "respect_growth_time",
    "respect_inspection_rate",
    "whole_items",
]


class Draws:
    def __init__(self, rows, seed):
        self.rows, self.rng = rows, np.random.default_rng(seed)

    def ratio(self, low, high):
        return low * (high / low) ** self.rng.random(self.rows)

    def even(self, low, high):
        return self.rng.uniform(low, high, self.rows)

    def sometimes(self, share, special, usual):
        return np.where(self.rng.random(self.rows) < share, special, usual)


def one_farm(draw, limited):
    """A farm's columns, and the number of animals in its classic order."""
    ratio, even, sometimes = draw.ratio, draw.even, draw.sometimes
    c = {name: np.full(draw.rows, float(value)) for name, value in preset("broiler").items()}
    c |= {name: c[name] * ratio(1 / 30, 30) for name in SCALED}
    choke = 3.2 * ratio(1 / 2, 30)  # the price at which demand ends. Lower ones only shut down
    c |= {
        "demand_power": ratio(0.4, 6),
        "backorder_cost": sometimes(0.1, np.inf, c["backorder_cost"]),
        "growth_rate": ratio(8, 80),
        "target_weight": even(0.6, 2.4),
        "defect_mean": even(0, 0.25),
        "setup_emissions": sometimes(0.5, 0, c["setup_cost"] * ratio(0.01, 200)),
        "holding_emissions": sometimes(0.3, 0, ratio(0.03, 20)),
        "min_price": sometimes(0.15, choke * even(0, 0.8), 0),
        "max_price": sometimes(0.1, choke * even(0.8, 1.1), np.nan),
        "fixed_price": sometimes(0.1, choke * even(0.2, 0.95), np.nan),
    }
    c["price_sensitivity"] = c["demand_scale"] / choke ** c["demand_power"]
    lot = np.sqrt(c["demand_scale"] * c["setup_cost"] / c["holding_cost"])
    order = lot / c["target_weight"]
    limits = {
        "max_order_quantity": sometimes(0.5, order * ratio(0.03, 3), np.nan),
        "min_cycle_time": sometimes(0.3, lot / c["demand_scale"] * ratio(0.5, 20), np.nan),
        "respect_growth_time": sometimes(0.4, 1.0, 0.0),
        "respect_inspection_rate": sometimes(0.4, 1.0, 0.0),
        "whole_items": sometimes(0.5, 1.0, 0.0),
    }
    return c | {name: np.where(limited, each, np.nan) for name, each in limits.items()}, order


def wide_scenarios(model, rows, seed):
    """Every second row has limits."""
    draw, limited = Draws(rows, seed), np.arange(rows) % 2 == 1
    ratio, even, sometimes = draw.ratio, draw.even, draw.sometimes
    if model == "many_products":
        farms, orders = zip(*(one_farm(draw, limited) for _ in range(3)), strict=True)
        columns = {f"{n}_{i}": each for i, farm in enumerate(farms, 1) for n, each in farm.items()}
        bill = sum(o * 0.045 * farm["purchase_cost"] for o, farm in zip(orders, farms, strict=True))
        columns["total_housing"] = sometimes(0.2, np.inf, sum(orders) * ratio(0.01, 2))
        columns["budget"] = sometimes(0.5, np.inf, bill * ratio(0.01, 2))
        return pd.DataFrame(columns)
    c, order = one_farm(draw, limited)
    breaks = order * ratio(0.1, 3) * np.cumprod([ratio(1.2, 4) for _ in range(3)], axis=0)
    breaks[2] = sometimes(0.2, np.inf, breaks[2])
    discounts = np.cumsum([ratio(0.003, 0.15) for _ in range(3)], axis=0)
    own = {
        "slaughter_weight": {
            "mortality_rate": sometimes(0.2, 0, ratio(0.03, 12)),
            "growth_shape": (shape := draw.rng.choice([0, 0.5, 1, 2], rows)),
            "growth_constant": np.select([shape == 0, shape < 1, shape == 1], [3.9, 12, 48], 1220),
        },
        "emission_cap": {
            "emission_cap": c["demand_scale"] * ratio(0.02, 3),
            "permit_price": sometimes(0.6, np.inf, ratio(0.003, 3)),
        },
        "volume_discounts": {
            **{f"discount_from_{i}": each for i, each in enumerate(breaks, 1)},
            **{f"discount_{i}": each for i, each in enumerate(discounts, 1)},
            "incremental": sometimes(0.5, 1.0, 0.0),
            "capital_share": sometimes(0.5, 0, even(0, 1)),
        },
        "trade_credit": {
            "credit_period": ratio(0.01, 2),
            "interest_earned": ratio(0.003, 0.5),
            "interest_charged": ratio(0.003, 1),
        },
        "deterioration": {"decay_rate": ratio(0.02, 20)},
        "partial_backorders": {
            "waiting_share": sometimes(0.05, 0, sometimes(0.3, even(0.9, 1), even(0, 1))),
            "lost_sale_cost": sometimes(0.3, 0, ratio(0.003, 3)),
        },
        "shipments": {
            "shipment_cost": c["setup_cost"] * ratio(0.001, 1),
            "buyer_holding_cost": c["holding_cost"] * ratio(0.3, 30),
        },
    }
    own |= {
        "flock": own["slaughter_weight"] | {"carcass_yield": sometimes(0.3, 1, even(0.6, 1))},
        "rework": {
            "rework_share": sometimes(0.1, 1, even(0, 1)),
            "rework_cost": ratio(0.01, 10),
            "disposal_cost": sometimes(0.3, 0, ratio(0.01, 10)),
        },
        "advertising": {"advertising_scale": ratio(1, 1e6), "advertising_power": ratio(0.005, 0.4)},
        "stock_dependent_demand": {"stock_effect": ratio(0.003, 3)},
        "nonlinear_holding": {
            "holding_power": ratio(0.5, 4),
            "holding_reference_time": ratio(0.01, 2),
        },
        "inflation": {
            "interest_rate": ratio(0.01, 1),
            "inflation_rate": sometimes(0.3, 0, ratio(0.003, 0.1)),
        },
        "consignment": {
            "production_rate": sometimes(0.1, np.inf, c["demand_scale"] * ratio(0.3, 30)),
            "shipment_cost": c["setup_cost"] * ratio(0.001, 1),
            "buyer_storage_cost": c["holding_cost"] * ratio(0.03, 30),
        },
    }
    if model == "supply_chain":
        c = {name: each for name, each in c.items() if name not in NOT_IN_THE_CHAIN}
        own[model] = own["shipments"] | {
            "buyer_share": sometimes(0.6, 1, even(0.2, 1)),
            "delivery_fee": sometimes(0.6, 0, c["setup_cost"] * ratio(0.001, 0.3)),
        }
    if model == "enterprise":
        own[model] = own["flock"] | {"cost_per_animal": ratio(0.01, 3), "fixed_cost": ratio(1, 1e6)}
    return pd.DataFrame(c | own[model])


def price_takers(model, rows, seed):
    """Changes to broiler_grower, for the price taker and any models that are joined to it."""
    draw = Draws(rows, seed)
    ratio, even, sometimes = draw.ratio, draw.even, draw.sometimes
    size = ratio(10, 1e5)
    own = {
        "price_taker": {
            "market_price": ratio(0.8, 4),
            "feed_price": sometimes(0.1, 0, ratio(0.1, 0.8)),
            "newborn_price": sometimes(0.1, 0, ratio(0.1, 2)),
            "target_weight": even(1.2, 4.5),
            "market_age": ratio(0.08, 0.5),
            "maturity": even(0.3, 0.95),
            "growth_shape": draw.rng.choice([0, 0.5, 1, 2], rows),
            "flock_mortality": sometimes(0.2, 0, ratio(0.01, 0.4)),
            "max_order_quantity": size,
            "setup_cost": sometimes(0.3, 0, size * ratio(0.003, 1)),
            "setup_emissions": sometimes(0.5, 0, size * ratio(0.01, 10)),
            "fixed_cost": sometimes(0.3, 0, size * ratio(1, 30)),
            "houses": sometimes(0.2, even(0.5, 9), draw.rng.integers(1, 9, rows)),
            "clean_out_time": sometimes(0.2, 0, ratio(0.01, 0.2)),
            "min_cycle_time": sometimes(0.2, ratio(0.01, 0.5), np.nan),
            "whole_items": sometimes(0.3, 1.0, 0.0),
        },
        "slaughter_weight": {"min_slaughter_weight": even(0.3, 1.2)},
        "emission_cap": {
            "emission_cap": size * ratio(0.1, 300),
            "permit_price": sometimes(0.6, np.inf, ratio(0.003, 1)),
        },
        "volume_discounts": {
            "discount_from_1": size * ratio(0.1, 2),
            "discount_1": ratio(0.01, 0.5),
            "incremental": sometimes(0.5, 1.0, 0.0),
        },
        "trade_credit": {
            "credit_period": ratio(0.01, 1),
            "interest_earned": ratio(0.003, 0.3),
            "interest_charged": ratio(0.003, 0.5),
        },
        "inflation": {"interest_rate": ratio(0.01, 0.5), "inflation_rate": ratio(0.003, 0.1)},
    }
    return pd.DataFrame({n: v for part in model.split("+") for n, v in own[part].items()})


def hard_scenarios(model, rows, seed):
    """For one model or several joined by +. Many have no defects, or a price that barely pays."""
    first, *others = (wide_scenarios(name, rows, seed) for name in model.split("+"))
    farm, draw = one_farm(Draws(rows, seed), True)[0], Draws(rows, seed + 1000)
    for own in others:
        names = [
            n for n in own if n not in farm or ("growth_shape" in own and n == "growth_constant")
        ]
        first = first.assign(**own[names])
    first["defect_mean"] = draw.sometimes(0.25, 0.0, first["defect_mean"])
    plan = {"order_quantity": 1.0, "backorder_quantity": 0.0, "price": 0.0}
    books = gi.evaluate(first[list(farm)].assign(growth_constant=48, **plan), outputs="costs")
    bills = books[["cost_purchase", "cost_feeding", "cost_inspection"]].sum(axis=1)
    thin = bills / books["demand"] * (1 + draw.ratio(0.01, 0.6))
    choke = (first["demand_scale"] / first["price_sensitivity"]) ** (1 / first["demand_power"])
    for name in ("fixed_price", "max_price"):
        is_thin = (draw.even(0, 1) < 0.2) & (thin < choke) & (thin > first["min_price"])
        first[name] = thin.where(is_thin, first[name])
    return first
