"""One cycle of a farm, stepped through time. It uses no formula for any integral.

Inspection is instant here, and every lot has the mean share of defects.
"""

from types import SimpleNamespace

import numpy as np

STEPS = 20_000
DEFAULTS = {"growth_shape": 1, "mortality_rate": 0, "decay_rate": 0, "waiting_share": 1}
DEFAULTS |= dict.fromkeys(
    ["lost_sale_cost", "credit_period", "interest_earned", "interest_charged"], 0
)
DEFAULTS |= {"shipments": 1, "shipment_cost": 0}


def stepped(rates, state, ends, step):
    """The midpoint rule, until ``ends(state)`` falls to 0. The state's first entry is the time."""
    state = np.array(state, float)
    while ends(state) > 0:
        following = state + step * np.array(rates(state + step / 2 * np.array(rates(state))))
        if ends(following) <= 0:
            return state + (following - state) * ends(state) / (ends(state) - ends(following))
        state = following
    return state


def one_cycle(row):
    """The profit, the emissions and the cycle's length, for the plan in the row."""
    p = SimpleNamespace(**DEFAULTS | {"slaughter_weight": row["target_weight"]} | dict(row))
    top, shape = p.asymptotic_weight, p.growth_shape
    demand = p.demand_scale - p.price_sensitivity * p.price**p.demand_power
    bill = p.purchase_cost * p.newborn_weight * p.order_quantity

    def growing(state):
        time, weight, alive, _, _ = state
        room = (1 - (weight / top) ** shape) / shape if shape else np.log(top / weight)
        return (
            1,
            p.growth_rate * weight * room,
            -p.mortality_rate * alive,
            alive * weight,
            bill * (time > p.credit_period),
        )

    born = top * (
        (1 + shape * p.growth_constant) ** (-1 / shape) if shape else np.exp(-p.growth_constant)
    )
    age, weight, alive, fed, financed = stepped(
        growing,
        [0, born, p.order_quantity, 0, 0],
        lambda s: p.slaughter_weight - s[1],
        5 / p.growth_rate / STEPS,
    )
    good = alive * weight * (1 - p.defect_mean)
    stock, step = good - p.backorder_quantity, good / demand / STEPS
    load = stock / p.shipments

    def selling(state):
        time, left, sold = state[:3]
        is_due = time > p.credit_period
        at_buyer = left % load if p.shipments > 1 else left
        banked, owed = p.price * sold * (not is_due), bill * left / good * is_due
        return 1, -demand - p.decay_rate * left, demand, left, at_buyer, banked, owed

    time, _, sold, held, at_buyer, banked, financed = stepped(
        selling, [age, stock, p.backorder_quantity, 0, 0, 0, financed], lambda s: s[1], step
    )
    end, _, waited, lost = stepped(
        lambda s: (1, p.waiting_share * demand, s[1], (1 - p.waiting_share) * demand),
        [time, 0, 0, 0],
        lambda s: p.backorder_quantity - s[1],
        step,
    )
    banked += p.price * sold * max(p.credit_period - time, 0)
    emitted = fed * p.feeding_emissions + held * p.holding_emissions
    money = p.price * sold + (p.salvage_price * p.defect_mean - p.inspection_cost) * alive * weight
    money -= bill + p.setup_cost + p.feeding_cost * fed + p.carbon_tax * emitted
    money -= (
        p.holding_cost * (held - at_buyer)
        + row.get("buyer_holding_cost", p.holding_cost) * at_buyer
    )
    money -= p.backorder_cost * waited + p.lost_sale_cost * lost + p.shipment_cost * p.shipments
    money += p.interest_earned * banked - p.interest_charged * financed
    return money / (end - age), emitted / (end - age), end - age
