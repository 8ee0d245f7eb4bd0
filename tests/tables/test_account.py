"""What a user gave is used, or they are told."""

import re
from pathlib import Path

import pandas as pd
import pytest

import growinv_jax as gi
from tests.helpers import INPUTS


@pytest.mark.parametrize(
    "command",
    [
        "solve t.csv --base broiler",
        "elasticities t.csv --base broiler --parameter K --output profit",
        "seek h t.csv --base broiler --output profit --target 0 --bounds 1 2",
        "sweep s.toml --dry-run",
    ],
)
def test_each_command_says_how_it_read_a_table(growinv, command):
    Path("t.csv").write_text("farm,K ($000),carbon_tax\nA,6,0.1\n")
    Path("s.toml").write_text('base = "broiler"\n[design]\nkind = "table"\nfile = "t.csv"')
    assert growinv(*command.split()).err.splitlines()[0] == (
        "Read t.csv: used 'K ($000)' as setup_cost (times 1,000), carbon_tax; passed through "
        "'farm'."
    )


def test_a_label_column_of_numbers_is_a_warning_until_it_is_declared(growinv):
    path = INPUTS / "unknown_columns.csv"
    ended = growinv("solve", path, "--base", "broiler", "--strict")
    assert ended.code == 0
    assert "Warning: " in ended.err
    hints = r"'Cost of feed' \(is it feeding_cost\?\).*carbon_tax.*defect_mean.*setup_cost"
    with pytest.warns(UserWarning, match=hints) as caught:
        gi.solve(path, base="broiler")
    assert caught[0].filename == __file__
    with pytest.warns(UserWarning, match="'levy', 'rent' change nothing"):
        gi.solve(
            {"levy": [1.5], "rent": ["$1,200"], "code": ["007"], "open": [True]}, base="broiler"
        )
    gi.solve(
        path, base="broiler", labels=["Cost of feed", "CO2 tax", "Defect rate", "Ordering cost"]
    )


def test_a_base_warns_of_a_line_that_it_does_not_use(tmp_path):
    (tmp_path / "b.csv").write_text("CO2 levy,0.3\nsetup_cost,9000\n")
    with pytest.warns(UserWarning, match="'CO2 levy' change nothing"):
        gi.solve(base=["broiler", tmp_path / "b.csv"])


@pytest.mark.parametrize(
    ("unit", "value"),
    [
        *[(unit, 2) for unit in ("($)", "(K)", "(2024)", "[$/order]", "(eq. 12)")],
        *[
            (unit, 2e3)
            for unit in ("($000)", "('000)", "(000s)", "(k€)", "[$k]", "(USD000)", "(TEUR)")
        ],
        *[
            (unit, 2e3)
            for unit in ("(x1000)", "(×10³)", "(1,000 $)", "(1000USD)", "in thousands", "$000")
        ],
        *[
            (unit, 2e6)
            for unit in ("($m)", "(million)", "(Mio. €)", "(1 000 000)", "(10^6)", "(MEUR)")
        ],
        ("($bn)", 2e9),
        ("($ per 1000 orders)", 2e-3),
        ("($/100 flocks)", 0.02),
        ("($000/000 orders)", 2),
    ],
)
def test_a_scale_in_a_header_is_applied(unit, value):
    assert gi.solve({f"setup_cost {unit}": [2]}, base="example3")["setup_cost"].item() == value


@pytest.mark.parametrize("unit", ["M", "k", "x10", "10^-3", "% change", "% of price"])
def test_an_unclear_scale_is_refused(unit):
    with pytest.raises(gi.InputError, match=r"holding_cost is in .*not clear"):
        gi.solve({f"holding_cost ({unit})": [2]}, base="broiler")
    with pytest.raises(gi.InputError, match="drop the unit"):
        gi.solve(base=["broiler", {f"holding_cost ({unit})": 2}])


def test_a_signed_percentage_changes_the_base(growinv):
    gi.solve(base="broiler")  # or it would also say that it compiles
    ended = growinv("solve", "--base", "BROILER", "--set", "c=+10%", "--set", "defect_mean=3%")
    assert re.search(r"profit +389,06(5.[5-9]|6)", ended.out)
    assert ended.err == (
        "Set feeding_cost to 22.11 $ per kg per year, the base's value +10%; defect_mean to 0.03.\n"
    )
    assert round(gi.solve(base=["broiler", {"c": "+10%"}])["profit"].item()) == 389_066


def test_a_signed_percentage_changes_each_rows_own_value(growinv):
    Path("t.csv").write_text("c\n20\n30\n")
    ended = growinv("solve", "t.csv", "--base", "broiler", "--set", "c=-20%", "--out", "r.parquet")
    assert "feeding_cost to each scenario's own value -20%" in ended.err
    spec = {"base": "broiler", "set": {"c": "-20%"}}
    table = spec | {"design": {"kind": "table", "file": "t.csv"}}
    expected = gi.solve({"feeding_cost": [16.0, 24.0]}, base="broiler")[["feeding_cost", "profit"]]
    for found in (
        pd.read_parquet("r.parquet"),
        gi.sweep(table, "a").to_pandas(),
        gi.sweep(spec | {"vary": {"c": [20, 30]}}, "b").to_pandas(),
    ):
        assert found[expected.columns].equals(expected)
    with pytest.raises(gi.InputError, match=r"changes.feeding_cost was -0.2"):
        gi.sweep(table | {"set": {"c": "-30%"}}, "a")


@pytest.mark.parametrize(
    "axis", [["-10%", "0%", "+10%"], {"min": "-10%", "max": "+10%", "steps": 3}]
)
def test_signed_percentages_as_levels(tmp_path, axis):
    found = gi.sweep({"base": "broiler", "vary": {"K": axis}}, tmp_path).to_pandas()
    assert found["setup_cost"].tolist() == pytest.approx([5400, 6000, 6600])


def test_a_change_in_a_cell_is_not_taken_for_a_value():
    assert gi.solve({"c": ["+10%"]}, base="broiler")["status"].item() == "invalid"
    with pytest.warns(UserWarning, match="no share or rate"):
        assert gi.solve({"c": ["-10%"]}, base="broiler")["status"].item() == "invalid"


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("solve --base broiler --set max_price=+10%", "but there it has no value"),
        ("solve --base broiler --set setup_emissions=+10%", "but there it is 0"),
        ("solve --base broiler --set carbon_tax=0.1,0.2", "is 2 values, but it takes one"),
        ("solve range.csv --base broiler --set defect_mean=0.1", "defect_mean is given twice"),
        ("solve feed.csv --base broiler", "Give feed_conversion too"),
        ("solve s.toml", "growinv sweep s.toml"),
        ("sweep feed.csv", "is a table, but a sweep takes a TOML spec"),
        ("sweep s.toml", "has no value. Give the spec a base"),
        ("seek c --base broiler --output profit --change -20 --bounds 0 50", "-20% on the command"),
    ],
)
def test_the_message_gives_the_real_cause(growinv, command, message):
    Path("feed.csv").write_text("K,Feed price\n1,2\n")
    Path("range.csv").write_text("defect_min,defect_max\n0,0.1\n")
    Path("s.toml").write_text("[vary]\nK = { percent = 10, steps = 3 }")
    assert message in growinv(*command.split()).err
