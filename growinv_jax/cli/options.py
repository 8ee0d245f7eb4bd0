"""The options that several commands share, and the values that they stand for."""

import re
from collections.abc import Mapping
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, TypedDict

from typer import Argument, Option

from growinv_jax._base.paths import user_path
from growinv_jax.errors import InputError


class Format(StrEnum):
    """How a table is written."""

    table = "table"
    csv = "csv"
    json = "json"
    markdown = "markdown"
    latex = "latex"
    parquet = "parquet"
    xlsx = "xlsx"


def _option(*names: str, metavar: str | None = None, help: str) -> Any:
    return Option(*names, metavar=metavar, help=help, show_default=False)


def path_option(*names: str, metavar: str, help: str) -> Any:
    """An option for a path. A shell leaves the ``~`` of ``--out=~/runs`` as it is."""
    return Option(
        *names, metavar=metavar, help=help, callback=lambda path: path and user_path(path)
    )


File = Annotated[
    str | None,
    Argument(
        metavar="[FILE]",
        help="Scenarios: CSV, TSV, a workbook, Parquet or a directory of it; - is standard input.",
    ),
]
Directory = Annotated[Path, Argument(metavar="DIR", help="The results of a sweep.")]
Bases = Annotated[
    list[str] | None,
    _option(
        "--base",
        metavar="B",
        help=(
            "A preset of `growinv preset`, such as broiler, or a file. Repeat it to layer several."
        ),
    ),
]
Sets = Annotated[
    list[str] | None,
    _option(
        "--set", metavar="NAME=VALUE", help="One value, over the base's; or a change, such as +10%."
    ),
]
Labels = Annotated[
    list[str] | None,
    _option("--label", metavar="COLUMN", help="A column to pass through as it is."),
]
OwnModel = Annotated[
    str | None,
    _option(
        "--model",
        metavar="NAME",
        help="One of `growinv models`; or your own, as FILE.py:NAME, which is run.",
    ),
]
Device = Annotated[str | None, _option("--device", metavar="cpu|gpu", help="Where to solve.")]
Form = Annotated[
    Format | None, _option("--format", help="By default table, or what the ending of --out says.")
]
Out = Annotated[
    Path | None,
    path_option(
        "--out", metavar="FILE", help="Write to a file: .csv, .xlsx, .parquet, .json, .md or .tex."
    ),
]
Overwrite = Annotated[bool, _option("--overwrite", help="Replace what is there.")]
Digits = Annotated[int | None, _option("--digits", metavar="N", help="Significant digits.")]
Title = Annotated[str | None, _option("--title", metavar="TEXT", help="The report's heading.")]
Outputs = Annotated[
    list[str] | None,
    _option("--outputs", metavar="GROUP", help="More columns: costs, timing, certificate, regret."),
]
Prove = Annotated[
    bool, _option("--prove", help="Prove each optimum, to a gap of 1e-6; or as in --prove=1e-4.")
]
Gap = Annotated[float | None, Option("--prove-to", hidden=True)]  # what --prove=GAP is read as
Strict = Annotated[bool, _option("--strict", help="Exit 1 if any row has no answer.")]


Commit = Annotated[
    list[str] | None,
    _option("--commit", metavar="DECISION", help="One to make now. The others adapt."),
]
Criterion = Annotated[
    str | None,
    _option("--criterion", metavar="NAME", help="mean (the default), cvar, worst or regret."),
]
Tail = Annotated[
    str | None,
    _option("--tail", metavar="SHARE", help="For cvar, the worst share; by default 10%."),
]
Weights = Annotated[
    str | None,
    _option("--weights", metavar="COLUMN", help="The scenarios' probabilities, in any scale."),
]
By = Annotated[
    str | None, _option("--by", metavar="COLUMN", help="A plan for each label, such as each farm.")
]
Plot = Annotated[
    Path | None, path_option("--plot", metavar="FILE", help="Draw it: .svg, .pdf or .png.")
]


class Reading(TypedDict):
    """What settles a table that could be read in two ways."""

    sheet: Annotated[str | None, _option("--sheet", metavar="NAME", help="The workbook's sheet.")]
    decimal: Annotated[
        str | None, _option("--decimal", metavar=".|,", help="The table's decimal mark.")
    ]
    encoding: Annotated[
        str | None, _option("--encoding", metavar="NAME", help="The table's encoding.")
    ]


class Writing(TypedDict):
    """Where a command's table goes."""

    form: Form
    out: Out
    overwrite: Overwrite
    digits: Digits


class Given(Reading):
    """What scenarios are made from."""

    base: Bases
    sets: Sets
    label: Labels
    model: OwnModel
    device: Device


class Evaluating(Given, Writing):
    """All that the commands on scenarios share."""

    strict: Strict


class Asking(Evaluating):
    """And what those add that optimise."""

    fix: Annotated[
        list[str] | None,
        _option("--fix", metavar="DECISION", help="A decision that FILE or --set gives."),
    ]


def settings(sets: list[str] | None) -> dict[str, str]:
    """The ``--set`` values by name."""
    settings = {}
    for each in sets or ():
        name, equals, value = each.partition("=")
        if not equals:
            raise InputError(f"--set {each} has no value. Write it as in --set carbon_tax=0.01.")
        if name.strip() in settings:
            raise InputError(f"--set gives {name} twice. Keep one of them.")
        settings[name.strip()] = value
    return settings


def with_gap_apart(words: list[str]) -> list[str]:
    """A command line in which a number after ``--prove`` has an option of its own."""
    found = [re.sub("^--prove=", "--prove-to=", word) for word in words]
    for at in (at for at, word in enumerate(words[:-1]) if word == "--prove"):
        if re.fullmatch(r"[\d.]+(e[-+]?\d+)?", words[at + 1], re.IGNORECASE):
            found[at] = "--prove-to"
    return found


def gap_of(prove: bool, gap: float | None) -> float | None:
    """That of the proof which the flags ask for."""
    from growinv_jax.solver.proof.prover import chosen_gap

    return chosen_gap(prove if gap is None else gap, "--prove")


def listed(values: list[str] | None) -> list[str] | None:
    """The values of an option that may be repeated, or given once with commas."""
    return [word.strip() for each in values for word in each.split(",")] if values else None


def reading_in(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options of `Reading` that were given."""
    return {name: options[name] for name in Reading.__annotations__ if options[name] is not None}
