"""Budgets: lines that add up, for each row of a table. In a workbook their sums are formulas."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from growinv_jax.reporting.export.sheets import Formula, Sheet, for_reading
from growinv_jax.tables.headers.legend import BUDGETS_SHEET, FIGURES_SHEET


class Sum(NamedTuple):
    """A line that adds some of those above it, and takes others away."""

    plus: Sequence[str]
    minus: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True)
class Budgets:
    """Each array has an entry for each of the ``names``, and NaN where that has no plan.

    Attributes:
        lines: In order, each one's amounts in the ``period``, or the `Sum` that it is.
        counts: For each other column, what the amounts are divided by, and the title of that.
        figures: More on each row, under its name. Of its columns, ``added`` have a total.
        notes: How to read it all.
    """

    names: list[str]
    together: str
    period: str
    lines: Mapping[str, Any]
    counts: Mapping[str, tuple[str, Any]]
    figures: pd.DataFrame
    added: Sequence[str]
    notes: Sequence[str]

    def blocks(self) -> Iterator[tuple[str, dict[str, float], list[float]]]:
        """Each budget's name, amounts and counts. Of several, all together come first."""
        amounts: dict[str, Any] = {}
        for title, line in self.lines.items():
            if isinstance(line, Sum):
                plus, minus = (sum(amounts[each] for each in side) for side in line)
            amounts[title] = plus - minus if isinstance(line, Sum) else line
        rows = np.flatnonzero(~np.isnan(list(amounts.values())[-1])).tolist()
        for name, own in [(self.together, rows)] * (len(rows) > 1) + [
            (self.names[i], [i]) for i in rows
        ]:
            counts = [float(each[own].sum()) for _, each in self.counts.values()]
            yield name, {title: float(each[own].sum()) for title, each in amounts.items()}, counts

    def tables(self) -> list[pd.DataFrame]:
        """Each budget, as a page shows it."""
        tables = []
        for name, amounts, counts in self.blocks():
            whole = np.array(list(amounts.values()))
            shares = [whole / (count or np.nan) for count in counts]
            cells = [list(amounts), *map(_fixed, shares), _fixed(whole, 0)]
            table = pd.DataFrame(
                zip(*cells, strict=True), columns=[name, *self.counts, self.period]
            )
            table.attrs["sums"] = [
                i for i, line in enumerate(self.lines.values()) if isinstance(line, Sum)
            ]
            table.attrs["is_as_written"] = True
            tables.append(table)
        return tables


def _decimals(values: Any) -> int:
    """Cents, or one more digit where the largest amount is small."""
    return 3 if np.nan_to_num(np.abs(values)).max() < 10 else 2


def _fixed(values: Any, decimals: int | None = None) -> list[str]:
    decimals = _decimals(values) if decimals is None else decimals
    return ["" if v != v else f"{round(v, decimals) + 0.0:,.{decimals}f}" for v in values]


def add_budgets(book: Any, budgets: Budgets) -> None:
    """The two sheets. An amount that is typed over changes every sum and share that follows."""
    _add_figures(Sheet(book, FIGURES_SHEET), budgets)
    sheet, blocks = Sheet(book, BUDGETS_SHEET), list(budgets.blocks())
    last, height = "ABCDEF"[len(budgets.counts) + 1], len(budgets.lines) + len(budgets.counts) + 2
    sheet.begin_statement([42, *[17] * (len(budgets.counts) + 1)], height, len(blocks))
    for number, (name, amounts, counts) in enumerate(blocks):
        top, is_total = number * height, number == 0 and len(blocks) > 1
        titles = [*amounts, *(title for title, _ in budgets.counts.values())]
        cell = {title: f"{last}{top + 2 + i}" for i, title in enumerate(titles)}
        others = [f"{column}{height + 1}:{column}{height * len(blocks)}" for column in ("A", last)]
        sheet.add_heading(top, [name, *budgets.counts, budgets.period])
        whole = np.array(list(amounts.values()))
        codes = [f"#,##0.{'0' * _decimals(whole / (count or np.inf))}" for count in counts]
        for row, (title, value) in enumerate(zip(titles, [*whole, *counts], strict=True), top + 1):
            line, amount = budgets.lines.get(title), value
            if isinstance(line, Sum):
                terms = [f"+{cell[each]}" for each in line.plus] + [
                    f"-{cell[each]}" for each in line.minus
                ]
                amount = Formula("".join(terms).removeprefix("+") or "0", value)
            elif is_total:
                amount = Formula(f"SUMIF({others[0]},A{row + 1},{others[1]})", value)
            shares: list[Any] = [None] * len(counts)
            for i, (count, by) in enumerate(zip(counts, titles[len(amounts) :], strict=True)):
                text = f'IF({cell[by]}=0,"",{cell[title]}/{cell[by]})'
                shares[i] = (
                    Formula(text, value / count if count else "") if title in amounts else None
                )
            sheet.add_line(
                row, [title, *shares, amount], ["@", *codes, "#,##0"], is_sum=isinstance(line, Sum)
            )


def _add_figures(sheet: Sheet, budgets: Budgets) -> None:
    table, size = budgets.figures, len(budgets.figures)
    sheet.begin_statement([26, *[17] * (table.shape[1] - 1)])
    sheet.add_heading(0, list(table.columns))
    codes = [
        "@",
        *(
            "#,##0" if n in budgets.added else for_reading(table[n].to_numpy(float)).code
            for n in table.columns[1:]
        ),
    ]
    for row, cells in enumerate(table.itertuples(index=False, name=None), 1):
        sheet.add_line(row, cells, codes)
    totals = [
        Formula(f"SUM({letter}2:{letter}{size + 1})", table[name].sum())
        if name in budgets.added
        else None
        for letter, name in zip("BCDEFGHIJKLM", table.columns[1:], strict=False)
    ]
    sheet.add_line(size + 1, ["Total", *totals], codes, is_sum=True)
    sheet.add_notes(size + 3, budgets.notes)
