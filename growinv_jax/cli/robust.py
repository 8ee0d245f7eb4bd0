"""The command that finds one plan for all futures."""

from collections.abc import Hashable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Unpack

from typer import Argument, Exit

from growinv_jax._base.exports import spelled_out
from growinv_jax._base.paths import PICTURES, check_new, write_figure
from growinv_jax.cli import options as o
from growinv_jax.cli.ask import begin
from growinv_jax.cli.messages import say
from growinv_jax.errors import InputError

if TYPE_CHECKING:
    from growinv_jax.analysis.robust.answer import RobustPlan
    from growinv_jax.pipeline.frames import Call


@spelled_out
def robust(
    file: Annotated[
        str, Argument(metavar="SCENARIOS", help="A table, a spec, or a sweep's directory.")
    ],
    commit: o.Commit = None,
    criterion: o.Criterion = None,
    tail: o.Tail = None,
    weights: o.Weights = None,
    by: o.By = None,
    outcomes: Annotated[
        Path | None, o.path_option("--outcomes", metavar="FILE", help="Write each scenario's.")
    ] = None,
    plot: o.Plot = None,
    **options: Unpack[o.Asking],
) -> None:
    """Find the one plan to commit to before the scenario is known."""
    import pandas as pd

    from growinv_jax.api.sources import on_any_spec
    from growinv_jax.cli.output import Output
    from growinv_jax.reporting.export.tables import as_row, as_rows
    from growinv_jax.reporting.figures.spreads import robust_outcomes

    check_new(plot, overwrite=options["overwrite"], endings=PICTURES)
    if plot and by:
        raise InputError("--plot draws one plan, and --by gives several. Leave one out.")
    if outcomes and options["out"] and outcomes.resolve() == options["out"].resolve():
        raise InputError("--out and --outcomes name the same file. Give each its own.")
    each = outcomes and Output(
        None, outcomes, overwrite=options["overwrite"], digits=options["digits"]
    )
    output, call = begin(file, options)
    call = on_any_spec(call, has_model=bool(options["model"]), weights=weights)
    best = planned(call, commit, criterion, tail, weights, by)
    plans = list(best.values()) if isinstance(best, dict) else [best]
    output.write(
        as_rows(best, str(by), in_brief=output.is_for_reading)
        if isinstance(best, dict)
        else as_row(best),
        as_plan=True,
    )
    if each:
        each.write(pd.concat([plan.outcomes for plan in plans]).sort_values("scenario"))
    if plot:
        write_figure(plot, robust_outcomes(plans[0]).figure)
        say(f"Wrote {plot}")
    if options["strict"] and any(plan.left_out for plan in plans):
        raise Exit(1)


def planned(
    call: "Call",
    commit: list[str] | None,
    criterion: str | None,
    tail: str | None,
    weights: str | None,
    by: str | None,
) -> "RobustPlan | dict[Hashable, RobustPlan]":
    """The robust plan that some flags ask for."""
    from growinv_jax.analysis.robust.groups import plans_for
    from growinv_jax.tables.cells.values import read_share

    share = None if tail is None else read_share(tail, "--tail")
    return plans_for(call, by, o.listed(commit), criterion or "mean", share, weights)
