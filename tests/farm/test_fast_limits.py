"""The fast passes for limits: what they prove is true, and they prove most rows."""

import numpy as np
import pytest

import growinv_jax as gi
from growinv_jax.api.models import compiled
from growinv_jax.farm.inputs.presets import preset
from growinv_jax.kernels.kernel import Kernel
from tests import oracle
from tests.helpers import PLAN

pytestmark = pytest.mark.slow
KERNELS = compiled(None, "cpu").solver.kernels


@pytest.mark.parametrize("whole", [0, 1])
def test_what_is_proved_is_what_the_search_finds(monkeypatch, whole):
    scenarios = oracle.wide_scenarios(30_000, 21 + whole, factor=10, limits=True).assign(
        whole_items=whole
    )
    proved = gi.solve(scenarios, base="example3")
    update, taken = Kernel.update, []

    def proving_nothing(kernel, results, batch, chosen):
        update(kernel, results, batch, chosen)
        if kernel in (KERNELS["fast limited"], KERNELS["fast whole"]):
            taken.append(results["proved"][chosen].sum())
            results["proved"][chosen] = False

    monkeypatch.setattr(Kernel, "update", proving_nothing)
    searched = gi.solve(scenarios, base="example3")
    assert taken[-1] > 5000
    assert proved["status"].equals(searched["status"])
    np.testing.assert_allclose(proved["profit"], searched["profit"], rtol=1e-10)
    np.testing.assert_allclose(proved[PLAN], searched[PLAN], rtol=1e-7, atol=1e-9)
    assert proved["binding_limits"].equals(searched["binding_limits"])


@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize(
    "limits",
    [
        {},
        {"max_order_quantity": 30_000},
        {"min_cycle_time": 0.4},
        {"max_order_quantity": 60_000, "min_cycle_time": 0.4},
        {"max_order_quantity": 30_000, "respect_growth_time": True, "fixed_price": 2.7},
        {"respect_growth_time": True, "setup_cost": 500},
        {"respect_inspection_rate": True, "inspection_rate": 4e5},
    ],
)
def test_a_real_farms_limits_leave_few_rows_to_the_search(monkeypatch, limits, whole):
    rng, update, searched = np.random.default_rng(0), Kernel.update, [0]
    varied = ["demand_scale", "feeding_cost", "holding_cost", "carbon_tax"]
    scenarios = {name: preset("broiler")[name] * rng.uniform(0.9, 1.1, 2000) for name in varied}

    def counted(kernel, results, batch, chosen):
        searched[0] += chosen.sum() * (kernel in (KERNELS["limited"], KERNELS["whole"]))
        update(kernel, results, batch, chosen)

    monkeypatch.setattr(Kernel, "update", counted)
    found = gi.solve(scenarios, base=["broiler", limits, {"whole_items": whole}])
    assert (found["status"] == "optimal").mean() > 0.5
    assert searched[0] <= 40


@pytest.mark.parametrize("whole", [0, 1])
def test_backorders_near_inspections_ceiling_are_smooth_to_their_last_digits(whole):
    """Here they magnify an error in demand 7,000 times."""
    row = oracle.wide_scenarios(400, 14, factor=10, limits=True).iloc[40].to_dict()
    rates = {"growth_rate": 40 * (1 + 1e-6 * np.arange(50)), "whole_items": whole}
    waiting = gi.solve(row | rates, base="example3")["backorder_quantity"]
    assert np.abs(np.diff(np.log(waiting), 2)).max() < 5e-12
