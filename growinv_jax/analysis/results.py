"""`sweep`, `load`, and the `Results` that both return."""

import copy
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from growinv_jax.analysis import indices
from growinv_jax.analysis.stored import Stored, quoted
from growinv_jax.analysis.summary import summarise
from growinv_jax.errors import InputError
from growinv_jax.model.definition import Model
from growinv_jax.scenarios.spec import SpecSource
from growinv_jax.sweeping.cluster import Cluster, connected
from growinv_jax.sweeping.plan import SweepPlan, plan_sweep
from growinv_jax.sweeping.run import Threads, run_sweep


class Results:
    """The rows of a sweep, on disk. Nothing is loaded until it is asked for."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._stored = Stored(path)

    def __len__(self) -> int:
        return self._stored.rows

    def __repr__(self) -> str:
        state = "" if self.complete else f" of {self._stored.manifest['rows']:,}, incomplete"
        return f"<Results at {self.path}: {len(self):,} scenarios{state}>"

    @property
    def path(self) -> Path:
        """The directory."""
        return self._stored.path

    @property
    def complete(self) -> bool:
        """Whether the sweep finished and all its parts are there."""
        return self._stored.complete

    @property
    def manifest(self) -> dict[str, Any]:
        """The resolved spec, the versions and the row counts."""
        return copy.deepcopy(self._stored.manifest)

    def counts(self) -> pd.DataFrame:
        """The number of ``rows`` for each ``status`` and ``reason``."""
        return pd.DataFrame(self._stored.counts, columns=["status", "reason", "rows"])

    def summary(self, columns: Sequence[str] | str | None = None) -> pd.DataFrame:
        """Count, mean, sd, extremes and quantiles of numeric columns; by default, the measures.

        Above about a million rows the quantiles come from a fixed sample of that size.
        """
        chosen = self._chosen(columns, self._stored.numeric) or self._stored.roles["measures"]
        return summarise(self._stored, chosen)

    def to_pandas(
        self,
        columns: Sequence[str] | str | None = None,
        filter: str | Mapping[str, Any] | None = None,
    ) -> pd.DataFrame:
        """The rows in scenario order.

        Args:
            columns: The columns to load; by default, all.
            filter: A condition in SQL, such as ``"profit > 0"``, or the values that columns must
                have, such as ``{"status": "optimal"}``.
        """
        stored = self._stored
        chosen = self._chosen(columns, stored.schema.names) or stored.schema.names
        if not filter:
            return pa.concat_tables(stored.tables(chosen)).to_pandas(self_destruct=True)
        condition, values = filter, []
        if isinstance(filter, Mapping):
            condition = " and ".join(
                f"{quoted(stored.require(n))} is not distinct from ?" for n in filter
            )
            values = list(filter.values())
        frame = stored.sql(
            f"select {', '.join(map(quoted, chosen))} from results where {condition}", values
        )
        coded = [name for name in chosen if pa.types.is_dictionary(stored.schema.field(name).type)]
        return frame.astype(dict.fromkeys(coded, "category"))

    def sql(self, query: str) -> pd.DataFrame:
        """The answer to a DuckDB query, in which the rows are the table ``results``."""
        return self._stored.sql(query)

    def sobol_indices(
        self, output: str = "profit", *, second_order: bool = False, confidence: float = 0.95
    ) -> pd.DataFrame:
        """The shares of an output's variance that each parameter or group explains.

        Needs a ``saltelli`` design. The columns are ``first_order`` and ``total_order`` and, on
        request, ``second_order_<other>``, each with ``_low`` and ``_high``. Dropped blocks and a
        sample too small to rank are warned of, and listed in ``attrs["cautions"]``.
        """
        return indices.warn_of(
            indices.sobol_indices(self._stored, output, second_order, confidence)
        )

    def morris_indices(self, output: str = "profit", *, confidence: float = 0.95) -> pd.DataFrame:
        """Morris's ``mu_star`` (with ``_low`` and ``_high``), ``mu`` and ``sigma``.

        Needs a ``morris`` design. Cautions are given as for `sobol_indices`.
        """
        return indices.warn_of(indices.morris_indices(self._stored, output, confidence))

    def _chosen(self, columns: Sequence[str] | str | None, known: Sequence[str]) -> list[str]:
        names = [columns] if isinstance(columns, str) else [] if columns is None else columns
        return [self._stored.require(name, known) for name in dict.fromkeys(names)]


def stored_in(results: Results) -> Stored:
    """What the figures and the command line read."""
    if not isinstance(results, Results):
        raise InputError("Give the Results that growinv_jax.sweep or growinv_jax.load returns.")
    return results._stored


def load(path: str | os.PathLike[str]) -> Results:
    """The results in a directory. An unfinished sweep opens with a warning, as far as it got."""
    results = Results(path)
    if not results.complete:
        warnings.warn(
            f"{path} is incomplete: it has {len(results):,} of {results.manifest['rows']:,} "
            "scenarios. Run the same sweep again to finish it.",
            stacklevel=2,
        )
    return results


def sweep(
    spec: SpecSource,
    out: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
    labels: Sequence[str] | str | None = None,
    model: Model | None = None,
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
        labels: Columns of a design's table to pass through, although they look like ours.
        model: A `Model` to solve in place of the built-in one.
        device: ``cpu`` or ``gpu``; by default, JAX's choice.
        scheduler, client: The address of a Dask scheduler, or a Dask client, to run on.
        progress: Called with the scenarios done and their total, as parts finish.

    >>> import tempfile, growinv_jax as gi
    >>> spec = {"base": "example3", "vary": {"setup_cost": [1000, 1200, 1400]}}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     gi.sweep(spec, folder).to_pandas()["order_quantity"].round(3).tolist()
    [34.265, 37.505, 40.487]
    """
    reading = {"labels": [labels] if isinstance(labels, str) else labels} if labels else {}
    target, plan = default_directory(spec, out), plan_sweep(spec, model, reading)
    return run_plan(plan, target, overwrite, device, scheduler, client, progress)


def default_directory(spec: SpecSource, out: str | os.PathLike[str] | None) -> Path:
    """Where a sweep's results go."""
    if out is not None:
        return Path(out)
    if not isinstance(spec, str | os.PathLike):
        raise InputError('Name the directory for the results, as in out="results/first".')
    return Path("results", Path(spec).stem)


def run_plan(
    plan: SweepPlan,
    out: Path,
    overwrite: bool,
    device: str | None,
    scheduler: str | None,
    client: Any,
    progress: Callable[[int, int], None] | None,
) -> Results:
    """Runs a planned sweep on this machine or on a cluster."""
    if scheduler and client is not None:
        raise InputError("Give a scheduler's address or a client, but not both.")
    with connected(scheduler) if scheduler else nullcontext(client) as dask:
        workers = Threads(device) if dask is None else Cluster(dask, device)
        run_sweep(plan, out, workers, overwrite=overwrite, progress=progress)
    return Results(out)
