"""The store: a directory of Parquet parts and a manifest, safe against a crash at any moment."""

import errno
import json
import os
import re
import shutil
import sys
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from growinv_jax._base.arrow import arrow_file
from growinv_jax._base.notices import warn
from growinv_jax._base.paths import UNSUPPORTED, atomically, suppress_unsupported
from growinv_jax.errors import InputError, RunError
from growinv_jax.store.manifest import FORMAT, FORMAT_VERSION, Manifest, rows_in, sealed, unsealed
from growinv_jax.store.parts import Counts, DamageError, about_part, counts_in, write_part

# Readers of a Parquet directory skip names that start with "_" or ".".
MANIFEST, _LOCK, _TABLE = "_manifest.json", "_lock", "_table.arrow"
_PART = re.compile(r"part-\d{7}\.parquet")
_TEMPORARY = re.compile(r"\.(part-\d{7}\.parquet|_manifest\.json)\.[0-9a-f]{32}\.tmp|_table\.arrow")
# What file managers, editors and git leave in a folder that is empty to its owner.
_LITTER = re.compile(
    r"\.DS_Store|\._.*|\.directory|\.ipynb_checkpoints|\.git(keep|ignore)|Thumbs\.db|desktop\.ini"
)


class DamagedManifestError(InputError, RunError):
    """A store of ours whose manifest is not as it was written."""


def is_store(path: Path) -> bool:
    """Whether a path is a sweep's directory, be it sound or not, and no mere Parquet files."""
    return (path / MANIFEST).is_file() or (
        (path / _LOCK).is_file() and bool(Store(path).part_files())
    )


class Store:
    """The files of one sweep."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.table_copy = path / _TABLE

    def part(self, index: int) -> Path:
        """Where a part belongs."""
        return self.path / f"part-{index:07d}.parquet"

    def part_files(self) -> list[Path]:
        """The files that are named like parts, whatever they hold."""
        return sorted(each for each in self._entries() if _PART.fullmatch(each.name))

    def read_manifest(self) -> Manifest | None:
        """The manifest, or ``None`` if nothing is here yet. Anything else is refused."""
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} is a file, but results are a directory. Name another.")
        names = {each.name for each in self._entries()} - {_LOCK}
        if all(_TEMPORARY.fullmatch(name) or _LITTER.fullmatch(name) for name in names):
            return None
        file = self.path / MANIFEST
        text = file.read_bytes() if file.is_file() else b""
        try:
            content = json.loads(text)
            if content["format"] != FORMAT:
                raise ValueError("it names another format")
            if (version := content["format_version"]) <= FORMAT_VERSION:
                return unsealed(content)
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
            is_ours = FORMAT.encode() in text or any(map(about_part, self.part_files()[:3]))
            if not is_ours:
                raise InputError(
                    f"{self.path} is not a results directory: it has other files and no readable "
                    f"{MANIFEST} of ours, so it is left alone. Name another directory."
                ) from None
            cause = str(error) if type(error) is ValueError else "it cannot be read"
            raise DamagedManifestError(
                f"{file} is damaged: {cause if text else 'it is empty or missing'}. Run its sweep "
                "again to mend it."
            ) from None
        raise InputError(
            f"{self.path} has results in format version {version}, which is newer than the "
            f"version {FORMAT_VERSION} that this release reads. Upgrade growinv-jax."
        )

    def write_manifest(self, manifest: Manifest) -> None:
        """Replaces the manifest in one step."""
        with atomically(self.path / MANIFEST, self._temporary()) as file:
            file.write(sealed(manifest))
        self.flush()

    def begin(self, manifest: Manifest) -> None:
        """Old parts go first. A crash then leaves the old manifest, whose run is incomplete."""
        for part in self.part_files():
            part.unlink()
        self.write_manifest(manifest)

    def write_part(
        self,
        index: int,
        table: pa.Table,
        about: dict[str, Any],
        *,
        compression: str,
        repeating: Sequence[str],
        inputs: Sequence[str],
    ) -> None:
        """Writes a part, which says in its footer whose it is and what it holds."""
        with atomically(path := self.part(index), self._temporary(path.name)) as file:
            write_part(
                file,
                table,
                about | {"part": index},
                compression=compression,
                # A dictionary costs a hash for each value, which pays only where values repeat.
                use_dictionary=repeating,
                column_encoding={"scenario": "DELTA_BINARY_PACKED"},
                write_statistics=["scenario", *inputs],
                write_batch_size=2**14,
            )

    def free_bytes(self) -> int:
        """Those of the disk that it is on, or will be made on."""
        disk = next(each for each in (self.path, *self.path.absolute().parents) if each.exists())
        if not disk.is_dir():
            raise InputError(f"{disk} is a file, so {self.path} cannot be made. Name another.")
        return shutil.disk_usage(disk).free

    def check_part(self, index: int, run: str, *, deeply: bool = False) -> Counts | None:
        """A part's counts; ``None`` if it is missing or damaged. ``deeply`` reads every byte."""
        try:
            return counts_in(self.part(index), run, index, deeply=deeply)
        except DamageError:
            return None

    def whole_part(self, index: int, manifest: Manifest, *, deeply: bool = False) -> Counts | None:
        """`check_part`. The short part that a sweep ended with, before it grew, is missing."""
        found = self.check_part(index, manifest["run"], deeply=deeply)
        return found if found and sum(n for *_, n in found) == rows_in(manifest, index) else None

    def read_part(self, index: int, columns: Sequence[str] | None) -> pa.Table:
        """Some columns of a part that has been checked."""
        with arrow_file(self.part(index)) as file:
            return pq.ParquetFile(file, page_checksum_verification=True).read(columns)

    def new_token(self) -> Path:
        """An empty file with a new name, which a stale copy of the directory cannot have."""
        token = self._temporary()
        token.touch()
        return token

    def remove_temporary_files(self) -> None:
        """Removes the working files of this and earlier runs."""
        for each in self._entries():
            if _TEMPORARY.fullmatch(each.name):
                each.unlink(missing_ok=True)

    def flush(self) -> None:
        """Makes the directory's entries durable, where the system allows it."""
        with suppress_unsupported(errno.EACCES, errno.EPERM, errno.EBADF, errno.EISDIR):
            descriptor = os.open(self.path, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Holds the writer's lock, which the system frees if the process dies."""
        from filelock import FileLock, Timeout

        self.path.mkdir(parents=True, exist_ok=True)
        if refusal := self._why_no_locks():
            warn(
                f"The file system of {self.path} has no locks ({refusal}), so nothing stops a "
                "second sweep from writing there. Run only one at a time."
            )
            yield
            return
        lock = FileLock(self.path / _LOCK, blocking=False)
        try:
            lock.acquire()
        except Timeout:
            raise InputError(
                f"Another sweep is writing to {self.path}. Wait for it, or name another directory."
            ) from None
        try:
            yield
        finally:
            lock.release()

    def _why_no_locks(self) -> str | None:
        """Tries a file that nobody else has, since filelock takes a refusal for another writer."""
        if sys.platform == "win32":
            return None
        import fcntl

        trial = self._temporary()
        try:
            with trial.open("wb") as file:
                fcntl.flock(file.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno not in (*UNSUPPORTED, errno.ENOLCK):
                raise
            return os.strerror(error.errno)
        finally:
            trial.unlink(missing_ok=True)
        return None

    def _temporary(self, name: str = MANIFEST) -> Path:
        return self.path / f".{name}.{uuid.uuid4().hex}.tmp"

    def _entries(self) -> list[Path]:
        return list(self.path.iterdir()) if self.path.is_dir() else []
