"""The paper's model with a fourth decision: how heavy the animals get before slaughter."""

import jax.numpy as jnp

import growinv_jax as gi

farm = gi.growing_items


def profit(x, p):
    return farm.profit(x, p.replace(target_weight=x.slaughter_weight))


def lightest(p):
    """The growth curve's weight at birth, or the newborn's if that is more."""
    return jnp.maximum(p.newborn_weight, p.asymptotic_weight / (1 + p.growth_constant))


weight = gi.Decision(
    start=lambda p: p.target_weight,
    lower=lightest,
    upper=lambda p: 0.999 * p.asymptotic_weight,
    unit="weight",
)

model = gi.Model(
    name="slaughter weight",
    profit=profit,
    decisions={**farm.decisions, "slaughter_weight": weight},
    parameters=farm.parameters,
    outputs={"lot_weight": lambda x, p: x.order_quantity * x.slaughter_weight},
)
