"""Which rows of several products are solved together, and which product by product."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from growinv_jax._base.arrow import Floats
from growinv_jax.farm.products.sharing import Sharing, alone, put
from growinv_jax.farm.products.subsets import best_subsets
from growinv_jax.farm.products.whole_orders import plans_tried, rounded, tightened
from growinv_jax.farm.solver.routing import ExtendedSolver
from growinv_jax.kernels.batch import Batch, Columns
from growinv_jax.modelling.parameter import Parameter
from growinv_jax.modelling.status import CASE, NEAR_TIE, UNFINISHED
from growinv_jax.modelling.vectors import entries
from growinv_jax.solver.routing import HELD, RIVAL, GeneralSolver, Solver

_MOST_WALKED = 4  # products, whose subsets the kernel tries sooner than tables can be made
_REACHES = (12, 20, 64, 256, 1024)  # animals either side of the relaxed order
_CELLS = 2**18  # trial plans in memory at once


def _pieces(rows: NDArray[np.intp], cells: int) -> list[NDArray[np.intp]]:
    length = max(_CELLS // cells, 1)
    return [rows[i : i + length] for i in range(0, len(rows), length)]


class ProductsSolver(ExtendedSolver):
    """The general solver's rows, with help from the solver of one product.

    Args:
        single: That solver, if a product's own model may have a peak far from the paper's plan.
        names: One product's inputs, the columns of all the plans, and their count.
        sharing: The shared limits, if nothing else joins the products.
    """

    def __init__(
        self,
        free: GeneralSolver,
        limited: Solver,
        limits: Mapping[str, Parameter],
        *,
        single: Solver | None,
        names: tuple[Sequence[str], Sequence[str], int],
        sharing: Sharing | None,
    ) -> None:
        super().__init__(free, limited, limits)
        self._single, self._sharing = single, sharing
        self._inputs, self._plan, self._count = names
        self._deferred = self.outcomes.index(free.outcomes[free.deferred])
        if own := sharing.single if sharing else single:
            self.kernels |= {f"single {step}": kernel for step, kernel in own.kernels.items()}
        if sharing:
            self.kernels["weights"] = sharing.weights

    def solve(self, batch: Batch) -> Columns:
        batch = batch.adding({HELD + name: np.nan for name in self._plan})
        if not (sharing := self._sharing):
            return self._jointly(batch)
        is_whole = (sharing.of_each(batch.columns, "whole_items") == 1).all(axis=1)
        is_whole = is_whole & (sharing.ceilings(batch) < np.inf).any(axis=1)
        if not is_whole.any():
            return self._by_subsets(sharing, batch)
        relaxed = batch.adding(self._relaxing(sharing, batch, is_whole))
        results = self._by_subsets(sharing, relaxed)
        waiting = is_whole & ~self.has_status(results["outcome"], "shut_down")
        is_open = waiting & (results["outcome"] == 0)
        for reach in _REACHES:
            for rows in _pieces(np.flatnonzero(is_open & waiting), plans_tried(self._count, reach)):
                waiting[self._round(sharing, batch, relaxed, results, rows, reach)] = False
        if waiting.any():
            put(results, waiting, self._jointly(batch.only(waiting)))
        return results

    def _with_rivals(self, batch: Batch) -> Batch:
        if not self._single:
            return batch
        rival: dict[str, Any] = dict.fromkeys(self._plan, np.nan)
        for number in range(1, self._count + 1):
            found = self._single.solve(alone(batch, self._inputs, number))
            is_open = found["outcome"] == 0
            for name, values in found.items():
                if (entry := f"{name}_{number}") in rival:
                    rival[entry] = np.where(is_open, values + (name == CASE), np.nan)
        return batch.adding({RIVAL + name: each for name, each in rival.items()})

    def _jointly(self, batch: Batch) -> Columns:
        return super().solve(self._with_rivals(batch))

    def _by_subsets(self, sharing: Sharing, batch: Batch) -> Columns:
        if self._count <= _MOST_WALKED:
            return self._jointly(batch)
        batch, together = self._with_rivals(batch), super().solve
        results = self._routed(batch, lambda solver, rows: solver.kernels["first pass"](rows))
        waiting = results["outcome"] == self._deferred
        is_smooth = (sharing.of_each(batch.columns, "whole_items") != 1).all(axis=1)
        is_limited = (sharing.ceilings(batch) < np.inf).any(axis=1)
        for rows in _pieces(np.flatnonzero(waiting & is_smooth & is_limited), 2**10 * self._count):
            found = {name: column[rows] for name, column in results.items()}
            is_settled, is_unfinished = best_subsets(
                sharing, self, together, batch.only(rows), found
            )
            for column in found.values():
                column[is_unfinished] = np.nan if column.dtype == float else 0
            found["outcome"][is_unfinished] = self.outcomes.index(UNFINISHED)
            put(results, rows, found)
            waiting[rows] = ~is_settled & ~is_unfinished
        if waiting.any():
            put(results, waiting, together(batch.only(waiting)))
        return results

    def _relaxing(self, sharing: Sharing, batch: Batch, chosen: Any) -> dict[str, Floats]:
        """The inputs with which the chosen rows may order fractions."""
        new: dict[str, Any] = tightened(sharing, batch)
        new |= dict.fromkeys(entries("whole_items", self._count), 0.0)
        new |= {n: np.floor(batch.columns[n]) for n in entries("max_order_quantity", self._count)}
        return {name: np.where(chosen, each, batch.columns[name]) for name, each in new.items()}

    def _round(
        self,
        sharing: Sharing,
        batch: Batch,
        relaxed: Batch,
        results: Columns,
        rows: Any,
        reach: int,
    ) -> NDArray[np.intp]:
        """Overwrites the relaxed results where it finds whole orders, and returns those rows."""
        before = {name: column[rows] for name, column in results.items()}
        orders, profit, is_best = rounded(sharing, batch.only(rows), before, reach)
        is_close = before["profit"] - profit <= NEAR_TIE * np.abs(before["profit"])
        # Another subset could win only by earning more in fractions than this one does whole.
        doubtful = np.flatnonzero(is_best & ~is_close)
        for name in entries("open", self._count) if len(doubtful) else ():
            other = 1 - before[name][doubtful]
            found = self._by_subsets(
                sharing, relaxed.only(rows[doubtful]).adding({HELD + name: other})
            )
            is_out = self.has_status(found["outcome"], "infeasible") | (found[name] == 1 - other)
            is_best[doubtful] &= is_out | (found["profit"] <= profit[doubtful])
        chosen = np.flatnonzero(is_best | (is_close & (reach > _REACHES[0])))
        if not len(chosen):
            return chosen
        held = {"order_quantity": np.where(orders > 0, orders, np.nan), "open": 1.0 * (orders > 0)}
        columns = {
            entry: column[chosen]
            for name, table in held.items()
            for entry, column in zip(entries(HELD + name, self._count), table.T, strict=True)
        }
        found = self._jointly(batch.only(rows[chosen]).adding(columns))
        agrees = found["profit"] >= profit[chosen] - 1e-10 * np.abs(profit[chosen])
        put(results, rows[chosen][agrees], found, agrees)
        return rows[chosen][agrees]
