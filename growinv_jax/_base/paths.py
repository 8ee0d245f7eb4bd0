"""The paths that users give, and the files that are written there."""

import errno
import io
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from growinv_jax.errors import InputError, RunError

PICTURES = (".svg", ".pdf", ".png")
# How network and virtual file systems say that they have no flush, or no locks.
UNSUPPORTED = (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP)


class _WriteError(RunError, OSError):
    """A file could not be written."""


def legible(text: str) -> str:
    """Text that can be written as UTF-8, though it has a file name that is not."""
    return text.encode(errors="backslashreplace").decode()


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


def write_file(path: Path, blocks: Iterable[bytes]) -> None:
    """Writes a file whole, or leaves the one that was there. A device is written directly."""
    if path.exists() and not path.is_file():
        with _writing(path), path.open("wb") as file:
            file.writelines(blocks)
        return
    target = path.resolve()  # so that a link stays a link
    draft = target.with_name(f".growinv-{uuid.uuid4().hex[:12]}.tmp")
    with _writing(path), atomically(target, draft) as file:
        file.writelines(blocks)
        with suppress(OSError):
            shutil.copymode(target, draft)


@contextmanager
def atomically(path: Path, draft: Path) -> Iterator[BinaryIO]:
    """A draft that takes the path's name only when it is whole and on the disk."""
    try:
        with draft.open("w+b") as file:
            yield file
            file.flush()
            with suppress_unsupported():
                os.fsync(file.fileno())
        draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()


def write_figure(path: Path, figure: Any) -> None:
    """A matplotlib figure, in the format of the file's ending."""
    image = io.BytesIO()
    figure.savefig(image, format=path.suffix.lower()[1:], dpi=200)
    write_file(path, [image.getvalue()])


@contextmanager
def suppress_unsupported(*more: int) -> Iterator[None]:
    """Passes over a file system's refusal of what it does not have, and ``more`` error codes."""
    try:
        yield
    except OSError as error:
        if error.errno not in (*UNSUPPORTED, *more):
            raise


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        kept = " The file that was there is unchanged." * path.is_file()
        raise _WriteError(
            f"Cannot write {path}: {error.strerror or error}.{kept} Put that right, or name "
            "another file."
        ) from error
