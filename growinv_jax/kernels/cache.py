"""Keeps compiled programs on disk from one process to the next.

JAX's own cache is a global setting, which is the user's to make, and it still traces a program
before it finds it. Tracing takes as long as all the rest of a small solve.
"""

import hashlib
import os
import pickle
import platform
import re
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import jax
import jaxlib.version
from jax.experimental.serialize_executable import deserialize_and_load, serialize

from growinv_jax._version import __version__
from growinv_jax.paths import user_path

_MOST_KEPT = 200


def _folder() -> Path | None:
    # An executable that came out of JAX's cache cannot be stored again, so there theirs rules.
    theirs = jax.config.values["jax_compilation_cache_dir"]
    if theirs or os.environ.get("GROWINV_CACHE_DIR") == "":
        return None
    if chosen := os.environ.get("GROWINV_CACHE_DIR"):
        return user_path(chosen)
    with suppress(RuntimeError):  # no home directory
        return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "growinv-jax")
    return None


@cache
def _surroundings() -> bytes:
    """A digest of what decides machine code, besides the program: our source, JAX and the CPU."""
    package, processor = Path(__file__).parents[1], platform.node()
    with suppress(OSError), Path("/proc/cpuinfo").open() as info:
        processor = str(re.findall(r"^(?:model name|flags|Features).*", info.read(8192), re.M)[:2])
    versions = (
        jax.__version__,
        jaxlib.version.__version__,
        platform.python_version(),
        platform.machine(),
    )
    digest = hashlib.sha256(
        f"{__version__}{versions}{processor}{os.environ.get('XLA_FLAGS')}".encode()
    )
    for source in sorted(package.rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.digest()


def cached(identity: str, device: Any, build: Callable[[], Any]) -> Any:
    """The executable that ``build`` compiles. No failure of the cache is a failure of the call."""
    if (folder := _folder()) is None:
        return build()
    place = f"{device.id} {device.device_kind} {device.client.platform_version}"
    key = hashlib.sha256(_surroundings() + f"{place}{identity}".encode()).hexdigest()
    path = folder / f"{key}.program"
    with suppress(Exception):
        stored = path.read_bytes()
        if hashlib.sha256(stored[32:]).digest() == stored[:32]:
            code, takes, gives = pickle.loads(stored[32:])
            return deserialize_and_load(code, takes, gives, device.client, [device])
    compiled = build()
    with suppress(Exception):
        _store(path, pickle.dumps(serialize(compiled)))
    return compiled


def _store(path: Path, content: bytes) -> None:
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    draft = path.with_name(f"{uuid.uuid4().hex}.program")
    draft.write_bytes(hashlib.sha256(content).digest() + content)
    draft.replace(path)
    for old in sorted(path.parent.glob("*.program"), key=os.path.getmtime)[:-_MOST_KEPT]:
        old.unlink()
