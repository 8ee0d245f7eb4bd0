"""What goes to standard error: the account, the warnings, and the rows with no answer."""

import inspect
import logging
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Annotated, Any

import typer
from typer import Option

from growinv_jax._base.notices import LOG
from growinv_jax.modelling.status import SOLVED


def say(message: str) -> None:
    """One message."""
    print(message, file=sys.stderr)


def report_unsolved(counts: Iterable[tuple[str, str | None, int]], *, strict: bool) -> None:
    """Counts the rows that have a reason, by that. With ``strict``, unsolved ones fail."""
    others = [each for each in counts if isinstance(each[1], str)]
    for status, reason, rows in others:
        say(f"{rows:,} {'row' if rows == 1 else 'rows'} {status}: {reason}")
    if strict and any(status not in SOLVED for status, *_ in others):
        raise typer.Exit(1)


class WarnedError(Exception):
    """A warning was shown under ``--fail-on-warning``."""


class _Teller(logging.Handler):
    stops, last = False, ""

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            self.warn(record.getMessage())
        elif record.getMessage() != self.last:  # each step that is compiled says the same
            say(record.getMessage())
        self.last = record.getMessage()

    def warn(self, message: Warning | str, *_: Any, **__: Any) -> None:
        say(f"Warning: {message}")
        if self.stops:
            raise WarnedError


_TELLER = _Teller()


def stopping(command: Callable[..., None]) -> Callable[..., None]:
    """The command, with the flag ``--fail-on-warning``."""

    @wraps(command)
    def flagged(*, fail_on_warning: bool = False, **options: Any) -> None:
        _TELLER.stops = fail_on_warning
        command(**options)

    option = Option("--fail-on-warning", help="Stop at the first warning, with exit code 2.")
    kind, signature = Annotated[bool, option], inspect.signature(command)
    flag = inspect.Parameter(
        "fail_on_warning", inspect.Parameter.KEYWORD_ONLY, default=False, annotation=kind
    )
    flagged.__signature__ = signature.replace(parameters=[*signature.parameters.values(), flag])  # type: ignore[attr-defined]
    flagged.__annotations__ = {**command.__annotations__, flag.name: kind}
    return flagged


@contextmanager
def shown() -> Iterator[None]:
    """Sends the log and all warnings to standard error."""
    level = LOG.level
    LOG.addHandler(_TELLER)
    LOG.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = _TELLER.warn
            yield
    finally:
        _TELLER.stops, _TELLER.last = False, ""
        LOG.setLevel(level)
        LOG.removeHandler(_TELLER)
