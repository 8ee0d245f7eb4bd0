"""From a call's scenarios to its `RobustPlan`."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from growinv_jax._base.arrow import Floats
from growinv_jax._base.notices import LOG, warn
from growinv_jax.analysis.robust.active_scenarios import ActiveScenarios
from growinv_jax.analysis.robust.answer import RobustPlan
from growinv_jax.analysis.robust.bundle import Climber
from growinv_jax.analysis.robust.futures import (
    Foresight,
    Futures,
    Rows,
    Trial,
    foresight,
    mean_scenario,
    own_peaks,
)
from growinv_jax.analysis.robust.given_weights import prepare_weighted
from growinv_jax.analysis.robust.outcomes import causes_in, outcome_table
from growinv_jax.analysis.robust.scan_and_poll import best_peak, matching
from growinv_jax.analysis.robust.weights import (
    Criterion,
    Weights,
    among,
    chance,
    drawn,
    in_lowest_terms,
)
from growinv_jax.errors import InputError
from growinv_jax.kernels.batch import find_devices
from growinv_jax.pipeline.answers import Answers, answered, solver_batch
from growinv_jax.pipeline.frames import Call, prepare
from growinv_jax.pipeline.job import Job
from growinv_jax.solver.commitment import Allowed, commitment_to
from growinv_jax.solver.compiled import CompiledModel
from growinv_jax.tables.inputs.scenarios import Scenarios

_MOST_KNOWN = 1024  # scenarios whose own optima are tried as the plan
_ROUNDING = 1e-11  # of a criterion, as a share of the outcomes


def plan_robustly(
    call: Call, commit: Iterable[str] | str | None, criterion: Any, tail: Any, weights: Any = None
) -> RobustPlan:
    """The plan, with its outcomes. Doubts are warned of."""
    chosen = Criterion.of(criterion, tail)
    _committed(call.model, commit)
    job, given, numbers, repeats = _possible(call, weights)
    devices, names = find_devices(call.device), _committed(job.model, commit)
    commitment = commitment_to(job.model, names)
    batch = solver_batch(job, given.chunk, devices)
    commitment.prepare(batch)
    own = foresight(commitment, batch)
    alone = None if own.usable.all() else answered(job, given.chunk, devices)
    cautions = _of_tail(chosen, tail) + _of_left_out(alone, own, repeats)
    rows = np.flatnonzero(own.usable)
    chosen = replace(chosen, repeats=among(repeats, rows))
    futures = Futures(
        model=job.model.fixing(names),
        commitment=commitment,
        batch=batch.only(own.usable) if alone else batch,
        rows=rows,
        offsets=np.zeros(len(rows)),
    )
    planner = _Planner(futures, own.only(rows), chosen, numbers)
    best, usual = planner.best()
    gains = best.gains + best.futures.offsets
    ideal = np.maximum(planner.own.gains, gains)  # a local optimum of its own may be beaten
    sign, offsets = commitment.form.sign, ideal if chosen.name == "regret" else 0.0

    def judged(outcomes: Floats) -> float:
        return np.nan if np.isnan(outcomes).any() else chosen.value(outcomes - offsets)

    def lead(first: Floats, second: Floats) -> float:
        difference = judged(first) - judged(second)
        return 0.0 if abs(difference) < _ROUNDING * np.abs(gains).mean() else difference

    objective, legend = job.model.objective, job.legend(given.shown.columns.tolist())
    amounts = [f"best_{objective}", f"mean_plan_{objective}", "regret"]
    legend = legend.adding(dict.fromkeys(amounts, legend.units[objective]))
    outcomes = outcome_table(given.shown, best, ideal, usual[1], alone)
    if weights is not None:
        outcomes["scenario"] = numbers
    for caution in (cautions := cautions + planner.cautions):
        warn(caution)
    return RobustPlan(
        plan=dict(zip(names, best.plan.tolist(), strict=True)),
        criterion=chosen.name,
        tail=chosen.share if chosen.name == "cvar" else None,
        value=judged(gains) * (-1 if chosen.name == "regret" else sign) + 0.0,
        value_of_information=lead(ideal, gains),
        mean_plan=dict(zip(names, usual[0].tolist(), strict=True)),
        gain_over_mean_plan=lead(gains, usual[1]),
        chance_of_loss=chance(gains < 0, chosen.repeats) if sign > 0 else np.nan,
        left_out=batch.size - len(rows),
        cautions=tuple(cautions),
        outcomes=legend.on(outcomes),
        objective=objective,
        _weights=repeats,
    )


def _possible(call: Call, weights: Any) -> tuple[Job, Scenarios, Rows, Weights]:
    """The scenarios whose weight is above 0, with their numbers among all, and their weights."""
    if weights is None:
        job, given = prepare(call)
        return job, given, np.arange(given.chunk.size), None
    job, given, each = prepare_weighted(call, weights)
    rows = np.flatnonzero(each)
    if not each.all():
        given = given._replace(chunk=given.chunk.take(rows), shown=given.shown.iloc[rows])
    return job, given, rows, in_lowest_terms(each[rows])


def _committed(model: CompiledModel, commit: Iterable[str] | str | None) -> tuple[str, ...]:
    fixed = model.fixing(model.plan if commit is None else commit, "commit").fixed
    if not (names := tuple(name for name in fixed if name not in model.fixed)):
        free = ", ".join(name for name in model.plan if name not in model.fixed) or "none"
        raise InputError(f"commit needs a decision that is not given already. Those are: {free}.")
    return names


def _of_tail(criterion: Criterion, tail: Any) -> list[str]:
    if criterion.name == "cvar" or tail in (None, 0.1):
        return []
    return [f"tail changes nothing for the criterion {criterion.name}. It serves cvar alone."]


def _of_left_out(alone: Answers | None, own: Foresight, weights: Weights) -> list[str]:
    if alone is None:
        return []
    causes, count = causes_in(alone, ~own.usable), len(own.usable)
    if not own.usable.any():
        raise InputError(f"None of the {count:,} scenarios has a plan. {causes}.")
    lost = "" if weights is None else f" ({_percent(~own.usable, weights)} of the weight)"
    return [
        f"{count - own.usable.sum():,} of {count:,} scenarios{lost} have no plan even when known, "
        f"so they do not count. Their outcomes are null. {causes}."
    ]


def _percent(holds: NDArray[np.bool_], weights: Weights) -> str:
    return f"{100 * chance(holds, weights):.3g}%"


class _Planner:
    """The searches, on the scenarios that count. ``numbers`` are what the user knows all by."""

    def __init__(
        self, futures: Futures, own: Foresight, criterion: Criterion, numbers: Rows
    ) -> None:
        self._futures, self.own, self._criterion = futures, own, criterion
        self._numbers = numbers
        self.cautions: list[str] = []
        commitment = futures.commitment
        self._axes = [list(futures.model.plan).index(name) for name in commitment.names]
        self._allowed = _checked(commitment.allowed(futures.batch), commitment.names)
        self._middle = mean_scenario(commitment.model, futures.batch, criterion.repeats)
        self._at_middle = foresight(commitment, self._middle)
        known = self._known(criterion.repeats)
        sizes = np.fmax(np.median(np.abs(known), axis=0), np.abs(known).mean(axis=0) / 2)
        sizes[sizes == 0] = 1.0
        self._active = ActiveScenarios(futures, own.plans, own.cases, sizes, self._allowed)
        if criterion.share == 0 and criterion.repeats is not None:
            known = self._known(None)  # the least likely scenario may be the worst
        self._plans = known[:, self._axes]
        self._mend_foresight()

    def best(self) -> tuple[Trial, tuple[Floats, Floats]]:
        """The robust plan; and the mean scenario's, which does not beat it, with its gains."""
        futures = self._futures
        if self._criterion.name == "regret":
            futures = replace(futures, offsets=self.own.gains)
        columns = np.nan_to_num([self.own.gains, *self.own.plans[self._axes]])
        extremes = np.r_[columns.argmin(axis=1), columns.argmax(axis=1)]
        climber = Climber(futures, self._criterion, self._active)
        peak, usual = best_peak(climber, self._plans, extremes), self._for_the_mean()
        trial = matching(climber, peak, usual[0]).trial
        if len(trial.blocked):
            [code, *_] = trial.found["outcome"][trial.blocked]
            status, reason = trial.solver.outcomes[code]
            number = self._numbers[futures.rows[trial.blocked[0]]]
            raise InputError(
                f"No plan was found that every scenario allows. The last one tried fails in "
                f"{len(trial.blocked):,}, such as scenario {number} "
                f"({status}: {reason}). Commit fewer decisions, or relax the limits."
            )
        is_idle, weights = np.isin(np.arange(len(futures)), trial.idle), self._criterion.repeats
        if chance(is_idle, weights) > 0.5:
            share = f" in {len(trial.idle):,} of the {len(futures):,} scenarios"
            share += "" if weights is None else f" ({_percent(is_idle, weights)} of the weight)"
            self.cautions.append(
                "By this criterion it is best to sell nothing"
                f"{share * (len(trial.idle) < len(futures))}, as the plan does."
            )
        return trial, usual

    def _for_the_mean(self) -> tuple[Floats, Floats]:
        """The plan that is best for the mean scenario, and its gains in all."""
        futures, plan = self._futures, self._at_middle.plans[self._axes, 0]
        if np.isnan(plan).any():
            if np.isnan(gain := self._at_middle.gains[0]):
                self.cautions.append("The mean scenario has no optimum to compare the plan with.")
            return plan, np.full(len(futures), gain)  # it shuts down
        climber = Climber(futures, self._criterion, self._active)
        trial = climber.allowed_near(self._allowed.rounded(self._active.relaxed().nearest(plan)))
        if len(trial.blocked):
            self.cautions.append(
                "The mean scenario's plan breaks the limits of others, so it is not compared."
            )
        elif np.abs((trial.plan - plan) / self._active.size).max() > 1e-9:
            LOG.info("The mean scenario's plan was moved to keep the limits of the others.")
        return trial.plan, trial.gains

    def _known(self, weights: Weights) -> Floats:
        """Whole plans that the mean scenario or some other would choose, or else start from."""
        order = drawn(weights, len(self._futures), _MOST_KNOWN)
        plans = np.vstack([self._at_middle.plans.T, self.own.plans[:, order].T])
        if len(plans := plans[~np.isnan(plans).any(axis=1)]):
            return plans
        return np.nan_to_num(self._futures.commitment.starts(self._futures.only(order[:8]).batch).T)

    def _mend_foresight(self) -> None:
        """Finds the optima on a kink in the one committed decision, where a newsvendor's lie."""
        unknown = np.flatnonzero(np.isnan(self.own.gains))
        if len(self._axes) == 1 and not self._allowed.whole[0]:
            middle = replace(self._futures.only(np.arange(1)), batch=self._middle)
            start, [size] = (
                float(np.clip(self._plans[0, 0], *self._allowed[:2])[0]),
                self._active.size,
            )
            if len(unknown):
                found, self.own.gains[unknown] = own_peaks(self._futures.only(unknown), start, size)
                self._plans = np.vstack([self._plans, found[:_MOST_KNOWN, None]])
            if np.isnan(self._at_middle.gains[0]):
                found, gains = own_peaks(middle, start, size)
                self._at_middle.plans[self._axes] = found + 0 * gains
        if count := np.isnan(self.own.gains).sum():
            facts = f"The solver finds no optimum of their own for {count:,} scenarios"
            if self._criterion.name == "regret":
                raise InputError(f"{facts}, so they have no regret. Solve them to see why.")
            self.cautions.append(f"{facts}. They count, but the value of information is unknown.")


def _checked(allowed: Allowed, names: tuple[str, ...]) -> Allowed:
    lower = np.where(allowed.whole, np.ceil(allowed.lower), allowed.lower)
    upper = np.where(allowed.whole, np.floor(allowed.upper), allowed.upper)
    for name, least, most in zip(names, lower, upper, strict=True):
        if not least <= most:
            raise InputError(
                f"No {name} suits every scenario: one needs at least {least:.7g}, and one at most "
                f"{most:.7g}. Let it adapt, or relax the limits."
            )
    return allowed._replace(lower=lower, upper=upper)
