"""The solver for any `Model`: its kernels, from a tile of inputs to result columns."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from growinv_jax.kernels.batch import Batch, Columns
from growinv_jax.kernels.kernel import Kernel
from growinv_jax.modelling.checks import explained
from growinv_jax.modelling.status import CASE, FEASIBLE, OPTIMAL, Rule
from growinv_jax.modelling.values import Values
from growinv_jax.solver.ascent import End
from growinv_jax.solver.discrete import best_choice
from growinv_jax.solver.formulation import Formulation, Named
from growinv_jax.solver.implicit import differentiable, still_unless
from growinv_jax.solver.interface import Slopes, Solver, null_unless
from growinv_jax.solver.reasons import Reasons
from growinv_jax.solver.search import Found, tile_rows
from growinv_jax.solver.sensitivity import TOUCHING, Stationary, active_sides
from growinv_jax.solver.stacked import greatest, stored, where
from growinv_jax.solver.tile import Tile

# With their spaces, these are no model's names.
_RESPONSE_INDEX, _CULPRIT, _HURRIED = "response index", "culprit index", "is hurried"


def tile_kernel(
    form: Formulation, name: str, function: Callable[[Named], Named], inputs: list[str]
) -> Kernel:
    """A function of a tile's columns, compiled for a model."""
    model = form.model

    def on_tile(columns: Values) -> Named:
        with explained(model.name):
            return function(vars(columns))

    trace, slots = model.trace, max(len(branch.constraints) for branch in form.branches)
    # What a call out to Python does cannot be known, so such a program is not kept on disk.
    kept = f"{model.fingerprint} {form.variant} {name}"
    return Kernel(
        on_tile,
        inputs,
        name=None if trace.calls_python else kept,
        alone=trace.calls_lapack,
        tile=tile_rows(len(model.plan), slots),
    )


class GeneralSolver(Solver):
    """Newton ascent from each start, for each case and whole number, to a certified optimum."""

    def __init__(self, form: Formulation) -> None:
        self._form, self._reasons, model = form, Reasons(form), form.model
        rules = [*form.invalid(), *form.unsolvable(), *form.no_books(), *form.not_allowed()]
        reasons = [*self._reasons.all(), *form.outcomes, *(each.outcome for each in rules)]
        super().__init__(model, [FEASIBLE, *reasons])
        given = list({**model.inputs, **model.plan})
        planned = [*given, *[CASE] * bool(model.cases)]
        programs: dict[str, tuple[Callable[[Named], Named], list[str]]] = {
            **{group: (partial(self._extra, group), planned) for group in model.extras},
            "solve": (self._optimum, [*model.inputs, _HURRIED]),
            "evaluate": (self._books, given),
            "certificate": (self._certificate, planned),
            "gradient": (self._derivatives, [*planned, _RESPONSE_INDEX]),
            "culprit": (self._culprit, [*model.inputs, *[CASE] * bool(model.cases)]),
        }
        self.kernels = {name: tile_kernel(form, name, *each) for name, each in programs.items()}

    def solve(self, batch: Batch) -> Columns:
        # A tile takes as long as its slowest row, so the slow rows are solved again, together.
        kernel = self.kernels["solve"]
        results = kernel(batch.adding({_HURRIED: float(batch.size > (kernel.program.tile or 0))}))
        deferred = results["outcome"] == self.codes[self._reasons.ends[End.DEFERRED]]
        if deferred.any():
            kernel.update(results, batch.adding({_HURRIED: 0.0}), deferred)
        failed = results["outcome"] == self.codes[self._reasons.ends[End.BAD_START]]
        if failed.any():
            blame = {_CULPRIT: np.full(batch.size, -1.0)}
            cases = {CASE: results[CASE]} if self.model.cases else {}
            self.kernels["culprit"].update(blame, batch.adding(cases), failed)
            codes = np.array([self.codes[each] for each in self._reasons.culprits], np.int16)
            known = blame[_CULPRIT] >= 0
            results["outcome"][known] = codes[blame[_CULPRIT][known].astype(int)]
        return results

    def evaluate(self, batch: Batch) -> Columns:
        return self.kernels["evaluate"](batch)

    def extra(self, group: str, batch: Batch) -> Columns:
        return self.kernels[group](batch)

    def derivatives(self, responses: Sequence[str], names: Sequence[str], batch: Batch) -> Slopes:
        slopes: Slopes = {}
        for response in responses:
            chosen = float(self.model.responses.index(response))
            found = self.kernels["gradient"](batch.adding({_RESPONSE_INDEX: chosen}))
            # Copied, so that the derivatives which nobody wants are freed.
            slopes |= {(response, name): found[name].copy() for name in names}
        return slopes

    def optimum(self, inputs: Mapping[str, Any]) -> Named:
        with explained(self.model.name):
            return self._one_optimum({name: inputs[name] for name in self.model.inputs})

    def formulation(self) -> Formulation:
        return self._form

    def _first_fault(self, tile: Tile, rules: list[Rule], otherwise: Array, **more: Array) -> Array:
        def first(p: Values, code: Array, more: Named) -> Array:
            return self.first_that_applies(rules, p.replace(**more), code)

        return tile.each(first, otherwise, more)

    def _searched(self, inputs: Named) -> tuple[Tile, Found, Array, Array]:
        """The tile, what was found, its case and its outcome."""
        tile, form = Tile(self._form, inputs), self._form
        fault = jnp.zeros(tile.box.size.shape[1], jnp.int16)
        fault = self._first_fault(tile, [*form.invalid(), *form.unsolvable()], fault, **inputs)
        search = partial(tile.search, hurried=inputs.get(_HURRIED, 0) == 1)
        found, case = best_choice(
            tile.problem, len(form.branches), search, tile.integers, fault == 0
        )
        outcome = self.code(self._reasons.ends[End.STALLED])
        if len(found.multipliers):
            unmet = self._reasons.unmet_code(found.multipliers, case, self.codes)
            outcome = jnp.where(found.end == End.INFEASIBLE, unmet, outcome)
        for end, each in self._reasons.ends.items():
            outcome = jnp.where(found.end == end, self.code(each), outcome)
        return tile, found, case, jnp.where(fault == 0, outcome, fault)

    def _concluded(self, tile: Tile, columns: Named, outcome: Array) -> Named:
        outcome = stored(outcome.astype(float)).astype(jnp.int16)
        columns = {n: stored(c) if c.dtype == float else c for n, c in columns.items()}
        row = {**null_unless(columns, outcome == self.code(OPTIMAL)), "outcome": outcome}
        unmet = [self.codes[each] for each in self._reasons.unmet.values()]
        row[self._form.UNMET] = (outcome >= min(unmet, default=0)) & (
            outcome <= max(unmet, default=-1)
        )
        return tile.each(lambda p, row: self._form.concluded(row, p, self.code), row)

    def _case_column(self, case: Array) -> Named:
        return {CASE: case.astype(jnp.int16)} if self.model.cases else {}

    def _optimum(self, inputs: Named) -> Named:
        tile, found, case, outcome = self._searched(inputs)
        columns = tile.measures(found.point, case) | tile.flags(found.point, case)
        columns |= tile.shadow_prices(found.multipliers, case)
        spent = jnp.minimum(found.evaluations, np.iinfo(np.int16).max).astype(jnp.int16)
        return (
            self._concluded(tile, columns, outcome)
            | self._case_column(case)
            | {"iterations": spent}
        )

    def _books(self, inputs: Named) -> Named:
        """The plan's results in its best feasible case or, if it has none, in the nearest."""
        tile, form, feasible = Tile(self._form, inputs), self._form, self.code(FEASIBLE)
        point = tile.as_solved(jnp.stack([inputs[name] for name in self.model.plan]))
        inputs = inputs | dict(zip(self.model.plan, point, strict=True))

        def judged(case: Array) -> tuple[Array, Array, Array]:
            problem = tile.problem(case)
            linear = problem.constraints_at(point)
            shares = jnp.nan_to_num(jnp.abs(problem.excess(linear.values)) / linear.units, nan=1.0)
            gain = jnp.nan_to_num(problem.gain(point), nan=-jnp.inf)
            return jnp.where(shares > TOUCHING, shares, 0.0), gain, jnp.full_like(gain, case)

        def better(case: Array, best: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            other = judged(case)
            new, old = greatest(other[0]), greatest(best[0])
            return where((new < old) | ((new == old) & (other[1] > best[1])), other, best)

        violations, _, case = lax.fori_loop(1, len(form.branches), better, judged(jnp.int32(0)))
        books = tile.measures(point, case) | tile.flags(point, case)
        books |= tile.shadow_prices(jnp.full_like(violations, jnp.nan), case)
        finite = jnp.isfinite(books[self.model.objective])
        fault = jnp.where(finite, feasible, self.code(self._reasons.no_objective))
        fault = self._first_fault(tile, [*form.invalid(), *form.no_books()], fault, **inputs)
        breach = jnp.full_like(fault, feasible)
        if len(violations):
            codes = np.array([self.codes[each] for each in self._reasons.broken], np.int16)
            broken = jnp.take(codes, self._reasons.worst(violations, case), mode="clip")
            breach = jnp.where(greatest(violations) > 0, broken, breach)
        breach = self._first_fault(tile, form.not_allowed(), breach, **tile.named(point))
        outcome = jnp.where(fault == feasible, breach, fault)
        return (
            null_unless(books, fault == feasible) | self._case_column(case) | {"outcome": outcome}
        )

    def _plan_in(self, inputs: Named) -> tuple[Tile, Array, Array]:
        point = jnp.stack([inputs[name] for name in self.model.plan])
        case = inputs[CASE] if self.model.cases else jnp.zeros_like(point[0])
        tile = Tile(self._form, inputs)
        return tile, tile.as_solved(point), case

    def _extra(self, group: str, inputs: Named) -> Named:
        tile, point, case = self._plan_in(inputs)
        return tile.at(partial(self._form.extra, group), point, case)

    def _certificate(self, inputs: Named) -> Named:
        tile, point, case = self._plan_in(inputs)
        problem = tile.held(point, case)
        return Stationary.at(problem, point, active_sides(problem, point)).certificate(problem)

    def _culprit(self, inputs: Named) -> Named:
        case = inputs[CASE] if self.model.cases else jnp.zeros_like(next(iter(inputs.values())))
        return {_CULPRIT: self._reasons.culprit(inputs, case)}

    def _derivatives(self, inputs: Named) -> Named:
        """One response's derivatives in all inputs, in one reverse pass.

        The response's number is data, so that one small program serves them all.
        """
        tile, point, case = self._plan_in(inputs)
        problem = tile.held(point, case)
        here = Stationary.at(problem, point, active_sides(problem, point))

        def responses(moving: Named) -> list[Array]:
            changed = Tile(self._form, inputs | moving)
            forced, move, _ = here.response(changed.held(point, case))
            measures = changed.measures(point + (move - lax.stop_gradient(move)), case)
            # By the envelope theorem, the free decisions' move cannot change the objective.
            kept = changed.measures(point + (forced - lax.stop_gradient(forced)), case)
            measures[self.model.objective] = kept[self.model.objective]
            return [measures[name] for name in self.model.responses]

        results, pull_back = jax.vjp(responses, {n: inputs[n] for n in self.model.numeric_inputs})
        chosen = inputs[_RESPONSE_INDEX]
        return pull_back([jnp.where(chosen == i, 1.0, 0.0) for i in range(len(results))])[0]

    @cached_property
    def _one_optimum(self) -> Callable[[Mapping[str, Any]], Named]:
        def solve(inputs: Named) -> tuple[Any, Named]:
            tile, found, case, outcome = self._searched(inputs)
            sides = active_sides(tile.held(found.point, case), found.point)
            facts = {"sides": sides, CASE: case, "outcome": outcome.astype(float)}
            return (found.point, found.multipliers), facts

        def newton_step(found: Any, facts: Named, inputs: Named) -> Callable[[Named], Any]:
            point, case = found[0], facts[CASE]
            here = Stationary.at(Tile(self._form, inputs).held(point, case), point, facts["sides"])
            # A whole number's bounds are the plan's own values, which do not move.
            whole = lax.stop_gradient(point)
            return lambda moved: here.response(Tile(self._form, moved).held(whole, case))[1:]

        @jax.jit
        def optimum(scalars: Mapping[str, Any]) -> Named:
            inputs = {name: jnp.asarray(value, float)[None] for name, value in scalars.items()}
            (point, multipliers), facts = differentiable(solve, newton_step)(inputs)
            case, outcome = facts[CASE], facts["outcome"].astype(jnp.int16)
            tile = Tile(self._form, still_unless(outcome == 0, inputs))
            columns = tile.measures(point, case) | tile.shadow_prices(multipliers, case)
            row = self._concluded(Tile(self._form, inputs), columns, outcome)
            return {name: column[0] for name, column in row.items()}

        return optimum
