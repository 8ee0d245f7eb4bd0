"""The commands that present results: query, report and paper."""

from pathlib import Path
from typing import Annotated, Any, Unpack

from typer import Argument, Exit, Option

from growinv_jax._base.exports import spelled_out
from growinv_jax._base.paths import PICTURES, check_new, write_figure
from growinv_jax.cli import options as o
from growinv_jax.cli.messages import say
from growinv_jax.errors import InputError


@spelled_out
def query(
    directory: o.Directory,
    sql: Annotated[
        str | None, Argument(metavar="[SQL]", help="DuckDB SQL on the table `results`.")
    ] = None,
    indices: Annotated[
        str | None, Option(metavar="OUTPUT", help="The Sobol or Morris indices of this output.")
    ] = None,
    importance: Annotated[
        str | None, Option(metavar="OUTPUT", help="Its shares of variance, from any design.")
    ] = None,
    shapley: Annotated[
        str | None, Option(metavar="OUTPUT", help="Its Shapley effects, from new scenarios.")
    ] = None,
    size: Annotated[
        int | None, Option(metavar="N", help="With --shapley: the number of walks.")
    ] = None,
    model: o.OwnModel = None,
    maximise: Annotated[
        list[str] | None, Option(metavar="COLUMN", help="With any --minimise: the Pareto front.")
    ] = None,
    minimise: Annotated[list[str] | None, Option(metavar="COLUMN", help="See --maximise.")] = None,
    regimes: Annotated[
        tuple[str, str] | None, Option(metavar="X Y", help="The map of regimes; --plot draws it.")
    ] = None,
    by: Annotated[
        str | None, Option(metavar="COLUMN", help="With --regimes: map this column's values.")
    ] = None,
    plot: o.Plot = None,
    discover: Annotated[
        str | None, Option(metavar="CONDITION", help='Rules for where it holds: "profit <= 0".')
    ] = None,
    trade_off: Annotated[
        bool, Option("--trade-off", help="With --discover: the choices for the first rule.")
    ] = False,
    sensitivity: Annotated[
        bool, Option("--sensitivity", help="Percentage changes, from a one_at_a_time sweep.")
    ] = False,
    crosstab: Annotated[
        str | None,
        Option(metavar="OUTPUT", help="For each row of a table, at each point of its grid."),
    ] = None,
    outputs: Annotated[
        list[str] | None,
        Option("--output", metavar="NAME", help="For that table or the summary; by default, all."),
    ] = None,
    **writing: Unpack[o.Writing],
) -> None:
    """Summarise a sweep's results, or answer a question on them."""
    from growinv_jax.analysis.results import stored_in
    from growinv_jax.api.load import load
    from growinv_jax.cli.output import Output

    output, results = Output.of(writing), load(directory)
    stored = stored_in(results)
    for text in stored.legend.warnings:
        say(f"The sweep was warned: {text}")
    questions = {
        "a query": sql,
        "--indices": indices,
        "--importance": importance,
        "--shapley": shapley,
        "a Pareto front": maximise or minimise,
        "--regimes": regimes,
        "--discover": discover,
        "--sensitivity": sensitivity,
        "--crosstab": crosstab,
    }
    if len(asked := [name for name, given in questions.items() if given]) > 1:
        raise InputError(f"Give {asked[0]} or {asked[1]}, but not both.")
    if trade_off and discover is None:
        raise InputError("--trade-off needs --discover, with its condition.")
    if (size is not None or model) and not shapley:
        raise InputError("--size and --model serve --shapley. Add that, with its output.")
    if (by or plot) and not regimes:
        raise InputError("--by and --plot serve --regimes. Add that, with two columns.")
    if outputs and asked and not sensitivity:
        raise InputError(f"--output serves the summary and --sensitivity, but not {asked[0]}.")
    if sql:
        output.stream(map(stored.legend.on, stored.stream(sql)))
    elif crosstab:
        from growinv_jax.reporting.pages.swept_table import crosstab_of

        output.write(crosstab_of(stored, stored.require(crosstab, stored.outputs)))
    elif shapley:
        from growinv_jax.cli.model_option import load_model

        own = model and load_model(model, None)
        output.write(results.shapley_effects(shapley, size=size, model=own))
    elif maximise or minimise:
        output.write(results.pareto(maximise=o.listed(maximise), minimise=o.listed(minimise)))
    elif regimes:
        check_new(plot, overwrite=writing["overwrite"], endings=PICTURES)
        _map(
            results,
            *regimes,
            by,
            plot,
            None if plot and not (writing["out"] or writing["form"]) else output,
        )
    elif sensitivity:
        output.write(results.sensitivity_table(o.listed(outputs)))
    elif importance is not None:
        output.write(results.importance(importance))
    elif discover is not None:
        output.write(results.discover(discover, trade_off=trade_off))
    elif not indices:
        output.write(results.summary(o.listed(outputs)))
    elif stored.design["kind"] == "morris":
        output.write(results.morris_indices(indices))
    else:
        both = stored.design.get("second_order", False)
        output.write(results.sobol_indices(indices, second_order=both))


def _map(results: Any, x: str, y: str, by: str | None, plot: Path | None, output: Any) -> None:
    from growinv_jax.analysis.regimes import Regimes
    from growinv_jax.analysis.results import stored_in

    if output:
        cells = Regimes.of(stored := stored_in(results), by).cells(x, y)[0]
        output.write(stored.legend.on(cells.rename(columns={"x": x, "y": y})))
    if plot:
        from growinv_jax.report import regime_map

        write_figure(plot, regime_map(results, x, y, by).figure)
        say(f"Wrote {plot}")


def report(
    directory: o.Directory,
    output: Annotated[str, Option(metavar="NAME", help="The result to report on.")] = "profit",
    out: Annotated[
        Path | None, o.path_option("--out", metavar="FILE", help="By default, DIR.html.")
    ] = None,
    overwrite: o.Overwrite = False,
    title: o.Title = None,
    digits: o.Digits = None,
    discover: Annotated[
        str | None, Option(metavar="CONDITION", help="What to find rules for; by default, a loss.")
    ] = None,
    commit: o.Commit = None,
    criterion: o.Criterion = None,
    tail: o.Tail = None,
    weights: o.Weights = None,
    by: o.By = None,
    model: o.OwnModel = None,
) -> None:
    """Write a sweep's findings and figures as one HTML file; with --commit, a robust plan too."""
    from growinv_jax.api.load import load
    from growinv_jax.report import write_report

    results, best = load(directory), None
    if commit:
        from growinv_jax.api.sources import begun
        from growinv_jax.cli.model_option import load_model
        from growinv_jax.cli.robust import planned

        call = begun(results, model=model and load_model(model, None))
        best = planned(call, commit, criterion, tail, weights, by)
    elif by:
        raise InputError("--by serves a robust plan. Add --commit.")
    elif weights is not None:
        raise InputError("--weights serves a robust plan. Add --commit.")
    elif criterion or tail or model:
        raise InputError("--criterion, --tail and --model serve a robust plan. Add --commit.")
    asked: dict[str, Any] = {"title": title, "digits": digits, "discover": discover, "robust": best}
    print(write_report(results, out, output=output, overwrite=overwrite, **asked))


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
    from growinv_jax.farm.reports import paper_tables as paper
    from growinv_jax.farm.reports.paper_figures import verdict, write_paper_page
    from growinv_jax.reporting.pages.html import make_way
    from growinv_jax.reporting.pages.sweep import beside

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
