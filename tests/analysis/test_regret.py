import numpy as np
import pytest

import growinv_jax as gi


def test_evaluate_solve_and_a_sweep_agree_with_two_solves(tmp_path, growinv):
    feed = {"feeding_cost": [15, 20.1, 60, -1]}
    plan = {"order_quantity": 50_000, "backorder_quantity": 0, "price": 2.5}
    best = gi.solve(feed, base="broiler")["profit"]
    books = gi.evaluate(feed | plan, base="broiler", outputs=["regret", "costs"])
    np.testing.assert_allclose(books["regret"], best - books["profit"])
    assert books["regret"].isna().tolist() == [False, False, False, True]

    fixed = gi.solve(feed | {"price": 2.5}, base="broiler", fix="price", outputs="regret")
    np.testing.assert_allclose(fixed["regret"], best - fixed["profit"])
    assert (fixed["regret"][:3] > 0).all()
    spec = {"base": "broiler", "fix": "price", "set": {"price": 2.5}, "vary": feed}
    swept = gi.sweep(spec | {"outputs": "regret"}, "out")
    np.testing.assert_array_equal(swept.to_pandas()["regret"], fixed["regret"])
    assert swept.manifest["baseline"]["regret"] == fixed["regret"][1]
    assert growinv("report", "out", "--output", "regret").code == 0
    sets = [f"--set={name}={value}" for name, value in plan.items()]
    ended = growinv("evaluate", "--base=broiler", "--outputs=regret", "--format=csv", *sets)
    assert ended.out.count("regret") == 1


def test_a_cost_and_what_is_refused():
    model = gi.Model(
        cost=lambda x, p: p.setup / x.lot + x.lot,
        decisions={"lot": gi.Decision(start=1, lower=0)},
        parameters={"setup": 16},
    )
    assert gi.evaluate({"lot": [2, 4]}, model=model, outputs="regret")["regret"].tolist() == [2, 0]
    with pytest.raises(gi.InputError, match="Give a decision with fix"):
        gi.solve(model=model, outputs="regret")
    with pytest.raises(gi.InputError, match="regret"):
        gi.evaluate({"lot": [2], "regret": ["none"]}, model=model, outputs="regret")
