"""What the built-in model shares with every model that `extend` makes of it."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar

from jax import Array

from growinv_jax.errors import InputError
from growinv_jax.farm import columns
from growinv_jax.farm.extensions.formulation import FarmFormulation
from growinv_jax.farm.inputs.parameters import HOUSES, LIMITS
from growinv_jax.farm.maths import terms
from growinv_jax.farm.maths.limits import sets_a_limit
from growinv_jax.farm.solver.routing import ExtendedSolver
from growinv_jax.farm.user_model import Model
from growinv_jax.modelling.constraint import Branch
from growinv_jax.modelling.parameter import Parameter
from growinv_jax.modelling.vectors import entries
from growinv_jax.solver.formulation import Formulation
from growinv_jax.solver.programs import GeneralPrograms, Programs
from growinv_jax.solver.proof.prover import Proving

LONG_CYCLE = (
    "A best plan has a cycle over ten times as long as in the paper's model. Check that the farm "
    "could run it, and set max_order_quantity to what it can house."
)


class ExtendedPrograms(Programs):
    """The general solver's, once with a formulation's ``slow_limits`` and once without."""

    solver: ExtendedSolver

    def __init__(self, model: "FarmModel", form: Any) -> None:
        self._free, self._limited = (
            GeneralPrograms(form(model, limited=on)) for on in (False, True)
        )
        limits = {
            entry: LIMITS[name]
            for name in form.slow_limits
            for entry in entries(name, model.decisions["order_quantity"].size)
            if model.has_houses or name not in HOUSES
        }
        self.solver = self._routing(model, self._free.solver, self._limited.solver, limits)
        super().__init__(model, self.solver.outcomes)

    def _routing(self, model: Any, *parts: Any) -> ExtendedSolver:
        return ExtendedSolver(*parts)

    def optimum(self, inputs: Mapping[str, Any]) -> dict[str, Array]:
        return self.serving(inputs).optimum(inputs)

    def serving(self, inputs: Mapping[str, Any]) -> Programs:
        return self._limited if sets_a_limit(inputs, self.solver.limits) else self._free

    def answer(self, inputs: Mapping[str, Any]) -> dict[str, Array]:
        return self.serving(inputs).answer(inputs)

    def formulation(self) -> Formulation:
        return self._limited.formulation()

    def prover(self) -> Proving:
        return self._limited.prover()


class FarmModel(Model):
    """A model with the farm's limits, units and itemised books.

    The limits are not among its ``parameters``: a model built from those could not honour them.
    """

    searched_as: ClassVar[Any] = FarmFormulation

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_terms()

    def _check_terms(self) -> None:
        for name in terms.DERIVED:
            if any(each.formulas[name] is not self.terms[name] for each in self.branches) or (
                self.terms[name] is not terms.TERMS[name]
            ):
                others = ", ".join(each for each in terms.TERMS if each not in terms.DERIVED)
                raise InputError(
                    f"{name} follows from the farm's other terms, and cannot be replaced. Choose "
                    f"another name, or replace a parameter or one of: {others}."
                )

    @cached_property
    def branches(self) -> list[Branch]:
        return [each.knowing(self.objective) for each in super().branches]

    def own_programs(self) -> Programs:
        return ExtendedPrograms(self, self.searched_as)

    @cached_property
    def has_houses(self) -> bool:
        """Whether it has those limits. A model that uses one of their names keeps it for itself."""
        own = (*self.parameters, *self.decisions, *self.outputs, *self.constraint_names)
        return {str(name).lower() for name in own}.isdisjoint(HOUSES)

    @property
    def limits(self) -> Mapping[str, Parameter]:
        return LIMITS if self.has_houses else {n: k for n, k in LIMITS.items() if n not in HOUSES}

    @property
    def plan_defaults(self) -> Mapping[str, float | str]:
        return {"backorder_quantity": 0.0, "price": "fixed_price"}

    @property
    def measures(self) -> dict[str, str]:
        return {name: columns.MEASURES.get(name, unit) for name, unit in super().measures.items()}

    @property
    def flags(self) -> tuple[str, ...]:
        told_otherwise = ("order_quantity_at_bound", "backorder_quantity_at_bound", *columns.FLAGS)
        return (*columns.FLAGS, *(flag for flag in super().flags if flag not in told_otherwise))

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.cautions, LONG_CYCLE)

    @property
    def extras(self) -> dict[str, dict[str, str]]:
        own = [*["cost_animals", "cost_fixed"] * self.is_enterprise, "cost_other"]
        costs = columns.COSTS | dict.fromkeys(
            own if self.objective == "profit" else (), "money/time"
        )
        return {"costs": costs, "timing": columns.TIMING, **super().extras}

    @property
    def is_enterprise(self) -> bool:
        """Whether it is built on the library's model of that name."""
        return any(
            part.name == "enterprise" and "cost_of_animals" in part.given["terms"]
            for part in self.parts
        )

    @property
    def unused(self) -> tuple[str, ...]:
        return ("market_price",) if self.is_enterprise else ()

    @property
    def zero_when_shut_down(self) -> tuple[str, ...]:
        return ("costs",)
