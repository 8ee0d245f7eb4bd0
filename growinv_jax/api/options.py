"""From the arguments that the public functions share, to a call that the engine takes."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypedDict

from growinv_jax.api.sources import on_any_store
from growinv_jax.errors import InputError
from growinv_jax.farm.model import growing_items
from growinv_jax.farm.user_model import Model
from growinv_jax.models._catalogue import named
from growinv_jax.pipeline.frames import Call
from growinv_jax.tables.cells.sheet import ReadOptions
from growinv_jax.tables.inputs.bases import Base


class Options(TypedDict, total=False):
    """`solve` documents these."""

    labels: Sequence[Hashable] | str | None
    model: "Model | str | None"
    device: str | None
    sheet: str | None
    decimal: str | None
    encoding: str | None


class Optimising(Options, total=False):
    """And these, which `evaluate` has no use for."""

    fix: Sequence[str] | str | None


def model_or_farm(model: Model | str | None) -> Model:
    """The model that a user gave, or else the built-in one."""
    if model is None:
        return growing_items
    if isinstance(model, str):
        return named(model, "model")
    if not isinstance(model, Model):
        hint = " Call it, as in many_products(3)." if callable(model) else ""
        raise InputError(
            f"model must be a growinv_jax.Model or a library model's name, not "
            f"{type(model).__name__}.{hint}"
        )
    return model


def model_for_spec(given: Model | str | None) -> Callable[[str | None, str], Model]:
    """What settles a sweep's model, from the name in its spec and the place of that."""

    def settled(name: str | None, where: str) -> Model:
        model = model_or_farm(given) if name is None else named(name, where)
        if given is not None and model_or_farm(given) is not model:
            other = model_or_farm(given).name
            raise InputError(f"{where} is {name!r}, but the sweep is given {other!r}. Remove one.")
        return model

    return settled


def call_of(scenarios: Any, base: Base, options: Options, *, with_plans: bool = False) -> Call:
    """A public function's arguments, as the engine takes them."""
    reading: dict[str, Any] = dict(options)
    model, device = model_or_farm(reading.pop("model")), reading.pop("device")
    model = model.fixing(reading.pop("fix", None))
    call = Call(
        model=model, scenarios=scenarios, base=base, device=device, reading=ReadOptions(**reading)
    )
    return on_any_store(call, has_model=options["model"] is not None, with_plans=with_plans)
