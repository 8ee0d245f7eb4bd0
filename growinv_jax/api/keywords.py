"""The keyword arguments that the public functions share. Naming them loads no JAX."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, TypedDict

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
