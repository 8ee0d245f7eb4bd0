"""What one of our workbooks says of itself: its base, its model and its units."""

import os
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from growinv_jax._base.paths import user_path
from growinv_jax.errors import InputError, suggest
from growinv_jax.tables.headers.legend import SETTINGS_HEADER, SETTINGS_SHEET
from growinv_jax.tables.units import NO_UNITS, Units
from growinv_jax.tables.workbooks import OLE, ZIP


class Settings(NamedTuple):
    """A base is a preset's name, or a path from the workbook's folder."""

    bases: tuple[str, ...] = ()
    model: str | None = None
    units: Units = NO_UNITS
    folder: Path = Path()

    def as_table(self) -> pd.DataFrame:
        """The sheet."""
        rows = [("base", each) for each in self.bases]
        rows += [("model", self.model)] if self.model else []
        return pd.DataFrame([*rows, *self.units.declared.items()], columns=SETTINGS_HEADER)


def settings_of(source: object, folder: Path = Path()) -> Settings:
    """None are found in anything but a workbook with that sheet."""
    if (
        not isinstance(source, str | os.PathLike)
        or not (path := user_path(source, folder)).is_file()
    ):
        return Settings()
    with path.open("rb") as file:
        if file.read(4) not in (ZIP, OLE):
            return Settings()
    from growinv_jax.tables.workbooks.book import read_sheets

    head = []
    with suppress(InputError):  # which the table's reader then tells, unless it is for the sheet
        head = [
            line for _, sheet in read_sheets(path, str(path), SETTINGS_SHEET) for line in sheet.head
        ]
    if not head or head[0].cells[:2] != SETTINGS_HEADER:
        return Settings()
    where, known = f"{path}, sheet {SETTINGS_SHEET}", ("base", "model", *Units._fields)
    pairs = [(line.cell(0).lower(), line.cell(1)) for line in head[1:] if line.cell(1)]
    for at, (key, _) in enumerate(pairs):
        if key not in known:
            raise InputError(f"{where}: {key!r} is no setting. {suggest(key, known)}")
        if key != "base" and key in dict(pairs[:at]):
            raise InputError(f"{where}: {key} is given twice. Keep one.")
    units = Units.read({key: each for key, each in pairs if key in Units._fields}, where)
    bases = tuple(each for key, each in pairs if key == "base")
    return Settings(bases, dict(pairs).get("model"), units, path.parent)
