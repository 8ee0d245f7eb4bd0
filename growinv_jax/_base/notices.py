"""What a user is told while a call goes on: warnings, an account, and progress in a notebook."""

import logging
import sys
import time
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from types import FrameType
from typing import Any

# The command line prints this log. In Python, logging.basicConfig(level="INFO") shows it.
LOG = logging.getLogger("growinv_jax")

_PACKAGE = str(Path(__file__).parents[1])


_HEARD: ContextVar[list[str] | None] = ContextVar("heard", default=None)


@contextmanager
def heard(earlier: Iterable[str] = ()) -> Iterator[list[str]]:
    """A list that gets each warning given within, so that it can travel with the result."""
    token = _HEARD.set(found := list(earlier))
    try:
        yield found
    finally:
        _HEARD.reset(token)


def caution(message: str) -> None:
    """A warning for the log, which travels too, but stops no program that raises on warnings."""
    if (found := _HEARD.get()) is not None:
        found.append(message)
    LOG.warning(message)


def warn(message: str) -> None:
    """Warns at the user's own line, however deep in the package the cause was found."""
    if (found := _HEARD.get()) is not None:
        found.append(message)
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, stacklevel=level)


_SECONDS_BETWEEN_UPDATES = 0.2


def in_notebook() -> bool:
    """Whether this runs in a kernel."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


class ProgressBar:
    """A sweep's ``progress``. It appears once there is something left to wait for."""

    def __init__(self) -> None:
        self._display: Any = None
        self._shown_at = 0.0

    def __call__(self, done: int, total: int) -> None:
        from IPython.display import display

        if done < total and time.monotonic() - self._shown_at < _SECONDS_BETWEEN_UPDATES:
            return
        text = f"{done:,} of {total:,} scenarios ({done / total:.0%})"
        bar = {
            "text/plain": text,
            "text/html": f'<progress value="{done}" max="{total}"></progress> {text}',
        }
        if self._display:
            self._display.update(bar, raw=True)
        elif done < total:
            self._display = display(bar, raw=True, display_id=True)
        self._shown_at = time.monotonic()
