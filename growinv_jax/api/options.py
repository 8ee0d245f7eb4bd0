"""The arguments that `solve`, `evaluate`, `elasticities` and `seek` share."""

from collections.abc import Hashable, Sequence
from typing import Any, TypedDict

from growinv_jax.errors import InputError
from growinv_jax.farm.model import growing_items
from growinv_jax.farm.own_model import Model
from growinv_jax.pipeline.frames import Call
from growinv_jax.tables.bases import Base
from growinv_jax.tables.options import ReadOptions


class Options(TypedDict, total=False):
    """`solve` documents these."""

    labels: Sequence[Hashable] | str | None
    model: Model | None
    device: str | None
    sheet: str | None
    decimal: str | None
    encoding: str | None


class Optimising(Options, total=False):
    """And these, which `evaluate` has no use for."""

    fix: Sequence[str] | str | None


def model_or_farm(model: Model | None) -> Model:
    """The model that a user gave, or else the built-in one."""
    if model is None:
        return growing_items
    if not isinstance(model, Model):
        raise InputError(f"model must be a growinv_jax.Model, not {type(model).__name__}.")
    return model


def call_of(scenarios: Any, base: Base, options: Options) -> Call:
    """A public function's arguments, as the engine takes them."""
    reading: dict[str, Any] = dict(options)
    model, device = model_or_farm(reading.pop("model")), reading.pop("device")
    model = model.fixing(reading.pop("fix", None))
    return Call(
        model=model, scenarios=scenarios, base=base, device=device, reading=ReadOptions(**reading)
    )
