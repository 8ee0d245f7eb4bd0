"""A table's row counts once, however many grid points it is crossed with."""

import numpy as np
import pandas as pd
import pytest

import growinv_jax as gi


def swept(folder, farms, seed, taxes=50):
    chance = np.random.default_rng(seed)
    table = {
        "farm": [f"farm {i}" for i in range(farms)],
        "feeding_cost": chance.uniform(15, 25, farms),
        "max_price": chance.uniform(100, 200, farms),  # far above any best price
    }
    folder.mkdir(exist_ok=True)
    pd.DataFrame(table).to_csv(folder / "t.csv", index=False)
    vary = {"carbon_tax": {"min": 0, "max": 0.2, "steps": taxes}} if taxes else {}
    design = {"kind": "table", "file": folder / "t.csv"}
    return gi.sweep({"base": "broiler", "design": design, "vary": vary}, folder / "out")


def test_a_column_with_no_effect_has_no_share(tmp_path):
    with pytest.warns(UserWarning, match="40 independent rows"):
        found = swept(tmp_path, 40, 0).importance()
    assert found["first_order"]["max_price"] < 0.2
    assert found["first_order_low"]["max_price"] == 0
    assert found["first_order"]["feeding_cost"] > 0.6


def test_the_intervals_cover_the_shares_of_a_large_table(tmp_path):
    truth = swept(tmp_path / "large", 20_000, 99, taxes=5).importance()["first_order"]
    covered = []
    for seed in range(20):
        found = swept(tmp_path / str(seed), 200, seed, taxes=5).importance()
        covered.append(truth.between(found["first_order_low"], found["first_order_high"] + 1e-3))
    assert np.mean(covered, axis=0).min() >= 0.8


def test_a_rule_does_not_rest_on_a_few_farms_seen_many_times(tmp_path):
    results = swept(tmp_path, 40, 1)
    with pytest.warns(UserWarning, match="No rule"):
        assert results.discover("hash(farm) % 3 = 0").empty
    [rule] = results.discover("feeding_cost > 20 and carbon_tax > 0.1")["rule"]
    assert ("feeding_cost" in rule, "carbon_tax" in rule, "max_price" in rule) == (
        True,
        True,
        False,
    )
