"""Where each regime holds: a status, a case and a set of binding limits, or a column's value."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from growinv_jax.analysis import aggregates
from growinv_jax.analysis.policies.pairing import BEST
from growinv_jax.errors import InputError
from growinv_jax.modelling.status import BINDING_LIMITS, CASE
from growinv_jax.store.reader import Stored
from growinv_jax.store.sql import quoted

_MOST_VALUES, _SAMPLED = 200, 2**14


class Regimes(NamedTuple):
    """The columns that tell a row's regime. With ``by``, there is only that one."""

    stored: Stored
    columns: list[str]
    by: str | None

    @classmethod
    def of(cls, stored: Stored, by: str | None = None) -> "Regimes":
        """By default a comparison has its winners."""
        if by := by or (BEST if stored.compared else None):
            query = f"select approx_count_distinct({quoted(stored.require(by))}) from results"
            if stored.aggregate(query).iloc[0, 0] > _MOST_VALUES:
                raise InputError(f"{by} has too many values to be regimes. Draw it with heat_map.")
            return cls(stored, [by], by)
        ours = [name for name in stored.schema.names if name not in stored.roles["labels"]]
        optimal = sum(rows for status, _, rows in stored.counts if status == "optimal")
        # A decision that is on its bound in every plan was simply given.
        flags = [
            flag
            for flag, rows in aggregates.flag_counts(stored).items()
            if flag in stored.roles["flags"]
            and (flag.endswith("_binds") or (flag.endswith("_at_bound") and rows < optimal))
            and rows
        ]
        named = [n for n in (CASE, BINDING_LIMITS) if n in ours and n not in stored.numeric]
        return cls(stored, ["status", *named, *flags], None)

    def counted(self, *more: str, where: str = "true") -> pd.DataFrame:
        """The ``rows`` of each ``regime``, for each value of some SQL: ``x0``, ``x1`` and so on."""
        keys = [f"{sql} as x{i}" for i, sql in enumerate(more)]
        keys += [f"{quoted(name)}::varchar as r{i}" for i, name in enumerate(self.columns)]
        found = self.stored.aggregate(
            f"select {', '.join(keys)}, count(*) as rows from results where {where} group by all"
        )
        own = found.filter(regex=r"^r\d").astype(object).itertuples(index=False)
        rows = [tuple(each if isinstance(each, str) else None for each in row) for row in own]
        names = {row: self._name(row) for row in set(rows)}
        places = [f"x{i}" for i in range(len(more))]
        found = found.assign(regime=[names[row] for row in rows])
        return found.groupby([*places, "regime"], dropna=False, as_index=False)["rows"].sum()

    def _name(self, values: tuple[Any, ...]) -> str:
        row, words = dict(zip(self.columns, values, strict=True)), self.stored.legend.words
        if self.by:
            value = "none" if values[0] is None else values[0]
            is_number = self.by in self.stored.numbered and values[0] is not None
            return f"{float(value):.12g}" if is_number else value
        if (status := row.pop("status")) != "optimal":
            return status.replace("_", " ")
        parts = [case] if (case := row.pop(CASE, None)) else []
        limits = [name for name in (row.pop(BINDING_LIMITS, None) or "").split(", ") if name]
        raised = [flag for flag, value in row.items() if value == "true"]
        limits += [flag.removesuffix("_binds") for flag in raised if flag.endswith("_binds")]
        if limits:
            parts.append(f"{' and '.join(map(words, limits))} bind{'' if limits[1:] else 's'}")
        bounded = [flag.removesuffix("_at_bound") for flag in raised if flag.endswith("_at_bound")]
        parts += [f"{words(name)} at a bound" for name in bounded]
        return "; ".join(parts) or ("optimal" if len(self.columns) == 1 else "no limit binds")

    def cells(self, x: str, y: str) -> tuple[pd.DataFrame, aggregates.Bins, aggregates.Bins]:
        """For each cell at ``x`` and ``y``: its commonest ``regime``, and that one's ``share``."""
        stored = self.stored
        if stored.require(x, stored.numbered + stored.roles["inputs"]) == y:
            raise InputError(f"A map needs two columns, and both are {x}. Name another.")
        stored.require(y, stored.numbered + stored.roles["inputs"])
        each = 4 if len(stored.roles["inputs"]) < 3 else 24  # rows of a sample for a cell
        most = 100 if stored.design["kind"] == "grid" else np.sqrt(stored.rows / each).clip(3, 100)
        bins = [aggregates.bins_of(stored, name, int(most)) for name in (x, y)]
        found = self.counted(*(each.sql for each in bins)).rename(columns={"x0": "x", "x1": "y"})
        found["share"] = found["rows"] / found.groupby(["x", "y"], dropna=False)["rows"].transform(
            "sum"
        )
        found = found.sort_values(["x", "y", "rows"], ascending=[True, True, False])
        cells = found.drop_duplicates(["x", "y"])[["x", "y", "regime", "share"]]
        return cells.astype({"x": float, "y": float}).reset_index(drop=True), *bins  # type: ignore[return-value]

    def best_axes(self, names: list[str]) -> list[str]:
        """The two that best tell the regimes apart, by Gini's measure; none for one regime."""
        stored = self.stored
        if len(names) < 2 or (
            self.columns == ["status"] and len({*(c[0] for c in stored.counts)}) < 2
        ):
            return []
        if len(self.counted()) < 2:
            return []
        sample = f"hash(scenario) % {stored.rows // _SAMPLED + 1} = 0"
        found = self.counted(*(f"{quoted(name)}::double" for name in names), where=sample)

        def purity(name: str) -> float:
            tenth = np.ceil(10 * found[f"x{names.index(name)}"].rank(pct=True, na_option="bottom"))
            rows = found.groupby([tenth, "regime"])["rows"].sum()
            return (rows**2 / rows.groupby(level=0).transform("sum")).sum()

        return sorted(names, key=purity, reverse=True)[:2]
