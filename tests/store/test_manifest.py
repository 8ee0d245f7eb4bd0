"""A manifest is whole or says so, and a store means the same scenarios by every route."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import growinv_jax as gi
from tests.helpers import ROOT

SPEC = 'base = "broiler"\n[set]\ncarbon_tax = 0.2\n[vary]\nsetup_cost = [6000, 7000]\n'
DAMAGES = {
    "a constant": lambda text: text.replace('"holding_cost": 0.', '"holding_cost": 1.', 1),
    "the rows": lambda text: text.replace('"rows": ', '"rows": 1', 1),
    "a key": lambda text: text.replace('"columns"', '"colunms"'),
    "the end": lambda text: text[:-200],
    "everything": lambda text: "",
    "the baseline": lambda text: text.replace('"profit": 3', '"profit": 4', 1),
}


@pytest.fixture
def manifest(growinv):
    Path("s.toml").write_text(SPEC)
    gi.sweep("s.toml", "s")
    return Path("s/_manifest.json")


def as_file(path, **more):
    return {"design": {"kind": "table", "file": path}} | more


@pytest.mark.parametrize("damage", DAMAGES)
def test_damage_is_told_by_every_route_and_the_same_sweep_mends_it(damage, manifest, growinv):
    sound, part = manifest.read_text("utf-8"), Path("s/part-0000000.parquet").stat()
    right = gi.load("s").manifest
    manifest.write_text(DAMAGES[damage](sound), "utf-8")
    for route in (gi.load, gi.solve, gi.evaluate, lambda path: gi.sweep(as_file(path), "t")):
        with pytest.raises(gi.InputError, match="is damaged"):
            route("s")
    for command in ("query", "report", "solve", "robust"):
        assert "is damaged" in growinv(command, "s").err
    with pytest.raises(gi.InputError, match="parts are of another sweep"):
        gi.sweep({"base": "broiler", "vary": {"setup_cost": [1]}}, "s")
    assert gi.sweep("s.toml", "s").manifest == right
    assert Path("s/part-0000000.parquet").stat().st_mtime_ns == part.st_mtime_ns
    manifest.write_text(DAMAGES[damage](sound), "utf-8")
    assert len(gi.sweep({"base": "broiler", "vary": {"setup_cost": [1]}}, "s", overwrite=True)) == 1


def test_a_bit_flipped_in_any_byte_is_refused_or_harmless(manifest):
    sound, right = manifest.read_bytes(), gi.load("s").manifest
    for at in range(len(sound)):
        manifest.write_bytes(sound[:at] + bytes([sound[at] ^ 1 << at % 8]) + sound[at + 1 :])
        try:
            assert gi.load("s").manifest == right
        except gi.InputError:
            continue


@pytest.mark.parametrize("damage", list(DAMAGES)[:-1])
def test_an_older_manifest_is_held_against_its_run_and_its_counts(damage, tmp_path):
    file = shutil.copytree(ROOT / "tests/data/format1", tmp_path / "s") / "_manifest.json"
    assert len(gi.load(file.parent)) == 12
    file.write_text(DAMAGES[damage](file.read_text("utf-8")), "utf-8")
    with pytest.raises(gi.InputError, match="is damaged"):
        gi.load(file.parent)


def test_a_store_as_a_designs_file_keeps_its_constants_and_units(manifest):
    assert round(gi.solve("s")["profit"][0]) == 306_298
    with pytest.warns(UserWarning, match="values of its own for carbon_tax"):
        under = gi.sweep(as_file("s", base="broiler"), "a")
    days = gi.sweep(as_file("s", units={"time": "day"}), "b")
    assert round(under.to_pandas()["profit"][0]) == 306_298
    assert round(days.to_pandas()["profit"][0] * 365.25) == 306_298
    untaxed = gi.sweep(as_file("s", set={"carbon_tax": 0.065}), "c")
    assert round(untaxed.to_pandas()["profit"][0]) == 448_780


@pytest.mark.slow
def test_and_its_model_its_fixed_decisions_and_its_unread_cells(growinv):
    Path("t.csv").write_text("farm,price,max_order_quantity\nA,2.5,\nB,2.4,many\n")
    spec = as_file("t.csv", base="broiler", model="rework", fix="price", set={"rework_share": 0.5})
    first = gi.sweep(spec | {"vary": {"price": ["0%", "+5%"]}}, "s").to_pandas()
    assert first["status"].tolist() == ["optimal", "optimal", "invalid", "invalid"]
    for again in (gi.solve("s"), gi.sweep(as_file("s"), "t").to_pandas()):
        for name in ("farm", "price_percent", "price", "profit"):
            pd.testing.assert_series_equal(again[name], first[name], check_dtype=False)


def test_a_given_plan_takes_the_place_of_each_stored_one(manifest, growinv):
    rows = json.loads(growinv("evaluate", "s", "--set=order_quantity=50000", "--format=json").out)
    plans = gi.load("s").to_pandas()[["setup_cost", "backorder_quantity", "price"]]
    right = gi.evaluate(plans.assign(order_quantity=5e4, carbon_tax=0.2), base="broiler")
    assert [row["profit"] for row in rows] == right["profit"].tolist()
