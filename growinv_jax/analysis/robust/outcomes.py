"""The table of what becomes of a committed plan, with a row for each scenario."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from growinv_jax._base.arrow import Floats
from growinv_jax.analysis.robust.futures import Trial
from growinv_jax.modelling.status import STATUSES, Outcome
from growinv_jax.pipeline.answers import Answers
from growinv_jax.pipeline.columns import Coded, as_frame, count_outcomes
from growinv_jax.pipeline.frames import without_fixed


def causes_in(alone: Answers, chosen: NDArray[np.bool_]) -> str:
    """The commonest reasons of some scenarios."""
    status, reason = (Coded(each.codes[chosen], each.words) for each in alone.verdicts.values())
    counts = count_outcomes(status, reason)
    return ". ".join(f"{rows:,} {status}: {reason}" for status, reason, rows in counts[:3])


def outcome_table(
    shown: pd.DataFrame, best: Trial, ideal: Floats, usual: Floats, alone: Answers | None
) -> pd.DataFrame:
    """``ideal`` and ``usual`` are the gains with foresight and of the mean plan.

    ``alone`` has the reasons of any scenarios that were left out.
    """
    futures, form = best.futures, best.futures.commitment.form
    objective, gains = futures.model.objective, best.gains + futures.offsets
    numbers: dict[str, Any] = {name: best.found[name] for name in futures.model.plan}
    for name in numbers.keys() & form.zero_when_idle:
        numbers[name][best.idle] = 0.0
    numbers |= {name: futures.batch.columns[name] for name in futures.commitment.model.fixed}
    numbers |= dict(zip(futures.commitment.names, best.plan, strict=True))
    numbers |= {
        objective: best.found[objective],
        f"best_{objective}": form.sign * ideal,
        "regret": ideal - gains,
        f"mean_plan_{objective}": form.sign * usual,
    }
    columns: dict[str, Any] = {name: np.full(len(shown), np.nan) for name in numbers}
    for name, values in numbers.items():
        columns[name][futures.rows] = values
    shown = without_fixed(shown, futures.commitment.model)
    if clashes := [name for name in columns if name in shown.columns]:
        shown = shown.rename(columns={name: f"{name}_label" for name in clashes})
    return as_frame(shown, columns | _verdicts(best, len(shown), alone))


def _verdicts(best: Trial, size: int, alone: Answers | None) -> dict[str, Coded]:
    outcomes = [
        *best.solver.outcomes,
        Outcome("shut_down", best.futures.commitment.form.idle_reason),
    ]
    codes = best.found["outcome"].copy()
    codes[best.idle] = len(outcomes) - 1
    status, reason, words = np.zeros(size, np.int8), np.full(size, -1), list[str]()
    if alone:
        own, why = alone.verdicts.values()
        status[:], reason[:], words = own.codes, why.codes, list(why.words)
    for code in np.flatnonzero(np.bincount(codes)):
        rows, text = best.futures.rows[codes == code], outcomes[code].reason
        words += [text] if text and text not in words else []
        status[rows] = STATUSES.index(outcomes[code].status)
        reason[rows] = words.index(text) if text else -1
    return {"status": Coded(status, STATUSES), "reason": Coded(reason, words)}
