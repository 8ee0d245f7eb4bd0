"""The books of one farm under one plan, per unit of time. Equation numbers are the paper's."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from growinv_jax.kernels.elementary import inverse, log, power
from growinv_jax.modelling.values import Values


class Plan(NamedTuple):
    """The three decisions: y, B and s."""

    order_quantity: Array
    backorder_quantity: Array
    price: Array


class Farm(NamedTuple):
    """The parameters, combined once into what the profit needs. Costs include the carbon tax."""

    demand_scale: Array
    price_sensitivity: Array
    demand_power: Array
    good_weight: Array  # w₁ m: saleable weight of one animal
    waste: Array  # E[x]/m: imperfect weight for each saleable unit
    spread: Array  # Var x/m²
    inspection_pace: Array  # 1/r
    backorders_wait: Array  # κ
    unit_cost: Array  # purchase, feed and inspection less salvage, for each saleable unit
    setup: Array  # K + θK̂
    holding: Array  # H = h + θĥ
    shortage: Array  # b, or 0 where no shortage is allowed
    stocked_share: Array  # b/(H + b): the share of a lot that is stocked if inspection is instant


class Activity(NamedTuple):
    """What a plan does per unit of time. Every cost and emission is a rate times one of these."""

    sales: Array  # D
    orders: Array  # 1/T
    stock: Array  # A/T, equation (15)
    backlog: Array  # B²/(2DT), equation (17)


def growth(p: Values) -> tuple[Array, Array]:
    """The time to reach the target weight, t₁ (3), and the weight carried meanwhile, F (14)."""
    grows = ~jnp.isnan(p.asymptotic_weight)
    top = jnp.where(grows, p.asymptotic_weight, 2 * p.target_weight)
    constant = jnp.where(grows, p.growth_constant, 1.0)
    rate = jnp.where(grows, p.growth_rate, jnp.inf)
    ratio = constant / (top - p.target_weight)
    return log(ratio * p.target_weight) / rate, top * log(ratio * top / (1 + constant)) / rate


def _per_unit_sold(p: Values, purchase: Any, feeding: Any, inspection: Any) -> dict[str, Array]:
    """Rates of (12), (14) and (16), or of (18), (20) and (22), for one saleable unit of weight."""
    animals = 1 / (p.target_weight * (1 - p.defect_mean))
    return {
        "purchase": purchase * p.newborn_weight * animals,
        "feeding": feeding * growth(p)[1] * animals,
        "inspection": inspection * p.target_weight * animals,
    }


def farm_of(p: Values) -> Farm:
    """Everything about a scenario that does not depend on the plan."""
    good_weight = p.target_weight * (1 - p.defect_mean)
    waste = p.defect_mean * p.target_weight * (1 / good_weight)
    unit_costs = _per_unit_sold(
        p,
        p.purchase_cost + p.carbon_tax * p.purchase_emissions,
        p.feeding_cost + p.carbon_tax * p.feeding_emissions,
        p.inspection_cost + p.carbon_tax * p.inspection_emissions,
    )
    holding = p.holding_cost + p.carbon_tax * p.holding_emissions
    may_wait = p.backorder_cost < jnp.inf
    shortage = jnp.where(may_wait, p.backorder_cost, 0.0)
    return Farm(
        demand_scale=p.demand_scale,
        price_sensitivity=p.price_sensitivity,
        demand_power=p.demand_power,
        good_weight=good_weight,
        waste=waste,
        spread=(p.defect_cv * waste) ** 2,
        inspection_pace=1 / p.inspection_rate,
        backorders_wait=p.inspect_backorders,
        unit_cost=sum(unit_costs.values()) - p.salvage_price * waste,
        setup=p.setup_cost + p.carbon_tax * p.setup_emissions,
        holding=holding,
        shortage=shortage,
        stocked_share=jnp.where(may_wait, shortage / (holding + shortage), 1.0),
    )


def demand(farm: Farm | Values, price: Any) -> Array:
    """D = π − ρ sⁿ, in weight per unit of time."""
    return farm.demand_scale - farm.price_sensitivity * power(price, farm.demand_power)


def activity(farm: Farm, plan: Plan) -> Activity:
    """The flows and mean levels of one cycle."""
    lot = plan.order_quantity * farm.good_weight
    return activity_at(farm, demand(farm, plan.price), lot, plan.backorder_quantity)


def activity_at(farm: Farm, sales: Array, lot: Any, waiting: Array) -> Activity:
    """The same, from the demand, the saleable weight of a lot, and the backorders."""
    per_lot = inverse(lot)
    # Equation (15) as a sum of squares, which does not cancel when nearly all demand waits.
    on_sale = ((lot - waiting) ** 2 * per_lot + farm.spread * lot) / 2
    in_inspection = (farm.waste * (1 + farm.waste) * lot + farm.backorders_wait * waiting) * (
        sales * farm.inspection_pace
    )
    return Activity(sales, sales * per_lot, on_sale + in_inspection, waiting**2 * per_lot / 2)


def carrying_cost(farm: Farm, work: Activity) -> Array:
    """The cost of holding stock and of letting demand wait."""
    return farm.holding * work.stock + farm.shortage * work.backlog


def lot_cost(farm: Farm, work: Activity) -> Array:
    """The cost of ordering, holding and letting demand wait."""
    return farm.setup * work.orders + carrying_cost(farm, work)


def profit(farm: Farm, plan: Plan) -> Array:
    """Expected profit per unit of time, equation (25)."""
    work = activity(farm, plan)
    return (plan.price - farm.unit_cost) * work.sales - lot_cost(farm, work)


def _by_source(p: Values, work: Activity, kind: str) -> dict[str, Array]:
    """Each source's ``cost`` or ``emissions``."""
    rates = _per_unit_sold(p, p[f"purchase_{kind}"], p[f"feeding_{kind}"], p[f"inspection_{kind}"])
    return {
        **{f"{kind}_{source}": rate * work.sales for source, rate in rates.items()},
        f"{kind}_setup": p[f"setup_{kind}"] * work.orders,
        f"{kind}_holding": p[f"holding_{kind}"] * work.stock,
    }


def measures(p: Values, farm: Farm, plan: Plan) -> dict[str, Array]:
    """The numeric columns that every result has."""
    work = activity(farm, plan)
    return {
        **plan._asdict(),
        "profit": profit(farm, plan),
        "demand": work.sales,
        "cycle_time": 1 / work.orders,
        "growth_time": growth(p)[0],
        "emissions": jnp.asarray(sum(_by_source(p, work, "emissions").values())),
    }


def costs(p: Values, farm: Farm, plan: Plan) -> dict[str, Array]:
    """Revenue (9), each cost (12)-(17), (23) and each source of emissions (18)-(22)."""
    work = activity(farm, plan)
    emissions = _by_source(p, work, "emissions")
    sales, salvage = plan.price * work.sales, p.salvage_price * farm.waste * work.sales
    return {
        "revenue": sales + salvage,
        "revenue_sales": sales,
        "revenue_salvage": salvage,
        **_by_source(p, work, "cost"),
        "cost_backorder": farm.shortage * work.backlog,
        "cost_carbon": p.carbon_tax * sum(emissions.values()),
        **emissions,
    }


def timing(farm: Farm, plan: Plan) -> dict[str, Array]:
    """t₂ to t₅, equations (4) to (7)."""
    per_sale = 1 / demand(farm, plan.price)
    lot, waiting = plan.order_quantity * farm.good_weight, plan.backorder_quantity
    inspecting = (lot * (1 + farm.waste) - waiting) * farm.inspection_pace
    return {
        "backorder_inspection_time": waiting * farm.inspection_pace,
        "inspection_time": inspecting,
        "depletion_time": (lot - waiting) * per_sale - inspecting,
        "shortage_time": waiting * per_sale,
    }
