"""A manifest as a file: its checksum, its shape, and what identifies its sweep."""

import hashlib
import json
from collections.abc import Iterator
from typing import Any

from growinv_jax._base.paths import legible

FORMAT, FORMAT_VERSION = "growinv-jax results", 1

Manifest = dict[str, Any]

_NOT_EXTENDED = {
    "latin_hypercube": "a latin_hypercube has as many slices as rows, so every row would change",
    "saltelli": "the rows of a saltelli design are blocks for its indices, and no plain sample",
    "morris": "the rows of a morris design are trajectories, and no plain sample",
}
_CHECKSUM = "checksum"
# Each key's type or keys. Every release has written those with no question mark.
_SHAPE: dict[str, Any] = {
    "format": str,
    "format_version": int,
    "complete": bool,
    "rows": int,
    "rows_per_part": int,
    "spec": {
        **dict.fromkeys(("constants", "design", "vary", "changes?", "relative?"), dict),
        **dict.fromkeys(("outputs", "elasticities", "fix?"), list),
        "compression": str,
        "prove?": float,
    },
    "model": {"name": str, "fingerprint": str, "built_in?": bool},
    "columns": {
        **dict.fromkeys(("labels", "inputs", "decisions", "measures", "flags", "switches?"), list),
        "units": dict,
        "objective?": str,
        "optimality?": bool,
        "titles?": dict,
    },
    "device": str,
    "versions": dict,
    "run": str,
    **dict.fromkeys(("units?", "baseline?", "today?", "own_rows?", "compared?"), dict),
    **dict.fromkeys(("counts?", "warnings?"), list),
}


def sealed(manifest: Manifest) -> bytes:
    """The file's content, which ends with the checksum."""
    whole = manifest | {_CHECKSUM: _checksum(manifest)}
    return legible(json.dumps(whole, indent=1, ensure_ascii=False, allow_nan=False) + "\n").encode()


def unsealed(content: Manifest) -> Manifest:
    """The manifest in a file's content. A `ValueError` says how it is damaged.

    One from before there were checksums is held against its ``run`` and its counts.
    """
    manifest = {key: value for key, value in content.items() if key != _CHECKSUM}
    _check_shape(manifest, _SHAPE)
    if _CHECKSUM in content:
        if content[_CHECKSUM] != _checksum(manifest):
            raise ValueError("it does not match its checksum")
        return manifest
    if manifest["run"] not in runs_of(manifest):
        raise ValueError("its spec is not the one that was run")
    counted = sum(each["rows"] for each in manifest.get("counts", ()))
    if manifest["complete"] and counted != manifest["rows"]:
        raise ValueError("its counts do not add up to its rows")
    return manifest


def _checksum(manifest: Manifest) -> str:
    return hashlib.sha256(json.dumps(manifest).encode()).hexdigest()


def _check_shape(found: dict[str, Any], shape: dict[str, Any]) -> None:
    kinds = {key.removesuffix("?"): kind for key, kind in shape.items()}
    for key in sorted(found.keys() - kinds.keys()):
        raise ValueError(f"it has the unknown key {key!r}")
    for key in sorted({key for key in shape if key in kinds} - found.keys()):
        raise ValueError(f"it lacks the key {key!r}")
    for key, value in found.items():
        if type(value) is not (dict if isinstance(kinds[key], dict) else kinds[key]):
            raise ValueError(f"its {key!r} is of the wrong type")
        if isinstance(kinds[key], dict):
            _check_shape(value, kinds[key])


def runs_of(manifest: Manifest) -> tuple[str, str]:
    """The digest by which a sweep's parts are known as its own: today's, and earlier releases'.

    Today's leaves out a size that can grow, since the rows so far do not depend on it.
    """

    def digest(known: dict[str, Any]) -> str:
        text = json.dumps([known, manifest["rows_per_part"]])
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    known = identity(manifest)
    sizeless = {key: value for key, value in known.items() if key != "design.size"}
    return digest(known if why_not_extended(manifest) else sizeless), digest(known)


def why_not_extended(manifest: Manifest) -> str | None:
    """Why a larger size would not begin with the rows of this one."""
    design = manifest["spec"]["design"]
    if "size" not in design:
        return f"a {design['kind']} design has no size"
    if "file" in design:
        return "the draws for each row of its table stand together, so more would move every row"
    return _NOT_EXTENDED.get(design["kind"])


def rows_in(manifest: Manifest, index: int) -> int:
    """How many a part must have."""
    return min(manifest["rows_per_part"], manifest["rows"] - index * manifest["rows_per_part"])


def count_parts(manifest: Manifest) -> int:
    """How many a complete store has."""
    return -(-manifest["rows"] // manifest["rows_per_part"])


def identity(manifest: Manifest) -> dict[str, Any]:
    """All that decides the rows, flat. A table is known by its contents, not by its name."""
    spec = manifest["spec"]
    identity = {"model": manifest["model"]["fingerprint"], **dict(_flat(spec))}
    identity.pop("design.file", None)
    identity.pop("design.revision", None)  # which `revisions` judges by the rows themselves
    orders = {
        "the order of [vary]": spec["vary"],
        "the order of groups": spec["design"].get("groups", ()),
    }
    return identity | {key: list(names) for key, names in orders.items()}


def _flat(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flat(value, "" if key == "constants" else f"{prefix}{key}.")
        else:
            yield prefix + key, value
