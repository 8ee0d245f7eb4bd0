"""Declared units: what is converted, what is warned of, and what is shown."""

import re
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import growinv_jax as gi
from growinv_jax.farm.inputs.presets import preset
from tests.helpers import INPUTS

LB, YEAR = 0.45359237, 365.25


def read(header, value=2, base="broiler"):
    return gi.solve({header: [value]}, base=base).iloc[0, 1]


@pytest.mark.parametrize(
    ("header", "factor"),
    [
        ("target_weight (g)", 1e-3),
        ("target_weight [lbs]", LB),
        ("target_weight (in grams)", 1e-3),
        ("target_weight (kg live weight)", 1),
        ("demand_scale (tonnes/month)", 12_000),
        ("demand_scale (000 lb per week)", 1000 * LB * YEAR / 7),
        ("demand_scale (t)", 1000),
        ("demand_scale (000 per month)", 12_000),
        ("target_weight (base case)", 1),
        ("setup_emissions (CO2e)", 1),
        ("demand_scale (daily)", YEAR),
        ("demand_scale (thousands)", 1000),
        ("carbon_tax ($/tonne)", 1e-3),
        ("carbon_tax (USD/tCO2e)", 1e-3),
        ("carbon_tax ($ per t CO₂-eq)", 1e-3),
        ("carbon_tax (money/emission)", 1),
        ("feeding_cost ($/lb/day)", YEAR / LB),
        ("feeding_cost ($/(tonne·month))", 12e-3),
        ("feeding_cost ($ per kg-week)", YEAR / 7),
        ("feeding_cost ($ kg⁻¹ d⁻¹)", YEAR),
        ("purchase_cost ($/100 lb)", 0.01 / LB),
        ("feeding_emissions (g CO2e/kg/day)", YEAR / 1000),
        ("feeding_emissions (kg/tonne/year)", 1e-3),
        ("setup_emissions (tCO2e per order)", 1000),
        ("growth_rate (1/day)", YEAR),
        ("growth_rate (per week)", YEAR / 7),
        ("growth_rate (day^-1)", YEAR),
        ("growth_rate (%/day)", YEAR / 100),
        ("price_sensitivity (kg/month)", 12),
        ("min_cycle_time (weeks)", 7 / YEAR),
        ("max_order_quantity (birds)", 1),
        ("setup_cost ($/flock)", 1),
        ("setup_cost (2024)", 1),
        ("defect_cv (kg/kg)", 1),
        ("defect_mean (g/kg)", 1e-3),
        ("defect_mean (0-1)", 1),
        ("salvage_price (cents/kg)", 0.01),
        ("salvage_price (USD cents/lb)", 0.01 / LB),
        ("salvage_price ($/2000 lb)", 1 / (2000 * LB)),
        ("salvage_price ($/cwt)", 0.01 / LB),
        ("salvage_price (2024 US$ a kg)", 1),
        ("target_weight (oz)", LB / 16),
        ("target_weight (g per bird)", 1e-3),
        ("demand_scale (10,000 t)", 1e7),
        ("demand_scale (100 kg/year)", 100),
        ("demand_scale (short tons)", 2000 * LB),
        ("demand_scale (kg per two weeks)", YEAR / 14),
        ("demand_scale (kg fortnightly)", YEAR / 14),
        ("demand_scale (kg per half-year)", 2),
        ("demand_scale (kg per quarter)", 4),
        ("demand_scale (kt p.a.)", 1e6),
        ("demand_scale (kg/year, thousands)", 1000),
        ("holding_cost ($/t p.a.)", 1e-3),
        ("holding_cost ($/lb)", 1 / LB),
        ("carbon_tax ($/t C)", 12 / 44_000),
        ("setup_emissions (t C)", 44_000 / 12),
        ("setup_emissions (MtCO2e)", 1e9),
        ("inspection_rate (kg/hour)", 24 * YEAR),
        ("max_order_quantity (000 birds per flock)", 1000),
    ],
)
def test_a_known_unit_is_converted(header, factor):
    assert read(header) == pytest.approx(2 * factor, rel=1e-14)


@pytest.mark.parametrize(
    ("header", "named"),
    [
        ("setup_cost (€)", "'€' is another currency"),
        ("setup_cost (k€)", "'€' is another currency"),
        ("setup_cost (R$)", "'R\\$' is another currency"),
        ("setup_cost (A$)", "'A\\$' is another currency"),
        ("setup_cost (NZ$)", "'NZ\\$' is another currency"),
        ("salvage_price (pence/lb)", "another currency"),
        ("carbon_tax (EUR/tonne)", "another currency"),
        ("carbon_tax ($/ton)", "'ton' may be"),
        ("carbon_tax ($/MTCO2e)", "'MT' may be"),
        ("salvage_price ($/Mt)", "'Mt' may be"),
        ("demand_scale (t bi-weekly)", "may be twice"),
        ("demand_scale (2024 t)", "a year or a multiple"),
        ("demand_scale (t/week x1000)", "what 1000 counts"),
        ("feeding_emissions (g CH4/kg/year)", "'CH4' is another gas"),
        ("salvage_price ($/lb carcass)", "'carcass' is not understood"),
        ("feeding_cost ($/tonne)", "is no feed price"),
        ("feeding_cost ($/lb)", "is no feed price"),
        ("feeding_cost ($/kg feed)", "is no feed price"),
        ("feeding_emissions (kg CO2e/t)", "not for a weight of feed"),
        ("purchase_cost ($ each)", "for the newborns' weight"),
        ("purchase_cost ($/chick)", "for the newborns' weight"),
        ("purchase_cost ($)", "for the newborns' weight"),
        ("setup_cost ($/bird)", "no place for per animal"),
        ("setup_cost ($000/year)", "no place for per year"),
        ("target_weight (days)", "no place for day"),
        ("demand_scale (birds/week)", "no place for animal"),
        ("max_order_quantity (kg)", "no place for kg"),
        ("defect_mean (kg)", "no place for kg"),
        ("growth_constant (1/day)", "no place for per day"),
        ("price_sensitivity (tonne/year)", "no fixed factor"),
    ],
)
def test_what_is_not_understood_whole_stays_as_typed_and_is_named(header, named):
    with pytest.warns(UserWarning, match=f"cannot be converted.*{named}"):
        assert read(header) == 2


MONEY = {"$": 1, "USD": 1, "US cents": 0.01, "¢": 0.01, "k$": 1e3, "$ million": 1e6, "$000": 1e3}
WEIGHT = {"kg": 1, "g": 1e-3, "lbs": LB, "oz": LB / 16, "tonne": 1e3, "kt": 1e6, "cwt": 100 * LB}
TIME = {"year": 1, "quarter": 1 / 4, "month": 1 / 12, "fortnight": 14 / YEAR, "d": 1 / YEAR}
COUNTS = {"": 1, "2 ": 2, "50 ": 50, "1,000 ": 1e3, "three ": 3, "thousand ": 1e3}


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(
    parts=st.tuples(
        *(st.sampled_from(list(each)) for each in (MONEY, COUNTS, WEIGHT, COUNTS, TIME))
    ),
    per=st.sampled_from(["/", " / ", " per "]),
    stranger=st.from_regex(r"[a-z]{0,3}(zq|vx)[a-z]{0,3}", fullmatch=True),
    place=st.integers(0, 20),
)
def test_a_unit_is_the_product_of_its_parts_and_no_strange_word_passes(parts, per, stranger, place):
    money, many, weight, often, time = parts
    unit = f"{money}{per}{many}{weight}{per}{often}{time}"
    size = MONEY[money] / (COUNTS[many] * WEIGHT[weight] * COUNTS[often] * TIME[time])
    assert read(f"holding_cost ({unit})") == pytest.approx(2 * size, rel=1e-13)
    words = unit.replace("/", " / ").split()
    words.insert(place % (len(words) + 1), stranger)
    with pytest.warns(UserWarning, match=f"'{stranger}' is not understood"):
        assert read(f"holding_cost ({' '.join(words)})") == 2


def test_a_percentage_in_a_cell_is_converted_too():
    assert read("growth_rate (%/day)", "11%") == pytest.approx(0.11 * YEAR)


def test_a_cells_currency_overrules_its_columns(growinv):
    assert read("salvage_price ($/lb)", "27¢") == pytest.approx(0.27 / LB)
    assert read("salvage_price (cents/lb)", "27¢") == pytest.approx(0.27 / LB)
    assert read("salvage_price (cents/lb)", "$0.27") == pytest.approx(0.27 / LB)
    assert read("setup_cost ($000)", "$6") == read("setup_cost", "6 k$") == 6000
    assert read("purchase_cost", "$20.10") == 20.1
    for header, cell in [("salvage_price ($/lb)", "€2"), ("target_weight", "$2"), ("K", "€2$")]:
        with pytest.warns(UserWarning, match="shows .* in row 0, which cannot be converted"):
            assert read(header, cell) == 2
    ended = growinv("solve", INPUTS / "cent_cell.csv", "--base", "broiler", "--format", "csv")
    assert "0,A,0.6,6000.0," in ended.out
    assert "shows '¢' in line 2, column 2, which is converted (times 0.01)" in ended.err
    assert "Warning: " in ended.err.partition("shows '€'")[0].rpartition("\n")[2]


def test_a_currency_in_a_base_a_setting_or_a_list(growinv):
    assert round(gi.solve(base=["broiler", {"v": "60¢"}])["profit"].item()) == 448_780
    assert "'€' is another" in growinv("solve", "--base", "broiler", "--set", "K=€6000").err
    vary = {"v": ["60¢", "$1"], "h": {"min": "50¢", "max": 1, "steps": 2}}
    found = gi.sweep({"base": "broiler", "vary": vary}, "out").to_pandas()
    assert found.iloc[0, 1:3].tolist() == [0.6, 0.5]


def test_the_files_that_were_misread():
    capped = gi.solve(INPUTS / "cap_kt.csv", base="broiler", model="emission_cap")
    assert round(capped["profit"].item()) == 440_971
    found = gi.solve(INPUTS / "cents.csv", base="broiler")["salvage_price"].item()
    assert found == pytest.approx(0.595, abs=5e-4)
    with pytest.warns(UserWarning, match="for live weight and time"):
        assert gi.solve(INPUTS / "feed_per_tonne.csv", base="broiler")["feeding_cost"][0] == 420
    with pytest.warns(UserWarning, match="'¥' is another currency"):
        gi.solve(INPUTS / "yen_format.xlsx", base="broiler")


def test_what_a_header_leaves_out_and_a_settings_unit_are_said(growinv):
    Path("t.csv").write_text("holding_cost ($/lb)\n1\n")
    flags = ["--base", "broiler", "--model", "slaughter_weight", "--set", "mortality_rate=4%"]
    said = growinv("solve", "t.csv", *flags).err
    assert "it names no time unit (year), so the base's is used" in said
    assert "Set mortality_rate to 0.04 per year." in said


@pytest.mark.parametrize(
    "command", ["solve t.csv --base broiler --out out.csv", "sweep s.toml --out out.csv"]
)
def test_a_command_can_stop_at_a_warning(growinv, command):
    Path("t.csv").write_text("carbon_tax ($/ton)\n0.1\n")
    Path("s.toml").write_text('base = "broiler"\n[design]\nkind = "table"\nfile = "t.csv"')
    stopped = growinv(*command.split(), "--fail-on-warning")
    assert (stopped.code, "'ton' may be" in stopped.err, Path("out.csv").exists()) == (
        2,
        True,
        False,
    )
    assert growinv(*command.split(), "--strict").code == 0
    Path("t.csv").write_text("carbon_tax ($/tonne)\n65\n")
    assert growinv(*command.split(), "--overwrite", "--fail-on-warning").code == 0


def test_a_parameters_own_unit_is_a_dimension():
    parameters = {
        "rent": gi.Parameter(unit="money/pallet"),
        "load": gi.Parameter(default=1, unit="kg"),
        "tax": gi.Parameter(default=1, unit="%"),
    }
    model = gi.Model(
        profit=lambda d, p: -((d.x - p.rent - p.load - p.tax) ** 2),
        decisions={"x": gi.Decision(start=1.0)},
        parameters=parameters,
    )
    table = {"rent ($ per 10 pallets)": [50], "load (g)": [2000], "tax (%)": [3]}
    assert gi.solve(table, model=model)["x"].item() == pytest.approx(10)


def test_units_of_ones_own_and_with_a_scale():
    units = {"money": "$000", "weight": "stone", "emission": "t CO2"}
    base = preset("broiler") | {"units": units}
    assert read("setup_cost ($)", 6000, base) == 6
    assert read("setup_cost ($000)", 6, base) == 6
    assert read("setup_cost (thousands)", 6, base) == 6
    assert read("target_weight (stone)", 2, base) == 2
    assert read("carbon_tax ($/kg)", 2, base) == 2
    assert read("demand_scale (t/a)", 12, preset("broiler") | {"units": {"time": "month"}}) == 1
    assert read("growth_rate (1/day)", 2, base) == 2  # no time is declared
    with pytest.warns(UserWarning, match="cannot be converted to stone"):
        assert read("target_weight (kg)", 2, base) == 2


def test_the_conversion_is_stated_and_without_units_nothing_changes(growinv):
    ended = growinv("solve", INPUTS / "other_units.csv", "--base", "broiler")
    assert "as carbon_tax, converted to $ per kg CO₂e (times 0.001)" in ended.err
    assert re.search(r"profit +448,780  \$ per year", ended.out)
    with pytest.warns(UserWarning, match=r"carbon_tax is in '\$/tonne'.*not converted"):
        assert (
            gi.solve(INPUTS / "other_units.csv", base=preset("broiler"))["carbon_tax"].item() == 65
        )
    assert "money/time" in growinv("solve", "--base", "example3").out


def test_a_row_of_units_and_a_table_as_a_base(tmp_path):
    (tmp_path / "t.csv").write_text("farm,target_weight,carbon_tax (per tonne)\n,g,$\nA,2100,65\n")
    (tmp_path / "b.csv").write_text("name,value,unit\ntarget_weight,2100,g\n")
    for found in (
        gi.solve(tmp_path / "t.csv", base="broiler"),
        gi.solve(base=["broiler", tmp_path / "b.csv"]),
    ):
        assert round(found["profit"].item()) == 448_780
    (tmp_path / "t.csv").write_text("farm,target_weight (kg)\n,g\nA,2100\n")
    with pytest.raises(gi.InputError, match="in both 'kg' and 'g'"):
        gi.solve(tmp_path / "t.csv", base="broiler")
    assert (
        round(gi.solve(base=["broiler", {"carbon_tax ($/tonne)": 65}])["profit"].item()) == 448_780
    )


@pytest.mark.parametrize("top", ["All weights in grams\n\n", "Farm,Weights (g)\n"])
def test_a_unit_over_the_table_is_a_warning(tmp_path, top):
    (tmp_path / "t.csv").write_text(f"{top}farm,target_weight\nA,2100\n")
    with pytest.warns(UserWarning, match="put the unit in its own header"):
        gi.solve(tmp_path / "t.csv", base="broiler")


def test_layers_are_brought_into_the_first_ones_units(tmp_path):
    daily = {
        "growth_rate": 40.83 / YEAR,
        "target_weight": 2100,
        "units": {"time": "day", "weight": "g"},
    }
    assert round(gi.solve(base=["broiler", daily])["profit"].item()) == 448_780
    with pytest.warns(UserWarning, match="money in '€', which cannot be converted to '\\$'"):
        gi.solve(base=["broiler", {"setup_cost": 5000, "units": {"money": "€"}}])
    with pytest.warns(UserWarning, match="change nothing"):
        gi.solve(base=["broiler", {"defect_mean": 0.02, "units": {"weight": "lb"}}])
    # A spec's own numbers are in its own units, so its base follows.
    spec = {"base": "broiler", "units": {"time": "month"}, "vary": {"c": [20.1 / 12]}}
    assert round(12 * gi.sweep(spec, tmp_path).to_pandas()["profit"].item()) == 448_780
    with pytest.raises(gi.InputError, match=r"price_sensitivity.* no fixed factor"):
        gi.solve(base=["broiler", {"price_sensitivity": 1e-4, "units": {"weight": "g"}}])


@pytest.mark.parametrize(
    ("units", "message"),
    [
        ("kg", "must be a table"),
        ({"wieght": "kg"}, "Did you mean 'weight'"),
        ({"time": 1}, "Give a name"),
    ],
)
def test_faulty_units(units, message):
    with pytest.raises(gi.InputError, match=message):
        gi.solve(base=["example3", {"units": units}])


def test_units_name_a_stores_numbers_and_a_conversion_changes_its_rows(growinv):
    spec = {"base": "example3", "vary": {"K": [1, 2]}}
    before = gi.sweep(spec, "a").manifest["run"]
    assert gi.sweep(spec | {"units": {"money": "R", "time": "year"}}, "a").manifest["run"] == before
    assert re.search(r"profit .* R per year\n", growinv("query", "a").out)

    Path("t.csv").write_text("carbon_tax ($/tonne)\n65\n")
    table = {"design": {"kind": "table", "file": "t.csv"}}
    gi.sweep(table | {"base": preset("broiler")}, "b")
    with pytest.raises(gi.InputError, match=r"conversions\.carbon_tax"):
        gi.sweep(table | {"base": "broiler"}, "b")
    assert (
        pd.read_parquet(gi.sweep(table | {"base": "broiler"}, "c").path)["carbon_tax"].item()
        == 0.065
    )
