"""What a user is told while a call goes on: warnings, and an account of what was understood."""

import logging
import sys
import warnings
from pathlib import Path
from types import FrameType

# The command line prints this log. In Python, logging.basicConfig(level="INFO") shows it.
LOG = logging.getLogger("growinv_jax")

_PACKAGE = str(Path(__file__).parents[1])


def warn(message: str) -> None:
    """Warns at the user's own line, however deep in the package the cause was found."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, stacklevel=level)
