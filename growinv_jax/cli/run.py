"""The command that runs a sweep."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Unpack

from typer import Argument, Option

from growinv_jax._base.exports import spelled_out
from growinv_jax.cli import options as o
from growinv_jax.cli.messages import report_unsolved, say


@spelled_out
def sweep(
    spec: Annotated[Path, Argument(metavar="SPEC", help="A TOML spec; see growinv init.")],
    out: Annotated[
        Path | None,
        Option("--out", metavar="DIR", help="By default, results/ and the spec's name."),
    ] = None,
    overwrite: o.Overwrite = False,
    extend: Annotated[
        bool, Option("--extend", help="Keep a random or sobol sweep's rows, and grow it.")
    ] = False,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Check it, and give its rows and size.")
    ] = False,
    strict: o.Strict = False,
    device: o.Device = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="A Dask scheduler to run on.")
    ] = None,
    model: o.OwnModel = None,
    label: o.Labels = None,
    prove: o.Prove = False,
    gap: o.Gap = None,
    **reading: Unpack[o.Reading],
) -> None:
    """Solve every scenario of a spec into Parquet, or resume doing so."""
    from growinv_jax.api.models import model_for_spec
    from growinv_jax.api.sweep import default_directory
    from growinv_jax.cli.model_option import load_model
    from growinv_jax.pipeline.sweeps.cluster import own_device, workers_for
    from growinv_jax.pipeline.sweeps.run import check_target, in_bytes, run_sweep
    from growinv_jax.pipeline.sweeps.sweep import prepare_sweep
    from growinv_jax.store.directory import Store
    from growinv_jax.store.reader import Stored

    labels = {"labels": label} if label else {}
    own = own_device(device, scheduler)
    prepared = prepare_sweep(
        spec,
        model_for_spec(model and load_model(model, own), own),
        o.reading_in(reading) | labels,
        own,
        gap=o.gap_of(prove, gap),
    )
    out = default_directory(spec, out)
    if dry_run:
        size = in_bytes(prepared.rows * prepared.row_bytes)
        print(f"{prepared.rows:,} scenarios, about {size} before any compression, to {out}")
        check_target(prepared, Store(out), overwrite=overwrite, extend=extend)
        return
    began = time.perf_counter()
    with _progress_bar() as (progress, kept), workers_for(device, scheduler, None) as workers:
        run_sweep(prepared, out, workers, overwrite=overwrite, extend=extend, progress=progress)
    stored = Stored(out)
    if kept[0] == prepared.rows:
        print(
            f"{out} already holds all {prepared.rows:,} scenarios. To solve them again, "
            "add --overwrite."
        )
    else:
        size = in_bytes(sum(part.stat().st_size for part in stored.parts))
        resumed = f", after {kept[0]:,} kept from before" if kept[0] else ""
        took = f"in {time.perf_counter() - began:.1f} s"
        print(f"Swept {prepared.rows - kept[0]:,} scenarios {took}{resumed}: {size} in {out}")
    optimal = sum(rows for status, _, rows in stored.counts if status == "optimal")
    print(
        f"{optimal:,} of {prepared.rows:,} are optimal. For more: growinv query {out}", flush=True
    )
    report_unsolved(stored.counts, strict=strict)


@contextmanager
def _progress_bar() -> Iterator[tuple[Callable[[int, int], None], list[int]]]:
    """A callback for the sweep, and a list that gets the rows that were done before it began."""
    from rich import progress as parts
    from rich.console import Console

    count = parts.TextColumn("{task.completed:,} of {task.total:,}")
    columns = (parts.BarColumn(), parts.TaskProgressColumn(), count, parts.TimeRemainingColumn())
    bar, kept = (
        parts.Progress(*columns, console=Console(stderr=True), refresh_per_second=4),
        list[int](),
    )

    def advance(done: int, total: int) -> None:
        if not kept:
            kept.append(done)
            bar.add_task("", total=total, completed=done)
            bar.start()
        bar.update(bar.task_ids[0], completed=done)

    try:
        yield advance, kept
    except KeyboardInterrupt:
        say(
            "Interrupted. The finished parts are kept: the same command, without "
            "--overwrite, resumes."
        )
        raise
    finally:
        if kept:
            bar.stop()
