"""The commands that answer from scenarios in memory: solve, elasticities and seek."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from growinv_jax.cli import options as o
from growinv_jax.cli.messages import report_unsolved, say
from growinv_jax.errors import InputError
from growinv_jax.model.parameter import Parameter
from growinv_jax.model.table import DEFECT_RANGE, LIMITS, PARAMETERS

if TYPE_CHECKING:
    from growinv_jax.cli.output import Output
    from growinv_jax.model.definition import Model

PARAMETER_HELP = "\b\nParameters:\n" + "\n".join(
    f"  {name:24} {known.meaning}{known.unit and f' [{known.unit}]'}"
    for name, known in (PARAMETERS | DEFECT_RANGE | LIMITS).items()
)


def solve(
    file: o.File = None,
    base: o.Bases = None,
    sets: o.Sets = None,
    outputs: Annotated[
        list[str] | None,
        Option("--outputs", metavar="GROUP", help="More columns: costs, timing, certificate."),
    ] = None,
    form: o.Form = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    strict: o.Strict = False,
    label: o.Labels = None,
    sheet: o.Sheet = None,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    model: o.OwnModel = None,
    device: o.Device = None,
) -> None:
    """Find the best plan for one scenario, or for each row of a table."""
    from growinv_jax.cli.output import Output
    from growinv_jax.sweeping.frames import solve

    output = Output(form, out, overwrite=overwrite)
    given = _given(base, sets, label, sheet, decimal, encoding, model, device)
    _show_plans(solve(file, outputs=o.listed(outputs), **given), given["model"], output, strict)


def elasticities(
    file: o.File = None,
    base: o.Bases = None,
    sets: o.Sets = None,
    parameters: Annotated[
        list[str] | None, Option("--parameter", metavar="NAME", help="By default, every one.")
    ] = None,
    outputs: Annotated[
        list[str] | None, Option("--output", metavar="NAME", help="By default, every one.")
    ] = None,
    form: o.Form = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    strict: o.Strict = False,
    label: o.Labels = None,
    sheet: o.Sheet = None,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    model: o.OwnModel = None,
    device: o.Device = None,
) -> None:
    """Give the exact derivatives and elasticities of the optimum."""
    from growinv_jax.analysis.elasticity import elasticities
    from growinv_jax.cli.output import Output

    output = Output(form, out, overwrite=overwrite)
    given = _given(base, sets, label, sheet, decimal, encoding, model, device)
    table = elasticities(file, parameters=o.listed(parameters), outputs=o.listed(outputs), **given)
    if output.is_for_reading and table["scenario"].max() == 0:
        say("The % change in each output for a 1% rise in each parameter:")
        wide = table.pivot(index="parameter", columns="output", values="elasticity")
        output.write(wide.dropna(how="all").map(lambda value: float(f"{value:.4g}")))
    else:
        output.write(table)
    report_unsolved(table.attrs["counts"], strict=strict)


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
    base: o.Bases = None,
    sets: o.Sets = None,
    form: o.Form = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    strict: o.Strict = False,
    label: o.Labels = None,
    sheet: o.Sheet = None,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    model: o.OwnModel = None,
    device: o.Device = None,
) -> None:
    """Find the value of a parameter at which an output meets a target."""
    from growinv_jax.analysis.goal_seek import seek
    from growinv_jax.cli.output import Output
    from growinv_jax.scenarios.numerals import read_value

    if (target is None) == (change is None):
        raise InputError("Give either --target or --change.")
    output = Output(form, out, overwrite=overwrite)
    given = _given(base, sets, label, sheet, decimal, encoding, model, device)
    share = None if change is None else read_value(change, Parameter(), "--change")
    plans = seek(
        parameter, file, output=output_name, bounds=bounds, target=target, change=share, **given
    )
    _show_plans(plans, given["model"], output, strict)


def _given(
    base: list[str] | None,
    sets: list[str] | None,
    label: list[str] | None,
    sheet: str | None,
    decimal: str | None,
    encoding: str | None,
    model: str | None,
    device: str | None,
) -> dict[str, Any]:
    reading = {"labels": label, "sheet": sheet, "decimal": decimal, "encoding": encoding}
    return {"base": o.layers(base, sets), "model": o.load_model(model), "device": device, **reading}


def _show_plans(plans: Any, model: "Model", output: "Output", strict: bool) -> None:
    from growinv_jax.sweeping.columns import Coded, count_outcomes

    output.write(plans, model.units)
    columns = (plans[name].cat for name in ("status", "reason"))
    counts = count_outcomes(*(Coded(c.codes.to_numpy(), list(c.categories)) for c in columns))
    if len(plans) == 1:  # its own reason also gives the line
        counts = [(plans["status"].item(), plans["reason"].item(), 1)]
    report_unsolved(counts, strict=strict)
