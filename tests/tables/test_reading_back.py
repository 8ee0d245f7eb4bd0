"""The tables that we write are tables that we read."""

from pathlib import Path

import pandas as pd
import pytest

import growinv_jax as gi

FARMS = "farm,feeding_cost,whole_items\nA & B_1 | c,20.1,true\nHill,25,false\n"


@pytest.mark.parametrize("ending", ["xlsx", "csv", "parquet", "json", "md", "tex"])
@pytest.mark.parametrize("first", ["solve --outputs costs,timing", "solve --compare"])
def test_an_answer_can_be_evaluated_and_solved_again(growinv, ending, first):
    Path("t.csv").write_text(FARMS)
    expected = gi.solve("t.csv", base="broiler")
    growinv(*first.split(), "t.csv", "--base", "broiler", "--out", f"a.{ending}")
    for command, source, out in (("evaluate", "a", "b"), ("solve", "b", "c")):
        flags = ["--base", "broiler", "--fail-on-warning", "--out", f"{out}.{ending}"]
        ended = growinv(command, f"{source}.{ending}", *flags)
        assert (ended.code, "left out the earlier results" in ended.err) == (0, True), ended.err
    found = gi.evaluate(f"c.{ending}", base="broiler")
    assert found["farm"].tolist() == expected["farm"].tolist()
    assert found["profit"].tolist() == pytest.approx(expected["profit"].tolist(), rel=1e-7)


def test_a_workbook_brings_its_constants_and_units(growinv):
    growinv("solve", "--base", "broiler", "--set", "c=+10%", "--out", "a.xlsx")
    assert round(gi.evaluate("a.xlsx")["profit"].item()) == 389_066
    with pytest.warns(UserWarning, match="values of its own for feeding_cost, so"):
        assert round(gi.solve("a.xlsx", base="broiler")["profit"].item()) == 389_066
    assert round(gi.solve(base="a.xlsx")["profit"].item()) == 389_066
    monthly = gi.evaluate("a.xlsx", base={"units": {"time": "month"}, "demand_power": 2})
    assert round(12 * monthly["profit"].item()) == 389_066


def test_a_frame_of_ours_too():
    best = gi.solve({"farm": ["A"], "K": [900]}, base="broiler")
    again = gi.solve(best, base="broiler")
    pd.testing.assert_frame_equal(again, best)
    assert gi.evaluate(best, base="broiler")["profit"].item() == pytest.approx(best["profit"][0])


def test_any_other_table_with_such_names_is_refused_for_all_its_causes():
    table = {"price": [2], "profit": [1], "setup_cots": [1], "h (M)": [1]}
    with pytest.raises(gi.InputError, match=r"(?s)'price'.*'profit'.*'setup_cots'.*holding_cost"):
        gi.solve(table, base="broiler")


def test_a_long_cell_is_read_and_too_many_columns_are_named(solve):
    assert len(solve(f'farm,K\n"{"x" * 200_000}",1\n')["farm"][0]) == 200_000
    names = ",".join(f"note {i}" for i in range(100_000))
    with pytest.raises(gi.InputError, match="100,001 columns, and the limit is 1,000"):
        solve(f"K,{names}\n1{',2' * 100_000}\n")
