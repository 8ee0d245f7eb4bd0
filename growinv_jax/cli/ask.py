"""The commands that answer from scenarios in memory: solve, elasticities and seek."""

from typing import TYPE_CHECKING, Annotated, Any, Unpack

from typer import Argument, Option

from growinv_jax._keywords import spelled_out
from growinv_jax.cli import options as o
from growinv_jax.cli.messages import report_unsolved, say
from growinv_jax.errors import InputError
from growinv_jax.modelling.parameter import Parameter

if TYPE_CHECKING:
    from growinv_jax.cli.output import Output
    from growinv_jax.modelling.model import Model
    from growinv_jax.pipeline.frames import Call


@spelled_out
def solve(
    file: o.File = None,
    outputs: Annotated[
        list[str] | None,
        Option("--outputs", metavar="GROUP", help="More columns: costs, timing, certificate."),
    ] = None,
    **options: Unpack[o.Asking],
) -> None:
    """Find the best plan for one scenario, or for each row of a table."""
    from growinv_jax.pipeline.frames import optima

    output, call = begin(file, options)
    _show_plans(optima(call, o.listed(outputs)), call.model, output, options["strict"])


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

    output, call = begin(file, options)
    table = elasticity_table(call, o.listed(parameters), o.listed(outputs))
    if output.is_for_reading and table["scenario"].max() == 0:
        say("The % change in each output for a 1% rise in each parameter:")
        wide = table.pivot(index="parameter", columns="output", values="elasticity")
        output.write(wide.dropna(how="all").map(lambda value: float(f"{value:.4g}")))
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
    from growinv_jax.tables.numerals import read_value

    if (target is None) == (change is None):
        raise InputError("Give either --target or --change.")
    output, call = begin(file, options)
    share = None if change is None else read_value(change, Parameter(), "--change")
    plans = seek_values(
        call, parameter, output=output_name, bounds=bounds, target=target, change=share
    )
    _show_plans(plans, call.model, output, options["strict"])


def begin(file: str | None, options: o.Asking) -> tuple["Output", "Call"]:
    """Where the answer goes, which is checked first, and what is asked."""
    from growinv_jax.cli.output import Output
    from growinv_jax.cli.own_model import load_model
    from growinv_jax.pipeline.frames import Call
    from growinv_jax.tables.options import ReadOptions

    output = Output(options["form"], options["out"], overwrite=options["overwrite"])
    return output, Call(
        base=list(options["base"] or ()),
        settings=o.settings(options["sets"]),
        model=load_model(options["model"], options["device"]).fixing(
            o.listed(options["fix"]), "--fix"
        ),
        scenarios=file,
        device=options["device"],
        reading=ReadOptions(labels=options["label"], **o.reading_in(options)),
    )


def _show_plans(plans: Any, model: "Model", output: "Output", strict: bool) -> None:
    from growinv_jax.pipeline.columns import Coded, count_outcomes

    output.write(plans, model.units)
    columns = (plans[name].cat for name in ("status", "reason"))
    counts = count_outcomes(*(Coded(c.codes.to_numpy(), list(c.categories)) for c in columns))
    if len(plans) == 1:  # its own reason also gives the line
        counts = [(plans["status"].item(), plans["reason"].item(), 1)]
    report_unsolved(counts, strict=strict)
