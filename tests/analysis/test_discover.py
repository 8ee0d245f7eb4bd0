"""Scenario discovery, on boxes that are planted by the condition itself."""

import re

import numpy as np
import pandas as pd
import pytest

import growinv_jax as gi
from growinv_jax.farm.inputs.presets import preset

VARY = {name: {"percent": 20} for name in list(preset("example3"))[:18]}


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    spec = {"base": "example3", "design": {"kind": "random", "size": 10_000}, "vary": VARY}
    return gi.sweep(spec, tmp_path_factory.mktemp("sample"))


def named_in(rule):
    return set(re.findall(r"[a-z_]+", rule)) & VARY.keys()


def test_a_planted_box_among_fifteen_idle_inputs(sample):
    planted = "setup_cost > 1050 and holding_cost between 0.18 and 0.22 and carbon_tax < 0.0047"
    [(rule, coverage, density, _)] = sample.discover(planted).to_numpy()
    assert named_in(rule) == {"setup_cost", "holding_cost", "carbon_tax"}
    assert min(coverage, density) > 0.98


def test_two_boxes_and_noise(sample):
    boxes = (
        "(setup_cost > 1100 and salvage_price > 0.02) or (setup_cost < 850 and demand_power < 2)"
    )
    found = sample.discover(f"({boxes}) <> (hash(scenario) % 50 = 0)")
    assert [named_in(rule) for rule in found["rule"]] == [
        {"setup_cost", "salvage_price"},
        {"setup_cost", "demand_power"},
    ]
    assert (found["density"] > 0.95).all()


@pytest.mark.parametrize("trade_off", [False, True])
def test_the_figures_are_those_of_all_the_rows(sample, trade_off):
    condition = "profit < 480000"
    found, cases = sample.discover(condition, trade_off=trade_off), sample.to_pandas([], condition)
    for rule, coverage, density, rows in found.to_numpy():
        inside = sample.to_pandas("scenario", rule)["scenario"]
        met = inside.isin(cases["scenario"]).sum()
        assert (rows, coverage, density) == (len(inside), met / len(cases), met / len(inside))
    if trade_off:
        assert len(found) > 2
        assert found["coverage"].is_monotonic_decreasing
        assert found["density"].is_monotonic_increasing


def test_chance_gives_no_rule(sample):
    with pytest.warns(UserWarning, match="more than chance"):
        assert sample.discover("hash(scenario) % 5 = 0").empty


def test_lists_switches_unset_values_and_labels(tmp_path):
    sites = ["O'Hara", "Hill", "Marsh", "Dale"]
    pd.DataFrame({'the "site"': sites, "K": 6000}).to_csv(tmp_path / "t.csv", index=False)
    vary = {"kappa": [False, True], "max_price": [np.nan, 5, 9], "b": [1, 2, np.inf], "c": [9, 20]}
    design = {"kind": "table", "file": tmp_path / "t.csv"}
    results = gi.sweep({"base": "broiler", "design": design, "vary": vary}, tmp_path / "out")
    for condition in (
        '"the ""site"""' + " in ('O''Hara', 'Marsh') and inspect_backorders = 1",
        "max_price is null and backorder_cost > 1",
    ):
        [(rule, coverage, density, _)] = results.discover(condition).to_numpy()
        assert (coverage, density) == (1, 1)
        assert "feeding_cost" not in rule


@pytest.mark.parametrize(
    ("condition", "message"),
    [("profit < -1", "None of the"), ("profit > -1", "(?i)every|all"), ("proft < 0", "proft")],
)
def test_a_condition_that_cannot_have_rules(sample, condition, message):
    with pytest.raises(gi.InputError, match=message):
        sample.discover(condition)


def test_the_command(sample, growinv):
    ended = growinv("query", sample.path, "--discover", "setup_cost >= 1100", "--format", "csv")
    assert ended.out.startswith("rule,coverage,density,rows\nsetup_cost >= 1100,1.0,1.0,")
    assert "--trade-off needs --discover" in growinv("query", sample.path, "--trade-off").err
