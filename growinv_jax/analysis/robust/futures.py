"""Some scenarios, and what a plan that is made beforehand gains in each."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from growinv_jax._base.arrow import Floats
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
