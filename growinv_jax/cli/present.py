"""The commands that present results: query, report and paper."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from growinv_jax.cli import options as o
from growinv_jax.cli.messages import say
from growinv_jax.errors import InputError


def query(
    directory: o.Directory,
    sql: Annotated[
        str | None, Argument(metavar="[SQL]", help="DuckDB SQL on the table `results`.")
    ] = None,
    indices: Annotated[
        str | None, Option(metavar="OUTPUT", help="The Sobol or Morris indices of this output.")
    ] = None,
    form: o.Form = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Summarise a sweep's results, or answer a query on them."""
    from growinv_jax.analysis.results import stored_in
    from growinv_jax.api.load import load
    from growinv_jax.cli.output import Output

    output, results = Output(form, out, overwrite=overwrite), load(directory)
    stored = stored_in(results)
    if sql and indices:
        raise InputError("Give a query or --indices, but not both.")
    if sql:
        output.stream(stored.stream(sql))
    elif not indices:
        output.write(results.summary())
    elif stored.design["kind"] == "morris":
        output.write(results.morris_indices(indices))
    else:
        output.write(
            results.sobol_indices(indices, second_order=stored.design.get("second_order", False))
        )


def report(
    directory: o.Directory,
    output: Annotated[str, Option(metavar="NAME", help="The result to report on.")] = "profit",
    out: Annotated[
        Path | None, o.path_option("--out", metavar="FILE", help="By default, DIR.html.")
    ] = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Write a sweep's findings and figures as one HTML file."""
    from growinv_jax.api.load import load
    from growinv_jax.report import write_report

    print(write_report(load(directory), out, output=output, overwrite=overwrite))


def paper(
    out: Annotated[
        Path,
        o.path_option("--out", metavar="DIR", help="For the Parquet; the figures go to DIR.html."),
    ] = Path("results/paper"),
    overwrite: o.Overwrite = False,
) -> None:
    """Recompute the paper's tables and figures; exit 1 on a mismatch."""
    import pandas as pd

    from growinv_jax.cli.output import Output
    from growinv_jax.farm.paper import tables as paper
    from growinv_jax.farm.paper.page import verdict, write_paper_page
    from growinv_jax.reporting.html import make_way
    from growinv_jax.reporting.page import beside

    results = paper.recompute(out, overwrite=overwrite)
    make_way(beside(out), overwrite=overwrite)
    comparison = pd.concat(
        [paper.compare_values(results), paper.compare_signs()], ignore_index=True
    )
    for title, table in paper.side_by_side(comparison).items():
        print(f"\n{title}: printed / computed")
        Output(o.Format.table, None, overwrite=False).write(table)
    print("\nErrata", *(f"{i}. {erratum}" for i, erratum in enumerate(paper.ERRATA, 1)), sep="\n")
    print(f"\n{verdict(comparison)}", flush=True)
    say(f"Wrote {out} and, with Figures 1 to 5, {write_paper_page(comparison, beside(out))}")
    if not comparison["matches"].all():
        raise Exit(1)
