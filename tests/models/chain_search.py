"""The supply chain by brute force in plain NumPy: a grid of replies inside a grid of offers."""

import numpy as np

from tests import oracle


def _peak(function, low, high, points, zooms):
    """The best point of a grid on the last axis, which closes in on it."""
    for _ in range(zooms):
        grid = low[..., None] + (high - low)[..., None] * np.linspace(0, 1, points)
        values = np.nan_to_num(function(grid), nan=-np.inf, neginf=-np.inf)
        best, step = values.argmax(-1)[..., None], (high - low) / (points - 1)
        at = np.take_along_axis(grid, best, -1)[..., 0]
        low, high, points = np.maximum(at - step, low), np.minimum(at + step, high), 9
    return at, values.max(-1)


def _letters(rows, axes):
    columns = {name: each.to_numpy()[(..., *[None] * axes)] for name, each in rows.items()}
    g = oracle.symbols({"purchase_emissions": 0, "inspection_emissions": 0} | columns)
    g.sent, g.top = g.shipment_cost + g.delivery_fee, np.minimum(g.cap, g.choke)
    return g


def _demand(g, s):
    return np.maximum(g.pi - g.rho * s**g.n, 0)


def _farms_own_costs(g, D, q):
    """With the best whole number of shipments."""
    each = g.H * q * (0.5 + ((g.defect_cv * g.x) ** 2 / 2 + D * g.x / g.r) / g.m**2)
    fewer = np.maximum(np.floor(np.sqrt(g.K * D / q / each)), 1)
    lots = np.minimum(*(g.K * D / (N * q) + each * N for N in (fewer, fewer + 1)))
    return g.animal / (g.w1 * g.m) * D + lots - g.H * q / 2


def profits_at(rows, w):
    """The farm's and the buyer's, for each row's wholesale prices, once the buyer has replied."""
    g = _letters(rows, 2)

    def buyers(s):
        D = _demand(g, s)
        profit = (g.buyer_share * s - w[..., None]) * D - np.sqrt(
            2 * g.sent * D * g.buyer_holding_cost
        )
        return np.where(1e-9 * g.pi < D, profit, -np.inf)

    ends = (np.broadcast_to(each[..., 0], w.shape) for each in (g.floor, g.top))
    s, buyer = _peak(buyers, *ends, 48, 12)
    g = _letters(rows, 1)
    D = _demand(g, s)
    q = np.sqrt(2 * g.sent * D / g.buyer_holding_cost)
    taken = ((1 - g.buyer_share) * s + w + g.delivery_fee / q) * D
    return taken - _farms_own_costs(g, D, q), buyer


def best_profit(rows):
    """The farm's, among the offers that the buyer takes; −inf if it takes none."""

    def farms(w):
        farm, buyer = profits_at(rows, w)
        return np.where(buyer >= 0, farm, -np.inf)

    g = _letters(rows, 0)
    return _peak(farms, 0 * g.top, g.buyer_share * g.top, 64, 14)[1]
