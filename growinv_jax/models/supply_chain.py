"""What is lost when the farm and its buyer each choose for themselves?"""

from functools import partial
from math import inf
from typing import Any

import jax.numpy as jnp

import growinv_jax as gi

from .shipments import shipments

_DEMAND_LEFT = (0.3, 0.02)  # at the buyer's starts, as shares of demand_scale
_NO_BACKORDERS = ("backorder_quantity", "backlog", "inspect_backorders")
_OF_THE_FARM = ("order_quantity", "demand", "cycle_time", "growth_time", "emissions")


def price_leaving(share: float, p: Any) -> Any:
    """The price at which so much of the demand is left, unless a lower one is the most allowed."""
    responds = p.price_sensitivity > 0
    ratio = (1 - share) * p.demand_scale / jnp.where(responds, p.price_sensitivity, 1.0)
    price, most = ratio ** (1 / p.demand_power), gi.growing_items.decisions["price"].upper(p)  # type: ignore[operator]
    return jnp.where(responds & (price < most), price, most)


def buyers_holding(p: Any) -> Any:
    return jnp.where(jnp.isnan(p.buyer_holding_cost), p.holding_cost, p.buyer_holding_cost)


def classic_shipment(share: float, p: Any) -> Any:
    sent = (p.shipment_cost + p.delivery_fee) * share * p.demand_scale
    return jnp.sqrt(2 * sent / buyers_holding(p))


def offer_at_the_cap(is_last: bool, p: Any) -> Any:
    """Under a cap on the price the farm has two peaks. These offers lead to one each.

    At the first the buyer only just stays below the cap, and the last leaves it nothing.
    """
    price = price_leaving(1e-9, p) * (1.0 if is_last else 0.999)
    lost = p.price_sensitivity * price**p.demand_power
    demand, sent = p.demand_scale - lost, p.shipment_cost + p.delivery_fee
    delivery = jnp.sqrt(2 * sent * buyers_holding(p) / demand)
    markup = price * demand / (p.demand_power * lost)
    offer = p.buyer_share * price - (delivery if is_last else p.buyer_share * markup + delivery / 2)
    return jnp.where(price_leaving(1e-9, p) == p.max_price, offer, jnp.nan)


def buyers_profit(x: Any, p: Any) -> Any:
    deliveries = (p.shipment_cost + p.delivery_fee) / x.shipment_weight
    margin = p.buyer_share * x.price - x.wholesale_price - deliveries
    return margin * x.demand - buyers_holding(p) * x.shipment_weight / 2


_PRICE = gi.growing_items.decisions["price"]
_BUYER = gi.Player(
    profit=buyers_profit,
    decisions={
        "price": gi.Decision(
            start=[lambda p, left=left: price_leaving(left, p) for left in _DEMAND_LEFT],
            lower=_PRICE.lower,
            upper=lambda p: price_leaving(1e-9, p),
            unit=_PRICE.unit,
        ),
        "shipment_weight": gi.Decision(
            start=[lambda p, left=left: classic_shipment(left, p) for left in _DEMAND_LEFT],
            lower=0,
            unit="weight",
        ),
    },
    outside_option=0,
)
_CONTRACT = {
    "buyer_share": gi.Parameter(
        default=1, above=0, at_most=1, meaning="share of the revenue that the buyer keeps"
    ),
    "delivery_fee": gi.Parameter(
        default=0, above=-inf, unit="money", meaning="paid by the buyer to the farm for a shipment"
    ),
}
_TERMS = {
    **dict.fromkeys(_NO_BACKORDERS, lambda x, p: 0.0),
    "order_quantity": lambda x, p: (
        x.shipments
        * x.shipment_weight
        / (x.weight_per_animal * (1 - getattr(x, "defect_mean", p.defect_mean)))
    ),
    "stock_on_sale": lambda x, p: (x.shipments - 1) * x.shipment_weight * x.cycle_time / 2,
}


def chain_of(farm: Any, name: str) -> gi.Game:
    """The game between this farm and a buyer. The farm's own decisions and costs stay its own."""

    def farms_profit(x: Any, p: Any) -> Any:
        paid = x.wholesale_price + p.delivery_fee / x.shipment_weight - p.buyer_share * x.price
        return farm.profit(x, p) + paid * x.demand

    grower = gi.Player(
        profit=farms_profit,
        decisions={
            "wholesale_price": gi.Decision(
                start=[
                    lambda p: 0.8 * p.buyer_share * price_leaving(0.5, p),
                    *(partial(offer_at_the_cap, is_last) for is_last in (False, True)),
                ],
                lower=0,
                unit=_PRICE.unit,
            ),
            "shipments": gi.Decision(
                start=shipments.decisions["shipments"].start, lower=1, integer=True
            ),
            **{n: d for n, d in farm.decisions.items() if n not in gi.growing_items.decisions},
        },
        constraints=farm.constraints,
        outside_option=lambda p: (
            farm.terms["shut_down_profit"](p, p) - farm.terms["cost_while_empty"](p, p)
        ),  # which read no plan
    )
    sending = {n: shipments.parameters[n] for n in ("shipment_cost", "buyer_holding_cost")}
    own = {n: e for n, e in farm.parameters.items() if n not in ("backorder_cost", *_NO_BACKORDERS)}
    game = gi.Game(
        players={"farm": grower, "buyer": _BUYER},
        order=["farm", "buyer"],
        parameters=own | sending | _CONTRACT,
        terms={**farm.terms, **_TERMS},
        outputs={**farm.outputs, **{n: lambda x, p, n=n: x[n] for n in _OF_THE_FARM}},
        requires={
            **farm.requires,
            "shipments cost the buyer nothing, so the best one is empty: raise shipment_cost": (
                lambda p: p.shipment_cost + p.delivery_fee > 0
            ),
        },
        cases=farm.cases,
        cautions=farm.cautions,
        name=name,
    )
    outputs = {
        "joint_profit": lambda x, p: gi.optimum(p, model=game.joint())["profit"],
        "efficiency": lambda x, p: (
            x.profit / jnp.where(x.joint_profit > 0, x.joint_profit, jnp.nan)
        ),
    }
    return game.extend(outputs=outputs, name=name)


supply_chain = chain_of(gi.growing_items, "supply_chain")
