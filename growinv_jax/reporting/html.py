"""One self-contained HTML file from findings, tables and figures."""

import base64
import io
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

import jinja2
import matplotlib
import pandas as pd
from matplotlib.axes import Axes

from growinv_jax._version import __version__
from growinv_jax.errors import InputError
from growinv_jax.paths import check_writable
from growinv_jax.reporting.tables import is_numeric, shown

_SIGNATURE = b'<meta name="generator" content="growinv-jax'


class Picture(NamedTuple):
    """A figure as an image address, with the sentence under it."""

    source: str
    caption: str


@dataclass(frozen=True)
class Section:
    """A heading over any of: sentences, tables and pictures."""

    title: str
    sentences: Sequence[str] = ()
    tables: Sequence[pd.DataFrame] = ()
    pictures: Sequence[Picture] = ()


def picture(ax: Axes, caption: str) -> Picture:
    """The axes' figure as an SVG image. Inside ``<img>``, nothing in it can run or load."""
    image = io.BytesIO()
    # Text is left to the browser, whose fonts have the glyphs that matplotlib's lack.
    settings = {"svg.fonttype": "none", "svg.hashsalt": "growinv"}
    with matplotlib.rc_context(settings), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        ax.figure.savefig(image, format="svg", dpi=200, metadata={"Date": None})  # type: ignore[union-attr]
    legal = image.getvalue().translate(None, bytes(set(range(32)) - {9, 10, 13}))  # XML's rule
    return Picture(f"data:image/svg+xml;base64,{base64.b64encode(legal).decode()}", caption)


def check_replaceable(path: Path, *, overwrite: bool) -> None:
    """An earlier report may be replaced. Any other file needs the user's word."""
    check_writable(path)
    if path.exists() and not overwrite:
        with path.open("rb") as file:
            if _SIGNATURE not in file.read(512):
                raise InputError(
                    f"{path} exists and is not a report. Name another file, or replace it with "
                    "--overwrite."
                )


def write_page(path: Path, title: str, sections: Sequence[Section]) -> Path:
    """Writes the page. Every piece of text is escaped."""
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["shown"], environment.tests["numeric"] = shown, is_numeric
    template = environment.from_string((files(__package__) / "page.html").read_text("utf-8"))
    path.write_text(template.render(title=title, sections=sections, version=__version__), "utf-8")
    return path
