"""Inputs that are worked out from other figures, row by row, and the chain rule through that."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property, partial, reduce
from operator import and_
from typing import Any

import numpy as np

from growinv_jax.kernels.batch import Batch, find_devices
from growinv_jax.kernels.kernel import Kernel
from growinv_jax.modelling.conventions import Checks, Restatement
from growinv_jax.modelling.description import Description
from growinv_jax.modelling.parameter import Parameter
from growinv_jax.modelling.values import Values

_MOVED, _SOUND = "moved input", "all is sound"  # with their spaces, no model's names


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

    def __init__(self, derivation: Derivation, model: Any, end: str = "") -> None:
        self._formula, self._model = partial(derivation.formula, model), model
        self._reads = {n + end: model.inputs[n] for n in derivation.reads}
        self._unsound, self._replaced, self._end = derivation.unsound, derivation.replaces, end
        self._inputs = {**model.inputs, **derivation.parameters, **derivation.shares}
        self.parameters = self._ended(derivation.parameters)
        self.shares = self._ended(derivation.shares)
        self.replaces = tuple(name + end for name in derivation.replaces)
        self.hint = f"or give {' and '.join(self.replaces)} instead"

    def applied(self, values: Mapping[str, Any]) -> tuple[dict[str, Any], Checks]:
        inputs = self._read(values)
        if all(isinstance(each, int | float | np.ndarray) for each in inputs.values()):
            found = _run(self.kernels[0], inputs)
            is_sound = np.all(found.pop(_SOUND))
        else:
            import jax.numpy as jnp

            arrays = Values(**{name: jnp.asarray(each) for name, each in inputs.items()})
            found, is_sound = self.kernels[0].program.source()(arrays), np.False_
            del found[_SOUND]
        found = self._ended(found)
        return {**values, **found}, [] if is_sound else self._checks(values, found)

    def _checks(self, values: Mapping[str, Any], found: Mapping[str, Any]) -> Checks:
        checks: Checks = []
        read = {name: known for name, known in self._reads.items() if name in values}
        for name, known in (self.needs | read).items():
            mend, value = f"it must be {known.valid_range}", values[name]
            is_given = True if known.optional else value == value
            checks.append((is_given, f"{name} is empty or NaN: {mend}"))
            checks.append((known.accepts(value), f"{name} is out of range: {mend}"))
        reason = f"{next(iter(self.parameters))} {self._unsound}"
        return checks + [((found[n] >= 0) & (found[n] < np.inf), reason) for n in self.replaces]

    def _checked(self, p: Values) -> dict[str, Any]:
        """The formula, and whether every check holds. Only if not are they told apart."""
        found = self._formula(p)
        checks = self._checks(self._ended(vars(p)), self._ended(found))
        return found | {_SOUND: reduce(and_, (holds for holds, _ in checks))}

    def slopes(self, values: Mapping[str, Any], name: str) -> dict[str, Any]:
        names = [*self._ended(self._inputs)]
        if name not in names or name in self.replaces:
            return {}
        inputs = self._read(values) | {_MOVED: float(names.index(name))}
        found = self._ended(_run(self.kernels[1], inputs))
        return {each: slope for each, slope in found.items() if each == name or np.any(slope)}

    def _ended(self, named: Mapping[str, Any]) -> dict[str, Any]:
        return {name + self._end: each for name, each in named.items()}

    def _read(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """An input that has no value yet, since another figure stands for it, is NaN."""
        return {name: values.get(name + self._end, np.nan) for name in self._inputs}

    @cached_property
    def kernels(self) -> tuple[Kernel, Kernel]:
        """For the values, and for their derivatives."""
        import jax

        def slopes(p: Values) -> dict[str, Any]:
            inputs = {name: p[name] for name in self._inputs}
            moves = {name: (p[_MOVED] == i).astype(float) for i, name in enumerate(inputs)}
            return jax.jvp(lambda given: self._formula(Values(**given)), (inputs,), (moves,))[1]

        name = f"{self._replaced} of {self._model.fingerprint}"
        is_known = self._model._reads_no_globals or not self._model.trace.calls_python
        return (
            Kernel.of(self._checked, self._inputs, name=name if is_known else None),
            Kernel.of(slopes, [*self._inputs, _MOVED], name=f"d {name}" if is_known else None),
        )

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"kernels": self.kernels, "_formula": None, "_model": None}


def _run(kernel: Kernel, inputs: Mapping[str, Any]) -> dict[str, Any]:
    size = max((len(each) for each in inputs.values() if np.ndim(each)), default=1)
    return kernel.sparingly(Batch(columns=inputs, size=size, devices=find_devices("cpu")))


def moved_inputs(
    model: Description, values: Mapping[str, Any], names: Sequence[str]
) -> dict[str, dict[str, Any]]:
    """For each name, the solver's inputs that move with it, and by how much."""
    moved = {name: {name: 1.0} if name in model.inputs else {} for name in names}
    for other in model.restatements:
        if values.keys() >= other.parameters.keys():
            slopes = cache(partial(other.slopes, values))
            for name in names:  # one figure may stand for what the next one reads
                moves, found = {name: 1.0} | moved[name], dict[str, Any]()
                for each in dict.fromkeys(n for source in moves for n in slopes(source)):
                    found[each] = chained({n: slopes(n).get(each, 0.0) for n in moves}, moves)
                moved[name] |= found
            values = other.applied(values)[0]
    return moved


def chained(slopes: Mapping[str, Any], moves: Mapping[str, Any]) -> Any:
    """A total derivative, from the partial ones and the inputs' moves."""
    with np.errstate(invalid="ignore"):
        return sum(np.where(move == 0, 0.0, slopes[name] * move) for name, move in moves.items())
