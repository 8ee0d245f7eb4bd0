import numpy as np
import pytest

import growinv_jax as gi
from tests import oracle


def test_the_classic_eoq_is_inverted_for_each_row():
    farm = {
        "demand_scale": [1000, 4000, 9],
        "holding_cost": 2,
        "fixed_price": 5,
        "farm": list("abc"),
    }
    found = gi.seek("K", farm, output="order_quantity", target=[100, 100, 3], bounds=(1e-6, 1e6))
    np.testing.assert_allclose(found["setup_cost"], [10, 2.5, 1], rtol=1e-12)
    assert found["farm"].tolist() == list("abc")
    assert set(found["status"]) == {"optimal"}


def test_the_tax_that_cuts_emissions_by_a_fifth():
    farms = {"setup_cost": [3000, 6000]}
    found = gi.seek(
        "carbon_tax", farms, output="emissions", change=-0.2, bounds=(0, 5), base="broiler"
    )
    again = gi.solve(found[["setup_cost", "carbon_tax"]], base="broiler")
    np.testing.assert_allclose(
        again["emissions"], 0.8 * gi.solve(farms, base="broiler")["emissions"], rtol=1e-10
    )


@pytest.mark.parametrize(
    ("name", "bounds", "losing"),
    [("feeding_cost", (0, 5000), 1.001), ("demand_scale", (1, 1e5), 0.999)],
)
def test_breaking_even_is_the_edge_of_shutting_down(name, bounds, losing):
    row = gi.seek(name, output="profit", target=0, bounds=bounds, base="example3").iloc[0]
    assert row["status"] == "optimal"
    assert oracle.scan({name: row[name] * losing}) <= 0 < oracle.scan({name: row[name] / losing})


def test_the_lowest_of_two_values_is_found():
    """Profit rises and falls with a fixed price, so the two bounds lie on the same side."""
    row = gi.seek("fixed_price", output="profit", target=5e5, bounds=(0, 11), base="example3").iloc[
        0
    ]
    assert row["profit"] == pytest.approx(5e5, rel=1e-10)
    assert row["fixed_price"] < 6.5


def test_a_value_beside_a_stretch_with_no_plan_is_found():
    row = gi.seek("fixed_price", output="demand", target=10, bounds=(1, 400), base="example3").iloc[
        0
    ]
    assert row["fixed_price"] == pytest.approx(np.sqrt((135000 - 10) / 1050), rel=1e-12)


@pytest.mark.parametrize(
    ("output", "target", "words"),
    [("profit", 1e9, "stays below"), ("profit", -1, "stays above"), ("emissions", 1, "jumps past")],
)
def test_bounds_that_hold_no_value(output, target, words):
    found = gi.seek(
        "feeding_cost",
        {"K": [6000, -1]},
        output=output,
        target=target,
        bounds=(0, 99),
        base="broiler",
    )
    assert found["status"].tolist() == ["not_reached", "invalid"]
    assert words in found["reason"][0]
    assert found[["feeding_cost", "profit"]].isna().all().all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"bounds": (5, 0)}, "lower bound must be below"),
        ({"bounds": (0, np.inf)}, "finite"),
        ({"output": "emission"}, "Did you mean 'emissions'"),
        ({"change": -0.2}, "either a target or a change"),
        ({"target": [1, 2]}, "one for each of the 1 scenarios"),
        ({"parameter": "whole_items"}, "is a switch"),
    ],
)
def test_bad_requests(change, message):
    call = {"parameter": "carbon_tax", "output": "emissions", "target": 1, "bounds": (0, 5)}
    with pytest.raises(gi.InputError, match=message):
        gi.seek(base="example3", **call | change)
