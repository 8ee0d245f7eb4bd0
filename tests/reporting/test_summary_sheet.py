"""The workbook as a person sees it: the sheet Summary, number formats, and a table to fill in."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import growinv_jax as gi
from growinv_jax.farm.inputs.presets import preset
from growinv_jax.reporting.export import workbook
from growinv_jax.reporting.export.sheets import as_typed, for_editing, for_reading
from growinv_jax.tables.headers.legend import Legend

FARMS = "farm,feeding_cost\n=Hill,20.1\nVale,90\nOak,-1\n"
PLAN = ["Order quantity\n(animals)", "Backorder quantity\n(kg)", "Price\n($ per kg)"]


@pytest.fixture
def written(growinv):
    def write(command):
        Path("t.csv").write_text(FARMS)
        assert growinv(*command.split(), "--base", "broiler", "--out", "a.xlsx").code == 0
        return openpyxl.load_workbook("a.xlsx")

    return write


def columns_of(book):
    return {cells[0].value: cells[1:] for cells in book["Summary"].iter_cols(min_row=2)}


def exported(table, folder):
    return openpyxl.load_workbook(gi.report.export_table(table, folder / "t.xlsx"))


def test_it_opens_at_the_key_columns_and_programs_find_the_whole_table(written):
    book, expected = written("solve t.csv"), gi.solve("t.csv", base="broiler")
    assert book.sheetnames == ["Results", "Constants and units", "Summary"]
    assert [sheet.title for sheet in book if sheet.sheet_view.tabSelected] == ["Summary"]
    first = pd.read_excel("a.xlsx", engine="openpyxl")
    assert list(first) == list(expected)
    np.testing.assert_allclose(first["price"], expected["price"], rtol=1e-15)
    sheet, columns = book.active, columns_of(book)
    assert list(columns)[:6] == ["farm", "Status", "Profit\n($ per year)", *PLAN]
    assert (sheet.freeze_panes, sheet.page_setup.orientation) == ("B3", "landscape")
    assert sheet.sheet_properties.pageSetUpPr.fitToPage
    assert (columns["farm"][0].value, columns["farm"][0].data_type) == ("=Hill", "s")
    assert [cell.value for cell in columns["Status"]] == ["optimal", "shut down", "invalid"]
    assert [cell.value for cell in columns["Remarks"]] == [None, *expected["reason"][1:]]
    assert sheet.row_dimensions[4].height > 2 * sheet.row_dimensions[3].height
    price = columns[PLAN[2]][0]
    assert (price.value, price.number_format) == (first["price"][0], "#,##0.000")


def test_a_given_plan_stands_beside_the_best(written):
    columns = columns_of(written("evaluate t.csv --set order_quantity=40000 --set price=2.6"))
    names = [name.split("\n")[0] for name in columns]
    assert names[2:7] == [
        "Profit",
        "Best profit",
        "Regret",
        "Order quantity",
        "Best order quantity",
    ]


def test_plans_that_were_given_for_all_rows_can_be_solved_again(written):
    written("evaluate t.csv --set order_quantity=40000 --set price=2.6")
    assert gi.solve("a.xlsx")["profit"][0] == pytest.approx(448_780, abs=1)
    assert gi.evaluate("a.xlsx")["price"][:2].tolist() == [2.6, 2.6]


def test_a_sweep_has_one_too(growinv):
    results = gi.sweep({"base": "broiler", "vary": {"defect_mean": [0.02, 0.03]}}, "out")
    assert growinv("query", results.path, "from results", "--out", "a.xlsx").code == 0
    names = list(columns_of(openpyxl.load_workbook("a.xlsx")))
    assert names[:3] == ["Scenario", "Status", "Profit\n($ per year)"]
    assert {*PLAN, "Defect mean"} < set(names)


def test_a_comparison_has_its_changes(written):
    names = list(columns_of(written("solve t.csv --compare")))
    assert names[4:7] == ["Profit change\n($ per year)", "Profit change\n(%)", PLAN[0]]
    assert "Emissions change\n(%)" in names


def test_one_plan_runs_down_the_page(written):
    rows = list(written("solve --outputs costs")["Summary"].values)[2:]
    assert rows[:2] == [
        ("Status", "optimal", None),
        ("Profit", pytest.approx(448_780, abs=1), "$ per year"),
    ]
    assert "Cost feeding" in [name for name, *_ in rows]


def test_dozens_of_inputs_stay_behind_but_a_sought_one_leads(tmp_path):
    values = {name: value for name, value in preset("broiler").items() if type(value) is float}
    table = pd.DataFrame(values, index=pd.Index([2023, 2024], name="year")).mul([1, 1.01], axis=0)
    plans = gi.solve(table.drop(columns="demand_power", errors="ignore"), base="broiler")
    columns = columns_of(exported(plans, tmp_path))
    assert list(columns)[3:6] == PLAN
    assert len(columns) <= 11
    assert columns["Year"][0].number_format == "General"
    Legend.of(plans)._replace(sought=["carbon_tax"]).on(plans)
    assert list(columns_of(exported(plans, tmp_path)))[2] == "Carbon tax\n($ per kg CO₂e)"


def test_which_tables_have_a_summary(tmp_path, monkeypatch):
    plans = gi.solve({"farm": ["A", "B"]}, base="broiler")
    chosen = exported(plans[["price", "farm"]], tmp_path)
    assert list(columns_of(chosen)) == [PLAN[2], "farm"]
    for table in (plans[["farm"]], plans[:0], plans[["price", "price"]]):
        assert "Summary" not in exported(table, tmp_path)
    monkeypatch.setattr(workbook, "_MOST_SUMMARISED", 1)
    assert exported(plans, tmp_path).sheetnames == ["Results", "Constants and units"]


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([448_780.4, -1.2e6], ["#,##0", "#,##0"]),
        ([0.4, 0.45, np.nan], ["#,##0.00"] * 3),
        ([1 / 3000], ["#,##0.0000000"]),
        ([5000.5, 6000.5, 7000.5, 0.00123, 1e-12], ["#,##0"] * 3 + ["#,##0.0000", "0.00E+00"]),
        ([1e-9, 0], ["0.00E+00"] * 2),
        ([1e300, np.inf], ["0.00E+00"] * 2),
    ],
)
def test_no_number_is_shown_as_zero(values, codes):
    form = for_reading(np.array(values))
    assert [form.code_for(value) for value in values] == codes


def test_widths_and_numbers_that_were_typed():
    assert for_reading(np.array([1.5, 2.25, -123_456_789_012.0])).width >= 19
    assert for_editing(np.array([6000, 0.065])).code == "General"
    assert as_typed(np.array([123_456_789_012.0])).code == "0"


def test_a_table_to_fill_in_hides_no_digit_and_its_notes_are_passed_over(tmp_path):
    table = pd.DataFrame({"name": ["A"], "setup_cost ($ per cycle)": [6000.0]})
    notes = pd.DataFrame({"column": ["setup_cost", "price"], "unit": "$", "meaning": "word " * 50})
    path = tmp_path / "t.xlsx"
    path.write_bytes(b"".join(workbook.as_workbook([table], "Scenarios", {"Notes": notes})))
    form, told = openpyxl.load_workbook(path)
    assert (form.freeze_panes, form["B2"].number_format) == ("B2", "General")
    assert (told.title, told["C2"].alignment.wrap_text) == ("Notes", True)
    assert gi.solve(path, base="broiler")["setup_cost"].tolist() == [6000]


def test_only_our_own_summary_is_passed_over(written):
    book = written("solve t.csv")
    del book["Constants and units"]
    book.move_sheet("Summary", -1)
    book.save("a.xlsx")
    assert gi.solve("a.xlsx", base="broiler")["feeding_cost"].tolist() == [20.1, 90, -1]
    with pd.ExcelWriter("own.xlsx", engine="openpyxl") as file:
        for name in ("Results", "Summary", "Notes"):
            pd.DataFrame({"setup_cost": [900]}).to_excel(file, sheet_name=name, index=False)
    with pytest.raises(gi.InputError, match="'Results', 'Summary', 'Notes'"):
        gi.solve("own.xlsx", base="broiler")


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_it_is_read_back_after_libreoffice_has_saved_it(written):
    written("solve t.csv")
    profile = f"-env:UserInstallation={Path('profile').resolve().as_uri()}"
    save = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "saved", "a.xlsx"]
    subprocess.run(save, check=True, capture_output=True)
    pd.testing.assert_frame_equal(gi.solve("saved/a.xlsx"), gi.solve("a.xlsx"))
