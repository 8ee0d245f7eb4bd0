"""Models built on the farm keep its rules, limits and books."""

import numpy as np
import pandas as pd
import pytest

import growinv_jax as gi
from tests import oracle
from tests.helpers import PLAN, assert_same_plans, hard_cases

farm = gi.growing_items
SAME = farm.extend()


@pytest.mark.slow
def test_with_nothing_added_it_is_the_built_in_model():
    invalid = pd.DataFrame({"target_weight": [1e9], "setup_cost": 1.0})
    scenarios = hard_cases()[0]
    scenarios = pd.concat([scenarios, scenarios[:1].assign(**invalid)], ignore_index=True)
    groups = ["costs", "timing"]
    found, expected = (gi.solve(scenarios, model=each, outputs=groups) for each in (SAME, farm))
    assert_same_plans(found, expected)
    assert found["reason"].iloc[-1].startswith("target_weight is never reached")
    assert found.columns.drop("cost_other").tolist() == expected.columns.tolist()
    extras = [name for group in groups for name in farm.extras[group]]
    np.testing.assert_allclose(found[extras], expected[extras], rtol=1e-7, atol=1e-12)


@pytest.mark.slow
def test_the_limits_as_constraints_agree_with_the_built_in_solver():
    scenarios = oracle.wide_scenarios(600, seed=5, factor=10, limits=True)
    scenarios["whole_items"] = scenarios.index % 3 // 2
    found, expected = (gi.solve(scenarios, base="example3", model=each) for each in (SAME, farm))
    assert expected["binding_limits"].nunique() > 8
    assert_same_plans(found, expected)


@pytest.mark.slow
def test_a_term_takes_a_parameters_place_in_profit_outputs_and_limits():
    model = farm.extend(
        decisions={"weight": gi.Decision(start=2, lower=0.1, upper=2.5)},
        terms={"target_weight": lambda x, p: x.weight},
        profit=lambda x, p: farm.profit(x, p) - p.rent,
        parameters={"rent": 0},
        constraints={"contract": gi.Constraint(lambda x, p: x.demand, at_least=lambda p: p.rent)},
    )
    limits = {"max_order_quantity": 50_000, "min_cycle_time": 0.2}
    found = gi.solve(limits | {"rent": [1000]}, base="broiler", model=model, outputs="costs")
    assert found["binding_limits"].item() == "max_order_quantity, min_cycle_time"
    weights = found["weight"].item() * np.array([1, 0.999, 1.001])
    others = gi.solve(limits | {"target_weight": weights}, base="broiler")
    assert others["profit"].idxmax() == 0
    same = [*PLAN, "cycle_time", "growth_time", "emissions"]
    np.testing.assert_allclose(found[same], others[same][:1], rtol=1e-9)
    assert found["cost_other"].item() == pytest.approx(1000)

    # A contract to supply rules out shutting down.
    dear = gi.solve({"feeding_cost": 200, "rent": [0, 1000], **limits}, base="broiler", model=model)
    assert dear["status"].tolist() == ["shut_down", "optimal"]
    assert dear["demand"].tolist() == pytest.approx([0, 1000])
    assert dear["profit"][1] < -1000
    small = gi.solve({"rent": 1, **limits}, base="broiler", model=model)
    assert small["profit"].item() == pytest.approx(found["profit"].item() + 999)


def test_what_would_unbalance_the_books_is_refused_or_warned_of():
    with pytest.raises(gi.InputError, match="cycle_time follows from the farm's other terms"):
        farm.extend(terms={"cycle_time": lambda x, p: 1})
    with pytest.raises(gi.InputError, match="demand reads demand"):
        gi.solve(base="broiler", model=farm.extend(terms={"demand": lambda x, p: 2 * x.demand}))
    lighter = farm.extend(profit=lambda x, p: farm.profit(x, p.replace(target_weight=1.5)))
    with pytest.warns(UserWarning, match='terms={"target_weight"'):
        lighter.as_now()
