"""`Results`: the rows of a sweep, and the questions that they answer."""

import copy
import html
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from growinv_jax._base.notices import LOG, warn
from growinv_jax.analysis.aggregates import summarise
from growinv_jax.analysis.one_at_a_time import sensitivity_table
from growinv_jax.analysis.pareto import front_of
from growinv_jax.errors import InputError, RunError
from growinv_jax.store.reader import Stored
from growinv_jax.store.sql import quoted


class Results:
    """The rows of a sweep, on disk. Nothing is loaded until it is asked for."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._stored, self._model = Stored(path), None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_model": None}  # a user's functions may not pickle

    def __len__(self) -> int:
        return self._stored.rows

    def __repr__(self) -> str:
        state = "" if self.complete else f" of {self._stored.manifest['rows']:,}, incomplete"
        return f"<Results at {self.path}: {len(self):,} scenarios{state}>"

    def _repr_html_(self) -> str:
        """In a notebook: what was swept, how it came out, and the first rows."""
        stored = self._stored
        varied = ", ".join(stored.roles["inputs"])
        model = stored.manifest["model"]["name"]
        facts = f"Model {model}, design {stored.design['kind']}, over {varied}."
        parts = [f"<p><b>{html.escape(repr(self)[1:-1])}</b><br>{html.escape(facts)}</p>"]
        if stored.parts:
            try:
                first = stored.as_frame(next(stored.tables(None)).slice(0, 5))
            except RunError as error:
                return f"{parts[0]}<p>{html.escape(str(error))}</p>"
            parts += [
                table.to_html(index=False, na_rep="") for table in (self.counts().fillna(""), first)
            ]
        # These classes keep a notebook from reading text between two dollar signs as a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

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
            return stored.as_frame(pa.concat_tables(stored.tables(chosen)))
        condition, values = filter, []
        if isinstance(filter, Mapping):
            condition = " and ".join(
                f"{quoted(stored.require(n))} is not distinct from ?" for n in filter
            )
            values = list(filter.values())
        return stored.as_frame(stored.rows_where(str(condition), values, chosen))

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
        from growinv_jax.analysis.indices import sobol_indices  # the designs are slow to load

        output = self._stored.output(output)
        return self._told(sobol_indices(self._stored, output, second_order, confidence))

    def morris_indices(self, output: str = "profit", *, confidence: float = 0.95) -> pd.DataFrame:
        """Morris's ``mu_star`` (with ``_low`` and ``_high``), ``mu`` and ``sigma``.

        Needs a ``morris`` design. Cautions are given as for `sobol_indices`.
        """
        from growinv_jax.analysis.indices import morris_indices

        return self._told(morris_indices(self._stored, self._stored.output(output), confidence))

    def sensitivity_table(self, outputs: Sequence[str] | str | None = None) -> pd.DataFrame:
        """Each parameter at each of its changes, with the percentage change of each output.

        Needs a ``one_at_a_time`` design. The columns are ``parameter``, ``change_percent``,
        ``value``, an ``<output>_percent`` for each output and, if any row is not optimal,
        ``status``. Changes are from the base.
        """
        return sensitivity_table(self._stored, self._chosen(outputs, self._stored.outputs))

    def importance(self, output: str = "profit", *, confidence: float = 0.95) -> pd.DataFrame:
        """The share of an output's variance that each parameter explains, from any design.

        On a grid, ``first_order`` and ``total_order`` are exact. Otherwise ``first_order`` is
        estimated from the rows, with ``_low`` and ``_high``. Where inputs are correlated, a share
        includes what its parameter tells of the others, so shares overlap; ``attrs["notes"]``
        then says so. Cautions are given as for `sobol_indices`.
        """
        from growinv_jax.analysis.importance import importance

        return self._told(importance(self._stored, self._stored.output(output), confidence))

    def shapley_effects(
        self,
        output: str = "profit",
        *,
        confidence: float = 0.95,
        size: int | None = None,
        model: Any = None,
    ) -> pd.DataFrame:
        """Shares of an output's variance that add up to 1, even where inputs are correlated.

        New scenarios are solved, from the sweep's distributions. The columns are ``shapley``, with
        ``_low`` and ``_high``. Cautions are given as for `sobol_indices`.

        Args:
            size: The number of walks, each of which solves one scenario more than there are
                parameters. By default, as many as give standard errors of 0.002.
            model: Your own, if the results were loaded from disk.
        """
        from growinv_jax.analysis.shapley import check_design, shapley_effects
        from growinv_jax.api.models import compiled, model_of

        check_design(stored := self._stored)
        model = (self._model or model_of(stored, None)) if model is None else compiled(model, None)
        return self._told(shapley_effects(stored, model, stored.output(output), confidence, size))

    def pareto(
        self,
        *,
        maximise: Sequence[str] | str | None = None,
        minimise: Sequence[str] | str | None = None,
    ) -> pd.DataFrame:
        """The rows that no other beats in one of these columns and matches in all the rest.

        They are in scenario order, and rows that tie are all kept. A row that lacks one of the
        values is left out, and ``attrs["missing"]`` counts those.
        """
        stored = self._stored
        most, least = (self._chosen(each, stored.numbered) for each in (maximise, minimise))
        if not (most or least) or {*most} & {*least}:
            raise InputError(
                'Name each column once, as in maximise="profit", and any other in minimise.'
            )
        front = front_of(stored, dict.fromkeys(most, 1) | dict.fromkeys(least, -1))
        if front.missing:
            LOG.warning(
                f"{front.missing:,} of {stored.rows:,} rows lack a value of "
                f"{' or '.join([*most, *least])}, so they are not on the front."
            )
        frame = stored.as_frame(stored.rows_at(front.scenarios, stored.schema.names))
        frame.attrs["missing"] = front.missing
        return frame

    def discover(self, condition: str, *, trade_off: bool = False) -> pd.DataFrame:
        """A few simple rules on the inputs and labels for where a condition holds, best first.

        Each ``rule`` is SQL. Of all the scenarios, ``rows`` follow it. Its ``coverage`` is the
        share of the cases that it holds, and its ``density`` the share of cases among its rows.

        Args:
            condition: In SQL, such as ``"profit <= 0"``.
            trade_off: Gives the choices for the first rule instead, from the widest to the densest.
        """
        from growinv_jax.analysis.discovery.rules import discover  # SciPy is slow to load

        return self._told(discover(self._stored, condition, trade_off=trade_off))

    def _told(self, table: pd.DataFrame) -> pd.DataFrame:
        """The table, once its notes are logged and its cautions raised as warnings."""
        for note in table.attrs.get("notes", ()):
            LOG.info("%s", note)
        for caution in table.attrs["cautions"]:
            warn(caution)
        return self._stored.legend.on(table)

    def _chosen(self, columns: Sequence[str] | str | None, known: Sequence[str]) -> list[str]:
        names = [columns] if isinstance(columns, str) else [] if columns is None else columns
        return [self._stored.require(name, known) for name in dict.fromkeys(names)]


def remembering(results: Results, model: Any) -> Results:
    """The results, which can now solve more scenarios without being given their model."""
    results._model = model
    return results


def stored_in(results: Results) -> Stored:
    """What the figures and the command line read."""
    if not isinstance(results, Results):
        raise InputError("Give the Results that growinv_jax.sweep or growinv_jax.load returns.")
    return results._stored
