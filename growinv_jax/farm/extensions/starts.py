"""Where the general solver starts in a model built on the farm: at the paper's own best plans."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from growinv_jax.farm.maths import economics
from growinv_jax.farm.maths.economics import Farm, Plan
from growinv_jax.farm.maths.limits import Limits, limited_price_range, limits_of
from growinv_jax.farm.maths.lots import best_plan
from growinv_jax.farm.maths.prices import least_demand, price_at_demand
from growinv_jax.farm.solver.fast_pass import free_optimum
from growinv_jax.modelling.values import Values
from growinv_jax.solver.branchless import ZERO

LAST_DEMAND = 1e-9  # as a share of demand_scale: nearer its end, demand is mostly rounding error

# Shares of the range of demand: 8% apart in the middle, and ever closer towards both ends.
_SCAN = 1 / (1 + np.exp(-1.6 * np.sinh(0.2 * np.arange(-14, 15))))


def worth(profit: Array, sales: Array, p: Values | Farm) -> Array:
    """What is maximised where the farm may shut down: a profit, or a loss for each unit sold.

    A loss itself is least where sales end, which would draw every search there, however much
    another price earns.
    """
    return jnp.where(profit < 0, profit * (p.demand_scale / sales), profit)


@jax.jit
def first_plans(inputs: dict[str, Array], low: Array, high: Array) -> tuple[Plan, Plan]:
    """The best plan between two prices; and a rival, or NaN if there can be none.

    A rival is a second peak in price: with ``demand_power`` below 1, or under a cap that binds.
    """
    p = Values(**inputs)
    farm, limits = economics.farm_of(p), limits_of(p)
    floor = jnp.minimum(jnp.maximum(limited_price_range(p, farm, limits)[0], low), high)
    most, least = economics.demand(farm, floor), least_demand(farm, high)

    may_end = least < 2 * LAST_DEMAND * farm.demand_scale

    def priced(share: Array | float) -> Array:
        price = jnp.clip(price_at_demand(farm, least + share * (most - least)), floor, high)
        otherwise = jnp.where(high < jnp.inf, high, 2 * jnp.maximum(floor, farm.unit_cost) + 1)
        return jnp.where((price > 0) & (price < jnp.inf) & (most > least), price, otherwise)

    def look(index: Array, best: tuple[Array, Array]) -> tuple[Array, Array]:
        share = jnp.take(_SCAN, index, mode="clip")
        plan = best_plan(farm, priced(share), limits)
        earned = economics.profit(farm, plan)
        earned = jnp.where(may_end, worth(earned, economics.demand(farm, plan.price), p), earned)
        return jnp.where(earned > best[1], share, best[0]), jnp.fmax(earned, best[1])

    def scan() -> Array:
        return lax.fori_loop(0, len(_SCAN), look, (ZERO + 0.5, ZERO - jnp.inf))[0]

    # Where a few Newton steps find the optimum, and the limits hardly touch it, no scan is needed.
    free, _, is_best = free_optimum(farm, floor, high)
    sales = economics.demand(farm, free.price)
    earned = economics.profit(farm, best_plan(farm, free.price, limits))
    is_best &= earned > 0.99 * economics.profit(farm, free)
    share = lax.cond(is_best, lambda: (sales - least) / (most - least), scan)
    usual = farm.demand_power / (1 + farm.demand_power)  # the share that brings most revenue
    # A loss is least on a cap that leaves little demand, but the model may pay at a lower price.
    is_capped = (share < 0.01) & ~may_end
    rival = priced(jnp.where((share > 0.99) | is_capped, usual / 2, _SCAN[-1]))
    # A floor far below the unit cost is no peak, whatever a model is likely to do to that cost.
    may_peak = (farm.demand_power < 1) & (floor >= farm.unit_cost / 10)
    rival = jnp.where((may_peak | is_capped) & (most > least), rival, jnp.nan)
    first = _plan_at(farm, priced(share), limits)
    return first, _plan_at(farm, rival, limits)


def _plan_at(farm: Farm, price: Array, limits: Limits) -> Plan:
    """The best plan at a price or, where the paper's model has none, one with a single animal."""
    plan = best_plan(farm, price, limits)
    exists = (plan.order_quantity > 0) & (plan.order_quantity < jnp.inf)
    order, waiting = jnp.where(exists, plan.order_quantity, 1.0), plan.backorder_quantity
    return Plan(order, jnp.where(exists, waiting, 0.0), price)
