"""A sweep's spec: read, checked and resolved."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

from pydantic import Field, field_validator, model_validator

from growinv_jax._base.notices import warn
from growinv_jax._base.paths import user_path
from growinv_jax.designs.axes import Axis, Listed, percent_column, read_axis, read_relative
from growinv_jax.designs.copula import Pair, check_pairs, warn_of_ties
from growinv_jax.designs.forms import Form, fill
from growinv_jax.designs.stored import constants_over, stored_file, table_of
from growinv_jax.errors import InputError, suggest
from growinv_jax.solver.compiled import CompiledModel
from growinv_jax.solver.proof.prover import chosen_gap
from growinv_jax.store.reader import Stored
from growinv_jax.tables.cells.sheet import ReadOptions
from growinv_jax.tables.cells.values import Layer
from growinv_jax.tables.headers.names import Vocabulary
from growinv_jax.tables.inputs.bases import (
    Base,
    Bases,
    bases_of,
    read_base,
    read_document,
    read_values,
)
from growinv_jax.tables.inputs.constants import for_blanks, layered
from growinv_jax.tables.inputs.restatements import in_every_form
from growinv_jax.tables.inputs.settings import Settings, settings_of
from growinv_jax.tables.inputs.table import Table
from growinv_jax.tables.units import Units

SpecSource = str | os.PathLike[str] | Mapping[str, Any]


class SpecFiles(NamedTuple):
    """What else may name a spec's model: the sweep or the workbook that it reads, or its base."""

    stored: Stored | None = None
    workbook: Settings = Settings()
    base: Base = None
    folder: Path = Path()


# Finds the model from the name that a spec gives, the place of that, and its files.
Chooser = Callable[[str | None, str, SpecFiles], CompiledModel]
ModelChoice = CompiledModel | Chooser

_TABLE_ENDINGS = (".csv", ".tsv", ".parquet", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_SAMPLE = ("size", "seed", "correlation")
_FILE = ("file", "labels", "sheet", "decimal", "encoding")
_TAKE_A_FILE = ("random", "latin_hypercube", "sobol")  # each of whose rows meets the same draws
_KEYS_OF_KIND = {
    "grid": (),
    "one_at_a_time": (),
    "table": _FILE,
    "random": _SAMPLE,
    "latin_hypercube": _SAMPLE,
    "sobol": _SAMPLE,
    "saltelli": (*_SAMPLE, "groups", "second_order"),
    "morris": (*_SAMPLE, "groups", "levels"),
}


class DesignForm(Form):
    """The ``[design]`` table."""

    kind: str = "grid"
    size: int = Field(0, ge=1)
    seed: int = Field(0, ge=0)
    file: Path = Path()
    labels: tuple[str, ...] = ()
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    groups: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    correlation: Any = ()
    second_order: bool = False
    levels: int = Field(4, ge=2, le=1000, multiple_of=2)

    @property
    def keys(self) -> tuple[str, ...]:
        """The keys that this kind uses."""
        has_file = self.kind in _TAKE_A_FILE and "file" in self.model_fields_set
        return (*_KEYS_OF_KIND[self.kind], *(_FILE if has_file else ()))

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        if self.kind not in _KEYS_OF_KIND:
            raise ValueError(
                f"the kind {self.kind!r} is unknown. {suggest(self.kind, _KEYS_OF_KIND)}"
            )
        # A seed is harmless anywhere. Any other stray key means that another kind was wanted.
        for key in sorted(self.model_fields_set - {"kind", "seed", *self.keys}):
            kinds = ", ".join(kind for kind, keys in _KEYS_OF_KIND.items() if key in keys)
            kinds += f", {', '.join(_TAKE_A_FILE)}" if key == "file" else ""
            raise ValueError(f"the kind {self.kind!r} has no {key}. Remove it, or use: {kinds}.")
        for key in {"size", "file"}.intersection(self.keys) - self.model_fields_set:
            raise ValueError(f"the kind {self.kind!r} needs the key {key!r}. Add it.")
        return self


class _SpecForm(Form):
    model: str | None = None
    base: Any = None
    outputs: tuple[str, ...] = ()
    elasticities: tuple[str, ...] = ()
    fix: tuple[str, ...] = ()
    prove: Any = None
    compression: Literal["none", "snappy", "zstd", "gzip"] = "none"
    units: Any = Field(default_factory=dict)
    set: dict[str, Any] = Field(default_factory=dict)
    design: dict[str, Any] = Field(default_factory=dict)
    vary: dict[str, Any] = Field(default_factory=dict)

    @field_validator("outputs", "elasticities", "fix", mode="before")
    @classmethod
    def _one_is_a_list(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else given


@dataclass(frozen=True, kw_only=True)
class Spec:
    """A spec with its names made public ones, its base read and its ranges checked.

    Attributes:
        name: What messages call the spec.
        base, settings: The layers of the base, and ``[set]``.
        values: The defaults and the base, which ranges refer to.
        relative: For each axis of changes in percent, the table's column that it changes.
        factors: The parameters that move together in saltelli and morris designs, by name.
    """

    name: str
    model: CompiledModel
    base: list[Layer]
    settings: Layer
    values: dict[str, float]
    units: Units
    outputs: tuple[str, ...]
    elasticities: tuple[str, ...]
    gap: float | None
    compression: str
    design: DesignForm
    table: Table | None
    vary: dict[str, Axis]
    relative: dict[str, str]
    factors: dict[str, tuple[str, ...]]
    correlation: list[Pair]
    told: list[str]  # the warnings on the inputs of a sweep that it reads


def read_spec(
    source: SpecSource,
    choice: ModelChoice,
    reading: Mapping[str, Any] | None = None,
    under: Base | Bases = None,
    gap: float | None = None,
) -> Spec:
    """A TOML file or a mapping.

    ``reading`` adds keys to ``[design]`` for reading its table, and ``under`` lies under its base.
    """
    if isinstance(source, Mapping):
        name, folder, document = "spec", Path(), source
    elif isinstance(source, str | os.PathLike):
        path = user_path(source)
        _refuse_table(path)
        name, folder, document = str(source), path.parent, read_document(path)
    else:
        raise InputError(f"The spec is a {type(source).__name__}. Give a path or a mapping.")
    file = section.get("file") if isinstance(section := document.get("design"), Mapping) else None
    named, stored, workbook = (
        document.get("model"),
        stored_file(file, folder),
        settings_of(file, folder),
    )
    model = choice
    if not isinstance(model, CompiledModel):
        model = model(
            named and str(named),
            f"{name}, model",
            SpecFiles(stored, workbook, document.get("base"), folder),
        )
    model = model.fixing(stored.manifest["spec"].get("fix") if stored else None)
    _refuse_misplaced(document, Vocabulary.of(model), name)
    form = fill(_SpecForm, document, name)
    gap = gap or chosen_gap(form.prove, f"{name}, prove")
    model = model.fixing(form.fix, f"{name}, fix").asked(gap).for_outputs(form.outputs)
    vocabulary = Vocabulary.of(model)
    design = fill(DesignForm, {**form.design, **(reading or {})}, f"{name}, [design]")

    declared = stored.legend.declared if stored else workbook.units
    own = read_base(
        form.base
        or bases_of(
            workbook._replace(folder=workbook.folder.absolute()),
            None,
            vocabulary.conventions.presets,
            file,
        ),
        vocabulary,
        folder,
        declared._replace(**Units.read(form.units, name).declared),
    )
    lower, units, _ = read_base(under, vocabulary, wanted=own.units)
    base, vocabulary = [*lower, *own.layers], vocabulary.within(units)
    if stored:
        base = [constants_over(stored, base, vocabulary, model)]
    settings = read_values(form.set, vocabulary, f"{name}, [set]", settings=True)
    values = in_every_form(model, layered(model, *base))
    vocabulary = vocabulary.beside(
        [*form.set, *map(repr, form.set.values()), repr(form.vary)[:10_000]]
    )
    stated = vocabulary.stated_in(form.vary, f"{name}, [vary]")
    varied = list(stated)
    if not varied and design.kind != "table":
        example = f"{next(iter(model.inputs))} = [1, 2]"
        raise InputError(f"{name}: nothing varies. Add [vary], with a line such as {example}.")
    sampled = "size" in design.keys
    table, blanks = None, for_blanks(model, own._replace(layers=base)) if workbook.bases else {}
    if "file" in design.model_fields_set:
        table = (
            table_of(stored, vocabulary)
            if stored
            else _opened_table(design, folder, vocabulary, blanks)
        )
    own_columns = {str(h.name): h.parameter for h in table.headings.values()} if table else {}
    vary, relative = dict[str, Axis](), dict[str, str]()
    for key, given in zip(varied, form.vary.values(), strict=True):
        known, where = vocabulary.inputs[key], f"{name}, [vary] {key}"
        if not own_columns.get(key):
            vary[key] = read_axis(given, stated[key], values.get(key), where, sampled=sampled)
            continue
        file, column = user_path(design.file, folder), percent_column(key)
        twice = f"{key} is given twice, in [vary] of {name} and in {file}. Remove one."
        if column in map(str.lower, (*own_columns, *model.units)):
            raise InputError(
                f"{where}: its changes go in {column}, a name that is taken. Rename that."
            )
        vary[column], relative[column] = (
            read_relative(given, known, where, twice, sampled=sampled),
            key,
        )
    factors = _factors(design.groups, varied, vocabulary, f"{name}, [design] groups")
    where = f"{name}, [design] correlation"
    axis_of = {name: name for name in varied} | {name: axis for axis, name in relative.items()}
    pairs = [
        (axis_of[a], axis_of[b], rank)
        for a, b, rank in _pairs(design.correlation, varied, vocabulary, where)
    ]
    check_pairs(pairs, factors if "groups" in design.keys else None, where)
    for key in {key for first, second, _ in pairs for key in (first, second)}:
        if isinstance(axis := vary[key], Listed):  # a rank is by value, and unset comes last
            vary[key] = Listed(values=tuple(sorted(axis.values, key=lambda v: (v != v, v))))
    warn_of_ties(pairs, vary, where)
    return Spec(
        name=name,
        model=model,
        values=values,
        units=units,
        base=base,
        settings=settings,
        outputs=form.outputs,
        elasticities=form.elasticities,
        gap=gap,
        compression=form.compression,
        design=design.model_copy(update={"file": user_path(design.file, folder)})
        if table
        else design,
        table=table,
        vary=vary,
        relative=relative,
        factors=factors,
        correlation=pairs,
        told=[t for t in stored.legend.warnings if t not in model.warnings] if stored else [],
    )


def _opened_table(
    design: DesignForm, folder: Path, vocabulary: Vocabulary, blanks: Mapping[str, float]
) -> Table:
    file = user_path(design.file, folder)
    options = ReadOptions(
        labels=design.labels,
        sheet=design.sheet,
        decimal=design.decimal,
        encoding=design.encoding,
        blanks=blanks,
    )
    table = Table.at(file, str(file), vocabulary, options)
    if table.constants:
        warn(f"{file} has constants of its own, but a sweep takes those of its spec.")
    return table


def _refuse_table(path: Path) -> None:
    if path.suffix.lower() in _TABLE_ENDINGS and path.is_file():
        raise InputError(
            f"{path} is a table, but a sweep takes a TOML spec. Solve it with `growinv solve "
            f'{path}`, or write a spec whose [design] has kind = "table" and file = "{path.name}".'
        )


def _refuse_misplaced(document: Mapping[str, Any], vocabulary: Vocabulary, name: str) -> None:
    for key in document.keys() - _SpecForm.model_fields.keys():
        if vocabulary.find(str(key)):
            raise InputError(f"{name}: {key} is a parameter. Move it under [set] or [vary].")
        if key in DesignForm.model_fields:
            raise InputError(f"{name}: the key {key!r} belongs under [design]. Move it there.")


def _factors(
    groups: Mapping[str, tuple[str, ...]], varied: list[str], vocabulary: Vocabulary, where: str
) -> dict[str, tuple[str, ...]]:
    """The groups, then each parameter that is in none, as a group of its own."""
    members = {
        group: tuple(vocabulary.require_each(names, where)) for group, names in groups.items()
    }
    grouped = [name for names in members.values() for name in names]
    for name in grouped:
        if name not in varied or grouped.count(name) > 1:
            raise InputError(f"{where}: {name} must be in [vary], and in one group at most.")
    alone = {name: (name,) for name in varied if name not in grouped}
    for group, names in members.items():
        if not names or group in alone:
            raise InputError(f"{where}: {group!r} needs members, and a name that no parameter has.")
    return members | alone


def _pairs(given: Any, varied: list[str], vocabulary: Vocabulary, where: str) -> list[Pair]:
    pairs = []
    for entry in given if isinstance(given, list | tuple) else [given]:
        is_triple = isinstance(entry, list | tuple) and len(entry) == 3
        if not is_triple or not isinstance(entry[2], Real) or isinstance(entry[2], bool):
            example = ", ".join(f'"{name}"' for name in [*varied, "another"][:2])
            raise InputError(
                f"{where} has {entry!r}. Give a list of lists, each with two names and a number, "
                f"as in [[{example}, 0.6]]."
            )
        first, second = vocabulary.require_each(entry[:2], where)
        for name in {first, second}.difference(varied):
            raise InputError(f"{where}: {name} does not vary. Add it to [vary], or drop the pair.")
        pairs.append((first, second, float(entry[2])))
    return pairs
