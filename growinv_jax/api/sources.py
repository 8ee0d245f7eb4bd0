"""Scenarios that are a sweep's: its spec, its `Results` or their directory."""

import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import asdict, replace
from typing import Any

from growinv_jax._base.paths import user_path
from growinv_jax.analysis.results import Results, stored_in
from growinv_jax.analysis.robust.given_weights import labels_with, missing_as_weights
from growinv_jax.api.models import model_for_spec, model_of
from growinv_jax.pipeline.frames import Call
from growinv_jax.pipeline.sweeps.sources import from_spec, from_store
from growinv_jax.solver.compiled import CompiledModel
from growinv_jax.store.directory import is_store
from growinv_jax.store.reader import Stored
from growinv_jax.tables.inputs.bases import read_document


def on_any_spec(call: Call, *, has_model: bool, weights: Any = None) -> Call:
    """The call on the rows of a spec, if it has that for scenarios.

    ``has_model`` says whether the user chose the call's model. If not, the sweep's is taken.
    A column that ``weights`` names is a label of the spec's table.
    """
    return _on_spec(call, has_model, weights) if _is_spec(call.scenarios) else call


def on_any_store(call: Call, *, has_model: bool, with_plans: bool = False) -> Call:
    """The same for results, and ``with_plans`` on their decisions too."""
    given = call.scenarios
    if isinstance(given, Results):
        stored = stored_in(given)
    elif isinstance(given, str | os.PathLike) and is_store(user_path(given)):
        stored = Stored(given)
    else:
        return call
    if not has_model:
        call = replace(call, model=model_of(stored, call.device).fixing(call.model.fixed))
    call = _with_decimal(call, stored.design.get("decimal"))
    return from_store(call, stored, tuple(call.model.plan) if with_plans else ())


def _is_spec(scenarios: Any) -> bool:
    if isinstance(scenarios, Mapping):
        return any(isinstance(scenarios.get(key), Mapping) for key in ("vary", "design"))
    return isinstance(scenarios, str | os.PathLike) and str(scenarios).lower().endswith(".toml")


def _on_spec(call: Call, has_model: bool, weights: Any) -> Call:
    from growinv_jax.pipeline.sweeps.sweep import prepare_sweep  # slow to import

    def settled(name: str | None, where: str, stored: Stored | None = None) -> CompiledModel:
        choice = model_for_spec(call.model if has_model else None, call.device, "call")
        return choice(name, where, stored).fixing(call.model.fixed)

    reading = {key: value for key, value in asdict(call.reading).items() if value is not None}
    if isinstance(reading.get("labels"), str):
        reading["labels"] = [reading["labels"]]
    if isinstance(weights, str):
        reading |= _declaring(weights, call.scenarios, reading, settled)
    with missing_as_weights(weights):
        prepared = prepare_sweep(call.scenarios, settled, reading, call.device, call.base)
    return from_spec(_with_decimal(call, prepared.spec.design.decimal), prepared)


def _declaring(
    weights: str,
    spec: Any,
    reading: Mapping[str, Any],
    settled: Callable[[str | None, str], CompiledModel],
) -> dict[str, Any]:
    """The labels of a spec's table, with the weights. A faulty spec is left to its reader."""
    is_mapping = isinstance(spec, Mapping)
    document = spec if is_mapping else read_document(user_path(spec))
    design, name = document.get("design"), document.get("model")
    if not (isinstance(design, Mapping) and design.get("kind") == "table"):
        return {}
    if not isinstance(labels := reading.get("labels", design.get("labels", ())), Collection):
        return {}
    model = settled(name and str(name), f"{'spec' if is_mapping else spec}, model")
    return {"labels": labels_with(weights, labels, model) or ()}


def _with_decimal(call: Call, decimal: str | None) -> Call:
    """A sweep keeps its labels as text, so weights among them need its table's decimal mark."""
    return replace(call, reading=replace(call.reading, decimal=call.reading.decimal or decimal))
