"""Scenarios that are a sweep's: its spec, its `Results` or their directory."""

import os
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from growinv_jax.analysis.results import Results, stored_in
from growinv_jax.errors import InputError
from growinv_jax.modelling.model import Model
from growinv_jax.models._catalogue import named
from growinv_jax.paths import user_path
from growinv_jax.pipeline.frames import Call
from growinv_jax.pipeline.plan import plan_sweep
from growinv_jax.pipeline.sources import from_spec, from_store
from growinv_jax.store.directory import MANIFEST
from growinv_jax.store.reader import Stored


def on_any_spec(call: Call, *, has_model: bool) -> Call:
    """The call on the rows of a spec, if it has that for scenarios.

    ``has_model`` says whether the user chose the call's model. If not, the sweep's is taken.
    """
    return _on_spec(call, has_model) if _is_spec(call.scenarios) else call


def on_any_store(call: Call, *, has_model: bool, with_plans: bool = False) -> Call:
    """The same for results, and ``with_plans`` on their decisions too."""
    given = call.scenarios
    if isinstance(given, Results):
        stored = stored_in(given)
    elif isinstance(given, str | os.PathLike) and (user_path(given) / MANIFEST).is_file():
        stored = Stored(given)
    else:
        return call
    if not has_model:
        call = replace(call, model=_model_of(stored).fixing(call.model.fixed))
    return from_store(call, stored, tuple(call.model.plan) if with_plans else ())


def _is_spec(scenarios: Any) -> bool:
    if isinstance(scenarios, Mapping):
        return any(isinstance(scenarios.get(key), Mapping) for key in ("vary", "design"))
    return isinstance(scenarios, str | os.PathLike) and str(scenarios).lower().endswith(".toml")


def _on_spec(call: Call, has_model: bool) -> Call:
    def settled(name: str | None, where: str) -> Model:
        model = call.model if name is None else named(name, where).fixing(call.model.fixed)
        if has_model and model is not call.model:
            other = call.model.name
            raise InputError(f"{where} is {name!r}, but the call is given {other!r}. Remove one.")
        return model

    reading = {key: value for key, value in asdict(call.reading).items() if value is not None}
    if isinstance(reading.get("labels"), str):
        reading["labels"] = [reading["labels"]]
    return from_spec(call, plan_sweep(call.scenarios, settled, reading, call.device, call.base))


def _model_of(stored: Stored) -> Model:
    name = stored.manifest["model"]["name"]
    try:
        return named(name, "")
    except InputError:
        raise InputError(
            f"{stored.path} was solved with your own model {name!r}, whose code it does not hold. "
            "Give that model, with model= or --model."
        ) from None
