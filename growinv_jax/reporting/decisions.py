"""The parts of a report that lead to a decision: shares of variance, rules, and a robust plan."""

import numpy as np
import pandas as pd

from growinv_jax.analysis.discovery.rules import discover
from growinv_jax.analysis.importance import importance
from growinv_jax.analysis.robust.answer import RobustPlan
from growinv_jax.errors import InputError
from growinv_jax.reporting import rankings
from growinv_jax.reporting.findings import figures, share
from growinv_jax.reporting.html import Section, picture
from growinv_jax.reporting.robust import checked, robust_outcomes
from growinv_jax.store.reader import Stored


def shares_of_variance(stored: Stored, output: str) -> Section:
    """From the given data."""
    try:
        table = importance(stored, output, 0.95)
    except InputError as refusal:
        return Section("", [f"There are no shares of variance: {refusal}"])
    ranked = table.sort_values("first_order", ascending=False)
    sentence = (
        f"{ranked.index[0]} alone explains {ranked['first_order'].iloc[0]:.0%} of the variance of "
        f"{output}."
    )
    drawn = picture(rankings.draw_importance(table, output), "Shares of variance.")
    return Section("", [sentence, *table.attrs["notes"], *table.attrs["cautions"]], [], [drawn])


def rules(stored: Stored, condition: str) -> Section:
    """Where a condition holds. Its first sentence is the finding."""
    found = discover(stored, condition)
    sentences = [
        f"{condition} mostly where {rule}: that rule holds {coverage:.0%} of such scenarios, and "
        f"is right in {density:.0%} of its own."
        for rule, coverage, density, _ in found.head(1).itertuples(index=False)
    ]
    return Section("Where it goes wrong", [*sentences, *found.attrs["cautions"]], [found])


def robust_section(best: RobustPlan) -> Section:
    """The plan to commit to."""
    plan = ", ".join(f"{name} {figures(v)[0]}" for name, v in checked(best).plan.items())
    losses = round(
        np.nan_to_num(best.chance_of_loss) * (rows := len(best.outcomes) - best.left_out)
    )
    sentences = [f"By {best.criterion}, commit to {plan}. It loses money in {share(losses, rows)}."]
    drawn = picture(robust_outcomes(best), "The outcomes of each plan.")
    return Section(
        "One plan for all futures", sentences, [pd.DataFrame(best.spread).reset_index()], [drawn]
    )
