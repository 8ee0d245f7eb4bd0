"""Defining a model."""

import jax.numpy as jnp
import pytest

import growinv_jax as gi


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"profit": lambda x, p: x.lot * p.sails}, "Did you mean 'sales'"),
        ({"profit": lambda x, p: 1 if x.lot > 0 else 0}, r"jnp\.where"),
        ({"profit": lambda x, p: jnp.ones(2)}, "one number"),
        ({"parameters": {"lot": 1}}, "uses 'lot' twice"),
        ({"parameters": {"status": 1}}, "cannot name"),
        ({"parameters": {"sales": "many"}}, "default of 'sales'"),
        ({"decisions": {"lot": 100}}, "as a mapping"),
        ({"cost": lambda x, p: x.lot}, "a profit to maximise or a cost"),
        ({"profit": None, "cases": {"a": gi.Case(cost=abs), "b": gi.Case()}}, "'b' has no cost"),
        ({"cases": {"a": gi.Case(terms={"fee": abs})}}, "'fee', which is no term"),
        ({"constraints": {"c": lambda x, p: x.lot}}, "constraints as a mapping"),
        ({"constraints": {"c": gi.Constraint(lambda x, p: jnp.eye(2), equals=1)}}, "one number"),
        ({"decisions": {"lot": gi.Decision(start=1, lower=[0, 1])}}, "has 2 values"),
        ({"parameters": {"a": gi.Parameter(size=2), "a_2": 1}}, "uses 'a_2' twice"),
        (
            {"decisions": {"lot": gi.Decision(start=1, lower=1, upper=50, integer=True, size=3)}},
            "125,000 combinations.*the limit is 65,536",
        ),
    ],
)
def test_a_faulty_model(change, message):
    sound = {
        "profit": lambda x, p: -(x.lot**2),
        "decisions": {"lot": gi.Decision(start=1)},
        "parameters": {"sales": 1},
    }
    with pytest.raises(gi.InputError, match=message):
        gi.solve(model=gi.Model(**sound | change))


def test_a_model_may_be_given_scenarios_as_the_farm_is_wherever_it_has_the_farms_names():
    model = gi.Model(
        profit=lambda x, p: -((x.price - p.defect_mean - p.defect_cv) ** 2),
        decisions={"price": gi.Decision(start=1)},
        parameters={"defect_mean": 0, "defect_cv": 0},
    )
    found = gi.solve({"defect_min": 0, "defect_max": 0.1}, model=model)
    assert found["price"].item() == pytest.approx(0.05 + 3**-0.5)
    assert gi.evaluate({"s": 2}, model=model)["profit"].item() == -4
