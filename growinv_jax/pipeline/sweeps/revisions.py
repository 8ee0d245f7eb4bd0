"""Tells the rows of an earlier release from today's, so that a store never mixes the two.

`REVISION` counts the corrections to how a spec becomes rows. Raise it with each one. A store of
another revision is resumed only if every row that it holds is the row that we would now make.
"""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from growinv_jax._base.arrow import differing
from growinv_jax.designs.lattice import stored_jumps
from growinv_jax.errors import InputError
from growinv_jax.pipeline.sweeps.parts import given_columns
from growinv_jax.pipeline.sweeps.sweep import Sweep
from growinv_jax.store.directory import Store
from growinv_jax.store.manifest import Manifest, count_parts, rows_in, why_not_extended
from growinv_jax.tables.cells.chunk import UNREAD, Chunk
from growinv_jax.tables.cells.values import changed

REVISION = 4


def brought_up_to_date(sweep: Sweep, store: Store, manifest: Manifest) -> Manifest:
    """The manifest to resume with. Other declared units, too, can change how a table reads."""
    spec, units = manifest["spec"], sweep.job.units.declared
    is_current = spec["design"].get("revision") == REVISION
    if is_current and manifest.get("units", {}) == units:
        return manifest
    if (sweep.table or not is_current) and not _has_the_same_rows(sweep, store, manifest):
        cause = "an earlier release made other rows of this spec, by a fault now mended"
        cause = "its table reads otherwise in these units" if is_current else cause
        raise InputError(
            f"{store.path} is not resumed: {cause}. "
            "It still opens. Name another directory with --out, or replace this one with "
            "--overwrite."
        )
    design = spec["design"] | {"revision": REVISION}
    return manifest | {"units": units, "spec": spec | {"design": design}}


def _has_the_same_rows(sweep: Sweep, store: Store, manifest: Manifest) -> bool:
    roles, length = manifest["columns"], manifest["rows_per_part"]
    if (roles["inputs"], roles["labels"]) != (sweep.inputs, sweep.labels):
        return False
    if manifest["rows"] != sweep.rows and why_not_extended(manifest):
        return False
    is_rebuilt = not manifest["device"]
    if sweep.spec.design.kind == "morris" and not is_rebuilt and stored_jumps(manifest["spec"])[1]:
        return False  # its levels stand for other jumps, even where its rows happen to agree
    design = sweep.design(store.table_copy)
    for index in range(count_parts(manifest)):
        if store.whole_part(index, manifest, deeply=True):
            chunk = changed(design.chunk(index * length, rows_in(manifest, index)), sweep.changes)
            wanted = given_columns(chunk, sweep.job.model)
            held = store.read_part(index, [*wanted, "reason"])
            if not _has_the_same_faults(held["reason"], chunk) or any(
                differing(held[name], column).any() for name, column in wanted.items()
            ):
                return False
    return True


def _has_the_same_faults(reasons: pa.ChunkedArray, chunk: Chunk) -> bool:
    """A cell that cannot be read is stored as null, as is one that leaves a limit unset."""
    unread = pc.match_substring_regex(reasons.cast(pa.string()), UNREAD).fill_null(False)
    faulty = False if chunk.faults is None else np.asarray(chunk.faults.is_valid())
    return bool(np.all(np.asarray(unread) == faulty))
