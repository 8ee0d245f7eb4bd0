"""A model as it is declared, and the inputs and result columns that follow from that."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import jax.numpy as jnp

from growinv_jax.errors import InputError, suggest
from growinv_jax.modelling import checks
from growinv_jax.modelling.constraint import Branch, Case, Constraint
from growinv_jax.modelling.conventions import Conventions, Restatement
from growinv_jax.modelling.decision import Decision
from growinv_jax.modelling.parameter import Parameter, as_parameter
from growinv_jax.modelling.parts import Part
from growinv_jax.modelling.point import Formula
from growinv_jax.modelling.status import BINDING_LIMITS, CASE
from growinv_jax.modelling.values import Values
from growinv_jax.modelling.vectors import AllEntries, by_entry, entries


@dataclass(frozen=True, kw_only=True, eq=False)
class Declaration:
    """``growinv_jax.Model`` documents the fields.

    A model with limits or columns of its own overrides the members that describe them.

    Attributes:
        fixed: The decision columns that the scenarios give, which are then inputs too.
        root, parts: For a model that `extend` made, what it began with and what was added.
    """

    conventions: ClassVar[Conventions] = Conventions()

    profit: Formula | None = None
    cost: Formula | None = None
    decisions: Mapping[str, Decision]
    parameters: Mapping[str, float | Parameter | None]
    requires: Mapping[str, Callable[[Values], Any]] = field(default_factory=dict)
    outputs: Mapping[str, Formula] = field(default_factory=dict)
    terms: Mapping[str, Formula] = field(default_factory=dict)
    constraints: Mapping[str, Constraint] = field(default_factory=dict)
    cases: Mapping[str, Case] = field(default_factory=dict)
    cautions: Mapping[str, Formula] = field(default_factory=dict)
    name: str = "custom"
    fixed: tuple[str, ...] = field(default=(), init=False, repr=False)
    root: Any = field(default=None, init=False, repr=False)
    parts: tuple[Part, ...] = field(default=(), init=False, repr=False)

    def __post_init__(self) -> None:
        checks.check_decisions(self.decisions)
        checks.check_cases(self.constraints, self.cases)
        if not self.parameters:
            raise InputError("The model has no parameters, so no scenarios. Declare at least one.")
        taken = [self.objective, *[CASE] * bool(self.cases)]
        sized: dict[str, Any] = {**self.declared, **self.decisions}
        vectors = [name for name, each in sized.items() if each.size]
        entries_of_all = [e for n, each in self.declared.items() for e in entries(n, each.size)]
        added = [f"{n}_{end}" for n in self.constraint_names for end in ("binds", "shadow_price")]
        checks.check_names([*self.decisions, *self.parameters], taken)
        checks.check_names(
            [*self.plan, *vectors, *entries_of_all, *self.limits, *self.outputs, *added], taken
        )
        checks.check_names([*self.decisions, *self.terms], ())
        checks.check_names(self.constraint_names, ())
        checks.check_choices(self.decisions, len(self.cases))
        known = list(self.terms)
        for name, case in self.cases.items():
            for term in (term for term in case.terms if term not in known):
                raise InputError(
                    f"The case {name!r} replaces {term!r}, which is no term of the "
                    f"model. {suggest(term, known) if known else 'Declare it in terms.'}"
                )

    @cached_property
    def objective(self) -> str:
        """The name of the column that is optimised: ``profit`` or ``cost``."""
        return checks.objective_of(self)

    @cached_property
    def branches(self) -> list[Branch]:
        """Each case in full."""
        return [
            Branch(
                getattr(case, self.objective) or getattr(self, self.objective),
                {**self.constraints, **case.constraints},
                {**self.outputs, **self.terms, **case.terms},
            )
            for case in self.cases.values() or [Case()]
        ]

    @cached_property
    def constraint_names(self) -> list[str]:
        """Those of the model, then those of its cases, which may share a name."""
        return list(dict.fromkeys(name for each in self.branches for name in each.constraints))

    @cached_property
    def plan(self) -> dict[str, Decision]:
        """The decisions' columns."""
        return {entry: d for name, d in self.decisions.items() for entry in entries(name, d.size)}

    @property
    def limits(self) -> Mapping[str, Parameter]:
        """Optional inputs that restrict the plan, which only the model's own solver honours."""
        return {}

    @property
    def plan_defaults(self) -> Mapping[str, float | str]:
        """For a decision that a given plan leaves out: a number, or the parameter to take."""
        return {}

    @property
    def unused(self) -> tuple[str, ...]:
        """What a base that was made for a related model may hold, and this one has no use for."""
        return ()

    @cached_property
    def declared(self) -> dict[str, Parameter]:
        """``parameters``, however each was given."""
        return {name: as_parameter(name, given) for name, given in self.parameters.items()}

    @cached_property
    def inputs(self) -> dict[str, Parameter]:
        """Everything that the solver reads from a scenario."""
        own = {
            n: e for name, each in self.declared.items() for n, e in by_entry(name, each).items()
        }
        given = {name: Parameter(unit=self.plan[name].unit) for name in self.fixed}
        return {**own, **self.limits, **given}

    def gathered(self, inputs: Mapping[str, Any]) -> Values:
        """The inputs as the model's functions read them, with each vector in one piece."""
        values = {name: inputs[name] for name in self.inputs}
        for name, known in self.declared.items():
            if known.size:
                values[name] = jnp.stack([values.pop(each) for each in entries(name, known.size)])
        return Values(**values)

    @cached_property
    def numeric_inputs(self) -> list[str]:
        """The inputs that have derivatives."""
        whole = [name for name in self.fixed if self.plan[name].integer is True]
        return [n for n, known in self.inputs.items() if not known.boolean and n not in whole]

    @cached_property
    def switches(self) -> list[str]:
        """The inputs that are true or false."""
        return [name for name, known in self.inputs.items() if known.boolean]

    @cached_property
    def restatements(self) -> tuple[Restatement, ...]:
        """The other ways to give some of the inputs, in the order in which they are applied."""
        names = self.inputs.keys()
        plans = {n: Parameter(unit=d.unit, size=d.size) for n, d in self.decisions.items()}
        vectors = [AllEntries(n, each) for n, each in (self.declared | plans).items() if each.size]
        usual = [each for each in (*vectors, *self.conventions.restatements) if each.serves(names)]
        return (*usual, *self._worked_out())

    def _worked_out(self) -> Iterable[Restatement]:
        """The restatements that need the model's own formulas."""
        return ()

    @cached_property
    def accepted(self) -> dict[str, Parameter]:
        """Everything that a user may give: the inputs, and their restatements."""
        others = {n: known for each in self.restatements for n, known in each.needs.items()}
        return self.inputs | others

    @property
    def measures(self) -> dict[str, str]:
        """The numeric result columns, with their units."""
        decisions = {name: decision.unit for name, decision in self.plan.items()}
        prices = [f"{name}_shadow_price" for name in self.constraint_names]
        return decisions | dict.fromkeys([self.objective, *self.outputs, *prices], "")

    @property
    def flags(self) -> tuple[str, ...]:
        """The boolean result columns."""
        binds = (f"{name}_binds" for name in self.constraint_names)
        return (*(f"{name}_at_bound" for name in self.plan), *binds)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The texts of the cautions, and then of any that the solver adds."""
        return tuple(self.cautions)

    @property
    def responses(self) -> tuple[str, ...]:
        """The measures that have elasticities."""
        chosen = (name for name in self.plan if name not in self.fixed)
        return (*chosen, self.objective, *self.outputs)

    @property
    def extras(self) -> dict[str, dict[str, str]]:
        """The groups of columns that ``outputs=`` can add, with their units."""
        minors = [f"hessian_minor_{order + 1}" for order in range(len(self.plan))]
        return {"certificate": dict.fromkeys(["gradient_residual", *minors, "iterations"], "")}

    @property
    def zero_when_shut_down(self) -> tuple[str, ...]:
        """The groups of extra columns in which a row that sells nothing has 0, and no null."""
        return ()

    @cached_property
    def units(self) -> dict[str, str]:
        """The unit of every input and numeric result."""
        extras = {name: unit for group in self.extras.values() for name, unit in group.items()}
        return {name: known.unit for name, known in self.accepted.items()} | self.measures | extras

    @property
    def result_names(self) -> tuple[str, ...]:
        """Every column that a solution may have, and an input therefore may not."""
        extras = [name for group in self.extras.values() for name in group]
        words = [*[CASE] * bool(self.cases), *[BINDING_LIMITS] * bool(self.limits)]
        return ("scenario", *self.measures, "status", "reason", *self.flags, *extras, *words)
