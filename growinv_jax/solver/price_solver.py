"""The built-in model's solver: a fast pass on all rows, then a screen and a search."""

from functools import partial
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from growinv_jax.model import economics, lots, rules
from growinv_jax.model.builtin import growing_items
from growinv_jax.model.definition import Values
from growinv_jax.model.economics import Plan
from growinv_jax.model.ranges import ROUNDING, price_at_demand, price_range
from growinv_jax.model.status import FEASIBLE, OPTIMAL, Outcome, Rule
from growinv_jax.model.table import LIMITS, PARAMETERS
from growinv_jax.solver import active_limits, global_pass
from growinv_jax.solver.batch import Batch, Columns
from growinv_jax.solver.fast_pass import fast_pass
from growinv_jax.solver.interface import Solver, blanked
from growinv_jax.solver.kernel import Kernel

_SHUT_DOWN = Outcome(
    "shut_down",
    "no price earns more than 0, so selling nothing is best: lower the costs, or raise "
    "demand_scale or lower price_sensitivity",
)
_OVERFLOW = Outcome(
    "invalid",
    "the optimum is beyond the range of float64: use units that bring demand_scale, "
    "price_sensitivity and the costs nearer to 1, or raise demand_power",
)
_NO_PLAN = [
    *rules.INVALID,
    *rules.INVALID_LIMITS,
    *rules.NO_PRICE,
    *rules.NO_ROOM,
    *rules.UNBOUNDED,
    Rule(_OVERFLOW, lambda p: jnp.minimum(price_range(p)[1], price_at_demand(p, 0.0)) == jnp.inf),
    Rule(_SHUT_DOWN, global_pass.surely_shuts_down),
]
_NO_BOOKS = [*rules.INVALID, *rules.INVALID_LIMITS, *rules.NO_BOOKS]
_ZERO_WHEN_SHUT = ("order_quantity", "backorder_quantity", "profit", "demand", "emissions")


class PriceSolver(Solver):
    """Searches in price alone, with the best lot for each price from equations (30) and (31)."""

    def __init__(self) -> None:
        reasons = [rule.outcome for rule in (*_NO_PLAN, *_NO_BOOKS, *rules.NOT_ALLOWED)]
        super().__init__(growing_items, [FEASIBLE, *reasons])
        inputs = list(growing_items.inputs)
        planned = [*inputs, *Plan._fields]
        derivatives = partial(active_limits.derivatives, names=self.numeric_inputs)
        programs: dict[str, tuple[Any, list[str]]] = {
            "fast": (fast_pass, list(PARAMETERS)),
            "screen": (self._screen, inputs),
            "global": (partial(self._search, limited=False), list(PARAMETERS)),
            "limited": (partial(self._search, limited=True), inputs),
            "whole": (partial(self._search, limited=True, whole=True), inputs),
            "evaluate": (self._books, planned),
            "costs": (_costs, planned),
            "timing": (_timing, planned),
            "certificate": (active_limits.certificate, planned),
            "gradient": (partial(derivatives, limited=False), [*planned, "#"]),
            "limited gradient": (partial(derivatives, limited=True), [*planned, "#"]),
        }
        self.kernels = {
            name: Kernel(*program, name=name, hot=name == "fast")
            for name, program in programs.items()
        }

    def solve(self, batch: Batch) -> Columns:
        results = self.kernels["fast"](batch)
        results["outcome"] = np.zeros(batch.size, np.int16)
        results["binding_limits"] = np.zeros(batch.size, np.int16)
        doubtful, limited = ~results.pop("proved"), _limited(batch)
        whole = lots.is_on(batch.columns["whole_items"])
        if limited.any():
            doubtful |= limited & (whole | _cramped(batch, results))
        if doubtful.any():
            self._redo("screen", batch, doubtful, results)
            doubtful &= results["outcome"] == 0
            self._redo("global", batch, doubtful & ~limited, results)
            self._redo("limited", batch, doubtful & limited & np.logical_not(whole), results)
            self._redo("whole", batch, doubtful & whole, results)
        return results

    def evaluate(self, batch: Batch) -> Columns:
        return self.kernels["evaluate"](batch)

    def extra(self, group: str, batch: Batch) -> Columns:
        return self.kernels[group](batch)

    def gradient(self, response: str, batch: Batch) -> Columns:
        batch = batch.adding({"#": float(self.model.responses.index(response))})
        limited = _limited(batch)
        if limited.all():
            return self.kernels["limited gradient"](batch)
        results = self.kernels["gradient"](batch)
        self._redo("limited gradient", batch, limited, results)
        return results

    def _redo(self, kernel: str, batch: Batch, chosen: NDArray[np.bool_], results: Columns) -> None:
        if chosen.any():
            self.kernels[kernel].update(results, batch, np.flatnonzero(chosen))

    def _screen(self, p: Values) -> dict[str, Array]:
        """Settles the rows that need no search. The others come out optimal, with no values yet."""
        unknown = dict.fromkeys(self.model.measures, jnp.full((), jnp.nan))
        unknown |= dict.fromkeys(self.model.flags, jnp.bool_(False))
        outcome = self.first_that_applies(_NO_PLAN, p, self.code(OPTIMAL))
        return self._shaped(unknown, outcome) | {"iterations": jnp.int16(0)}

    def _shaped(self, columns: dict[str, Array], outcome: Array) -> dict[str, Array]:
        """The columns as a row with this outcome holds them."""
        results = blanked(columns, outcome == self.code(OPTIMAL))
        for name in _ZERO_WHEN_SHUT:
            results[name] = jnp.where(outcome == self.code(_SHUT_DOWN), 0.0, results[name])
        return results | {"outcome": outcome}

    def _search(self, p: Values, *, limited: bool, whole: bool = False) -> dict[str, Array]:
        farm = economics.farm_of(p)
        room = lots.room_of(p) if limited else None
        if room is not None and whole:
            peak = global_pass.best_whole_peak(p, farm, room)
        else:
            peak = global_pass.best_peak(p, farm, room)
        plan = peak.plan if room is None else _tidied(farm, room, peak.plan)

        outcome = jnp.where(jnp.isfinite(peak.profit), self.code(OPTIMAL), self.code(_OVERFLOW))
        shut = global_pass.may_shut_down(p) & (peak.profit <= 0)
        outcome = jnp.where(shut, self.code(_SHUT_DOWN), outcome)
        results = self._shaped(economics.measures(p, farm, plan) | rules.flags(p, plan), outcome)
        if limited:
            results["binding_limits"] = active_limits.binding_limits(p, plan)
        return results | {"iterations": peak.steps.astype(jnp.int16)}

    def _books(self, p: Values) -> dict[str, Array]:
        plan, feasible = rules.plan_in(p), self.code(FEASIBLE)
        fault = self.first_that_applies(_NO_BOOKS, p, feasible)
        books = economics.measures(p, economics.farm_of(p), plan) | rules.flags(p, plan)
        breach = self.first_that_applies(rules.NOT_ALLOWED, p, feasible)
        outcome = jnp.where(fault == feasible, breach, fault)
        return {**blanked(books, fault == feasible), "outcome": outcome}


def _costs(p: Values) -> dict[str, Array]:
    return economics.costs(p, economics.farm_of(p), rules.plan_in(p))


def _timing(p: Values) -> dict[str, Array]:
    return economics.timing(economics.farm_of(p), rules.plan_in(p))


def _tidied(farm: economics.Farm, room: lots.Room, plan: Plan) -> Plan:
    """At inspection's ceiling nothing may wait; rounding leaves a trace of a backorder there."""
    sales, ceiling = economics.demand(farm, plan.price), lots.sales_ceilings(farm, room)[1]
    # Only flawless stock that skips inspection can still be promised ahead.
    none = (farm.waste + farm.backorders_wait > 0) & (
        sales >= ceiling - ROUNDING * farm.demand_scale
    )
    return plan._replace(backorder_quantity=jnp.where(none, 0.0, plan.backorder_quantity))


def _limited(batch: Batch) -> NDArray[np.bool_]:
    """Which rows set a limit; one boolean if no limit varies."""
    limited = np.False_
    for name, known in LIMITS.items():
        value = batch.columns[name]
        limited = limited | (~np.isnan(value) & ((value != 0) | (not known.boolean)))
    return np.asarray(limited)


def _cramped(batch: Batch, free: Columns) -> NDArray[np.bool_]:
    """Where a limit is out of range, or the optimum without limits breaks or touches it."""
    p = Values(**batch.columns)
    cramped = free["order_quantity"] >= p.max_order_quantity
    cramped |= free["cycle_time"] <= p.min_cycle_time
    cramped |= lots.is_on(p.respect_growth_time) & free["cycle_shorter_than_growth"]
    cramped |= lots.is_on(p.respect_inspection_rate) & free["inspection_too_slow"]
    for name, known in LIMITS.items():
        cramped |= np.logical_not(known.accepts(p[name]))
    return cramped
