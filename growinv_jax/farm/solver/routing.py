"""The farm's solvers as they run: which rows go through which kernels. This needs no JAX."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from growinv_jax.farm.inputs.parameters import LIMITS
from growinv_jax.farm.maths.limits import GIVEN, is_on, sets_a_limit
from growinv_jax.kernels.batch import Batch, Columns
from growinv_jax.kernels.kernel import Kernel
from growinv_jax.modelling.parameter import Parameter
from growinv_jax.modelling.status import BINDING_LIMITS, PROVED, Outcome
from growinv_jax.solver.routing import ENVELOPE, Slopes, Solver

# The input that says which parameter moves. It is data, so that one small program serves them all.
PARAMETER_INDEX = "parameter index"
LIMITED = ("order_quantity", "cycle_time", "growth_time", "inspection_too_slow")
READ_AS = {**GIVEN, "price": "fixed_price"}


class PriceSolver(Solver):
    """The paper's model: a row leaves at the first pass that proves its answer.

    Args:
        numeric: The inputs that have derivatives.
        fixed: The decisions that are given.
    """

    def __init__(
        self,
        kernels: dict[str, Kernel],
        outcomes: Sequence[Outcome],
        numeric: Sequence[str],
        fixed: Sequence[str] = (),
    ) -> None:
        super().__init__(kernels, outcomes)
        self._numeric, self._fixed = numeric, fixed
        self._given = [GIVEN[name] for name in fixed if name in GIVEN]

    def solve(self, batch: Batch) -> Columns:
        limited, whole = self._has_limits(batch), np.asarray(is_on(batch.columns["whole_items"]))
        whole = whole & np.asarray(GIVEN["order_quantity"] not in self._given)
        if whole.any():
            self.kernels["fast"].prepare(batch.devices[0])
            self.kernels["fast whole"].prepare(batch.devices[0])
        results = self.kernels["fast"](batch)
        results["outcome"] = np.zeros(batch.size, np.int16)
        results[BINDING_LIMITS] = np.zeros(batch.size, np.int16)
        if limited.any():
            # These passes do not check the parameters again, so they take only proved rows.
            sound = results["proved"].copy()
            begun = batch.adding({name: results[name] for name in ("price", *LIMITED)})
            active = sound if self._given else sound & self.kernels["reach"](begun)["any"]
            self._redo("fast limited", begun, active, results)
            self._redo("fast whole", begun, sound & whole if whole.any() else whole, results)
        proved = results[PROVED] = results.pop("proved")
        if not proved.all():
            rows = np.flatnonzero(~proved)
            self._redo("screen", batch, rows, results)
            outcomes = results["outcome"][rows]
            proved[rows] = self.has_status(outcomes, "shut_down")
            rows = rows[outcomes == 0]
            limited, whole = (np.broadcast_to(each, batch.size)[rows] for each in (limited, whole))
            self._redo("global", batch, rows[~limited], results)
            self._redo("limited", batch, rows[limited & ~whole], results)
            self._redo("whole", batch, rows[whole], results)
        return results

    def prepare(self, steps: Iterable[str], batch: Batch) -> None:
        for step in steps:
            self.kernels["fast"].prepare(batch.devices[0])
            limited = step == "gradient" and self._has_limits(batch).any()
            self.kernels["limited gradient" if limited else step].prepare(batch.devices[0])

    def derivatives(self, responses: Sequence[str], names: Sequence[str], batch: Batch) -> Slopes:
        limited, slopes = self._has_limits(batch), Slopes()
        for name in names:
            moving = batch.adding({PARAMETER_INDEX: float(self._numeric.index(name))})
            found = self.kernels["limited gradient" if limited.all() else "gradient"](moving)
            if not limited.all():
                self._redo("limited gradient", moving, limited, found)
            slopes |= {(response, name): found[response] for response in responses}
        return slopes

    def _has_limits(self, batch: Batch) -> NDArray[np.bool_]:
        return sets_a_limit(batch.columns, LIMITS) | np.asarray(bool(self._given))

    def _redo(self, kernel: str, batch: Batch, chosen: NDArray[Any], results: Columns) -> None:
        if chosen.any() if chosen.dtype == bool else len(chosen):
            self.kernels[kernel].update(results, batch, chosen)


class FixedSolver(PriceSolver):
    """The same with some decisions given, which one more kernel checks."""

    def _renamed(self, batch: Batch) -> Batch:
        return batch.adding({READ_AS[name]: batch.columns[name] for name in self._fixed})

    def solve(self, batch: Batch) -> Columns:
        self.kernels["given"].prepare(batch.devices[0])
        results, fault = super().solve(self._renamed(batch)), self.kernels["given"](batch)["fault"]
        if fault.any():
            # With an invalid parameter, nothing can be said of whether the plan is allowed.
            hidden = self.has_status(results["outcome"], "invalid") & ~self.has_status(
                fault, "invalid"
            )
            refused = (fault != 0) & ~hidden
            for column in results.values():
                column[refused] = np.nan if column.dtype == float else 0
            results["outcome"][refused] = fault[refused]
        return results

    def extra(self, group: str, batch: Batch) -> Columns:
        return super().extra(group, self._renamed(batch))

    def derivatives(self, responses: Sequence[str], names: Sequence[str], batch: Batch) -> Slopes:
        read = {name: READ_AS.get(name, name) for name in names}
        if list(responses) == ["profit"] and set(names) <= set(self._fixed):
            all_at_once = self.kernels[ENVELOPE](self._renamed(batch))
            return {("profit", name): all_at_once[read[name]] for name in names}
        found = super().derivatives(responses, list({*read.values()}), self._renamed(batch))
        slopes = {
            (each, name): found[each, read[name]].copy() for each in responses for name in names
        }
        if "price" in self._fixed and "fixed_price" in names:  # neither can move alone
            slopes |= {(each, "fixed_price"): np.full(batch.size, np.nan) for each in responses}
        return slopes


class ExtendedSolver(Solver):
    """A model built on the farm, by two general solvers that compile only when a row needs them.

    Constraints and whole numbers make a program several times slower, so a row that sets none of
    the ``limits`` goes to the one that was built without them.
    """

    def __init__(self, free: Solver, limited: Solver, limits: Mapping[str, Parameter]) -> None:
        kernels = free.kernels | {f"limited {name}": each for name, each in limited.kernels.items()}
        super().__init__(kernels, list(dict.fromkeys([*free.outcomes, *limited.outcomes])))
        self._free, self._limited, self.limits = free, limited, limits
        codes = {outcome: code for code, outcome in enumerate(self.outcomes)}
        self._codes = [np.array([codes[o] for o in s.outcomes], np.int16) for s in (free, limited)]

    def solve(self, batch: Batch) -> Columns:
        return self._routed(batch, lambda solver, rows: solver.solve(rows))

    def evaluate(self, batch: Batch) -> Columns:
        return self._routed(batch, lambda solver, rows: solver.evaluate(rows))

    def extra(self, group: str, batch: Batch) -> Columns:
        return self._routed(batch, lambda solver, rows: solver.extra(group, rows))

    def derivatives(self, responses: Sequence[str], names: Sequence[str], batch: Batch) -> Slopes:
        return self._routed(batch, lambda solver, rows: solver.derivatives(responses, names, rows))

    def prepare(self, steps: Iterable[str], batch: Batch) -> None:
        limited = sets_a_limit(batch.columns, self.limits)
        (self._limited if limited.any() else self._free).prepare(["first pass", *steps], batch)

    def _routed(self, batch: Batch, call: Callable[[Solver, Batch], Any]) -> Any:
        def answered(solver: Solver, rows: Batch) -> Any:
            results = call(solver, rows)
            if "outcome" in results:
                results["outcome"] = self._codes[solver is self._limited][results["outcome"]]
            return results

        limited = sets_a_limit(batch.columns, self.limits)
        if not limited.any() or limited.all():
            return answered(self._limited if limited.any() else self._free, batch)
        results: dict[Any, Any] = {}
        for solver, rows in [(self._free, ~limited), (self._limited, limited)]:
            for name, values in answered(solver, batch.only(rows)).items():
                results.setdefault(name, np.empty(batch.size, values.dtype))[rows] = values
        return results
