"""Every finding of a report is true of its rows.

Each sentence must match one of the claims here, which works it out again with pandas. So a new
kind of sentence fails until it has a claim.
"""

import re

import numpy as np
import pandas as pd
import pytest

import growinv_jax as gi
from growinv_jax.analysis.results import stored_in
from growinv_jax.farm.presets import preset
from growinv_jax.reporting.effects import turning_points
from growinv_jax.reporting.voice import Voice
from tests.helpers import INPUTS, ROOT, findings_in

N = r"(−?\$?[\d,]*\.?\d+|true|false)(?: (?:per|kg|animals|CO₂e|years?|cycle)\b)*"
NAME = r"([A-Za-z][a-z ]*?)"
COUNT = r"(all [\d,]+ scenarios|[\d,]+ of [\d,]+ scenarios \(.*?%\))"
CLAIMS = {}


def claim(pattern):
    return lambda check: CLAIMS.setdefault(pattern, check)


def column(words):
    return words.lower().replace(" ", "_")


def number(text):
    return (
        {"true": 1, "false": 0}.get(text)
        if text.isalpha()
        else float(re.sub("[$,]", "", text).replace("−", "-"))
    )


def same(text, value):
    """To the digits that are shown."""
    assert abs(number(text) - value) <= 0.5001 * 10.0 ** -len(text.partition(".")[2]), (text, value)


def counted(text, chosen):
    count, rows = int(chosen.sum()), len(chosen)
    share = f"{count:,} of {rows:,} scenarios ({count / rows:.1%})"
    assert text == (f"all {rows:,} scenarios" if count == rows else share)


class Sweep:
    def __init__(self, results):
        self.results, self.rows = results, results.to_pandas()
        spec = results.manifest["spec"]
        self.kind, self.varied = spec["design"]["kind"], list(spec["vary"])
        given = {name: value for name, value in spec["constants"].items() if value is not None}
        self.today = gi.solve(base=preset("broiler") | given).iloc[0]

    def means(self, name):
        rows = self.rows[self.rows["varied"] == name] if "varied" in self.rows else self.rows
        return rows.groupby(name, dropna=False)["profit"].mean().dropna()

    def near(self, name, value):
        """The mean profit and its standard error around a value in a sample."""
        close = self.rows.loc[(self.rows[name] - value).abs().nsmallest(60).index]
        slope, level = np.polyfit(close[name] - value, close["profit"], 1)
        return level, 2 * (close["profit"] - slope * close[name]).sem()


@claim(rf"Today, at the base values, the best plan has a profit of {N}(?:, but |, and )")
def today(s, profit):
    same(profit, s.today["profit"])


@claim(
    rf"Today's best plan has an order quantity of {N}, a backorder quantity of {N} "
    rf"and a price of {N}\."
)
def plan(s, *values):
    for text, value in zip(
        values, s.today[["order_quantity", "backorder_quantity", "price"]], strict=True
    ):
        same(text, value)


@claim(rf"{COUNT} loses? money\.")
def losses(s, text):
    counted(text, s.rows["profit"] < 0)


@claim(r"no (solved )?scenario loses money\.")
def no_losses(s, solved):
    assert not (s.rows["profit"] <= 0).any()
    assert bool(solved) == s.rows["profit"].isna().any()


@claim(rf"[Ii]n {COUNT} no price pays, so it is best to shut down\.")
def shut(s, text):
    counted(text, s.rows["status"] == "shut_down")


@claim(rf"There is no answer for {COUNT}\. The commonest cause is (\w+): (.*)\.")
def unsolved(s, text, status, reason):
    counted(text, left := s.rows["profit"].isna())
    assert s.rows[left].value_counts(["status", "reason"]).idxmax() == (status, reason)


@claim(r"Of the scenarios with (.*), (\d+)% (.*?)\. They are (\d+)% of all that do\.")
def rule(s, limits, density, what, coverage):
    inside = pd.Series(True, s.rows.index)
    for limit in limits.split(" and "):
        name, sign, value = re.fullmatch(rf"{NAME} ([<>≥≤]) {N}", limit).groups()
        compare = {"<": np.less, ">": np.greater, "≥": np.greater_equal, "≤": np.less_equal}[sign]
        inside &= compare(s.rows[column(name)], number(value))
    cases = ((s.rows["profit"] < 0) & ("lose money" in what)) | (
        (s.rows["status"] == "shut_down") & ("shut down" in what)
    )
    same(density, 100 * cases[inside].mean())
    same(coverage, 100 * inside[cases].mean())


@claim(
    rf"{NAME} matters most: alone it explains (\d+)% of the variance of profit\. "
    rf"Next is {NAME}, with (\d+)%\."
)
def shares(s, first, most, second, less):
    def explained(name):
        cells = s.rows[name] if s.kind == "grid" else pd.qcut(s.rows[name], 16)
        means = s.rows.groupby(cells, observed=True)["profit"].transform("mean")
        return 100 * means.var() / s.rows["profit"].var()

    found = pd.Series({name: explained(name) for name in s.varied}).nlargest(2)
    assert list(found.index) == [column(first), column(second)]
    np.testing.assert_allclose(found, [int(most), int(less)], atol=0.51 if s.kind == "grid" else 5)


@claim(
    rf"{NAME} matters most: it has a part in (\d+)% of the variance of profit "
    r"\(95% interval (\d+)% to (\d+)%\)\. Interactions account for about (\d+)%\."
)
def sobol(s, name, *texts):
    found = s.results.sobol_indices()
    assert found["total_order"].idxmax() == column(name)
    shares = [*found.filter(like="total").loc[column(name)], max(1 - found["first_order"].sum(), 0)]
    for text, value in zip(texts, shares, strict=True):
        same(text, 100 * value)


@claim(r"These hardly matter: (.*)\.")
def idle(s, names):
    assert s.results.sobol_indices()["total_order"][[*map(column, names.split(", "))]].max() < 0.01


@claim(rf"{NAME} moves the profit most, by about {N} over its range\.")
def morris(s, name, change):
    found = s.results.morris_indices()["mu_star"]
    assert found.idxmax() == column(name)
    same(change, found.max())


@claim(rf"{NAME} moves the (?:mean )?profit most\.")
def widest(s, name):
    assert column(name) == max(s.varied, key=lambda each: np.ptp(s.means(each)))


@claim(rf"Next is {NAME}, with (\d+)% of that swing\.")
def second_widest(s, name, share):
    widths = pd.Series({each: np.ptp(s.means(each)) for each in s.varied}).nlargest(2)
    assert widths.index[1] == column(name)
    same(share, 100 * widths.iloc[1] / widths.iloc[0])


@claim(
    rf"As {NAME} goes from {N} to {N}, the (?:mean )?profit "
    rf"(rises from|falls from|lies between) {N} (?:to|and) {N}\."
)
def swing(s, name, low, high, verb, first, last):
    means = s.means(column(name))
    ends = (means.min(), means.max()) if verb == "lies between" else means.iloc[[0, -1]].tolist()
    assert verb == "lies between" or (verb == "rises from") == (ends[1] > ends[0])
    for text, value in zip((low, high, first, last), (*means.index[[0, -1]], *ends), strict=True):
        same(text, value)


@claim(rf"As {NAME} goes from about {N} to {N}, the mean profit falls from about {N} to {N}\.")
def sampled_swing(s, name, *texts):
    low, high, first, last = map(number, texts)
    for value, profit in ((low, first), (high, last)):
        level, error = s.near(column(name), value)
        assert abs(profit - level) < 4 * error


@claim(
    rf"The (?:mean )?profit peaks at an? {NAME} of {N}\. There it is {N}"
    rf"(?:, (\d+)% above today's)?\."
)
def peak(s, name, where, height, gain):
    means = s.means(column(name))
    same(where, means.idxmax())
    same(height, means.max())
    assert means.max() > max(means.iloc[[0, -1]])
    if gain:
        same(gain, 100 * (means.max() / s.today["profit"] - 1))


@claim(rf"The (?:mean )?profit (breaks even|reaches zero) between an? {NAME} of {N} and {N}\.")
def even(s, verb, name, low, high):
    means = s.means(column(name))
    [at] = np.flatnonzero(np.diff(means > 0))
    same(low, means.index[at])
    same(high, means.index[at + 1])
    assert (verb == "breaks even") == (means.min() < 0)


@claim(rf"The mean profit breaks even near an? {NAME} of {N}\.")
def sampled_even(s, name, where):
    level, error = s.near(column(name), number(where))
    assert abs(level) < 2 * error


@claim(rf"The profit runs from {N} to {N}, with a median of {N}\.")
def extent(s, *texts):
    for text, value in zip(texts, s.rows["profit"].agg(["min", "max", "median"]), strict=True):
        same(text, value)


@claim(rf"The (?:mean )?profit is highest for “(.*?)”, at {N}, and lowest for “(.*?)”, at {N}\.")
def by_name(s, best, most, worst, least):
    means = s.rows.groupby("farm")["profit"].mean()
    assert (best, worst) == (means.idxmax(), means.idxmin())
    same(most, means.max())
    same(least, means.min())


@claim(rf"In {COUNT} the (?:limit {NAME} binds|order is held to a whole number of animals)\.")
def binds(s, text, name):
    limits = s.rows["binding_limits"].astype(object).fillna("")
    counted(text, limits.str.contains(column(name or "whole items")))


@claim(rf"In {COUNT} the (price is at|next order is due|plan sells faster).*\.")
def flag(s, text, words):
    flags = {"price": "price_at_bound", "next": "cycle_shorter_than_growth"}
    counted(text, s.rows[flags.get(words.split()[0], "inspection_too_slow")])


def broiler(vary, settings=None, **design):
    return {"base": "broiler", "set": settings or {}, "design": design, "vary": vary}


FEED = {"min": 10, "max": 50, "steps": 9}
RANGES = {"c": {"percent": 30}, "pi": {"percent": 8}, "K": {"percent": 10}}
FARMS = ROOT / "sweeps/farms.csv"
SWEEPS = {
    "losses": (INPUTS / "losses.toml", {losses, rule, shares, sampled_swing, sampled_even}),
    "peak": (INPUTS / "peak.toml", {no_losses, widest, second_widest, swing, peak}),
    "closing": (broiler({"c": FEED, "theta": [0, 0.2, 0.4]}), {shut, rule, shares, even}),
    "a peak on a grid": (broiler({"w1": [1, 1.6, 2.4], "K": [3000, 9000]}), {peak}),
    "four farms": (broiler({}, kind="table", file=FARMS), {by_name, binds}),
    "crossed": (ROOT / "sweeps/farms.toml", {by_name, binds, swing}),
    "clashing limits": (
        broiler(
            {"respect_growth_time": [False, True], "c": FEED, "max_order_quantity": [3e4, np.nan]},
            {"fixed_price": 1.9},
        ),
        {unsolved, losses, binds, flag, even},
    ),
    "saltelli": (broiler(RANGES, kind="saltelli", size=1024), {sobol, idle}),
    "morris": (broiler(RANGES | {"K": [3000, 9000]}, kind="morris", size=40), {morris}),
    "a switch": (
        broiler({"respect_growth_time": [False, True]}, {"K": 500}),
        {swing, binds, flag},
    ),
}


@pytest.mark.parametrize("name", SWEEPS)
@pytest.mark.slow
def test_every_finding_is_true(name, tmp_path):
    spec, expected = SWEEPS[name]
    results = gi.sweep(spec, tmp_path / "out")
    sweep, seen = Sweep(results), set()
    for rest in findings_in(gi.report.write_report(results)):
        while rest:
            matches = [(m, check) for p, check in CLAIMS.items() if (m := re.match(p, rest))]
            assert matches, f"No claim checks: {rest}"
            match, check = matches[0]
            check(sweep, *match.groups())
            rest, seen = rest[match.end() :].lstrip(), seen | {check}
    assert seen >= {today, plan, extent, *expected}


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
