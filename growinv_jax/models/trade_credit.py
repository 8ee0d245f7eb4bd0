"""What is it worth to pay for the newborns later?"""

from typing import Any

import jax.numpy as jnp

import growinv_jax as gi

farm = gi.growing_items


def _until_due(x: Any) -> tuple[Any, Any]:
    """The time from slaughter until the bill is due, and for how much of it there is stock."""
    left = jnp.where(x.purchase_payment_time > 0, x.purchase_payment_time, 0.0)
    return left, jnp.where(left < x.stock_time, left, x.stock_time)


def interest_income(x: Any, p: Any) -> Any:
    """Takings earn interest until the bill is due. Backorders are paid for at once."""
    cycle, (left, selling) = farm.cycle(x, p), _until_due(x)
    sold = cycle.sold_by(selling)
    banked = sold * cycle.ramp(0.0, left)
    banked -= cycle.along(lambda time: sold - cycle.sold_by(time), 0.0, selling)  # not yet sold
    return p.interest_earned * x.price * banked / x.cycle_time


def interest_bill(x: Any, p: Any) -> Any:
    """After that, the purchase of whatever is still growing or unsold is financed."""
    cycle, (left, selling) = farm.cycle(x, p), _until_due(x)
    growing = cycle.ramp(x.purchase_payment_time, left)
    unsold = cycle.along(cycle.stock_at, selling, x.stock_time)
    bill = p.purchase_cost * p.newborn_weight * x.animals_bought
    return p.interest_charged * bill * (growing + unsold / x.good_weight)


def counts_twice(x: Any, p: Any) -> Any:
    """Whether payments are discounted at some interest, and earn or cost interest too."""
    discounts = x.payment_discount_rate + x.invoice_erosion_rate != 0
    return discounts & (p.interest_earned + p.interest_charged > 0)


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
    terms={"purchase_payment_time": lambda x, p: p.credit_period - x.growth_time},
    outputs={"interest_income": interest_income, "interest_bill": interest_bill},
    cautions={
        "Interest is counted twice: interest_rate already discounts each payment, and "
        "interest_earned or interest_charged adds it again. Set those two to 0, or "
        "interest_rate.": counts_twice
    },
)
