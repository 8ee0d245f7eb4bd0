"""A plan for each label, where the scenarios are the futures of several owners."""

import re
from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from growinv_jax._base.notices import LOG, warn
from growinv_jax.analysis.robust.answer import RobustPlan
from growinv_jax.analysis.robust.given_weights import prepare_weighted
from growinv_jax.analysis.robust.planning import plan_robustly
from growinv_jax.errors import InputError, suggest
from growinv_jax.pipeline.frames import Call, prepare
from growinv_jax.tables.inputs.bases import Bases
from growinv_jax.tables.inputs.scenarios import Scenarios


def plans_for(
    call: Call,
    by: str | None,
    commit: Iterable[str] | str | None,
    criterion: Any,
    tail: Any,
    weights: Any,
) -> RobustPlan | dict[Hashable, RobustPlan]:
    """One plan or, ``by`` a column, one for each of its labels."""
    if by is not None:
        return _plans_by(call, by, commit, criterion, tail, weights)
    if weights is None:  # weights say that the rows are futures
        _refuse_several_owners(call)
    return plan_robustly(call, commit, criterion, tail, weights)


def _plans_by(
    call: Call, by: str, commit: Iterable[str] | str | None, criterion: Any, tail: Any, weights: Any
) -> dict[Hashable, RobustPlan]:
    """In the order in which the labels first come. One with no plan is warned of, and left out."""
    job, given, each = (
        (*prepare(call), None) if weights is None else prepare_weighted(call, weights)
    )
    table = (
        given.shown.reset_index(allow_duplicates=True)
        if by in given.shown.index.names
        else given.shown
    )
    if by not in table.columns:
        raise InputError(
            f"by: {by!r} is no column of the scenarios. {suggest(str(by), map(str, table))}"
        )
    codes, labels = pd.factorize(table[by])
    for row in np.flatnonzero(codes < 0)[:1]:
        raise InputError(f"by: scenario {row} has no {by}. Give each one its own.")
    shared = replace(call, base=Bases([job.constants], job.units), settings={}, told=job.told)
    account, plans, refusals = replace(given.account, is_told=True), {}, {}
    for code, label in enumerate(labels.tolist()):
        rows = np.flatnonzero(codes == code)
        own = Scenarios(given.chunk.take(rows), given.shown.iloc[rows], account)
        try:
            plans[label] = plan_robustly(
                replace(shared, scenarios=own),
                commit,
                criterion,
                tail,
                None if each is None else each[rows],
            )
        except InputError as error:
            refusals[label] = error
        else:
            plans[label].outcomes["scenario"] = rows[plans[label].outcomes["scenario"]]
    for label, refusal in refusals.items():
        if not plans:
            raise refusal
        warn(f"There is no plan for {label!r}: {refusal}")
    return plans


def _refuse_several_owners(call: Call) -> None:
    """A table that is crossed with what-ifs may hold owners, who are not each other's futures."""
    if not (isinstance(given := call.scenarios, Scenarios) and given.crossed):
        return
    labels = [name for name in given.crossed if given.shown[name].nunique() > 1]
    owner = f"(?i)({'|'.join(call.model.conventions.owners)})s?([ _]?(name|id))?"
    for name in (name for name in labels if re.fullmatch(owner, name)):
        raise InputError(
            f"{given.account.source} has {given.shown[name].nunique():,} of {name!r}, and one plan "
            f"would take them for one's futures. Add --by {name}, or by={name!r}, for a plan for "
            "each. If they are futures, rename that column."
        )
    for name in labels[:1]:
        LOG.info("All rows count as one plan's futures. For a plan for each, add --by %s.", name)
