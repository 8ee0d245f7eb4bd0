"""Robust plans, against the newsvendor's closed form and a search of SciPy's."""

import json

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import differential_evolution, minimize

import growinv_jax as gi
from tests.helpers import ROOT, read_report

pytestmark = pytest.mark.slow

COMMIT = ["order_quantity", "price"]
CRITERIA = {
    "mean": lambda profit, _: profit.mean(-1),
    "cvar": lambda profit, _: np.sort(profit)[..., : profit.shape[-1] // 10].mean(-1),
    "worst": lambda profit, _: profit.min(-1),
    "regret": lambda profit, best: -(best - profit).max(-1),
}


def futures(count, seed=0, spread=1e5):
    random = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "feeding_cost": random.lognormal(3, 0.2, count),
            "demand_scale": random.normal(1.5e6, spread, count),
            "carbon_tax": random.uniform(0, 0.2, count),
        }
    )


def profits(frame, plans):
    """A row for each plan. A price that has no demand earns 0."""
    rows = pd.concat([frame] * len(plans)).assign(
        **dict(zip(COMMIT, np.repeat(plans, len(frame), axis=0).T, strict=True))
    )
    found = gi.solve(rows, base="broiler", fix=COMMIT)
    sells = 150_000 * rows["price"] ** 2 < rows["demand_scale"]
    return found["profit"].where(sells, 0).to_numpy().reshape(len(plans), -1)


def searched(frame, criterion, most=2e5):
    best = gi.solve(frame, base="broiler")["profit"].to_numpy()

    def loss(plans):
        return -CRITERIA[criterion](profits(frame, np.atleast_2d(plans.T)), best)

    bounds = [(1e3, most), (1, 3.6)]
    rough = differential_evolution(
        loss, bounds, rng=0, maxiter=25, vectorized=True, updating="deferred", polish=False
    )
    options = {"xatol": 1e-7, "fatol": 1e-7, "maxfev": 150}
    fine = minimize(
        lambda x: loss(x)[0], rough.x, method="Nelder-Mead", bounds=bounds, options=options
    )
    return -fine.fun


@pytest.mark.parametrize("criterion", CRITERIA)
def test_no_search_does_better_and_the_figures_are_those_of_the_outcomes(criterion):
    frame = futures(60)
    best = gi.robust_plan(frame, base="broiler", commit=COMMIT, criterion=criterion)
    own = gi.solve(frame, base="broiler")["profit"].to_numpy()
    usual = gi.solve(frame.mean(), base="broiler")[COMMIT].to_numpy()[0]
    earned, at_usual = profits(frame, np.array([list(best.plan.values()), usual]))
    value = CRITERIA[criterion](earned, own)
    assert value >= searched(frame, criterion) - 1e-8 * own.mean()
    assert best.value == pytest.approx(-value if criterion == "regret" else value)
    np.testing.assert_allclose(
        best.outcomes[["profit", "best_profit", "regret"]].T, [earned, own, own - earned], atol=1e-4
    )
    assert best.value_of_information == pytest.approx(CRITERIA[criterion](own, own) - value)
    gain = value - CRITERIA[criterion](at_usual, own)
    assert best.gain_over_mean_plan == pytest.approx(gain, abs=1e-4)
    assert best.chance_of_loss == (earned < 0).mean()


@pytest.mark.parametrize("criterion", ["mean", "cvar", "regret"])
def test_many_scenarios_end_at_a_peak(criterion):
    frame = futures(5000, seed=1)
    best = gi.robust_plan(frame, base="broiler", commit=COMMIT, criterion=criterion)
    moves = np.array([[a, b] for a in (-1, 0, 1) for b in (-1, 0, 1)])
    plans = np.array(list(best.plan.values())) * (1 + np.vstack([moves * 1e-2, moves * 1e-4]))
    values = CRITERIA[criterion](profits(frame, plans), best.outcomes["best_profit"].to_numpy())
    assert values.max() <= values[4] + 1e-9 * abs(values[4])


def test_every_scenarios_limits_hold():
    frame = futures(40).assign(max_order_quantity=np.linspace(30_000.5, 90_000, 40))
    best = gi.robust_plan(frame, base="broiler", commit=COMMIT)
    assert best.plan["order_quantity"] == 30_000.5
    assert (best.outcomes["status"] == "optimal").all()
    assert best.value >= searched(frame, "mean", most=30_000.5) * (1 - 1e-9)
    clash = {"min_price": [0, 2.8], "max_price": [2.5, 3]}
    with pytest.raises(gi.InputError, match="No price suits every scenario"):
        gi.robust_plan(clash, base="broiler", commit=COMMIT)


def test_invalid_scenarios_are_counted_and_one_with_no_demand_earns_nothing():
    frame = futures(30)
    frame.loc[3, "feeding_cost"], frame.loc[4, "demand_scale"] = -1, 1e5
    with pytest.warns(UserWarning, match="1 of 30 scenarios.*feeding_cost is out of range"):
        best = gi.robust_plan(frame, base="broiler", commit=COMMIT)
    assert best.left_out == 1
    assert best.outcomes["status"][[3, 4]].tolist() == ["invalid", "shut_down"]
    assert best.outcomes["profit"][4] == 0
    assert best.value == pytest.approx(best.outcomes["profit"].drop(3).mean())


def test_the_newsvendor():
    """The best order is the quantile of demand at (price - cost) / price."""
    newsvendor = gi.Model(
        profit=lambda x, p: 5 * jnp.minimum(x.order, p.sales) - 2 * x.order,
        decisions={"order": gi.Decision(start=80, lower=0)},
        parameters={"sales": None},
    )
    sales = np.random.default_rng(0).lognormal(4.6, 0.4, 1001)
    best, order = gi.robust_plan({"sales": sales}, model=newsvendor), np.sort(sales)[600]
    assert best.plan["order"] == pytest.approx(order, rel=1e-6)
    assert best.value == pytest.approx(5 * np.minimum(sales, order).mean() - 2 * order, rel=1e-6)
    assert best.value_of_information == pytest.approx(3 * sales.mean() - best.value, rel=1e-6)


def test_a_cost_model_in_which_the_rest_adapts():
    """Overtime makes up any shortfall, so the cost is 2 x + 5 max(need - x, 0)."""
    staffing = gi.Model(
        cost=lambda x, p: 2 * x.staff + 5 * x.overtime,
        decisions={name: gi.Decision(start=50, lower=0) for name in ("staff", "overtime")},
        parameters={"need": None},
        constraints={
            "met": gi.Constraint(lambda x, p: x.staff + x.overtime, at_least=lambda p: p.need)
        },
    )
    need = np.arange(50.0, 151)
    best = gi.robust_plan({"need": need}, model=staffing, commit="staff")
    assert best.plan["staff"] == pytest.approx(110, rel=1e-6)
    np.testing.assert_allclose(best.outcomes["overtime"], (need - 110).clip(0), atol=1e-4)
    worst = gi.robust_plan({"need": need}, model=staffing, commit="staff", criterion="worst")
    assert worst.value == pytest.approx(300, rel=1e-6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"criterion": "cvr"}, "cvar"),
        ({"criterion": "cvar", "tail": 10}, "give 0.1"),
        ({"commit": "prize"}, "price"),
        ({"commit": []}, "needs a decision"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(gi.InputError, match=message):
        gi.robust_plan(futures(3), base="broiler", **arguments)


def test_a_spec_its_results_and_the_commands_agree(growinv, tmp_path):
    spec = tmp_path / "futures.toml"
    spec.write_text((ROOT / "sweeps/broiler_futures.toml").read_text().replace("16384", "128"))
    results = gi.sweep(spec)
    best = gi.robust_plan(results, commit=COMMIT, criterion="cvar", tail=0.25)
    assert gi.robust_plan(spec, commit=COMMIT, criterion="cvar", tail=0.25).plan == best.plan
    flags = ["--commit", ",".join(COMMIT), "--criterion", "cvar", "--tail", "25%"]
    files = ["--outcomes", "o.parquet", "--plot", "p.svg"]
    [row] = json.loads(growinv("robust", results.path, *flags, *files, "--format", "json").out)
    assert (row["price"], row["value"]) == (best.plan["price"], best.value)
    assert pd.read_parquet("o.parquet")["regret"].equals(best.outcomes["regret"])
    assert "mean plan" in (tmp_path / "p.svg").read_text("utf-8")

    assert growinv("report", results.path, *flags).code == 0
    page, figures = read_report(tmp_path / "results/futures.html")
    assert f"{best.plan['price']:.4g}" in page
    assert any({"robust plan", "mean plan"} <= set(texts) for texts in figures)
    curve = gi.report.robust_outcomes(best).lines[0].get_xdata()
    np.testing.assert_array_equal(curve[1:], np.sort(best.outcomes["profit"]))


@pytest.mark.parametrize("whole_items", [True, False])
def test_a_thin_peak_beside_the_plateau_of_selling_nothing(whole_items, tmp_path):
    inputs = ROOT / "tests/data/inputs"
    columns = ["feeding_cost", "purchase_cost", "demand_scale", "carbon_tax", "defect_mean"]
    scenarios = gi.sweep(inputs / "thin_peak.toml", tmp_path / "out").to_pandas()[columns]
    limits = {"max_order_quantity": 60_000, "whole_items": whole_items}
    base = [inputs / "farm_in_pounds.toml", limits]
    found = gi.robust_plan(scenarios, base=base, commit=COMMIT, criterion="cvar")
    assert list(found.plan.values()) == pytest.approx([58_770, 1.072], rel=1e-3)
    assert (found.plan["order_quantity"] % 1 == 0) == whole_items
    assert found.value == pytest.approx(150.7, abs=0.1)
    assert found.gain_over_mean_plan > 0
