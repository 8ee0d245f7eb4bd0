"""The solver for any `Model`: Newton ascent from each start, to a certified local maximum."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
from jax import Array, lax

from growinv_jax.kernels.batch import Batch, Columns
from growinv_jax.kernels.kernel import Kernel
from growinv_jax.modelling.decision import value_of
from growinv_jax.modelling.model import Model
from growinv_jax.modelling.parameter import Parameter, range_rules
from growinv_jax.modelling.status import FEASIBLE, OPTIMAL, Outcome, Rule, rule
from growinv_jax.modelling.values import Values
from growinv_jax.solver import local
from growinv_jax.solver.interface import Slopes, Solver, null_unless
from growinv_jax.solver.local import Vector
from growinv_jax.solver.newton import Box, End
from growinv_jax.solver.search import search

# The input that says which response to differentiate. With its space, it is no parameter's name.
_RESPONSE_INDEX = "response index"

_ENDS = {
    End.CONVERGED: OPTIMAL,
    End.RUNAWAY: Outcome(
        "unbounded", "the profit keeps rising as a decision moves away: give that decision a bound"
    ),
    End.BAD_START: Outcome(
        "not_converged",
        "the profit or its derivatives are not finite at the start: move the decisions' start",
    ),
    End.BEATEN: Outcome(
        "not_converged",
        "a point that is no smooth maximum beats the best one found, as at a jump or a kink: bound "
        "the decision to each smooth piece in turn, and compare",
    ),
    End.STALLED: Outcome(
        "not_converged",
        "no strict maximum was found: try another start, and check that the profit is smooth and "
        "depends on every decision",
    ),
}
_NO_PROFIT = Outcome("infeasible", "the profit is not finite at these decisions: change them")


class GeneralSolver(Solver):
    """Uses nothing but the model's profit, bounds and starts."""

    def __init__(self, model: Model) -> None:
        self._names = list(model.decisions)
        invalid = range_rules(model.inputs)
        self._unsolvable = [*invalid, *(_empty_range(model, name) for name in self._names)]
        self._no_books = [*invalid, *range_rules(dict.fromkeys(self._names, Parameter()))]
        self._not_allowed = [_outside_range(model, name) for name in self._names]
        reasons = [r.outcome for r in (*self._unsolvable, *self._no_books, *self._not_allowed)]
        super().__init__(model, [*_ENDS.values(), FEASIBLE, _NO_PROFIT, *reasons])
        planned = [*model.inputs, *self._names]
        programs = {
            "solve": (self._optimum, list(model.inputs)),
            "evaluate": (self._books, planned),
            "certificate": (self._certificate, planned),
            "gradient": (self._derivatives, [*planned, _RESPONSE_INDEX]),
        }
        # What a call out to Python does cannot be known, so such a program is not kept on disk.
        known, lapack = not model.trace.calls_python, model.trace.calls_lapack
        self.kernels = {
            name: Kernel(
                *program, name=f"{model.fingerprint} {name}" if known else None, alone=lapack
            )
            for name, program in programs.items()
        }

    def solve(self, batch: Batch) -> Columns:
        return self.kernels["solve"](batch)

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

    def _named(self, point: Vector) -> Values:
        return Values(**dict(zip(self._names, point, strict=True)))

    def _profit(self, p: Values, point: Vector) -> Array:
        return jnp.asarray(self.model.profit(self._named(point), p), float)

    def _measures(self, p: Values, point: Vector) -> dict[str, Array]:
        x = self._named(point)
        outputs = {name: jnp.asarray(f(x, p), float) for name, f in self.model.outputs.items()}
        return {**vars(x), "profit": self._profit(p, point), **outputs}

    def _columns(self, p: Values, point: Vector) -> dict[str, Array]:
        box = self._box(p)
        flags = [
            (x == lo) | (x == hi) for x, lo, hi in zip(point, box.lower, box.upper, strict=True)
        ]
        return self._measures(p, point) | dict(zip(self.model.flags, flags, strict=True))

    def _box(self, p: Values) -> Box:
        decisions = self.model.decisions.values()
        sizes = [local.largest([jnp.abs(value_of(s, p)) for s in d.starts]) for d in decisions]
        return Box(
            lower=[value_of(decision.lower, p) for decision in decisions],
            upper=[value_of(decision.upper, p) for decision in decisions],
            sizes=[jnp.where(size > 0, size, 1.0) for size in sizes],
        )

    def _optimum(self, p: Values) -> dict[str, Array]:
        starts = [[value_of(s, p) for s in d.starts] for d in self.model.decisions.values()]
        fault = self.first_that_applies(self._unsolvable, p, self.code(OPTIMAL))
        wanted = fault == self.code(OPTIMAL)
        best, evaluations = search(lambda x: self._profit(p, x), starts, self._box(p), wanted)
        ends = [best.end == end for end in _ENDS]
        outcome = jnp.select([~wanted, *ends], [fault, *map(self.code, _ENDS.values())])
        return {
            **null_unless(self._columns(p, best.point), outcome == self.code(OPTIMAL)),
            "outcome": outcome,
            "iterations": evaluations.astype(jnp.int16),
        }

    def _books(self, p: Values) -> dict[str, Array]:
        books, feasible = self._columns(p, [p[name] for name in self._names]), self.code(FEASIBLE)
        fault = jnp.where(jnp.isfinite(books["profit"]), feasible, self.code(_NO_PROFIT))
        fault = self.first_that_applies(self._no_books, p, fault)
        breach = self.first_that_applies(self._not_allowed, p, feasible)
        outcome = jnp.where(fault == feasible, breach, fault)
        return {**null_unless(books, fault == feasible), "outcome": outcome}

    def _around(self, p: Values) -> tuple[Vector, local.Expansion, Vector]:
        """The decisions in ``p``, the profit's expansion there, and which of them are held."""
        point = [p[name] for name in self._names]
        near = local.expand(lambda x: self._profit(p, x), point)
        return point, near, self._box(p).held(point, near.gradient)

    def _certificate(self, p: Values) -> dict[str, Array]:
        point, near, held = self._around(p)
        return local.certificate(near, held, self._box(p).scales(point))

    def _derivatives(self, p: Values) -> dict[str, Array]:
        """Held decisions follow their bounds; one frozen Newton step moves the free ones."""
        point, near, held = self._around(p)
        factors = local.factorise(near.hessian, held)

        def shifted(start: Vector, targets: Vector) -> Vector:
            return [x + (t - lax.stop_gradient(t)) for x, t in zip(start, targets, strict=True)]

        def responses(q: Values) -> list[Array]:
            box = self._box(q)
            bounds = [
                jnp.where(held[i], jnp.where(slope < 0, box.lower[i], box.upper[i]), 0.0)
                for i, slope in enumerate(near.gradient)
            ]
            on_bounds = shifted(point, bounds)
            slopes = jax.grad(lambda x: self._profit(q, x))(on_bounds)
            free = [jnp.where(h, 0.0, slope) for h, slope in zip(held, slopes, strict=True)]
            measures = self._measures(q, shifted(on_bounds, local.substitute(factors, free)))
            measures["profit"] = self._profit(q, on_bounds)  # the envelope theorem
            return list(measures.values())

        return local.gradient_of_chosen(responses, p, self.model.numeric_inputs, p[_RESPONSE_INDEX])


def _empty_range(model: Model, name: str) -> Rule:
    decision = model.decisions[name]
    return rule(
        "infeasible",
        f"the bounds of {name} leave no room: change the parameters that set them",
        lambda p: ~(value_of(decision.lower, p) <= value_of(decision.upper, p)),
    )


def _outside_range(model: Model, name: str) -> Rule:
    decision = model.decisions[name]
    return rule(
        "infeasible",
        f"{name} is outside its bounds: change it",
        lambda p: (p[name] < value_of(decision.lower, p)) | (p[name] > value_of(decision.upper, p)),
    )
