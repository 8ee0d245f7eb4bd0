"""A guess about a file is right or is told. The broiler farm alone earns 448,780."""

import csv
import html
import io
import re
import warnings
from datetime import timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pint
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import growinv_jax as gi
from growinv_jax.reporting.figures.style import short
from tests.helpers import INPUTS

Q = pint.UnitRegistry().Quantity
LB = 0.45359237


def solved(source=None, **options):
    return gi.solve(source, **{"base": "broiler"} | options)


@pytest.fixture
def file(tmp_path):
    def written(text):
        (tmp_path / "t.csv").write_text(text, "utf-8")
        return tmp_path / "t.csv"

    return written


def workbook(path, header, *cells):
    book = openpyxl.Workbook()
    book.active.append(["farm", header])
    for value, code in cells:
        book.active.append(["A", value])
        book.active.cell(book.active.max_row, 2).number_format = code
    book.save(path)
    return path


def test_an_accountants_zero(file):
    found = solved(INPUTS / "accounting_zero.csv")
    assert (found["farm"].tolist(), found["profit"].round().tolist()) == (
        ["A", "B"],
        [461_068, 448_780],
    )
    assert solved(file("inspection_cost\n$-\n- $\n$ -??\n"))["inspection_cost"].tolist() == [0] * 3


def test_a_row_of_units_that_may_be_a_farm_is_named(file):
    with pytest.warns(UserWarning, match=r"line 2 \('Ash, \$'\) is read as the units"):
        assert len(solved(file("farm,setup_cost\nAsh,$\nElm,5000\n"))) == 1
    assert len(solved(file("farm,inspection_rate\nAsh,1000 kg/day\nElm,2e7\n"))) == 2


def test_a_note_does_not_choose_the_delimiter(file):
    assert solved(INPUTS / "semicolon_note.csv")["setup_cost"].tolist() == [6000, 5000, 4000]
    found = solved(file("setup_cost;note\n6000;ok\n5000;fans, houses, carbon tax\n4000;ok\n"))
    assert found["setup_cost"].tolist() == [6000, 5000, 4000]


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("target_weight", "4.5 lb", 4.5 * LB),
        ("target_weight", "2100g", 2.1),
        ("clean_out_time", "2 weeks", 14 / 365.25),
        ("carbon_tax", "$450/t", 0.45),
        ("carbon_tax", "$45 per 100 kg CO2", 0.45),
        ("setup_cost", "$6k", 6000),
        ("growth_rate", "0.1/day", 36.525),
    ],
)
def test_a_unit_means_the_same_wherever_it_is_written(name, text, value, file, growinv):
    sign, number, rest = re.fullmatch(r"(\$?)([\d.]+) ?(.*)", text).groups()
    key, number = f"{name} ({sign}{' ' * rest.startswith('per')}{rest})", float(number)
    spec = {"base": "broiler", "vary": {"defect_cv": [0.5]}}
    Path("b.toml").write_text(f'{name} = "{text}"')
    found = [
        solved(file(f"farm,{name}\nA,{text}\n")),
        solved(file(f"{key}\n{number}\n")),
        solved(file(f"{name},{text}\ndefect_cv,0.5\n")),
        solved({name: [text]}),
        solved(base=["broiler", "b.toml"]),
        solved(base=["broiler", {key: number}]),
        gi.sweep(spec | {"set": {name: text}}, "a").to_pandas(),
        gi.sweep(spec | {"vary": {name: [text]}}, "b").to_pandas(),
        gi.sweep(
            spec | {"vary": {key: {"min": number, "max": number, "steps": 1}}}, "c"
        ).to_pandas(),
        pd.read_csv(
            io.StringIO(
                growinv("solve", "--base=broiler", f"--set={name}={text}", "--format=csv").out
            )
        ),
    ]
    right = solved({name: value})["profit"].item()
    assert [each["profit"].item() for each in found] == pytest.approx([right] * 10, rel=1e-12)


def test_a_cell_may_repeat_or_overrule_its_headers_unit(file):
    assert solved(INPUTS / "unit_in_cell.csv")["profit"].round().item() == 448_780
    found = solved(file("target_weight (g);farm\n2,1 kg;A\n2100;B\n4,5 lb;C\n"))
    assert found["target_weight"].tolist() == pytest.approx([2.1, 2.1, 4.5 * LB])


@pytest.mark.parametrize(
    "text", ["2 days", "2 stone", "4 lb 8 oz", "2 kg or so", "2 kg 100", "2 ton"]
)
def test_no_words_beside_a_number_are_dropped(text):
    assert solved({"target_weight": [text]})["status"].item() == "invalid"
    with pytest.raises(gi.InputError, match="no number"):
        solved(base=["broiler", {"target_weight": text}])


def test_a_unit_with_nothing_declared_to_convert_it_to():
    assert "declare no weight" in solved({"w0": ["2 oz"]}, base="example3")["reason"].item()
    assert solved({"w0 (g)": ["57 g"]}, base="example3")["status"].item() == "optimal"


def test_a_column_of_units_is_not_passed_over(file):
    with pytest.warns(UserWarning, match="the units in 'unit' change nothing"):
        solved(file("target_weight,unit\n2.1,lb\n"))
    solved(file("target_weight,unit\n2.1,north\n"))


def test_quantities_and_durations_in_python(tmp_path):
    right = solved({"newborn_weight": 1.6 * LB / 16})["profit"].item()
    one, several = Q(1.6, "oz"), Q([1.6], "oz")
    found = [solved({"newborn_weight": each}) for each in (one, several, [one])]
    found.append(solved(base=["broiler", {"newborn_weight": one}]))
    found.append(
        gi.sweep({"base": "broiler", "vary": {"newborn_weight": several}}, tmp_path).to_pandas()
    )
    assert [each["profit"].item() for each in found] == pytest.approx([right] * 5)
    assert solved({"growth_rate": Q(0.1, "1/day")})["growth_rate"].item() == pytest.approx(36.525)
    assert solved({"newborn_weight": Q(2, "meter")})["status"].item() == "invalid"
    for days in (timedelta(14), pd.to_timedelta([14], "D"), np.timedelta64(14, "D")):
        assert solved({"clean_out_time": days})["clean_out_time"].item() == 14 / 365.25


def test_a_percentage_is_a_plain_number_only_for_a_share_or_a_rate(tmp_path):
    for source in (
        INPUTS / "percent_holding.csv",
        {"holding_cost (%)": 25},
        {"demand_power": "90%"},
    ):
        with pytest.warns(UserWarning, match="no share or rate"):
            solved(source)
    with pytest.warns(UserWarning, match="no share or rate"):
        gi.sweep({"base": "broiler", "vary": {"setup_cost": ["90%", "110%"]}}, tmp_path)
    assert solved({"defect_mean": "3%", "growth_rate": "4083%"})["profit"].round().item() == 448_780


def test_a_standard_deviation_in_percent(tmp_path):
    assert gi.sweep(INPUTS / "percent_sd.toml", tmp_path / "a").summary("feeding_cost")[
        "sd"
    ].item() == pytest.approx(2.01, rel=0.01)

    def sd_of(name, **axis):
        spec = {"base": "broiler", "design": {"kind": "sobol", "size": 4}}
        spec["vary"] = {name: {"distribution": "lognormal", **axis}}
        return gi.sweep(spec, tmp_path / "b", overwrite=True).manifest["spec"]["vary"][name]["sd"]

    assert sd_of("defect_mean", mean="3%", sd="1%") == 0.01
    assert sd_of("target_weight", mean="4 lb", sd="5%") == pytest.approx(0.2 * LB)
    with pytest.warns(UserWarning, match="read as 0.1, and not as that share of the mean, 4"):
        assert sd_of("growth_rate", mean=40, sd="10%") == 0.1


def test_a_ratio_has_dimensions():
    with pytest.warns(UserWarning, match="Divide the feed of one animal by target_weight"):
        solved(INPUTS / "feed_per_bird.csv")
    found = solved({"feed_price": 0.45, "feed_conversion (g/kg)": 1700})
    assert found["feed_conversion"].item() == 1.7


def test_beside_pounds_a_ton_is_two_thousand_of_them():
    row = {"feed_price ($/ton)": 345, "feed_conversion": 1.8, "target_weight (lb)": 4.6}
    assert solved(row)["feed_price"].item() == pytest.approx(345 / 2000 / LB)
    cells = {"feed_price": "$345/ton", "feed_conversion": 1.8, "target_weight": "4.6 lb"}
    assert solved(base=["broiler", cells])["profit"].item() == solved(row)["profit"].item()


def test_a_headers_scale_speaks_of_the_number_that_is_shown(tmp_path):
    assert solved(INPUTS / "shown_in_thousands.xlsx")["setup_cost"].item() == 6000
    for header, value, code, right in [
        ("setup_cost", 6000, '"$"#,##0,"k"', 6000),
        ("setup_cost ($000)", 6, "0", 6000),
        ("inspection_rate (kg/year)", 2e7, '0,"t"', 2e7),
    ]:
        found = solved(workbook(tmp_path / "t.xlsx", header, (value, code)))
        assert found[header.split()[0]].item() == right


@pytest.mark.parametrize(("value", "code"), [(-1e12, "yyyy-mm-dd"), (1e18, "[h]:mm")])
def test_a_number_that_no_date_holds_is_named(value, code, tmp_path):
    with pytest.raises(gi.InputError, match="line 3, column 2 is formatted as a date"):
        solved(workbook(tmp_path / "t.xlsx", "setup_cost", (1, "0"), (value, code)))


def test_our_own_csv_gives_its_labels_back(growinv):
    labels = ["-1+1", "=A1", "'=x", "'plain", "@a"]
    gi.report.export_table(solved({"farm": labels, "setup_cost": 6000}), "a.csv")
    assert "'-1+1" in Path("a.csv").read_text()
    assert solved("a.csv")["farm"].tolist() == labels


def test_a_tick_is_rounded_before_it_gets_its_suffix():
    assert [short(999_700), short(150, 2), short(-999.7), short(1250)] == [
        "1M",
        "150",
        "−1k",
        "1.25k",
    ]


def test_warnings_travel_with_the_result(growinv):
    def at_the_top(path):
        return html.unescape(Path(path).read_text("utf-8").partition("<h2>")[0])

    table, said = INPUTS / "feed_per_ton.csv", "'ton' may be a tonne"
    assert growinv("solve", table, "--base=broiler", "--report=a.html", "--out=a.xlsx").code == 0
    assert said in at_the_top("a.html")
    book = openpyxl.load_workbook("a.xlsx")
    assert (book.active.title, said in book.active["A2"].value) == ("Warnings", True)
    assert len(gi.solve("a.xlsx")) == 1

    spec = {"base": "broiler", "design": {"kind": "table", "file": table}}
    with pytest.warns(UserWarning, match=said):
        results = gi.sweep(spec, "s")
    assert said in at_the_top(gi.report.write_report(gi.load("s")))
    assert said in at_the_top(gi.report.write_plan("b.html", results))
    assert said in growinv("query", "s", "from results", "--out=q.xlsx").err
    assert "Warnings" in openpyxl.load_workbook("q.xlsx").sheetnames


@pytest.mark.slow
def test_a_models_cautions_travel_too(growinv):
    name, said = "stock_dependent_demand", "over ten times as long"
    swept = gi.sweep({"base": "broiler", "vary": {"stock_effect": [0, 0.5]}}, "s", model=name)
    assert said in swept.manifest["warnings"][0]
    page = gi.report.write_plan("a.html", {"stock_effect": [0, 0.5]}, base="broiler", model=name)
    assert said in page.read_text("utf-8").partition("<h2>")[0]


SPELLINGS = {
    "setup_cost": (2000, 9000, {"": 1, "$": 1, "$000": 1000, "cents": 0.01}),
    "target_weight": (1.5, 2.4, {"": 1, "kg": 1, "lb": LB, "g": 0.001}),
    "carbon_tax": (0.01, 0.2, {"": 1, "$/t": 0.001, "$/kg": 1, "$/lb": 1 / LB}),
    "clean_out_time": (0.01, 0.1, {"": 1, "days": 1 / 365.25, "weeks": 7 / 365.25}),
    "defect_mean": (0.02, 0.2, {"": 1, "%": 0.01}),
}
NOTES = [
    "",
    "ok",
    "wet litter; houses; fans",
    "fans, houses",
    "see | carbon tax",
    "12 days late",
    "kg",
]


@settings(max_examples=150)
@given(st.data())
def test_a_table_reads_back_as_the_clean_one_or_with_a_warning(tmp_path_factory, data):
    def choice(*options):
        return data.draw(st.sampled_from(options))

    names = data.draw(st.lists(st.sampled_from([*SPELLINGS]), min_size=1, unique=True))
    size, delimiter, place = choice(1, 2, 3, 6), choice(*",;\t|"), choice("header", "row", "cell")
    mark, rng = choice(".", ".", ","), np.random.default_rng(choice(*range(20)))
    clean, columns = {}, []
    for name in names:
        low, high, units = SPELLINGS[name]
        unit = choice(*units)
        typed = (rng.uniform(low, high, size) / units[unit]).round(4)
        clean[name], form = typed * units[unit], choice("{:.4f}", "{:,.4f}", " {:.4f} ")
        cells = [
            form.format(v).translate(str.maketrans(".,", f"{mark}{'.,'.replace(mark, '')}"))
            for v in typed
        ]
        in_cell = place == "cell" and unit not in ("", "$000")
        if in_cell:
            cells = [f"${c.strip()}{unit[1:]}" if unit[0] == "$" else f"{c} {unit}" for c in cells]
        header = choice(name, name.replace("_", " ").title())
        header += f" ({unit})" if unit and place != "row" and not in_cell else ""
        columns.append([header, *[unit] * (place == "row"), *cells])
    top = [""] * (place == "row")
    if choice(True, False):
        columns.insert(0, ["farm", *top, *(f"Farm {i}" for i in range(size))])
    if choice(True, False):
        columns.append(["note", *top, *(choice(*NOTES) for _ in range(size))])
    text = io.StringIO()
    text.write(choice("", "", "Our farms\n\n", "Farms; spring, 2026\n"))
    quoting = choice(csv.QUOTE_MINIMAL, csv.QUOTE_ALL)
    csv.writer(text, delimiter=delimiter, quoting=quoting).writerows(zip(*columns, strict=True))
    text.write(choice("", "", "\nSource: the office\n"))
    path = tmp_path_factory.mktemp("tables") / "t.csv"
    path.write_bytes(text.getvalue().encode(choice("utf-8", "utf-8-sig", "utf-16")))
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        found = solved(path)
    if any("left out line" not in str(each.message) for each in told):
        return
    pd.testing.assert_frame_equal(found[names], pd.DataFrame(clean), rtol=1e-12)
