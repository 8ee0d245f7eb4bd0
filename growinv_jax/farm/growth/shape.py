"""What only a flock has, in a model whose animals all live, and grow along the logistic curve."""

from collections.abc import Mapping, Set
from dataclasses import dataclass, replace
from typing import Any

from growinv_jax.farm.inputs.parameters import FIGURES
from growinv_jax.modelling.conventions import Checks, Restatement
from growinv_jax.modelling.parameter import Parameter


@dataclass
class Neutral(Restatement):
    """A parameter that the model lacks. One value changes nothing, and any other would be lost.

    Attributes:
        unless: The inputs of a model that has a use for it.
    """

    parameters: Mapping[str, Parameter]
    value: float
    unless: tuple[str, ...]
    hint: str
    mend: str = ""
    replaces = ()
    refuses_constants = True

    def serves(self, inputs: Set[str]) -> bool:
        grows = not inputs.isdisjoint(["growth_constant", "growth_constant_1"])
        return grows and inputs.isdisjoint(n + end for n in self.unless for end in ("", "_1"))

    def applied(self, values: Mapping[str, Any]) -> tuple[dict[str, Any], Checks]:
        [name] = self.parameters
        is_neutral = (values[name] == self.value) | (values[name] != values[name])
        reason = f"{name} is not {self.value:g}, but {self.hint}: {self.mend}"
        return dict(values), [(is_neutral, reason)]


LOGISTIC_ONLY = Neutral(
    parameters={"growth_shape": Parameter(optional=True)},
    value=1,
    unless=("growth_shape",),
    hint="this model has only the logistic curve",
    mend="use the model slaughter_weight or flock, which take any shape, or fit the logistic",
)
NO_DEATHS = Neutral(
    parameters={"flock_mortality": replace(FIGURES["flock_mortality"], optional=True)},
    value=0,
    unless=("flock_mortality", "mortality_rate"),
    hint="no animal dies in this model",
    mend="use the model flock, as in --model flock or --model flock+trade_credit",
)
