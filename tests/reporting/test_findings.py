"""Every finding of a report is true of its rows."""

import re

import numpy as np
import pytest

import growinv_jax as gi
from growinv_jax.analysis.results import stored_in
from growinv_jax.reporting.text.effects import turning_points
from growinv_jax.reporting.text.voice import Voice
from tests.helpers import INPUTS, ROOT, findings_in
from tests.reporting import claims
from tests.reporting.claims import COMMIT, N, number


def broiler(vary, settings=None, **design):
    return {"base": "broiler", "set": settings or {}, "design": design, "vary": vary}


FEED = {"min": 10, "max": 50, "steps": 9}
RANGES = {"c": {"percent": 30}, "pi": {"percent": 8}, "K": {"percent": 10}}
FARMS = ROOT / "sweeps/farms.csv"
SWEEPS = {
    "losses": (
        INPUTS / "losses.toml",
        {claims.losses, claims.rule, claims.shares, claims.sampled_swing, claims.sampled_even},
    ),
    "peak": (
        INPUTS / "peak.toml",
        {claims.no_losses, claims.widest, claims.second_widest, claims.swing, claims.peak},
    ),
    "closing": (
        broiler({"c": FEED, "theta": [0, 0.2, 0.4]}),
        {claims.shut, claims.rule, claims.shares, claims.even},
    ),
    "a peak on a grid": (broiler({"w1": [1, 1.6, 2.4], "K": [3000, 9000]}), {claims.peak}),
    "four farms": (broiler({}, kind="table", file=FARMS), {claims.binds_by_name}),
    "crossed": (ROOT / "sweeps/farms.toml", {claims.binds_by_name, claims.totals, claims.swing}),
    "clashing limits": (
        broiler(
            {"respect_growth_time": [False, True], "c": FEED, "max_order_quantity": [3e4, np.nan]},
            {"fixed_price": 1.9},
        ),
        {claims.unsolved, claims.losses, claims.binds, claims.flag, claims.even},
    ),
    "saltelli": (broiler(RANGES, kind="saltelli", size=1024), {claims.sobol, claims.idle}),
    "morris": (broiler(RANGES | {"K": [3000, 9000]}, kind="morris", size=40), {claims.morris}),
    "a tie": (
        broiler({"c": [15, 20.1, 25.2], "theta": [0, 5.1 / 37.2, 10.2 / 37.2]}),
        {claims.tie},
    ),
    "correlated": (
        broiler(
            {"c": {"min": 5, "max": 60}, "p": {"min": 10, "max": 40}},
            {"fixed_price": 2.5},
            kind="sobol",
            size=1024,
            correlation=[["c", "p", 0.7]],
        ),
        {claims.overlap, claims.companion},
    ),
    "a switch": (
        broiler({"respect_growth_time": [False, True]}, {"K": 500}),
        {claims.swing, claims.binds, claims.flag, claims.overlap_today},
    ),
}


@pytest.mark.parametrize("name", SWEEPS)
@pytest.mark.slow
def test_every_finding_is_true(name, tmp_path):
    spec, expected = SWEEPS[name]
    usual = {claims.today, claims.plan, claims.extent}
    usual = {claims.total, claims.by_name} if claims.binds_by_name in expected else usual
    assert claims.in_report(gi.sweep(spec, tmp_path / "out")) >= usual | expected


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        (
            broiler({"K": [3000, 9000]}, {"c": 90}),
            {claims.shut_today, claims.shut, claims.constant},
        ),
        (broiler({"K": [3000, 9000]}, {"min_price": 9}), {claims.no_today, claims.unsolved}),
    ],
)
def test_the_findings_when_today_has_no_plan(tmp_path, spec, expected):
    seen = claims.in_report(gi.sweep(spec, tmp_path / "out"))
    assert seen >= expected
    assert not seen & {claims.today, claims.plan}


@pytest.mark.slow
def test_the_plan_to_commit_to_gives_what_is_said(tmp_path):
    results = gi.sweep(broiler({"c": {"min": 12, "max": 30, "steps": 10}}), tmp_path / "out")
    best = gi.robust_plan(results, commit=COMMIT, criterion="cvar", tail=0.2)
    assert claims.commit in claims.in_report(results, robust=best)


def test_the_two_reports_that_missed_the_point(tmp_path):
    first, *_ = findings_in(
        gi.report.write_report(gi.sweep(INPUTS / "losses.toml", tmp_path / "a"))
    )
    assert "547 of 1,000 scenarios (54.7%) lose money" in first
    found = " ".join(
        findings_in(gi.report.write_report(gi.sweep(INPUTS / "peak.toml", tmp_path / "b")))
    )
    assert re.search(r"peaks at a target weight of 1\.6 kg.*21% above today's", found)


@pytest.mark.parametrize("seed", range(4))
def test_noise_in_a_sample_is_no_peak(tmp_path, seed):
    vary = {"c": {"percent": 40}, "z": {"percent": 1}, "h": {"percent": 1}, "v": {"percent": 1}}
    results = gi.sweep(broiler(vary, kind="random", size=150, seed=seed), tmp_path / "out")
    stored = stored_in(results)
    assert turning_points(stored, "profit", stored.varied, Voice(stored.legend)) == []


def test_a_peak_that_a_correlation_makes_is_not_put_down_to_the_parameter(tmp_path):
    vary = {"c": {"min": 12, "max": 55}, "theta": [0, 0.065, 0.4], "w1": {"min": 0.6, "max": 2.5}}
    spec = broiler(vary, kind="sobol", size=2**15, correlation=[["c", "theta", -0.5]])
    results = gi.sweep(spec, tmp_path / "out")
    stored, rows = stored_in(results), results.to_pandas()
    tax, weight = turning_points(
        stored, "profit", ["carbon_tax", "target_weight"], Voice(stored.legend)
    )
    assert rows.groupby("carbon_tax")["profit"].mean().idxmax() == 0.065  # though no tax ever pays
    assert "peaks at a carbon tax of $0.065" in tax
    assert tax.endswith("includes the effect of what moves with it: feeding cost.")
    where, height = re.fullmatch(
        rf".* near a target weight of {N}\. .* about {N}\.", weight
    ).groups()
    near = rows["profit"][(rows["target_weight"] - number(where)).abs() < 0.05]
    assert abs(number(height) - near.mean()) < 3 * near.sem()
    assert number(height) % 100 == 0
