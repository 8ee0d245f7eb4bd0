"""What every measure of sensitivity refuses, or warns of: gaps, constants, and small samples."""

from collections import Counter
from itertools import pairwise
from statistics import NormalDist

import numpy as np
import pandas as pd

from growinv_jax.errors import InputError
from growinv_jax.store.reader import Stored

# Dropping rows removes a region of the inputs, so past this share the answer is another one.
MOST_DROPPED = 0.2


def of_gaps(stored: Stored, output: str, kept: int, whole: int, unit: str) -> list[str]:
    """What to say when only ``kept`` of the rows or blocks have a value, unless too few do."""
    if kept == whole:
        return []
    gaps: Counter[str] = Counter()
    for table in stored.tables([output, "status"]):
        statuses = table["status"].filter(~np.isfinite(table[output].to_numpy()))
        gaps.update(dict(statuses.to_pandas().value_counts().loc[lambda rows: rows > 0]))
    causes = ", ".join(f"{rows:,} {status}" for status, rows in gaps.items())
    dropped = whole - kept
    facts = (
        f"{gaps.total():,} rows have no {output} ({causes}), so {dropped:,} of {whole:,} {unit} "
        f"({dropped / whole:.1%})"
    )
    if dropped > MOST_DROPPED * whole:
        raise InputError(
            f"{facts} would be dropped, and past {MOST_DROPPED:.0%} the indices describe other "
            "ranges than yours. Narrow the ranges; the reason column says where they fail."
        )
    return [f"{facts} were dropped. The indices describe the scenarios that remain."]


def refuse_constant(output: str, mean: float, spread: float) -> None:
    """Refuses an output whose spread is only the solver's rounding."""
    if spread <= 1e-13 * abs(mean):
        raise InputError(
            f"{output} is constant in this sweep ({mean:.7g}), so no parameter explains any of its "
            "variation. Choose another output, or vary other parameters."
        )


def standard_errors(confidence: float) -> float:
    """How many of them an interval reaches each way."""
    if not 0 < confidence < 1:
        raise InputError(f"confidence is {confidence}, but it must be between 0 and 1, like 0.95.")
    return NormalDist().inv_cdf((1 + confidence) / 2)


def too_small(count: int, unit: str, mend: str = "Raise size in [design]") -> str:
    """The caution for a sample that cannot rank."""
    return (
        f"The sample is too small to rank the parameters: with {count:,} {unit} the intervals are "
        f"too wide. {mend}; four times the size halves them."
    )


def ties(frame: pd.DataFrame, rank: str) -> list[str]:
    """The neighbours in rank that matter, and whose intervals overlap."""
    ranked = frame[frame[rank] > 0.05 * frame[rank].max()].sort_values(rank, ascending=False)
    return [
        f"{first} and {second} cannot be told apart: their intervals overlap."
        for first, second in pairwise(ranked.index)
        if ranked.loc[first, f"{rank}_low"] < ranked.loc[second, f"{rank}_high"]
    ]
