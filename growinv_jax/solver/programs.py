"""Solvers as they are written, in JAX: what any has, and the general one for any `Model`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from growinv_jax.kernels.kernel import Kernel
from growinv_jax.modelling.checks import explained
from growinv_jax.modelling.model import Model
from growinv_jax.modelling.status import BEATEN, CASE, FEASIBLE, OPTIMAL, Outcome, Rule
from growinv_jax.modelling.values import Values
from growinv_jax.solver.branch_and_bound import best_choice
from growinv_jax.solver.branchless import ZERO, greatest, null_unless, where
from growinv_jax.solver.formulation import Formulation, Named
from growinv_jax.solver.functions import Functions
from growinv_jax.solver.implicit import differentiable, still_unless
from growinv_jax.solver.instance import Instance
from growinv_jax.solver.line_search import End
from growinv_jax.solver.multistart import Found
from growinv_jax.solver.problem import Problem
from growinv_jax.solver.proof.prover import Prover, Proving, numbered
from growinv_jax.solver.reasons import Reasons
from growinv_jax.solver.routing import CULPRIT, HELD, RESPONSE_INDEX, RIVAL, GeneralSolver, Solver
from growinv_jax.solver.sensitivity import TOUCHING, Stationary, active_sides


class Programs(ABC):
    """The functions of one scenario that solve a model, and the `Solver` that runs them."""

    solver: Solver

    def __init__(self, model: Model, outcomes: Sequence[Outcome]) -> None:
        self.model = model
        self.outcomes = tuple(dict.fromkeys([OPTIMAL, *outcomes, BEATEN]))
        self.codes = {outcome: code for code, outcome in enumerate(self.outcomes)}

    @abstractmethod
    def optimum(self, inputs: Mapping[str, Any]) -> dict[str, Array]:
        """The measures and ``outcome`` of one scenario, by a function that JAX can transform.

        An input that is the same in every call is a float.
        """

    @abstractmethod
    def answer(self, inputs: Mapping[str, Any]) -> Named:
        """The solver's row for one scenario, with no routing. `serving` has its outcomes."""

    def serving(self, inputs: Mapping[str, Any]) -> "Programs":
        """The programs that solve these inputs, which are given as to `optimum`."""
        return self

    def step(self, name: str, inputs: Mapping[str, Any]) -> Named:
        """What one of the solver's kernels gives for one scenario."""
        program = self.solver.kernels[name].program
        return program.source()(
            Values(**{n: jnp.asarray(inputs[n], float) for n in program.inputs})
        )

    def if_shut(self, inputs: Mapping[str, Any]) -> Array:
        """The objective with no plan at all; NaN if that is not allowed."""
        return ZERO

    @abstractmethod
    def formulation(self) -> Formulation:
        """The model with all its bounds and limits, as the general solver would see it."""

    @abstractmethod
    def prover(self) -> Proving:
        """What proves the solver's rows. None of its functions is traced until then."""

    def code(self, outcome: Outcome) -> Array:
        """An outcome as kernels return it."""
        return jnp.int16(self.codes[outcome])

    def first_that_applies(self, rules: Sequence[Rule], p: Values, otherwise: Array) -> Array:
        """The code of the first rule that applies to a scenario."""
        code = otherwise.astype(float)  # as wide as the inputs, so that no flag needs packing
        for rule in reversed(rules):
            code = jnp.where(rule.applies(p), float(self.codes[rule.outcome]), code)
        return code.astype(jnp.int16)


def programs_of(model: Model) -> Programs:
    """They stay with the model, so that what they have compiled is kept from call to call."""
    if Programs not in model.derived:
        model.derived[Programs] = model.own_programs() or GeneralPrograms(Formulation(model))
    return model.derived[Programs]


def model_kernel(
    form: Formulation,
    step: str,
    function: Callable[[Named], Named],
    inputs: list[str],
    name: str | None = None,
) -> Kernel:
    """A function of one scenario's columns, compiled for a model."""
    model = form.model

    def on_row(columns: Values) -> Named:
        with explained(model.name):
            return function(vars(columns))

    is_alone = name is None and model.trace.calls_lapack
    # What a call out to Python does cannot be known, so such a program is not kept on disk.
    name = name or (None if model.trace.calls_python else model.fingerprint)
    return Kernel.of(
        on_row,
        inputs,
        name=name and f"{name} {form.variant} {step}",
        alone=is_alone,
        width=(len(model.plan) + max(len(each.constraints) for each in form.branches)) ** 2,
    )


class GeneralPrograms(Programs):
    """Newton ascent from each start, for each case and whole number, to a certified optimum."""

    def __init__(self, form: Formulation, name: str | None = None) -> None:
        """``name`` stands for the model's fingerprint, to spare the trace that gives it."""
        self._name = name
        self._form, self.functions, model = form, Functions(form), form.model
        self._reasons = Reasons(self.functions)
        rules = [*form.invalid(), *form.unsolvable(), *form.no_books(), *form.not_allowed()]
        reasons = [*self._reasons.all(), *form.outcomes, *(each.outcome for each in rules)]
        reasons += self._more_outcomes()
        super().__init__(model, [FEASIBLE, *reasons])
        given, case = list({**model.inputs, **model.plan}), [CASE] * bool(model.cases)
        searched = [*model.inputs, *(RIVAL + name for name in model.plan if form.takes_a_rival)]
        owners = zip(model.plan, self.functions.owners, strict=True)
        searched += [HELD + name for name, owner in owners if owner in form.may_be_held]
        programs: dict[str, tuple[Callable[[Named], Named], list[str]]] = {
            **{group: (partial(self._extra, group), [*given, *case]) for group in model.extras},
            "first pass": (partial(self._optimum, is_long=False), searched),
            "long search": (partial(self._optimum, is_long=True), searched),
            "evaluate": (self._books, given),
            "certificate": (self._certificate, [*given, *case]),
            "gradient": (self._derivatives, [*given, *case, RESPONSE_INDEX]),
            "culprit": (self._culprit, [*model.inputs, *case]),
        }
        self.solver = GeneralSolver(
            {step: model_kernel(form, step, *each, name) for step, each in programs.items()},
            self.outcomes,
            responses=model.responses,
            deferred=self.codes[self._reasons.ends[End.DEFERRED]],
            bad_start=self.codes[self._reasons.ends[End.BAD_START]],
            culprits=[self.codes[each] for each in self._reasons.culprits],
        )

    def _more_outcomes(self) -> list[Outcome]:
        return []

    def optimum(self, inputs: Mapping[str, Any]) -> Named:
        with explained(self.model.name):
            return self._one_optimum({name: inputs[name] for name in self.model.inputs})

    def answer(self, inputs: Mapping[str, Any]) -> Named:
        unset = dict.fromkeys(self.solver.kernels["long search"].program.inputs, np.nan)
        row = self.step("long search", unset | {**inputs})
        if culprits := [self.codes[each] for each in self._reasons.culprits]:
            blame = self.step("culprit", {**inputs, CASE: row.get(CASE)})[CULPRIT]
            is_known = (row["outcome"] == self.code(self._reasons.ends[End.BAD_START])) & (
                blame >= 0
            )
            code = jnp.take(np.array(culprits, np.int16), blame.astype(int), mode="clip")
            row["outcome"] = jnp.where(is_known, code, row["outcome"])
        return row

    def if_shut(self, inputs: Mapping[str, Any]) -> Array:
        scalars = {name: jnp.asarray(inputs[name], float) for name in self.model.inputs}
        return self._form.sign * self._form.shut_down_gain(Instance(self.functions, scalars).p)

    def formulation(self) -> Formulation:
        return self._form

    def prover(self) -> Prover:
        model, slots, name = self.model, self.functions.slots, self._name
        given, count = [*model.inputs, CASE], len(model.plan)
        sides = [each for kind in ("lower", "upper", "whole") for each in numbered(kind, count)]
        steps = {
            "first box": list(dict.fromkeys([*given, *model.plan, "is shut"])),
            "bound": [*given, *sides, *numbered("multiplier", slots), "threshold"],
            "polish": [*given, *numbered("plan", count), "how"],
        }

        def run(step: str, inputs: Named) -> Named:
            from growinv_jax.solver.proof.programs import ProofPrograms

            return getattr(ProofPrograms(self), step.replace(" ", "_"))(inputs)

        searched = [*self._reasons.all(), *self._form.outcomes, BEATEN]
        return Prover(
            kernels={
                s: model_kernel(self._form, s, partial(run, s), steps[s], name) for s in steps
            },
            objective=model.objective,
            sign=self._form.sign,
            plan=list(model.plan),
            cases=len(self._form.branches),
            slots=slots,
            outcomes=self.outcomes,
            runaway=self.codes[self._reasons.ends[End.RUNAWAY]],
            explained=[self.codes[each] for each in self._form.outcomes],
            open_to_doubt=frozenset(each for each in searched if each.status != "unbounded"),
        )

    def _searched(self, inputs: Named, *, is_long: bool) -> tuple[Instance, Found, Array, Array]:
        """The scenario, what was found, its case and its outcome."""
        given, form = Instance(self.functions, inputs), self._form
        rules, p = [*form.invalid(), *form.unsolvable()], given.p.replace(**inputs)
        fault = self.first_that_applies(rules, p, self.code(OPTIMAL))
        rival = [inputs[RIVAL + name] for name in self.model.plan if RIVAL + name in inputs]
        search = partial(given.search, given.starts(rival), is_long=is_long)

        def problem_of(case: Array) -> Problem:
            problem = given.problem(case)
            if not any(HELD + name in inputs for name in self.model.plan):
                return problem
            held = jnp.array([inputs.get(HELD + name, jnp.nan) for name in self.model.plan])
            held = problem.box.clip(held)
            return problem.within(*(jnp.where(jnp.isnan(held), e, held) for e in problem.box[:2]))

        found, case = best_choice(
            problem_of, len(form.branches), search, given.integers, fault == 0
        )
        return given, found, case, jnp.where(fault == 0, self.outcome_of(found, case), fault)

    def outcome_of(self, found: Found, case: Array) -> Array:
        """The code for how a search ended."""
        ends = self._reasons.ends
        codes = np.array([self.codes[ends.get(end, ends[End.STALLED])] for end in End], np.int16)
        outcome = jnp.take(codes, found.end, mode="clip")
        if len(found.multipliers):
            unmet = self._reasons.unmet_code(found.multipliers, case, self.codes)
            outcome = jnp.where(found.end == End.INFEASIBLE, unmet, outcome)
        return outcome

    def _concluded(self, given: Instance, columns: Named, outcome: Array) -> Named:
        row = {**null_unless(columns, outcome == self.code(OPTIMAL)), "outcome": outcome}
        unmet = [self.codes[each] for each in self._reasons.unmet.values()]
        is_unmet = (outcome >= min(unmet, default=0)) & (outcome <= max(unmet, default=-1))
        return self._form.concluded(row | {self._form.UNMET: is_unmet}, given.p, self.code)

    def _case_column(self, case: Array) -> Named:
        return {CASE: case.astype(jnp.int16)} if self.model.cases else {}

    def _optimum(self, inputs: Named, *, is_long: bool) -> Named:
        return self.row(*self._searched(inputs, is_long=is_long))

    def row(self, given: Instance, found: Found, case: Array, outcome: Array) -> Named:
        """The result columns of what a search found."""
        columns = given.measures(found.point, case) | given.flags(found.point, case)
        columns |= given.shadow_prices(found.multipliers, case) | given.cautions(found.point, case)
        spent = {"iterations": found.evaluations.astype(jnp.int16)}
        return self._concluded(given, columns, outcome) | self._case_column(case) | spent

    def _books(self, inputs: Named) -> Named:
        """The plan's results in its best feasible case or, if it has none, in the nearest."""
        given, form, feasible = Instance(self.functions, inputs), self._form, self.code(FEASIBLE)
        point = given.as_solved(inputs)

        def judged(case: Array) -> tuple[Array, Array, Array]:
            problem = given.problem(case)
            linear = problem.constraints_at(point)
            shares = jnp.nan_to_num(jnp.abs(problem.excess(linear.values)) / linear.units, nan=1.0)
            gain = jnp.nan_to_num(problem.gain(point), nan=-jnp.inf)
            return jnp.where(shares > TOUCHING, shares, 0.0), gain, case

        def better(best: tuple[Array, Array, Array], case: Array) -> Any:
            other = judged(case)
            new, old = greatest(other[0]), greatest(best[0])
            return where((new < old) | ((new == old) & (other[1] > best[1])), other, best), None

        violations, _, case = best = judged(ZERO)
        if len(form.branches) > 1:
            violations, _, case = lax.scan(better, best, jnp.arange(1.0, len(form.branches)))[0]
        books = given.measures(point, case) | given.flags(point, case)
        books |= given.shadow_prices(jnp.full_like(violations, jnp.nan), case)
        finite = jnp.isfinite(books[self.model.objective])
        fault = jnp.where(finite, feasible, self.code(self._reasons.no_objective))
        p = given.p.replace(**inputs | dict(zip(self.model.plan, point, strict=True)))
        fault = self.first_that_applies([*form.invalid(), *form.no_books()], p, fault)
        breach = feasible
        if len(violations):
            codes = np.array([self.codes[each] for each in self._reasons.broken], np.int16)
            broken = jnp.take(codes, self._reasons.worst(violations, case), mode="clip")
            breach = jnp.where(greatest(violations) > 0, broken, breach)
        p = given.p.replace(**self.functions.named(point))
        breach = self.first_that_applies(form.not_allowed(), p, breach)
        outcome = {"outcome": jnp.where(fault == feasible, breach, fault)}
        return null_unless(books, fault == feasible) | self._case_column(case) | outcome

    def _plan_in(self, inputs: Named) -> tuple[Instance, Array, Array]:
        given = Instance(self.functions, inputs)
        return given, given.as_solved(inputs), inputs[CASE] if self.model.cases else ZERO

    def _extra(self, group: str, inputs: Named) -> Named:
        given, point, case = self._plan_in(inputs)
        return given.at(partial(self._form.extra, group), point, case)

    def _certificate(self, inputs: Named) -> Named:
        given, point, case = self._plan_in(inputs)
        problem = given.held(point, case)
        return Stationary.at(problem, point, active_sides(problem, point)).certificate(problem)

    def _culprit(self, inputs: Named) -> Named:
        return {CULPRIT: self._reasons.culprit(inputs, inputs[CASE] if self.model.cases else ZERO)}

    def _derivatives(self, inputs: Named) -> Named:
        """One response's derivatives in all inputs, in one reverse pass.

        The response's number is data, so that one small program serves them all.
        """
        given, point, case = self._plan_in(inputs)
        problem = given.held(point, case)
        here = Stationary.at(problem, point, active_sides(problem, point))

        def responses(moving: Named) -> list[Array]:
            changed = Instance(self.functions, inputs | moving)
            forced, move, _ = here.response(changed.held(point, case))
            measures = changed.measures(point + (move - lax.stop_gradient(move)), case)
            # By the envelope theorem, the free decisions' move cannot change the objective.
            kept = changed.measures(point + (forced - lax.stop_gradient(forced)), case)
            measures[self.model.objective] = kept[self.model.objective]
            return [measures[name] for name in self.model.responses]

        results, pull_back = jax.vjp(responses, {n: inputs[n] for n in self.model.numeric_inputs})
        chosen = inputs[RESPONSE_INDEX]
        return pull_back([jnp.where(chosen == i, 1.0, 0.0) for i in range(len(results))])[0]

    @cached_property
    def _one_optimum(self) -> Callable[[Mapping[str, Any]], Named]:
        scenario = partial(Instance, self.functions)

        def solve(inputs: Named) -> tuple[Any, Named]:
            given, found, case, outcome = self._searched(inputs, is_long=True)
            sides = active_sides(given.held(found.point, case), found.point)
            facts = {"sides": sides, CASE: jnp.asarray(case), "outcome": outcome.astype(float)}
            return (found.point, found.multipliers), facts

        def newton_step(found: Any, facts: Named, inputs: Named) -> Callable[[Named], Any]:
            point, case = found[0], facts[CASE]
            here = Stationary.at(scenario(inputs).held(point, case), point, facts["sides"])
            # A whole number's bounds are the plan's own values, which do not move.
            whole = lax.stop_gradient(point)
            return lambda moved: here.response(scenario(moved).held(whole, case))[1:]

        @jax.jit
        def optimum(scalars: Mapping[str, Any]) -> Named:
            inputs = {name: jnp.asarray(value, float) for name, value in scalars.items()}
            (point, multipliers), facts = differentiable(solve, newton_step)(inputs)
            case, outcome = facts[CASE], facts["outcome"].astype(jnp.int16)
            given = scenario(still_unless(outcome == 0, inputs))
            columns = given.measures(point, case) | given.shadow_prices(multipliers, case)
            return self._concluded(scenario(inputs), columns, outcome)

        return optimum
