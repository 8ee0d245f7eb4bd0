"""A claim for each kind of finding, which works its sentence out again with pandas.

A sentence that matches none fails, so a new kind needs a claim of its own.
"""

import re

import numpy as np
import pandas as pd
import pytest

import growinv_jax as gi
from growinv_jax.farm.inputs.presets import preset
from tests.helpers import findings_in

N = r"(−?\$?[\d,]*\.?\d+|true|false)(?: (?:per|kg|animals|CO₂e|years?|cycle)\b)*"
NAME = r"([A-Za-z][a-z ]*?)"
COUNT = r"(all [\d,]+ scenarios|[\d,]+ of [\d,]+ scenarios \(.*?%\))"
COMMIT = ["order_quantity", "price"]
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

    def own(self):
        """A table's rows at the base's carbon tax."""
        rows = self.rows.set_index("farm")
        return rows[rows["carbon_tax"] == 0.065] if self.varied else rows

    def means(self, name):
        rows = self.rows[self.rows["varied"] == name] if "varied" in self.rows else self.rows
        return rows.groupby(name, dropna=False)["profit"].mean().dropna()

    def explained(self):
        """The percentage of the variance that each parameter explains alone, largest first."""

        def by(name):
            cells = self.rows[name] if self.kind == "grid" else pd.qcut(self.rows[name], 16)
            means = self.rows.groupby(cells, observed=True)["profit"].transform("mean")
            return 100 * means.var() / self.rows["profit"].var()

        return pd.Series({name: by(name) for name in self.varied}).sort_values(ascending=False)

    def near(self, name, value):
        """The mean profit and its standard error around a value in a sample."""
        close = self.rows.loc[(self.rows[name] - value).abs().nsmallest(60).index]
        slope, level = np.polyfit(close[name] - value, close["profit"], 1)
        return level, 2 * (close["profit"] - slope * close[name]).sem()


@claim(rf"Today, at the base values, the best plan has a profit of {N}(?:, but |, and )")
def today(s, profit):
    same(profit, s.today["profit"])


@claim(r"Today, at the base values, it is best to shut down, and ")
def shut_today(s):
    assert s.today["status"] == "shut_down"


@claim(r"Today's base values are (\w+)\.")
def no_today(s, status):
    assert s.today["status"] == status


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


@claim(rf"[Ii]n {COUNT} no price pays, (so it is best to shut down|and only those sell nothing)\.")
def shut(s, text, then):
    assert then.startswith("so") == text.startswith("all")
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
    found = s.explained()[:2]
    assert list(found.index) == [column(first), column(second)]
    np.testing.assert_allclose(found, [int(most), int(less)], atol=0.51 if s.kind == "grid" else 5)


@claim(
    rf"{NAME} and {NAME} matter most, about equally\. "
    r"Alone they explain (\d+)% and (\d+)% of the variance of profit\."
)
def tie(s, first, second, *texts):
    found = s.explained()[:2]
    assert set(found.index) == {column(first), column(second)}
    assert np.ptp(found) < 1
    for text, value in zip(texts, found, strict=True):
        same(text, value)


@claim(r"Some inputs move together, so their shares overlap\.")
def overlap(s):
    assert s.explained().sum() > 100


@claim(
    rf"For the best mean profit in the worst (\d+)% of the scenarios, commit to an order quantity "
    rf"of {N} and a price of {N}\. That gives {N}, which is {N} better than planning for the mean "
    r"scenario\."
)
def commit(s, tail, order, price, value, gain):
    def worst_under(plan):
        profits = gi.solve(s.rows[s.varied], base=["broiler", dict(plan)], fix=COMMIT)["profit"]
        return profits.nsmallest(len(profits) * int(tail) // 100).mean()

    usual = gi.solve(base=["broiler", s.rows[s.varied].mean().to_dict()]).iloc[0]
    ours = worst_under({"order_quantity": number(order), "price": number(price)})
    assert number(value) == pytest.approx(ours, rel=1e-4)  # the plan is shown rounded
    assert number(gain) == pytest.approx(ours - worst_under(usual[COMMIT]), rel=1e-2)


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


@claim(r"That includes the effect of what moves with it: (.*?)\.")
def companion(s, name):
    ranks = s.rows[s.varied].corr("spearman")[column(name)].drop(column(name))
    assert ranks.abs().max() > 0.3


@claim(rf"The profit is constant, at {N}\.")
def constant(s, value):
    assert s.rows["profit"].nunique() == 1
    same(value, s.rows["profit"][0])


@claim(rf"The profit runs from {N} to {N}, with a median of {N}\.")
def extent(s, *texts):
    for text, value in zip(texts, s.rows["profit"].agg(["min", "max", "median"]), strict=True):
        same(text, value)


@claim(rf"The (?:mean )?profit is highest for “(.*?)”, at {N}, and lowest for “(.*?)”, at {N}\.")
def by_name(s, best, most, worst, least):
    means = s.own()["profit"]
    assert (best, worst) == (means.idxmax(), means.idxmin())
    same(most, means.max())
    same(least, means.min())


@claim(rf"With the best plans, the total profit of all (\d+) farms is {N}\.")
def total(s, count, value):
    assert int(count) == len(s.own())
    same(value, s.own()["profit"].sum())


LIMIT = rf"(?:the limit {NAME} binds|(each flock fills its house|every house is in use))"
IN_WORDS = {"each flock fills its house": "max_order_quantity", "every house is in use": "houses"}


@claim(rf"For (“.*?”), {LIMIT}\.")
def binds_by_name(s, names, name, words):
    name = name or IN_WORDS[words]
    limits = s.own()["binding_limits"].astype(str)
    assert re.findall("“(.*?)”", names) == list(limits.index[limits.str.contains(column(name))])


@claim(
    rf"Over the grid, the total profit of all \d+ farms runs from {N}, at a {NAME} of {N}, "
    rf"to {N}, at a {NAME} of {N}\."
)
def totals(s, least, name, low, most, _, high):
    sums = s.rows.groupby(column(name))["profit"].sum()
    wanted = (sums.min(), sums.idxmin(), sums.max(), sums.idxmax())
    for text, value in zip((least, low, most, high), wanted, strict=True):
        same(text, value)


@claim(
    rf"Today's best plan cannot be run as it stands\. It needs (\d+) houses: a flock arrives every "
    rf"{N} days, and takes up a house for {N} days\. Set houses to the number that the farm has\."
)
def overlap_today(s, houses, every, growing):
    assert int(houses) == np.ceil(s.today["growth_time"] / s.today["cycle_time"])
    same(every, 365.25 * s.today["cycle_time"])
    same(growing, 365.25 * s.today["growth_time"])


@claim(rf"In {COUNT} {LIMIT}\.")
def binds(s, text, name, words):
    name = name or IN_WORDS[words]
    limits = s.rows["binding_limits"].astype(object).fillna("")
    counted(text, limits.str.contains(column(name)))


@claim(rf"In {COUNT} the (price is at|next order is due|plan sells faster).*\.")
def flag(s, text, words):
    flags = {"price": "price_at_bound", "next": "cycle_shorter_than_growth"}
    counted(text, s.rows[flags.get(words.split()[0], "inspection_too_slow")])


def in_report(results, **options):
    """Checks each finding, and gives the claims that did."""
    sweep, seen = Sweep(results), set()
    for rest in findings_in(gi.report.write_report(results, **options)):
        while rest:
            matches = [(m, check) for p, check in CLAIMS.items() if (m := re.match(p, rest))]
            assert matches, f"No claim checks: {rest}"
            match, check = matches[0]
            check(sweep, *match.groups())
            rest, seen = rest[match.end() :].lstrip(), seen | {check}
    return seen
