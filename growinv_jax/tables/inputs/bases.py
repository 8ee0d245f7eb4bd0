"""Named values that all scenarios share: presets, base files and mappings."""

import json
import os
import tomllib
from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from growinv_jax._base.notices import LOG, warn
from growinv_jax._base.paths import user_path
from growinv_jax.errors import InputError, suggest
from growinv_jax.modelling.parameter import Parameter
from growinv_jax.modelling.vectors import entries
from growinv_jax.tables.cells.numerals import with_its_unit
from growinv_jax.tables.cells.sheet import ReadOptions
from growinv_jax.tables.cells.values import Change, Layer, is_change, read_change, read_value
from growinv_jax.tables.files.encoding import find_encoding, require_file
from growinv_jax.tables.files.printed import is_json_table
from growinv_jax.tables.headers.names import Vocabulary
from growinv_jax.tables.inputs.scenarios import read_scenarios
from growinv_jax.tables.units import NO_UNITS, Units
from growinv_jax.tables.units.conversion import Conversion, Stated, ratio

_Layer = str | os.PathLike[str] | Mapping[str, Any]
Base = _Layer | list[_Layer] | None

MOST_DOCUMENT_BYTES = 4 * 2**20


class Bases(NamedTuple):
    """The values of each layer of a base, lowest first, and the units that they are all in."""

    layers: list[Layer]
    units: Units


class _Document(NamedTuple):
    given: Mapping[Any, Any] | Path  # a table is only read once the units are known
    name: str
    units: Units = NO_UNITS
    is_read: bool = False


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


def read_values(
    given: Mapping[Any, Any], vocabulary: Vocabulary, where: str, *, settings: bool = False
) -> dict[str, float | Change]:
    """Numbers and changes under their public names.

    Among ``settings`` every signed percentage is a change. In a base, -5% is a value for a
    parameter that may be negative, such as a rate of interest.
    """
    values: dict[str, float | Change] = {}
    keys, typed = zip(*given.items(), strict=True) if len(given) else ((), ())
    typed = tuple(map(with_its_unit, typed))
    stated = vocabulary.beside([*keys, *typed]).stated_in(keys, where)
    named = {name: (own, value) for (name, own), value in zip(stated.items(), typed, strict=True)}
    for name, (own, value) in _by_entry(named, where).items():
        parameter, place = own.parameter, f"{where}: {name}"
        change = read_change(value, parameter, place) if is_change(value) else None
        if change and (settings or change.share >= 0 or not parameter.accepts(change.share)):
            values[name] = change
        else:
            values[name] = read_value(value, own, place)
    return values


def _by_entry(named: dict[str, tuple[Stated, Any]], where: str) -> dict[str, tuple[Stated, Any]]:
    """The values, with a list for a vector as its entries."""
    for name, (stated, value) in list(named.items()):
        if (size := stated.parameter.size) and np.ndim(value) == 1:
            if len(value) != size:
                raise InputError(f"{where}: {name} has {len(value)} values. Give one, or {size}.")
            del named[name]
            named = {
                n: (stated, v) for n, v in zip(entries(name, size), value, strict=True)
            } | named
    return named


def read_base(
    base: Base | Bases, vocabulary: Vocabulary, folder: Path = Path(), wanted: Units = NO_UNITS
) -> Bases:
    """A base, in the units that are ``wanted``, and otherwise in the first that it declares."""
    if isinstance(base, Bases):
        return base
    given = base if isinstance(base, list) else [] if base is None else [base]
    documents = [_opened(layer, vocabulary, folder) for layer in given]
    units = NO_UNITS
    for each in reversed([wanted, *(document.units for document in documents)]):
        units = units._replace(**each.declared)
    return Bases([_in_units(each, vocabulary, units) for each in documents], units)


def _in_units(document: _Document, vocabulary: Vocabulary, units: Units) -> Layer:
    values, name, own, is_read = document
    if isinstance(values, Path):
        return _read_table(values, vocabulary.within(units))
    if not is_read:
        values = read_values(values, vocabulary.within(units._replace(**own.declared)), name)
    return converted(values, own, units, vocabulary.inputs, name)


def converted(
    layer: Layer, given: Units, wanted: Units, inputs: Mapping[str, Parameter], where: str
) -> Layer:
    """A layer's values in other units. What is done is logged, and what cannot be is warned of."""
    if not given or given == wanted:
        return layer
    ratios = {}
    for kind, name in given.declared.items():
        if (found := ratio(name, other := getattr(wanted, kind), kind)) is None:
            warn(
                f"{where} has {kind} in {name!r}, which cannot be converted to {other!r}. Its "
                f"amounts of {kind} are read as {other} all the same. Declare the same in "
                "every base."
            )
        elif found != 1:
            ratios[kind] = found
    values, account = dict(layer), []
    for name, value in layer.items() if ratios else ():
        unit = inputs[name].unit
        if isinstance(value, Change) or not value:
            continue
        if "ⁿ" in unit and ratios.keys() & {"money", "weight"}:
            raise InputError(
                f"{where}: {name} is in {given.spelled(unit)}, which has no fixed factor to "
                f"{wanted.spelled(unit)}. Give every base the same money and weight."
            )
        above, *below = (ratios.get(part.strip(), Fraction(1)) for part in unit.split("/"))
        if (factor := above / prod(below)) != 1:
            values[name] = Conversion(factor=factor).applied(value)
            account.append(f"{name} to {values[name]:,.7g} {wanted.spelled(unit)}")
    if account:
        LOG.info("Converted from %s: %s.", where, "; ".join(account))
    elif ratios:
        kept = " and ".join(getattr(wanted, kind) for kind in ratios)
        warn(f"The [units] of {where} change nothing: they convert no value, and all is in {kept}.")
    return values


@lru_cache(maxsize=32)
def _read_preset(name: str, vocabulary: Vocabulary) -> _Document:
    found = _document(vocabulary.conventions.presets[name](), vocabulary, f"the preset {name}")
    return found._replace(given=_in_units(found, vocabulary, found.units), is_read=True)


def _document(given: Any, vocabulary: Vocabulary, name: str) -> _Document:
    units = given.get("units")
    # A model may have a parameter of that name.
    if units is None or (vocabulary.find("units") and not isinstance(units, Mapping)):
        return _Document(given, name)
    values = {key: value for key, value in given.items() if key != "units"}
    return _Document(values, name, Units.read(units, name))


def _opened(base: _Layer, vocabulary: Vocabulary, folder: Path) -> _Document:
    """A preset, a mapping, or a file: TOML, JSON, or a table with one scenario."""
    if hasattr(base, "items"):
        return _document(base, vocabulary, "base")
    if not isinstance(base, str | os.PathLike):
        raise InputError(f"base is {base!r}. Give a preset's name, a file or a mapping.")
    presets = vocabulary.conventions.presets
    if isinstance(base, str) and base in presets:
        return _read_preset(base, vocabulary)
    path = user_path(base, folder)
    if isinstance(base, str) and base.strip().lower() in presets and not path.is_file():
        return _read_preset(base.strip().lower(), vocabulary)
    if not path.is_file():
        raise InputError(
            f"The base {str(base)!r} is neither a file nor a preset. {suggest(str(base), presets)}"
        )
    if path.suffix.lower() in (".toml", ".json") and not is_json_table(path):
        return _document(read_document(path), vocabulary, str(path))
    return _Document(path, str(path))


def _read_table(path: Path, vocabulary: Vocabulary) -> Layer:
    chunk, _, account, _, constants = read_scenarios(path, vocabulary, ReadOptions())
    if chunk.size != 1:
        raise InputError(
            f"The base {path} holds {chunk.size} scenarios, but a base has one value for each "
            "parameter. Keep one, or give the file as the scenarios."
        )
    if chunk.faults is not None:
        raise InputError(f"{path}: {chunk.faults[0]}.")
    account.tell(keeps_labels=False)
    return {**constants, **{name: float(values[0]) for name, values in chunk.values.items()}}
