"""The paths that users give, and the files that are written there."""

import os
from collections.abc import Sequence
from pathlib import Path

from growinv_jax.errors import InputError

PICTURES = (".svg", ".pdf", ".png")


def user_path(given: str | os.PathLike[str], folder: Path = Path()) -> Path:
    """A path as a shell would read it: ``~`` is the home. Others are relative to ``folder``."""
    # Path.expanduser raises on a name such as "~$farms.xlsx", where this leaves it as it is.
    return folder / os.path.expanduser(given)  # noqa: PTH111


def check_writable(path: Path) -> None:
    """Refuses a path at which no file can be made."""
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"{path} cannot be written. Name a file in a directory that exists.")


def check_new(path: Path | None, *, overwrite: bool, endings: Sequence[str] = ()) -> None:
    """Refuses, before any work, a file that cannot or should not be written."""
    if path is None:
        return
    check_writable(path)
    if endings and path.suffix.lower() not in endings:
        raise InputError(f"{path} has the wrong ending. Use {' or '.join(endings)}.")
    if path.is_file() and not overwrite:
        raise InputError(f"{path} already exists. Name another file, or add --overwrite.")
