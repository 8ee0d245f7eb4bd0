"""Workbooks, significant digits, and the sensitivity table."""

import datetime
import json
from decimal import Decimal
from functools import partial

import numpy as np
import openpyxl
import pandas as pd
import pytest

import growinv_jax as gi
from growinv_jax.reporting.export import workbook
from growinv_jax.reporting.text.numbers import shown
from growinv_jax.reporting.text.voice import Voice
from growinv_jax.tables.headers.legend import Legend
from growinv_jax.tables.units import Units
from tests.helpers import ROOT

read_excel = partial(pd.read_excel, engine="openpyxl")
TEXTS = ["007", "=1+1", "{=A1}", "http://a.b", "<r><t>x</t></r>", "1e5", "TRUE", " Ñandú\n农"]


def test_a_workbook_has_types_a_frozen_header_and_a_second_sheet(growinv):
    frame = pd.DataFrame({"=farm": TEXTS, "c": [20.0] * 7 + [90], "b": np.inf, "kappa": True})
    frame.to_parquet("t.parquet")
    assert growinv("solve", "t.parquet", "--base", "broiler", "--out", "plans.xlsx").code == 0
    book, expected = openpyxl.load_workbook("plans.xlsx"), gi.solve(frame, base="broiler")
    sheet = book["Results"]
    columns = {cells[0].value: cells[1:] for cells in sheet.iter_cols()}
    assert list(columns) == list(expected.columns)
    assert sheet.freeze_panes == "A2"
    assert [(c.value, c.data_type, c.hyperlink) for c in columns["=farm"]] == [
        (t, "s", None) for t in TEXTS
    ]
    np.testing.assert_allclose([c.value for c in columns["profit"]], expected["profit"], rtol=1e-15)
    last = {name: cells[-1].value for name, cells in columns.items()}
    assert (last["price"], last["backorder_cost"], last["status"]) == (None, "inf", "shut_down")
    assert last["inspect_backorders"] is True
    about = {name: rest for name, *rest in book["Constants and units"].values}
    assert about["carbon_tax"] == [0.065, "$ per kg CO₂e", "constant"]
    assert about["feeding_cost"] == [None, "$ per kg per year", "column"]


def test_what_a_cell_cannot_hold_stays_whole_as_text(tmp_path):
    day = datetime.datetime(2024, 3, 1)
    cells = [2**60 + 1, 12, Decimal("1.25"), day, day.replace(tzinfo=datetime.UTC), [1, 2], pd.NA]
    table = pd.DataFrame({"cell": pd.Series(cells, dtype=object), "n": 1})
    [sheet] = openpyxl.load_workbook(gi.report.export_table(table, tmp_path / "t.xlsx"))
    expected = [str(2**60 + 1), 12, 1.25, day, "2024-03-01 00:00:00+00:00", "[1, 2]", None]
    assert [cell.value for cell in sheet["A"][1:]] == expected
    with pytest.raises(gi.InputError, match="a cell holds 32,767"):
        gi.report.export_table(pd.DataFrame({"a": ["x" * 40_000]}), tmp_path / "long.xlsx")


def test_a_sheets_row_limit_leaves_the_old_file(growinv, tmp_path, monkeypatch):
    with pytest.raises(gi.InputError, match=r"holds 1,048,575 rows.*\.csv or \.parquet"):
        gi.report.export_table(pd.DataFrame({"a": np.zeros(2**20)}), tmp_path / "t.xlsx")
    results = gi.sweep({"base": "broiler", "vary": {"K": [1, 2, 3]}}, "out")
    query = ["query", results.path, "from results", "--out", "t.xlsx", "--overwrite"]
    monkeypatch.setattr(workbook, "MOST_ROWS", 3)
    assert growinv(*query).code == 0
    monkeypatch.setattr(workbook, "MOST_ROWS", 2)
    assert growinv(*query).code == 2
    assert read_excel("t.xlsx")["setup_cost"].tolist() == [1, 2, 3]
    assert "A workbook needs a file" in growinv("query", results.path, "--format", "xlsx").err


@pytest.mark.parametrize(
    ("value", "digits", "text"),
    [
        (448_780.0, 3, "449,000"),
        (2.5, 3, "2.50"),
        (9.996, 3, "10.0"),
        (-0.00012345, 2, "-0.00012"),
        (1.234e-9, 2, "1.2e-09"),
        (0.0, 3, "0"),
        (np.inf, 3, "inf"),
        (123_456, 2, "123456"),  # a count
    ],
)
def test_significant_digits(value, digits, text):
    assert shown(value, digits) == text


def test_every_export_takes_digits_and_labels_keep_theirs(growinv):
    pd.DataFrame({"lot no": [1234.5], "K": [6000]}).to_parquet("t.parquet")
    solve = ["solve", "t.parquet", "--base", "broiler", "--label", "lot no", "--digits", 3]
    for ending, read in (
        ("csv", pd.read_csv),
        ("xlsx", read_excel),
        ("parquet", pd.read_parquet),
    ):
        assert growinv(*solve, "--out", f"r.{ending}").code == 0
        assert read(f"r.{ending}")[["lot no", "price", "profit"]].iloc[0].tolist() == [
            1234.5,
            2.46,
            449_000,
        ]
    assert json.loads(growinv(*solve, "--format", "json").out)[0]["profit"] == 449_000
    for form in ("table", "markdown", "latex"):
        text = growinv(*solve, "--format", form).out
        assert "449,000" in text
        assert "1,234.5" in text
    assert r"lot no & Setup cost (\$ per cycle)" in text
    assert r"CO\textsubscript{2}e" in text
    assert "from 1 to 17" in growinv(*solve[:-1], 0).err


def test_the_sensitivity_table(growinv, tmp_path):
    results = gi.sweep(ROOT / "sweeps/broiler_one_at_a_time.toml", "out")
    table, today = results.sensitivity_table(), gi.solve(base="broiler").iloc[0]
    assert table["change_percent"].tolist() == [-20, -10, 0, 10, 20] * 8
    for row in table[::3].itertuples():
        new = gi.solve({row.parameter: row.value}, base="broiler").iloc[0]
        for name in ("order_quantity", "price", "profit", "emissions"):
            expected = 100 * (new[name] / today[name] - 1)
            assert getattr(row, f"{name}_percent") == pytest.approx(expected, abs=1e-8)
    flags = ["--sensitivity", "--output", "profit", "--digits", 3, "--format", "markdown"]
    lines = growinv("query", "out", *flags).out.splitlines()
    assert lines[0] == "| Parameter | Change (%) | Value | Profit (%) |"
    assert r"| Feeding cost (\$ per kg per year) | 10.0 | 22.1 | -13.3 |" in lines
    written = gi.report.export_table(
        results.sensitivity_table("profit"), tmp_path / "t.md", digits=3
    )
    assert written.read_text("utf-8").splitlines() == lines


def test_a_change_from_a_loss_and_the_tables_refusals(tmp_path):
    def table(vary, settings, kind="one_at_a_time"):
        spec = {"base": "broiler", "set": settings, "design": {"kind": kind}, "vary": vary}
        return gi.sweep(spec, tmp_path, overwrite=True).sensitivity_table()

    found = table({"c": [10, 30], "K": [-1, 1]}, {"fixed_price": 1.5})
    assert np.sign(found["profit_percent"][:2]).tolist() == [1, -1]
    assert found["status"].tolist() == ["optimal", "optimal", "invalid", "optimal"]
    with pytest.raises(gi.InputError, match="base has no plan"):
        table({"c": [10]}, {"min_price": 50})
    with pytest.raises(gi.InputError, match='kind = "one_at_a_time"'):
        table({"c": [10]}, {}, "grid")


def test_money_is_written_with_its_true_cents():
    voice = Voice(Legend({"cost": "money/time"}, Units(money="€", time="day")))
    assert voice.amounts("cost", -315.559, 1.8) == ["−€315.56", "€1.80 per day"]
