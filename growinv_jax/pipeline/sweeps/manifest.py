"""What a store says about itself: enough to analyse it without the spec or the model's code."""

import json
import math
import platform
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa

from growinv_jax._base.source import __version__
from growinv_jax.kernels.cache import jax_version
from growinv_jax.pipeline.sweeps.revisions import REVISION
from growinv_jax.pipeline.sweeps.sweep import Sweep
from growinv_jax.store.manifest import FORMAT, FORMAT_VERSION, Manifest, identity, runs_of
from growinv_jax.store.parts import Counts


def describe(sweep: Sweep, device: str) -> Manifest:
    """The manifest of a sweep that has not begun."""
    model = sweep.job.model
    manifest = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "complete": False,
        "rows": sweep.rows,
        "rows_per_part": sweep.rows_per_part,
        "spec": plain(_resolved_spec(sweep)),
        "model": {
            "name": model.name,
            "fingerprint": model.fingerprint,
            "built_in": model.is_built_in,
        },
        "columns": {
            "labels": sweep.labels,
            "inputs": sweep.inputs,
            "decisions": list(model.plan),
            "measures": list(model.measures),
            "flags": list(model.flags),
            "units": {name: unit for name, unit in model.units.items() if unit}
            | dict.fromkeys(sweep.spec.relative, "%"),
            "switches": model.switches,
            "optimality": sweep.job.tells_optimality,
        }
        | ({} if model.objective == "profit" else {"objective": model.objective}),
        "units": sweep.job.units.declared,
        "device": device,
        "versions": {
            "growinv-jax": __version__,
            "python": platform.python_version(),
            "jax": jax_version(),
            **{module.__name__: module.__version__ for module in (np, pa)},
        },
    }
    return manifest | {"run": runs_of(manifest)[0], "warnings": list(sweep.job.told)}


def finished(manifest: Manifest, counts: Counts, cautions: Iterable[str]) -> Manifest:
    """The manifest of a sweep that has all its parts."""
    keys = ("status", "reason", "rows")
    return manifest | {
        "complete": True,
        "warnings": list(dict.fromkeys([*manifest.get("warnings", ()), *cautions])),
        "counts": [dict(zip(keys, c, strict=True)) for c in counts],
    }


def differences(stored: Manifest, wanted: Manifest) -> list[str]:
    """In words, how the sweep in a store differs from the one that is asked for."""
    old, new = identity(stored), identity(wanted)
    changed = [key for key in {**new, **old} if old.get(key) != new.get(key)]
    return [
        _IN_WORDS.get(key) or f"{key} was {_brief(old.get(key))} and is now {_brief(new.get(key))}"
        for key in changed
    ]


def plain(value: Any) -> Any:
    """A value as strict JSON holds it: NaN is null, and infinity is text."""
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


_IN_WORDS = {
    "design.sha256": "the contents of the input table have changed",
    "model": "the model has changed (or JAX or growinv-jax, which trace it, was upgraded)",
}


def _resolved_spec(sweep: Sweep) -> dict[str, Any]:
    spec = sweep.spec
    design = {"kind": spec.design.kind, "revision": REVISION} | {
        key: getattr(spec.design, key) for key in spec.design.keys
    }
    if sweep.table:
        design |= {"file": spec.design.file.name, "sha256": sweep.table_digest}
        factors = {str(h.name): h.conversion.factor for h in sweep.table.headings.values()}
        if converted := {name: float(each) for name, each in factors.items() if each != 1}:
            design["conversions"] = converted
    design.pop("correlation", None)
    if spec.correlation:
        design["correlation"] = spec.correlation
    if "groups" in design:
        design["groups"] = spec.factors
    vary = {name: axis.model_dump() for name, axis in spec.vary.items()}
    if spec.design.kind == "one_at_a_time":
        vary = {name: axis | {"base": sweep.base_value(name)} for name, axis in vary.items()}
    later_keys: dict[str, Any] = {
        "changes": sweep.changes,
        "fix": sweep.job.model.fixed,
        "relative": spec.relative,
    }
    later_keys["prove"] = sweep.job.gap
    return {
        "constants": {name: float(value) for name, value in sorted(sweep.job.constants.items())},
        "outputs": sweep.job.outputs,
        "elasticities": sweep.job.elasticities,
        "compression": spec.compression,
        "design": design,
        "vary": vary,
    } | {key: value for key, value in later_keys.items() if value}


def _brief(value: Any) -> str:
    text = "not given" if value is None else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 70 else f"{text[:67]}..."
