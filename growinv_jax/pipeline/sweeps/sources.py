"""A sweep's scenarios as those of a call in memory, from its spec or from its results."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.compute as pc

from growinv_jax._base.arrow import to_frame
from growinv_jax.errors import InputError
from growinv_jax.pipeline.frames import Call
from growinv_jax.pipeline.job import Job
from growinv_jax.store.reader import Stored
from growinv_jax.tables.cells.changes import changed
from growinv_jax.tables.cells.chunk import UNREAD, Chunk
from growinv_jax.tables.headers.names import Vocabulary
from growinv_jax.tables.inputs.account import Account
from growinv_jax.tables.inputs.bases import Bases, read_base
from growinv_jax.tables.inputs.constants import over_base
from growinv_jax.tables.inputs.scenarios import Scenarios, switch_or_number

if TYPE_CHECKING:
    from growinv_jax.pipeline.sweeps.sweep import Sweep

MOST_HELD = 2 * 10**7  # scenarios


def from_spec(call: Call, sweep: "Sweep") -> Call:
    """The call, on the rows that a sweep would have."""
    _refuse_too_many(sweep.rows, sweep.spec.name)
    with tempfile.TemporaryDirectory() as folder:
        chunk = changed(sweep.design(Path(folder, "table")).chunk(0, sweep.rows), sweep.changes)
    return _on(replace(call, model=sweep.spec.model), chunk, sweep.job, sweep.spec.name)


def from_store(call: Call, stored: Stored, more: tuple[str, ...] = ()) -> Call:
    """The call, on a sweep's inputs, labels and constants, and on ``more`` of its columns."""
    stored.require_complete()
    _refuse_too_many(stored.rows, str(stored.path))
    spec, labels = stored.manifest["spec"], [*stored.roles["labels"], *stored.relative]
    call = replace(call, model=call.model.fixing(spec.get("fix")))
    given = [n for n in (*more, *call.model.fixed) if n not in spec["constants"]]
    inputs = list(dict.fromkeys([*stored.roles["inputs"], *map(stored.require, given)]))
    inputs = [name for name in inputs if name not in stored.relative]
    table = pa.concat_tables(stored.tables([*labels, *inputs, "status", "reason"]))
    # A cell that could not be read is stored as null, which may otherwise mean "unset".
    reasons = table["reason"].cast(pa.string())
    unread = pc.match_substring_regex(reasons, UNREAD)
    faults = pc.if_else(unread, reasons, None).combine_chunks()
    chunk = Chunk(
        size=stored.rows,
        values={name: table[name].cast(pa.float64()).to_numpy() for name in inputs},
        labels={name: table[name] for name in labels},
        faults=faults if faults.null_count < stored.rows else None,
    )
    job = Job(model=call.model, constants=stored.constants, units=stored.legend.declared)
    return _on(call, chunk, job, str(stored.path))


def _refuse_too_many(rows: int, name: str) -> None:
    if rows > MOST_HELD:
        raise InputError(
            f"{name} has {rows:,} scenarios, and at most {MOST_HELD:,} are held in memory. Sweep a "
            'smaller sample, with kind = "sobol".'
        )


def _on(call: Call, chunk: Chunk, swept: Job, name: str) -> Call:
    vocabulary = Vocabulary.of(call.model, with_decisions=True)
    vocabulary.require_each(
        [*chunk.values, *swept.constants], f"{name}, with the model {call.model.name}"
    )
    inputs = {n: switch_or_number(v, vocabulary.inputs[n].boolean) for n, v in chunk.values.items()}
    shown = to_frame(pa.table({**chunk.labels, **inputs}))
    account = Account(source=name, vocabulary=vocabulary, headings=[])
    scenarios = Scenarios(replace(chunk, labels={}), shown, account)
    return replace(call, scenarios=scenarios, base=_filled_in(call, swept, chunk, name))


def _filled_in(call: Call, swept: Job, chunk: Chunk, name: str) -> Bases:
    layers, units = read_base(call.base, Vocabulary.of(call.model), wanted=swept.units)
    return Bases([over_base(swept.constants, layers, call.model, chunk.values, name)], units)
