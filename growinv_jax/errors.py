"""The two ways in which a whole call fails. A fault of one row is that row's status instead."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """The call cannot start. The message names the cause and the mend."""


class RunError(RuntimeError):
    """Sound input, but the work could not finish: a full disk, a lost cluster."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """The sentence that follows an unknown word: its nearest choice, or else all of them."""
    choices = list(choices)
    if near := difflib.get_close_matches(word.lower(), choices, n=1):
        return f"Did you mean {near[0]!r}?"
    return f"Choose from: {', '.join(choices)}."
