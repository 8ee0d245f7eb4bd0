"""A compiled model: plain data, which runs with NumPy and llvmlite alone."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Protocol

from growinv_jax.errors import InputError
from growinv_jax.kernels.kernel import Kernel
from growinv_jax.modelling.description import Description, described, fixed_with
from growinv_jax.modelling.status import BOUND, GAP, OPTIMALITY, REGRET
from growinv_jax.solver.proof.prover import Proving
from growinv_jax.solver.routing import Solver

if TYPE_CHECKING:
    from growinv_jax.modelling.model import Model
    from growinv_jax.solver.programs import Programs


class Source(Protocol):
    """Where a compiled model comes from. This is all of it that travels to a worker."""

    def model(self) -> "Model":
        """The model in JAX."""

    def compiled(self, fixed: tuple[str, ...]) -> "CompiledModel":
        """With these decisions' columns given by the scenarios."""


@dataclass(frozen=True, kw_only=True, eq=False)
class CompiledModel(Description):
    """All that the engine knows of a model. Each kernel is compiled when a row first needs it."""

    fingerprint: str
    is_built_in: bool
    solver: Solver
    prover: Proving
    source: Source

    @property
    def is_extension(self) -> bool:
        """Whether it is of the library. The one model that has no need of a trace is not."""
        return self.is_built_in and self.fingerprint != self.name

    def fixing(self, names: Iterable[str] | str | None, where: str = "fix") -> "CompiledModel":
        """The same model, with some decisions given by the scenarios."""
        fixed = fixed_with(self, names, where) if names else self.fixed
        return self if fixed == self.fixed else self.source.compiled(fixed)

    def asked(self, gap: float | None) -> "CompiledModel":
        """With the names of a proof's columns, which are free in a call that asks for none."""
        if gap is None:
            return self
        own = {name.lower() for name in (*self.accepted, *self.measures)}
        for name in sorted(own & {BOUND, GAP, OPTIMALITY}):
            raise InputError(f"A proof adds the column {name}, which the model has. Rename that.")
        return replace(
            self,
            result_names=(*self.result_names, BOUND, GAP, OPTIMALITY),
            units=self.units | {BOUND: self.units[self.objective], GAP: ""},
        )

    def for_outputs(self, outputs: Iterable[str] | str | None) -> "CompiledModel":
        """With the column `REGRET`, if that is asked for. Otherwise its name is free."""
        if REGRET not in ([outputs] if isinstance(outputs, str) else outputs or ()):
            return self
        if REGRET in {name.lower() for name in (*self.accepted, *self.measures)}:
            raise InputError(f"The model has a column {REGRET} of its own. Rename that.")
        column = {REGRET: self.units[self.objective]}
        return replace(
            self,
            result_names=(*self.result_names, REGRET),
            units=self.units | column,
            extras=self.extras | {REGRET: column},
        )

    def is_same(self, other: "CompiledModel") -> bool:
        """Whether the two compute the same, under one name."""
        return (self.name, self.fingerprint) == (other.name, other.fingerprint)

    def kernels(self) -> list[Kernel]:
        """Every one, always in the same order."""
        of_inputs = [kernel for each in self.restatements for kernel in each.kernels]
        return [*self.solver.kernels.values(), *self.prover.kernels.values(), *of_inputs]

    def programs(self) -> "Programs":
        """Its solver's functions, which imports JAX."""
        from growinv_jax.solver.programs import programs_of

        return programs_of(self.source.model().fixing(self.fixed))

    def __reduce__(self) -> tuple[Any, ...]:
        return self.source.compiled, (self.fixed,)


@dataclass(frozen=True)
class Written:
    """A `Source` that is a model at hand."""

    written: "Model"

    def model(self) -> "Model":
        return self.written

    def compiled(self, fixed: tuple[str, ...]) -> CompiledModel:
        return compile_model(self.written, fixed)


def compile_model(written: "Model", fixed: tuple[str, ...] = ()) -> CompiledModel:
    """The model as its functions are now. They are traced once, unless they are our own."""
    from growinv_jax.kernels.xla import start_jax
    from growinv_jax.solver.programs import programs_of

    start_jax()
    whole = written.as_now()
    model = whole.fixing(fixed) if fixed else whole
    if CompiledModel not in model.derived:
        model.derived[CompiledModel] = CompiledModel(
            **described(model),
            fingerprint=model.fingerprint,
            is_built_in=model._reads_no_globals,
            solver=programs_of(model).solver,
            prover=programs_of(model).prover(),
            source=Written(whole),
        )
    return model.derived[CompiledModel]
