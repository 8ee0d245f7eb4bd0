"""The commands that answer from scenarios in memory: solve, evaluate, elasticities and seek."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Unpack, cast

from typer import Argument, Option

from growinv_jax._base.exports import spelled_out
from growinv_jax.cli import options as o
from growinv_jax.cli.messages import report_unsolved, say
from growinv_jax.errors import InputError

if TYPE_CHECKING:
    from growinv_jax.cli.output import Output
    from growinv_jax.pipeline.frames import Call
    from growinv_jax.reporting.pages.solved_table import SolvedTable
    from growinv_jax.solver.compiled import CompiledModel
    from growinv_jax.tables.inputs.scenarios import Scenarios

_Report = Annotated[
    Path | None, o.path_option("--report", metavar="FILE.html", help="Write a report on the plans.")
]


@spelled_out
def solve(
    file: o.File = None,
    outputs: o.Outputs = None,
    compare: Annotated[
        bool, Option("--compare", help="Add each result's change from before --set, or the base.")
    ] = False,
    report: _Report = None,
    title: o.Title = None,
    prove: o.Prove = False,
    gap: o.Gap = None,
    **options: Unpack[o.Asking],
) -> None:
    """Find the best plan for one scenario, or for each row of a table."""
    from growinv_jax.kernels.batch import find_devices
    from growinv_jax.pipeline.answers import answered
    from growinv_jax.pipeline.frames import held, plans_of, prepare

    output, call = begin(file, options)
    call = replace(call, gap=o.gap_of(prove, gap))
    call, devices = held(call) if compare else call, find_devices(call.device)
    job, given = prepare(call, outputs=o.listed(outputs))
    _check_report(report, title, given, options)
    best = answered(job, given.chunk, devices)
    plans, before = plans_of(best, given), None
    if compare:
        from growinv_jax.analysis.comparison import before_changes, with_changes

        plans = with_changes(plans, (before := before_changes(call))[0], job.model)
    if not compare:
        plans = _in_typed_units(plans, job.model, given)
    has_budgets = output.is_workbook and "cost_fixed" in job.model.units
    told = _told(best, given, output, before=before) if report or has_budgets else None
    if compare and output.is_for_reading:
        _show_changes(plans, job.model, output)
    else:
        output.write(plans, as_plan=True, budgets=told.budgets if told else None)
    if told and report:
        say(f"Wrote {told.write(report, title)}")
    _report_unsolved(plans, options["strict"])


@spelled_out
def evaluate(
    file: o.File = None,
    outputs: o.Outputs = None,
    report: _Report = None,
    title: o.Title = None,
    **options: Unpack[o.Evaluating],
) -> None:
    """Give the books of the plans in FILE or --set, and what each gives up against the best."""
    from growinv_jax.analysis.comparison import with_regret
    from growinv_jax.kernels.batch import find_devices
    from growinv_jax.pipeline.answers import answered
    from growinv_jax.pipeline.frames import prepare
    from growinv_jax.reporting.text.numbers import percent
    from growinv_jax.reporting.text.voice import Voice
    from growinv_jax.tables.headers.legend import Legend

    output, call = begin(file, options, with_plans=True)
    groups = [group for group in o.listed(outputs) or () if group != "regret"]  # always given
    job, given = prepare(call, outputs=groups, given_plans=True)
    _check_report(report, title, given, options)
    own = answered(job, given.chunk, find_devices(call.device), given_plans=True)
    plans = with_regret(own, given)
    output.write(plans, as_plan=True)
    if len(plans) == 1 and (regret := plans["regret"].item()) > 0:
        name, voice = job.model.objective, Voice(Legend.of(plans), output.digits)
        best = abs(plans[f"best_{name}"].item())
        part = f", or {percent(regret / best)} of the best {name}" if best else ""
        say(f"The plan gives up {voice.amount('regret', regret)}{part}.")
    if report:
        say(f"Wrote {_told(own.best, given, output, own_plans=own).write(report, title)}")
    _report_unsolved(plans, options["strict"])


def _check_report(
    path: Path | None, title: str | None, given: "Scenarios", options: Mapping[str, Any]
) -> None:
    """Before any work."""
    if title and not path:
        raise InputError("--title names a report. Add --report FILE.html.")
    if path:
        from growinv_jax.reporting.pages.html import make_way
        from growinv_jax.reporting.pages.solved_table import check_size

        check_size(given)
        make_way(path, overwrite=options["overwrite"])


def _in_typed_units(plans: Any, model: "CompiledModel", given: "Scenarios") -> Any:
    from growinv_jax.farm.reports.budget import typed_units
    from growinv_jax.tables.headers.legend import Legend

    legend = Legend.of(plans)
    return legend._replace(typed=typed_units(model, legend, given.account.typed())).on(plans)


def _told(best: Any, given: "Scenarios", output: "Output", **more: Any) -> "SolvedTable":
    from growinv_jax.farm.reports.books import FARM_WORDING
    from growinv_jax.reporting.pages.solved_table import SolvedTable

    return SolvedTable(best=best, given=given, wording=FARM_WORDING, digits=output.digits, **more)


@spelled_out
def elasticities(
    file: o.File = None,
    parameters: Annotated[
        list[str] | None, Option("--parameter", metavar="NAME", help="By default, every one.")
    ] = None,
    outputs: Annotated[
        list[str] | None, Option("--output", metavar="NAME", help="By default, every one.")
    ] = None,
    **options: Unpack[o.Asking],
) -> None:
    """Give the exact derivatives and elasticities of the optimum."""
    from growinv_jax.analysis.elasticity import elasticity_table
    from growinv_jax.reporting.text.numbers import rounded

    output, call = begin(file, options)
    table = elasticity_table(call, o.listed(parameters), o.listed(outputs))
    if output.is_for_reading and table["scenario"].max() == 0:
        say("The % change in each output for a 1% rise in each parameter:")
        wide = table.pivot(index="parameter", columns="output", values="elasticity")
        wide.attrs = {}  # its columns are named as the outputs are, but have no unit
        output.write(rounded(wide.dropna(how="all"), output.digits or 4))
    else:
        output.write(table)
    report_unsolved(table.attrs["counts"], strict=options["strict"])


@spelled_out
def seek(
    parameter: Annotated[str, Argument(metavar="PARAMETER", help="The parameter to move.")],
    output_name: Annotated[
        str, Option("--output", metavar="NAME", help="Such as profit or emissions.")
    ],
    bounds: Annotated[tuple[float, float], Option(metavar="LOW HIGH", help="Where to look.")],
    file: o.File = None,
    target: Annotated[float | None, Option(help="The value that the output must have.")] = None,
    change: Annotated[
        str | None,
        Option(metavar="SHARE", help="In place of a target: -20% cuts the output by a fifth."),
    ] = None,
    **options: Unpack[o.Asking],
) -> None:
    """Find the value of a parameter at which an output meets a target."""
    from growinv_jax.analysis.goal_seek import seek_values
    from growinv_jax.tables.cells.values import read_share

    if (target is None) == (change is None):
        raise InputError("Give either --target or --change.")
    output, call = begin(file, options)
    share = None if change is None else read_share(change, "--change")
    plans = seek_values(
        call, parameter, output=output_name, bounds=bounds, target=target, change=share
    )
    output.write(plans, as_plan=True)
    _report_unsolved(plans, options["strict"])


def begin(
    file: str | None, options: o.Evaluating, *, with_plans: bool = False
) -> tuple["Output", "Call"]:
    """Where the answer goes, which is checked first, and what is asked."""
    from growinv_jax.cli.output import Output

    return Output.of(options), call_for(file, options, with_plans=with_plans)


def call_for(file: str | None, options: o.Given, *, with_plans: bool = False) -> "Call":
    """What some flags ask."""
    from growinv_jax.api.sources import begun
    from growinv_jax.cli.model_option import load_model
    from growinv_jax.tables.cells.sheet import ReadOptions

    fix = cast(o.Asking, options).get("fix")
    return begun(
        file,
        list(options["base"] or ()),
        settings=o.settings(options["sets"]),
        model=options["model"] and load_model(options["model"], options["device"]),
        fix=o.listed(fix),
        where="--fix",
        device=options["device"],
        reading=ReadOptions(labels=options["label"], **o.reading_in(options)),
        with_plans=with_plans,
    )


def _show_changes(plans: Any, model: "CompiledModel", output: "Output") -> None:
    """A reader gets what fits a screen: one scenario's every measure, or the objective of many."""
    import pandas as pd

    from growinv_jax.tables.headers.legend import Legend

    legend, ends = (
        Legend.of(plans),
        {"_base": "base", "": "new", "_change": "change", "_percent": "percent"},
    )
    if len(plans) == 1:
        rows = [[n, *(plans[n + end].item() for end in ends)] for n in model.measures]
        table = pd.DataFrame(rows, columns=["column", *ends.values()])
        output.write(
            Legend({n: legend.units[n] for n in model.measures}, legend.declared).on(table)
        )
    else:
        names = [name for name in plans.columns if str(name) in legend.labels] or ["scenario"]
        names += [model.objective + end for end in ends]
        names += [f"{name}_percent" for name in model.responses if name != model.objective][:5]
        output.write(plans[[*names, "status"]])


def _report_unsolved(plans: Any, strict: bool) -> None:
    from growinv_jax.pipeline.columns import Coded, count_outcomes

    columns = (plans[name].cat for name in ("status", "reason"))
    counts = count_outcomes(*(Coded(c.codes.to_numpy(), list(c.categories)) for c in columns))
    if len(plans) == 1:  # its own reason also gives the line
        counts = [(plans["status"].item(), plans["reason"].item(), 1)]
    report_unsolved(counts, strict=strict)
