"""The ``growinv`` command: its subcommands, and how it ends."""

import gc
import signal
import sys
from typing import Annotated

import typer

from growinv_jax._base.source import __version__
from growinv_jax.cli import ask, begin, compare, explore, fit, models, present, robust, run
from growinv_jax.cli.interrupts import INTERRUPTED, end_now, watch_for_ctrl_c
from growinv_jax.cli.messages import WarnedError, say, shown, stopping
from growinv_jax.errors import InputError, RunError

# Plain help, because drawing it with rich would double the time that it takes.
app = typer.Typer(
    name="growinv",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.command()(stopping(begin.init))
app.command()(begin.preset)
app.command()(models.models)
for asking in (ask.solve, ask.evaluate, run.sweep, ask.elasticities, ask.seek, robust.robust):
    app.command(cls=models.WithParameters)(stopping(asking))
app.command(cls=models.WithParameters)(stopping(explore.explore))
for command in (fit.fit, compare.compare, present.query, present.report):
    app.command()(stopping(command))
app.command()(present.paper)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"growinv-jax {__version__}")
        raise typer.Exit


@app.callback()
def _growinv(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Optimal order, backorders and price for farms of growing items, in bulk.

    Exit codes: 0 done, 1 failed, 2 bad input, 130 interrupted.
    """


def invoke(arguments: list[str] | None = None) -> int:
    """Runs a command line, and returns its exit code."""
    try:
        with shown():
            app(arguments, prog_name="growinv")
    except SystemExit as ending:
        return int(ending.code or 0)
    except WarnedError:
        say("Error: stopped at this warning, as --fail-on-warning asks.")
        return 2
    except (InputError, RunError, OSError) as error:
        say(f"Error: {error}")
        return 2 if isinstance(error, InputError) else 1
    except MemoryError:
        say("Error: out of memory. A sweep of kind table streams a file of any size.")
    return 1


def main() -> None:
    """The entry point."""
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(encoding="utf-8", errors="backslashreplace")  # type: ignore[union-attr]
    # Importing JAX and pandas makes a great many objects that never die. Searching them for cycles,
    # as they load and again at exit, is a good part of a short command's time.
    gc.set_threshold(200_000)
    watch_for_ctrl_c()
    try:
        code = invoke()
        # From here on, only the wait for a compiler that is no longer needed can take time.
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, lambda *_: end_now())
    except KeyboardInterrupt:
        end_now()
    if code == INTERRUPTED:
        end_now()
    gc.freeze()
    sys.exit(code)
