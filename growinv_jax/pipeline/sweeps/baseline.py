"""What a sweep is compared with, which no row need have: its base, or its table as it stands."""

from dataclasses import replace
from typing import Any

import numpy as np

from growinv_jax._base.arrow import Floats
from growinv_jax.designs.axes import Axis, Listed, Uniform
from growinv_jax.kernels.batch import find_devices
from growinv_jax.pipeline.answers import answered, assumed_effects
from growinv_jax.pipeline.columns import as_arrow
from growinv_jax.pipeline.job import Job, book_outputs
from growinv_jax.pipeline.sweeps.manifest import plain
from growinv_jax.pipeline.sweeps.sweep import Sweep
from growinv_jax.store.reader import MOST_NAMED
from growinv_jax.tables.cells.chunk import Chunk
from growinv_jax.tables.cells.values import changed
from growinv_jax.tables.inputs.scenarios import joined


def today(sweep: Sweep) -> dict[str, Any]:
    """The manifest's ``baseline`` and ``today``; nothing if the base lacks an input that varies.

    After today's row come two for each varied parameter, in which it alone goes to its ends.
    """
    base = {name: sweep.base_value(name) for name in sweep.inputs}
    if (None in base.values() or sweep.spec.relative) and sweep.spec.design.kind != "one_at_a_time":
        return {}
    rows = {name: slice(1 + 2 * i, 3 + 2 * i) for i, name in enumerate(sweep.spec.vary)}
    size = 1 + 2 * len(rows)
    values = {name: np.array([value] * size, float) for name, value in base.items()}
    for name, axis in sweep.spec.vary.items():
        values[name][rows[name]] = _ends(axis) * (1 + sweep.changes.get(name, 0))
    job = _unheard(sweep.job)
    answers = answered(job, Chunk(size=size, values=values), find_devices(sweep.device))
    found: dict[str, Any] = answers.columns()
    numbers = {name: found[name].tolist() for name in found if name in job.model.units}
    ends = {
        name: {name: values[name][at].tolist()} | {key: each[at] for key, each in numbers.items()}
        for name, at in rows.items()
    }
    status = found["status"].words[found["status"].codes[0]]
    baseline = {name: each[0] for name, each in numbers.items()}
    return plain({"baseline": baseline, "today": {"status": status, "inputs": base, "ends": ends}})


def _unheard(job: Job) -> Job:
    """These plans may be none of the sweep's rows, so they give no cautions."""
    return replace(job, elasticities=(), told=[*job.model.warnings])


def _ends(axis: Axis) -> Floats:
    """A distribution that thins out has its 5th and 95th percentiles for ends."""
    if isinstance(axis, Listed):
        return np.sort(axis.values)[[0, -1]]
    return axis.quantile(np.array([0.0, 1.0] if isinstance(axis, Uniform) else [0.05, 0.95]))


def own_rows(sweep: Sweep) -> dict[str, Any]:
    """The manifest's ``own_rows``: a short table's inputs and results, with the grid left out."""
    grid = {
        name: sweep.base_value(name) for name in sweep.spec.vary if name not in sweep.spec.relative
    }
    if not sweep.table or sweep.table.rows > MOST_NAMED or None in grid.values():
        return {}
    job = replace(_unheard(sweep.job), outputs=(*book_outputs(sweep.job.model), *sweep.job.outputs))
    changes = {name: each for name, each in sweep.changes.items() if name not in grid}
    chunk = changed(joined(list(sweep.table.chunks())), changes)
    values = chunk.values | {n: np.full(chunk.size, value, float) for n, value in grid.items()}
    answers = answered(job, replace(chunk, values=values), find_devices(sweep.device))
    columns = {n: as_arrow(each).to_pylist() for n, each in (values | answers.columns()).items()}
    return {"own_rows": plain(columns), "today": {"assumed": plain(assumed_effects(answers))}}
