"""A model: its declaration, what its functions compute now, and the models derived from it."""

import hashlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields, replace
from functools import cached_property
from typing import Any, Self, TypeVar

from growinv_jax.modelling import checks
from growinv_jax.modelling.constraint import Case, Constraint
from growinv_jax.modelling.decision import Decision
from growinv_jax.modelling.declaration import Declaration
from growinv_jax.modelling.description import fixed_with
from growinv_jax.modelling.parameter import Parameter
from growinv_jax.modelling.parts import KINDS, Assembly, Part
from growinv_jax.modelling.point import Formula
from growinv_jax.modelling.recording import record
from growinv_jax.modelling.tracing import Trace
from growinv_jax.modelling.values import Values

M = TypeVar("M", bound="Model")


class Model(Declaration):
    """What the engine knows of a model."""

    _reads_no_globals = False
    _outer: Part | None = None
    _written: "Model | None" = None  # for a frozen model, the one that it was traced from

    def own_programs(self) -> Any:
        """The `Programs` of a solver that the model brings; ``None`` for the general one."""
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
        fields = self._from_parts(Assembly(base, parts, outer).fields(), parts)
        model = replace(base, **fields, name=name)
        vars(model).update(root=self, parts=tuple(parts), _outer=outer)
        return model

    def _from_parts(self, fields: dict[str, Any], parts: Sequence[Part]) -> dict[str, Any]:
        return fields

    def _to_extend(self) -> Any:
        return self

    def fixing(self, names: Iterable[str] | str | None, where: str = "fix") -> Self:
        """The same model, with some decisions given by the scenarios."""
        fixed = fixed_with(self, names, where)
        if fixed != self.fixed and fixed not in self.derived:
            self.derived[fixed] = self._copy(fixed)
        return self if fixed == self.fixed else self.derived[fixed]

    def as_now(self) -> Self:
        """The model, frozen with whatever its functions read at this moment, such as a global.

        Every call begins here. A model that JAX cannot run is refused.
        """
        if self._reads_no_globals or self._written:
            return self
        fresh = self._frozen()
        if self.derived.get("key") != fresh.fingerprint:
            self.derived.update(key=fresh.fingerprint, now=fresh)
        return self.derived["now"]

    def _frozen(self) -> Self:
        recording, frozen = record(self), self._copy(self.fixed)
        vars(frozen).update(recording.fields, trace=recording.trace, _written=self)
        return frozen

    @cached_property
    def probes(self) -> Mapping[str, Callable[[Values], Any]]:
        """More functions of the parameters that run the model's own, and so freeze with it."""
        return {}

    @cached_property
    def derived(self) -> dict[Any, Any]:
        """What is made from this model, kept so that its compiled programs are."""
        return {}

    def _copy(self, fixed: tuple[str, ...]) -> Self:
        kept = [each.name for each in fields(self)] + ["_reads_no_globals", "_outer", "_written"]
        if self._written:
            kept += ["branches", "probes", "trace"]
        copy = object.__new__(type(self))
        vars(copy).update({name: getattr(self, name) for name in kept}, fixed=fixed)
        return copy

    @cached_property
    def trace(self) -> Trace:
        """What the model's functions compute."""
        return record(self).trace

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the model, by which its compiled programs and its stores are known."""
        return hashlib.sha256(f"{self.trace.digest}{self._described}".encode()).hexdigest()[:32]

    @property
    def _described(self) -> str:
        """What decides the answers besides the trace."""
        decisions = [(len(d.starts), d.lengths()) for d in self.decisions.values()]
        branches = [
            (list(each.constraints), [*filter(str.isidentifier, each.formulas)])
            for each in self.branches
        ]
        names = [*self.cases, *self.requires, *self.cautions]
        return repr((self.inputs, self.measures, self.fixed, decisions, names, branches))

    def __getstate__(self) -> dict[str, Any]:
        # A worker traces the model again, since the modules that it imports may differ there.
        declared = {each.name: getattr(self._written or self, each.name) for each in fields(self)}
        return declared | {"fixed": self.fixed, "_reads_no_globals": self._reads_no_globals}


def reading_no_globals(model: M) -> M:
    """Marks a model of ours, which then need not be traced again at each call."""
    vars(model).update(_reads_no_globals=True)
    return model
