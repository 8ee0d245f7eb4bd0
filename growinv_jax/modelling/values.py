"""The named values of one scenario, as a model's functions read them."""

from types import SimpleNamespace
from typing import Any, Self

from growinv_jax.errors import suggest


class Values(SimpleNamespace):
    """One scenario's decisions or parameters, read as ``p.name`` or ``p["name"]``."""

    def __getitem__(self, name: str) -> Any:
        return getattr(self, name)

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"{name!r} is not declared. {suggest(name, vars(self))}")

    def replace(self, **changes: Any) -> Self:
        """A copy with some values changed or added."""
        return type(self)(**{**vars(self), **changes})
