"""What `solve` takes and returns."""

import jax
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pandas.testing import assert_frame_equal

import growinv_jax as gi
from growinv_jax.farm.inputs.presets import preset


def test_columns_index_and_labels():
    frame = pd.DataFrame(
        {"farm": ["007", "Ñandú, north"], "Setup Cost": [1000, 1200], 3: [1.5, None]}, ["b", "b"]
    )
    before = frame.copy()
    found = gi.solve(frame, base="example3", labels=[3])
    assert list(found.columns) == [
        *["scenario", "farm", "setup_cost", 3, "order_quantity", "backorder_quantity", "price"],
        *["profit", "demand", "cycle_time", "growth_time", "emissions", "status", "reason"],
        *["price_at_bound", "inspection_too_slow", "cycle_shorter_than_growth"],
    ]
    assert_frame_equal(found[["farm", 3]], frame[["farm", 3]])
    assert found["scenario"].tolist() == [0, 1]
    found.iloc[0, [2, 3, 4]] = 0
    assert_frame_equal(frame, before)


def test_the_result_does_not_alias_the_users_arrays():
    costs = np.array([1000.0, 1200.0])
    found = gi.solve({"setup_cost": costs}, base="example3")
    costs[:] = 0
    assert found["setup_cost"].tolist() == [1000, 1200]


@pytest.mark.parametrize(
    "given",
    [
        {"K": (1000, 1200)},
        {"K": range(1000, 1300, 200)},
        {"K": np.array([1000, 5, 1200], np.float32)[::2]},
        {"K": jax.numpy.array([1000, 1200])},
        {"K": ["1000", "1 200"]},
        {"K": pd.array([1000, 1200], "Int64")},
        {"K": pd.Categorical([1000, 1200])},
        {"K": [1000, 1200], "θ": np.array(0.0045), "K_hat": 2000, "w₁": 1500, "E[x]": "2 %"},
        [{"K": 1000}, {"K": 1200}],
        pa.table({"K": [1000, 1200]}),
    ],
)
def test_every_kind_of_container(given):
    assert gi.solve(given, base="example3")["profit"].round(1).tolist() == [584997.4, 584656.6]


def test_a_masked_or_unrepresentable_value_is_no_number():
    for column in (np.ma.array([1000.0, 1200.0], mask=[False, True]), [1000, 10**400]):
        assert gi.solve({"K": column}, base="example3")["status"].tolist() == ["optimal", "invalid"]


def test_no_rows():
    found = gi.solve({"setup_cost": []}, base="example3", outputs="timing")
    assert found.empty
    assert "shortage_time" in found


def test_the_papers_way_to_give_defects_overrides_the_other_and_back():
    ranged = {"defect_min": 0, "defect_max": 0.1}
    expected = gi.solve({"defect_mean": 0.05}, base="example3")["order_quantity"].item()
    assert round(expected, 5) == 35.24975  # Table 3
    for scenario, layer in [
        (ranged, {}),
        ({}, ranged),
        ({"defect_mean": 0.05}, ranged | {"defect_max": 0.3}),
    ]:
        found = gi.solve(scenario, base=["example3", layer])
        assert found["order_quantity"].item() == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ({"scenarios": {"setup_cots": 1}}, "Did you mean 'setup_cost'"),
        ({"scenarios": {"price": 1}}, "Was 'fixed_price' meant"),
        ({"scenarios": {"B": 1}}, "Was 'backorder_cost' meant"),
        ({"scenarios": {"K": 1, "setup_cost": 2}}, "setup_cost is given twice"),
        ({"scenarios": {"K": [1, 2], "h": [1, 2, 3]}}, "differ in length"),
        ({"scenarios": {"K": np.ones((2, 2))}}, "flat list"),
        ({"scenarios": {"defect_max": 0.1}}, "come together"),
        ({"scenarios": {"defect_max": 0.1, "defect_min": 0, "defect_mean": 0.1}}, "given twice"),
        ({"scenarios": 3}, "Give a DataFrame"),
        ({"scenarios": "absent.csv"}, "Cannot read absent.csv"),
        ({"base": None}, "No value is given for demand_scale, setup_cost, holding_cost"),
        ({"base": "exmaple3"}, "Did you mean 'example3'"),
        ({"base": {"farm": 1}}, "'farm' is not a parameter"),
        ({"base": preset("example3") | {"setup_cost": "much"}}, "setup_cost is 'much'"),
        ({"outputs": ["cost"]}, "Did you mean 'costs'"),
        ({"labels": ["farm"]}, "'farm' is no column"),
        ({"device": "abacus"}, "Choose cpu or gpu"),
        ({"model": 3}, "must be a growinv_jax.Model"),
    ],
)
def test_a_fault_of_the_whole_call(call, message):
    with pytest.raises(gi.InputError, match=message):
        gi.solve(**{"base": "example3"} | call)


def test_declared_labels_pass_through_and_hide_nothing():
    found = gi.solve(
        {"price": "dear", "setup_costs": "x", "n": 40},
        base="example3",
        labels=["price", "setup_costs", "n"],
    )
    assert found[["price_label", "setup_costs", "n"]].iloc[0].tolist() == ["dear", "x", 40]
    assert found["price"].item() == pytest.approx(6.555838)


@pytest.mark.parametrize("rows", [1, 50, 2**15 + 1, 70_001])
@pytest.mark.parametrize("kind", [float, int, np.float32])
def test_a_frames_own_columns_come_back_as_they_were_beside_the_rows_numbers(rows, kind):
    given = pd.DataFrame(np.tile([0.1, 900.0], (rows, 1)), columns=["carbon_tax", "setup_cost"])
    given = given if kind is float else given.astype({"setup_cost": kind})
    found = gi.solve(given, base="example3")
    pd.testing.assert_frame_equal(found[given.columns], given, check_exact=True)
    np.testing.assert_array_equal(found["scenario"], np.arange(rows), strict=True)
    found.loc[0, "carbon_tax"] = 7
    assert given.loc[0, "carbon_tax"] == 0.1
