"""One self-contained HTML file from findings, tables and figures."""

import base64
import hashlib
import io
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import matplotlib
import pandas as pd
from matplotlib.axes import Axes

from growinv_jax._base.notices import warn
from growinv_jax._base.paths import check_writable, legible, write_file
from growinv_jax._base.source import __version__
from growinv_jax.errors import InputError
from growinv_jax.reporting.export.tables import cells_of, is_numeric, titled
from growinv_jax.reporting.figures import style
from growinv_jax.reporting.text.voice import USUAL_DIGITS
from growinv_jax.tables.headers.legend import Legend

_SIGNATURE = b'<meta name="generator" content="growinv-jax'
_SEAL = re.compile(rb"<!-- sha256 ([0-9a-f]{64}) -->\n")
_NUMBER = re.compile(r"(?:under |over )?[-\d.,e+]*%?|true|false|inf")
_SEALED = b", sealed"
_ENDINGS = (".html", ".htm", "")


class Picture(NamedTuple):
    """A figure as an image address, with the sentence under it."""

    source: str
    caption: str


@dataclass
class Section:
    """A heading over any of: sentences, pictures and tables. Its ``findings`` lead the report."""

    title: str
    sentences: Sequence[str] = ()
    tables: Sequence[pd.DataFrame] = ()
    pictures: list[Picture] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)
    is_tiled: bool = False  # whether its tables stand side by side


class _Column(NamedTuple):
    title: str
    look: str
    cells: list[str]


def picture(ax: Axes, caption: str) -> Picture:
    """The axes' figure as an SVG image. Inside ``<img>``, nothing in it can run or load."""
    image = io.BytesIO()
    # Text is left to the browser, whose fonts have the glyphs that matplotlib's lack.
    settings = {"svg.fonttype": "none", "svg.hashsalt": "growinv"}
    with matplotlib.rc_context(settings), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        ax.figure.savefig(image, format="svg", dpi=200, metadata={"Date": None})  # type: ignore[union-attr]
    style.withhold(ax)
    legal = image.getvalue().translate(None, bytes(set(range(32)) - {9, 10, 13}))  # XML's rule
    return Picture(f"data:image/svg+xml;base64,{base64.b64encode(legal).decode()}", caption)


def make_way(path: Path, *, overwrite: bool) -> None:
    """An earlier report may be replaced, unless it was edited. All else needs the user's word."""
    check_writable(path)
    if path.suffix.lower() not in _ENDINGS:
        raise InputError(
            f"{path} has the wrong ending, since a report is HTML. Use .html; a browser can then "
            "print it to PDF."
        )
    if overwrite or not path.is_file():
        return
    with path.open("rb") as file:
        content = start + file.read() if _SIGNATURE in (start := file.read(512)) else None
    mend = "Name another file, or replace it with --overwrite."
    if content is None:
        raise InputError(f"{path} exists and is not a report. {mend}")
    content = content.replace(b"\r\n", b"\n")
    seal = _SEAL.search(content)
    if not seal and _SEALED not in start:
        _set_aside(path)
    elif not seal or seal[1].decode() != _digest(_SEAL.sub(b"", content)):
        raise InputError(f"{path} was edited after it was written. {mend}")


def _set_aside(path: Path) -> None:
    """Nothing tells whether a report with no seal was edited."""
    names = (path.with_name(f"{path.stem}.old{number or ''}{path.suffix}") for number in count())
    kept = next(name for name in names if not name.exists())
    write_file(kept, [path.read_bytes()])
    warn(f"{path} is from an earlier release and may have edits, so a copy is kept as {kept}.")


def _digest(page: bytes) -> str:
    return hashlib.sha256(page.replace(b"\r\n", b"\n")).hexdigest()


def _aligned(column: pd.Series, cells: list[str]) -> list[str]:
    """Numbers of like size get as many decimals, so that their points stand in line."""
    decimals = max((len(cell.partition(".")[2]) for cell in cells), default=0)
    sizes = column[column != 0].abs()
    is_alike = sizes.max() < (1000 if decimals < 3 else min(1000, max(30 * sizes.min(), 2)))
    if not (0 < decimals <= 3 and is_alike):
        return cells
    pairs = zip(cells, column, strict=True)
    return [cell and f"{value + 0.0:.{decimals}f}" for cell, value in pairs]


def _columns(table: pd.DataFrame, legend: Legend, digits: int | None) -> list[_Column]:
    own = Legend.of(table)
    table = legend.on(
        table.copy()
        if table.attrs.get("is_as_written")
        else titled(table, legend._replace(titles=own.titles))
    )
    columns, texts = list[_Column](), cells_of(table, digits, USUAL_DIGITS)
    for (title, column), cells in zip(table.items(), texts, strict=True):
        if column.dtype.kind in "iu" and title not in legend.labels:
            cells = [f"{int(cell):,}" if cell else "" for cell in cells]
        elif column.dtype.kind == "f" and not (digits or title in legend.labels):
            cells = _aligned(column, cells)
        is_number = is_numeric(column) or all(map(_NUMBER.fullmatch, cells))
        longest = max(map(len, cells), default=0) if len(columns) > 1 else 0
        words = "long" if longest > 44 else "phrase" if longest > 16 else ""
        columns.append(_Column(str(title), "number" if is_number else words, cells))
    return columns


def write_page(
    path: Path,
    title: str,
    sections: Sequence[Section],
    legend: Legend | None = None,
    digits: int | None = None,
) -> Path:
    """Writes a report."""
    return write_sealed(path, rendered("page.html", title, sections, legend or Legend(), digits))


def rendered(
    template: str,
    title: str,
    sections: Sequence[Section],
    legend: Legend,
    digits: int | None = None,
    **more: Any,
) -> str:
    """A page from a template of this folder. Every piece of text is escaped."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(str(__package__), "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["columns"] = partial(_columns, legend=legend, digits=digits)
    shown = {"title": title, "sections": sections, "warnings": legend.warnings, **more}
    return f"{legible(environment.get_template(template).render(shown, version=__version__))}\n"


def write_sealed(path: Path, text: str) -> Path:
    """The seal tells the next run whether anyone has edited the page since."""
    page = text.encode()
    write_file(path, [page, f"<!-- sha256 {_digest(page)} -->\n".encode()])
    return path
