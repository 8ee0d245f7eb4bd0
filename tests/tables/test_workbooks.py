"""What a workbook says besides its values, in every format that we open."""

import datetime
import io
import re
import zipfile

import openpyxl
import pytest

import growinv_jax as gi
from tests.helpers import INPUTS
from tests.workbooks import WRITERS, Percent, as_ods, as_xlsx, workbook, zipped

each_format = pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)


@each_format
def test_an_error_is_no_empty_cell(solve, write):
    found = solve(write([["K", "max_order_quantity"], [1000, "#REF!"], [1000, None], ["#REF!"]]))
    assert found["status"].tolist() == ["invalid", "optimal", "invalid"]
    assert "(line 2, column 2: '#REF!')" in found["reason"][0]


@each_format
def test_a_merged_value_holds_for_each_of_its_rows_and_columns(solve, write):
    rows = [["farm", "max_order_quantity", "h", "b"], ["A", 20, 0.3], ["B", None, 0.2, 0.1]]
    found = solve(write(rows, merged=[(1, 2, 1, 1), (1, 1, 2, 3)]))
    assert found["order_quantity"].tolist() == [20, 20]
    assert found["backorder_cost"].tolist() == [0.3, 0.1]


@each_format
def test_cells_that_are_merged_only_for_their_size_add_no_row_or_column(solve, write):
    rows = [["Carbon tax"], ["farm", "K"], ["A", 900], [None], ["B", 800]]
    found = solve(write(rows, merged=[(0, 0, 0, 2), (1, 1, 1, 2), (2, 3, 0, 0), (2, 3, 1, 2)]))
    assert found[["farm", "setup_cost"]].to_numpy().tolist() == [["A", 900], ["B", 800]]


@each_format
def test_a_cell_that_is_shown_as_a_percentage_is_not_divided_again(solve, write):
    found = solve(write([["farm", "defect_mean"], [None, "%"], ["A", Percent(0.03)], ["B", 0.5]]))
    assert found["defect_mean"].tolist() == [0.03, 0.005]
    assert solve(write([["defect_mean (%)"], [Percent(0.03)]]))["defect_mean"].item() == 0.03


def test_an_error_in_a_cell_with_no_reference(solve):
    content = as_xlsx([["K", "max_order_quantity"], [1000, 20], [1000, "#REF!"]])
    with zipfile.ZipFile(io.BytesIO(content)) as book:
        members = {name: re.sub(rb' r="\w+"', b"", book.read(name)) for name in book.namelist()}
    assert solve(zipped(members))["status"].tolist() == ["optimal", "invalid"]


@pytest.mark.parametrize(
    ("name", "profits"),
    [("merged_value.xlsx", [433_486, 433_486]), ("merged_header.xlsx", [76_417])],
)
def test_merged_cells_in_real_files(name, profits):
    assert gi.solve(INPUTS / name, base="broiler")["profit"].round().tolist() == profits


def test_an_error_in_a_real_xls():
    found = gi.solve(INPUTS / "error_cell.xls", base="example3")
    assert found["status"].tolist() == ["optimal", "invalid"]


@pytest.mark.parametrize(("row", "column"), [(500_000, 26), (1_048_576, 16_384)])
def test_a_stray_note_far_away_costs_nothing(solve, row, column):
    """The rectangle up to the second note would take 550 GB."""
    book, file = openpyxl.Workbook(), io.BytesIO()
    for cells in (["farm", "K", "opened"], ["A", 1200, datetime.date(2020, 1, 2)]):
        book.active.append(cells)
    book.active.cell(row, column, "check")
    book.save(file)
    with pytest.warns(UserWarning, match=rf"left out line {row} \('check'\)"):
        found = solve(file.getvalue())
    assert found.iloc[:, 1:4].to_numpy().tolist() == [["A", 1200, "2020-01-02"]]
    assert found.columns[4] == "order_quantity"


def test_a_stray_cell_too_far_for_another_format_is_named(solve):
    with pytest.raises(gi.InputError, match="stray cells as far as line 9,002 and column 9,001"):
        solve(as_ods([["K"], *[[1]] * 9000, [None] * 9000 + ["x"]]))


def test_names_down_a_sheet_with_an_error_among_them(solve):
    rows = [["Inputs"], [], [None, "A", "B"], ["setup_cost", 900, 800], ["max_price", 9, "#N/A"]]
    found = solve(workbook(a=rows))
    assert found[["name", "status"]].to_numpy().tolist() == [["A", "optimal"], ["B", "invalid"]]
    assert "line 5, column 3" in found["reason"][1]
