"""A model: its declaration, what its functions compute now, and the models derived from it."""

import hashlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import fields, replace
from functools import cached_property
from typing import Any, Self, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from growinv_jax.errors import InputError, suggest
from growinv_jax.modelling import checks
from growinv_jax.modelling.checks import explained
from growinv_jax.modelling.constraint import Case, Constraint
from growinv_jax.modelling.decision import Decision, value_of
from growinv_jax.modelling.declaration import Declaration
from growinv_jax.modelling.parameter import Parameter
from growinv_jax.modelling.parts import KINDS, Assembly, Part
from growinv_jax.modelling.point import Formula, point_at
from growinv_jax.modelling.tracing import Trace
from growinv_jax.modelling.values import Values
from growinv_jax.modelling.vectors import entries

M = TypeVar("M", bound="Model")


class Model(Declaration):
    """What the engine knows of a model."""

    _reads_no_globals = False
    _outer: Part | None = None

    def own_solver(self) -> Any:
        """The `Solver` that the model brings; ``None`` leaves it to the general one."""
        return None

    def extend(
        self,
        *,
        profit: Formula | None = None,
        cost: Formula | None = None,
        decisions: Mapping[str, Decision] | None = None,
        parameters: Mapping[str, float | Parameter | None] | None = None,
        requires: Mapping[str, Callable[[Values], Any]] | None = None,
        outputs: Mapping[str, Formula] | None = None,
        terms: Mapping[str, Formula] | None = None,
        constraints: Mapping[str, Constraint] | None = None,
        cases: Mapping[str, Case] | None = None,
        cautions: Mapping[str, Formula] | None = None,
        name: str | None = None,
    ) -> Self:
        """A model with all that this one has, and more. A name that it has already is replaced."""
        checks.check_cases(constraints or {}, cases or {})
        mappings = (decisions, parameters, requires, outputs, terms, constraints, cautions, cases)
        given = {
            kind: dict(each or {}) for kind, each in zip((*KINDS, "cases"), mappings, strict=True)
        }
        part = Part(name or f"{self.name}, extended", self, given, profit, cost)
        return (self.root or self).assembled([*self.parts, part], part.name, self._outer)

    def assembled(self, parts: Sequence[Part], name: str, outer: Part | None = None) -> Any:
        """The model that these parts make of this root."""
        base = self._to_extend()
        model = replace(base, **Assembly(base, parts, outer).fields(), name=name)
        vars(model).update(root=self, parts=tuple(parts), _outer=outer)
        return model

    def _to_extend(self) -> Any:
        return self

    def fixing(self, names: Iterable[str] | str | None, where: str = "fix") -> Self:
        """The same model, with some decisions given by the scenarios."""
        chosen = set(self.fixed)
        for name in map(str, [names] if isinstance(names, str) else names or ()):
            name = self.conventions.symbols.get(name, name) if name not in self.plan else name
            if name not in self.plan and name not in self.decisions:
                raise InputError(
                    f"{where}: {name!r} is no decision. {suggest(name, self.decisions)}"
                )
            chosen |= {name} if name in self.plan else {*entries(name, self.decisions[name].size)}
        fixed = tuple(name for name in self.plan if name in chosen)
        if fixed != self.fixed and fixed not in self._derived:
            self._derived[fixed] = self._copy(fixed)
        return self if fixed == self.fixed else self._derived[fixed]

    def as_now(self) -> Self:
        """The model with whatever its functions read at this moment, such as a global.

        Every call begins here. A model that JAX cannot run is refused.
        """
        if self._reads_no_globals:
            return self
        fresh = self._copy(self.fixed)
        key = fresh.trace.digest + fresh._described
        if self._derived.get("key") != key:
            self._derived.update(key=key, now=fresh)
        return self._derived["now"]

    @cached_property
    def _derived(self) -> dict[Any, Any]:
        """The models made from this one, kept so that their solvers are."""
        return {}

    def _copy(self, fixed: tuple[str, ...]) -> Self:
        copy = object.__new__(type(self))
        vars(copy).update(Model.__getstate__(self), fixed=fixed)
        vars(copy).update(_reads_no_globals=self._reads_no_globals, _outer=self._outer)
        return copy

    @cached_property
    def trace(self) -> Trace:
        """What the model's functions compute."""
        return self._traced(self._everything)

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the model, by which its compiled programs and its stores are known."""
        digest = self.trace.digest
        if self.trace.has_own_derivatives:  # their rules may read constants that nothing else does
            with suppress(InputError):  # an output that has no derivative can still be solved for
                digest += self._traced(self._with_derivatives).digest
        return hashlib.sha256(f"{digest}{self._described}".encode()).hexdigest()[:32]

    @property
    def _described(self) -> str:
        """What decides the answers besides the trace."""
        decisions = [(len(d.starts), d.lengths()) for d in self.decisions.values()]
        branches = [(list(each.constraints), list(each.formulas)) for each in self.branches]
        names = [*self.cases, *self.requires]
        return repr((self.inputs, self.measures, self.fixed, decisions, names, branches))

    def __getstate__(self) -> dict[str, Any]:
        # A worker traces the model again, since the modules that it imports may differ there.
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def _traced(self, function: Callable[..., Any]) -> Trace:
        point = [np.ones(decision.shape) for decision in self.decisions.values()]
        with explained(self.name):
            return Trace(function, point, [np.float64(1)] * len(self.inputs))

    def _everything(self, point: list[Any], inputs: list[Any]) -> Any:
        p = self.gathered(dict(zip(self.inputs, inputs, strict=True)))
        computed: list[Any] = [
            [d.read(setting, p) for setting in (d.lower, d.upper, *d.starts)]
            + [value_of(d.integer, p)]
            for d in self.decisions.values()
        ]
        computed += [_one_number(text, test(p)) for text, test in self.requires.items()]
        for branch in self.branches:
            x = point_at(dict(zip(self.decisions, point, strict=True)), branch.formulas, p)
            numbers = [(self.objective, branch.objective(x, p))]
            numbers += [(name, formula(x, p)) for name, formula in self.outputs.items()]
            numbers += [(text, test(x, p)) for text, test in self.cautions.items()]
            for name, each in branch.constraints.items():
                numbers += [(name, value) for value in (each.function(x, p), *each.limits(p))]
            computed += [_one_number(*each) for each in numbers] + [x[name] for name in self.terms]
        return computed

    def _with_derivatives(self, point: list[Any], inputs: list[Any]) -> Any:
        def total(point: list[Any], inputs: list[Any]) -> Any:
            return sum((jnp.sum(a) for a in jax.tree.leaves(self._everything(point, inputs))), 0.0)

        return jax.grad(total, (0, 1))(point, inputs)


def reading_no_globals(model: M) -> M:
    """Marks a model of ours, which then need not be traced again at each call."""
    vars(model).update(_reads_no_globals=True)
    return model


def _one_number(name: str, value: Any) -> Any:
    if not isinstance(value, int | float) and getattr(value, "shape", None) != ():
        raise InputError(
            f"The model's {name!r} must return one number for one scenario. Sum a vector, or "
            "declare one for each entry."
        )
    return value
