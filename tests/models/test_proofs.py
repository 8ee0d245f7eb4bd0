"""The library under `prove`: true bounds, nearly every row proved, and nothing left to improve."""

import numpy as np
import pytest

import growinv_jax as gi
from growinv_jax.api.calls import call_of
from growinv_jax.kernels.batch import find_devices
from growinv_jax.models._catalogue import EXAMPLES
from growinv_jax.pipeline.answers import solver_batch
from growinv_jax.pipeline.frames import prepare
from growinv_jax.solver.proof.prover import numbered
from tests.models.wide import hard_scenarios, wide_scenarios

pytestmark = pytest.mark.slow
_OTHERS = ("many_products", "shared_line", "supply_chain", "price_taker", "flock")
MODELS = [
    *(name for name in EXAMPLES if name not in _OTHERS),
    "emission_cap+trade_credit",
]


def solved(model, changes=None, **options):
    return gi.solve(changes, base="broiler", model=model, **options)


@pytest.mark.parametrize("name", MODELS)
def test_hard_rows_are_proved_and_none_is_improved(name):
    rows = hard_scenarios(name, 1000, seed=1)[:40]
    plain, found = (gi.solve(rows, model=name, prove=on) for on in (False, True))
    assert found["status"].tolist() == plain["status"].tolist()
    np.testing.assert_array_equal(found["profit"], plain["profit"])
    plans = found.dropna(subset="profit")
    assert len(plans) >= 30
    assert (plans["optimality"] == "global").mean() >= 0.95
    assert (plans["bound"] >= plans["profit"]).all()


@pytest.mark.parametrize("name", MODELS)
def test_sampled_plans_lie_within_their_boxs_bound_and_its_narrowed_sides(name):
    rng, count = np.random.default_rng(5), 4000
    rows = hard_scenarios(name, 1000, seed=1)[:40]
    best = gi.solve(rows, model=name)
    picks = rng.choice(np.flatnonzero(best["status"] == "optimal"), count)
    rows, best = (each.iloc[picks].reset_index(drop=True) for each in (rows, best))
    job, given = prepare(call_of(rows, None, {"model": name, "device": "cpu"}))
    model, batch = job.model, solver_batch(job, given.chunk, find_devices("cpu"))
    sides, kernel = len(model.plan), model.prover.kernels["bound"]

    near = best[list(model.plan)].to_numpy().T + 1e-3
    lower = near * np.exp(rng.normal(size=near.shape) * 10 ** rng.uniform(-4, 0.5, count))
    lower[1] = rng.random(count) ** 3  # the backorders, as a share of the lot
    lower[2:] = np.minimum(lower[2:], near[2:])
    upper = lower * (1 + 10 ** rng.uniform(-6, 1, near.shape))
    upper[1:3] = np.minimum(upper[1:3], [np.ones(count), near[2]])
    multipliers = rng.normal(size=(model.prover.slots, count)) * (rng.random(count) < 0.5)

    def run(lo, hi, threshold):
        tables = {"lower": lo, "upper": hi, "whole": 0 * lo, "multiplier": multipliers}
        named = {
            n: v for k, t in tables.items() for n, v in zip(numbered(k, len(t)), t, strict=True)
        }
        case = 1.0 * (np.arange(count) % max(len(model.cases), 1))
        return kernel(batch.adding(named | {"case": case, "threshold": threshold}))

    whole = run(lower, upper, -np.inf)
    narrowed, checked = run(lower, upper, whole["gain"]), 0
    for _ in range(6):
        point = lower + rng.random(near.shape).round(1) * (upper - lower)
        point = np.clip(point, lower, upper)
        found = run(point, point, -np.inf)
        gain, is_plan = found["gain"], found["feasible"]
        assert (gain <= whole["bound"])[is_plan].all()
        passes = is_plan & (gain > whole["gain"]) & ~np.isclose(gain, whole["gain"], 1e-9, 0)
        lo, hi = ([narrowed[n] for n in numbered(end, sides)] for end in ("lower", "upper"))
        assert ((point >= lo) & (point <= hi))[:, passes].all()
        checked += passes.sum()
    assert checked > 500
    # What is bounded is the profit that users see.
    plan = dict(zip(model.plan, (found[n] for n in numbered("plan", sides)), strict=True))
    books = gi.evaluate(rows.assign(**plan), model=name)["profit"]
    is_plan &= (rows["backorder_cost"] < np.inf).to_numpy()  # these boxes all have backorders
    np.testing.assert_allclose(books[is_plan], gain[is_plan], rtol=1e-8)


def test_several_products_are_bounded_one_at_a_time():
    rows = wide_scenarios("many_products", 24, seed=4)
    found = gi.solve(rows, model="many_products(3)", prove=True).dropna(subset="profit")
    assert (found["bound"] >= found["profit"]).all()
    is_global = found["optimality"] == "global"
    assert is_global.mean() > 0.6
    assert (found["gap"] <= 1e-6).tolist() == is_global.tolist()
    assert found["reason"][~is_global].str.contains("shadow prices").all()
    alone = solved(None)["profit"].item()
    free = solved("many_products(3)", prove=True).iloc[0]
    assert free["bound"] == pytest.approx(3 * alone, rel=1e-6)
