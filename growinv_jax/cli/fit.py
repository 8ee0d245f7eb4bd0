"""The command that turns weigh-ins into growth parameters."""

from pathlib import Path
from typing import Annotated, Unpack

from typer import Argument, Option

from growinv_jax._keywords import spelled_out
from growinv_jax.cli import options as o
from growinv_jax.cli.messages import say
from growinv_jax.errors import InputError
from growinv_jax.paths import check_new


@spelled_out
def fit(
    file: Annotated[
        str, Argument(metavar="FILE", help="A table with the columns age and weight, or -.")
    ],
    age: Annotated[
        str | None, Option(metavar="COLUMN", help="The ages, if named otherwise.")
    ] = None,
    weight: Annotated[
        str | None, Option(metavar="COLUMN", help="The weights, if named otherwise.")
    ] = None,
    out: Annotated[
        Path | None, o.path_option("--out", metavar="FILE.toml", help="Write a file for --base.")
    ] = None,
    base: Annotated[
        list[str] | None, Option("--base", metavar="B", help="Other values to put in that file.")
    ] = None,
    plot: Annotated[
        Path | None, o.path_option(metavar="FILE", help="Draw the fit: .svg, .pdf or .png.")
    ] = None,
    form: o.Form = None,
    overwrite: o.Overwrite = False,
    **reading: Unpack[o.Reading],
) -> None:
    """Fit the logistic growth curve to weigh-ins."""
    import pandas as pd

    from growinv_jax.cli.output import Output
    from growinv_jax.farm.growth.fit import fit_growth
    from growinv_jax.farm.growth.plot import as_base_file, growth_curve
    from growinv_jax.farm.growth.weigh_ins import read_weigh_ins
    from growinv_jax.farm.model import growing_items
    from growinv_jax.tables.bases import read_base
    from growinv_jax.tables.constants import layered
    from growinv_jax.tables.names import Vocabulary
    from growinv_jax.tables.options import ReadOptions

    for path, endings in ((out, [".toml"]), (plot, [".svg", ".pdf", ".png"])):
        check_new(path, overwrite=overwrite)
        if path and path.suffix.lower() not in endings:
            raise InputError(f"{path} has the wrong ending. Use {' or '.join(endings)}.")
    output = Output(form, None, overwrite=False)
    layers = read_base(list(base or ()), Vocabulary.of(growing_items))
    others = {
        n: v
        for n, v in layered(growing_items, *layers).items()
        if any(n in each for each in layers)
    }
    found = fit_growth(*read_weigh_ins(file, age, weight, ReadOptions(**reading)))

    table = pd.DataFrame({"estimate": found.parameters, "standard_error": found.standard_errors})
    output.write(table.rename_axis("parameter"))
    say(
        f"{len(found.ages):,} weigh-ins, with a residual standard deviation of "
        f"{found.residual_sd:.4g}."
    )
    if out:
        out.write_text(as_base_file(found, others), "utf-8")
        say(f"Wrote {out}, for use as --base {out}")
    if plot:
        growth_curve(found).figure.savefig(plot, dpi=200)  # type: ignore[union-attr]
        say(f"Wrote {plot}")
