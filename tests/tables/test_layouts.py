"""The layouts that analysts keep. Each is read as it is meant, or refused with its line."""

import io

import pandas as pd
import pytest

import growinv_jax as gi
from tests.helpers import INPUTS

COLUMNS = ["setup_cost", "defect_mean"]
TWO = [[900, 0.005], [1200, 0.008]]
CLEAN = "farm,setup_cost,defect_mean\nA,900,0.005\nB,1200,0.008\n"
BODY = CLEAN.partition("\n")[2]
DOWN = "setup_cost,900,1200\ndefect_mean,0.005,0.008\n"

SAME = {
    "units row": "farm,setup_cost,defect_mean\n,$/order,%\nA,900,0.5\nB,1200,0.8\n",
    "units row, named": "farm,K,defect_mean\nUnit,rand,-\n" + BODY,
    "units row, scaled": "farm,K,defect_mean\n\n,[$000],[‰]\nA,0.9,5\nB,1.2,8\n",
    "two header lines": "farm,Costs,defect_mean\n,setup_cost,\n" + BODY,
    "groups above": ",Costs,Quality\nfarm,setup_cost,defect_mean\n" + BODY,
    "names split in two": "farm,Setup,Defect\nname,cost,mean\n" + BODY,
    "group and member": "farm,Cost,defect_mean\n,setup,\n" + BODY,
    "a title that is a name": "carbon tax\n" + CLEAN,
    "a title with a year": "Plan for 2026: 1000 birds at 20% less\n" + CLEAN,
    "down": "parameter,A,B\n" + DOWN,
    "down, names last": "A,B,name\n900,1200,setup_cost\n0.005,0.008,defect_mean\n",
    "units row of dashes": "farm,K,defect_mean\n,-,-\n" + BODY,
    "down, numbered": "scenario,1,2\n" + DOWN,
    "down, sources": "name,A,B,source year\nK,900,1200,2024\ndefect_mean,0.005,0.008,2023\n",
    "units row of thousands": "farm,K,defect_mean\n,1000 USD,\nA,0.9,0.005\nB,1.2,0.008\n",
    "an unlabelled scenario": CLEAN.replace("B,", ","),
    "down, no header": DOWN,
    "down, years": "Inputs\n\n,2025,2026\n" + DOWN,
    "down, scenarios named like symbols": "parameter,C,Low\n" + DOWN,
    "down, symbols": "Parameter,Low,High\nK,900,1200\nE[x],0.005,0.008\n",
    "down, semicolons": "name;A;B\nsetup_cost;900;1200\ndefect_mean;0,005;0,008\n",
    "down, labels and sections": (
        "farm,A,B\nregion,north,south\nCosts,,\nK,900,1200\n\nQuality\ndefect_mean,0.005,0.008\n"
    ),
    "down, units and comments": (
        "group,name,unit,A,B,comment\ncosts,K,$000,0.9,1.2,old\n,defect_mean,%,0.5,0.8,2\n"
    ),
    "names as labels": "case,K,defect_mean\nsetup_cost,900,0.005\ndefect_mean,1200,0.008\n",
    "labels that are symbols": "farm,K,E[x]\nc,900,0.005\nh,1200,0.008\n",
    "scenarios named like summaries": "case,K,defect_mean\nMin,900,0.005\nMax,1200,0.008\n",
    "an average that is a scenario": "case,K,defect_mean\nAverage,900,0.005\nHigh,1200,0.008\n",
}


@pytest.mark.parametrize("form", SAME)
def test_each_layout_gives_the_same_scenarios(solve, form):
    found = solve(SAME[form])
    assert found[COLUMNS].to_numpy().tolist() == TWO
    assert set(found["status"]) == {"optimal"}


@pytest.mark.parametrize(
    ("under", "lines"),
    [
        (",1050,0.0065\n", "line 4"),
        (",2100,\n", "line 4"),
        ("\nPrepared by finance, 2026\n", "line 5"),
        ("Total,2100,\n", "line 4"),
        ("Average (all),1050,0.0065\nMin,900,0.005\nMax,1200,0.008\n", "line 4.*line 5.*line 6"),
        ("\nSource: survey, 2024\n", "line 5"),
        ("* provisional\n\nChecked,,\n", "line 4.*line 6"),
        ("All figures come from the finance team\n", "line 4"),
        ("farm,setup_cost,defect_mean\n", "line 4"),
    ],
)
def test_what_stands_under_the_table_is_left_out_and_named(solve, under, lines):
    with pytest.warns(UserWarning, match=f"left out {lines}"):
        assert solve(CLEAN + under)[COLUMNS].to_numpy().tolist() == TWO


def test_an_average_beside_scenarios_that_run_across(solve):
    with pytest.warns(UserWarning, match="left out column 4"):
        assert len(solve("name,A,B,Mean\nsetup_cost,900,1200,1050\n")) == 2


def test_a_scenario_with_no_values_is_no_footnote(solve):
    assert solve(CLEAN + "C,,\nD,tbd,n/a\n")["status"].tolist()[2:] == ["invalid", "invalid"]
    found = solve("farm,max_order_quantity\nA,20\n\nThe big North Hill farm,30\n\nC,\n")
    assert found["status"].tolist() == ["optimal"] * 3


def test_a_footer_is_found_across_the_pieces_of_a_stream(solve, monkeypatch):
    monkeypatch.setattr("growinv_jax.tables.files.delimited._BLOCK_CHARACTERS", 1)
    with pytest.warns(UserWarning, match=r"left out line 6 .* line 7 \('Note: none'\), as"):
        found = solve(CLEAN + "Mean,1,0\nD,2,0\nMean,3,0\nNote: none\n")
    assert found["farm"].tolist() == ["A", "B", "Mean", "D"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("carbon_tax,0.3\n" + CLEAN, "line 1 .* gives carbon_tax above"),
        (
            "Inputs\nCarbon tax:,$0.30,per kg\nh,2\nc,3\n\n" + CLEAN,
            "line 2 .* gives carbon_tax above",
        ),
        ("Assumes carbon tax = 0.3\n" + CLEAN, "line 1 .* gives carbon_tax above"),
        ("farm,carbon_tax,\n\n,,K,h\nA,0.3,1,1\n", "line 1 .* names a column that the header"),
        ("All costs in $000\n" + CLEAN, "line 1 .* gives a scale above"),
        ("Farms (thousands)\n" + CLEAN, "line 1 .* gives a scale above"),
        ("farm,Costs ($000),\n,setup_cost,holding_cost\nA,1,2\n", "line 1 .* gives a scale above"),
        (CLEAN + "\nNote: costs are in thousands\n", "line 5 .* gives a scale under"),
        (CLEAN + "\ncarbon_tax,0.3\n", "line 5 .* begins a second table"),
        (CLEAN + "farm,c,h\nA,1,2\n", "line 4 .* begins a second table"),
        (CLEAN + "\nsite,Cost of feed,CO2 tax\nA,1,2\n", "line 5 .* begins a second table"),
        (CLEAN + "\nfarm,defect_mean,setup_cost\nA,0.1,2\n", "line 5 .* begins a second table"),
        (CLEAN + "\n,,,,site,carbon_tax\n,,,,A,2\n", "line 5 .* begins a second table"),
        ("carbon_tax,h\n0.3,1\n\n" + CLEAN, "line 4 .* begins a second table"),
        ("name,A,B\n" + DOWN + "\nname,B,A\ncarbon_tax,1,2\n", "line 5 .* begins a second table"),
        ("name,A,B\nsetup_cost,1,200,900\n", "line 2 .* more cells than the header"),
        ("name,Base,carbon tax\nsetup_cost,1,2\nholding_cost,1,2\n", "both across line 1.*--label"),
    ],
)
def test_what_cannot_be_read_safely_is_refused_with_its_line(solve, content, message):
    with pytest.raises(gi.InputError, match=message):
        solve(content)


@pytest.mark.parametrize("title", ["CO2 levy,0.3", "The carbon tax is $0.30 per kg"])
def test_other_numbers_above_the_table_are_warned_of(solve, title):
    with pytest.warns(UserWarning, match=r"line 1 .* has numbers above"):
        assert len(solve(f"{title}\n{CLEAN}")) == 2


def test_a_value_beside_the_header_does_not_pass_for_the_whole_table(solve):
    with pytest.raises(gi.InputError, match="carbon_tax is given twice"):
        solve("farm,setup_cost,carbon_tax,,carbon tax,0.3\nA,6000,0.065\n")
    assert solve("farm,K,,carbon tax,0.3\nA,6000\n")["status"].tolist() == ["invalid"]


def test_a_scenario_of_words_among_scenarios_that_run_across_is_named(solve):
    with pytest.warns(UserWarning, match="left out the column 'B'"):
        assert len(solve("name,A,B\nsetup_cost,900,tbd\n")) == 1


@pytest.mark.parametrize(
    ("name", "profits"),
    [
        ("units_row.csv", [463_961, 327_684]),
        ("transposed.csv", [448_780, 259_361, 190_283]),
        ("thousands.csv", [448_780]),
    ],
)
def test_the_right_profits(name, profits):
    assert gi.solve(INPUTS / name, base="broiler")["profit"].round().tolist() == profits


@pytest.mark.parametrize(("name", "line"), [("assumptions_above.csv", 2), ("two_tables.csv", 5)])
def test_the_refusals(name, line):
    with pytest.raises(gi.InputError, match=f"line {line} "):
        gi.solve(INPUTS / name, base="broiler")


def test_name_value_and_unit_as_a_base():
    found = gi.solve(base=["broiler", INPUTS / "name_value_unit.csv"])
    assert round(found["profit"].item()) == 179_373


def test_a_sweep_reads_the_same_layouts(tmp_path):
    def swept(name):
        spec = {"base": "broiler", "design": {"kind": "table", "file": INPUTS / name}}
        return gi.sweep(spec, tmp_path / name)

    assert swept("transposed.csv").to_pandas()["name"].tolist() == ["Base", "High tax", "Dear feed"]
    with pytest.warns(UserWarning, match=r"left out line 4 \('Average"):
        results = swept("notes.csv")
    assert results.to_pandas()["farm"].tolist() == ["A", "B"]


@pytest.mark.parametrize("index_col", [0, None])
def test_a_frame_with_a_parameter_in_each_row(index_col):
    found = gi.solve(pd.read_csv(INPUTS / "transposed.csv", index_col=index_col), base="broiler")
    assert found["profit"].round().tolist() == [448_780, 259_361, 190_283]


def test_a_frame_with_two_levels_of_columns():
    frame = pd.read_csv(io.StringIO(SAME["two header lines"]), header=[0, 1])
    assert gi.solve(frame, base="example3")[COLUMNS].to_numpy().tolist() == TWO


def test_parameters_in_an_index_count(tmp_path):
    index = pd.MultiIndex.from_product([[1000, 9000], [0, 0.3]], names=["setup_cost", "carbon_tax"])
    frame = pd.DataFrame(index=index)
    frame.assign(farm="A").to_parquet(tmp_path / "t.parquet")
    for given in (
        frame,
        frame.reset_index().set_index("setup_cost", drop=False),
        tmp_path / "t.parquet",
    ):
        orders = gi.solve(given, base="broiler")["order_quantity"]
        assert orders.round().tolist() == [26_464, 22_251, 78_680, 65_526]
    found = gi.seek("c", frame, output="profit", change=-0.1, bounds=(0, 50), base="broiler")
    today = gi.solve(frame, base="broiler")
    assert found.index.equals(index)
    assert (found["profit"] / today["profit"]).tolist() == pytest.approx([0.9] * 4)
    books = gi.evaluate(
        today[["order_quantity", "backorder_quantity", "price"]].set_index("price", append=True),
        base="broiler",
    )
    assert books["profit"].tolist() == pytest.approx(today["profit"].tolist())


def test_a_named_series_and_an_evenly_spaced_index(tmp_path):
    frame = pd.DataFrame({"carbon_tax": 0.0}, pd.RangeIndex(1000, 9001, 8000, name="setup_cost"))
    frame.to_parquet(tmp_path / "t.parquet")
    series = pd.Series([1000, 9000], name="setup_cost")
    for given in (series, frame["carbon_tax"], tmp_path / "t.parquet"):
        orders = gi.solve(given, base=["broiler", {"carbon_tax": 0}])["order_quantity"]
        assert orders.round().tolist() == [26_464, 78_680]


def test_an_index_that_contradicts_a_column_or_is_misspelled():
    with pytest.raises(gi.InputError, match="setup_cost is given twice"):
        gi.solve(pd.DataFrame({"K": [1]}, pd.Index([2], name="setup_cost")), base="broiler")
    with pytest.warns(UserWarning, match="'setup_cots' change nothing"):
        gi.solve(pd.DataFrame(index=pd.Index([2], name="setup_cots")), base="broiler")
    labelled = gi.solve(pd.DataFrame(index=pd.Index([2], name="K")), base="broiler", labels="K")
    assert round(labelled["profit"].item()) == 448_780
