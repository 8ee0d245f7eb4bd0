"""The command that compares sweeps."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from growinv_jax.cli import options as o
from growinv_jax.errors import InputError


def compare(
    sweeps: Annotated[
        list[str],
        Argument(metavar="[NAME=]DIR...", help="Two or more sweeps. Changes are from the first."),
    ],
    out: Annotated[
        Path | None, o.path_option("--out", metavar="DIR", help="By default, results/comparison.")
    ] = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Pair sweeps of the same scenarios, to see which policy wins, where, and by how much."""
    from growinv_jax._base.paths import user_path
    from growinv_jax.api.compare import compare
    from growinv_jax.cli.output import Output

    named, out = {}, out or Path("results/comparison")
    for given in sweeps:
        name, equals, path = given.partition("=")
        if not equals or user_path(given).is_dir():
            name, path = user_path(given).resolve().name, given
        if name in named:
            raise InputError(f"Two sweeps are named {name!r}. Name each, as in tax=results/first.")
        named[name] = path
    if len(named) < 2:
        raise InputError("Give two or more sweeps, as in growinv compare results/tax results/cap.")
    wins = compare(named, out, overwrite=overwrite).sql(
        "select coalesce(best, '(no answer)') as best, count(*) as scenarios from results "
        "group by 1 order by 2 desc, 1"
    )
    Output(None, None, overwrite=False).write(wins)
    print(f"Wrote {out}. For more: growinv report {out}")
