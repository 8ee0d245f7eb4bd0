import json
import re
from pathlib import Path

import pandas as pd
import pytest

import growinv_jax as gi
from tests.helpers import ROOT, python


def test_one_row_reads_like_a_plan(growinv):
    gi.solve(base="example3")  # or it would also say that it compiles
    ended = growinv("solve", "--base", "example3", "--set", "K=1200")
    assert (ended.code, ended.err) == (0, "Set setup_cost to 1,200.\n")
    assert re.search(r"^order_quantity +37.50542  animals$", ended.out, re.M)


@pytest.mark.slow
def test_unsolved_rows_are_counted_by_reason_and_strict_fails_on_them(growinv):
    Path("t.csv").write_text("K\n1000\nx\ny\n1e9\n")
    ended = growinv("solve", "t.csv", "--base", "example3", "--format", "json")
    assert (ended.code, len(json.loads(ended.out))) == (0, 4)
    assert "2 rows invalid: setup_cost is not a number" in ended.err
    assert "1 row shut_down" in ended.err
    Path("s.toml").write_text('base = "example3"\n[design]\nkind = "table"\nfile = "t.csv"')
    for command in (
        ["solve", "t.csv", "--base", "example3"],
        ["elasticities", "t.csv", "--base", "example3"],
        ["sweep", "s.toml"],
    ):
        assert growinv(*command, "--strict").code == 1
    assert growinv("solve", "--base", "example3", "--set", "K=1e9", "--strict").code == 0


def test_init_dry_run_sweep_and_query(growinv):
    assert growinv("init").code == 0
    estimate = growinv("sweep", "sweep.toml", "--dry-run").out
    assert re.match(r"1,500 scenarios, about 10\d.\d kB", estimate)
    assert not Path("results").exists()
    assert re.search(r"Swept 1,500 scenarios .* (9|10)\d.\d kB", growinv("sweep", "sweep.toml").out)
    assert "already holds all 1,500" in growinv("sweep", "sweep.toml").out
    assert "cycle_time" in growinv("query", "results/sweep").out
    assert (
        growinv(
            "query", "results/sweep", "select count(*) as n from results", "--format", "csv"
        ).out
        == "n\n1500\n"
    )
    many = "select scenario, reason from results, range(100)"
    assert "first 200 rows" in growinv("query", "results/sweep", many).err
    growinv("query", "results/sweep", many, "--out", "many.parquet")
    assert pd.read_parquet("many.parquet")["scenario"].value_counts().tolist() == [100] * 1500


def test_every_line_of_the_starter_spec_can_be_uncommented(growinv):
    growinv("init")
    settings = Path("sweep.toml").read_text("utf-8").partition("[set]")[2]
    lines = re.findall(r"^# (\w+ = .*)", settings, re.M)
    assert len(lines) == len(gi.growing_items.inputs)
    Path("base.toml").write_text("\n".join(lines), "utf-8")
    assert gi.evaluate({"order_quantity": 30}, base="base.toml")["profit"].item() > 0


@pytest.mark.parametrize(
    "spec", sorted((ROOT / "sweeps").glob("*.toml")), ids=lambda path: path.stem
)
def test_the_example_specs_are_sound(growinv, spec):
    assert re.match(r"[\d,]+ scenarios", growinv("sweep", spec, "--dry-run").out)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("solve", "No value is given for demand_scale"),
        ("solve --base example3 --set K", "has no value"),
        ("solve --base example3 --set K=1,200", "thousands separator"),
        ("solve --base example3 --set w1=1800g", "declare no weight"),
        ("solve --base example3 --set setup_cots=1", "Did you mean 'setup_cost'"),
        ("solve mine.csv --base example3 --set K=1", "given twice, in --set and in the table"),
        ("solve --base example3 --out mine.csv", "already exists"),
        ("solve --base example3 --out absent/r.csv", "a directory that exists"),
        ("solve --base example3 --out r.xls", "no known ending"),
        ("solve --base example3 --format parquet", "needs a file"),
        ("seek K --base example3 --output profit --bounds 1 2", "--target or --change"),
        ("init mine.csv", "already exists"),
        ("sweep absent.toml", "Cannot read absent.toml"),
        ("query absent", "no results in absent"),
        ("report .", "not a results directory"),
    ],
)
def test_bad_input_is_one_plain_message_and_exit_2(growinv, command, message):
    Path("mine.csv").write_text("K\n1\n")
    ended = growinv(*command.split())
    assert (ended.code, ended.out, ended.err.count("\n")) == (2, "", 1)
    assert message in ended.err
    assert Path("mine.csv").read_text() == "K\n1\n"


def test_help_loads_no_heavy_library():
    code = (
        "import sys; from growinv_jax.cli.app import invoke; invoke(['solve', "
        "'--help']); print(*sys.modules)"
    )
    *text, modules = python(code).splitlines()
    assert any("carbon_tax" in line for line in text)
    assert not {"jax", "numpy", "pandas"} & set(modules.split())
