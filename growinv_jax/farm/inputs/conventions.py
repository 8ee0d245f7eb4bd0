"""The other ways in which people state a farm's scenarios, and the words that they use."""

from collections.abc import Mapping, Set
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from growinv_jax.farm.inputs.parameters import DEFECT_RANGE, FIGURES
from growinv_jax.modelling.conventions import Checks, Restatement
from growinv_jax.modelling.parameter import Parameter

_NO_RANGE = (
    "defect_min and defect_max are not a range: they must have 0 <= defect_min <= defect_max "
    "<= 1, with defect_min below 1"
)


class DefectRange(Restatement):
    """x ~ U[γ, δ], of which only the mean and the variance matter."""

    parameters = DEFECT_RANGE
    replaces = ("defect_mean", "defect_cv")
    hint = "the paper's defect_min is 0"

    def applied(self, values: Mapping[str, Any]) -> tuple[dict[str, Any], Checks]:
        low, high = values["defect_min"], values["defect_max"]
        low_ok, high_ok = (known.accepts(values[name]) for name, known in DEFECT_RANGE.items())
        with np.errstate(invalid="ignore"):
            total = low + high
            spread = (high - low) / np.sqrt(3) / (total + (total == 0) * np.float64(1))
        found = {"defect_mean": total / 2, "defect_cv": spread, **values}
        return found, [(low_ok & high_ok & (low <= high), _NO_RANGE)]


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
