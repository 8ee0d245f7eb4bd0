"""The parts of a report that lead to a decision: where it goes wrong, and a robust plan."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from growinv_jax.analysis import aggregates
from growinv_jax.analysis.robust.answer import RobustPlan, weights_in
from growinv_jax.analysis.robust.weights import among, chance
from growinv_jax.reporting.export.tables import as_rows, titled
from growinv_jax.reporting.figures.spreads import checked, robust_outcomes
from growinv_jax.reporting.pages.html import Section, picture
from growinv_jax.reporting.text.findings import rows_with
from growinv_jax.reporting.text.numbers import percent, share
from growinv_jax.reporting.text.voice import Voice, out_of, sentence
from growinv_jax.store.reader import Stored
from growinv_jax.tables.headers.legend import Legend

_AIMS = {
    "mean": "the best mean {}",
    "cvar": "the best mean {} in the worst {:g}% of the scenarios",
    "worst": "the best {} in the worst scenario",
    "regret": "the least regret in the worst scenario",
}


def rules(stored: Stored, condition: str | None, voice: Voice, what: str = "") -> Section:
    """Where a condition holds; by default, where scenarios lose money or shut down."""
    what = what or f"meet {condition}"
    if condition is None:
        tests = {"lose money": "coalesce(profit < 0, false)"} if aggregates.losses(stored) else {}
        tests |= {"shut down": "status = 'shut_down'"} if rows_with(stored, "shut_down") else {}
        what, condition = " or ".join(tests), " or ".join(tests.values())
        if not condition or not stored.complete or stored.count(condition) == stored.rows:
            return Section("")
    from growinv_jax.analysis.discovery.rules import discover  # SciPy is slow to load

    found = discover(stored, condition)
    if found.empty:
        return Section("", findings=found.attrs["cautions"] if what.startswith("meet") else [])
    rule, coverage, density, _ = found.iloc[0]
    finding = (
        f"Of the scenarios with {voice.rule(rule)}, {percent(density)} {what}. They are "
        f"{percent(coverage)} of all that do."
    )
    table = found.assign(**{name: found[name].map(share) for name in ("coverage", "density")})
    key = (
        "A rule's coverage is the share of those scenarios that it holds, and its density their "
        "share among its rows."
    )
    title = f"Which scenarios {what}"
    return Section(title, [key, *found.attrs["cautions"]], [table], findings=[finding])


def robust_section(best: RobustPlan, digits: int | None) -> Section:
    """The plan to commit to."""
    voice, name = Voice(Legend.of(checked(best).outcomes), digits), best.objective
    aim = _AIMS[best.criterion].format(voice.words(name), 100 * (best.tail or 0))
    rows, sentences = len(best.outcomes) - best.left_out, []
    if weights_in(best) is not None:
        aim += ", with the scenarios weighted"
        sentences.append(
            "Here each scenario counts by its weight. In the rest of the report, all count alike."
        )
    value = voice.amount(name, best.value)
    finding = f"For {aim}, commit to {voice.plan(best.plan)}. That gives {value}"
    if best.gain_over_mean_plan > 0:
        gain = voice.amount(name, best.gain_over_mean_plan)
        finding += f", which is {gain} better than planning for the mean scenario"
    if usual := voice.plan(best.mean_plan):
        sentences.append(f"The plan for the mean scenario has {usual}.")
    for column, which in ((name, "robust"), (f"mean_plan_{name}", "mean")):
        if name == "profit" and best.outcomes[column].count() == rows:
            sentences.append(sentence(f"the {which} plan loses money {_how_often(best, column)}"))
    if not np.isnan(best.value_of_information):
        worth = voice.amount(name, best.value_of_information)
        sentences.append(f"By this criterion, knowing the scenario beforehand is worth {worth}.")
    drawn = picture(robust_outcomes(best), "How each plan comes out over the scenarios.")
    sentences += best.cautions
    return Section("One plan for all futures", sentences, [_spread(best)], [drawn], [f"{finding}."])


def robust_plans(plans: Mapping[Any, RobustPlan], digits: int | None) -> Section:
    """A row for each label's plan."""
    first = checked(next(iter(plans.values()), None))  # type: ignore[arg-type]
    voice, table = Voice(Legend.of(first.outcomes), digits), as_rows(plans, "for", in_brief=True)
    aim = _AIMS[first.criterion].format(voice.words(first.objective), 100 * (first.tail or 0))
    table = titled(table, Legend.of(table))
    table.attrs = {}
    sentences = [f"Each plan is for {aim}, over its own scenarios. That is its value."]
    sentences += [
        f"For “{label}”: {text}" for label, each in plans.items() for text in each.cautions
    ]
    return Section("One plan for each, for all its futures", sentences, [table])


def _how_often(best: RobustPlan, column: str) -> str:
    """How often a column of profits is below 0."""
    counts = best.outcomes[column].notna().to_numpy()
    loses, weights = best.outcomes[column].to_numpy()[counts] < 0, among(weights_in(best), counts)
    if not loses.any():
        return "in no scenario"
    if weights is None or loses.all():
        return f"in {out_of(int(loses.sum()), len(loses))}"
    return f"with a probability of {share(chance(loses, weights))}"


def _spread(best: RobustPlan) -> pd.DataFrame:
    names = ["robust plan", "mean plan", "with foresight"]
    table = best.spread.iloc[:3][["mean", "min", "p05", "median", "p95", "max"]].set_axis(names)
    return table.rename_axis(Legend.of(best.outcomes).label(best.objective)).reset_index()
