"""Guards the files that commands write."""

from pathlib import Path

from growinv_jax.errors import InputError


def check_new(path: Path | None, *, overwrite: bool) -> None:
    """Refuses, before any work, a file that cannot or should not be written."""
    if path is None:
        return
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"{path} cannot be written. Name a file in a directory that exists.")
    if path.is_file() and not overwrite:
        raise InputError(f"{path} already exists. Name another file, or add --overwrite.")
