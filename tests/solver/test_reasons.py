"""What the general solver says when a row has no smooth optimum, and when it need not."""

import jax.numpy as jnp
import numpy as np
import pytest

import growinv_jax as gi


def solved(cost, scenarios=None, **more):
    decisions = {"a": gi.Decision(start=2), "b": gi.Decision(start=3)}
    model = gi.Model(cost=cost, decisions=decisions, parameters={"k": 1, "goal": 5}, **more)
    return gi.solve(scenarios, model=model)


def test_a_decision_that_is_ignored_keeps_its_start():
    found = solved(lambda x, p: (x.a - p.goal) ** 2 + p.k * (x.b - 1) ** 2, {"k": [0, 1]})
    np.testing.assert_allclose(found[["a", "b"]], [[5, 3], [5, 1]])


def test_a_decision_that_only_seems_ignored():
    def cost(x, p):
        return (x.a - p.goal) ** 2 + jnp.where(x.b > 40, p.k * ((x.b / 90 - 1) ** 2 - 1e3), 0)

    found = solved(cost, {"k": [1, -1]})
    assert found["b"][0] == pytest.approx(90)
    assert found["status"][1] != "optimal"


def test_a_kink_a_valley_and_an_edge_are_told_apart():
    def cost(x, p):
        kinked = jnp.abs(x.a - p.goal) + (x.a**2 + x.b**2) / 100
        valley = (x.a + 2 * x.b - p.goal) ** 2
        edge = jnp.where(x.a < p.goal, x.b**2 - x.a, jnp.nan)
        return jnp.select([p.k == 0, p.k == 1], [kinked, valley], edge)

    found = solved(cost, {"k": [0, 1, 2]})
    assert set(found["status"]) == {"not_converged"}
    for reason, words in zip(found["reason"], ["cases", "flat valley", "not finite"], strict=True):
        assert words in reason


def test_what_is_not_finite_is_named():
    terms = {"fee": lambda x, p: jnp.log(x.a - 100 * p.goal)}
    found = solved(
        lambda x, p: x.fee + x.b**2 / p.k, {"k": [0, 1], "goal": [0.001, 5]}, terms=terms
    )
    assert "because of k" in found["reason"][0]
    assert found["reason"][1].startswith("fee is not finite at the start")


def test_an_error_gives_its_cause_and_line_without_stock_advice():
    def cost(x, p):
        return {"small": 1}["large"] * x.a

    with pytest.raises(gi.InputError, match="KeyError: 'large'") as raised:
        solved(cost)
    assert f"test_reasons.py, line {cost.__code__.co_firstlineno + 1}: return" in str(raised.value)
    assert "jnp.where" not in str(raised.value)
