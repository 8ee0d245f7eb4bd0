"""`solve` against printed tables, closed forms, a separate solver and brute force."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import growinv_jax as gi
from growinv_jax.farm.inputs.presets import preset
from tests import oracle
from tests.helpers import (
    PLAN,
    RESPONSES,
    assert_certified,
    assert_matches_print,
    hard_cases,
    paper_cases,
)

seeds = st.integers(0, 2**32)


def test_all_413_printed_values():
    scenarios, printed = paper_cases()
    assert_matches_print(gi.solve(scenarios), printed)


def test_the_hard_cases():
    scenarios, expected = hard_cases()
    found = gi.solve(scenarios, outputs="certificate")
    assert found["status"].tolist() == expected["status"].tolist()
    np.testing.assert_allclose(found[RESPONSES], expected[RESPONSES], rtol=1e-8)
    assert (found["reason"].isna() == (found["status"] == "optimal")).all()
    assert_certified(found)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("example1", [151.5039, 0, 0.05, 34641.11]),
        ("example2", [1751.671, 572.2127, 50, 1213562]),
        ("example3", [34.26474, 33054.63, 6.555838, 584997.4]),
        ("broiler", [62423.18, 35253.71, 2.459459, 448780.0]),
    ],
)
def test_the_presets(name, expected):
    np.testing.assert_allclose(gi.solve(base=name)[RESPONSES[:4]].iloc[0], expected, rtol=5e-7)


def test_example_2_when_backorders_wait_for_inspection():
    found = gi.solve({"inspect_backorders": True}, base="example2")
    np.testing.assert_allclose(found[PLAN[:2]].iloc[0], [1572.838, 367.1631], rtol=5e-7)


def test_special_case_i_linear_demand():
    y, B, s = gi.solve({"demand_power": 1}, base="example3")[PLAN].iloc[0]
    g = oracle.symbols({})
    D = g.pi - g.rho * s
    below = g.w1**2 * g.H * (g.r * g.M + 2 * D * g.x)
    below -= (g.H * g.w1 * g.m * (g.r - D)) ** 2 / ((g.H + g.b) * g.r)
    assert y == pytest.approx(np.sqrt(2 * D * g.r * g.K / below), rel=1e-12)  # (32)
    assert (
        pytest.approx(g.H * y * g.w1 * g.m * (g.r - D) / ((g.H + g.b) * g.r), rel=1e-12) == B
    )  # (33)
    unit = (g.animal + g.K / y + g.H / g.r * (y * g.w1**2 * g.x + B * g.w1 * g.m)) / (g.w1 * g.m)
    assert s == pytest.approx((g.pi / g.rho + unit) / 2, rel=1e-12)  # (34)


PI, K, H, BACK, R, X = 50000, 100, 5, 10, 175200, 0.02
M = (1 - X) ** 2 + 0.04**2 / 12
DEFECTS = {"defect_min": 0, "defect_max": 0.04}
SCREENED = DEFECTS | {"inspection_rate": R}
GROWING = {
    "asymptotic_weight": 6870,
    "growth_constant": 120,
    "growth_rate": 40,
    "feeding_cost": 0.2,
}
CHANG_HO = np.sqrt(2 * PI * K / (H * (M + 2 * PI * X / R) - (H * (1 - X)) ** 2 / (H + BACK)))
WITH_SHORTAGE = np.sqrt(2 * PI * K / H * (H + BACK) / BACK)


@pytest.mark.parametrize(
    ("extra", "y", "B"),
    [
        (
            SCREENED | GROWING | {"target_weight": 1500},
            np.sqrt(2 * PI * K / (H * 1500**2 * (M + 2 * PI * X / R))),
            0,
        ),
        (SCREENED | {"b": BACK, "kappa": False}, CHANG_HO, H * CHANG_HO * (1 - X) / (H + BACK)),
        (SCREENED, np.sqrt(2 * PI * K / (H * (M + 2 * PI * X / R))), 0),
        (DEFECTS, np.sqrt(2 * PI * K / (H * M)), 0),
        ({"b": BACK}, WITH_SHORTAGE, H * WITH_SHORTAGE / (H + BACK)),
        ({}, np.sqrt(2 * PI * K / H), 0),
    ],
    ids=["ii", "iii", "iv", "v", "vi", "vii"],
)
def test_special_cases_equations_35_to_42(extra, y, B):
    found = gi.solve(
        {"demand_scale": PI, "setup_cost": K, "holding_cost": H, "fixed_price": 50} | extra
    )
    np.testing.assert_allclose(found[PLAN[:2]].iloc[0], [y, B], rtol=1e-12)


@given(seeds, st.sampled_from([3.0, 100.0, 1e4]))
def test_no_price_beats_the_answer(seed, factor):
    scenarios = oracle.wide_scenarios(25, seed, factor)
    found = gi.solve(scenarios, base="example3")
    for row, answer in zip(scenarios.to_dict("records"), found.itertuples(), strict=True):
        best = oracle.scan(row, points=1000)
        if answer.status == "optimal":
            scale = abs(answer.profit) + answer.price * answer.demand
            own = oracle.profit(
                oracle.symbols(row), answer.order_quantity, answer.backorder_quantity, answer.price
            )
            assert answer.profit == pytest.approx(own, abs=1e-8 * scale)
            assert best <= answer.profit + 1e-10 * scale
        else:
            assert answer.status == ("infeasible" if best == -np.inf else "shut_down")
            assert best <= 0


@given(seeds, st.sampled_from([1e-3, 0.05, 1.0]))
def test_no_feasible_plan_beats_the_answer(seed, spread):
    scenarios = oracle.wide_scenarios(400, seed)
    found = gi.solve(scenarios, base="example3")
    g, rng = (
        oracle.symbols({k: v.to_numpy() for k, v in scenarios.items()}),
        np.random.default_rng(seed),
    )
    y, B, s = (found[name].to_numpy() * rng.lognormal(0, spread, (20, 400)) for name in PLAN)
    B = np.where(np.isinf(g.b), 0, np.minimum(B + spread * rng.random(400) * y * g.w1, y * g.w1))
    with np.errstate(invalid="ignore"):
        s = s.clip(g.floor, g.cap)
        rival = np.where(s < g.choke, oracle.profit(g, y, B, s), np.nan)
    margin = 1e-10 * (found["profit"].abs() + found["price"] * found["demand"])
    assert np.isfinite(rival).mean() > 0.3
    assert not (rival > (found["profit"] + margin).to_numpy()).any()


@given(
    seeds,
    st.sampled_from([1e-3, 1.0, 453.6]),
    st.sampled_from([1.0, 365.0]),
    st.sampled_from([1.0, 0.053]),
)
def test_other_units_give_the_same_plan(seed, weight, time, money):
    old = oracle.wide_scenarios(200, seed).assign(
        asymptotic_weight=6870, growth_constant=120, growth_rate=40, newborn_weight=57
    )
    price, rate = money / weight, weight / time
    factors = [
        (rate, "demand_scale inspection_rate"),
        (price, "salvage_price purchase_cost inspection_cost min_price max_price fixed_price"),
        (price / time, "holding_cost backorder_cost feeding_cost"),
        (money, "setup_cost carbon_tax"),
        (1 / (weight * time), "holding_emissions feeding_emissions"),
        (1 / weight, "purchase_emissions inspection_emissions"),
        (weight, "asymptotic_weight newborn_weight target_weight"),
        (1 / time, "growth_rate"),
        (rate / price ** old["demand_power"], "price_sensitivity"),
    ]
    new = old.assign(
        **{name: old[name] * factor for factor, names in factors for name in names.split()}
    )
    before, after = gi.solve(old), gi.solve(new)
    assert before["status"].equals(after["status"])
    converted = before[RESPONSES] * [1, weight, price, money / time, 1 / time]
    np.testing.assert_allclose(after[RESPONSES], converted, rtol=1e-8)


def test_a_floor_can_be_the_higher_of_two_peaks():
    row = {"demand_power": 0.5, "price_sensitivity": 135000, "defect_mean": 0.3, "min_price": 0}
    found = gi.solve(row | {"salvage_price": [0.4, 0.9]}, base="example3")
    assert found["price_at_bound"].tolist() == [False, True]
    for salvage, profit in zip([0.4, 0.9], found["profit"], strict=True):
        assert profit == pytest.approx(
            oracle.scan(row | {"salvage_price": salvage}, 20000), rel=1e-6
        )


def test_a_peak_at_a_minute_price_is_found():
    """With a tiny power, demand falls by a third before the price reaches 1e-15."""
    row = preset("example3") | {
        "demand_scale": 147067,
        "price_sensitivity": 145580,
        "demand_power": 0.0317,
        "carbon_tax": 0,
        "salvage_price": 12.155,
        "setup_cost": 393,
        "holding_cost": 4.7646,
        "feeding_cost": 0.002,
        "inspection_rate": 13006,
        "defect_mean": 0.2394,
        "min_price": 0,
        "respect_growth_time": 1,
    }
    found = gi.solve(row).iloc[0]
    assert 0 < found["price"] < 1e-15
    assert found["profit"] == pytest.approx(oracle.scan(row, 20000), rel=1e-7)


def test_ordinary_rows_take_few_steps():
    rng = np.random.default_rng(0)
    for name in ("example3", "broiler"):
        near = pd.DataFrame({k: v * rng.uniform(0.95, 1.05, 5000) for k, v in preset(name).items()})
        assert gi.solve(near, outputs="certificate")["iterations"].between(2, 4).all()
