"""`growinv fit`, on the tables that farms keep."""

import io
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import growinv_jax as gi
from tests.helpers import INPUTS, ROOT

WIDE = pd.read_csv(INPUTS / "weigh_ins_wide.csv").rename(columns={"age (days)": "age"})
LONG = WIDE.melt("age", var_name="bird", value_name="weight")
RIGHT = [2.578569, 43.01909, 0.1141243]


def dated(frame, form="%Y-%m-%d"):
    days = pd.Timestamp("2024-02-01") + pd.to_timedelta(frame["age"], "D")
    return frame.assign(age=days.dt.strftime(form) if form else days).rename(
        columns={"age": "Date"}
    )


def estimates(ended):
    assert ended.code == 0, ended.err
    return pd.read_csv(io.StringIO(ended.out))


def test_ages_in_days_are_converted_to_the_bases_years(growinv):
    flags = ["--base", "broiler", "--out", "farm.toml", "--plot", "fit.svg"]
    assert "ages from day to year" in growinv("fit", INPUTS / "weigh_ins_in_days.csv", *flags).err
    assert tomllib.loads(Path("farm.toml").read_text("utf-8"))["growth_rate"] == pytest.approx(
        41.39, abs=0.005
    )
    assert round(gi.solve(base="farm.toml")["profit"].item()) == 451_401
    plot = Path("fit.svg").read_text("utf-8")
    assert all(text in plot for text in ("Age (years)", "Weight (kg)", "λ = 41.39 ± 0.86 per year"))
    assert "already exists" in growinv("fit", INPUTS / "weigh_ins_in_days.csv", *flags).err
    # With no base, the file says what it is in, and is converted when it meets one.
    for file in ("alone.toml", "alone.xlsx"):
        assert growinv("fit", INPUTS / "weigh_ins_in_days.csv", "--out", file).code == 0
        assert round(gi.solve(base=["broiler", file])["profit"].item()) == 451_401


TABLES = {
    "a column for each animal": (WIDE, []),
    "long": (LONG, []),
    "tags for names": (WIDE.set_axis(["Day", "101", "102", "103"], axis=1), []),
    "one name thrice": (WIDE.set_axis(["age", *["weight (kg)"] * 3], axis=1), []),
    "marked gaps": (WIDE.astype(object).fillna({"bird 2": "n/a", "bird 3": "-"}), []),
    "a mean and notes": (WIDE.assign(Average=WIDE.iloc[:, 1:].mean(axis=1), note="ok"), []),
    "chosen columns": (WIDE.assign(feed=WIDE["age"]), ["--weight", "bird 1,bird 2, Bird 3"]),
    "mixed units": (
        WIDE.assign(**{"bird 3": 1000 * WIDE["bird 3"]}).set_axis(
            ["age", "a (kg)", "b (kg)", "c (g)"], axis=1
        ),
        [],
    ),
    "units in the cells": (
        WIDE.assign(
            **{
                "age": WIDE["age"].map("{} days".format),
                "bird 1": WIDE["bird 1"].map("{}kg".format, na_action="ignore"),
                "bird 3": (1000 * WIDE["bird 3"]).map("{:.0f} g".format, na_action="ignore"),
            }
        ),
        [],
    ),
    "dates": (dated(WIDE), ["--hatched", "2024-02-01"]),
    "day first": (dated(LONG, "%d/%m/%Y"), ["--hatched", "1/2/2024"]),
    "month first": (dated(LONG, "%m/%d/%y"), ["--hatched", "2024-02-01"]),
    "months in words": (dated(LONG, "%d %b %Y").assign(**{"Hatch date": "1 February 2024"}), []),
    "day numbers": (WIDE.assign(age=WIDE["age"] + 45323), ["--hatched", "2024-02-01"]),
    "typed dates": (dated(LONG, None).assign(born=pd.Timestamp("2024-02-01")), []),
}


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
@pytest.mark.parametrize("name", TABLES)
def test_the_same_weigh_ins_in_any_layout(growinv, name, ending):
    frame, flags = TABLES[name]
    (frame.to_csv if ending == "csv" else frame.to_excel)(f"w.{ending}", index=False)
    ended = growinv("fit", f"w.{ending}", *flags, "--format", "csv")
    np.testing.assert_allclose(estimates(ended)["estimate"], RIGHT, rtol=1e-6)
    assert "21 weigh-ins, and 6 gaps skipped" in ended.err
    assert "Warning" not in ended.err


def test_units_that_the_table_leaves_out(growinv):
    LONG.assign(weight=1000 * LONG["weight"]).to_parquet("w.parquet")
    fit = ["fit", "w.parquet", "--base", "broiler", "--format", "csv"]
    assert "The ages have no unit, so they are read as the base's: year" in growinv(*fit).err
    found = estimates(growinv(*fit, "--age-unit", "days", "--weight-unit", "g"))
    np.testing.assert_allclose(found["estimate"], np.multiply(RIGHT, [1, 1, 365.25]), rtol=1e-6)
    unsaid = growinv("fit", INPUTS / "weigh_ins_wide.csv", "--base", "example3")
    assert "ages are in day, but the base declares no time" in unsaid.err
    refused = growinv("fit", INPUTS / "weigh_ins_wide.csv", "--age-unit", "week")
    assert "ages are in day, but --age-unit is week" in refused.err


def test_the_weight_is_not_the_feed_and_a_day_of_the_year_is_a_day(growinv):
    flags = ["--curve=gompertz", "--base=broiler", "--format=csv"]
    for file in ("average_weight.csv", "day_of_year.csv"):
        more = ["--age=day_of_year"] if "day" in file else []
        top, _, rate, *_ = estimates(growinv("fit", INPUTS / file, *flags, *more))["estimate"]
        assert (round(top, 2), round(rate, 1)) == (6.5, 16.8)


@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_a_column_of_units_and_an_empty_column_of_weights(growinv, ending):
    rows = LONG.rename(columns={"age": "age_days"}).assign(unit="kg", weight_lb=np.nan)
    rows.loc[5:, "weight"], rows.loc[5:, "unit"] = rows["weight"][5:] * 1000, "g"
    getattr(rows, f"to_{ending}")(f"w.{ending}", index=False)
    found = estimates(growinv("fit", f"w.{ending}", "--format=csv"))
    np.testing.assert_allclose(found["estimate"], RIGHT, rtol=1e-6)


def test_each_group_has_its_own_fit(growinv):
    rows = pd.concat([LONG[LONG["bird"] != "bird 3"], LONG[:2].assign(bird="007")])
    rows.rename(columns={"age": "age_days"}).to_csv("w.csv", index=False)
    flags = ["--by", "bird", "--format", "csv", "--out", "fits.csv", "--plot", "fits.png"]
    ended = growinv("fit", "w.csv", *flags)
    assert "007 has no curve" in ended.err
    found = estimates(ended).set_index("bird")["estimate"]
    for bird, own in rows.dropna()[:-2].groupby("bird"):
        expected = gi.fit_growth(own["age"], own["weight"]).parameters
        np.testing.assert_allclose(found[bird], list(expected.values()), rtol=1e-9)
    plans = gi.solve("fits.csv", base="broiler").set_index("bird")
    assert (round(plans["profit"]["bird 1"]), plans["status"]["007"]) == (451_401, "invalid")
    by_column = growinv("fit", INPUTS / "weigh_ins_wide.csv", "--by", "animal", "--format", "csv")
    np.testing.assert_allclose(estimates(by_column)["estimate"][:6], found, rtol=1e-9)


def test_a_fit_of_another_shape_names_the_model_that_takes_it(growinv):
    data = ROOT / "docs/examples/weigh_ins.csv"
    ended = growinv("fit", data, "--curve", "gompertz", "--base", "broiler", "--out", "g.toml")
    assert (
        "logistic curve fits clearly better" in ended.err
        or "richards curve fits clearly" in ended.err
    )
    refused = growinv("solve", "--base", "g.toml")
    assert (refused.code, "use the model slaughter_weight" in refused.err) == (2, True)


def test_the_command_is_told_the_columns(growinv):
    Path("w.csv").write_text("Tag;Gewicht\n0;0,06\n14;0,26\n28;0,93\n42;1,87\n56;2,38\n")
    refused = growinv("fit", "w.csv")
    assert (refused.code, "--age and --weight" in refused.err) == (2, True)
    found = growinv("fit", "w.csv", "--age", "tag", "--weight", "Gewicht", "--format", "csv")
    assert "asymptotic_weight,2.5" in found.out


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("day,weight\n0,1\n7,heavy\n", "", "line 3, column 2"),
        ("date,weight\n2024-02-01,1\n", "", "--hatched"),
        ("date,weight\n01/02/2024,1\n08/02/2024,2\n", "--hatched 2024-02-01", "--dates dmy"),
        ("date,weight\n01/02/2024,1\n", "--hatched 2024-02-01 --dates mdy", "before hatching"),
        ("date,weight\n2024-02-30,1\n", "--hatched 2024-02-01", "'2024-02-30' is no date"),
        ("date,weight\n2024-02-03,1\n", "--hatched soon", "'soon' is no date"),
        ("age,weight\n0,1\n", "--hatched 2024-02-01", "has no dates"),
        ("age,pen,Daisy\n0,1,1\n7,1,2\n14,1,4\n", "", "'pen' does not rise"),
        ("age,Feed (g)\n0,1\n7,2\n14,4\n", "", "no column 'weight'"),
        ("age,mean (g),house 1 (g)\n0,1,1\n7,2,3\n14,4,9\n", "", "Say which with --weight"),
        ("age,male weight,carcass weight\n0,1,1\n7,2,3\n14,4,9\n", "--fail-on-warning", "--weight"),
        ("age,weight\n0,1\n7,0\n14,4\n", "", "line 3, column 2 is not above 0"),
        ("age,weight\n0,1\n", "--by flock", "no column 'flock'"),
        ("age,weight\n0,1\n", "--curve gomperz", "Did you mean 'gompertz'"),
        ("age,weight\n0,1\n1,2\n2,3\n", "--curve richards", "four ages"),
    ],
)
def test_what_is_refused(growinv, text, flags, message):
    Path("w.csv").write_text(text)
    ended = growinv("fit", "w.csv", *flags.split())
    assert ended.code == 2
    assert message in ended.err
