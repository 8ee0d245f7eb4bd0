"""Checks one table of a spec against a pydantic model, and words what is wrong plainly."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from growinv_jax.errors import InputError, suggest


class Form(BaseModel):
    """A table with known keys. Validators raise ``ValueError`` with the cause and the mend."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


F = TypeVar("F", bound=Form)


def fill(form: type[F], given: Any, where: str) -> F:
    """The form, filled in from a user's table."""
    if not isinstance(given, Mapping):
        raise InputError(f"{where} must be a table of keys and values, not {given!r}.")
    for key in given:
        if key not in form.model_fields:
            raise InputError(
                f"{where}: the key {key!r} is unknown. {suggest(str(key), form.model_fields)}"
            )
    try:
        return form.model_validate(dict(given))
    except ValidationError as error:
        first = error.errors()[0]
    key = first["loc"][0] if first["loc"] else None
    if first["type"] == "value_error":
        raise InputError(f"{where}: {first['ctx']['error']}")
    if first["type"] == "missing":
        raise InputError(f"{where}: the key {key!r} is missing. Add it.")
    mend = first["msg"].replace("Input should", "It must", 1).replace("valid tuple", "list")
    raise InputError(f"{where}: {key} is {first['input']!r}. {mend}.")
