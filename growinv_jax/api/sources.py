"""Scenarios that bring a base or a model with them: a spec, a sweep's results or a workbook."""

import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import asdict, replace
from typing import Any

from growinv_jax._base.paths import user_path
from growinv_jax.analysis.results import Results, stored_in
from growinv_jax.analysis.robust.given_weights import labels_with, missing_as_weights
from growinv_jax.api.models import compiled, model_for_spec, model_of, model_or_bases
from growinv_jax.farm.inputs.conventions import FARM_CONVENTIONS
from growinv_jax.pipeline.frames import Call
from growinv_jax.pipeline.sweeps.sources import from_spec, from_store
from growinv_jax.solver.compiled import CompiledModel
from growinv_jax.store.directory import is_store
from growinv_jax.store.reader import Stored
from growinv_jax.tables.inputs.bases import Base, bases_of, read_document
from growinv_jax.tables.inputs.settings import settings_of


def on_any_spec(call: Call, *, has_model: bool, weights: Any = None) -> Call:
    """The call on the rows of a spec, if it has that for scenarios.

    ``has_model`` says whether the user chose the call's model. If not, the sweep's is taken.
    A column that ``weights`` names is a label of the spec's table.
    """
    return _on_spec(call, has_model, weights) if _is_spec(call.scenarios) else call


def begun(
    scenarios: Any,
    base: Base = None,
    *,
    model: Any = None,
    fix: Any = None,
    device: str | None = None,
    with_plans: bool = False,
    where: str = "fix",
    **rest: Any,
) -> Call:
    """A call. With no model or base given, it has those that its sweep, workbook or base names.

    ``with_plans``, a sweep's decisions are among its scenarios too.
    """
    stored, workbook = _stored(scenarios), settings_of(scenarios)
    base = bases_of(workbook, base, FARM_CONVENTIONS.presets, scenarios)
    if model is None and stored:
        model = model_of(stored, device)
    elif model is None and workbook.model:
        model = compiled(workbook.model, device, f"{scenarios}, model")
    chosen = model_or_bases(model, base, device).fixing(fix, where)
    call = Call(
        model=chosen, scenarios=scenarios, base=base, device=device, workbook=workbook, **rest
    )
    if not stored:
        return call
    call = _with_decimal(call, stored.design.get("decimal"))
    return from_store(call, stored, tuple(call.model.plan) if with_plans else ())


def _stored(given: Any) -> Stored | None:
    if isinstance(given, Results):
        return stored_in(given)
    return (
        Stored(given)
        if isinstance(given, str | os.PathLike) and is_store(user_path(given))
        else None
    )


def _is_spec(scenarios: Any) -> bool:
    if isinstance(scenarios, Mapping):
        return any(isinstance(scenarios.get(key), Mapping) for key in ("vary", "design"))
    return isinstance(scenarios, str | os.PathLike) and str(scenarios).lower().endswith(".toml")


def _on_spec(call: Call, has_model: bool, weights: Any) -> Call:
    from growinv_jax.designs.spec import SpecFiles  # slow to import
    from growinv_jax.pipeline.sweeps.sweep import prepare_sweep

    def settled(name: str | None, where: str, source: SpecFiles | None = None) -> CompiledModel:
        choice = model_for_spec(call.model if has_model else None, call.device, "call", call.base)  # type: ignore[arg-type]
        return choice(name, where, source or SpecFiles()).fixing(call.model.fixed)

    reading = {key: value for key, value in asdict(call.reading).items() if value not in (None, {})}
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
    if not (isinstance(design, Mapping) and "file" in design):
        return {}
    if not isinstance(labels := reading.get("labels", design.get("labels", ())), Collection):
        return {}
    model = settled(name and str(name), f"{'spec' if is_mapping else spec}, model")
    return {"labels": labels_with(weights, labels, model) or ()}


def _with_decimal(call: Call, decimal: str | None) -> Call:
    """A sweep keeps its labels as text, so weights among them need its table's decimal mark."""
    return replace(call, reading=replace(call.reading, decimal=call.reading.decimal or decimal))
