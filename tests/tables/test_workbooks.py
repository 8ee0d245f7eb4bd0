"""What a workbook says besides its values, in every format that we open."""

import datetime
import io
import re
import tracemalloc
import zipfile

import openpyxl
import pytest
import xlrd
import xlsxwriter

import growinv_jax as gi
from tests.helpers import INPUTS
from tests.workbooks import WRITERS, Percent, Yen, as_ods, as_xls, as_xlsx, workbook, zipped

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


@each_format
def test_a_formula_that_was_never_computed_is_no_value(solve, write):
    found = solve(write([["K", "max_order_quantity"], [1000, 20], [1000, "=A2*2"]]))
    assert found["status"].tolist() == ["optimal", "invalid"]
    assert "never computed. Open the file" in found["reason"][1]


@pytest.mark.parametrize("name", ["formula.xlsx", "formula.xls"])
def test_formulas_in_real_files(name):
    assert gi.solve(INPUTS / name, base="broiler")["status"].tolist() == ["optimal", "invalid"]


def test_a_result_that_is_stored_counts_and_an_arrays_zeros_do_not(solve):
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "carbon_tax")
        sheet.write_formula("A2", "=1/100", None, 0.01)
        sheet.write_array_formula("A3:A4", "{=A2*{1;2}}")
    assert solve(file.getvalue())["status"].tolist() == ["optimal", "invalid", "invalid"]
    with zipfile.ZipFile(file) as book:  # as a spreadsheet saves it, where 0 is a true result
        parts = {n: book.read(n).replace(b' fullCalcOnLoad="1"', b"") for n in book.namelist()}
    assert solve(zipped(parts))["status"].tolist() == ["optimal"] * 3


@each_format
def test_hidden_lines_are_read_and_mentioned(solve, write):
    with pytest.warns(UserWarning, match="hidden is read like the rest: line 3 and column 2"):
        assert len(solve(write([["K", "h"], [1, 2], [3, 4], [5, 6]], hidden=(2, 1)))) == 3


@each_format
def test_a_currency_in_a_number_format(solve, write):
    with pytest.warns(UserWarning, match="line 3, column 1, .* another currency"):
        assert solve(write([["K"], [6000], [Yen(9)]]), base="broiler")["setup_cost"][1] == 9


@pytest.mark.parametrize(
    ("header", "shown", "value"),
    [
        ("defect_mean (%)", "0.0_%", 0.03),
        ("defect_mean", '0.0"%"', 0.03),
        ("target_weight", '0.0 "lb"', 3 * 0.45359237),
        ("setup_cost", '"$"#,##0,"k"', 3),
        ("setup_cost", '_("$"* #,##0.00_);_("$"* \\(#,##0.00\\);_("$"* "-"??_);_(@_)', 3),
        ("setup_cost", "[Red]0.00E+00", 3),
    ],
)
def test_other_number_formats(solve, header, shown, value):
    cell = type("Formatted", (float,), {"shown": shown})(3)
    for write in (as_xlsx, as_xls):
        assert solve(write([[header], [cell]]), base="broiler").iloc[0, 1] == pytest.approx(value)


@pytest.mark.parametrize(
    "rename",
    [
        lambda text: text.replace("workbook.xml", "book.xml").replace("xl/", "data/"),
        lambda text: text.replace("sheet1.xml", "Sheet1.xml") if "<" not in text else text,
        lambda text: text.replace("/", "\\") if "<" not in text else text,
    ],
    ids=["other names", "other case", "backslashes"],
)
def test_parts_with_unusual_names(solve, rename):
    with zipfile.ZipFile(io.BytesIO(as_xlsx([["K"], [1000], ["#REF!"]]))) as book:
        parts = {rename(name): rename(book.read(name).decode()) for name in book.namelist()}
    assert solve(zipped(parts))["status"].tolist() == ["optimal", "invalid"]


def test_an_xls_that_a_stricter_reader_refuses(solve):
    content = as_xls([["K"], [1000], ["#REF!"]]).replace(b"\x31\0\x15\0", b"\x92\0\x15\0", 1)
    with pytest.raises(xlrd.XLRDError):  # a font has become a palette of the wrong size
        xlrd.open_workbook(file_contents=content, formatting_info=True, logfile=io.StringIO())
    assert solve(content)["status"].tolist() == ["optimal", "invalid"]


def test_a_password_is_named(solve):
    old = as_xls([["K"], [1]])
    with zipfile.ZipFile(io.BytesIO(as_ods([["K"], [1]]))) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    name = "Workbook".encode("utf-16-le")
    for content in (
        old.replace(b"\xe1\0\x02\0", b"\x2f\0\x02\0", 1),
        old.replace(name + bytes(16), "EncryptedPackage".encode("utf-16-le")),
        zipped(parts | {"META-INF/manifest.xml": "<encryption-data/>", "content.xml": "?"}),
    ):
        with pytest.raises(gi.InputError, match="has a password"):
            solve(content)


def test_a_far_cell_in_an_xls_takes_little_memory(solve):
    content = as_xls([["farm", "K"], ["A", 900], *[[]] * 65_000, [None] * 255 + ["check"]])
    solve("K\n1\n")
    tracemalloc.start()
    with pytest.warns(UserWarning, match=r"left out line 65003 \('check'\)"):
        found = solve(content)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (found["setup_cost"].tolist(), peak < 2e7) == ([900], True)
