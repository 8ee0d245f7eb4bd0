"""Named values that all scenarios share: presets, base files and mappings."""

import json
import os
import tomllib
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import lru_cache
from math import prod
from pathlib import Path
from typing import Any, NamedTuple, TypeGuard

import numpy as np

from growinv_jax._base.notices import LOG, caution, warn
from growinv_jax._base.paths import user_path
from growinv_jax.errors import InputError, suggest
from growinv_jax.modelling.vectors import entries
from growinv_jax.tables.cells.numerals import is_value, with_its_unit
from growinv_jax.tables.cells.sheet import ReadOptions
from growinv_jax.tables.cells.values import Change, Layer, is_change, read_change, read_value
from growinv_jax.tables.files.encoding import find_encoding, require_file
from growinv_jax.tables.files.printed import is_json_table
from growinv_jax.tables.headers.names import Vocabulary
from growinv_jax.tables.inputs.scenarios import read_scenarios
from growinv_jax.tables.inputs.settings import Settings
from growinv_jax.tables.units import NO_UNITS, Units
from growinv_jax.tables.units.conversion import Conversion, Stated, ratio

_Layer = str | os.PathLike[str] | Mapping[str, Any]
Base = _Layer | list[_Layer] | None

Presets = Mapping[str, Callable[[], Mapping[str, Any]]]

_MODEL, _PRESET = "model", "the preset "
MOST_DOCUMENT_BYTES = 4 * 2**20


class Bases(NamedTuple):
    """The values of each layer of a base, lowest first, and the units that they are all in."""

    layers: list[Layer]
    units: Units
    equivalents: Mapping[
        str, float | Change
    ] = {}  # the figures that a preset among them stands for


class _Document(NamedTuple):
    given: Mapping[Any, Any] | Path  # a table is only read once the units are known
    name: str
    units: Units = NO_UNITS
    is_read: bool = False
    unused: tuple[str, ...] = ()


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
    given: Mapping[Any, Any],
    vocabulary: Vocabulary,
    where: str,
    *,
    settings: bool = False,
    is_told: bool = True,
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
            values[name] = read_value(value, own, place, is_told=is_told)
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
    # A base that holds nothing but units is there to choose them.
    ranked = sorted(documents, key=lambda each: bool(each.given))
    units = NO_UNITS
    for each in reversed([wanted, *(document.units for document in ranked)]):
        units = units._replace(**each.declared)
    equivalents: Layer = {}
    for _, source, own, *_ in documents if wanted else ():
        if make := vocabulary.conventions.equivalents.get(source.removeprefix(_PRESET)):
            known = {name: value for name, value in make().items() if name in vocabulary.inputs}
            equivalents = _restated(known, _ratios(own, units, source), vocabulary)
    return Bases([_in_units(each, vocabulary, units) for each in documents], units, equivalents)


def bases_of(settings: Settings, given: Base, presets: Presets, name: object) -> Base:
    """A call's own base or, if it has none, its workbook's."""
    if given is not None and not (isinstance(given, list) and not given):
        return given
    if settings.bases:
        LOG.info("%s names its base: %s.", name, ", ".join(settings.bases))
    return [b if b.lower() in presets else user_path(b, settings.folder) for b in settings.bases]


def model_named(base: Any, presets: Presets, folder: Path = Path()) -> tuple[str, str] | None:
    """The model that the last of some bases to name one does, and which base that is."""
    for layer in reversed(base if isinstance(base, list) else [base]):
        found = None
        if hasattr(layer, "items") or isinstance(layer, str | os.PathLike):
            found = _source(layer, presets, folder)
        if found and not isinstance(found[0], Path) and _is_a_name(name := found[0].get(_MODEL)):
            return name, f"{found[1]}, model"
    return None


def _is_a_name(value: Any) -> TypeGuard[str]:
    """A model of the user's may have a parameter that is called so."""
    return isinstance(value, str) and not is_value(value)


def _in_units(document: _Document, vocabulary: Vocabulary, units: Units) -> Layer:
    values, name, own, is_read, unused = document
    if isinstance(values, Path):
        return _read_table(values, vocabulary.within(units))
    if unused:
        tell = LOG.info if name.startswith(_PRESET) else caution
        tell(f"This model has no use for {', '.join(unused)}, of {name}.")
    if not is_read:
        values = read_values(values, vocabulary.within(units._replace(**own.declared)), name)
    return converted(values, own, units, vocabulary, name)


def converted(
    layer: Layer, given: Units, wanted: Units, vocabulary: Vocabulary, where: str
) -> Layer:
    """A layer's values in other units. What is done is logged, and what cannot be is warned of."""
    if not (layer and given and given != wanted and (ratios := _ratios(given, wanted, where))):
        return layer
    try:
        values = _restated(layer, ratios, vocabulary)
    except KeyError as name:
        raise InputError(
            f"{where}: {name} is for a power of the price, so it has no fixed factor to other "
            "units. Give that power there too, or every base the same money and weight."
        ) from None
    kept = " and ".join(getattr(wanted, kind) for kind in ratios)
    account = [
        f"{name} to {value:,.7g} {wanted.spelled(vocabulary.inputs[name].unit)}"
        for name, value in values.items()
        if value is not layer[name]
    ]
    if not account:
        warn(f"The [units] of {where} change nothing: they convert no value, and all is in {kept}.")
    elif where.startswith(_PRESET):
        LOG.info("Converted %s to %s.", where, kept)
    else:
        LOG.info("Converted from %s: %s.", where, "; ".join(account))
    return values


def _ratios(given: Units, wanted: Units, where: str) -> dict[str, Fraction]:
    """For each kind whose unit changes, how many of the new one make one of the old."""
    ratios = {}
    for kind, name in given._replace(animal="").declared.items():
        if (found := ratio(name, other := getattr(wanted, kind), kind)) is None:
            warn(
                f"{where} has {kind} in {name!r}, which cannot be converted to {other!r}. Its "
                f"amounts of {kind} are read as {other} all the same. Declare the same in "
                "every base."
            )
        elif found != 1:
            ratios[kind] = found
    return ratios


def _restated(layer: Layer, ratios: Mapping[str, Fraction], vocabulary: Vocabulary) -> Layer:
    """A `KeyError` names a value that is per priceⁿ, in a layer that lacks n."""
    values, price = dict(layer), ratios.get("money", 1) / ratios.get("weight", Fraction(1))
    for name, value in layer.items():
        unit = vocabulary.inputs[name].unit
        if isinstance(value, Change) or not value:
            continue
        if "ⁿ" in unit and price != 1:
            if not isinstance(
                power := layer.get(vocabulary.conventions.powers.get(name, "")), float
            ):
                raise KeyError(name)
            values[name] = value = value / float(price) ** power
        above, *below = (ratios.get(part.strip(), Fraction(1)) for part in unit.split("/"))
        if (factor := above / prod(below)) != 1:
            values[name] = Conversion(factor=factor).applied(value)
    return values


@lru_cache(maxsize=32)
def _read_preset(name: str, vocabulary: Vocabulary) -> _Document:
    found = _document(vocabulary.conventions.presets[name](), vocabulary, _PRESET + name)
    values = read_values(found.given, vocabulary.within(found.units), found.name, is_told=False)  # type: ignore[arg-type]
    return found._replace(given=values, is_read=True)


def _document(given: Any, vocabulary: Vocabulary, name: str) -> _Document:
    units, own = given.get("units"), [_MODEL] if _is_a_name(given.get(_MODEL)) else []
    # A model may have a parameter of that name.
    if units is None or (vocabulary.find("units") and not isinstance(units, Mapping)):
        units = {}
    else:
        own.append("units")
    unused = tuple(key for key in given.keys() if key in vocabulary.unused)  # noqa: SIM118
    values = {key: value for key, value in given.items() if key not in (*own, *unused)}
    return _Document(values, name, Units.read(units, name), unused=unused)


def _source(base: _Layer, presets: Presets, folder: Path) -> tuple[Mapping[Any, Any] | Path, str]:
    """A preset, a mapping, or a file: TOML, JSON, or a table with one scenario. Also its name."""
    if preset := _preset_named(base, presets, folder):
        return presets[preset](), _PRESET + preset
    if hasattr(base, "items"):
        return base, "base"  # type: ignore[return-value]
    if not isinstance(base, str | os.PathLike):
        raise InputError(f"base is {base!r}. Give a preset's name, a file or a mapping.")
    if not (path := user_path(base, folder)).is_file():
        raise InputError(
            f"The base {str(base)!r} is neither a file nor a preset. {suggest(str(base), presets)}"
        )
    is_document = path.suffix.lower() in (".toml", ".json") and not is_json_table(path)
    return read_document(path) if is_document else path, str(path)


def _preset_named(base: _Layer, presets: Presets, folder: Path) -> str | None:
    if not isinstance(base, str) or (name := base.strip().lower()) not in presets:
        return None
    return name if name == base or not user_path(base, folder).is_file() else None


def _opened(base: _Layer, vocabulary: Vocabulary, folder: Path) -> _Document:
    if preset := _preset_named(base, presets := vocabulary.conventions.presets, folder):
        return _read_preset(preset, vocabulary)
    given, name = _source(base, presets, folder)
    return _Document(given, name) if isinstance(given, Path) else _document(given, vocabulary, name)


def _read_table(path: Path, vocabulary: Vocabulary) -> Layer:
    chunk, _, account, _, constants, _ = read_scenarios(path, vocabulary, ReadOptions())
    if chunk.size != 1:
        raise InputError(
            f"The base {path} holds {chunk.size} scenarios, but a base has one value for each "
            "parameter. Keep one, or give the file as the scenarios."
        )
    if chunk.faults is not None:
        raise InputError(f"{path}: {chunk.faults[0]}.")
    account.tell(keeps_labels=False)
    return {**constants, **{name: float(values[0]) for name, values in chunk.values.items()}}
