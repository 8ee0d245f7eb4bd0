"""Tables as CSV, Markdown, LaTeX and workbooks, in which users' text stays text."""

import os
import re
from collections.abc import Callable, Hashable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from growinv_jax._base.paths import check_writable, user_path, write_file
from growinv_jax.errors import InputError
from growinv_jax.reporting.export.workbook import as_workbook
from growinv_jax.reporting.text.numbers import checked_digits, in_full, rounded, shown
from growinv_jax.tables.headers.legend import FORMULA, Legend

if TYPE_CHECKING:
    from growinv_jax.analysis.robust.answer import RobustPlan

_LATEX = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    **{char: f"{{{char}}}" for char in "[]*"},  # these would extend the row break before them
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    **{char: rf"\textsubscript{{{digit}}}" for digit, char in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    "ⁿ": r"\textsuperscript{n}",
}


def as_row(best: "RobustPlan") -> pd.DataFrame:
    """A robust plan and its figures, as a table of one row."""
    name, spread, legend = best.objective, best.spread.loc[best.objective], Legend.of(best.outcomes)
    amounts = {
        "value": best.value,
        "value_of_information": best.value_of_information,
        "gain_over_mean_plan": best.gain_over_mean_plan,
        **{f"{name}_{key}": value for key, value in spread.drop("count").items()},
    }
    usual = {f"mean_plan_{decision}": value for decision, value in best.mean_plan.items()}
    shares = {"chance_of_loss": best.chance_of_loss}
    counts = {"scenarios": int(spread["count"]), "left_out": best.left_out}
    asked = {"criterion": best.criterion, "tail": best.tail or np.nan}

    def apart(figures: Mapping[str, Any]) -> dict[str, Any]:
        """A model's decision may have one of our names, and keeps it."""
        return {f"{key}_" if key in best.plan else key: each for key, each in figures.items()}

    row = apart(asked) | best.plan | apart(amounts | shares | usual | counts)
    units = (
        dict.fromkeys([*asked, *shares, *counts], "")
        | dict.fromkeys(amounts, legend.units[name])
        | {f"mean_plan_{decision}": legend.units[decision] for decision in best.plan}
    )
    return legend.adding(apart(units))._replace(labels=[]).on(pd.DataFrame([row]))


def as_rows(plans: "Mapping[Hashable, RobustPlan]", by: str, *, in_brief: bool) -> pd.DataFrame:
    """A row for each label's plan; in brief, with only what fits a screen."""
    rows = [as_row(each) for each in plans.values()]
    table, first = pd.concat(rows, ignore_index=True), next(iter(plans.values()))
    if in_brief:
        brief = ("value", "chance_of_loss", "gain_over_mean_plan", "value_of_information")
        table = table[
            [*first.plan, *(name for name in brief if name in table and name not in first.plan)]
        ]
    table.insert(0, by, list(plans), allow_duplicates=True)
    return Legend.of(rows[0])._replace(labels=[by]).on(table)


def with_index(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with a meaningful index as its first columns."""
    counts_rows = frame.index.names == [None] and frame.index.dtype.kind == "i"
    return frame if counts_rows else frame.reset_index()


def is_numeric(column: pd.Series) -> bool:
    """Whether a column is aligned to the right."""
    return column.dtype.kind in "fiu"


def as_csv(frame: pd.DataFrame, *, header: bool = True) -> str:
    """Numbers in full. Text that a spreadsheet would run gets a leading apostrophe."""

    def disarmed(value: object) -> object:
        return f"'{value}" if isinstance(value, str) and FORMULA.match(value) else value

    safe = frame.set_axis([disarmed(name) for name in frame.columns], axis=1)
    for position, (_, column) in enumerate(frame.items()):
        if column.dtype.kind in "OU":
            safe.isetitem(position, column.astype(object).map(disarmed, na_action="ignore"))
    # With CRLF as the terminator, a lone carriage return in a label is quoted too.
    parts = safe.to_csv(index=False, header=header, lineterminator="\r\n").split('"')
    parts[::2] = [outside.replace("\r\n", "\n") for outside in parts[::2]]
    return '"'.join(parts)


def titled(frame: pd.DataFrame, legend: Legend) -> pd.DataFrame:
    """The frame for a reader: where units are declared, our names are words with their units."""
    if not legend.declared:
        return frame.rename(columns=legend.titles)
    frame = frame.copy(deep=False)
    for position, (name, column) in enumerate(list(frame.items())):
        if name in ("column", "parameter", "output") and name not in legend.labels:
            frame.isetitem(position, [legend.label(str(cell)) for cell in column])
    return frame.set_axis([legend.label(str(name)) for name in frame.columns], axis=1)


def cells_of(frame: pd.DataFrame, digits: int | None, usual: int = 7) -> list[list[str]]:
    """Each column as text. A label that is a number keeps all its digits."""
    labels = Legend.of(frame).labels
    return [
        [in_full(cell) if str(name) in labels else shown(cell, digits, usual) for cell in column]
        for name, column in frame.items()
    ]


def _rows(frame: pd.DataFrame, digits: int | None, escape: Callable[[str], str]) -> list[list[str]]:
    frame = titled(frame, Legend.of(frame))
    rows = [map(shown, frame.columns), *zip(*cells_of(frame, digits), strict=True)]
    return [[escape(re.sub(r"[\r\n]+", " ", cell)) for cell in row] for row in rows]


def as_markdown(frame: pd.DataFrame, digits: int | None = None) -> str:
    """A pipe table."""
    # An underscore inside a word has no meaning in Markdown, and names are full of them.
    special = re.compile(r"[\\`*\[\]<>|&$~]|(?<![^\W_])_|_(?![^\W_])")
    head, *body = _rows(frame, digits, lambda text: special.sub(r"\\\g<0>", text))
    rule = ["---:" if is_numeric(column) else "---" for _, column in frame.items()]
    return "".join(f"| {' | '.join(row)} |\n" for row in (head, rule, *body))


def as_latex(frame: pd.DataFrame, digits: int | None = None) -> str:
    """A ``tabular`` that needs no package."""
    rows = _rows(frame, digits, lambda text: text.translate(str.maketrans(_LATEX)))
    head, *body = (" & ".join(row) + r" \\" for row in rows)
    aligned = "".join("r" if is_numeric(column) else "l" for _, column in frame.items())
    lines = [rf"\begin{{tabular}}{{{aligned}}}", r"\hline", head, r"\hline", *body, r"\hline"]
    return "\n".join([*lines, r"\end{tabular}", ""])


def export_table(
    table: pd.DataFrame, path: str | os.PathLike[str], *, digits: int | None = None
) -> Path:
    """Writes a table in the format of the file's ending: ``.csv``, ``.md``, ``.tex`` or ``.xlsx``.

    Args:
        digits: Significant digits. By default CSV and workbooks have all, and the others seven.
    """
    path, digits, table = user_path(path), checked_digits(digits), with_index(table)
    writers: dict[str, Callable[[], Iterable[bytes]]] = {
        ".csv": lambda: [as_csv(rounded(table, digits)).encode()],
        ".md": lambda: [as_markdown(table, digits).encode()],
        ".tex": lambda: [as_latex(table, digits).encode()],
        ".xlsx": lambda: as_workbook([rounded(table, digits)]),
    }
    if path.suffix.lower() not in writers:
        raise InputError(f"{path} has no table's ending. Use .csv, .md, .tex or .xlsx.")
    check_writable(path)
    write_file(path, writers[path.suffix.lower()]())
    return path
