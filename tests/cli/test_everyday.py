"""evaluate, --compare, presets and tables to fill in."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import growinv_jax as gi
from tests.helpers import EOQ_SOURCE, ROOT

FARMS = ROOT / "sweeps/farms.csv"


def table(ended):
    assert ended.code == 0, ended.err
    return pd.DataFrame(json.loads(ended.out))


def test_evaluate_gives_the_books_and_what_is_given_up(growinv):
    Path("p.csv").write_text(
        "farm,order_quantity,price,c\nA,40000,2.6,20\nB,6e4,2.4,90\nC,6e4,9,20\n"
    )
    found = table(growinv("evaluate", "p.csv", "--base", "broiler", "--format", "json"))
    books, best = (
        gi.evaluate("p.csv", base="broiler"),
        gi.solve({"c": [20, 90, 20]}, base="broiler"),
    )
    assert found["status"].tolist() == ["feasible", "feasible", "infeasible"]
    np.testing.assert_array_equal(found["profit"], books["profit"])
    np.testing.assert_array_equal(found["best_price"], best["price"])
    np.testing.assert_array_equal(found["regret"], best["profit"] - books["profit"])
    assert growinv("evaluate", "p.csv", "--base", "broiler", "--strict").code == 1

    plan = ["--set", "y=40000", "--set", "price=2.6"]
    ended = growinv("evaluate", "--base", "broiler", *plan, "--strict")
    assert ended.code == 0
    assert "gives up $26,873 per year, or 6% of the best profit" in ended.err
    lacking = growinv("evaluate", "--base", "broiler").err
    assert "No value is given for order_quantity" in lacking
    assert "--fix" in lacking
    assert "example3" not in lacking


def test_compare_with_the_same_farms_before_the_change(growinv):
    solve = ["solve", FARMS, "--base", "broiler", "--compare"]
    ended = growinv(*solve, "--set", "feeding_cost=+10%", "--format", "json")
    assert ended.err.count("Read ") == 1
    found, before = table(ended), gi.solve(FARMS, base="broiler")
    np.testing.assert_array_equal(found["profit_base"], before["profit"])
    np.testing.assert_array_equal(found["price_change"], found["price"] - before["price"])
    assert found["profit_percent"][0] == pytest.approx(100 * (389_065.7 / 448_780 - 1), abs=1e-4)
    assert re.search(r"007 +448,780 +389,065.7 +-59,714", growinv(*solve, "--set", "c=+10%").out)
    alone = table(growinv(*solve, "--format", "json"))
    assert alone["profit_base"].round().tolist() == [448_780] * 4


def test_compare_one_scenario_and_with_nothing(growinv):
    solve = ["solve", "--base", "broiler", "--compare"]
    assert re.search(
        r"profit +448,780 +0 +-448,780 +-100  \$ per year", growinv(*solve, "--set", "c=90").out
    )
    assert "--compare needs a change" in growinv(*solve).err
    lacking = growinv("solve", "--compare", *(f"--set={each}" for each in ("pi=9", "K=1", "h=1")))
    assert "to be a whole scenario" in lacking.err


@pytest.mark.parametrize("name", ["example3", "broiler"])
def test_a_printed_preset_and_a_table_to_fill_in_solve_as_the_preset_does(growinv, name):
    assert name in growinv("preset").out
    Path("mine.toml").write_text(growinv("preset", name.upper()).out, "utf-8")
    assert growinv("solve", "--base", "mine.toml").out == growinv("solve", "--base", name).out
    for file in ("t.csv", "t.xlsx"):
        assert growinv("init", file, "--base", name).code == 0
        for base in (name, None):
            assert (
                gi.solve(file, base=base)["profit"].item() == gi.solve(base=name)["profit"].item()
            )
    assert "Did you mean 'broiler'" in growinv("preset", "boiler").err


def test_a_table_for_a_model_of_ones_own_has_its_defaults(growinv):
    Path("eoq.py").write_text(EOQ_SOURCE)
    assert growinv("init", "t.csv", "--model", "eoq.py:eoq").code == 0
    lines = Path("t.csv").read_text("utf-8-sig").splitlines()
    assert lines == ["name,sales,setup,holding,room", "example,,50.0,4.0,1000000000.0"]
