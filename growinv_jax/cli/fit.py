"""The command that turns weigh-ins into growth parameters."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, Unpack

from typer import Argument, Option

from growinv_jax._base.exports import spelled_out
from growinv_jax._base.notices import warn
from growinv_jax._base.paths import PICTURES, check_new, write_file
from growinv_jax.cli import options as o
from growinv_jax.cli.messages import say


class DateOrder(StrEnum):
    """The order of day, month and year in a date such as 01/02/24."""

    dmy = "dmy"
    mdy = "mdy"
    ymd = "ymd"


def _named(metavar: str, help: str) -> Any:
    return Option(metavar=metavar, help=help, show_default=False)


@spelled_out
def fit(
    file: Annotated[
        str,
        Argument(metavar="FILE", help="Ages or dates, and weights or a column for each animal."),
    ],
    age: Annotated[str | None, _named("COLUMN", "The ages or dates, if named otherwise.")] = None,
    weight: Annotated[str | None, _named("COLUMN", "The weights; several, with commas.")] = None,
    hatched: Annotated[str | None, _named("DATE", "What dates count from, or its column.")] = None,
    dates: Annotated[DateOrder | None, Option(help="The order of day, month and year.")] = None,
    age_unit: Annotated[str | None, _named("UNIT", "If the table does not say: day, week…")] = None,
    weight_unit: Annotated[str | None, _named("UNIT", "Likewise: g, kg, tonne or lb.")] = None,
    by: Annotated[list[str] | None, _named("COLUMN", "Fit each group, or each `animal`.")] = None,
    curve: Annotated[str, Option(metavar="NAME", help="Or gompertz, or richards.")] = "logistic",
    out: Annotated[
        Path | None,
        o.path_option("--out", metavar="FILE", help="A .toml for --base, or a table of scenarios."),
    ] = None,
    base: Annotated[
        list[str] | None,
        Option("--base", metavar="B", help="The units to convert to, and more values for a .toml."),
    ] = None,
    plot: o.Plot = None,
    form: o.Form = None,
    overwrite: o.Overwrite = False,
    digits: o.Digits = None,
    **reading: Unpack[o.Reading],
) -> None:
    """Fit a growth curve to weigh-ins, and compare it with the others."""
    from growinv_jax.cli.output import BY_ENDING, Output
    from growinv_jax.farm.growth import advice, groups
    from growinv_jax.farm.growth.columns import Naming
    from growinv_jax.farm.growth.fit import curve_named
    from growinv_jax.farm.growth.weigh_ins import read_weigh_ins
    from growinv_jax.tables.cells.sheet import ReadOptions
    from growinv_jax.tables.units import Units

    check_new(plot, overwrite=overwrite, endings=PICTURES)
    check_new(out, overwrite=overwrite, endings=[*[".toml"] * (not by), *BY_ENDING])
    output, curve = Output(form, None, overwrite=False, digits=digits), curve_named(curve)
    others, wanted = _base_values(base)
    naming = Naming(age=age, weight=weight, hatched=hatched, by=o.listed(by) or ())
    found = read_weigh_ins(file, naming, dates, ReadOptions(**reading))
    said = Units(weight=weight_unit or "", time=age_unit or "")
    found = groups.in_units(found, said, wanted if base else None)
    fits, names = groups.fit_each(found, curve), list(found.groups.columns)

    output.write(groups.estimates(fits, names))
    named = [(groups.group_name(names, group), each) for group, each in fits.items() if each]
    told = [(name and f"{name}: ", each) for name, each in named]
    for lead, each in told:
        say(lead + advice.account(each))
        for caution in each.cautions:
            warn(lead + caution)
    if out and out.suffix.lower() == ".toml":
        [(_, only)] = named
        text = groups.as_base_file(only, others, wanted if base else Units(**only.units))
        write_file(out, [text.encode()])
        for caution in advice.cautions(only, others, wanted):
            warn(caution)
        say(f"Wrote {out}. {advice.how_to_solve(f'--base {out}', curve, others)}")
    elif out:
        Output(None, out, overwrite=overwrite, digits=digits).write(
            groups.as_scenarios(fits, names)
        )
        bases = " ".join(f"--base {each}" for each in base or ["YOUR_FARM.toml"])
        say(advice.how_to_solve(f"{out} {bases}", curve, others, has_base=True))
        for lead, each in told:
            for caution in advice.cautions(each, others, wanted):
                warn(lead + caution)
    if plot:
        from growinv_jax.farm.growth.plot import write_curves

        write_curves(plot, named)
        say(f"Wrote {plot}")


def _base_values(base: list[str] | None) -> tuple[dict[str, float], Any]:
    """What the bases give, read for the model that takes every curve, and their units."""
    from growinv_jax.api.models import compiled
    from growinv_jax.tables.headers.names import Vocabulary
    from growinv_jax.tables.inputs.bases import read_base
    from growinv_jax.tables.inputs.constants import layered

    model = compiled("slaughter_weight", "cpu")
    layers, units, _ = read_base(list(base or ()), Vocabulary.of(model))
    values = layered(model, *layers).items()
    return {name: value for name, value in values if any(name in each for each in layers)}, units
