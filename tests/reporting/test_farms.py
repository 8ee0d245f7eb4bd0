"""A table of farms: swept with changes from each one's own values, and reported on by name."""

import html
import json
import math
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import growinv_jax as gi
from growinv_jax.api.models import compiled
from tests.helpers import ROOT, findings_in

FARMS = ROOT / "docs/examples/farms.xlsx"


def tables_in(path):
    """Each table of a report, by the title of its second column, with its first as the index."""
    found = {}
    for table in re.findall("<table>(.*?)</table>", Path(path).read_text("utf-8"), re.S):
        rows = [
            [html.unescape(cell) for cell in re.findall("<t[hd].*?>(.*?)</t[hd]>", row)]
            for row in table.strip().splitlines()
        ]
        found.setdefault(rows[0][1], pd.DataFrame(rows[1:], columns=rows[0]).set_index(rows[0][0]))
    return found


def numbers(column):
    return pd.to_numeric(column.str.replace("[,%]", "", regex=True))


def swept(vary, out, file=FARMS, **more):
    design = {"kind": "table", "file": str(file)}
    return gi.sweep({"base": "broiler", "design": design, "vary": vary, **more}, out)


@pytest.fixture(scope="module")
def best():
    return gi.solve(FARMS, base="broiler", outputs=["costs", "timing"]).set_index("farm")


@pytest.mark.parametrize(
    ("axis", "percents"),
    [
        (["-10%", "+20%"], [-10, 20]),
        (["-10%", "-5%", "0%"], [-10, -5, 0]),
        ({"percent": 10, "steps": 3}, [-10, 0, 10]),
        ({"min": "-10%", "max": "+30%", "steps": 3}, [-10, 10, 30]),
    ],
)
def test_changes_are_from_each_rows_own_value(axis, percents, best, tmp_path, small_parts):
    results = swept({"feed_price": axis, "carbon_tax": [0, 0.1, 0.2]}, tmp_path / "s")
    rows = results.to_pandas()
    assert rows["feed_price_percent"].tolist() == np.repeat(percents, 3).tolist() * 12
    wanted = best["feed_price"][rows["farm"]].to_numpy() * (1 + rows["feed_price_percent"] / 100)
    np.testing.assert_allclose(rows["feed_price"], wanted, rtol=1e-14)
    inputs = [*best.columns[1 : best.columns.get_loc("order_quantity")], "carbon_tax"]
    assert gi.solve(rows[inputs], base="broiler")["profit"].equals(rows["profit"])
    assert gi.solve(results)["profit"].equals(rows["profit"])


def test_a_value_in_place_of_a_change_is_refused(tmp_path):
    for axis in ([0.5, 0.6], ["+10%", 0.6], {"min": 0.4, "max": 0.6, "steps": 3}):
        with pytest.raises(gi.InputError, match=r"feed_price is given twice.*\"-10%\""):
            swept({"feed_price": axis}, tmp_path / "s")


def test_a_solved_table_has_every_farm_its_limits_and_the_totals(best, tmp_path):
    page = gi.report.write_plan(tmp_path / "p.html", FARMS, base="broiler")
    tables, found = tables_in(page), findings_in(page)
    plans, checks = tables["Profit ($ per year)"], tables["Birds for each flock"]
    assert plans.index.tolist() == [*best.index, "Total"]
    profits = [*best["profit"], best["profit"].sum()]
    np.testing.assert_allclose(numbers(plans.iloc[:, 0]), profits, atol=0.5)
    assert found[0].endswith(f"total profit of all 12 farms is ${profits[-1]:,.0f} per year.")
    assert "For “Fen End”, no price pays, so its best plan is to sell nothing." in found
    assert plans["What limits it"]["Ash Hill"] == "max order quantity"
    assert not re.search("base|today|respect_growth", " ".join(found), re.I)
    row = best.loc["Glebe"]
    birds = row.order_quantity / row.cycle_time
    wanted = [
        row.order_quantity,
        365.25 * row.growth_time,
        1 / row.cycle_time,
        math.ceil((row.growth_time + row.clean_out_time) / row.cycle_time),
        row.filter(like="cost_").sum() / birds,
        row.profit / birds,
        365.25 * (row.inspection_time + row.depletion_time),
        round(100 * row.shortage_time / row.cycle_time),
    ]
    np.testing.assert_allclose(numbers(checks.loc["Glebe"]), wanted, rtol=5e-3)


def test_current_plans_stand_beside_the_best(growinv, best):
    table = (
        pd.read_excel(FARMS, engine="calamine")
        .set_index("farm")
        .rename(index={"Ings": "<b>Ings</b>"})
    )
    table = table.assign(order_quantity=table["max_order_quantity"] * 1.0, price=2.6)
    table.loc["Dovecote", ["order_quantity", "price"]] = np.nan
    table.loc["Beck Side", "price"] = 2.0  # which sells more than its one house can raise
    table = table.astype({"houses": object})
    table.loc["Juniper", ["houses", "order_quantity"]] = ["three", np.nan]
    table[["order_quantity", *table.columns.drop("order_quantity")]].to_csv("now.csv")
    growinv("evaluate", "now.csv", "--base", "broiler", "--report", "p.html", "--out", "o.csv")
    books, found = pd.read_csv("o.csv").set_index("farm"), findings_in(Path("p.html"))
    assert found[0].startswith(
        "The current plan of “Beck Side” cannot be run as it stands. It needs 2"
    )
    assert sum("Beck Side” cannot" in each for each in found) == 1
    assert any(each.startswith("No current plan is given for “Dovecote”") for each in found)
    assert any(each.startswith("There is no answer for “Juniper”") for each in found)
    gains = tables_in("p.html")["Current profit ($ per year)"].iloc[:, :3].apply(numbers)
    wanted = books[["profit", "best_profit", "regret"]]
    np.testing.assert_allclose(gains, [*wanted.to_numpy(), wanted.sum()], atol=0.5)
    assert books["best_profit"]["Dovecote"] == pytest.approx(best["profit"]["Dovecote"])
    assert "<b>Ings" not in Path("p.html").read_text("utf-8")


def test_a_swept_table_speaks_of_farms_and_never_of_the_base(best, tmp_path):
    results = swept({"feed_price": ["-10%", "+60%"], "carbon_tax": [0, 0.6]}, tmp_path / "s")
    page, rows = gi.report.write_report(results), results.to_pandas()
    tables, found = tables_in(page), " ".join(findings_in(page))
    assert f"total profit of all 12 farms is ${best['profit'].sum():,.0f} per year" in found
    totals = rows.groupby(["feed_price_percent", "carbon_tax"])["profit"].sum()
    assert f"runs from ${totals.min():,.0f} per year, at a feed price change of +60%" in found
    assert f"to ${totals.max():,.0f} per year, at a feed price change of −10%" in found
    assert not re.search("base|today|Of the scenarios with", found, re.I)
    ranges = rows.groupby("farm")["profit"].agg(["min", "mean", "max"])
    shown = tables["Least profit ($ per year)"].iloc[:12, :3].apply(numbers)
    np.testing.assert_allclose(shown, ranges, atol=0.5)

    shutil.copytree(results.path, old := tmp_path / "old")  # as stores were before they had that
    kept = {key: value for key, value in results.manifest.items() if key != "own_rows"}
    (old / "_manifest.json").write_text(json.dumps(kept))
    assert findings_in(gi.report.write_report(gi.load(old)))[0].startswith("Over the grid")


def test_a_cost_model_an_index_for_names_and_a_label_named_as_a_limit(tmp_path):
    eoq = gi.Model(
        cost=lambda x, p: 50 * p.sales / x.lot + 2 * x.lot,
        decisions={"lot": gi.Decision(start=10, lower=0)},
        parameters={"sales": None},
    )
    table = pd.DataFrame({"sales": [100, 400, np.nan]}, index=["east", "west", "north"])
    found = findings_in(gi.report.write_plan(tmp_path / "p.html", table, model=eoq))
    assert found[0] == "With the best plans, the total cost of 2 of the 3 scenarios is 600."
    assert found[2].startswith("There is no answer for “north”, which the totals leave out")
    named = {"houses": ["north"], "max_order_quantity": [2e4]}
    page = gi.report.write_plan(tmp_path / "p.html", named, base="broiler", labels="houses")
    assert "It needs 2 houses" in findings_in(page)[0]


def test_a_plan_whose_flocks_overlap_says_first_how_many_houses_it_needs(tmp_path):
    def first(**limits):
        page = gi.report.write_plan(tmp_path / "p.html", limits, base="broiler")
        return findings_in(page)[0]

    needs = "cannot be run as it stands. It needs 2 houses: a flock arrives every 26.5 days"
    assert needs in first(max_order_quantity=20000)
    assert first(max_order_quantity=20000, houses=2).startswith("The best plan earns")
    spec = {"base": "broiler", "set": {"max_order_quantity": 20000}, "vary": {"carbon_tax": [0, 1]}}
    found = findings_in(gi.report.write_report(gi.sweep(spec, tmp_path / "s")))
    assert needs in found[0]
    assert found[1].endswith("(50.0%) no price pays, and only those sell nothing.")


@pytest.mark.parametrize("command", ["solve", "evaluate"])
def test_a_table_is_solved_once_for_its_results_and_its_report(command, growinv, monkeypatch):
    solver, calls = compiled(None, "cpu").solver, []
    solve = solver.solve
    monkeypatch.setattr(solver, "solve", lambda batch: calls.append(batch.size) or solve(batch))
    plan = ["--set=order_quantity=5e4", "--set=price=2.4"] if command == "evaluate" else []
    Path("two.csv").write_text("farm,setup_cost\nA,5000\nB,7000\n")
    assert growinv(command, "two.csv", "--base=broiler", *plan, "--report=two.html").code == 0
    assert calls == [2]


def test_a_sweep_of_a_table_says_nothing_against_a_base_that_is_none_of_its_rows(growinv, caplog):
    """The base needs several houses, and meets the caution. No row does either."""
    model = gi.growing_items.extend(cautions={"Short cycles.": lambda x, p: x.cycle_time < 0.3})
    costs = "\n".join(str(2e5 + row) for row in range(501))
    Path("many.csv").write_text(f"setup_cost\n{costs}")
    spec = {
        "base": ["broiler", {"demand_scale": 3e6}],
        "design": {"kind": "table", "file": "many.csv"},
    }
    results = gi.sweep(spec | {"set": {"holding_cost": 0.1}}, "many", model=model)
    assert (
        results.to_pandas()["cycle_time"].min() > 0.3 > results.manifest["baseline"]["cycle_time"]
    )
    assert "Short cycles" not in caplog.text
    assert "cannot be run" not in gi.report.write_report(results).read_text()
