"""An earlier sweep as the ``file`` of a design: the same scenarios, constants and units."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from growinv_jax._base.paths import user_path
from growinv_jax.modelling.description import Description
from growinv_jax.store.directory import is_store
from growinv_jax.store.reader import Stored
from growinv_jax.tables.cells.sheet import Grid, ReadOptions, Rows
from growinv_jax.tables.cells.values import Layer
from growinv_jax.tables.headers.names import Vocabulary
from growinv_jax.tables.inputs.bases import converted
from growinv_jax.tables.inputs.constants import over_base
from growinv_jax.tables.inputs.table import Table


def stored_file(file: object, folder: Path) -> Stored | None:
    """The sweep that a design's file is, if it is one."""
    path = user_path(file, folder) if isinstance(file, str | os.PathLike) else None
    return Stored(path) if path and is_store(path) else None


def constants_over(
    stored: Stored, base: Sequence[Layer], vocabulary: Vocabulary, model: Description
) -> Layer:
    """Its constants, and what a base has besides."""
    name, inputs = str(stored.path), stored.roles["inputs"]
    vocabulary.require_each(stored.constants, f"{name}, with the model {model.name}")
    own = converted(stored.constants, stored.legend.declared, vocabulary.units, vocabulary, name)
    return over_base(own, base, model, inputs, name)  # type: ignore[arg-type]


def table_of(stored: Stored, vocabulary: Vocabulary) -> Table:
    """Its labels and inputs, and its plans if the model is given those."""
    given = [
        n for n in stored.roles["decisions"] if n in vocabulary.inputs and n not in stored.constants
    ]
    first = next(stored.scenarios(given))

    def read() -> Iterator[Rows]:
        start = 0
        for chunk in stored.scenarios(given):
            columns = [*chunk.labels.values(), *map(pa.array, chunk.values.values())]
            yield Rows(np.arange(start, start := start + chunk.size), columns, faults=chunk.faults)

    legend, name = stored.legend, str(stored.path)
    vocabulary.require_each(first.values, name)
    grid = Grid(
        headers=[*first.labels, *first.values],
        read=read,
        place=lambda row, _: f"row {row}",
        row_word="row",
        units=[*[""] * len(first.labels), *map(legend.unit, first.values)]
        if legend.declared
        else (),
        captions=frozenset(range(len(first.labels))),
    )
    return Table(grid, name, vocabulary, ReadOptions())
