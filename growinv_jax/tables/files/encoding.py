"""Finds out how a text file is encoded."""

import codecs
import re
from pathlib import Path

from growinv_jax.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Nearly any bytes decode as Windows-1252. Other scripts then show as runs of accents and signs,
# and damaged UTF-8 as "Ã©".
_NOT_WESTERN = re.compile("[^\x00-\x7f\xa0–—…·•]{4}|[ÂÃ][\xa1-\xbf]")


def require_file(path: Path) -> Path:
    """The path, if a file can be read there."""
    try:
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    return path


def find_encoding(path: Path, name: str, chosen: str | None = None) -> str:
    """The encoding that the file marks, else the first of UTF-8 and Windows-1252 that fits."""
    with path.open("rb") as file:
        head = file.read(4096)
    for encoding in _candidates(head, chosen):
        if _decodes(path, encoding, name, guessed=encoding == "cp1252" and not chosen):
            return encoding
    raise InputError(
        f"{name} is not text in {chosen or 'UTF-8, UTF-16 or Windows-1252'}. Save it as UTF-8 or, "
        "for a table, name its encoding with --encoding or encoding=."
    )


def _candidates(head: bytes, chosen: str | None) -> list[str]:
    if marked := [encoding for mark, encoding in _MARKS if head.startswith(mark)]:
        return marked[:1]
    if chosen:
        return [chosen]
    if head.count(0) > len(head) // 8:
        return ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    return ["utf-8", "cp1252"]


def _decodes(path: Path, encoding: str, name: str, *, guessed: bool) -> bool:
    try:
        with path.open(encoding=encoding, newline="") as file:
            while block := file.read(1 << 20):
                if guessed and _NOT_WESTERN.search(block):
                    return False
                if "\0" in block:
                    raise InputError(
                        f"{name} is not text: it has NUL bytes. Save it again as UTF-8."
                    )
    except UnicodeError:
        return False
    except LookupError:
        raise InputError(f"The encoding {encoding!r} is unknown. Try utf-8 or cp1250.") from None
    return True
