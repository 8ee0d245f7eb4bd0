"""A sweep's scenarios as those of a call in memory, from its spec or from its results."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa

from growinv_jax._base.arrow import to_frame
from growinv_jax._base.notices import heard
from growinv_jax.errors import InputError
from growinv_jax.pipeline.frames import Call
from growinv_jax.pipeline.job import Job
from growinv_jax.store.reader import Stored
from growinv_jax.tables.cells.chunk import Chunk
from growinv_jax.tables.cells.values import changed, is_change
from growinv_jax.tables.headers.names import Vocabulary
from growinv_jax.tables.inputs.account import Account
from growinv_jax.tables.inputs.bases import Bases, read_base
from growinv_jax.tables.inputs.constants import over_base
from growinv_jax.tables.inputs.restatements import same_as
from growinv_jax.tables.inputs.scenarios import Scenarios, joined, switch_or_number

if TYPE_CHECKING:
    from growinv_jax.pipeline.sweeps.sweep import Sweep

MOST_HELD = 2 * 10**7  # scenarios


def from_spec(call: Call, sweep: "Sweep") -> Call:
    """The call, on the rows that a sweep would have."""
    _refuse_too_many(sweep.rows, sweep.spec.name)
    with tempfile.TemporaryDirectory() as folder:
        chunk = changed(sweep.design(Path(folder, "table")).chunk(0, sweep.rows), sweep.changes)
    crossed = sweep.labels if sweep.table and sweep.spec.vary else []
    return _on(replace(call, model=sweep.spec.model), chunk, sweep.job, sweep.spec.name, crossed)


def from_store(call: Call, stored: Stored, more: tuple[str, ...] = ()) -> Call:
    """The call, on a sweep's inputs, labels and constants, and on ``more`` of its columns."""
    _refuse_too_many(stored.rows, str(stored.path))
    call = replace(call, model=call.model.fixing(stored.manifest["spec"].get("fix")))
    decisions = Vocabulary.of(call.model, with_decisions=True)
    settings = {decisions.find(key) for key, value in call.settings.items() if not is_change(value)}
    given = {
        *stored.constants,
        *(entry for name in settings if name for entry in same_as(name, call.model)),
    }
    chunk = joined(
        list(stored.scenarios([n for n in (*more, *call.model.fixed) if n not in given]))
    )
    legend = stored.legend
    job = Job(
        model=call.model, constants=stored.constants, units=legend.declared, told=[*legend.warnings]
    )
    return _on(
        call, chunk, job, str(stored.path), stored.roles["labels"] if stored.repeats > 1 else []
    )


def _refuse_too_many(rows: int, name: str) -> None:
    if rows > MOST_HELD:
        raise InputError(
            f"{name} has {rows:,} scenarios, and at most {MOST_HELD:,} are held in memory. Sweep a "
            'smaller sample, with kind = "sobol".'
        )


def _on(call: Call, chunk: Chunk, swept: Job, name: str, crossed: list[str]) -> Call:
    vocabulary = Vocabulary.of(call.model, with_decisions=True)
    vocabulary.require_each(
        [*chunk.values, *swept.constants], f"{name}, with the model {call.model.name}"
    )
    inputs = {n: switch_or_number(v, vocabulary.inputs[n].boolean) for n, v in chunk.values.items()}
    shown = to_frame(pa.table({**chunk.labels, **inputs}))
    account = Account(source=name, vocabulary=vocabulary, headings=[])
    scenarios = Scenarios(replace(chunk, labels={}), shown, account, crossed=crossed)
    # The sweep's cautions were on its own plans, and this call has others.
    earlier = [text for text in swept.told if text not in call.model.warnings]
    with heard([*call.told, *earlier]) as told:
        base = _filled_in(call, swept, chunk, name)
    return replace(call, scenarios=scenarios, base=base, told=told)


def _filled_in(call: Call, swept: Job, chunk: Chunk, name: str) -> Bases:
    layers, units, _ = read_base(call.base, Vocabulary.of(call.model), wanted=swept.units)
    return Bases([over_base(swept.constants, layers, call.model, chunk.values, name)], units)
