"""`growth_shape` in a model whose animals grow along the logistic curve and no other."""

from collections.abc import Mapping, Set
from typing import Any

from growinv_jax.modelling.conventions import Restatement
from growinv_jax.modelling.parameter import Parameter

_SHAPE = {"growth_shape": Parameter(optional=True)}


class LogisticOnly(Restatement):
    """A shape of 1 changes nothing. With any other, the curve's α, β and λ would be misread."""

    parameters = _SHAPE
    replaces = ()
    unsound = (
        "growth_shape is not 1, but this model has only the logistic curve: use the model "
        "slaughter_weight or flock, which take any shape, or fit the logistic"
    )
    hint = "this model has only the logistic curve"
    refuses_constants = True

    def serves(self, inputs: Set[str]) -> bool:
        grows = not inputs.isdisjoint(["growth_constant", "growth_constant_1"])
        return grows and inputs.isdisjoint(["growth_shape", "growth_shape_1"])

    def is_sound(self, given: Mapping[str, Any]) -> Any:
        shape = given["growth_shape"]
        return (shape == 1) | (shape != shape)

    def converted(self, given: Mapping[str, Any]) -> dict[str, Any]:
        return {}
