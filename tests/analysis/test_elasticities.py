import numpy as np
import pytest

import growinv_jax as gi
from growinv_jax.farm.reports.paper_tables import compare_signs
from tests.helpers import RESPONSES, central_difference, hard_cases

pytestmark = pytest.mark.slow


def test_central_differences_on_the_hard_cases():
    scenarios, expected = hard_cases()
    scenarios = scenarios[expected["status"] == "optimal"]
    names = list(scenarios.columns.drop("inspect_backorders"))
    found = gi.solve(scenarios)[RESPONSES]
    exact = (
        gi.elasticities(scenarios, parameters=names)["elasticity"]
        .to_numpy()
        .reshape(len(found), len(names), -1)
    )
    for i, name in enumerate(names):
        numeric = (central_difference(scenarios, name, RESPONSES, 1e-6) / found).to_numpy()
        defined = np.isfinite(scenarios[[name]].to_numpy()) & (found != 0).to_numpy()
        defined &= ~((scenarios[[name]] == 0).to_numpy() & (found[["price"]] == 0).to_numpy())
        np.testing.assert_allclose(
            exact[:, i][defined], numeric[defined], rtol=1e-5, atol=1e-7, err_msg=name
        )


def test_the_signs_of_table_6():
    signs = compare_signs()
    assert len(signs) == 68
    assert signs["computed"].tolist() == signs["printed"].tolist()


def slopes(change, output, base="example3"):
    table = gi.elasticities(change, base=base, outputs=output)
    return table.set_index("parameter")["derivative"]


def test_the_default_floor_moves_with_the_larger_of_its_two_prices():
    names = ["purchase_cost", "salvage_price"]
    assert slopes({"purchase_cost": 8}, "price")[names].tolist() == [1, 0]
    assert slopes({"salvage_price": 8}, "price")[names].tolist() == [0, 1]
    assert slopes({"purchase_cost": 8, "min_price": 8}, "price")[
        [*names, "min_price"]
    ].tolist() == [0, 0, 1]
    assert slopes({"purchase_cost": 8, "salvage_price": 8}, "price")[names].isna().all()


def test_the_classic_eoq():
    farm = {"demand_scale": 1000, "setup_cost": 8, "holding_cost": 2, "fixed_price": 5}
    table = gi.elasticities(farm, outputs="order_quantity").set_index("parameter")
    assert table["elasticity"][list(farm)].tolist() == pytest.approx([0.5, 0.5, -0.5, 0])
    assert table["derivative"][["backorder_cost", "growth_rate", "max_price"]].isna().all()


def test_a_parameter_at_zero_has_a_derivative():
    """By the envelope theorem, the first unit of tax costs the emissions."""
    emissions = gi.solve({"carbon_tax": 0}, base="example3")["emissions"].item()
    assert slopes({"carbon_tax": 0}, "profit")["carbon_tax"] == pytest.approx(-emissions, rel=1e-12)


def test_rows_with_no_optimum():
    table = gi.elasticities({"feeding_cost": [1000, -1]}, base="example3", parameters="K")
    assert list(table.columns) == ["scenario", "parameter", "output", "derivative", "elasticity"]
    np.testing.assert_array_equal(table["derivative"], [0, 0, np.nan, 0, 0, *[np.nan] * 5])
    assert table["elasticity"].isna().all()


def test_as_sweep_columns(tmp_path):
    spec = {"base": "example3", "elasticities": ["θ"], "vary": {"setup_cost": [500, 1000]}}
    swept = gi.sweep(spec, tmp_path).to_pandas(
        [f"elasticity_{name}_to_carbon_tax" for name in RESPONSES]
    )
    table = gi.elasticities({"setup_cost": [500, 1000]}, base="example3", parameters="carbon_tax")
    assert swept.to_numpy().ravel().tolist() == table["elasticity"].tolist()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ({"parameters": "whole_items"}, "is a switch"),
        ({"outputs": "proft"}, "Did you mean 'profit'"),
    ],
)
def test_bad_requests(call, message):
    with pytest.raises(gi.InputError, match=message):
        gi.elasticities(base="example3", **call)
