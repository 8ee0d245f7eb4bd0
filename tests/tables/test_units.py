"""Declared units: what is converted, what is warned of, and what is shown."""

import re
from pathlib import Path

import pandas as pd
import pytest

import growinv_jax as gi
from growinv_jax.farm.presets import preset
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
    ],
)
def test_a_known_unit_is_converted(header, factor):
    assert read(header) == pytest.approx(2 * factor, rel=1e-14)


@pytest.mark.parametrize(
    ("header", "factor"),
    [
        ("setup_cost (€)", 1),
        ("carbon_tax (EUR/tonne)", 1e-3),
        ("purchase_cost ($/bird)", 1),
        ("setup_cost ($/bird)", 1),
        ("salvage_price (cents/kg)", 1),
        ("target_weight (oz)", 1),
        ("target_weight (days)", 1),
        ("demand_scale (birds/year)", 1),
        ("demand_scale (short tons)", 1),
        ("inspection_rate (kg/hour)", 1),
        ("setup_cost ($/year)", 1),
        ("max_order_quantity (kg)", 1),
        ("price_sensitivity (tonne/year)", 1000),
    ],
)
def test_any_other_mismatch_is_a_warning(header, factor):
    with pytest.warns(UserWarning, match="cannot be converted"):
        assert read(header) == pytest.approx(2 * factor)


def test_a_percentage_in_a_cell_is_converted_too_and_a_ton_is_queried():
    assert read("growth_rate (%/day)", "11%") == pytest.approx(0.11 * YEAR)
    with pytest.warns(UserWarning, match="taken for a tonne"):
        assert read("carbon_tax ($/ton)") == 0.002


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
    with pytest.raises(gi.InputError, match=r"multiply the number by 0\.001"):
        gi.solve(base=["broiler", {"carbon_tax ($/tonne)": 65}])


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
    with pytest.warns(UserWarning, match="money in '\\$', which cannot be converted to '€'"):
        gi.solve(base=["broiler", {"units": {"money": "€"}}])
    with pytest.warns(UserWarning, match="change nothing"):
        gi.solve(base=["broiler", {"units": {"weight": "lb"}}])
    # A spec's own numbers are in its own units, so its base follows.
    spec = {"base": "broiler", "units": {"time": "month"}, "vary": {"c": [20.1 / 12]}}
    assert round(12 * gi.sweep(spec, tmp_path).to_pandas()["profit"].item()) == 448_780
    with pytest.raises(gi.InputError, match=r"price_sensitivity .* no fixed factor"):
        gi.sweep(spec | {"units": {"weight": "g"}}, tmp_path)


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
    gi.sweep(table | {"base": preset("broiler")}, "b")  # as release 0.1.0 read it
    with pytest.raises(gi.InputError, match=r"conversions\.carbon_tax"):
        gi.sweep(table | {"base": "broiler"}, "b")
    assert (
        pd.read_parquet(gi.sweep(table | {"base": "broiler"}, "c").path)["carbon_tax"].item()
        == 0.065
    )
