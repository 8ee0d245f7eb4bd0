"""The commands that give something to start from: init and preset."""

import os
import shlex
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from growinv_jax._base.paths import check_new, user_path, write_file
from growinv_jax.cli import options as o
from growinv_jax.cli.messages import say
from growinv_jax.errors import InputError, suggest


class System(StrEnum):
    """Of units."""

    us = "us"
    metric = "metric"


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
    units: Annotated[
        System | None, Option(help="For a grower's table; with no --base, that of broiler_grower.")
    ] = None,
) -> None:
    """Write a commented starter spec, or a table of scenarios to fill in."""
    check_new(file := user_path(file), overwrite=overwrite)
    if file.suffix.lower() in (".csv", ".xlsx"):
        _write_table(file, model, base, units)
        return
    if base or units:
        raise InputError(
            "--base and --units fill a table. Name a .csv or .xlsx, or edit the spec's base."
        )
    write_file(file, [_starter(model).encode()])
    say(f"Wrote {file}. Edit it, then run: growinv sweep {file}")


def preset(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="The one to print.")] = None,
) -> None:
    """List the presets, or print one as a file that you can edit and give to --base."""
    from growinv_jax.farm.inputs.presets import PRESETS, preset_text

    if name is None:
        for each in PRESETS:
            print(f"{each:16}{preset_text(each).splitlines()[0].removeprefix('# ')}")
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


def _write_table(file: Path, name: str | None, base: list[str] | None, system: str | None) -> None:
    from growinv_jax.api.models import compiled, model_or_bases
    from growinv_jax.cli.model_option import load_model
    from growinv_jax.farm.inputs import forms
    from growinv_jax.farm.inputs.presets import PRESETS
    from growinv_jax.farm.inputs.presets import preset as values_of
    from growinv_jax.models._catalogue import usual_name
    from growinv_jax.reporting.export.tables import as_csv
    from growinv_jax.reporting.export.workbook import as_workbook
    from growinv_jax.tables.headers.legend import NOTES_SHEET, SETTINGS_SHEET
    from growinv_jax.tables.headers.names import Vocabulary
    from growinv_jax.tables.inputs import template
    from growinv_jax.tables.inputs.bases import read_base
    from growinv_jax.tables.inputs.settings import Settings
    from growinv_jax.tables.units import Units

    name, is_text = name and usual_name(name), file.suffix.lower() == ".csv"
    if not base and (system if not name else "price_taker" in name):
        base = ["broiler_grower"]
    name = name or (None if base else "flock")  # in which animals may die
    model = model_or_bases(name and load_model(name, "cpu"), list(base or ()), "cpu")
    is_example = not base and model.accepted.keys() >= values_of("broiler").keys()
    base = ["broiler"] if is_example else base or []
    wanted = Units(weight=forms.WEIGHTS[system] if system else "kg" if is_example else "")
    bases = read_base(list(base), Vocabulary.of(model), wanted=wanted)
    if is_example:
        bases.layers.append({n: float(f"{v:.13g}") for n, v in bases.equivalents.items()})
    values = template.values_in(model, bases)
    usual = compiled("price_taker" if "market_price" in model.inputs else "flock", "cpu").accepted
    asked = (
        forms.asked_for(model, values, [n for n in model.inputs if n not in usual])
        if "feed_price" in values
        else None
    )
    is_short = asked and not (is_text and is_example)
    typed = forms.everyday_units(bases.units) if system or (asked and not is_example) else {}
    table, notes = template.template(
        Vocabulary.of(model, units=bases.units),
        model,
        values,
        asked if asked and is_short else template.every_column(model, values),
        typed,
        "farm" if typed else "name",
    )
    flags = [*(f"--base {each}" for each in base), *[f"--model '{name}'"] * bool(name)]
    if is_text:  # without a byte-order mark, Excel would garble a unit such as CO₂e
        write_file(file, [as_csv(table).encode("utf-8-sig")])
    else:
        named = [
            each if each.lower() in PRESETS else os.path.relpath(user_path(each), file.parent)
            for each in base
        ]
        settings = Settings(tuple(named), name if model.is_built_in else None, bases.units)
        sheets = {NOTES_SHEET: notes, SETTINGS_SHEET: settings.as_table()}
        write_file(file, as_workbook([table], "Scenarios", sheets))
        flags = [] if model.is_built_in else flags[-1:]
    say(
        f"Wrote {file}{'' if is_text else ', whose sheet Notes explains each column'}. Fill in "
        "a row for each scenario, and delete the columns that may stay as in the base. Then "
        f"run: {' '.join(['growinv solve', shlex.quote(str(file)), *flags])}"
    )
