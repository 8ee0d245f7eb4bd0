"""Independent answers: the paper's equations in plain NumPy, and brute-force searches on them.

Nothing here uses the package's economics or solvers.
"""

from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from growinv_jax.farm.inputs.presets import preset

UNSET = dict.fromkeys(
    ["min_price", "max_price", "fixed_price", "max_order_quantity", "min_cycle_time"], np.nan
) | dict.fromkeys(["respect_growth_time", "respect_inspection_rate", "whole_items"], 0)
EXAMPLE3 = preset("example3") | UNSET | {"inspect_backorders": 1}


def symbols(row):
    """The paper's letters for one scenario, or for columns of them."""
    g = SimpleNamespace(**{**EXAMPLE3, **row})
    tax, alpha, beta, w1 = g.carbon_tax, g.asymptotic_weight, g.growth_constant, g.target_weight
    g.t1 = -np.log((alpha / w1 - 1) / beta) / g.growth_rate  # (3)
    decay = np.log(1 + beta * np.exp(-g.growth_rate * g.t1)) - np.log(1 + beta)
    g.F = alpha * g.t1 + alpha / g.growth_rate * decay  # (14), as printed
    g.pi, g.rho, g.n, g.r = g.demand_scale, g.price_sensitivity, g.demand_power, g.inspection_rate
    g.x, g.m, g.w1, g.b = g.defect_mean, 1 - g.defect_mean, w1, g.backorder_cost
    g.M = g.m**2 + (g.defect_cv * g.x) ** 2
    g.K, g.H = g.setup_cost + tax * g.setup_emissions, g.holding_cost + tax * g.holding_emissions
    g.animal = (
        (g.purchase_cost + tax * g.purchase_emissions) * g.newborn_weight
        + (g.feeding_cost + tax * g.feeding_emissions) * g.F
        + (g.inspection_cost + tax * g.inspection_emissions - g.salvage_price * g.x) * w1
    )
    floor = np.where(
        np.isnan(g.min_price), np.maximum(g.purchase_cost, g.salvage_price), g.min_price
    )
    g.floor = np.where(np.isnan(g.fixed_price), floor, g.fixed_price)
    g.cap = np.where(np.isnan(g.fixed_price), np.fmin(g.max_price, np.inf), g.fixed_price)
    g.choke = (g.pi / g.rho) ** (1 / g.n)
    g.most = np.fmin(g.max_order_quantity, np.inf)
    g.shortest = np.fmax(g.min_cycle_time, g.t1 * g.respect_growth_time)
    return g


def profit(g, y, B, s):
    """Equation (25), from the amounts per cycle."""
    D, Q = g.pi - g.rho * s**g.n, y * g.w1
    A = (Q**2 * g.M - 2 * Q * g.m * B + B**2) / (2 * D) + Q**2 * g.x / g.r
    A = A + g.inspect_backorders * Q * g.m * B / g.r
    waiting = np.where(np.isinf(g.b), 0, g.b) * B**2 / (2 * D)
    return (s * Q * g.m - g.animal * y - g.K - g.H * A - waiting) / (Q * g.m / D)


def slacks(g, y, B, s):
    """How far a plan is inside the limits on T and t₄, relative to its cycle."""
    D, Q = g.pi - g.rho * s**g.n, y * g.w1
    cycle, t4 = Q * g.m / D, (Q * g.m - B) / D - (Q - B) / g.r
    return 1 - g.shortest / cycle, np.where(g.respect_inspection_rate, t4 / cycle, 1)


def scan(row, points=3000, orders=None):
    """The best profit on a dense grid of prices, with the lot from (30) and (31) cut to the limits.

    ``orders`` are the order quantities to enumerate instead. It is −inf if nothing is feasible.
    """
    g = symbols(row)
    top = min(g.cap, g.choke)
    if g.floor > top:
        return -np.inf
    shares = np.r_[0, 1 / (1 + np.exp(-np.linspace(-18, 18, points))), 1]
    by_demand = (g.floor**g.n + shares * (top**g.n - g.floor**g.n)) ** (1 / g.n)
    s = np.r_[g.floor + shares * (top - g.floor), by_demand].clip(g.floor, top)
    s = s[g.pi - g.rho * s**g.n > 1e-9 * g.pi]
    D = g.pi - g.rho * s**g.n
    with np.errstate(all="ignore"):
        share = g.m * np.maximum(0, 1 - g.inspect_backorders * D / g.r) * g.H / (g.H + g.b)
        if g.respect_inspection_rate:
            share = np.minimum(
                share, np.where(g.m * g.r >= D, (g.m - D / g.r) / (1 - D / g.r), np.nan)
            )
        carrying = g.H * (g.M - 2 * g.m * share + share**2)
        carrying += 2 * g.H * D / g.r * (g.x + g.inspect_backorders * g.m * share)
        carrying += np.where(np.isinf(g.b), 0, g.b) * share**2
        least = g.shortest * D / (g.m * g.w1)
        y = np.minimum(np.maximum(np.sqrt(2 * D * g.K / carrying) / g.w1, least), g.most)
        y = y if orders is None else np.asarray(orders, float)[:, None]
        values = np.where(y >= least, profit(g, y, share * y * g.w1, s), np.nan)
    return np.nanmax(values, initial=-np.inf)


def search(row, rng, starts, order=None):
    """SLSQP in (y, B, s) under the limits; ``order`` fixes y.

    It starts from the best feasible ones of many random plans.
    """
    g = symbols(row)
    top = min(g.cap, g.choke * (1 - 1e-9))
    size = np.sqrt(g.pi * g.K / g.H) / g.w1

    def plan(z):
        y = order or size * np.exp(z[0])
        return y, z[1] * y * g.w1, top - np.exp(z[2]) * (top - g.floor)

    bounds = [(-12, min(12, np.log(g.most / size))), (0, 0 if np.isinf(g.b) else 1), (-25, 0)]
    limits = {"type": "ineq", "fun": lambda z: np.array(slacks(g, *plan(z)), float)}
    tried = np.array(
        [
            rng.normal(0, 2, 5000).clip(*bounds[0]),
            rng.uniform(*bounds[1], 5000) ** 3,
            -np.log1p(np.exp(rng.normal(0, 3, 5000))),
        ]
    )
    with np.errstate(all="ignore"):
        allowed = np.minimum(*slacks(g, *plan(tried))) >= 0
        values = np.where(allowed, profit(g, *plan(tried)), -np.inf)
    best, money = -np.inf, abs(values.max()) if allowed.any() else 1.0
    for start in tried.T[np.argsort(-values)[: 10 * starts : 10]]:
        for _ in range(3):  # SLSQP often stops short, and goes on when restarted
            with np.errstate(all="ignore"):
                start = minimize(
                    lambda z: -profit(g, *plan(z)) / money,
                    start,
                    method="SLSQP",
                    jac="3-point",
                    bounds=bounds,
                    constraints=limits,
                    options={"ftol": 1e-13, "maxiter": 60},
                ).x
            if min(limits["fun"](start)) > -1e-9:
                best = max(best, float(profit(g, *plan(start))))
    return best


def wide_scenarios(rows, seed, factor=100.0, limits=False):
    """Valid scenarios within a factor of Example 3, with the awkward kinds well represented."""
    rng = np.random.default_rng(seed)

    def ratio(low, high):
        return np.exp(rng.uniform(np.log(low), np.log(high), rows))

    def sometimes(share, special, usual):
        return np.where(rng.random(rows) < share, special, usual)

    scaled = list(EXAMPLE3)[: list(EXAMPLE3).index("inspection_rate") + 1]
    c = {name: EXAMPLE3[name] * ratio(1 / factor, factor) for name in scaled}
    c["demand_power"] = sometimes(0.1, 1.0, ratio(0.3, 14))
    c["target_weight"] = rng.uniform(1000, 3000, rows)
    c["defect_mean"] = sometimes(0.1, 0.0, rng.uniform(0, 0.4, rows))
    c["defect_cv"] = sometimes(0.3, 0.0, rng.uniform(0, 1, rows))
    c["inspect_backorders"] = sometimes(0.2, 0.0, 1.0)
    c["backorder_cost"] = sometimes(0.1, np.inf, c["backorder_cost"])
    near_demand = c["demand_scale"] * ratio(0.05, 2)
    c["inspection_rate"] = sometimes(0.1, np.inf, sometimes(0.4, near_demand, c["inspection_rate"]))
    # Half of the rows get a price ceiling near their costs, where the profit has its kinks.
    choke = sometimes(
        0.5, ratio(0.02, 5), (c["demand_scale"] / c["price_sensitivity"]) ** (1 / c["demand_power"])
    )
    c["price_sensitivity"] = c["demand_scale"] / choke ** c["demand_power"]
    c["min_price"] = sometimes(0.5, 0.0, sometimes(0.3, choke * rng.uniform(0, 1.05, rows), np.nan))
    c["max_price"] = sometimes(0.2, choke * rng.uniform(0.1, 1.1, rows), np.nan)
    c["fixed_price"] = sometimes(0.05, choke * rng.uniform(0, 1.05, rows), np.nan)
    if limits:
        g = symbols(c)
        lot = np.sqrt(g.pi * g.K / g.H)
        c["max_order_quantity"] = sometimes(0.5, lot / g.w1 * ratio(0.1, 3), np.nan)
        c["min_cycle_time"] = sometimes(0.5, lot / g.pi * ratio(0.5, 20), np.nan)
        c["respect_growth_time"] = sometimes(0.5, 1.0, 0.0)
        c["respect_inspection_rate"] = sometimes(0.5, 1.0, 0.0)
    return pd.DataFrame(c)
