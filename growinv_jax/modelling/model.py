"""A model: a profit function of named decisions and parameters."""

import hashlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from math import inf
from typing import Any, ClassVar, Self

import jax
import numpy as np

from growinv_jax.errors import InputError
from growinv_jax.modelling.conventions import Conventions, Restatement
from growinv_jax.modelling.decision import Decision, value_of
from growinv_jax.modelling.parameter import Parameter
from growinv_jax.modelling.status import BINDING_LIMITS
from growinv_jax.modelling.tracing import Trace
from growinv_jax.modelling.values import Values

_RESERVED = ("scenario", "profit", "status", "reason", "varied", "replace", "iterations")


Formula = Callable[[Values, Values], Any]


@dataclass(frozen=True, kw_only=True, eq=False)
class Model:
    """What the engine knows of a model. ``growinv_jax.Model`` documents the fields.

    A model with a solver, limits or columns of its own overrides the members that describe them.
    """

    conventions: ClassVar[Conventions] = Conventions()

    profit: Formula
    decisions: Mapping[str, Decision]
    parameters: Mapping[str, float | Parameter | None]
    outputs: Mapping[str, Formula] = field(default_factory=dict)
    name: str = "custom"

    def __post_init__(self) -> None:
        _check_names([*self.decisions, *self.parameters, *self.outputs])
        _check_decisions(self.decisions)
        if not self.parameters:
            raise InputError("The model has no parameters, so no scenarios. Declare at least one.")

    def own_solver(self) -> Any:
        """The `Solver` that the model brings; ``None`` leaves it to the general one."""
        return None

    @property
    def limits(self) -> Mapping[str, Parameter]:
        """Optional inputs that restrict the plan, which only the model's own solver honours."""
        return {}

    @property
    def plan_defaults(self) -> Mapping[str, float | str]:
        """For a decision that a given plan leaves out: a number, or the parameter to take."""
        return {}

    @cached_property
    def inputs(self) -> dict[str, Parameter]:
        """Everything that the solver reads from a scenario."""
        own = {name: _as_parameter(name, given) for name, given in self.parameters.items()}
        return {**own, **self.limits}

    @cached_property
    def numeric_inputs(self) -> list[str]:
        """The inputs that have derivatives."""
        return [name for name, known in self.inputs.items() if not known.boolean]

    @cached_property
    def restatements(self) -> tuple[Restatement, ...]:
        """The other ways to give some of the inputs."""
        names = self.inputs.keys()
        return tuple(
            each
            for each in self.conventions.restatements
            if names >= set(each.replaces) and names.isdisjoint(each.parameters)
        )

    @cached_property
    def accepted(self) -> dict[str, Parameter]:
        """Everything that a user may give: the inputs, and their restatements."""
        others = {n: known for each in self.restatements for n, known in each.parameters.items()}
        return self.inputs | others

    @property
    def measures(self) -> dict[str, str]:
        """The numeric result columns, with their units."""
        decisions = {name: decision.unit for name, decision in self.decisions.items()}
        return {**decisions, "profit": "", **dict.fromkeys(self.outputs, "")}

    @property
    def flags(self) -> tuple[str, ...]:
        """The boolean result columns."""
        return tuple(f"{name}_at_bound" for name in self.decisions)

    @property
    def responses(self) -> tuple[str, ...]:
        """The measures that have elasticities."""
        return tuple(self.measures)

    @property
    def extras(self) -> dict[str, dict[str, str]]:
        """The groups of columns that ``outputs=`` can add, with their units."""
        minors = [f"hessian_minor_{order + 1}" for order in range(len(self.decisions))]
        return {"certificate": dict.fromkeys(["gradient_residual", *minors, "iterations"], "")}

    @property
    def zero_when_shut_down(self) -> tuple[str, ...]:
        """The groups of extra columns that are 0, not null, in a row that sells nothing."""
        return ()

    @property
    def units(self) -> dict[str, str]:
        """The unit of every input and numeric result."""
        extras = {name: unit for group in self.extras.values() for name, unit in group.items()}
        return {name: known.unit for name, known in self.accepted.items()} | self.measures | extras

    @property
    def result_names(self) -> tuple[str, ...]:
        """Every column that a solution may have, and an input therefore may not."""
        extras = [name for group in self.extras.values() for name in group]
        binding = [BINDING_LIMITS] if self.limits else []
        return ("scenario", *self.measures, "status", "reason", *self.flags, *extras, *binding)

    def as_now(self) -> Self:
        """The model with whatever its functions read at this moment, such as a global.

        Every call begins here. A model that JAX cannot run is refused.
        """
        fresh = replace(self)
        key = (fresh.trace.digest, repr((fresh.inputs, fresh.measures)))
        if self._latest.get("key") != key:
            self._latest.update(key=key, model=fresh)
        return self._latest["model"]

    @cached_property
    def _latest(self) -> dict[str, Any]:
        return {}

    @cached_property
    def trace(self) -> Trace:
        """What the model's functions compute."""
        trace = self._traced(self._everything)
        for name, shape in trace.results[0].items():
            if getattr(shape, "shape", None) != ():
                raise InputError(f"The model's {name!r} must return one number for one scenario.")
        return trace

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the model, by which its compiled programs and its stores are known."""
        digest = self.trace.digest
        if self.trace.has_own_derivatives:  # their rules may read constants that nothing else does
            with suppress(InputError):  # an output that has no derivative can still be solved for
                digest += self._traced(self._with_derivatives).digest
        starts = [len(decision.starts) for decision in self.decisions.values()]
        described = f"{digest}{self.inputs}{self.measures}{starts}"
        return hashlib.sha256(described.encode()).hexdigest()[:32]

    def __getstate__(self) -> dict[str, Any]:
        # A worker traces the model again, since the modules that it imports may differ there.
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def _traced(self, function: Callable[..., Any]) -> Trace:
        one = np.float64(1)
        try:
            return Trace(function, [one] * len(self.decisions), [one] * len(self.inputs))
        except Exception as error:
            raise InputError(
                f"The model {self.name!r} cannot run: {type(error).__name__}: "
                f"{str(error).partition(chr(10))[0]} Write it with jax.numpy, and with "
                "jnp.where in place of `if`."
            ) from error

    def _everything(self, point: list[Any], inputs: list[Any]) -> tuple[Any, Any]:
        x = Values(**dict(zip(self.decisions, point, strict=True)))
        p = Values(**dict(zip(self.inputs, inputs, strict=True)))
        formulas = {"profit": self.profit, **self.outputs}
        settings = [(d.lower, d.upper, *d.starts) for d in self.decisions.values()]
        values = [[value_of(setting, p) for setting in each] for each in settings]
        return {name: formula(x, p) for name, formula in formulas.items()}, values

    def _with_derivatives(self, point: list[Any], inputs: list[Any]) -> Any:
        def total(point: list[Any], inputs: list[Any]) -> Any:
            return sum(jax.tree.leaves(self._everything(point, inputs)), 0.0)

        return jax.grad(total, (0, 1))(point, inputs)


def _as_parameter(name: str, given: float | Parameter | None) -> Parameter:
    if isinstance(given, Parameter):
        return given
    if given is None:
        return Parameter()
    try:
        default = float(given)
    except (TypeError, ValueError):
        raise InputError(
            f"The default of {name!r} is {given!r}. Give a number, None or a Parameter."
        ) from None
    return Parameter(default=default, boolean=isinstance(given, bool), infinite=default == inf)


def _check_names(names: list[str]) -> None:
    # DuckDB ignores letter case, so two columns may not differ by case alone.
    folded = [str(name).lower() for name in names]
    for name in names:
        if not (isinstance(name, str) and name.isidentifier()) or name.lower() in _RESERVED:
            raise InputError(
                f"{name!r} cannot name a decision, parameter or output. Use letters, digits and "
                f"underscores, and none of: {', '.join(_RESERVED)}."
            )
        if folded.count(name.lower()) > 1:
            raise InputError(f"The model uses {name!r} twice, letter case aside. Rename one.")


def _check_decisions(decisions: Mapping[str, Decision]) -> None:
    if not decisions or not all(isinstance(d, Decision) for d in decisions.values()):
        raise InputError('Give the decisions as a mapping, such as {"lot": Decision(start=100)}.')
    counts = {len(decision.starts) for decision in decisions.values()}
    if 0 in counts or len(counts - {1}) > 1:
        raise InputError("Give each decision one start, or the same number as the others.")
