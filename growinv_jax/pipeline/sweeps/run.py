"""Runs a planned sweep into a store: begins it, resumes it, or finds it done."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from growinv_jax.errors import InputError, RunError
from growinv_jax.modelling.status import OPTIMALITY
from growinv_jax.pipeline.sweeps.baseline import own_rows, today
from growinv_jax.pipeline.sweeps.manifest import describe, differences, finished
from growinv_jax.pipeline.sweeps.parts import PartWriter, Submit, Workers
from growinv_jax.pipeline.sweeps.revisions import brought_up_to_date
from growinv_jax.pipeline.sweeps.sweep import Sweep
from growinv_jax.store.directory import DamagedManifestError, Store
from growinv_jax.store.manifest import Manifest, count_parts, rows_in, runs_of, why_not_extended
from growinv_jax.store.parts import Counts, about_part, totalled

Progress = Callable[[int, int], None]


def check_target(
    sweep: Sweep, store: Store, *, overwrite: bool, extend: bool = False
) -> Manifest | None:
    """Refuses a directory that is another's or too small. Returns the manifest to resume."""
    wanted = describe(sweep, "")
    if extend and overwrite:
        raise InputError("extend keeps the rows so far, and overwrite drops them. Choose one.")
    if extend and (cause := why_not_extended(wanted)):
        raise InputError(
            f"{sweep.spec.name} cannot be extended: {cause}. Only a random or a sobol sample can "
            "be. Sweep it anew, with --overwrite or another --out."
        )
    try:
        stored = store.read_manifest()
    except DamagedManifestError as error:
        stored = None if overwrite else _rebuilt(sweep, store, error)
    if stored and not overwrite:
        _refuse_another(store, stored, wanted, extend=extend)
    parts, rows = store.part_files(), sweep.rows
    if stored and not overwrite:
        rows -= min(len(parts) * stored["rows_per_part"], rows)
    needed = (rows + (sweep.table.rows if sweep.table and rows else 0)) * sweep.row_bytes
    needed -= sum(part.stat().st_size for part in parts) if overwrite else 0
    if needed > (free := store.free_bytes()):
        raise InputError(
            f"{sweep.rows:,} scenarios need about {in_bytes(needed)} more, but the disk of "
            f"{store.path} has {in_bytes(free)} free. Make room, or ask for fewer."
        )
    return None if overwrite else stored


def _refuse_another(store: Store, stored: Manifest, wanted: Manifest, *, extend: bool) -> None:
    grown = _grown(stored, wanted)
    if changes := differences(grown if extend else stored, wanted):
        more = f"; and {len(changes) - 5} more" if changes[5:] else ""
        mend = "" if differences(grown, wanted) else "Keep its rows and add more with --extend. "
        if extend and stored["rows"] > wanted["rows"]:
            mend = "--extend only makes a sweep larger. "
        raise InputError(
            f"{store.path} already holds another sweep: {'; '.join(changes[:5])}{more}. "
            f"{mend}Name another directory with --out, or replace this one with --overwrite."
        )


def _grown(stored: Manifest, wanted: Manifest) -> Manifest:
    """The manifest at the size that is wanted, if it can grow to that."""
    if why_not_extended(stored) or (rows := wanted["rows"]) <= stored["rows"]:
        return stored
    spec = stored["spec"] | {"design": stored["spec"]["design"] | {"size": rows}}
    kept = {key: value for key, value in stored.items() if key != "counts"}
    return kept | {"complete": False, "rows": rows, "spec": spec}


def _rebuilt(sweep: Sweep, store: Store, damage: DamagedManifestError) -> Manifest | None:
    """A manifest for the parts that are here, whose rows are then checked as an older store's."""
    manifest, parts = describe(sweep, ""), store.part_files()
    told = [each for each in map(about_part, parts) if each]
    runs = {each.get("run") for each in told}
    is_larger = any(
        sum(rows for *_, rows in each["counts"]) > rows_in(manifest, each["part"]) for each in told
    )
    if is_larger or len(runs) > 1 or runs - {*runs_of(manifest)}:
        raise InputError(
            f"{damage} But its parts are of another sweep than this. Name another directory with "
            "--out, or replace this one with --overwrite."
        )
    if not runs:
        return None
    del manifest["spec"]["design"]["revision"]
    [manifest["run"]] = runs
    sound = next(part for part in parts if about_part(part))
    with sound.open("rb") as file:
        manifest["columns"]["optimality"] &= OPTIMALITY in pq.read_schema(file).names
    return manifest


def run_sweep(
    sweep: Sweep,
    out: Path,
    workers: Workers,
    *,
    overwrite: bool,
    extend: bool = False,
    progress: Progress | None,
) -> None:
    """Writes whichever parts the store lacks."""
    store = Store(out.absolute())
    checked = partial(check_target, sweep, Store(out), overwrite=overwrite, extend=extend)
    checked()  # before the lock leaves a file there
    try:
        with store.writing():
            resumed = checked()
            workers.check(store)
            try:
                if resumed:
                    manifest = _resume(sweep, store, resumed, workers.platform)
                else:
                    manifest = _begin(sweep, store, workers.platform)
                _complete(sweep, store, manifest, workers, progress or (lambda *_: None))
            finally:
                store.remove_temporary_files()
    except OSError as error:
        raise RunError(
            f"Cannot write to {out}: {error.strerror or error}. The finished parts are kept: put "
            "that right, then run the same sweep again, without overwrite, to resume."
        ) from error


def in_bytes(count: float) -> str:
    """A size in the unit that suits it."""
    power = min(int(np.log10(max(count, 1)) // 3), 5)
    return (
        f"{count / 1000**power:,.{min(power, 1)}f} {['bytes', 'kB', 'MB', 'GB', 'TB', 'PB'][power]}"
    )


def _begin(sweep: Sweep, store: Store, platform: str) -> Manifest:
    manifest = describe(sweep, platform) | today(sweep) | own_rows(sweep)
    store.begin(manifest)
    return manifest


def _resume(sweep: Sweep, store: Store, manifest: Manifest, platform: str) -> Manifest:
    current = _grown(brought_up_to_date(sweep, store, manifest), describe(sweep, platform))
    if not manifest["device"]:  # it was rebuilt
        current = current | {"device": platform} | today(sweep) | own_rows(sweep)
    if current != manifest:
        store.write_manifest(current)
    return current


def _complete(
    sweep: Sweep, store: Store, manifest: Manifest, workers: Workers, progress: Progress
) -> None:
    counts: Counts = []
    missing = []
    store.remove_temporary_files()
    for index in range(count_parts(manifest)):
        if found := store.whole_part(index, manifest, deeply=True):
            counts = totalled(counts + found)
        else:
            missing.append(index)
    progress(sum(rows for *_, rows in counts), sweep.rows)
    if missing:
        if manifest["complete"]:
            store.write_manifest(manifest | {"complete": False})
        for index in missing:
            store.part(index).unlink(missing_ok=True)
        writer = PartWriter(
            job=replace(sweep.job, tells_optimality=manifest["columns"].get("optimality", False)),
            design=sweep.design(store.table_copy),
            changes=sweep.changes,
            store=store,
            run=manifest["run"],
            rows_per_part=manifest["rows_per_part"],
            repetitive=sweep.repetitive,
            compression=sweep.spec.compression,
            device=workers.device,
        )
        with workers.started(writer) as (submit, limit):
            for found in _bounded(submit, missing, limit):
                counts = totalled(counts + found)
                progress(sum(rows for *_, rows in counts), sweep.rows)
        store.flush()
    if missing or not manifest["complete"]:
        parts = store.part_files() if sweep.job.model.warnings else ()
        cautions = [text for part in parts for text in about_part(part).get("cautions", ())]
        sweep.job.tell(cautions)  # which a cluster's workers have logged only there
        store.write_manifest(finished(manifest, counts, cautions))


def _bounded(submit: Submit, indices: Iterable[int], limit: int) -> Iterator[Counts]:
    """Each part's counts as it finishes, with at most ``limit`` parts in flight."""
    waiting = iter(indices)
    running: set[Future[Counts]] = set()
    while True:
        running |= {submit(index) for index in islice(waiting, limit - len(running))}
        if not running:
            return
        done, running = wait(running, return_when=FIRST_COMPLETED)
        yield from (future.result() for future in done)
