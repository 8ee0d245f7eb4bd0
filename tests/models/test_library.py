"""What every model of the library must show. Its classic limit is tested beside this."""

import ast

import cloudpickle
import numpy as np
import pandas as pd
import pytest

import growinv_jax as gi
from benchmarks.peers.library_scipy import best_profit
from benchmarks.scenarios import LIBRARY, WITH_PEER, around_the_broiler
from tests import oracle
from tests.helpers import PLAN, ROOT, assert_same_plans, central_difference

SINGLE = [name for name in LIBRARY if name != "many_products"]


def model_of(name):
    return "many_products(3)" if name == "many_products" else name


@pytest.mark.slow
@pytest.mark.parametrize("name", SINGLE)
def test_at_neutral_values_it_is_the_papers_model(name):
    scenarios, options = oracle.wide_scenarios(2000, seed=11), {}
    scenarios["max_order_quantity"] = np.where(scenarios.index % 2, np.nan, 30.0)
    expected = gi.solve(scenarios, base="example3")
    if name == "slaughter_weight":
        scenarios, options = (
            scenarios.assign(slaughter_weight=scenarios["target_weight"]),
            {"fix": name},
        )
    assert_same_plans(gi.solve(scenarios, base="example3", model=name, **options), expected)
    if not options:  # nothing grows here
        found, expected = (gi.solve(base="example2", model=each) for each in (name, None))
        np.testing.assert_allclose(found[[*PLAN, "profit"]], expected[[*PLAN, "profit"]], rtol=1e-8)


@pytest.mark.slow
def test_products_that_share_nothing_are_separate_farms():
    farms = [oracle.wide_scenarios(300, seed=seed, factor=30) for seed in (1, 2, 3)]
    alone = [gi.solve(each, base="example3") for each in farms]
    together = pd.concat([each.add_suffix(f"_{i}") for i, each in enumerate(farms, 1)], axis=1)
    found = gi.solve(together, base="example3", model="many_products(3)")
    for name in ("profit", "emissions"):
        np.testing.assert_allclose(found[name], sum(each[name] for each in alone), rtol=1e-8)
    solved = found["status"] == "optimal"
    assert 0 < (found["open_2"][solved] == 0).mean() < 0.5
    for name in [*PLAN, "demand", "cycle_time"]:
        np.testing.assert_allclose(found[f"{name}_2"][solved], alone[1][name][solved], rtol=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("name", WITH_PEER)
@pytest.mark.filterwarnings("ignore:Values in x were outside bounds")  # the peer, in SciPy 1.15
def test_around_the_broiler_farm_all_converge_and_none_is_beaten(name):
    scenarios = around_the_broiler(name, 10_000)
    found = gi.solve(scenarios, model=model_of(name))
    assert set(found["status"]) == {"optimal", "shut_down"}
    sample = scenarios[: 4 if name == "many_products" else 16]
    rivals = [best_profit(name, row, starts=6) for row in sample.to_dict("records")]
    np.testing.assert_allclose(found["profit"][: len(rivals)], rivals, rtol=1e-6)


@pytest.mark.slow
def test_the_farms_limits_hold_with_a_models_own_terms():
    limits = {"max_order_quantity": 40_000.5, "whole_items": True, "respect_growth_time": True}
    found = gi.solve(limits | {"mortality_rate": [2]}, base="broiler", model="slaughter_weight")
    row = found.iloc[0]
    assert (row["order_quantity"], row["status"]) == (40_000, "optimal")
    assert row["cycle_time"] == pytest.approx(row["growth_time"])
    sold = 40_000 * np.exp(-2 * row["growth_time"]) * row["slaughter_weight"] * 0.97
    assert row["demand"] * row["cycle_time"] == pytest.approx(sold)


@pytest.mark.slow
@pytest.mark.parametrize("name", LIBRARY)
def test_its_starter_spec_runs(name, growinv):
    assert growinv("init", "--model", model_of(name)).code == 0
    ended = growinv("sweep", "sweep.toml", "--strict")
    assert "5 of 5 are optimal" in ended.out, ended.err
    assert gi.load("results/sweep").manifest["model"]["name"] == model_of(name)


def test_the_listing_the_help_and_the_errors(growinv, tmp_path):
    assert [line.split()[0] for line in growinv("models").out.splitlines()[:15]] == [
        *map(model_of, LIBRARY)
    ]
    assert "spoils [1/time] (default 0; at least 0)" in growinv("models", "deterioration").out
    assert "discount_from_1" in growinv("solve", "--model=volume_discounts", "--help").out
    assert "discount_from_1" not in growinv("solve", "--help").out
    typo = growinv("solve", "--model", "deterioration", "--base", "broiler", "--set", "decay_rat=1")
    assert "Did you mean 'decay_rate'" in typo.err
    assert "Did you mean 'shipments'" in growinv("solve", "--model", "shipment").err
    assert "many_products(3)" in growinv("solve", "--model", "many_products").err

    (tmp_path / "own.py").write_text("open('ran', 'w')")
    spec = {"base": "broiler", "vary": {"setup_cost": [1, 2]}}
    with pytest.raises(gi.InputError, match="no code is run"):
        gi.sweep(spec | {"model": "own.py:model"}, "out")
    assert not (tmp_path / "ran").exists()
    with pytest.raises(gi.InputError, match="Remove one"):
        gi.sweep(spec | {"model": "shipments"}, "out", model=gi.models.deterioration)


@pytest.mark.parametrize("name", LIBRARY)
def test_it_is_written_on_the_public_interface_alone(name):
    tree = ast.parse((ROOT / f"growinv_jax/models/{name}.py").read_text("utf-8"))
    nodes = list(ast.walk(tree))
    assert not [n.module for n in nodes if isinstance(n, ast.ImportFrom) and "growinv" in n.module]
    attributes = [n for n in nodes if isinstance(n, ast.Attribute)]
    assert {n.attr for n in attributes if getattr(n.value, "id", "") == "gi"} <= set(gi.__all__)
    assert not [n.attr for n in attributes if n.attr.startswith("_")]


@pytest.mark.slow
def test_elasticities_of_a_models_own_parameter():
    frame, outputs = pd.DataFrame({"decay_rate": [0.01, 0.5]}), [*PLAN, "profit", "spoiled_share"]
    options = {"base": "broiler", "model": "deterioration"}
    table = gi.elasticities(frame, parameters="decay_rate", outputs=outputs, **options)
    found = table["derivative"].to_numpy().reshape(2, -1) * frame.to_numpy()
    expected = central_difference(frame, "decay_rate", outputs, **options)
    np.testing.assert_allclose(found, expected, rtol=1e-5)


@pytest.mark.parametrize(
    "model", [gi.models.volume_discounts, gi.models.many_products(2).fixing("price_1")]
)
def test_a_model_reaches_a_clusters_workers_unchanged(model):
    sent = model.as_now()
    arrived = cloudpickle.loads(cloudpickle.dumps(sent))
    assert (arrived.fingerprint, arrived.fixed) == (sent.fingerprint, sent.fixed)
    assert arrived.own_programs().outcomes == sent.own_programs().outcomes
