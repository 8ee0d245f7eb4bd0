"""The command that writes a what-if page."""

from pathlib import Path
from typing import Annotated, Any, Unpack

from typer import Option

from growinv_jax._base.exports import spelled_out
from growinv_jax.cli import options as o
from growinv_jax.cli.ask import call_for
from growinv_jax.errors import InputError


@spelled_out
def explore(
    file: o.File = None,
    sliders: Annotated[
        list[str] | None,
        Option("--slider", metavar="NAME[=LO,HI]", help="By default, the six that matter most."),
    ] = None,
    out: Annotated[
        Path | None, o.path_option("--out", metavar="FILE", help="By default, explore.html.")
    ] = None,
    overwrite: o.Overwrite = False,
    title: o.Title = None,
    **options: Unpack[o.Given],
) -> None:
    """Write one HTML file with sliders and the solver inside, which works offline."""
    from growinv_jax.farm.reports.books import FARM_WORDING
    from growinv_jax.reporting.pages.explorer.page import explorer_of
    from growinv_jax.reporting.pages.html import make_way, write_sealed

    make_way(out := out or Path("explore.html"), overwrite=overwrite)
    asked: dict[str, Any] = {}
    for name, equals, ends in (each.partition("=") for each in sliders or ()):
        if name.strip() in asked:
            raise InputError(f"--slider gives {name} twice. Keep one of them.")
        asked[name.strip()] = [end.strip() for end in ends.split(",")] if equals else None
    page = explorer_of(call_for(file, options), asked or None, title, FARM_WORDING)
    print(write_sealed(out, page.text))
