"""From `init` to a report and a workbook, as an analyst with a dozen farms would go."""

import io
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import growinv_jax as gi
from tests.helpers import ROOT, findings_in

pytestmark = pytest.mark.slow
LB = 0.45359237


@pytest.fixture
def farms(growinv):
    return shutil.copy(ROOT / "docs/examples/growers.xlsx", "farms.xlsx")


def filled_in(path, **cells):
    book = openpyxl.load_workbook(path)
    for header in book.active[1]:
        if (name := header.value.split()[0]) in cells:
            book.active.cell(2, header.column).value = cells[name]
    book.save(path)


@pytest.mark.parametrize("units", ["us", "metric"])
@pytest.mark.parametrize("base", ["broiler_grower", "pig_grower", "trout_grower"])
def test_the_workbook_of_init_solves_with_no_flags(growinv, base, units):
    assert growinv("init", "f.xlsx", "--base", base, "--units", units).err.endswith(
        "solve f.xlsx\n"
    )
    headers = pd.read_excel("f.xlsx", engine="calamine").columns
    assert len(headers) == 13
    assert f"target_weight ({'lb' if units == 'us' else 'kg'})" in headers
    assert growinv("solve", "f.xlsx", "--fail-on-warning").code == 0
    right = gi.solve(base=base, outputs="costs").iloc[0]  # the example has four digits
    assert abs(gi.solve("f.xlsx")["profit"].item() - right["profit"]) < 5e-4 * right["revenue"]


@pytest.mark.parametrize("file", ["f.xlsx", "f.csv"])
def test_the_command_that_init_prints_takes_a_mortality(growinv, file):
    command = shlex.split(growinv("init", file).err.partition("run: growinv")[2])
    if file == "f.csv":
        pd.read_csv(file).assign(flock_mortality=0.04).to_csv(file, index=False)
    else:
        filled_in(file, flock_mortality=0.04)
    row = pd.read_csv(io.StringIO(growinv(*command, "--format=csv").out)).iloc[0]
    assert (row["status"], row["survival"]) == ("optimal", pytest.approx(0.96))


def test_a_blank_cell_takes_the_bases_value_and_a_bad_one_does_not(growinv):
    growinv("init", "f.xlsx")
    filled_in("f.xlsx", feed_price=None, carbon_tax=None)
    ended = growinv("solve", "f.xlsx")
    assert "448,780" in ended.out
    assert "take the base's value, in feed_price (line 2, column 5); carbon_tax" in ended.err
    filled_in("f.xlsx", feed_price="ask")
    assert "invalid" in growinv("solve", "f.xlsx").out


def test_a_base_names_its_model_and_a_flag_overrules_it(growinv):
    Path("b.toml").write_text('model = "flock"\nmortality_rate = 0.4')
    assert "425,487" in growinv("solve", "--base=broiler", "--base=b.toml").out
    assert (
        "523,599"
        in growinv("solve", "--base=broiler", "--base=b.toml", "--model=slaughter_weight").out
    )
    swept = gi.sweep({"base": "pig_grower", "vary": {"houses": [1, 2]}}, "s")
    assert swept.manifest["model"]["name"] == "price_taker"


@pytest.mark.parametrize("order", [1, -1])
def test_a_base_of_units_alone_gives_the_preset_in_them(order):
    row = gi.solve(base=["broiler", {"units": {"weight": "lb"}}][::order]).iloc[0]
    assert (round(row["profit"]), row["price"]) == (448_780, pytest.approx(2.459459 * LB))


def test_budgets_in_the_report_and_the_workbook(growinv, farms):
    assert growinv("solve", farms, "--out=p.xlsx", "--report=p.html").code == 0
    plans, page = gi.solve(farms, outputs="costs"), Path("p.html").read_text("utf-8")
    assert all(
        text in page
        for text in ("Gross margin", "$ per bird", "Market age (days)", "($ per short ton)")
    )
    values, formulas = (openpyxl.load_workbook("p.xlsx", data_only=each) for each in (True, False))
    blocks = {}
    for title, *cells in values["Budgets"].iter_rows(values_only=True):
        if cells[-1] == "$ per year":
            blocks[title] = lines = {}
        lines[title] = cells
    assert blocks["All farms"]["Net"][2] == pytest.approx(plans["profit"].sum())
    ash, row = blocks["Ash Hill"], plans.iloc[0]
    birds = 35_000 * 0.945 * 3 * 365.25 / (35 + 21)
    assert ash["Feed"] == pytest.approx(
        [row["cost_feeding"] / n for n in (birds, birds * 4.6 * 0.99, 1)]
    )
    assert (ash["Sales"][1], blocks["Juniper"]["Net"][2]) == (pytest.approx(0.633), -94_000)

    sheet, checked = values["Budgets"], 0
    for cell in (
        c
        for (c,) in formulas["Budgets"].iter_rows(min_col=4)
        if re.fullmatch(r"=[D\d+-]+", str(c.value))
    ):
        total = sum(
            float(f"{sign}1") * sheet[name].value
            for sign, name in re.findall(r"(-?)(D\d+)", cell.value)
        )
        assert sheet[cell.coordinate].value == pytest.approx(total)
        checked += 1
    assert checked == 4 * 13

    evens, inputs = (
        pd.read_excel("p.xlsx", "Break-evens", engine="calamine")[:12],
        plans.iloc[:, 1:14],
    )
    base = ["broiler_grower", {"units": {"weight": "lb"}}]
    for change in ({"market_price": evens.iloc[:, 3]}, {"feed_price": evens.iloc[:, 5] / 2000}):
        np.testing.assert_allclose(
            gi.solve(inputs.assign(**change), base=base)["profit"], 0, atol=0.01
        )
    more = (
        gi.solve(inputs.assign(houses=inputs["houses"] + 1), base=base)["profit"] - plans["profit"]
    )
    np.testing.assert_allclose(evens.iloc[:, 6], more)
    np.testing.assert_allclose(gi.solve("p.xlsx")["profit"], plans["profit"])


def test_pigs_are_pigs_and_pounds_are_pounds(growinv):
    Path("t.csv").write_text("farm,target_weight (lb),houses\n=A1,280,2.5\nB,270,2\n")
    growinv("solve", "t.csv", "--base=pig_grower", "--report=p.html", "--out=p.xlsx")
    page = Path("p.html").read_text("utf-8")
    assert all(text in page for text in ("Pigs for each flock", "$ per pig", "$ per lb", ">2.5<"))
    assert "bird" not in page.lower()
    assert openpyxl.load_workbook("p.xlsx")["Break-evens"]["A2"].data_type == "s"


def test_a_report_opens_with_what_was_assumed_and_leads_with_a_change(growinv):
    table = ROOT / "docs/examples/farms.xlsx"
    flags = ["--base=broiler", "--set=feed_price=+20%", "--compare", "--report=c.html"]
    assert growinv("solve", table, *flags).code == 0
    opening = Path("c.html").read_text("utf-8").partition("<h2>Findings")[0]
    assert "Carbon tax" in opening.partition("Assumed from the base")[2]
    new = pd.read_csv(io.StringIO(growinv("solve", table, *flags[:2], "--format=csv").out))[
        "profit"
    ].sum()
    lead = findings_in(Path("c.html"))[0]
    assert f"falls by ${4_824_442 - round(new):,}"[:-1] in lead
    assert f"from $4,824,442 per year to ${new:,.0f}" in lead


def test_a_table_of_farm_by_scenario(growinv, farms):
    spec = {"design": {"kind": "table", "file": farms}, "vary": {"feed_price": ["0%", "+20%"]}}
    rows = gi.sweep(spec, "s").to_pandas()
    table = pd.read_csv(io.StringIO(growinv("query", "s", "--crosstab=profit", "--format=csv").out))
    assert table.columns[1:].tolist() == ["feed price 0%", "feed price +20%"]
    np.testing.assert_allclose(table.iloc[:12, 1:].to_numpy().ravel(), rows["profit"])
    assert table.iloc[12, :2].tolist() == ["Total", pytest.approx(gi.solve(farms)["profit"].sum())]
    assert "Each farm in each scenario" in gi.report.write_report(gi.load("s")).read_text("utf-8")


def test_each_farm_meets_the_same_draws_and_gets_its_own_plan(growinv, small_parts):
    Path("t.csv").write_text("farm,setup_cost,feeding_cost\nA,6000,18\nB,9000,24\nC,3000,21\n")
    vary = {
        "feeding_cost": {"distribution": "normal", "sd": "15%"},
        "carbon_tax": {"min": 0, "max": 0.2},
    }
    design = {"kind": "sobol", "size": 50, "correlation": [["feeding_cost", "carbon_tax", 0.5]]}
    swept = gi.sweep({"base": "broiler", "design": design | {"file": "t.csv"}, "vary": vary}, "s")
    rows = swept.to_pandas()
    changes = (rows["feeding_cost"] / np.repeat([18, 24, 21], 50) - 1).to_numpy().reshape(3, 50)
    np.testing.assert_allclose(changes, changes[[0, 0, 0]], atol=1e-14)
    assert changes[0].std() == pytest.approx(0.15, rel=0.1)

    with pytest.raises(gi.InputError, match="Add --by farm"):
        gi.robust_plan(swept, commit="price")
    plans = gi.robust_plan(swept, commit="price", by="farm")
    alone = rows[50:100][["setup_cost", "feeding_cost", "carbon_tax"]]
    assert list(plans) == ["A", "B", "C"]
    assert plans["B"].plan == gi.robust_plan(alone, base="broiler", commit="price").plan
    assert plans["B"].outcomes["scenario"].tolist() == list(range(50, 100))
    ended = growinv("robust", "s", "--commit=price", "--by=farm", "--outcomes=o.csv")
    assert (f"{plans['C'].plan['price']:.7g}" in ended.out, len(pd.read_csv("o.csv"))) == (
        True,
        150,
    )
    assert "--by farm" in growinv("report", "s", "--commit=price").err
    assert growinv("report", "s", "--commit=price", "--by=farm").code == 0
    assert "One plan for each" in Path("s.html").read_text("utf-8")


def test_a_price_taker_commits_to_full_houses_if_they_pay_on_average():
    best = gi.robust_plan({"market_price": [1.0, 1.45, 1.6]}, base="broiler_grower")
    assert best.plan == pytest.approx({"order_quantity": 25_000, "cycle_time": 63 / 4 / 365.25})
