"""From a solver's rows to proved ones: each gets a bound, and a better plan if there is one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from numbers import Real
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from growinv_jax._base.arrow import Floats
from growinv_jax.errors import InputError
from growinv_jax.kernels.batch import Batch, Columns
from growinv_jax.kernels.kernel import Kernel
from growinv_jax.modelling.status import BEATEN, CASE, PROVED, Outcome
from growinv_jax.solver.proof.search import Boxes, Rows, Search
from growinv_jax.solver.routing import Solver

NO_RULE = "no rule for "  # begins the name of a result, if some operation has none
CUT = 1e12  # times a decision's size, where an endless range ends
_NEAR_CUT = 1e3
_WITH_NO_RULE = 2**12  # boxes, in which a bound may yet be found that does not need the operation
_FIRST_LOOK = 2**15  # boxes, after which a search also starts from the best box that is left
_TO_SETTLE, _SETTLED = 2**19, 1e-8  # the boxes and the gap, for a row that no search has settled
_ROWS = 2**10  # at once

_OUT_OF_WORK = "no proof: the limit on boxes was reached; narrow the bounds, or ask for a wider gap"
_TOO_FINE = (
    "no proof: the bound stays high at a pole or a jump, or by rounding; ask for a wider gap"
)
_AT_THE_CUT = "no proof: the plan lies near where an endless range is cut; bound that decision"


class Polish(IntEnum):
    """How a row is made from a plan."""

    RELAXED = 0  # by a search from it, in which whole numbers may be fractions
    HELD = 1  # or stay as they are
    AS_IT_IS = 2
    NO_PLAN = 3  # as if none were feasible


class Proof(NamedTuple):
    """What is known of each row.

    Attributes:
        bound: The objective that no feasible plan beats; NaN if none was sought.
        floor: The least size of the objective that the gap is a share of.
        causes: Why a row is not proved, or "".
        rough: The rows whose plan is proved, but is no stationary point.
    """

    bound: Floats
    floor: Floats
    causes: NDArray[np.object_]
    rough: NDArray[np.bool_]

    @classmethod
    def none(cls, size: int) -> "Proof":
        """For rows that have not been looked at."""
        return cls(
            np.full(size, np.nan), np.zeros(size), np.full(size, "", object), np.zeros(size, bool)
        )


def chosen_gap(prove: Any, where: str) -> float | None:
    """The relative gap of the proof that a user asks for."""
    if prove is None or isinstance(prove, bool | np.bool_):
        return 1e-6 if prove else None
    if not (isinstance(prove, Real) and 1e-12 <= float(prove) < 1):
        raise InputError(
            f"{where} is {prove!r}. Give true, or a relative gap from 1e-12 to below 1, as in 1e-4."
        )
    return float(prove)


def numbered(kind: str, count: int) -> list[str]:
    """The columns of a vector. With their spaces, they are no model's names."""
    return [f"{kind} {number}" for number in range(count)]


def allowance(gain: Floats, floor: Floats, gap: float) -> Floats:
    """How far above a gain the bound may lie, less a little for rounding."""
    return 0.999 * gap * np.maximum(np.abs(np.where(np.isfinite(gain), gain, 0.0)), floor)


class Proving(Protocol):
    """What proves a model's rows."""

    @property
    def kernels(self) -> Mapping[str, Kernel]:
        """Those that it runs."""

    def prove(self, solver: Solver, batch: Batch, found: Columns, gap: float) -> Proof:
        """For a solver's results. It may overwrite those that it finds a better plan for."""


@dataclass(frozen=True)
class NoProof:
    """For a model that has none, with the cause."""

    cause: str

    @property
    def kernels(self) -> Mapping[str, Kernel]:
        return {}

    def prove(self, solver: Solver, batch: Batch, found: Columns, gap: float) -> Proof:
        has_plan = solver.has_status(found["outcome"], "optimal", "shut_down")
        causes = np.full(batch.size, self.cause, object)
        return Proof.none(batch.size)._replace(
            bound=np.where(has_plan, np.inf, np.nan), causes=causes
        )


@dataclass(frozen=True, kw_only=True)
class Prover:
    """Runs `ProofPrograms` for one model.

    Attributes:
        sign: 1 if the objective is maximised, and −1 if it is minimised.
        slots: The most constraints that any case has.
        outcomes: Those of the kernel ``polish``.
        runaway, explained: Its codes for a top that is never reached, and for the model's own.
        open_to_doubt: The outcomes that come of a search, and not of a rule.
        most_boxes: The work limit, for each row.
    """

    kernels: Mapping[str, Kernel]
    objective: str
    sign: float
    plan: Sequence[str]
    cases: int
    slots: int
    outcomes: Sequence[Outcome]
    runaway: int
    explained: Sequence[int]
    open_to_doubt: frozenset[Outcome]
    most_boxes: int = 2**22

    def prove(self, solver: Solver, batch: Batch, found: Columns, gap: float) -> Proof:
        proof, gains = Proof.none(batch.size), self.sign * found[self.objective]
        doubted = np.array([each in self.open_to_doubt for each in solver.outcomes])
        doubted = doubted[found["outcome"]]
        if PROVED in found:
            known, doubted = found[PROVED], doubted & ~found[PROVED]
            proof.bound[known] = self.sign * (gains + allowance(gains, proof.floor, gap))[known]
        rows = np.flatnonzero(doubted)
        for start in range(0, len(rows), _ROWS):
            own = rows[start : start + _ROWS]
            results = {name: column[own] for name, column in found.items()}
            attempt = _Attempt(self, solver, batch.only(own), results, gap)
            for whole, part in zip(proof, attempt.proof(), strict=True):
                whole[own] = part
            for name, column in results.items():
                found[name][own] = column
        return proof

    def settle(self, solver: Solver, batch: Batch, found: Columns) -> NDArray[np.bool_]:
        """Has a short proof look for the plans that no search found. Returns the rough ones."""
        rough = np.zeros(batch.size, bool)
        if len(rows := np.flatnonzero(solver.has_status(found["outcome"], "not_converged"))):
            results = {name: column[rows] for name, column in found.items() if name != PROVED}
            brief = replace(self, most_boxes=_TO_SETTLE)
            rough[rows] = brief.prove(solver, batch.only(rows), results, _SETTLED).rough
            for name, column in results.items():
                found[name][rows] = column
        return rough


def _table(columns: Mapping[str, Any], kind: str, count: int, size: int) -> Floats:
    return np.array([columns[name] for name in numbered(kind, count)]).reshape(count, size)


def _named(kind: str, table: Floats) -> dict[str, Floats]:
    return dict(zip(numbered(kind, len(table)), table, strict=True))


class _Attempt:
    """The proofs of some rows, and the best plans so far."""

    def __init__(
        self, prover: Prover, solver: Solver, batch: Batch, found: Columns, gap: float
    ) -> None:
        self._prover, self._solver, self._batch, self._found, self._gap = (
            prover,
            solver,
            batch,
            found,
            gap,
        )
        size, count = batch.size, len(prover.plan)
        prover.kernels["bound"].prepare(batch.devices[0])
        given = {name: found[name] for name in prover.plan if name not in batch.columns}
        given |= {
            CASE: found.get(CASE, 0.0),
            "is shut": solver.has_status(found["outcome"], "shut_down"),
        }
        first = prover.kernels["first box"](batch.adding(given))
        lower, upper, self._origin, self._size, whole, self._cut, starts = (
            _table(first, kind, count, size)
            for kind in ("lower", "upper", "origin", "size", "whole", "cut", "start size")
        )
        self._whole, self._reach = whole == 1, CUT * np.maximum(self._size, starts)
        self._endless = np.stack([lower == -np.inf, upper == np.inf])
        self._lower = np.where(self._endless[0], np.minimum(upper, 0) - self._reach, lower)
        self._upper = np.where(self._endless[1], np.maximum(lower, 0) + self._reach, upper)
        self._multipliers = np.nan_to_num(_table(first, "multiplier", prover.slots, size))
        self._floor = np.minimum(first["floor"], 1.0)
        # The best gain known: of the row's own plan, of shutting down, or of some box's centre.
        self._best = np.nan_to_num(
            np.fmax(prover.sign * found[prover.objective], first["idle"]),
            nan=-np.inf,
            neginf=-np.inf,
        )
        self._thresholds = self._best + allowance(self._best, self._floor, gap)
        self._centres, self._centre_cases = np.full((count, size), np.nan), np.zeros(size)
        self._is_unbounded = np.array([each.status == "unbounded" for each in prover.outcomes])
        self._looks, self._no_rule = np.full(size, _FIRST_LOOK), ""

    def proof(self) -> Proof:
        size, cases = self._batch.size, self._prover.cases
        rows = np.arange(size).repeat(cases)
        numbers = np.tile(np.arange(cases, dtype=float), size)
        first = Boxes(
            rows, numbers, self._lower[:, rows], self._upper[:, rows], np.full(len(rows), np.inf)
        )
        self._bounded(first.take(np.arange(0)), np.zeros(size, np.int64))
        most = _WITH_NO_RULE if self._no_rule else self._prover.most_boxes
        left, spent = Search(
            origin=self._origin,
            size=self._size,
            whole=self._whole,
            thresholds=self._thresholds,
            scales=np.abs(np.nan_to_num(self._best, neginf=0.0)) + self._floor + 1e-300,
            bounded=self._bounded,
            most=most,
        ).run(first)
        is_open = left > self._thresholds
        rough = self._settled(is_open)
        at_cut = self._is_near_cut(np.array([self._found[name] for name in self._prover.plan]))
        at_cut &= self._found["outcome"] == 0
        causes = np.where(spent >= most, _OUT_OF_WORK, _TOO_FINE).astype(object)
        if self._no_rule:
            causes[:] = f"no proof: the bounds have {self._no_rule}; write the model without it"
        causes = np.where(at_cut, _AT_THE_CUT, np.where(is_open, causes, ""))
        is_endless = at_cut | self._is_near_cut(self._centres)
        is_endless |= self._solver.has_status(self._found["outcome"], "unbounded")
        bound = np.where(is_endless, np.inf, np.maximum(left, self._thresholds))
        return Proof(self._prover.sign * bound, self._floor, causes, rough)

    def _is_near_cut(self, plans: Floats) -> NDArray[np.bool_]:
        far = self._reach / _NEAR_CUT
        is_far = (self._endless[0] & (plans < self._upper.clip(max=0) - far)) | (
            self._endless[1] & (plans > self._lower.clip(min=0) + far)
        )
        return (is_far | (plans > self._cut)).any(0)

    def _bounded(self, boxes: Boxes, spent: NDArray[np.int64]) -> Boxes:
        rows, (count, size) = boxes.rows, boxes.lower.shape
        columns: dict[str, Any] = _named("lower", boxes.lower) | _named("upper", boxes.upper)
        columns |= {CASE: boxes.cases, "threshold": self._thresholds[rows]}
        for kind, table in (("whole", self._whole), ("multiplier", self._multipliers)):
            for name, own in zip(numbered(kind, len(table)), table, strict=True):
                columns[name] = own[rows] if own.any() else 0.0
        found = self._prover.kernels["bound"](self._batch.only(rows).adding(columns))
        self._no_rule = next((name for name in found if name.startswith(NO_RULE)), "")
        is_better = found["feasible"] & (found["gain"] > columns["threshold"])
        if is_better.any():
            self._polished(found, boxes, is_better, is_better=True)
        # Under an equality no centre is feasible, so a long search looks about from time to time.
        if (is_due := spent >= self._looks).any():
            self._looks[is_due] *= 2
            self._polished(found, boxes, is_due[rows] & (found["bound"] > -np.inf), is_better=False)
        lower, upper = (_table(found, kind, count, size) for kind in ("lower", "upper"))
        return Boxes(rows, boxes.cases, lower, upper, found["bound"])

    def _polished(
        self, found: Columns, boxes: Boxes, chosen: NDArray[np.bool_], *, is_better: bool
    ) -> None:
        """Searches from the best of each row's chosen centres."""
        places = np.flatnonzero(chosen)
        places = places[np.argsort(-found["gain"][places], kind="stable")]
        rows, first = np.unique(boxes.rows[places], return_index=True)
        places = places[first]
        plans = np.array([found[name][places] for name in numbered("plan", len(self._whole))])
        cases, whole = boxes.cases[places], self._whole[:, rows]
        if is_better:
            self._raise(rows, found["gain"][places])
            self._centres[:, rows], self._centre_cases[rows] = plans, cases
        starts = [plans]
        if whole.any():
            relaxed = _table(self._row(rows, plans, cases, Polish.RELAXED), "plan", *plans.shape)
            starts += [np.where(whole, way(relaxed), relaxed) for way in (np.floor, np.ceil)]
        for start in starts:
            row = self._row(rows, start, cases, Polish.HELD)
            gains, has_centre = (
                self._prover.sign * row[self._prover.objective],
                self._has_centre[rows],
            )
            rounding = 1e-12 * np.abs(gains)
            needed = np.where(has_centre, self._best[rows] - rounding, self._thresholds[rows])
            wins = gains > (
                np.minimum(needed, self._best[rows] + rounding) if is_better else needed
            )
            self._adopt(rows, row, wins)
            self._raise(rows[wins], gains[wins])
            self._centres[:, rows[wins]] = np.nan
            # A search that beats the best plan and then runs away settles its row.
            runs = self._is_unbounded[row["outcome"]] & (row["reached"] >= self._best[rows])
            self._adopt(rows, row, runs)
            self._raise(rows[runs], np.full(runs.sum(), np.inf))
            self._centres[:, rows[runs]] = np.nan
            multipliers = _table(row, "multiplier", self._prover.slots, len(rows))
            self._multipliers[:, rows[wins]] = np.nan_to_num(multipliers[:, wins])

    @property
    def _has_centre(self) -> NDArray[np.bool_]:
        """The rows whose best plan so far is a box's centre, from which no search did as well."""
        return ~np.isnan(self._centres[0])

    def _raise(self, rows: Rows, gains: Floats) -> None:
        self._best[rows] = gains
        higher = gains + allowance(gains, self._floor[rows], self._gap)
        self._thresholds[rows] = np.maximum(self._thresholds[rows], higher)

    def _row(self, rows: Rows, plans: Floats, cases: Floats, how: Polish) -> Columns:
        given = _named("plan", plans) | {CASE: cases, "how": float(how)}
        return self._prover.kernels["polish"](self._batch.only(rows).adding(given))

    def _adopt(self, rows: Rows, row: Columns, chosen: NDArray[np.bool_]) -> None:
        codes = {outcome: code for code, outcome in enumerate(self._solver.outcomes)}
        own = np.array([codes.get(each, codes[BEATEN]) for each in self._prover.outcomes])
        for name, column in (row | {"outcome": own[row["outcome"]]}).items():
            if name in self._found:
                self._found[name][rows[chosen]] = column[chosen]

    def _settled(self, is_open: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Gives a row to each whose best plan has none yet. Returns those that take a centre."""
        rough = self._has_centre & ~is_open & ~self._is_near_cut(self._centres)
        has_plan = self._solver.has_status(self._found["outcome"], "optimal", "shut_down")
        shuts = ~self._has_centre & ~is_open & ~has_plan & np.isfinite(self._best)
        beaten = self._has_centre & ~rough
        for chosen, how in (
            (rough, Polish.AS_IT_IS),
            (shuts, Polish.NO_PLAN),
            (beaten, Polish.HELD),
        ):
            if len(rows := np.flatnonzero(chosen)):
                row = self._row(rows, self._centres[:, rows], self._centre_cases[rows], how)
                if how == Polish.HELD:  # the search says why it fails, unless it ends lower down
                    is_lower = ~np.isnan(row[self._prover.objective])
                    for column in row.values():
                        column[is_lower] = np.nan if column.dtype == float else 0
                    row["outcome"][is_lower] = self._prover.outcomes.index(BEATEN)
                    runs_on = self._is_near_cut(self._centres)[rows]
                    runs_on &= ~np.isin(row["outcome"], self._prover.explained)
                    row["outcome"][runs_on] = self._prover.runaway
                self._adopt(rows, row, np.ones(len(rows), bool))
        return rough
