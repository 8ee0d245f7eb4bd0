"""The library's models in plain Python, from the amounts of one cycle, solved by SciPy's SLSQP.

It shares no code with the package, so the tests use it as their independent search too.
"""

import itertools
from collections.abc import Callable, Iterator, Mapping
from math import exp, inf, log, log1p, sqrt
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import quad
from scipy.optimize import minimize

Row = Mapping[str, float]


def _growth(p: Any, weight: float) -> tuple[float, float, float]:
    """The time to reach a weight, F for each animal bought, and the share that lives."""
    top, beta, rate = p.asymptotic_weight, p.growth_constant, p.growth_rate
    shape, deaths = getattr(p, "growth_shape", 1.0), getattr(p, "mortality_rate", 0.0)
    time = log(shape * beta / ((top / weight) ** shape - 1)) / rate
    if (shape, deaths) == (1, 0):
        return time, top / rate * log(top * beta / ((top - weight) * (1 + beta))), 1.0

    def living(t: float) -> float:
        return exp(-deaths * t) * top * (1 + shape * beta * exp(-rate * t)) ** (-1 / shape)

    return time, quad(living, 0, time)[0], exp(-deaths * time)


def _interest(
    p: Any, stock: float, waiting: float, price: float, sales: float
) -> tuple[float, float]:
    """The takings in the bank, and the weight that is financed, each times its time."""
    left, lasts = p.credit_period - _growth(p, p.target_weight)[0], stock / sales
    if left <= 0:
        return 0.0, -left * (stock + waiting) + stock * lasts / 2
    if left <= lasts:
        return price * (waiting * left + sales * left**2 / 2), sales * (lasts - left) ** 2 / 2
    return price * (waiting * left + stock * (left - lasts / 2)), 0.0


def books(p: Any, order: float, waits: float, price: float, other: float) -> tuple[float, float]:
    """Profit and emissions. ``waits`` is a share of the lot, and ``other`` a fourth choice."""
    sales = p.demand_scale - p.price_sensitivity * price**p.demand_power
    weight = other if p.model == "slaughter_weight" else p.target_weight
    _, fed, lives = _growth(p, weight)
    lot = order * weight * lives
    good, bad = lot * (1 - p.defect_mean), lot * p.defect_mean
    waiting, stock = waits * good, (1 - waits) * good
    lasts, short = stock / sales, waiting / sales / getattr(p, "waiting_share", 1.0)
    on_sale, purchase = stock * lasts / 2, p.purchase_cost * p.newborn_weight * order
    more = getattr(p, "lost_sale_cost", 0.0) * (sales * short - waiting)
    if p.model == "deterioration":
        lasts = log1p(p.decay_rate * stock / sales) / p.decay_rate
        on_sale = (stock - sales * lasts) / p.decay_rate
    elif p.model == "shipments":
        more = p.shipment_cost * other + (p.buyer_holding_cost - p.holding_cost) * on_sale / other
    elif p.model == "trade_credit":
        banked, financed = _interest(p, stock, waiting, price, sales)
        more = p.interest_charged * purchase / good * financed - p.interest_earned * banked
    elif p.model == "volume_discounts":
        breaks, shares = _breaks(p), [0, p.discount_1, p.discount_2, p.discount_3]
        in_tier = [max(min(order, high) - low, 0) for low, high in itertools.pairwise(breaks)]
        saved = np.dot(in_tier, shares) / order if p.incremental else shares[int(other)]
        purchase *= 1 - saved
    held = (
        on_sale
        + (p.defect_cv * bad) ** 2 / (2 * sales)
        + (lot * bad + good * waiting) / p.inspection_rate
    )
    emitted = order * fed * p.feeding_emissions
    money = price * (waiting + sales * lasts) + p.salvage_price * bad - purchase - more
    money -= p.setup_cost + p.feeding_cost * order * fed + p.inspection_cost * lot
    money -= p.holding_cost * held + p.backorder_cost * waiting * short / 2 + p.carbon_tax * emitted
    return money / (lasts + short), emitted / (lasts + short)


def _breaks(p: Any) -> list[float]:
    return [0, p.discount_from_1, p.discount_from_2, p.discount_from_3, inf]


class _Piece(NamedTuple):
    """A smooth problem in the logarithm of each order, and shares for the other choices."""

    profit: Callable[[Any], float]
    bounds: list[tuple[float, float]]
    spare: list[Callable[[Any], float]]


def _usual_order(p: Any) -> float:
    return sqrt(p.setup_cost * p.demand_scale / p.holding_cost) / p.target_weight


def _at(p: Any, z: Any, other: float = 0.0) -> tuple[float, float]:
    price = (p.demand_scale * z[2] / p.price_sensitivity) ** (1 / p.demand_power)
    return books(p, _usual_order(p) * exp(z[0]), z[1], price, other)


_BOUNDS = [(-7.0, 5.0), (0.0, 1.0), (1e-3, 1 - 1e-6)]


def _pieces(p: Any) -> Iterator[_Piece]:
    if p.model == "slaughter_weight":
        top, shape = p.asymptotic_weight, p.growth_shape
        least = max(p.newborn_weight / top, (1 + shape * p.growth_constant) ** (-1 / shape))
        yield _Piece(lambda z: _at(p, z, z[3] * top)[0], [*_BOUNDS, (least, 0.999)], [])
    elif p.model == "emission_cap" and p.permit_price == inf:
        yield _Piece(lambda z: _at(p, z)[0], _BOUNDS, [lambda z: 1 - _at(p, z)[1] / p.emission_cap])
    elif p.model == "emission_cap":
        weights = (1, -p.permit_price)
        yield _Piece(
            lambda z: np.dot(_at(p, z), weights) + p.permit_price * p.emission_cap, _BOUNDS, []
        )
    elif p.model == "volume_discounts":
        for tier, ends in enumerate(itertools.pairwise(_breaks(p))):
            low, high = (log(np.clip(end / _usual_order(p), 1e-3, 1e3)) for end in ends)
            yield _Piece(lambda z, k=tier: _at(p, z, k)[0], [(low, high), *_BOUNDS[1:]], [])
    elif p.model == "shipments":
        for count in itertools.count(1):
            yield _Piece(lambda z, n=count: _at(p, z, n)[0], _BOUNDS, [])
    elif p.model == "many_products":
        farms = [_one_of(p, number) for number in (1, 2, 3)]
        for count in (3, 2, 1):
            yield from (_sharing(p, some) for some in itertools.combinations(farms, count))
    else:
        yield _Piece(lambda z: _at(p, z)[0], _BOUNDS, [])


def _one_of(p: Any, number: int) -> Any:
    own = {name[:-2]: value for name, value in vars(p).items() if name.endswith(f"_{number}")}
    return SimpleNamespace(**vars(p) | own)


def _sharing(p: Any, farms: tuple[Any, ...]) -> _Piece:
    usual = np.array([_usual_order(each) for each in farms])
    prices = np.array([each.purchase_cost * each.newborn_weight for each in farms])
    return _Piece(
        lambda z: sum(_at(each, z[3 * i : 3 * i + 3])[0] for i, each in enumerate(farms)),
        _BOUNDS * len(farms),
        [
            lambda z: 1 - usual @ np.exp(z[::3]) / p.total_housing,
            lambda z: 1 - (usual * prices) @ np.exp(z[::3]) / p.budget,
        ],
    )


def best_profit(model: str, row: Row, starts: int = 1) -> float:
    """The most that SLSQP finds, from the middle and from random plans, or shutting down."""
    p, rng = SimpleNamespace(**row, model=model), np.random.default_rng(0)
    trades = getattr(p, "permit_price", inf) < inf
    peaks = []
    for piece in _pieces(p):
        low, high = np.array(piece.bounds).T
        middle = np.resize([0, 0.3, 0.6, 0.6] if len(low) == 4 else [0, 0.3, 0.6], len(low))
        begins = [np.clip(middle, low, high), *rng.uniform(low, high, (starts - 1, len(low)))]
        peaks.append(max(_climbed(piece, begin) for begin in begins))
        if (
            model == "shipments"
            and len(peaks) > 1
            and peaks[-1] <= peaks[-2]
            and (starts == 1 or len(peaks) > 2 * np.argmax(peaks) + 4)
        ):
            break
    return max(*peaks, p.permit_price * p.emission_cap if trades else 0.0)


def _climbed(piece: _Piece, begin: Any) -> float:
    constraints = [{"type": "ineq", "fun": each} for each in piece.spare]
    found = minimize(
        lambda z: -piece.profit(z) / 1e5,
        begin,
        method="SLSQP",
        bounds=piece.bounds,
        constraints=constraints,
        tol=1e-11,
    )
    return -1e5 * found.fun if all(each(found.x) >= -1e-9 for each in piece.spare) else -inf
