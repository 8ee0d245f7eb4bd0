"""The paper's solver in JAX: fast passes that prove their answers, then a screen and a search."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from growinv_jax.farm.extensions.formulation import FarmFormulation
from growinv_jax.farm.inputs import checks
from growinv_jax.farm.inputs.parameters import LIMITS, PARAMETERS
from growinv_jax.farm.maths import economics
from growinv_jax.farm.maths.allowed import (
    limited_price_range,
    limits_of,
    price_at_demand,
    price_range,
)
from growinv_jax.farm.maths.economics import Plan
from growinv_jax.farm.maths.limits import is_on, sets_a_limit
from growinv_jax.farm.maths.lots import best_plan, without_trace_backorders
from growinv_jax.farm.solver import active_limits, global_pass
from growinv_jax.farm.solver.derivatives import Response, derivatives
from growinv_jax.farm.solver.fast_pass import fast_pass
from growinv_jax.farm.solver.limited_pass import limited_pass, reach, whole_pass
from growinv_jax.farm.solver.price_newton import climb, with_fine_backorders
from growinv_jax.farm.solver.routing import LIMITED, PARAMETER_INDEX, PriceSolver
from growinv_jax.kernels.kernel import Kernel
from growinv_jax.modelling.model import Model
from growinv_jax.modelling.status import BINDING_LIMITS, FEASIBLE, OPTIMAL, Outcome, Rule
from growinv_jax.modelling.values import Values
from growinv_jax.solver.branchless import null_unless
from growinv_jax.solver.implicit import Inputs, differentiable, still_unless
from growinv_jax.solver.programs import GeneralPrograms, Programs
from growinv_jax.solver.proof.prover import Prover

_OVERFLOW = Outcome(
    "invalid",
    "the optimum is beyond the range of float64: use units that bring demand_scale, "
    "price_sensitivity and the costs nearer to 1, or raise demand_power",
)
_NO_PLAN = [
    *checks.INVALID,
    *checks.INVALID_LIMITS,
    *checks.NO_PRICE,
    *checks.CLASHING_LIMITS,
    *checks.UNBOUNDED,
    Rule(_OVERFLOW, lambda p: jnp.minimum(price_range(p)[1], price_at_demand(p, 0.0)) == jnp.inf),
    Rule(checks.SHUT_DOWN, global_pass.surely_shuts_down),
]
_NO_BOOKS = [*checks.INVALID, *checks.INVALID_LIMITS, *checks.NO_BOOKS]


class PricePrograms(Programs):
    """Searches in price alone, with the best lot for each price from equations (30) and (31).

    Args:
        given: The inputs that hold a given order or given backorders.
        refusals: More outcomes.
    """

    def __init__(
        self, model: Model, given: Sequence[str] = (), refusals: Iterable[Outcome] = ()
    ) -> None:
        reasons = [rule.outcome for rule in (*_NO_PLAN, *_NO_BOOKS, *checks.NOT_ALLOWED)]
        super().__init__(model, [FEASIBLE, *reasons, *refusals])
        inputs = [*PARAMETERS, *LIMITS, *given]
        self._numeric = [*(n for n in model.numeric_inputs if n not in model.fixed), *given]
        planned = [*inputs, *Plan._fields]
        gradient = partial(derivatives, names=self._numeric)
        programs: dict[str, tuple[Any, list[str]]] = {
            "fast": (fast_pass, list(PARAMETERS)),
            "reach": (reach, [*LIMITS, *LIMITED]),
            "fast limited": (limited_pass, [*inputs, "price"]),
            "fast whole": (whole_pass, [*inputs, "price", "order_quantity"]),
            "screen": (self._screen, inputs),
            "global": (partial(self._search, limited=False), list(PARAMETERS)),
            "limited": (partial(self._search, limited=True), inputs),
            "whole": (partial(self._search, limited=True, whole=True), inputs),
            "evaluate": (self._books, planned),
            "costs": (_costs, planned),
            "timing": (_timing, planned),
            "certificate": (active_limits.certificate, planned),
            "gradient": (partial(gradient, limited=False), [*planned, PARAMETER_INDEX]),
            "limited gradient": (partial(gradient, limited=True), [*planned, PARAMETER_INDEX]),
        }
        kernels = {name: Kernel.of(*each, name=name) for name, each in programs.items()}
        self.solver = PriceSolver(kernels, self.outcomes, self._numeric)

    def optimum(self, inputs: Mapping[str, Any]) -> dict[str, Array]:
        return self._as_needed(self._one_optimum, inputs)

    def answer(self, inputs: Mapping[str, Any]) -> dict[str, Array]:
        return self._as_needed(self._one_row, inputs)

    def _as_needed(self, solve: Callable[..., Inputs], inputs: Mapping[str, Any]) -> Inputs:
        limited = bool(sets_a_limit(inputs, LIMITS))
        whole = bool(sets_a_limit(inputs, {"whole_items": LIMITS["whole_items"]}))
        scalars = {name: jnp.asarray(inputs[name], float) for name in self.model.inputs}
        return solve(scalars, limited=limited, whole=whole)

    def _one_row(self, inputs: Inputs, *, limited: bool, whole: bool) -> Inputs:
        """The global pass alone, since under ``vmap`` every row would pay for each pass."""
        p, search = Values(**inputs), partial(self._search, limited=limited)
        passes = [lambda: search(p), *[lambda: search(p, whole=True)] * whole]
        row, screened = lax.switch(is_on(p.whole_items).astype(int), passes), self._screen(p)
        is_open = screened["outcome"] == 0
        return row | {name: jnp.where(is_open, row[name], each) for name, each in screened.items()}

    @partial(jax.jit, static_argnums=0, static_argnames=("limited", "whole"))
    def _one_optimum(self, inputs: Inputs, *, limited: bool, whole: bool) -> Inputs:
        def solve(inputs: Inputs) -> tuple[Array, Inputs]:
            row = self._one_row(inputs, limited=limited, whole=whole)
            outcome = row["outcome"].astype(float)
            return row["price"], {"order": row["order_quantity"], "outcome": outcome}

        def near(price: Array, facts: Inputs, inputs: Inputs) -> Response:
            p = Values(**inputs, price=price, order_quantity=facts["order"])
            return Response(p, limited=limited)

        def newton_step(price: Array, facts: Inputs, inputs: Inputs) -> Callable[[Inputs], Any]:
            return lambda moved: sum(near(price, facts, inputs).moves(Values(**moved)))

        price, facts = differentiable(solve, newton_step)(inputs)
        q = Values(**still_unless(facts["outcome"] == 0, inputs))
        farm, limits = near(price, facts, inputs).setting(q)
        measures = economics.measures(q, farm, best_plan(farm, price, limits))
        return self._shaped(measures, facts["outcome"].astype(jnp.int16))

    def formulation(self) -> FarmFormulation:
        return FarmFormulation(self.model, limited=True)

    def prover(self) -> Prover:
        """For the few rows that the fast passes leave: that of the same farm as a general model."""
        same = self.model.extend().fixing(self.model.fixed)
        general = GeneralPrograms(
            FarmFormulation(same, limited=True), f"{self.model.name} {same.fixed}"
        )
        return general.prover()

    def _screen(self, p: Values) -> dict[str, Array]:
        """Settles the rows that need no search. The others come out optimal, with no values yet."""
        unknown = dict.fromkeys(self.model.measures, jnp.full((), jnp.nan))
        unknown |= dict.fromkeys(self.model.flags, jnp.bool_(False))
        outcome = self.first_that_applies(_NO_PLAN, p, self.code(OPTIMAL))
        return self._shaped(unknown, outcome) | {"iterations": jnp.int16(0)}

    def _shaped(self, columns: dict[str, Array], outcome: Array) -> dict[str, Array]:
        """The columns as a row with this outcome holds them."""
        results = null_unless(columns, outcome == self.code(OPTIMAL))
        for name in checks.ZERO_WHEN_SHUT:
            results[name] = jnp.where(outcome == self.code(checks.SHUT_DOWN), 0.0, results[name])
        return results | {"outcome": outcome}

    def _search(self, p: Values, *, limited: bool, whole: bool = False) -> dict[str, Array]:
        farm = economics.farm_of(p)
        limits = limits_of(p) if limited else None
        if limits is not None and whole:
            peak = global_pass.best_whole_peak(p, farm, limits)
        else:
            peak = global_pass.best_peak(p, farm, limits)
        plan = peak.plan if limits is None else _refined(p, farm, peak.plan)

        outcome = jnp.where(jnp.isfinite(peak.profit), self.code(OPTIMAL), self.code(_OVERFLOW))
        shut = global_pass.may_shut_down(p) & (peak.profit <= 0)
        outcome = jnp.where(shut, self.code(checks.SHUT_DOWN), outcome)
        results = self._shaped(economics.measures(p, farm, plan) | checks.flags(p, plan), outcome)
        if limited:
            results[BINDING_LIMITS] = active_limits.binding_limits(p, plan)
        return results | {"iterations": peak.steps.astype(jnp.int16)}

    def _books(self, p: Values) -> dict[str, Array]:
        plan, feasible = checks.plan_in(p), self.code(FEASIBLE)
        fault = self.first_that_applies(_NO_BOOKS, p, feasible)
        books = economics.measures(p, economics.farm_of(p), plan) | checks.flags(p, plan)
        breach = self.first_that_applies(checks.NOT_ALLOWED, p, feasible)
        outcome = jnp.where(fault == feasible, breach, fault)
        return {**null_unless(books, fault == feasible), "outcome": outcome}


def _costs(p: Values) -> dict[str, Array]:
    books = economics.costs(p, economics.farm_of(p), checks.plan_in(p))
    return {name: jnp.where(p.order_quantity == 0, 0.0, each) for name, each in books.items()}


def _timing(p: Values) -> dict[str, Array]:
    return economics.timing(economics.farm_of(p), checks.plan_in(p))


def _refined(p: Values, farm: economics.Farm, plan: Plan) -> Plan:
    """A plan from the search, with the rounding taken out of its backorders."""
    limits = active_limits.limits_near(p, plan.order_quantity)
    last = climb(farm, plan.price, *limited_price_range(p, farm, limits), limits)
    return without_trace_backorders(farm, limits, with_fine_backorders(farm, limits, plan, last))
