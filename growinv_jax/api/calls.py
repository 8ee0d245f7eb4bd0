"""From the arguments that the public functions share, to a call that the engine takes."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any, TypedDict

from growinv_jax.api.sources import begun
from growinv_jax.pipeline.frames import Call
from growinv_jax.tables.cells.sheet import ReadOptions
from growinv_jax.tables.inputs.bases import Base

if TYPE_CHECKING:
    from growinv_jax.farm.user_model import Model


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


def call_of(scenarios: Any, base: Base, options: Options, *, with_plans: bool = False) -> Call:
    """A public function's arguments, as the engine takes them."""
    reading: dict[str, Any] = dict(options)
    given = {key: reading.pop(key, None) for key in ("model", "fix", "device")}
    return begun(scenarios, base, **given, reading=ReadOptions(**reading), with_plans=with_plans)
