"""The supply chain as a researcher would solve it: one SciPy search inside another."""

from collections.abc import Mapping
from math import floor, log, sqrt
from types import SimpleNamespace

from scipy.optimize import minimize, minimize_scalar


def farm_profit(row: Mapping[str, float]) -> float:
    """At its best wholesale price. The number of shipments is worked out, not searched for."""
    p = SimpleNamespace(**row)
    top, m, tax = p.asymptotic_weight, 1 - p.defect_mean, p.carbon_tax
    fed = log(top * p.growth_constant / ((top - p.target_weight) * (1 + p.growth_constant)))
    feed = (p.feeding_cost + tax * p.feeding_emissions) * top / p.growth_rate * fed
    animal = (p.purchase_cost * p.newborn_weight + feed) / p.target_weight
    unit = (animal + p.inspection_cost - p.salvage_price * p.defect_mean) / m
    choke = (p.demand_scale / p.price_sensitivity) ** (1 / p.demand_power)
    lot = sqrt(p.shipment_cost * p.demand_scale / p.buyer_holding_cost)

    def demand(share: float) -> float:
        return p.demand_scale * (1 - share**p.demand_power)

    def loss(w: float) -> float:
        def buyers_loss(x: list[float]) -> float:
            q = x[1] * lot
            profit = (x[0] * choke - w - p.shipment_cost / q) * demand(x[0])
            return (p.buyer_holding_cost * q / 2 - profit) / (choke * p.demand_scale)

        start, bounds = [(1 + w / choke) / 2, 0.7], [(0, 1 - 1e-9), (1e-6, None)]
        reply = minimize(buyers_loss, start, method="SLSQP", bounds=bounds, tol=1e-14)
        if reply.fun > 0:  # the buyer leaves
            return w
        D, q = demand(reply.x[0]), reply.x[1] * lot
        spread = (p.defect_cv * p.defect_mean) ** 2 / 2 + D * p.defect_mean / p.inspection_rate
        each = p.holding_cost * q * (0.5 + spread / m**2)
        fewer = max(floor(sqrt(p.setup_cost * D / q / each)), 1)
        lots = min(p.setup_cost * D / (n * q) + each * n for n in (fewer, fewer + 1))
        return lots - p.holding_cost * q / 2 - (w - unit) * D

    if unit >= choke:
        return 0.0
    return max(-minimize_scalar(loss, bounds=(max(unit, 0), choke), method="bounded").fun, 0.0)
