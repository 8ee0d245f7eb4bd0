"""The commands that give something to start from: init and preset."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from growinv_jax._base.paths import check_new, user_path, write_file
from growinv_jax.cli import options as o
from growinv_jax.cli.messages import say
from growinv_jax.errors import InputError, suggest


def init(
    file: Annotated[
        Path, Argument(metavar="[FILE]", help="The spec; or a table, if it ends in .csv or .xlsx.")
    ] = Path("sweep.toml"),
    overwrite: o.Overwrite = False,
    model: Annotated[
        str | None, Option("--model", metavar="NAME", help="One of `growinv models`.")
    ] = None,
    base: Annotated[
        list[str] | None,
        Option("--base", metavar="B", help="A table's values and units; by default, broiler's."),
    ] = None,
) -> None:
    """Write a commented starter spec, or a table of scenarios to fill in."""
    check_new(file := user_path(file), overwrite=overwrite)
    if file.suffix.lower() in (".csv", ".xlsx"):
        _write_table(file, model, base)
        return
    if base:
        raise InputError("--base fills a table. Name a .csv or .xlsx, or edit the spec's base.")
    write_file(file, [_starter(model).encode()])
    say(f"Wrote {file}. Edit it, then run: growinv sweep {file}")


def preset(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="The one to print.")] = None,
) -> None:
    """List the presets, or print one as a file that you can edit and give to --base."""
    from growinv_jax.farm.inputs.presets import PRESETS, preset_text

    if name is None:
        for each in PRESETS:
            print(f"{each:10}{preset_text(each).splitlines()[0].removeprefix('# ')}")
    elif name.strip().lower() in PRESETS:
        print(preset_text(name.strip().lower()), end="")
    else:
        raise InputError(f"There is no preset {name!r}. {suggest(name, PRESETS)}")


def _starter(name: str | None) -> str:
    from growinv_jax.farm.inputs.starter import library_spec, starter_spec

    if name is None:
        return starter_spec()
    from growinv_jax.api.models import compiled
    from growinv_jax.models import _catalogue as library

    model = compiled(library.usual_name(name), "cpu", "--model")
    if not (families := library.families(model.name)):
        return starter_spec()
    return library_spec(
        model, "\n# ".join(map(library.question, families)), *library.example(model.name)
    )


def _write_table(file: Path, name: str | None, base: list[str] | None) -> None:
    from growinv_jax.cli.model_option import load_model
    from growinv_jax.farm.inputs.presets import preset as values_of
    from growinv_jax.farm.inputs.starter import growers_broiler
    from growinv_jax.models._catalogue import usual_name
    from growinv_jax.reporting.export.tables import as_csv
    from growinv_jax.reporting.export.workbook import as_workbook
    from growinv_jax.tables.inputs.template import template

    model = load_model(name := name and usual_name(name), "cpu")
    figures = {} if base else growers_broiler()
    base = base or ["broiler"] * (model.accepted.keys() >= values_of("broiler").keys())
    table, notes = template(model, [*base, *[figures] * (model.accepted.keys() >= figures.keys())])
    is_text = file.suffix.lower() == ".csv"
    # Without a byte-order mark, Excel would garble a unit such as CO₂e.
    text = [as_csv(table).encode("utf-8-sig")]
    write_file(file, text if is_text else as_workbook([table], "Scenarios", notes))
    flags = [*(f"--base {each}" for each in base), *[f"--model '{name}'"] * bool(name)]
    say(
        f"Wrote {file}{', whose sheet Notes explains each column' * (not is_text)}. Fill in a row "
        "for each scenario, and delete the columns that may stay as in the base. Then run: "
        f"growinv solve {file} {' '.join(flags)}"
    )
