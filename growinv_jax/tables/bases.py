"""Named values that all scenarios share: presets, base files and mappings."""

import json
import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from growinv_jax.errors import InputError, suggest
from growinv_jax.tables.files.text import find_encoding, require_file
from growinv_jax.tables.names import Vocabulary
from growinv_jax.tables.numerals import read_value
from growinv_jax.tables.options import ReadOptions
from growinv_jax.tables.scenarios import read_scenarios

_Layer = str | os.PathLike[str] | Mapping[str, Any]
Base = _Layer | list[_Layer] | None

MOST_DOCUMENT_BYTES = 4 * 2**20


class Settings(dict[str, Any]):
    """A layer of a base that was typed on purpose, so scenarios may not overrule it silently."""


def read_document(path: Path) -> dict[str, Any]:
    """A TOML file, or a JSON file if it is named so, in any encoding that tables may have."""
    if (size := require_file(path).stat().st_size) > MOST_DOCUMENT_BYTES:
        raise InputError(
            f"{path} has {size:,} bytes, and the limit is {MOST_DOCUMENT_BYTES:,}. Write long "
            'lists as ranges, or put them in a file for a design of kind "table".'
        )
    text = path.read_text(find_encoding(path, str(path)))
    form = "JSON" if path.suffix.lower() == ".json" else "TOML"
    try:
        document = json.loads(text) if form == "JSON" else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid {form}: {error}. Put quotes around text, and around any name "
            "with spaces or Greek letters; give each name once."
        ) from None
    if not isinstance(document, dict):
        raise InputError(f"{path} must hold names with their values.")
    return document


def read_values(given: Mapping[Any, Any], vocabulary: Vocabulary, where: str) -> dict[str, float]:
    """Numbers under their public names."""
    names = vocabulary.require_each(given.keys(), where)
    return {
        name: read_value(value, vocabulary.inputs[name], f"{where}: {name}")
        for name, (_, value) in zip(names, given.items(), strict=True)
    }


def read_base(base: Base, vocabulary: Vocabulary, folder: Path = Path()) -> list[dict[str, float]]:
    """The values of each layer of a base, lowest first."""
    layers = base if isinstance(base, list) else [] if base is None else [base]
    return [_read_layer(layer, vocabulary, folder) for layer in layers]


def _read_layer(base: _Layer, vocabulary: Vocabulary, folder: Path) -> dict[str, float]:
    """A preset, a mapping, or a file: TOML, JSON, or a table with one row."""
    if isinstance(base, Settings):
        return Settings(read_values(base, vocabulary, "--set"))
    if hasattr(base, "items"):
        return read_values(base, vocabulary, "base")  # type: ignore[arg-type]
    if not isinstance(base, str | os.PathLike):
        raise InputError(f"base is {base!r}. Give a preset's name, a file or a mapping.")
    presets = vocabulary.conventions.presets
    if isinstance(base, str) and base in presets:
        return read_values(presets[base](), vocabulary, f"the preset {base}")
    path = folder / base
    if not path.is_file():
        raise InputError(
            f"The base {str(base)!r} is neither a file nor a preset. {suggest(str(base), presets)}"
        )
    if path.suffix.lower() in (".toml", ".json"):
        return read_values(read_document(path), vocabulary, str(path))
    chunk = read_scenarios(path, vocabulary, ReadOptions()).chunk
    if chunk.size != 1:
        raise InputError(f"The base {path} has {chunk.size} rows, but a base has one.")
    if chunk.faults is not None:
        raise InputError(f"{path}: {chunk.faults[0]}.")
    return {name: float(values[0]) for name, values in chunk.values.items()}
