"""Which source this process is running. The package's ``__init__`` imports this at once.

Modules load when they are first needed. So once a file has changed on disk, the process may hold
a mixture of old and new, which no digest describes.
"""

import hashlib
import os
from functools import cache
from pathlib import Path

__version__ = "0.2.0"


def _stamps(folder: str) -> dict[str, tuple[int, ...]]:
    found: dict[str, tuple[int, ...]] = {}
    with os.scandir(folder) as entries:
        for entry in entries:
            if entry.name.endswith((".py", ".ll")):
                facts = entry.stat()
                found[entry.path] = (facts.st_size, facts.st_mtime_ns, facts.st_ctime_ns)
            elif entry.is_dir() and entry.name != "__pycache__":
                found |= _stamps(entry.path)
    return found


def _now() -> dict[str, tuple[int, ...]] | None:
    try:
        return _stamps(str(Path(__file__).parents[1]))
    except OSError:
        return None


_AT_IMPORT = _now()


@cache
def _contents() -> str:
    hashed = hashlib.sha256()
    for path in sorted(_AT_IMPORT or ()):
        hashed.update(Path(path).read_bytes())
    return hashed.hexdigest()


def digest() -> str | None:
    """A digest of the package's source; ``None`` if that has changed since it was imported."""
    try:
        contents = _contents()
    except OSError:
        return None
    return contents if _AT_IMPORT and _now() == _AT_IMPORT else None
