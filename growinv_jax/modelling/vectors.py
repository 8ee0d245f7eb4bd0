"""Decisions and parameters with a size: one vector to the model, and a column for each entry."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from growinv_jax.errors import InputError
from growinv_jax.modelling.conventions import Checks, Restatement
from growinv_jax.modelling.parameter import Parameter


def entries(name: str, size: int | None) -> list[str]:
    """The columns of a decision or a parameter."""
    return [name] if size is None else [f"{name}_{i + 1}" for i in range(size)]


def by_entry(name: str, known: Parameter) -> dict[str, Parameter]:
    """A parameter as the inputs that scenarios give."""
    if known.size is None:
        return {name: known}
    if np.shape(known.default) not in ((), (known.size,)):
        raise InputError(f"The default of {name!r} must be one number, or {known.size} of them.")
    defaults = np.broadcast_to(np.array(known.default, object), known.size)
    plain = replace(known, default=None, size=None, symbol="", aliases=())
    return {
        entry: replace(plain, default=None if default is None else float(default))
        for entry, default in zip(entries(name, known.size), defaults, strict=True)
    }


class AllEntries(Restatement):
    """A vector's bare name, which gives every entry that is not given by its own."""

    hint = ""
    is_partial = True

    def __init__(self, name: str, known: Parameter) -> None:
        self.parameters = {name: replace(known, default=None)}
        self.replaces = tuple(entries(name, known.size))

    def applied(self, values: Mapping[str, Any]) -> tuple[dict[str, Any], Checks]:
        [name] = self.parameters
        return {**dict.fromkeys(self.replaces, values[name]), **values}, []
