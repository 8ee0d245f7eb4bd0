"""What is it worth to pay for the newborns later?"""

from typing import Any

import jax.numpy as jnp

import growinv_jax as gi

farm = gi.growing_items


def _positive(value: Any) -> Any:
    return jnp.where(value > 0, value, 0.0)


def interest_income(x: Any, p: Any) -> Any:
    """Takings earn interest until the bill is due. Backorders are paid for at once."""
    credit_left = _positive(p.credit_period - x.growth_time)
    selling = credit_left**2 - _positive(credit_left - x.stock_time) ** 2
    banked = x.backorder_quantity * credit_left + x.demand * selling / 2
    return p.interest_earned * x.price * banked / x.cycle_time


def interest_bill(x: Any, p: Any) -> Any:
    """After that, the purchase of whatever is still growing or unsold is financed."""
    overdue_at_slaughter = x.growth_time - p.credit_period
    unsold = x.demand * _positive(x.stock_time - _positive(-overdue_at_slaughter)) ** 2 / 2
    financed = _positive(overdue_at_slaughter) + unsold / x.good_weight
    return p.interest_charged * p.purchase_cost * p.newborn_weight * x.animals_bought * financed


trade_credit = farm.extend(
    name="trade_credit",
    profit=lambda x, p: farm.profit(x, p) + x.interest_income - x.interest_bill,
    parameters={
        "credit_period": gi.Parameter(
            default=0,
            at_least=0,
            unit="time",
            meaning="time from the newborns' delivery to payment",
        ),
        "interest_earned": gi.Parameter(
            default=0, at_least=0, unit="1/time", meaning="rate on takings until then"
        ),
        "interest_charged": gi.Parameter(
            default=0, at_least=0, unit="1/time", meaning="rate on the unsold purchase after that"
        ),
    },
    outputs={"interest_income": interest_income, "interest_bill": interest_bill},
)
