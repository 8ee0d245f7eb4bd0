"""Tables as a person reads them in a terminal."""

from typing import Any

import pandas as pd

from growinv_jax.reporting.export.tables import cells_of, is_numeric
from growinv_jax.reporting.text.numbers import shown
from growinv_jax.tables.headers.legend import Legend


def _printable(text: str) -> str:
    """A cell on one line, with no character that a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\xa0" else repr(c)[1:-1] for c in text)


def as_text(frame: pd.DataFrame, digits: int | None = None) -> str:
    """Aligned columns. Declared units stand under the names, or beside those down the side."""
    legend = Legend.of(frame)
    units = [legend.unit(str(name)) if legend.declared else "" for name in frame.columns]
    columns = []
    for (name, column), unit, own in zip(
        frame.items(), units, cells_of(frame, digits), strict=True
    ):
        cells = [_printable(cell) for cell in (shown(name), *[unit] * any(units), *own)]
        width, align = max(map(len, cells)), str.rjust if is_numeric(column) else str.ljust
        columns.append([align(cell, width) for cell in cells])
    if legend.declared and frame.columns[0] == "column" and not any(units):
        columns.append(["unit", *(_printable(legend.unit(str(name))) for name in frame.iloc[:, 0])])
    return "".join(f"{'  '.join(row).rstrip()}\n" for row in zip(*columns, strict=True))


def as_plan(frame: pd.DataFrame, digits: int | None = None) -> str:
    """One row, a line for each value that it has. Flags show only when they are raised."""
    legend, frame = Legend.of(frame), frame.drop(columns="scenario", errors="ignore")
    row: dict[Any, Any] = frame.to_dict("records")[0]
    texts = {
        name: text for name, [text] in zip(frame.columns, cells_of(frame, digits), strict=True)
    }
    first = {name: texts[name] for name in ("status", "reason") if name in texts}
    lines = [
        (_printable(shown(name)), _printable(text), name)
        for name, text in (first | texts).items()
        if text and (row[name] is not False or name in legend.units)
    ]
    left = max(len(label) for label, _, _ in lines)
    right = max((len(text) for _, text, name in lines if name in legend.units), default=0)
    return "".join(
        f"{label:{left}}  {text:>{right}}  {_printable(legend.unit(name))}".rstrip() + "\n"
        for label, text, name in lines
    )
