"""The library's books in NumPy, from the amounts of one cycle, and differential evolution on them.

They share no code with the package, and use no derivatives. Arrays have a row for each scenario and
a column for each plan.
"""

from types import SimpleNamespace

import numpy as np

import growinv_jax as gi

NODES, WEIGHTS = np.polynomial.legendre.leggauss(20)
UNSET = dict.fromkeys(["max_price", "fixed_price", "max_order_quantity", "min_cycle_time"], np.nan)
LARGE_LOTS = ("stock_dependent_demand", "advertising", "inflation")
FOURTH = {name: name for name in ("slaughter_weight", "shipments", "advertising")}
FOURTH["consignment"] = "shipments"
OFF = [
    "setup_emissions",
    "holding_emissions",
    "min_price",
    "whole_items",
    "respect_growth_time",
    "mortality_rate",
    "respect_inspection_rate",
    "lost_sale_cost",
    "rework_share",
]


def parameters(frame, model, suffix=""):
    own = {name.removesuffix(suffix): frame[name].to_numpy(float)[:, None] for name in frame}
    usual = (
        UNSET
        | dict.fromkeys(OFF, 0.0)
        | dict.fromkeys(["waiting_share", "growth_shape", "carcass_yield"], 1.0)
    )
    usual = {name: np.full((len(frame), 1), value) for name, value in usual.items()}
    return SimpleNamespace(**usual | own, model=model)


def weight_at(p, age):
    shape = np.maximum(p.growth_shape, 1e-30)
    left = shape * p.growth_constant * np.exp(-p.growth_rate * age)
    return p.asymptotic_weight * np.exp(-np.log1p(left) / shape)


def growth(p, weight):
    """The time to reach a weight, and the live weight times the time for which it is fed."""
    top, shape = p.asymptotic_weight, np.maximum(p.growth_shape, 1e-30)
    time = (
        np.log(shape * p.growth_constant / np.expm1(shape * np.log(top / weight))) / p.growth_rate
    )
    if p.model not in ("slaughter_weight", "flock"):
        ratio = top * p.growth_constant / ((top - weight) * (1 + p.growth_constant))
        return time, top / p.growth_rate * np.log(ratio)
    ages = (NODES[:, None, None] + 1) / 2 * time
    return time, time / 2 * np.tensordot(
        WEIGHTS, np.exp(-p.mortality_rate * ages) * weight_at(p, ages), 1
    )


def discount(p, order):
    breaks = [p.discount_from_1, p.discount_from_2, p.discount_from_3]
    steps = np.diff([0 * p.discount_1, p.discount_1, p.discount_2, p.discount_3], axis=0)
    above = [np.where(p.incremental == 1, 1 - each / order, 1) for each in breaks]
    return sum(np.where(order >= breaks[i] * (1 - 1e-12), steps[i] * above[i], 0) for i in range(3))


def interest(p, left, stock, waiting, price, sales, bill):
    """What is charged less what is earned, with ``left`` from slaughter until the bill is due."""
    lasts = stock / sales
    banking = np.clip(left, 0, lasts)
    banked = np.maximum(left, 0) * (waiting + sales * banking) - sales * banking**2 / 2
    financed = np.maximum(-left, 0) + sales * (lasts - banking) ** 2 / 2 / (stock + waiting)
    return p.interest_charged * bill * financed - p.interest_earned * price * banked


def steady_flow(p, order, price, sales, lot, waiting, inspected):
    """The flow with the present value of a cycle's payments, which are valued at slaughter."""
    rate, (age, _) = p.interest_rate - p.inflation_rate, growth(p, p.target_weight)
    lasts, short = (lot * (1 - p.defect_mean) - waiting) / sales, waiting / sales
    ages = (NODES[:, None, None] + 1) / 2 * age
    fed = age / 2 * np.tensordot(WEIGHTS, weight_at(p, ages) * np.exp(rate * (age - ages)), 1)
    selling, before = -np.expm1(-rate * lasts) / rate, np.expm1(rate * short) / rate
    tax, early = p.carbon_tax, np.exp(rate * age)
    money = price * (waiting + sales * selling) + lot * p.salvage_price * p.defect_mean
    money -= (
        p.purchase_cost * p.newborn_weight * order + p.setup_cost + tax * p.setup_emissions
    ) * early
    money -= (p.feeding_cost + tax * p.feeding_emissions) * order * fed + p.inspection_cost * lot
    money -= (p.holding_cost + tax * p.holding_emissions) * (
        sales * (lasts - selling) / rate + inspected
    )
    money -= np.nan_to_num(p.backorder_cost, posinf=0) * sales * (before - short) / rate
    return money / (selling + before)


def books(p, order, waits, price, other):
    """The profit, and by what share the worst limit is broken.

    ``waits`` is the share of a lot's good weight that waits, and ``other`` the fourth decision.
    """
    sales = p.demand_scale - p.price_sensitivity * price**p.demand_power
    if p.model == "advertising":
        sales = sales * (1 + other / p.advertising_scale) ** p.advertising_power
    weight = other if p.model == "slaughter_weight" else p.target_weight
    age, fed = growth(p, weight)
    lot = order * weight * np.exp(-p.mortality_rate * age) * p.carcass_yield
    defects = p.defect_mean * (1 - p.rework_share)
    good, bad = lot * (1 - defects), lot * defects
    waiting, stock = waits * good, (1 - waits) * good
    lasts, short = stock / sales, waiting / sales / np.maximum(p.waiting_share, 1e-9)
    on_sale, bill = stock * lasts / 2, p.purchase_cost * p.newborn_weight * order
    holding, more = p.holding_cost, p.lost_sale_cost * (sales * short - waiting)
    if p.model == "deterioration":
        lasts = np.log1p(p.decay_rate * stock / sales) / p.decay_rate
        on_sale = (stock - sales * lasts) / p.decay_rate
    elif p.model == "stock_dependent_demand":
        lasts = np.log1p(p.stock_effect * stock / sales) / p.stock_effect
        on_sale = (stock - sales * lasts) / p.stock_effect
        more = -price * p.stock_effect * on_sale
    elif p.model == "advertising":
        more = other * (lasts + short)
    elif p.model == "rework":
        more = p.rework_cost * (lot * p.defect_mean - bad) + p.disposal_cost * bad
    elif p.model == "nonlinear_holding":
        tau, power = p.holding_reference_time, p.holding_power
        more = holding * (sales * tau**2 * (lasts / tau) ** (power + 1) / (power + 1) - on_sale)
    elif p.model == "consignment":
        filling = stock**2 / (2 * other * p.production_rate)
        there = on_sale - (other - 1) * filling
        more = p.shipment_cost * other + p.buyer_storage_cost * there
        on_sale = there + filling
    elif p.model == "shipments":
        more = p.shipment_cost * other + (p.buyer_holding_cost - holding) * on_sale / other
    elif p.model == "trade_credit":
        more = interest(p, p.credit_period - age, stock, waiting, price, sales, bill)
    elif p.model == "volume_discounts":
        saved = discount(p, order)
        bill, holding = bill * (1 - saved), holding * (1 - p.capital_share * saved)
    held = on_sale + (p.defect_cv * bad) ** 2 / (2 * sales)
    held = held + (lot * bad + good * waiting) / p.inspection_rate
    emitted = order * fed * p.feeding_emissions + p.setup_emissions + held * p.holding_emissions
    money = price * (waiting + sales * lasts) + p.salvage_price * bad - bill - more
    money -= p.setup_cost + p.feeding_cost * order * fed + p.inspection_cost * lot + holding * held
    money -= np.nan_to_num(p.backorder_cost, posinf=0) * waiting * short / 2
    cycle, paced = lasts + short, p.respect_inspection_rate == 1
    profit = (money - p.carbon_tax * emitted) / cycle
    if p.model == "inflation":
        profit = steady_flow(p, order, price, sales, lot, waiting, held - on_sale)
    broken = [
        order / p.max_order_quantity - 1,
        p.min_cycle_time / cycle - 1,
        np.where(p.respect_growth_time == 1, age / cycle - 1, 0),
        paced * ((lot - waiting) / p.inspection_rate - lasts) * sales / good,
        paced * (sales / (1 - defects) / p.inspection_rate - 1),
    ]
    if p.model == "emission_cap":
        trades, excess = p.permit_price < np.inf, emitted / cycle - p.emission_cap
        profit = profit - np.where(trades, p.permit_price * excess, 0)
        broken.append(np.where(trades, 0, excess / p.emission_cap))
    if p.model == "inflation":
        rate = p.interest_rate - p.inflation_rate
        broken.append(np.maximum(rate * short, -rate * cycle) - 1)
    if p.model == "consignment":
        broken.append(sales / p.production_rate - 1)
    return profit, sum(np.fmax(each, 0) for each in broken)


def price_range(p):
    choke = (p.demand_scale * (1 - 1e-7) / p.price_sensitivity) ** (1 / p.demand_power)
    floor, cap, free = p.min_price, np.fmin(p.max_price, choke), np.isnan(p.fixed_price)
    return (
        np.where(free, floor, p.fixed_price),
        np.where(free, cap, p.fixed_price),
        free & (cap == choke),
    )


def stretched(share):
    """From 0 to 1, crowding towards both ends, and with a stretch on each end itself."""
    return np.clip((np.tanh(8 * share - 4) / np.tanh(3.8) + 1) / 2, 0, 1)


def plan_at(p, z):
    """A plan within its bounds, from shares between 0 and 1."""
    floor, cap, _ = price_range(p)
    usual = np.sqrt(p.setup_cost * p.demand_scale / p.holding_cost) / p.target_weight
    order = np.fmin(
        usual * np.exp((28 if p.model in LARGE_LOTS else 18) * z[0] - 9), p.max_order_quantity
    )
    whole = np.maximum(np.floor(order), 1)
    waits = np.where(p.backorder_cost < np.inf, stretched(z[1]), 0)
    # Where few customers wait, a short backlog takes long to build.
    waits = (
        waits
        * np.maximum(p.waiting_share, 1e-9)
        / (1 - waits * (1 - p.waiting_share) + 1e-6 * (p.waiting_share == 0))
    )
    other = np.ceil(np.exp(8 * z[-1] - 1))
    if p.model == "slaughter_weight":
        lightest = np.maximum(p.newborn_weight, weight_at(p, 0))
        other = lightest + (0.999 * p.asymptotic_weight - lightest) * stretched(z[3])
    if p.model == "advertising":
        other = p.advertising_scale * np.expm1(25 * z[3] ** 2)
    price = floor + (cap - floor) * stretched(z[2])
    return np.where(p.whole_items == 1, whole, order), np.minimum(waits, 1), price, other


def evolved(judge, shape, generations, rng):
    """The best value at a point that breaks no limit, for each row; −inf if none was found."""
    points, rows = rng.random(shape), np.arange(shape[1])[:, None]
    values, broken = judge(points)
    for _ in range(generations):
        a, b, c = (points[:, rows, rng.integers(shape[2], size=shape[1:])] for _ in range(3))
        mutants = np.clip(a + rng.uniform(0.3, 0.9, shape[1:]) * (b - c), 0, 1)
        trials = np.where(rng.random(shape) < 0.9, mutants, points)
        new, new_broken = judge(trials)
        wins = (new_broken < broken) | ((new_broken == broken) & (new > values)) | np.isnan(values)
        points, values = np.where(wins, trials, points), np.where(wins, new, values)
        broken = np.where(wins, new_broken, broken)
    return np.where((broken == 0) & ~np.isnan(values), values, -np.inf).max(axis=1)


def sharing(p, farms, plans, are_open):
    """The books of several products, of which some are open."""
    profit = broken = housed = spent = 0
    for farm, plan, is_open in zip(farms, plans, are_open, strict=True):
        earned, excess = (np.where(is_open, each, 0) for each in books(farm, *plan))
        profit, broken, housed = profit + earned, broken + excess, housed + is_open * plan[0]
        spent = spent + is_open * plan[0] * farm.newborn_weight * farm.purchase_cost
    shared = np.maximum(housed / p.total_housing - 1, 0) + np.maximum(spent / p.budget - 1, 0)
    return profit, broken + shared


@np.errstate(all="ignore")
def best_found(model, frame, *, runs=2, generations=150):
    """The most that any run finds, or that shutting down earns where that is allowed."""
    p, rng = parameters(frame, model), np.random.default_rng(0)
    if model != "many_products":
        shape = (3 + (model in FOURTH), len(frame), 30)
        found = [
            evolved(lambda z: books(p, *plan_at(p, z)), shape, generations, rng)
            for _ in range(runs)
        ]
        permits = getattr(p, "permit_price", np.inf) * getattr(p, "emission_cap", np.inf)
        if_shut = np.where(price_range(p)[2], np.where(permits < np.inf, permits, 0), -np.inf)
        return np.max([*found, if_shut[:, 0]], axis=0)
    farms, found = [parameters(frame, model, f"_{i}") for i in (1, 2, 3)], []
    for are_open in np.ndindex(2, 2, 2):
        running = [farm for farm, is_open in zip(farms, are_open, strict=True) if is_open]

        def judge(z, running=running):
            plans = [plan_at(farm, z[3 * i : 3 * i + 3]) for i, farm in enumerate(running)]
            return sharing(p, running, plans, [1] * len(running))

        shape = (3 * len(running), len(frame), 30)
        best = evolved(judge, shape, generations * len(running), rng) if running else 0.0
        allowed = [
            price_range(farm)[2][:, 0] | on for farm, on in zip(farms, are_open, strict=True)
        ]
        found.append(np.where(np.all(allowed, axis=0), best, -np.inf))
    return np.max(found, axis=0)


@np.errstate(all="ignore")
def books_of(model, found):
    """`books` of the plans in a frame of results."""

    def plan(p):
        other = getattr(p, FOURTH.get(model, ""), None)
        weight = other if model == "slaughter_weight" else p.target_weight
        weight = weight * getattr(p, "survival", 1) * p.carcass_yield
        good = p.order_quantity * weight * (1 - p.defect_mean * (1 - p.rework_share))
        return p.order_quantity, p.backorder_quantity / good, p.price, other

    numbers = found.select_dtypes(["number", "bool"])
    p = parameters(numbers, model)
    if model != "many_products":
        return np.squeeze(books(p, *plan(p)), -1)
    farms = [parameters(numbers.filter(regex=f"_{i}$"), model, f"_{i}") for i in (1, 2, 3)]
    return np.squeeze(sharing(p, farms, map(plan, farms), [farm.open for farm in farms]), -1)


@np.errstate(all="ignore")
def best_evaluated(model, frame, generations=120):
    """The same search on a model's own `evaluate`, which owes nothing to its solver."""
    p, size = parameters(frame, ""), 40
    rows = frame.loc[frame.index.repeat(size)].reset_index(drop=True)
    more = [name for name in FOURTH.values() if name in model.decisions]

    def judge(z):
        order, waits, price, _ = plan_at(p, z[:3])
        plan = {"order_quantity": order, "price": price}
        for name, share in zip(dict.fromkeys(more), z[3:], strict=True):
            p.model = name
            plan[name] = plan_at(p, [*z[:3], share])[3]
        p.model = ""
        plan["backorder_quantity"] = waits * order * plan.get("slaughter_weight", p.target_weight)
        found = gi.evaluate(rows.assign(**{n: v.ravel() for n, v in plan.items()}), model=model)
        broken = (found["status"] != "feasible").to_numpy(float).reshape(order.shape)
        return found["profit"].to_numpy().reshape(order.shape), broken

    shape = (3 + len({*more}), len(frame), size)
    return evolved(judge, shape, generations, np.random.default_rng(0))
