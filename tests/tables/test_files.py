"""Tables as people and spreadsheets really save them."""

import csv
import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import growinv_jax as gi
from tests.helpers import python
from tests.workbooks import workbook

HEADER = "farm,setup_cost,defect_mean,backorder_cost,inspect_backorders"
CLEAN = f'{HEADER}\n007,1200,0.03,inf,1\n"Ñandú, north",1234567.5,0.0045,0.25,0\n'
GERMAN = "farm;K;E[x];b;κ\n007;1.200;0,03;inf;1\nÑandú, north;1.234.567,5;0,0045;0,25;0\n"
EXPECTED = {
    "farm": ["007", "Ñandú, north"],
    "setup_cost": [1200, 1234567.5],
    "defect_mean": [0.03, 0.0045],
    "backorder_cost": [np.inf, 0.25],
    "inspect_backorders": [True, False],
}


SHEET = [
    ["Farms"],
    [],
    [None, *EXPECTED],
    [None, "007", 1200, "3 %", "∞", True],
    [],
    [None, "Ñandú, north", 1234567.5, 0.0045, 0.25, "no"],
]
FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "windows-1252 and euros": CLEAN.replace("1200", "€1200").encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "semicolons and decimal commas": GERMAN,
    "tabs": GERMAN.replace(";", "\t"),
    "sep line": "sep=:\n" + GERMAN.replace(";", ":"),
    "thousands and currency": CLEAN.replace("1200", '"$1,200"').replace(
        "1234567.5", '"1,234,567.50 USD"'
    ),
    "spaced thousands": CLEAN.replace("1200", "1\u202f200").replace("1234567", "1'234'567"),
    "percent": CLEAN.replace("0.03", "3 %").replace("0.0045", "0.45%"),
    "percent in the header": CLEAN.replace("mean", "mean (%)")
    .replace("0.03", "3")
    .replace("0.0045", "0.45 %"),
    "title": "Farms, by setup cost\ncarbon tax\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,,\n  \n"),
    "empty columns": "".join(
        f",{line},,\n"
        for line in CLEAN.replace(",1200", ",,1200")
        .replace(",123", ",,123")
        .replace("farm,", "farm,,")
        .splitlines()
    ),
    "spellings": CLEAN.replace(
        HEADER, " farm , Setup Cost ($),DEFECT-MEAN,backorderCost [$/g/yr],Kappa"
    ),
    "spaces after commas": CLEAN.replace(",1", ", 1").replace(",0", ", 0"),
    "words": CLEAN.replace("inf,1", "∞,yes").replace("5,0\n", "5,FALSE\n"),
    "xlsx": workbook(notes=[["nothing here"]], farms=SHEET),
    "parquet": pd.DataFrame(EXPECTED).astype({"farm": "category"}).to_parquet(),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_result(solve, form):
    assert_frame_equal(solve(FORMS[form]), gi.solve(EXPECTED, base="example3"), check_exact=True)


def test_one_column_keeps_its_decimal_commas(solve):
    assert solve("holding cost\n0,5\n1,25\n")["holding_cost"].tolist() == [0.5, 1.25]


@pytest.mark.parametrize(
    ("content", "message", "option", "value"),
    [
        ('farm,K\na,"1,200"', r"line 2, column 2.*'1,200'.*--decimal", {"decimal": "."}, 1200),
        ("farm;K\na;1.200", "--decimal", {"decimal": ","}, 1200),
        ("K;h;c\n1,200;0,5;0.5", "--decimal", {"decimal": "."}, 1200),
        ("K,setup cost\n1,2", r"given twice.*--label", {"labels": "K"}, 2),
        (workbook(a=[["K"], [1]], b=[["K"], [2]]), r"'a', 'b'.*--sheet", {"sheet": "b"}, 2),
        ("K,Łąka\n3,Ź".encode("cp1250"), "--encoding", {"encoding": "cp1250"}, 3),
        ("K,farm\n3,Ферма".encode("cp1251"), "--encoding", {"encoding": "cp1251"}, 3),
        ("K,price\n3,4", r"fixed_price.*--label", {"labels": "Price"}, 3),
    ],
    ids=[
        "comma",
        "point",
        "mixed marks",
        "twice",
        "sheets",
        "code page",
        "another script",
        "a result's name",
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(solve, content, message, option, value):
    with pytest.raises(gi.InputError, match=message):
        solve(content)
    assert solve(content, **option)["setup_cost"].item() == value


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no header row"),
        ("farm,owner\n1,2", "no header row"),
        ("K,h\n", "no rows"),
        ("setup_cots\n1", "Did you mean 'setup_cost'"),
        ('K,farm\n1,"a\n2,b', "line 2 has a stray or unclosed quote"),
        ("defect_mean (%)\n0.03", "may mean 0.03 % or 3 %"),
        (b"PK\x03\x04broken", "not a readable workbook"),
        (b"PAR1broken", "not a whole Parquet file"),
        (bytes(range(256)), "is not text"),
        (b"K,farm\n1000,a\0b", "NUL bytes"),
        ("K,farm\n1,Peña ".encode() + b"\xe9", "Save it as UTF-8"),
        (",".join(["K", *(f"note {i}" for i in range(1000))]), "the limit is 1,000"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_file_that_is_no_table(solve, content, message):
    with pytest.raises(gi.InputError, match=message):
        solve(content)


@pytest.mark.parametrize(
    "cell", ["abc", "n/a", "1.2.3", "12 34", "10²", "5 kg", "1e", "0x10", "yes", "1-2", "#REF!"]
)
def test_a_cell_that_is_no_number_spoils_only_its_row(solve, cell):
    found = solve(f'title\n\nfarm,max_price,K\n"two\nlines",,1000\n\nb,{cell},1000\nc,9,')
    assert found["status"].tolist() == ["optimal", "invalid", "invalid"]
    assert f"max_price is not a number (line 7, column 2: {cell!r})" in found["reason"][1]
    assert "setup_cost is not a number (line 8, column 3: empty)" in found["reason"][2]


def test_a_row_with_an_unquoted_comma_is_not_misread(solve):
    found = solve("K,h\n1,200,0.5\n1200,0.5\n")
    assert found["status"].tolist() == ["invalid", "optimal"]
    assert "more cells than the header (line 2)" in found["reason"][0]


def test_a_row_of_totals_among_the_scenarios_is_none_of_them(solve):
    found = solve("farm,K,whole_items\nHill,1000,no\nTotal,1000,\nMarsh,900,\n")
    assert found["status"].tolist() == ["optimal", "invalid", "optimal"]
    assert "labelled as a total (line 3)" in found["reason"][1]


def test_errors_and_uncomputed_formulas_in_a_workbook_are_not_empty_cells(solve):
    found = solve(workbook(a=[["K", "max_price"], [1, "#DIV/0!"], [1, "=1+1"], [1, None]]))
    assert found["status"].tolist() == ["invalid", "invalid", "optimal"]
    assert "line 2, column 2: '#DIV/0!'" in found["reason"][0]


def test_unnamed_and_repeated_label_columns_are_kept(solve):
    with pytest.warns(UserWarning, match="the numbers in 'column_1' change nothing"):
        found = solve(",K,note,Note\n7,1,a,b2")
    assert found[["column_1", "note", "Note_label"]].iloc[0].tolist() == ["7", "a", "b2"]


LABELS = ["007", "Ñandú, north", 'a "b"\r\nc', "NA", "-5", "1e3"]


def test_labels_arrive_unchanged_in_every_output(growinv):
    with Path("t.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([("farm", "K"), *((label, 1) for label in LABELS)])
    command = ("solve", "t.csv", "--base", "example3")
    as_csv = csv.DictReader(io.StringIO(growinv(*command, "--format", "csv").out, newline=""))
    assert [row["farm"] for row in as_csv] == LABELS
    assert [row["farm"] for row in json.loads(growinv(*command, "--format", "json").out)] == LABELS
    growinv(*command, "--out", "r.parquet")
    assert pd.read_parquet("r.parquet")["farm"].tolist() == LABELS
    swept = gi.sweep({"base": "example3", "design": {"kind": "table", "file": "t.csv"}}, "out")
    assert swept.sql("select farm from results")["farm"].tolist() == LABELS


def test_a_formula_stays_text_in_our_csv(growinv):
    Path("t.csv").write_text("=head,K\n=1+1,1\n@SUM(A1),1\n+A1,1\n-A1,1\n")
    lines = growinv("solve", "t.csv", "--base", "example3", "--format", "csv").out.splitlines()
    assert [line.split(",")[1] for line in lines] == [
        "'=head",
        "'=1+1",
        "'@SUM(A1)",
        "'+A1",
        "'-A1",
    ]


@pytest.mark.parametrize("form", ["utf-16", "xlsx"])
def test_standard_input(growinv, monkeypatch, form):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(FORMS[form])))
    rows = json.loads(growinv("solve", "-", "--base", "example3", "--format", "json").out)
    assert [row["setup_cost"] for row in rows] == EXPECTED["setup_cost"]


def test_a_base_may_be_json_or_a_table_of_one_row(tmp_path):
    for name, text in {
        "b.json": '{"pi": 1000, "K": 10, "h": 2, "fixed_price": 5}',
        "b.csv": "π;K;h;fixed price\n1000;10;2,0;5",
    }.items():
        (tmp_path / name).write_text(text, "utf-8-sig")
        assert gi.solve(base=tmp_path / name)["order_quantity"].item() == pytest.approx(100)


@pytest.mark.slow
@pytest.mark.parametrize(("form", "own"), [("utf-16", []), ("xlsx", ["python_calamine"])])
def test_a_table_in_and_out_loads_only_what_its_format_needs(tmp_path, form, own):
    (tmp_path / "table").write_bytes(FORMS[form])
    code = """
import sys
import growinv_jax.reporting.export.tables
from growinv_jax.modelling.parameter import Parameter
from growinv_jax.tables.cells.sheet import ReadOptions
from growinv_jax.tables.headers.names import Vocabulary
from growinv_jax.tables.inputs.scenarios import read_scenarios
names = Vocabulary({"setup_cost": Parameter(symbol="K")}, strict=False)
read_scenarios(sys.argv[1], names, ReadOptions())
print(*(name for name in sys.argv[2:] if name in sys.modules))
"""
    heavy = "duckdb scipy matplotlib jinja2 xlsxwriter pydantic pyarrow.dataset pyarrow.parquet"
    assert python(code, tmp_path / "table", "python_calamine", *heavy.split()).split() == own
