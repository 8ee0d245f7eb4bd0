"""The zip archive of an xlsx or xlsb workbook, whose parts are found by their relationships."""

import posixpath
import zipfile
from urllib.parse import unquote
from xml.etree import ElementTree

Links = dict[str, tuple[str, str | None]]  # by id, a link's kind and the part that it leads to


class Package:
    """Names of parts ignore case, and some writers put backslashes in them.

    Attributes:
        workbook: The main part; ``None`` if this is no Excel package.
        styles: The part that has the number formats.
    """

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.archive = archive
        self._names = {_key(name): name for name in archive.namelist()}
        self.workbook = self._find(self._links(""), "officeDocument", "workbook")
        self._parts = self._links(self.workbook) if self.workbook else {}
        self.styles = self._find(self._parts, "styles", "styles")

    def worksheet(self, link: str) -> str | None:
        """The part that the workbook refers to by an id, unless it is a chart or the like."""
        kind, part = self._parts.get(link, ("", None))
        return None if kind in ("chartsheet", "dialogsheet") else part

    def _find(self, links: Links, wanted: str, stem: str) -> str | None:
        """The first part of a kind or, if none is linked, the one of the usual name."""
        linked = (part for kind, part in links.values() if kind == wanted)
        usual = (self._names.get(f"xl/{stem}.{ending}") for ending in ("xml", "bin"))
        return next(filter(None, (*linked, *usual)), None)

    def _links(self, part: str) -> Links:
        folder, name = posixpath.split(_key(part))
        if not (links := self._names.get(posixpath.join(folder, "_rels", f"{name}.rels"))):
            return {}
        found = {}
        for link in ElementTree.fromstring(self.archive.read(links)):
            target = link.get("Target", "").replace("\\", "/")
            paths = (posixpath.normpath(posixpath.join(folder, target)), target)
            parts = (self._names.get(_key(path)) for path in paths)
            kind = link.get("Type", "").rpartition("/")[2]
            found[link.get("Id", "")] = kind, next(filter(None, parts), None)
        return found


def _key(name: str) -> str:
    return unquote(name).replace("\\", "/").lstrip("/").lower()
