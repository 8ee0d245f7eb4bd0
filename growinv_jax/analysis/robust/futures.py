"""Some scenarios, and what is gained in each: by a plan made beforehand, or with foresight."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from growinv_jax._base.arrow import Floats
from growinv_jax.analysis.robust.weights import Weights, among, chance
from growinv_jax.kernels.batch import Batch, Columns
from growinv_jax.modelling.status import CASE, SOLVED
from growinv_jax.solver.commitment import Commitment
from growinv_jax.solver.compiled import CompiledModel

Rows = NDArray[np.intp]
_AT_ONCE = 2**18  # rows, when several plans are tried together


@dataclass(frozen=True, kw_only=True, eq=False)
class Futures:
    """A plan is a vector of the committed decisions. A gain is a profit, or a cost with a minus.

    Attributes:
        model: The model, with the committed decisions fixed.
        rows: Which of the user's scenarios these are.
        offsets: What each gain is measured from: for regret, the scenario's own optimum.
    """

    model: CompiledModel
    commitment: Commitment
    batch: Batch
    rows: Rows
    offsets: Floats

    def __len__(self) -> int:
        return len(self.rows)

    def only(self, places: Rows) -> Self:
        """Some of the scenarios, which may repeat."""
        columns = {
            n: each[places] if np.ndim(each) else each for n, each in self.batch.columns.items()
        }
        batch = replace(self.batch, columns=columns, size=len(places))
        return replace(self, batch=batch, rows=self.rows[places], offsets=self.offsets[places])

    def at(self, plan: Floats) -> "Trial":
        """One plan in every scenario or, with a column of plans for each, that one's own."""
        return Trial(self, plan)

    def under_each(self, plans: Floats) -> Floats:
        """A row of gains for each of several plans."""
        count, gains = max(_AT_ONCE // len(self), 1), []
        for some in np.split(plans, range(count, len(plans), count)):
            if len(some) == 1:
                gains.append(self.at(some[0]).gains)
            else:
                repeated = self.only(np.tile(np.arange(len(self)), len(some)))
                gains.append(repeated.at(some.T.repeat(len(self), axis=1)).gains)
        return np.concatenate(gains).reshape(len(plans), -1)


class Trial:
    """A plan, with the other decisions at their best in each scenario.

    Attributes:
        found: The solver's columns.
        idle: The scenarios in which the plan leaves nothing to do.
        gains: Less the offsets. NaN where the plan is not allowed, or has no answer.
    """

    def __init__(self, futures: Futures, plan: Floats) -> None:
        self.futures, self.plan, self.solver = futures, plan, futures.model.solver
        committed = dict(zip(futures.commitment.names, plan, strict=True))
        self._batch = futures.batch.adding(committed)
        self.found: Columns = self.solver.solve(self._batch)
        objective, outcome = self.found[futures.model.objective], self.found["outcome"]
        self.idle: Rows = np.arange(0)
        if outcome.any():
            objective[~self.solver.has_status(outcome, *SOLVED)] = np.nan
            if (refused := self.solver.has_status(outcome, "infeasible")).any():
                objective[refused] = futures.commitment.if_idle(self._batch.only(refused))
                self.idle = np.flatnonzero(refused & ~np.isnan(objective))
        self.gains = futures.commitment.form.sign * objective - futures.offsets

    @cached_property
    def blocked(self) -> Rows:
        """The scenarios in which it has no gain."""
        return np.flatnonzero(np.isnan(self.gains))

    def slopes(self, axes: Rows) -> Floats:
        """For some committed decisions, each scenario's derivative.

        By the envelope theorem the adapting decisions' own moves add nothing, but for those that
        a limit forces. Where nothing is sold, a small change leaves it so.
        """
        model, commitment = self.futures.model, self.futures.commitment
        names, objective = [commitment.names[axis] for axis in axes], model.objective
        plan: dict[str, Any] = {
            n: self.found[n] for n in [*model.plan, *[CASE] * bool(model.cases)]
        }
        given = {name: self._batch.columns[name] for name in model.fixed}
        found = self.solver.derivatives([objective], names, self._batch.adding(plan | given))
        slopes = commitment.form.sign * np.array([found[objective, name] for name in names])
        slopes[~np.isfinite(slopes) | (self.found["outcome"] != 0)] = 0.0
        return slopes


class Foresight(NamedTuple):
    """For each scenario, its own optimum.

    Attributes:
        usable: Whether it may have a plan, and so counts.
        gains: NaN where the solver found none.
        plans: A row for each decision column; NaN where the scenario has no plan of its own.
    """

    usable: NDArray[np.bool_]
    gains: Floats
    plans: Floats
    cases: Floats

    def only(self, rows: NDArray[np.intp]) -> "Foresight":
        """That of some scenarios."""
        return Foresight(self.usable[rows], self.gains[rows], self.plans[:, rows], self.cases[rows])


def foresight(commitment: Commitment, batch: Batch) -> Foresight:
    """Solves each scenario on its own."""
    model = commitment.model
    solver = model.solver
    found = solver.solve(batch)
    outcome, best = found["outcome"], found[model.objective]
    if (refused := solver.has_status(outcome, "infeasible")).any():
        best[refused] = commitment.if_idle(batch.only(refused))
    plans = np.array([found[name] for name in model.plan])
    plans[:, outcome != 0] = np.nan
    return Foresight(
        usable=~np.isnan(best) | solver.has_status(outcome, "not_converged"),
        gains=commitment.form.sign * best,
        plans=plans,
        cases=np.nan_to_num(found.get(CASE, np.zeros(batch.size))).astype(float),
    )


def mean_scenario(model: CompiledModel, batch: Batch, weights: Weights) -> Batch:
    """Each input's mean. A switch is as most have it, as is whether a value is set or finite."""

    def middle(name: str, values: Floats) -> float:
        if model.inputs[name].boolean:
            return float(chance(values == 1, weights) > 0.5)
        if chance(usual := np.isfinite(values), weights) >= 0.5:
            mean = np.average(values[usual], weights=among(weights, usual))
            return float(np.clip(mean, values[usual].min(), values[usual].max()))
        infinite, unset = chance(np.isinf(values), weights), chance(np.isnan(values), weights)
        return np.inf if infinite > unset else np.nan

    columns = {name: batch.columns[name] for name in model.inputs}
    means = {name: middle(name, each) if np.ndim(each) else each for name, each in columns.items()}
    return replace(batch, columns=means, size=1)


def own_peaks(futures: Futures, start: float, size: float) -> tuple[Floats, Floats]:
    """Each scenario's best value of the one committed decision, and the gain there.

    It is found by comparing gains alone, so it may lie on a kink, where Newton's method fails.
    """

    def gains_at(values: Floats) -> Floats:
        return np.nan_to_num(futures.at(values[None]).gains, nan=-np.inf)

    best, steps = np.full(len(futures), start), np.full(len(futures), size / 2)
    gains = gains_at(best)
    for _ in range(400):
        if (is_done := np.abs(steps) < 1e-14 * np.maximum(np.abs(best), size)).all():
            break
        ahead, behind = gains_at(best + steps), gains_at(best - steps)
        steps = np.where(behind > ahead, -steps, steps)
        rises = np.maximum(ahead, behind) > gains
        best, gains = np.where(rises, best + steps, best), np.max([gains, ahead, behind], axis=0)
        steps *= np.where(rises, 1.25, 0.25)
    return best, np.where(is_done & np.isfinite(gains), gains, np.nan)
