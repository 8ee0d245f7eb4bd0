"""Writes a comparison, as a store like any other."""

import hashlib
import json
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from growinv_jax._base.ahead import in_turn
from growinv_jax._base.notices import LOG
from growinv_jax.analysis.policies.checks import check_sweeps
from growinv_jax.analysis.policies.pairing import BEST, Pairing, change
from growinv_jax.errors import InputError, RunError
from growinv_jax.modelling.status import SOLVED
from growinv_jax.pipeline.columns import as_arrow, count_outcomes
from growinv_jax.pipeline.sweeps.manifest import finished, plain
from growinv_jax.pipeline.sweeps.run import in_bytes
from growinv_jax.store.directory import DamagedManifestError, Store
from growinv_jax.store.manifest import Manifest, count_parts, rows_in, runs_of
from growinv_jax.store.parts import Counts, totalled
from growinv_jax.store.reader import Stored

_PART_BYTES = 128 * 2**20
_OF_THE_SCENARIOS = ("design", "vary", "changes", "relative", "compression")


def write_comparison(sweeps: Mapping[str, Stored], out: Path, *, overwrite: bool) -> None:
    """Nothing is written until the sweeps are known to match."""
    check_sweeps(sweeps)
    pairing, store = Pairing(sweeps), Store(out.absolute())
    manifest = _described(pairing)
    _check_target(pairing, store, manifest, overwrite=overwrite)
    try:
        with store.writing():
            store.remove_temporary_files()
            store.begin(manifest)
            parts = in_turn(partial(_write, pairing, store, manifest), range(count_parts(manifest)))
            counts = totalled(each for found in parts for each in found)
            told = _unsolved(sweeps, counts)
            store.write_manifest(finished(manifest, counts, told))
    except OSError as error:
        raise RunError(f"Cannot write to {out}: {error.strerror or error}.") from error
    for text in told:
        LOG.warning(text)


def _check_target(pairing: Pairing, store: Store, manifest: Manifest, *, overwrite: bool) -> None:
    for name, stored in pairing.sweeps.items():
        if store.path.resolve().is_relative_to(stored.path.resolve()):
            raise InputError(f"{store.path} is the sweep {name}, or in it. Name another directory.")
    try:
        held = store.read_manifest()
    except DamagedManifestError:
        held = {"run": None}
    if held and held["run"] != manifest["run"] and not overwrite:
        raise InputError(
            f"{store.path} already holds other results. Name another directory with --out, or "
            "replace them with --overwrite."
        )
    needed = 1.4 * sum(p.stat().st_size for each in pairing.sweeps.values() for p in each.parts)
    needed -= sum(part.stat().st_size for part in store.part_files())
    if needed > (free := store.free_bytes()):
        raise InputError(
            f"The comparison needs about {in_bytes(needed)}, but the disk of {store.path} has "
            f"{in_bytes(free)} free. Make room."
        )


def _write(pairing: Pairing, store: Store, manifest: Manifest, index: int) -> Counts:
    start, first = index * manifest["rows_per_part"], pairing.names[0]
    stop, tables = start + rows_in(manifest, index), {}
    for policy, stored in pairing.sweeps.items():
        given = [name for name, source in pairing.labels.items() if source == policy]
        given += pairing.inputs if policy == first else []
        tables[policy] = stored.stretch([*given, *pairing.results[policy]], start, stop)
    status, reason = pairing.verdicts(tables)
    columns = {
        "scenario": np.arange(start, stop),
        **{name: tables[policy][name] for name, policy in pairing.labels.items()},
        **{name: tables[first][name] for name in pairing.inputs},
        BEST: as_arrow(pairing.best(tables)),
    }
    for name, (column, policy) in pairing.kept.items():
        columns[name] = tables[policy][column]
        if (of_change := change(column, policy)) in pairing.changes:
            columns[of_change] = pc.subtract(columns[name], tables[first][column])
    table = pa.table(columns | {"status": as_arrow(status), "reason": as_arrow(reason)})
    counts = count_outcomes(status, reason)
    store.write_part(
        index,
        table,
        {"run": manifest["run"], "counts": counts, "cautions": []},
        compression=manifest["spec"]["compression"],
        repeating=[name for name in table.column_names if _repeats(table[name])],
        inputs=pairing.inputs,
    )
    return counts


def _repeats(column: pa.ChunkedArray) -> bool:
    if pa.types.is_floating(column.type):
        return column[0] == column[len(column) // 3] == column[-1]
    return pa.types.is_dictionary(column.type) or pa.types.is_string(column.type)


def _unsolved(sweeps: Mapping[str, Stored], counts: Counts) -> list[str]:
    def lacking(counts: Counts) -> int:
        return sum(rows for status, _, rows in counts if status not in SOLVED)

    each = [f"{n:,} under {name}" for name, one in sweeps.items() if (n := lacking(one.counts))]
    if not each:
        return []
    return [
        f"{lacking(counts):,} of {sum(rows for *_, rows in counts):,} scenarios have no answer "
        f"under some policy ({', '.join(each)}). They are kept, and have no best."
    ]


def _described(pairing: Pairing) -> Manifest:
    sweeps, first = pairing.sweeps, pairing.first.manifest
    constants = {name: each.manifest["spec"]["constants"] for name, each in sweeps.items()}
    shared = {
        name: value
        for name, value in first["spec"]["constants"].items()
        if all(each.get(name, ()) == value for each in constants.values())
    }
    compared = {
        name: {
            "model": stored.manifest["model"]["name"],
            "run": stored.manifest["run"],
            "objective": stored.objective,
            "fix": stored.manifest["spec"].get("fix", []),
            "constants": {key: each for key, each in constants[name].items() if key not in shared},
        }
        for name, stored in sweeps.items()
    }
    units = {k: v for each in sweeps.values() for k, v in each.legend.declared.declared.items()}
    length = max(each.manifest["rows_per_part"] for each in sweeps.values())
    while length > 64 and 8 * length * len([*pairing.kept, *pairing.changes]) > _PART_BYTES:
        length //= 2
    manifest = {
        key: first[key] for key in ("format", "format_version", "rows", "device", "versions")
    }
    manifest |= {
        "complete": False,
        "rows_per_part": length,
        "spec": {key: first["spec"][key] for key in _OF_THE_SCENARIOS if key in first["spec"]}
        | {"constants": shared, "outputs": [], "elasticities": []},
        "model": {
            "name": " against ".join(sweeps),
            "fingerprint": hashlib.sha256(json.dumps(compared).encode()).hexdigest(),
            "built_in": False,
        },
        "columns": _roles(pairing),
        "units": units,
        "compared": compared,
        "warnings": [f"{name}: {t}" for name, each in sweeps.items() for t in each.legend.warnings],
    }
    return manifest | _today(pairing) | {"run": runs_of(manifest)[0]}


def _roles(pairing: Pairing) -> dict[str, Any]:
    sweeps, columns = pairing.sweeps, pairing.kept | pairing.changes
    units = {
        n: unit for each in reversed([*sweeps.values()]) for n, unit in each.legend.units.items()
    }

    def having(role: str) -> list[str]:
        return [name for name, (column, of) in columns.items() if column in sweeps[of].roles[role]]

    def title(column: str, policy: str, against: str) -> str:
        unit = sweeps[policy].legend.unit(column)
        words = f"{sweeps[policy].legend.name(column)} under {policy}{against}"
        return f"{words} ({unit})" if unit else words

    return {
        "labels": list(pairing.labels),
        "inputs": pairing.inputs,
        "decisions": [],
        "measures": having("measures"),
        "flags": having("flags"),
        "units": units
        | {n: units[column] for n, (column, _) in columns.items() if column in units},
        "switches": [*{n: 0 for each in sweeps.values() for n in each.roles.get("switches", ())}],
        "objective": change(pairing.first.objective, pairing.names[1]),
        "titles": {
            name: title(*pair, f" less {pairing.names[0]}" if name in pairing.changes else "")
            for name, pair in columns.items()
        },
    }


def _today(pairing: Pairing) -> dict[str, Any]:
    """The base's results under each policy, if all have the same base."""
    manifests = {name: stored.manifest for name, stored in pairing.sweeps.items()}
    todays = {name: each.get("today", {}) for name, each in manifests.items()}
    first = todays[pairing.names[0]]
    if any("ends" not in each or each["inputs"] != first["inputs"] for each in todays.values()):
        return {}
    ends = {
        varied: {varied: own[varied]}
        | pairing.numbers({name: each["ends"][varied] for name, each in todays.items()})
        for varied, own in first["ends"].items()
        if all(varied in each["ends"] for each in todays.values())
    }
    statuses = [each["status"] for each in todays.values()]
    status = next((each for each in statuses if each not in SOLVED), min(statuses))
    baseline = pairing.numbers({name: each["baseline"] for name, each in manifests.items()})
    today = {"status": status, "inputs": first["inputs"], "ends": ends}
    return plain({"baseline": baseline, "today": today})
