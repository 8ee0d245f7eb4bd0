"""From a plan to the nearest peak of a criterion, by a trust-region bundle method.

Each scenario's gain is taken to be linear in the plan, so the corners where other scenarios
become the worst are known exactly. A quasi-Newton term stands for the curvature, and cuts from
earlier trials for any kinks in the gains themselves.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from growinv_jax._base.arrow import Floats
from growinv_jax.analysis.robust.active_scenarios import ActiveScenarios, Linear, least_of
from growinv_jax.analysis.robust.futures import Futures, Rows, Trial
from growinv_jax.analysis.robust.weights import Criterion

_MOST_TRIALS = 300
_MOST_CUTS = 40
_ROUNDING = 2e-15  # of a criterion, as a share of the gains
_SHORTEST = 1e-11  # step, as a share of the decisions' sizes
_LEAST_RELAXED = 100  # the rounding of a smaller number may decide between two peaks
_FOR_CURVATURE = 1024  # scenarios


class Peak(NamedTuple):
    """Where a climb ended. It is ``smooth`` if no kink, jump or refusal stopped it there."""

    trial: Trial
    value: float
    smooth: bool = False


class _Point(NamedTuple):
    trial: Trial
    value: float
    weights: Floats
    slopes: Floats  # by decision and scenario, for a move of the decision's size


class Climber:
    """Climbs one criterion over some scenarios."""

    def __init__(self, futures: Futures, criterion: Criterion, active: ActiveScenarios) -> None:
        self.futures, self.criterion, self.active = futures, criterion, active
        self._free = np.flatnonzero(~active.allowed.whole)

    def among(self, places: Rows) -> "Climber":
        """The same for some of the scenarios."""
        return Climber(self.futures.only(places), self.criterion.among(places), self.active)

    def relaxed(self) -> "Climber | None":
        """The same with the whole numbers as fractions, if the model allows and they are large."""
        commitment, whole = self.futures.commitment, self.active.allowed.whole
        inputs = commitment.form.relaxation(commitment.names)
        if not (inputs and whole.any() and self.active.size[whole].min() >= _LEAST_RELAXED):
            return None
        futures = replace(self.futures, batch=self.futures.batch.adding(inputs))
        return Climber(futures, self.criterion, self.active.relaxed())

    def allowed_near(self, plan: Floats) -> Trial:
        """The plan, or one nearby that all scenarios allow. It is blocked if none is found."""
        for _ in range(60):
            trial = self.futures.at(plan := self.active.nearest(plan))
            if not (len(trial.blocked) and self._learned(trial)):
                break
        return trial

    def climb(self, plan: Floats, precision: float = _ROUNDING) -> Peak:
        """The peak, to this share of the gains. Its value is −inf if no plan is allowed."""
        trial = self.allowed_near(plan)
        if len(trial.blocked):
            return Peak(trial, -np.inf)
        if not len(self._free):
            return Peak(trial, self.criterion.sought(trial.gains)[0], smooth=True)
        here, radius, cuts = self._point(trial), 0.25, list[tuple[Floats, float, Floats]]()
        curvature, misses = self._first_curvature(trial.plan), 0
        for _ in range(_MOST_TRIALS):
            scale = np.abs(here.trial.gains + self.futures.offsets).mean()
            moves, promise = self._step(here, curvature, cuts, radius)
            if promise <= precision * scale or radius < _SHORTEST:
                return Peak(here.trial, here.value, smooth=misses < 3)
            there = self._tried(self.active.moved(here.trial.plan, moves))
            length = np.abs(moves[: len(plan)]).max()
            if there is None:
                radius, misses = length / 4, misses + 1
                continue
            step = (there.trial.plan - here.trial.plan) / self.active.size
            change = (here.slopes - there.slopes) @ (here.weights + there.weights) / 2
            curvature, gain = _updated(curvature, step, change), there.value - here.value
            is_good = gain + _ROUNDING * scale >= promise / 4
            radius = min(max(3 * length, radius / 4), 1e6) if is_good else length / 2
            misses += not is_good
            if gain >= -_ROUNDING * scale * is_good:
                here, there = there, here
            cut = (there.trial.plan, there.value, there.slopes @ there.weights)
            cuts = [*cuts[-2 * len(self._free) :], cut] if misses else []
        return Peak(here.trial, here.value)

    def _learned(self, trial: Trial) -> bool:
        """Adds active scenarios until the plan, moved to suit them, suits all that refused it."""
        plan, learned = trial.plan, False
        while len(trial.blocked) and self.active.learn(plan, trial.futures.rows[trial.blocked]):
            plan, learned = self.active.nearest(plan), True
            before, trial = len(trial.blocked), trial.futures.only(trial.blocked).at(plan)
            if len(trial.blocked) == before:
                break
        return learned

    def _tried(self, plan: Floats) -> _Point | None:
        trial = self.allowed_near(plan)
        return None if len(trial.blocked) else self._point(trial)

    def _point(self, trial: Trial) -> _Point:
        return _Point(trial, *self.criterion.sought(trial.gains), self._slopes(trial))

    def _slopes(self, trial: Trial) -> Floats:
        slopes = np.zeros((len(trial.plan), len(trial.gains)))
        slopes[self._free] = trial.slopes(self._free) * self.active.size[self._free, None]
        return slopes

    def _first_curvature(self, plan: Floats) -> Floats:
        """By differences of the gradient in a few scenarios. Where it is convex, it counts as 0."""
        count = min(len(self.futures), _FOR_CURVATURE)
        some = np.linspace(0, len(self.futures) - 1, count).astype(int)
        shares = np.diag(np.where(plan < self.active.allowed.upper, 1e-4, -1e-4))[self._free]
        plans = plan + np.vstack([0 * plan, shares]) * self.active.size
        trial = self.futures.only(np.tile(some, len(plans))).at(plans.T.repeat(count, axis=1))
        gains = trial.gains.reshape(-1, count)
        slopes = self._slopes(trial).reshape(len(plan), -1, count)
        changes = np.where(np.isnan(gains[1:]), 0.0, slopes[:, :1] - slopes[:, 1:])
        curvature = np.zeros((len(plan), len(plan)))
        _, weights = self.criterion.among(some).sought(gains[0])
        curvature[:, self._free] = changes @ weights / shares.sum(axis=1)
        values, vectors = np.linalg.eigh((curvature + curvature.T) / 2)
        return vectors * np.maximum(values, 0) @ vectors.T

    def _step(
        self,
        here: _Point,
        curvature: Floats,
        cuts: list[tuple[Floats, float, Floats]],
        radius: float,
    ) -> tuple[Floats, float]:
        """The best moves within the radius, by the local model, and the gain that it promises."""
        plan, count = here.trial.plan, len(here.trial.plan)
        heights, slopes = [0.0], [here.slopes @ here.weights]
        for there, value, slope in cuts:
            if np.abs(away := (plan - there) / self.active.size).max() <= 4 * radius:
                heights.append(abs(value + float(slope @ away) - here.value))
                slopes.append(slope)
        limits = self.active.linear(plan, radius)
        for _ in range(_MOST_CUTS):
            moves = radius * self._best_moves(
                limits, radius * curvature, np.divide(heights, radius), np.array(slopes)
            )
            step = moves[:count]
            level, bend = np.min(heights + np.array(slopes) @ step), step @ curvature @ step / 2
            if self.criterion.share == 1:
                break
            value, weights = self.criterion.sought(here.trial.gains + step @ here.slopes)
            if level - (value - here.value) <= 0.01 * (level - bend) + _ROUNDING * abs(value):
                break
            heights.append(max((weights * here.trial.gains).sum() - here.value, 0.0))
            slopes.append(here.slopes @ weights)
        return moves, float(level - bend)

    def _best_moves(
        self, limits: Linear, curvature: Floats, heights: Floats, slopes: Floats
    ) -> Floats:
        """The last variable is the level that every cut allows."""
        count, total = len(curvature), len(limits.lower)
        if not (size := np.abs(slopes[0]).max()):
            return np.zeros(total)
        if len(slopes) == 1 and total == count and not len(limits.rows):
            newton = np.linalg.solve(curvature + 1e-9 * size * np.eye(count), slopes[0])
            if (np.clip(newton, limits.lower, limits.upper).clip(-1, 1) == newton).all():
                return newton  # as nearly always near the end, and found far faster
        under_cuts = np.hstack([-slopes / size, np.zeros((len(slopes), total - count))])
        reach = np.where(np.arange(total) < count, 1.0, np.inf)
        whole = Linear(
            rows=np.block(
                [
                    [limits.rows, np.zeros((len(limits.rows), 1))],
                    [under_cuts, np.ones((len(slopes), 1))],
                ]
            ),
            least=np.r_[limits.least, np.full(len(slopes), -np.inf)],
            most=np.r_[limits.most, heights / size],
            lower=np.r_[np.clip(limits.lower, -reach, reach), -np.inf],
            upper=np.r_[np.clip(limits.upper, -reach, reach), np.inf],
        )
        own = np.diag(self.active.regularisation(total, 0.0)[count:])
        bends = block_diag(curvature / size, own, 0.0)
        return least_of(bends, np.r_[np.zeros(total), -1.0], whole)[:-1]


def _updated(curvature: Floats, step: Floats, change: Floats) -> Floats:
    """BFGS with Powell's damping, which keeps the curvature from turning convex."""
    expected = curvature @ step
    seen, known = step @ change, step @ expected
    if seen < known / 5:
        share = 0.8 * known / (known - seen) if known > 0 else 0.0
        change = share * change + (1 - share) * expected
        seen = step @ change
    if not seen > 0:
        return curvature
    forgotten = np.outer(expected, expected) / known if known > 0 else 0.0
    return curvature + np.outer(change, change) / seen - forgotten
