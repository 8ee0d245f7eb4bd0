"""`sweep`."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from growinv_jax._base.notices import ProgressBar, in_notebook
from growinv_jax._base.paths import user_path
from growinv_jax.analysis.results import Results, remembering
from growinv_jax.api.models import model_for_spec
from growinv_jax.designs.spec import SpecSource
from growinv_jax.errors import InputError
from growinv_jax.pipeline.sweeps.cluster import own_device, workers_for
from growinv_jax.pipeline.sweeps.run import run_sweep
from growinv_jax.pipeline.sweeps.sweep import prepare_sweep
from growinv_jax.solver.proof.prover import chosen_gap

if TYPE_CHECKING:
    from growinv_jax.farm.user_model import Model


def sweep(
    spec: SpecSource,
    out: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
    extend: bool = False,
    labels: Sequence[str] | str | None = None,
    model: "Model | str | None" = None,
    prove: bool | float = False,
    device: str | None = None,
    scheduler: str | None = None,
    client: Any = None,
    progress: Callable[[int, int], None] | None = None,
) -> Results:
    """Solves every scenario of a spec into a directory of Parquet files.

    A directory that holds part of the same sweep is resumed.

    Args:
        spec: A TOML file, or a mapping with the same keys.
        out: The directory; by default ``results/`` and the spec file's name.
        overwrite: Whether to replace the sweep that the directory holds.
        extend: Whether a ``random`` or ``sobol`` sweep there may grow to the spec's ``size``.
        labels: Columns of a design's table to pass through, although they look like ours.
        model: A `Model` or a library model's name. A spec can give such a name too.
        prove: As in `solve`. It overrules the spec's ``prove``, unless it is false.
        device: ``cpu`` or ``gpu``; by default, JAX's choice.
        scheduler, client: The address of a Dask scheduler, or a Dask client, to run on.
        progress: Called with the scenarios done and their total, as parts finish. In a
            notebook the default is a progress bar.

    >>> import tempfile, growinv_jax as gi
    >>> spec = {"base": "example3", "vary": {"setup_cost": [1000, 1200, 1400]}}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     gi.sweep(spec, folder).to_pandas()["order_quantity"].round(3).tolist()
    [34.265, 37.505, 40.487]
    """
    reading = {"labels": [labels] if isinstance(labels, str) else labels} if labels else {}
    target, own = default_directory(spec, out), own_device(device, scheduler or client)
    prepared = prepare_sweep(
        spec, model_for_spec(model, own), reading, own, gap=chosen_gap(prove, "prove")
    )
    if progress is None and prepared.parts > 1 and in_notebook():
        progress = ProgressBar()
    with workers_for(device, scheduler, client) as workers:
        run_sweep(prepared, target, workers, overwrite=overwrite, extend=extend, progress=progress)
    return remembering(Results(target), prepared.job.model)


def default_directory(spec: SpecSource, out: str | os.PathLike[str] | None) -> Path:
    """Where a sweep's results go."""
    if out is not None:
        return user_path(out)
    if not isinstance(spec, str | os.PathLike):
        raise InputError('Name the directory for the results, as in out="results/first".')
    return Path("results", Path(spec).stem)
