"""The few scenarios whose constraints hold a plan back, and the quadratic programme of a step.

A plan must leave every scenario some way to meet its constraints. So each one that a plan runs into
brings its own adapting decisions into the choice of a step, beside the committed ones of all.
"""

import copy
import warnings
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from growinv_jax._base.arrow import Floats
from growinv_jax.analysis.robust.futures import Futures, Rows
from growinv_jax.solver.commitment import Allowed, Linearisation

_MARGIN = 2e-12  # how far inside a limit a plan is kept, so that rounding cannot break it
_SPARE = 8  # active scenarios, besides one for each committed decision


class Linear(NamedTuple):
    """Limits on some variables: ``rows @ v`` from ``least`` to ``most``, and their own bounds."""

    rows: Floats
    least: Floats
    most: Floats
    lower: Floats
    upper: Floats


def least_of(curvature: Floats, slope: Floats, limits: Linear) -> Floats:
    """The minimum of v·curvature·v / 2 + slope·v, for variables of about the size of 1."""
    from scipy.optimize import minimize

    sizes = np.abs(limits.rows).max(axis=1, initial=0)
    scaled = np.column_stack([limits.least, limits.most, limits.rows])[sizes > 0]
    scaled /= sizes[sizes > 0, None]
    least, most, rows = scaled[:, 0], scaled[:, 1], scaled[:, 2:]
    is_equal = least == most
    above, below = np.isfinite(least) & ~is_equal, np.isfinite(most) & ~is_equal
    sides = {
        "eq": _independent(rows[is_equal], least[is_equal]),
        "ineq": (np.vstack([rows[above], -rows[below]]), np.r_[least[above], -most[below]]),
    }
    constraints = [
        {"type": kind, "fun": lambda v, a=a, b=b: a @ v - b, "jac": lambda _, a=a: a}
        for kind, (a, b) in sides.items()
        if len(b)
    ]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        found = minimize(
            lambda v: (v @ (curvature @ v / 2 + slope), curvature @ v + slope),
            np.clip(0.0, limits.lower, limits.upper),
            jac=True,
            method="SLSQP",
            bounds=np.column_stack([limits.lower, limits.upper]),
            constraints=constraints,
            options={"ftol": 1e-13, "maxiter": 100},
        )
    return np.clip(np.nan_to_num(found.x), limits.lower, limits.upper)


def _independent(rows: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """Scenarios may all state the same equation, which SLSQP cannot take twice."""
    if len(rows) < 2:
        return rows, ends
    left, values, right = np.linalg.svd(rows, full_matrices=False)
    kept = values > 1e-9
    return right[kept], (ends @ left)[kept] / values[kept]


class ActiveScenarios:
    """Variables are the committed decisions' moves, then each scenario's, as shares of a size.

    Args:
        everything: All the scenarios.
        own, cases: Each one's own optimum, or NaN, which is where its adapting decisions start.
        sizes: The typical size of each of the model's decision columns.
    """

    def __init__(
        self, everything: Futures, own: Floats, cases: Floats, sizes: Floats, allowed: Allowed
    ) -> None:
        self._all, self._own, self._cases, self._sizes = everything, own, cases, sizes
        self.allowed = allowed
        self._is_committed = np.isin(list(everything.model.plan), everything.commitment.names)
        self.size: Floats = sizes[self._is_committed]
        self._room = len(self.size) + _SPARE
        self._places: Rows = np.arange(0)
        self._plans = np.empty((len(own), 0))

    def learn(self, plan: Floats, rows: Rows) -> bool:
        """Takes in the worst of some scenarios that refuse a plan; false if none explains that."""
        places = np.setdiff1d(np.searchsorted(self._all.rows, rows), self._places)
        if not (len(places) and self._all.commitment.has_constraints):
            return False
        places = np.unique(places[np.linspace(0, len(places) - 1, self._room).astype(int)])
        plans = self._own[:, places]
        if np.isnan(plans).any():
            starts = self._all.commitment.starts(self._padded(places).batch)[:, : len(places)]
            plans = np.where(np.isnan(plans), starts, plans)
        excess = self._excess(self._linearised(plan, places, plans))
        if not excess.max() > 0:
            return False
        kept = np.arange(len(self._places))
        if len(kept) == self._room:  # the slackest goes, or else the oldest
            slack = self._excess(self._linearised(plan, self._places, self._plans))
            kept = np.delete(kept, np.argmin(slack.round(9)))
        self._places = np.r_[self._places[kept], places[np.argmax(excess)]]
        self._plans = np.column_stack([self._plans[:, kept], plans[:, np.argmax(excess)]])
        return True

    def linear(self, plan: Floats, radius: float) -> Linear:
        """The limits on moves from a plan, in units of the radius. Whole numbers do not move."""
        lower, upper = (
            np.where(self.allowed.whole, 0.0, (end - plan) / self.size) for end in self.allowed[:2]
        )
        if not len(self._places):
            return Linear(
                np.empty((0, len(plan))), plan[:0], plan[:0], lower / radius, upper / radius
            )
        found, own = self._linearised(plan, self._places, self._plans), ~self._is_committed
        jacobian = found.jacobian.transpose(2, 0, 1)
        rows = np.hstack([np.concatenate(jacobian[..., ~own]), block_diag(*jacobian[..., own])])
        ends = [((end - self._plans).T / self._sizes)[:, own].ravel() for end in found[-2:]]
        least, most = ((end - found.values).T.ravel() for end in (found.least, found.most))
        moves = (least, most, np.r_[lower, ends[0]], np.r_[upper, ends[1]])
        return Linear(rows, *(each / radius for each in moves))

    def moved(self, plan: Floats, moves: Floats) -> Floats:
        """The plan after a solution of `linear`. The active scenarios keep their own moves."""
        own = ~self._is_committed
        if len(self._places):
            shares = moves[len(plan) :].reshape(len(self._places), -1)
            self._plans[own] += (shares * self._sizes[own]).T
        plan = plan + moves[: len(plan)] * self.size
        for end in self.allowed[:2]:  # exactly on a bound, if next to it
            plan = np.where(np.abs(plan - end) <= 1e-13 * self.size, end, plan)
        return np.clip(plan, self.allowed.lower, self.allowed.upper)

    def nearest(self, plan: Floats) -> Floats:
        """A plan nearby that the active scenarios allow, by Newton's method. It may find none."""
        plan = np.clip(plan, self.allowed.lower, self.allowed.upper)
        for _ in range(30 if len(self._places) else 0):
            excess = self._excess(self._linearised(plan, self._places, self._plans)).max()
            if not excess > _MARGIN / 4:
                break
            radius = min(excess, 1.0)
            limits = self.linear(plan, radius)
            weights = self.regularisation(len(limits.lower), 1.0)
            moves = radius * least_of(np.diag(weights), 0 * weights, limits)
            if not moves.any():
                break
            # A constraint may have a pole beyond a bound, as a cycle has where demand ends.
            plan = self.moved(plan, moves / max(1, 4 * np.abs(moves).max()))
        return plan

    def relaxed(self) -> "ActiveScenarios":
        """The same, with no decision a whole number."""
        other = copy.copy(self)
        other.allowed = self.allowed._replace(whole=np.zeros_like(self.allowed.whole))
        return other

    def regularisation(self, count: int, committed: float) -> Floats:
        """The curvature of each variable. The scenarios' own decisions move almost freely."""
        return np.where(np.arange(count) < len(self.size), committed, 1e-4)

    def _padded(self, places: Rows) -> Futures:
        """Always as many scenarios, so that their programs compile once."""
        return self._all.only(np.resize(places, self._room))

    def _linearised(self, plan: Floats, places: Rows, plans: Floats) -> Linearisation:
        """With each constraint in units of its terms' size, and a little tighter than it is."""
        plans[self._is_committed] = plan[:, None]
        order = np.resize(np.arange(len(places)), self._room)
        found = self._all.commitment.linearised(
            self._padded(places).batch, plans[:, order], self._cases[places[order]]
        )
        values, least, most, jacobian, lower, upper = (each[..., : len(places)] for each in found)
        is_on = np.isfinite(values) & ((least > -np.inf) | (most < np.inf))
        values = np.where(is_on, values, 0.0)
        jacobian = np.where(is_on[:, None] & np.isfinite(jacobian), jacobian, 0.0)
        jacobian *= self._sizes[:, None]
        units = np.abs(values) + np.abs(jacobian).sum(axis=1)
        units[units == 0] = 1.0
        margin = np.where(least < most, _MARGIN, 0.0)
        least = np.where(is_on, least / units + margin, -np.inf)
        most = np.where(is_on, most / units - margin, np.inf)
        return Linearisation(values / units, least, most, jacobian / units[:, None], lower, upper)

    @staticmethod
    def _excess(found: Linearisation) -> Floats:
        """For each scenario, by how much its worst constraint is broken; below 0 if none is."""
        return np.maximum(found.least - found.values, found.values - found.most).max(axis=0)
