"""Weighted scenarios, against the same rows repeated and the newsvendor's closed form."""

import json
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

import growinv_jax as gi
from growinv_jax.reporting.export.tables import as_row
from tests.helpers import read_report

pytestmark = pytest.mark.slow

CRITERIA = ["mean", "cvar", "worst", "regret"]
FARM = {"base": "broiler", "commit": ["order_quantity", "price"]}
FEED = {"feeding_cost": [15.0, 20.0, 45.0]}
TABLE = {"base": "broiler", "design": {"kind": "table", "file": "feed.csv"}}


def futures(count):
    random = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "feeding_cost": random.uniform(15, 35, count),
            "demand_scale": random.normal(1.5e6, 1e5, count),
            "weight": random.integers(0, 5, count),
        }
    )


def assert_same(found, wanted, rel=1e-5):
    rows = [as_row(each).drop(columns=["scenarios", "left_out"]) for each in (found, wanted)]
    assert found.value == pytest.approx(wanted.value, rel=1e-8)
    pd.testing.assert_frame_equal(*rows, rtol=rel, atol=rel * abs(wanted.value) * 1e-6)
    spreads = [each.spread.drop(columns="count") for each in (found, wanted)]
    pd.testing.assert_frame_equal(*spreads, rtol=rel, atol=rel * abs(wanted.value))


def weighted_and_repeated(frame, **asked):
    repeated = frame.loc[frame.index.repeat(frame["weight"])].drop(columns="weight")
    return gi.robust_plan(frame, weights="weight", **asked), gi.robust_plan(repeated, **asked)


@pytest.mark.parametrize("count", [14, 3000])
@pytest.mark.parametrize("criterion", CRITERIA)
def test_whole_weights_repeat_the_rows(criterion, count):
    tail = 0.23 if criterion == "cvar" else None
    assert_same(*weighted_and_repeated(futures(count), criterion=criterion, tail=tail, **FARM))


def test_with_limits_and_whole_items():
    base = ["broiler", {"max_order_quantity": 20_000, "whole_items": True}]
    assert_same(*weighted_and_repeated(futures(8), **FARM | {"base": base}))


def test_a_restated_input_may_vary():
    frame = futures(6).assign(defect_min=0.0, defect_max=np.linspace(0.02, 0.1, 6))
    assert_same(*weighted_and_repeated(frame, **FARM))


def test_the_scale_changes_nothing():
    frame = futures(14)
    best = gi.robust_plan(frame, weights="weight", **FARM)
    for scale in (1 / frame["weight"].sum(), 1e300, 7):
        scaled = gi.robust_plan(
            frame.drop(columns="weight"), weights=frame["weight"] * scale, **FARM
        )
        assert as_row(scaled).equals(as_row(best))
    equal = gi.robust_plan(FEED, weights=[0.2] * 3, **FARM)
    assert as_row(equal).equals(as_row(gi.robust_plan(FEED, **FARM)))


@pytest.mark.parametrize("criterion", CRITERIA)
def test_a_weight_of_0_leaves_out_the_worst_row_and_the_invalid_one(criterion):
    rows = {"feeding_cost": [90, 15, -1, "soon", 20], "probability": [0, 1, 0, 0, 1]}
    best = gi.robust_plan(rows, weights="probability", criterion=criterion, **FARM)
    without = gi.robust_plan({"feeding_cost": [15, 20]}, criterion=criterion, **FARM)
    assert as_row(best).equals(as_row(without))
    assert best.outcomes["scenario"].tolist() == [1, 4]


def test_a_row_with_no_plan_takes_its_weight_with_it():
    with pytest.warns(UserWarning, match=r"1 of 3 scenarios \(50% of the weight\)"):
        best = gi.robust_plan({"feeding_cost": [15, -1, 20]}, weights=[1, 4, 3], **FARM)
    assert_same(best, gi.robust_plan({"feeding_cost": [15, 20, 20, 20]}, **FARM))


@pytest.mark.parametrize("count", [50, 4000])
def test_the_newsvendor_orders_the_weighted_quantile(count):
    newsvendor = gi.Model(
        profit=lambda x, p: 5 * jnp.minimum(x.order, p.sales) - 2 * x.order,
        decisions={"order": gi.Decision(start=80, lower=0)},
        parameters={"sales": None},
    )
    random = np.random.default_rng(0)
    sales, weights = np.sort(random.lognormal(4.6, 0.4, count)), random.lognormal(0, 2, count)
    order = sales[np.searchsorted(weights.cumsum(), 0.6 * weights.sum())]
    best = gi.robust_plan({"sales": sales}, weights=weights, model=newsvendor)
    profits = 5 * np.minimum(sales, order) - 2 * order
    assert best.plan["order"] == pytest.approx(order, rel=1e-6)
    assert best.value == pytest.approx(np.average(profits, weights=weights), rel=1e-6)
    sd = np.sqrt(np.cov(profits, aweights=weights, ddof=0))
    assert best.spread.loc["profit", "sd"] == pytest.approx(sd, rel=1e-5)


def test_every_source_and_both_commands_agree(growinv):
    Path("feed.csv").write_text("case;feeding_cost;weight\n1;15,0;12,5%\n2;20;0,625\n3;45;25%\n")
    wanted = gi.robust_plan(FEED, weights=[1, 5, 2], **FARM)
    spec = TABLE | {"design": TABLE["design"] | {"labels": ["case"]}}
    declared = TABLE | {"design": TABLE["design"] | {"labels": ["case", "weight"]}}
    results = gi.sweep(declared, "swept")
    indexed = pd.DataFrame(FEED, pd.Index([1, 5, 2], name="weight"))
    for source in (spec, results, "swept", indexed):
        assert as_row(gi.robust_plan(source, weights="weight", **FARM)).equals(as_row(wanted))

    flags = ["--commit", "order_quantity,price", "--weights", "weight"]
    done = growinv("robust", "feed.csv", "--base=broiler", "--label=case", *flags, "--format=json")
    assert json.loads(done.out)[0]["value"] == wanted.value
    assert "warning" not in done.err.lower()
    assert growinv("report", "swept", *flags).code == 0
    assert wanted.chance_of_loss == 0.25
    assert (
        "robust plan loses money with a probability of 25.0%" in read_report(Path("swept.html"))[0]
    )
    assert "Add --commit" in growinv("report", "swept", *flags[2:]).err
    curve = gi.report.robust_outcomes(wanted).lines[0]
    np.testing.assert_array_equal(curve.get_ydata(), [0, 2 / 8, 7 / 8, 1])


@pytest.mark.parametrize(
    ("cells", "weights", "message"),
    [
        ([1, -2, 1], "chance", "holds -2 in row 1 .* negative"),
        ([1, 1, None], "chance", "is empty in row 2"),
        (["1", "often", "1"], "chance", "'often' in row 1 .* no number"),
        ([np.inf, 1, 1], "chance", "row 0 .* infinite"),
        ([0, 0, 0], "chance", "0 in every row"),
        (["1,500", "2", "3"], "chance", "thousands separator"),
        (list("abc"), "odds", "weights names 'odds', which is no column.*chance"),
        (list("abc"), "feeding_cost", "the model's parameter feeding_cost"),
        (list("abc"), [1, 2], "2 numbers, but there are 3"),
        (list("abc"), 0.5, "a column's name"),
    ],
)
def test_bad_weights(cells, weights, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = pd.DataFrame(FEED | {"chance": cells})
    frame.to_csv("feed.csv", index=False)
    for source in (frame, "feed.csv", TABLE):
        with pytest.raises(gi.InputError, match=message.replace("-2", "'?-2'?")):
            gi.robust_plan(source, weights=weights, **FARM)
