"""The paper's model when only a share of customers wait out a shortage, and the rest are lost."""

import growinv_jax as gi

farm = gi.growing_items


def cycle(x, p):
    """The demand, the paper's cycle time, and the weight of sales lost in one cycle."""
    demand = p.demand_scale - p.price_sensitivity * x.price**p.demand_power
    sold = x.order_quantity * p.target_weight * (1 - p.defect_mean)
    return demand, sold / demand, x.backorder_quantity * (1 / p.waiting_share - 1)


def profit(x, p):
    demand, full_cycle, lost = cycle(x, p)
    longer = lost / demand  # the same backlog now takes this much longer to build up
    penalty = p.lost_sale_cost * lost + p.backorder_cost * x.backorder_quantity * longer / 2
    return (farm.profit(x, p) * full_cycle - penalty) / (full_cycle + longer)


model = gi.Model(
    name="partial backorders",
    profit=profit,
    decisions=farm.decisions,
    parameters={
        **farm.parameters,
        "backorder_cost": gi.Parameter(above=0),
        "waiting_share": gi.Parameter(default=0.95, above=0, at_most=1),
        "lost_sale_cost": gi.Parameter(default=0, at_least=0, unit="money/weight"),
    },
    outputs={"lost_per_cycle": lambda x, p: cycle(x, p)[2]},
)
