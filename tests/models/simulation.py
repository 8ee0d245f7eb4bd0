"""One cycle of a farm with any of the library's features, stepped through time into a ledger.

It shares no code with the models, and uses no formula for any integral. Inspection is instant here,
and every lot has the mean share of defects. Time 0 is slaughter.
"""

from types import SimpleNamespace

import numpy as np

STEPS = 3000
ONES = "growth_shape carcass_yield waiting_share shipments advertising_scale holding_power"
ZEROS = """mortality_rate decay_rate lost_sale_cost credit_period interest_earned interest_charged
    shipment_cost rework_share rework_cost disposal_cost advertising advertising_power stock_effect
    interest_rate inflation_rate buyer_storage_cost commission capital_share incremental
    emission_cap permit_price holding_emissions setup_emissions discount_1 discount_from_1"""
DEFAULTS = dict.fromkeys([*ONES.split(), "holding_reference_time"], 1) | dict.fromkeys(
    ZEROS.split(), 0
)


def stepped(rates, state, ends, step):
    """The midpoint rule, until ``ends(state)`` falls to 0. Returns each entry's path."""
    path = [np.array(state, float)]
    while (left := ends(now := path[-1])) > 0:
        following = now + step * np.array(rates(now + step / 2 * np.array(rates(now))))
        if ends(following) <= 0:
            path.append(now + (following - now) * left / (left - ends(following)))
            break
        path.append(following)
    return np.array(path).T


def moments(start, end, count=200_000):
    """The middles of some short steps, and the length of one."""
    return start + (np.arange(count) + 0.5) * (end - start) / count, (end - start) / count


def growing(p):
    """Ages, and the live weight then for each animal bought."""
    top, shape, start = p.asymptotic_weight, p.growth_shape, p.growth_constant

    def rates(state):
        _, weight, alive = state
        room = (1 - (weight / top) ** shape) / shape if shape else np.log(top / weight)
        return 1, p.growth_rate * weight * room, -p.mortality_rate * alive

    born = top * ((1 + shape * start) ** (-1 / shape) if shape else np.exp(-start))
    ages, weights, alive = stepped(
        rates, [0, born, 1], lambda s: p.slaughter_weight - s[1], 5 / p.growth_rate / STEPS
    )
    return ages, weights * alive


def at_the_buyers(p, demand, times, stock):
    """The times of the shipments, and the buyer's stock. Each comes when the last is gone."""
    lasts = times[-1] / p.shipments
    load = np.interp(times[-1] - lasts, times, stock)
    own, left = stepped(
        lambda s: (1, -demand - p.decay_rate * s[1]), [0, load], lambda s: s[1], lasts / STEPS
    )
    sent = np.arange(p.shipments) * own[-1]
    np.testing.assert_allclose((load * np.exp(p.decay_rate * sent)).sum(), stock[0], rtol=1e-5)
    return sent, lambda time: np.interp(time % own[-1], own, left)


def one_cycle(row):
    """The profit, the emissions, the cycle's length and a consignee's profit, for a row's plan."""
    p = SimpleNamespace(**DEFAULTS | {"slaughter_weight": row["target_weight"]} | dict(row))
    demand = p.demand_scale - p.price_sensitivity * p.price**p.demand_power
    demand *= (1 + p.advertising / p.advertising_scale) ** p.advertising_power
    cheaper = max(p.order_quantity - p.incremental * p.discount_from_1, 0) / p.order_quantity
    saved = p.discount_1 * cheaper * (p.order_quantity >= p.discount_from_1)
    bill = p.purchase_cost * (1 - saved) * p.newborn_weight * p.order_quantity
    holding = p.holding_cost * (1 - p.capital_share * saved)

    ages, live = growing(p)
    age, lot = ages[-1], p.order_quantity * live[-1] * p.carcass_yield
    reworked = lot * p.defect_mean * p.rework_share
    rejected = lot * p.defect_mean - reworked
    good, waiting = lot - rejected, p.backorder_quantity
    times, stock, sold = stepped(
        lambda s: (
            1,
            -demand - (p.decay_rate + p.stock_effect) * s[1],
            demand + p.stock_effect * s[1],
        ),
        [0, good - waiting, waiting],
        lambda s: s[1],
        (good - waiting) / demand / STEPS,
    )
    lasts, short = times[-1], waiting / (p.waiting_share * demand)

    # Each entry has the times and the amounts of some payments.
    takings = [(0, p.price * waiting), ((times[1:] + times[:-1]) / 2, p.price * np.diff(sold))]
    due = p.credit_period - age
    invoiced = bill * np.exp(-p.inflation_rate * p.credit_period)  # in the money of its due date
    bills = [(due, invoiced), (-age, p.setup_cost), (0, p.inspection_cost * lot)]
    bills += [(0, p.rework_cost * reworked + (p.disposal_cost - p.salvage_price) * rejected)]
    t, dt = moments(-age, 0)
    fed = p.order_quantity * np.interp(t + age, ages, live) * dt
    bills += [(t, p.feeding_cost * fed + p.interest_charged * bill * (t > due) * dt)]
    emitted = [(-age, p.setup_emissions), (t, p.feeding_emissions * fed)]
    t, dt = moments(-short, 0)
    lost, backlog = (1 - p.waiting_share) * demand * dt, p.waiting_share * demand * (t + short)
    bills += [(t, p.lost_sale_cost * lost + p.backorder_cost * backlog * dt)]
    t, dt = moments(0, max(due, 0))
    bills += [(t, -p.interest_earned * p.price * np.interp(t, times, sold) * dt)]
    t, dt = moments(0, lasts)
    held = np.interp(t, times, stock)
    bills += [(t, p.interest_charged * bill * held / good * (t > due) * dt)]
    buyers = []
    if "production_rate" in row:
        load = stock[0] / p.shipments
        sent = np.arange(p.shipments) * load / p.production_rate
        there = load * np.searchsorted(sent, t, "right") - demand * t
        buyers = [(sent, p.shipment_cost), (t, p.buyer_storage_cost * there * dt)]
        stored = [(t, there * dt)]
        t, dt = moments(-load / p.production_rate, sent[-1])
        stored += [(t, (p.production_rate * t % load) * dt)]
        bills += [*buyers, *((t, holding * each) for t, each in stored)]
        emitted += [(t, p.holding_emissions * each) for t, each in stored]
    else:
        emitted += [(t, p.holding_emissions * held * dt)]
        ends = np.append(t - dt / 2, lasts) / p.holding_reference_time
        bills += [
            (
                t,
                holding
                * held
                * p.holding_reference_time
                * np.diff(np.abs(ends) ** p.holding_power),
            )
        ]
    if "buyer_holding_cost" in row:
        sent, there = at_the_buyers(p, demand, times, stock)
        bills += [(sent, p.shipment_cost), (t, (p.buyer_holding_cost - holding) * there(t) * dt)]

    def present(entries, rate=p.interest_rate - p.inflation_rate):
        return sum(np.sum(amount * np.exp(-rate * np.asarray(t))) for t, amount in entries)

    steady, emissions = present([moments(-short, lasts)]), present(emitted, 0) / (short + lasts)
    profit = (present(takings) - present(bills) - p.carbon_tax * present(emitted)) / steady
    profit -= p.advertising + p.permit_price * (emissions - p.emission_cap)
    buyer = (p.commission * present(takings) - present(buyers)) / steady
    return profit, emissions, short + lasts, buyer
