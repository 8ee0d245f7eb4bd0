"""What would be best if the scenario were known: each one's own optimum, and the mean one's."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from growinv_jax._base.arrow import Floats
from growinv_jax.analysis.robust.futures import Futures
from growinv_jax.analysis.robust.weights import Weights, among, chance
from growinv_jax.kernels.batch import Batch
from growinv_jax.modelling.status import CASE
from growinv_jax.solver.commitment import Commitment
from growinv_jax.solver.compiled import CompiledModel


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
