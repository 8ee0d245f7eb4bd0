"""Why the general solver has no answer for a row: the words, and how the cause is found."""

from collections.abc import Mapping
from itertools import combinations

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from growinv_jax.modelling.cases import switched
from growinv_jax.modelling.constraint import Branch
from growinv_jax.modelling.point import point_at
from growinv_jax.modelling.status import OPTIMAL, UNFINISHED, Outcome
from growinv_jax.solver.branchless import first_greatest, greatest
from growinv_jax.solver.functions import Functions
from growinv_jax.solver.instance import Instance
from growinv_jax.solver.line_search import End

_MOST_PAIRED = 30  # constraints, beyond which only the worst is named


def _failed(reason: str) -> Outcome:
    return Outcome("not_converged", reason)


class Reasons:
    """The outcomes of one formulation.

    Attributes:
        ends: For each way in which a search can end, but for ``INFEASIBLE``.
        unmet: For the one or two constraints that are furthest from being met.
        broken: For a given plan and each constraint.
        culprits: For what is not finite at the start: each input, then each formula.
    """

    def __init__(self, functions: Functions) -> None:
        self._functions, self._form = functions, (form := functions.form)
        model = form.model
        goal, better = model.objective, "rising" if form.sign > 0 else "falling"
        self._names = list(dict.fromkeys(n for branch in form.branches for n in branch.constraints))
        self.ends = {
            End.CONVERGED: OPTIMAL,
            End.RUNAWAY: Outcome(
                "unbounded",
                f"the {goal} keeps {better} as a decision moves away: give that decision a bound",
            ),
            End.BAD_START: _failed(
                f"the {goal} or its derivatives are not finite at the start, or near it: move the "
                "decisions' start"
            ),
            End.EDGE: _failed(
                f"the best plans lie next to some whose {goal} is not finite: bound the decisions "
                "to where it is"
            ),
            End.KINK: _failed(
                f"the best point lies on a jump or a kink of the {goal}, as from where, abs or "
                "max: give each smooth piece as one of the model's cases"
            ),
            End.FLAT: _failed(
                f"the {goal} has a flat valley, so no single plan is best: remove or fix one of "
                "the decisions that offset each other, or start where each of them matters"
            ),
            End.STALLED: _failed("the search did not settle: give a start nearer to the optimum"),
            End.DEFERRED: _failed("the search was put off"),
            End.UNFINISHED: UNFINISHED,
        }
        self.ends[End.FADED] = self.ends[End.RUNAWAY]
        self.no_objective = Outcome(
            "infeasible", f"the {goal} is not finite at these decisions: change them"
        )
        where = ", even in the nearest case" if model.cases else ""
        pairs = combinations(self._names, 2) if len(self._names) <= _MOST_PAIRED else ()
        self.unmet = {
            (name, name): Outcome(
                "infeasible", f"{name} cannot be met{where}: relax it or the bounds"
            )
            for name in self._names
        } | {
            (a, b): Outcome(
                "infeasible", f"{a} and {b} cannot be met with the other limits{where}: relax them"
            )
            for a, b in pairs
        }
        self.broken = [
            Outcome("infeasible", f"the plan breaks {n}: change it") for n in self._names
        ]
        self._formulas = [*model.terms, *self._names]
        self.culprits = [
            _failed(
                f"the {goal} or a constraint is not finite at the start because of {name}: "
                "change that parameter, or the start"
            )
            for name in model.numeric_inputs
        ] + [
            _failed(f"{name} is not finite at the start: mend its formula, or move the start")
            for name in self._formulas
        ]

    def all(self) -> list[Outcome]:
        """Every one."""
        ends, unmet = self.ends.values(), self.unmet.values()
        return [*ends, self.no_objective, *unmet, *self.broken, *self.culprits]

    def worst(self, violations: Array, case: Array) -> Array:
        """The position of the most violated constraint's name."""
        slots = len(violations)
        table = [
            [self._names.index(name) for name in branch.constraints]
            + [0] * (slots - len(branch.constraints))
            for branch in self._form.branches
        ]
        place = (case * slots).astype(int) + jnp.argmax(violations)
        return jnp.take(np.ravel(table), place, mode="clip")

    def unmet_code(self, violations: Array, case: Array, codes: Mapping[Outcome, int]) -> Array:
        """The outcome that names the one or two constraints which are most violated."""
        others = jnp.where(first_greatest(violations), 0.0, violations)
        first = self.worst(violations, case)
        has_second = greatest(others) > 1e-6 * greatest(violations)
        second = jnp.where(has_second, self.worst(others, case), first)
        table = [
            codes[self.unmet.get((a, b)) or self.unmet.get((b, a)) or self.unmet[a, a]]
            for a in self._names
            for b in self._names
        ]
        return jnp.take(np.array(table, np.int16), first * len(self._names) + second, mode="clip")

    def culprit(self, inputs: Mapping[str, Array], case: Array) -> Array:
        """The position in ``culprits`` of why a start is not finite, or −1."""

        def unsound(branch: Branch) -> list[Array]:
            x = point_at(self._functions.named(start), branch.formulas, given.p)
            values = {name: x[name] for name in branch.formulas}
            values |= {name: each.function(x, given.p) for name, each in branch.constraints.items()}
            return [~jnp.isfinite(values.get(name, 0.0)).all() for name in self._formulas]

        given, blamed = Instance(self._functions, inputs), self._blamed_input(inputs, case)
        start = given.first_start
        flags, first = switched(self._form.branches, case, unsound), jnp.full((), -1.0)
        for position, flag in reversed(
            list(enumerate(flags, len(self._form.model.numeric_inputs)))
        ):
            first = jnp.where(flag, position, first)
        return jnp.where(blamed >= 0, blamed, first)

    def _blamed_input(self, inputs: Mapping[str, Array], case: Array) -> Array:
        """The only input whose change mends the start; or the only such one that looks odd."""
        names = self._form.model.numeric_inputs
        if not names:
            return jnp.full((), -1.0)
        given = jnp.stack([inputs[name] for name in names])
        defaults = np.array([self._form.model.inputs[n].default or 1.0 for n in names])
        usual = np.where(np.isfinite(defaults), defaults, 1.0)
        others = jnp.where(given == usual, usual / 2, usual)

        def is_mended(k: Array) -> Array:
            tried = dict(
                zip(names, jnp.where(k == np.arange(len(names)), others, given), strict=True)
            )
            changed = Instance(self._functions, {**inputs, **tried})
            problem, start = changed.problem(case), changed.first_start
            return jnp.isfinite(problem.gain(start) + problem.values(start).sum())

        mended = lax.map(is_mended, jnp.arange(-1, len(names)))
        is_odd = ~(given > 0) | (given == jnp.inf)
        scores = jnp.where(mended[1:] & ~mended[0], 1.0 + is_odd, 0.0)
        is_alone = (greatest(scores) > 0) & ((scores == greatest(scores)).sum() == 1)
        return jnp.where(is_alone, jnp.argmax(scores), -1.0)
