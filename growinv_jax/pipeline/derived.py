"""Inputs that are worked out from other figures, row by row, and the chain rule through that."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from growinv_jax.kernels.batch import Batch, find_devices
from growinv_jax.kernels.kernel import Kernel
from growinv_jax.modelling.conventions import Checks, Restatement
from growinv_jax.modelling.model import Model
from growinv_jax.modelling.parameter import Parameter
from growinv_jax.modelling.values import Values

_MOVED = "moved input"  # with its space, no model's name


@dataclass(frozen=True, kw_only=True)
class Derivation:
    """A formula, in JAX, from some figures and a model's inputs to the inputs that it replaces.

    Attributes:
        formula: It may also return other inputs, which it then adjusts.
        reads: The inputs without which a model cannot be given it.
        unsound: What follows the figure's name in a reason, where the formula has no value.
    """

    formula: Callable[[Any, Values], dict[str, Any]]
    parameters: Mapping[str, Parameter]
    shares: Mapping[str, Parameter] = field(default_factory=dict)
    replaces: tuple[str, ...]
    reads: tuple[str, ...]
    unsound: str


class Derived(Restatement):
    """A derivation for one model. ``end`` ends each name, for one of several products."""

    is_derived = True

    def __init__(self, derivation: Derivation, model: Model, end: str = "") -> None:
        self._derivation, self._model, self._end = derivation, model, end
        self._inputs = {**model.inputs, **derivation.parameters, **derivation.shares}
        self.parameters = self._ended(derivation.parameters)
        self.shares = self._ended(derivation.shares)
        self.replaces = tuple(name + end for name in derivation.replaces)
        self.hint = f"or give {' and '.join(self.replaces)} instead"

    def applied(self, values: Mapping[str, Any]) -> tuple[dict[str, Any], Checks]:
        inputs = self._read(values)
        if any(isinstance(each, jax.Array) for each in inputs.values()):
            found = self._ended(self._formula({n: jnp.asarray(v) for n, v in inputs.items()}))
        else:
            found = self._ended(_run(self._kernels[0], inputs))
        checks: Checks = []
        for name, known in self.needs.items():
            mend, value = f"it must be {known.valid_range}", values[name]
            checks.append((value == value, f"{name} is empty or NaN: {mend}"))
            checks.append((known.accepts(value), f"{name} is out of range: {mend}"))
        reason = f"{next(iter(self.parameters))} {self._derivation.unsound}"
        checks += [((found[name] >= 0) & (found[name] < np.inf), reason) for name in self.replaces]
        return {**values, **found}, checks

    def slopes(self, values: Mapping[str, Any], name: str) -> dict[str, Any]:
        names = [*self._ended(self._inputs)]
        if name not in names or name in self.replaces:
            return {}
        inputs = self._read(values) | {_MOVED: float(names.index(name))}
        found = self._ended(_run(self._kernels[1], inputs))
        return {each: slope for each, slope in found.items() if each == name or np.any(slope)}

    def _ended(self, named: Mapping[str, Any]) -> dict[str, Any]:
        return {name + self._end: each for name, each in named.items()}

    def _read(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """An input that has no value yet, since another figure stands for it, is NaN."""
        return {name: values.get(name + self._end, np.nan) for name in self._inputs}

    def _formula(self, inputs: Mapping[str, Any]) -> dict[str, Any]:
        return self._derivation.formula(self._model, Values(**inputs))

    @cached_property
    def _kernels(self) -> tuple[Kernel, Kernel]:
        """For the values, and for their derivatives."""

        def slopes(p: Values) -> dict[str, Any]:
            inputs = {name: p[name] for name in self._inputs}
            moves = {name: jnp.where(p[_MOVED] == i, 1.0, 0.0) for i, name in enumerate(inputs)}
            return jax.jvp(self._formula, (inputs,), (moves,))[1]

        name = f"{self._derivation.replaces} of {self._model.fingerprint}"
        return (
            Kernel(lambda p: self._formula(vars(p)), self._inputs, name=name),
            Kernel(slopes, [*self._inputs, _MOVED], name=f"slopes of {name}"),
        )


def _run(kernel: Kernel, inputs: Mapping[str, Any]) -> dict[str, Any]:
    """What comes of constants alone is a constant."""
    sizes = [len(each) for each in inputs.values() if np.ndim(each)]
    found = kernel(Batch(columns=inputs, size=max(sizes, default=1), devices=find_devices("cpu")))
    return found if sizes else {name: float(column[0]) for name, column in found.items()}


def moved_inputs(
    model: Model, values: Mapping[str, Any], names: Sequence[str]
) -> dict[str, dict[str, Any]]:
    """For each name, the solver's inputs that move with it, and by how much."""
    moved = {name: {name: 1.0} if name in model.inputs else {} for name in names}
    for other in model.restatements:
        if values.keys() >= other.parameters.keys():
            for name in names:
                moved[name] |= other.slopes(values, name)
            values = other.applied(values)[0]
    return moved


def chained(slopes: Mapping[str, Any], moves: Mapping[str, Any]) -> Any:
    """A total derivative, from the partial ones and the inputs' moves."""
    with np.errstate(invalid="ignore"):
        return sum(np.where(move == 0, 0.0, slopes[name] * move) for name, move in moves.items())
