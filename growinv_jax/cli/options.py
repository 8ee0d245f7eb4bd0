"""The options that several commands share, and the values that they stand for."""

import importlib.util
import sys
import traceback
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from growinv_jax.errors import InputError, suggest

if TYPE_CHECKING:
    from growinv_jax.model.definition import Model


class Format(StrEnum):
    """How a table is written."""

    table = "table"
    csv = "csv"
    json = "json"
    markdown = "markdown"
    latex = "latex"
    parquet = "parquet"


def _option(*names: str, metavar: str | None = None, help: str) -> Any:
    return Option(*names, metavar=metavar, help=help, show_default=False)


File = Annotated[
    str | None,
    Argument(metavar="[FILE]", help="Scenarios: CSV, TSV, xlsx, Parquet, or - for standard input."),
]
Directory = Annotated[Path, Argument(metavar="DIR", help="The results of a sweep.")]
Bases = Annotated[
    list[str] | None,
    _option(
        "--base",
        metavar="B",
        help=(
            "A preset (example1, example2, example3, broiler) or a file. Repeat it to "
            "layer several."
        ),
    ),
]
Sets = Annotated[
    list[str] | None, _option("--set", metavar="NAME=VALUE", help="One value, over the base's.")
]
Labels = Annotated[
    list[str] | None,
    _option("--label", metavar="COLUMN", help="A column to pass through as it is."),
]
Sheet = Annotated[str | None, _option("--sheet", metavar="NAME", help="The workbook's sheet.")]
Decimal = Annotated[
    str | None, _option("--decimal", metavar=".|,", help="The table's decimal mark.")
]
Encoding = Annotated[
    str | None, _option("--encoding", metavar="NAME", help="The table's encoding.")
]
OwnModel = Annotated[
    str | None, _option("--model", metavar="FILE.py:NAME", help="Your own model. The file is run.")
]
Device = Annotated[str | None, _option("--device", metavar="cpu|gpu", help="Where to solve.")]
Form = Annotated[
    Format | None, _option("--format", help="By default table, or what the ending of --out says.")
]
Out = Annotated[Path | None, _option("--out", metavar="FILE", help="Write to a file.")]
Overwrite = Annotated[bool, _option("--overwrite", help="Replace what is there.")]
Strict = Annotated[bool, _option("--strict", help="Exit 1 if any row has no answer.")]


def layers(bases: list[str] | None, sets: list[str] | None) -> list[Any]:
    """The bases, with the ``--set`` values on top."""
    from growinv_jax.scenarios.bases import Settings

    settings = Settings()
    for each in sets or ():
        name, equals, value = each.partition("=")
        if not equals:
            raise InputError(f"--set {each} has no value. Write it as in --set carbon_tax=0.01.")
        if name.strip() in settings:
            raise InputError(f"--set gives {name} twice. Keep one of them.")
        settings[name.strip()] = value
    return [*(bases or ()), settings]


def listed(values: list[str] | None) -> list[str] | None:
    """The values of an option that may be repeated, or given once with commas."""
    return [word.strip() for each in values for word in each.split(",")] if values else None


def load_model(reference: str | None) -> "Model":
    """Runs ``file.py`` and returns its ``name``; the built-in model if there is no reference."""
    from growinv_jax.model.builtin import growing_items
    from growinv_jax.model.definition import Model

    if reference is None:
        return growing_items
    file, _, name = reference.rpartition(":")
    if not (file.endswith(".py") and Path(file).is_file()):
        raise InputError(
            f"--model {reference} must be an existing FILE.py, a colon, and a name in it."
        )
    models = {
        key: value for key, value in vars(_run(Path(file))).items() if isinstance(value, Model)
    }
    if name not in models:
        hint = suggest(name, models) if models else "Define one with growinv_jax.Model(...)."
        raise InputError(f"{file} has no model named {name!r}. {hint}")
    return models[name]


def _run(file: Path) -> Any:
    import jax

    spec = importlib.util.spec_from_file_location("_growinv_own_model", file)
    assert spec is not None
    assert spec.loader is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    sys.path.append(str(file.parent.absolute()))
    try:
        with jax.enable_x64(True):  # or the file's own JAX constants would be float32
            spec.loader.exec_module(module)
    except InputError:
        raise
    except Exception as error:
        lines = [
            f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == spec.origin
        ]
        where = f"{file}, line {lines[-1]}" if lines else file
        raise InputError(f"{where}: {type(error).__name__}: {error}. Mend the file.") from None
    finally:
        # Unregistered, its functions travel to a cluster's workers by value.
        del sys.modules[spec.name]
    return module
