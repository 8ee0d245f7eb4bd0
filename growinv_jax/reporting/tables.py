"""Tables as CSV, Markdown and LaTeX, in which users' text stays text."""

import math
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from growinv_jax.errors import InputError
from growinv_jax.paths import user_path

# What a spreadsheet would run as a formula. A plain signed number is harmless.
_FORMULA = re.compile(r"(?![+-]?[\d.,]*$)(?:\s*[=+\-@]|[\t\r])")
_LATEX = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    **{char: f"{{{char}}}" for char in "[]*"},  # these would extend the row break before them
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


def shown(value: Any, digits: int = 7) -> str:
    """A value for reading: numbers to ``digits`` significant digits, and nothing for a null."""
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, float | np.floating):
        if 10 ** (digits - 1) <= math.fabs(value) < 1e15:
            return f"{value:,.0f}"
        return "" if math.isnan(value) else f"{value + 0.0:,.{digits}g}"
    return str(value)


def with_index(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with a meaningful index as its first columns."""
    counts_rows = frame.index.names == [None] and frame.index.dtype.kind == "i"
    return frame if counts_rows else frame.reset_index()


def is_numeric(column: pd.Series) -> bool:
    """Whether a column is aligned to the right."""
    return column.dtype.kind in "fiu"


def as_csv(frame: pd.DataFrame, *, header: bool = True) -> str:
    """Numbers in full. Text that a spreadsheet would run gets a leading apostrophe."""

    def disarmed(value: Any) -> Any:
        return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value

    safe = frame.set_axis([disarmed(name) for name in frame.columns], axis=1)
    for position, (_, column) in enumerate(frame.items()):
        if column.dtype.kind in "OU":
            safe.isetitem(position, column.astype(object).map(disarmed, na_action="ignore"))
    # With CRLF as the terminator, a lone carriage return in a label is quoted too.
    parts = safe.to_csv(index=False, header=header, lineterminator="\r\n").split('"')
    parts[::2] = [outside.replace("\r\n", "\n") for outside in parts[::2]]
    return '"'.join(parts)


def _rows(frame: pd.DataFrame, escape: Callable[[str], str]) -> list[list[str]]:
    rows = [frame.columns, *frame.itertuples(index=False, name=None)]
    return [[escape(re.sub(r"[\r\n]+", " ", shown(cell))) for cell in row] for row in rows]


def as_markdown(frame: pd.DataFrame) -> str:
    """A pipe table."""
    # An underscore inside a word has no meaning in Markdown, and names are full of them.
    special = re.compile(r"[\\`*\[\]<>|&$~]|(?<![^\W_])_|_(?![^\W_])")
    head, *body = _rows(frame, lambda text: special.sub(r"\\\g<0>", text))
    rule = ["---:" if is_numeric(column) else "---" for _, column in frame.items()]
    return "".join(f"| {' | '.join(row)} |\n" for row in (head, rule, *body))


def as_latex(frame: pd.DataFrame) -> str:
    """A ``tabular`` that needs no package."""
    head, *body = (
        " & ".join(row) + r" \\"
        for row in _rows(frame, lambda t: t.translate(str.maketrans(_LATEX)))
    )
    aligned = "".join("r" if is_numeric(column) else "l" for _, column in frame.items())
    lines = [rf"\begin{{tabular}}{{{aligned}}}", r"\hline", head, r"\hline", *body, r"\hline"]
    return "\n".join([*lines, r"\end{tabular}", ""])


def export_table(table: pd.DataFrame, path: str | os.PathLike[str]) -> Path:
    """Writes a table in the format of the file's ending: ``.csv``, ``.md`` or ``.tex``."""
    path, writers = user_path(path), {".csv": as_csv, ".md": as_markdown, ".tex": as_latex}
    if path.suffix.lower() not in writers:
        raise InputError(f"{path} has no table's ending. Use .csv, .md or .tex.")
    path.write_text(writers[path.suffix.lower()](with_index(table)), "utf-8", newline="")
    return path
