"""What goes to standard error."""

import sys
from collections.abc import Iterable

import typer


def say(message: str) -> None:
    """One message."""
    print(message, file=sys.stderr)


def report_unsolved(counts: Iterable[tuple[str, str | None, int]], *, strict: bool) -> None:
    """Counts the rows that are not optimal, by reason. With ``strict``, unsolved ones fail."""
    others = [each for each in counts if each[0] not in ("optimal", "feasible")]
    for status, reason, rows in others:
        say(f"{rows:,} {'row' if rows == 1 else 'rows'} {status}: {reason}")
    if strict and any(status != "shut_down" for status, *_ in others):
        raise typer.Exit(1)
