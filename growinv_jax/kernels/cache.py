"""Keeps compiled models and their programs on disk from one process to the next.

JAX's own cache is a global setting, which is the user's to make, and it still traces a program
before it finds it. Tracing takes as long as all the rest of a small solve.
"""

import hashlib
import os
import pickle
import platform
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module, metadata
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from growinv_jax._base.paths import user_path
from growinv_jax._base.source import digest

T = TypeVar("T")

_MOST_KEPT = 500


@cache
def jax_version(package: str = "jax") -> str:
    """That of JAX or of jaxlib, found without importing either."""
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return import_module(package).__version__


def _folder() -> Path | None:
    if (chosen := os.environ.get("GROWINV_CACHE_DIR")) is not None:
        return user_path(chosen) if chosen else None
    with suppress(RuntimeError):  # no home directory
        return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "growinv-jax")
    return None


def cached(
    identity: str,
    build: Callable[[], T],
    pack: Callable[[Any], Any] = lambda program: program,
    unpack: Callable[[Any], Any] = lambda program: program,
) -> T:
    """The program that ``build`` compiles. No failure of the cache is a failure of the call.

    Args:
        identity: All that decides the program, besides this package's source and JAX's version.
        pack, unpack: To and from something that can be pickled.
    """
    if (folder := _folder()) is None or (source := digest()) is None:
        return build()
    versions = (jax_version(), jax_version("jaxlib"), np.__version__, platform.python_version())
    key = hashlib.sha256(f"{source} {versions} {identity}".encode()).hexdigest()
    path = folder / f"{key}.program"
    with suppress(Exception):
        stored = path.read_bytes()
        if _checksum(path, stored[32:]) == stored[:32]:
            return unpack(pickle.loads(stored[32:]))
    compiled = build()
    if digest() == source:  # building may have imported modules
        with suppress(Exception):
            _store(path, pickle.dumps(pack(compiled)))
    return compiled


def _checksum(path: Path, content: bytes) -> bytes:
    """It covers the name, so that a sound file in another's place is not run either."""
    return hashlib.sha256(path.name.encode() + content).digest()


def _store(path: Path, content: bytes) -> None:
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    draft = path.with_name(f"{uuid.uuid4().hex}.program")
    try:
        draft.write_bytes(_checksum(path, content) + content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    for old in sorted(path.parent.glob("*.program"), key=os.path.getmtime)[:-_MOST_KEPT]:
        old.unlink()
