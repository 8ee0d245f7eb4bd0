"""The solver as a JAX function."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import growinv_jax as gi
from tests.helpers import RESPONSES


@pytest.fixture(autouse=True)
def float64():
    with jax.enable_x64(True):
        yield


@pytest.mark.slow
@pytest.mark.parametrize(
    "limits", [{}, {"min_cycle_time": 0.3, "whole_items": True}], ids=["free", "limited"]
)
def test_the_farm_under_jit_vmap_and_derivatives(limits):
    base, taxes = ["broiler", limits], np.array([0.01, 0.065, 0.3, 5, -1])

    def responses(tax):
        row = gi.optimum({"θ": tax}, base=base)
        return jnp.array([row[name] for name in RESPONSES]), row

    slopes, rows = jax.jit(jax.vmap(jax.jacrev(responses, has_aux=True)))(taxes)
    expected = gi.solve({"carbon_tax": taxes}, base=base)
    assert rows.pop("optimal").tolist() == [True, True, True, False, False]
    for name, values in rows.items():
        np.testing.assert_allclose(values, expected[name], rtol=1e-11)
    table = gi.elasticities({"carbon_tax": taxes}, base=base, parameters="carbon_tax")
    exact = table["derivative"].fillna(0).to_numpy().reshape(5, -1)
    np.testing.assert_allclose(slopes, exact, rtol=1e-8)


@pytest.mark.slow
def test_second_derivatives_of_the_farm():
    def profit(tax):
        return gi.optimum({"carbon_tax": tax}, base="broiler")["profit"]

    table = gi.elasticities(base="broiler", parameters="carbon_tax", outputs="emissions")
    assert jax.jacfwd(jax.grad(profit))(0.065) == pytest.approx(-table["derivative"].item())


@pytest.mark.slow
def test_a_constrained_model_to_second_order():
    model = gi.Model(
        cost=lambda x, p: (p.sales / x.lots + x.lots).sum() + (x.vans - 2.2) ** 2,
        decisions={
            "lots": gi.Decision(start=1, lower=0, size=2),
            "vans": gi.Decision(start=1, lower=1, upper=3, integer=True),
        },
        parameters={"sales": gi.Parameter(size=2), "room": None},
        constraints={"space": gi.Constraint(lambda x, p: x.lots.sum(), at_most=lambda p: p.room)},
    )

    def cost(room):
        row = gi.optimum({"sales": jnp.array([4.0, 9.0]), "room": room}, model=model)
        del row["optimal"]
        return row["cost"], row

    # With the space binding, the cost is 25 / room + room + 0.04.
    both = jax.jacfwd(jax.grad(cost, has_aux=True))
    bend, slopes = jax.jit(jax.vmap(both))(jnp.array([2.0, 9.0]))
    np.testing.assert_allclose(bend, [50 / 8, 0], atol=1e-12)
    np.testing.assert_allclose(slopes["space_shadow_price"], bend, atol=1e-12)
    np.testing.assert_allclose(slopes["cost"], [1 - 25 / 4, 0], atol=1e-12)
    np.testing.assert_allclose(slopes["lots_1"], [0.4, 0], atol=1e-12)
    assert slopes["vans"].tolist() == [0, 0]


def test_what_is_refused():
    with jax.enable_x64(False), pytest.raises(gi.InputError, match="jax_enable_x64"):
        gi.optimum(base="broiler")
    with pytest.raises(gi.InputError, match=r"jax\.vmap"):
        gi.optimum({"carbon_tax": np.ones(3)}, base="broiler")
    with pytest.raises(gi.InputError, match="Did you mean 'carbon_tax'"):
        gi.optimum({"carbon_tux": 1}, base="broiler")
