"""Tells the user how a table was read: one line of account, and a warning for each doubt."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from growinv_jax._base.notices import LOG, caution, warn
from growinv_jax.tables.headers.headings import Heading
from growinv_jax.tables.headers.names import Vocabulary
from growinv_jax.tables.inputs.converter import CellUnit
from growinv_jax.tables.units.conversion import mixed


@dataclass(frozen=True, kw_only=True)
class Account:
    """What became of a table's columns and lines.

    Attributes:
        numeric_labels: The undeclared labels that hold numbers.
        unit_labels: Those that hold units.
        cell_units: The units that cells show themselves.
        filled: By parameter, the empty cells that took the base's value.
        remarks: What was done, that needs no warning.
        cautions: What was left out that might have mattered.
    """

    source: str
    vocabulary: Vocabulary
    headings: Sequence[Heading]
    numeric_labels: Sequence[Heading] = ()
    unit_labels: Sequence[Heading] = ()
    cell_units: Sequence[CellUnit] = ()
    filled: Mapping[str, Sequence[str]] = field(default_factory=dict)
    remarks: Sequence[str] = ()
    cautions: Sequence[str] = ()
    is_told: bool = False

    def tell(self, *, keeps_labels: bool = True) -> None:
        """Logs the account, and warns. A base does not keep its labels."""
        if self.is_told:
            return
        if self.headings and LOG.isEnabledFor(logging.INFO):
            LOG.info("%s", self._line("passed through" if keeps_labels else "did not use"))
        self.warn(keeps_labels=keeps_labels)

    def warn(self, *, keeps_labels: bool = True) -> None:
        """Only the warnings."""
        for text in (*self.cautions, *self._unused(keeps_labels), *self._of_units()):
            warn(f"{self.source}: {text}")
        cells = [
            f"{name} ({places[0]}{f', and {len(places) - 1:,} more' if places[1:] else ''})"
            for name, places in self.filled.items()
        ]
        if cells:
            caution(f"{self.source}: empty cells take the base's value, in {'; '.join(cells)}.")

    def typed(self) -> dict[str, tuple[str, float]]:
        """The unit in each input's header, and how many of the declared one that is."""
        named = (h for h in self.headings if h.parameter and h.unit and not h.conversion.doubt)
        return {str(h.name): (h.unit, float(h.conversion.total)) for h in named}

    def _line(self, fate: str) -> str:
        used = [self._described(heading) for heading in self.headings if heading.parameter]
        labels = [repr(h.header) for h in self.headings if h.is_label]
        results = [str(heading.header) for heading in self.headings if heading.is_result]
        parts = [f"used {', '.join(used) or 'no column'}"]
        parts += [f"{fate} {', '.join(labels)}"] if labels else []
        parts += [f"left out the earlier results {', '.join(results)}"] if results else []
        parts += [
            f"{name} shows {unit!r} in {place}, which is converted "
            f"(times {float(found.total):,.12g})"
            for name, unit, place, found in self.cell_units
            if not found.doubt and unit != "%"
            if found.total != self._heading(name).conversion.total
        ]
        if any(heading.conversion.unconverted for heading in self.headings):
            parts += ["units that the base does not declare are not converted"]
        return f"Read {self.source}: {'; '.join([*parts, *self.remarks])}."

    def _unused(self, keeps_labels: bool) -> list[str]:
        if not (self.numeric_labels and self.vocabulary.strict):
            return []
        names = []
        for heading in self.numeric_labels:
            header, known = str(heading.header), self.vocabulary
            meant = known.in_other_words(header)
            if not meant and (near := known.near_miss(header)) in known.conventions.lenient:
                meant = near
            names.append(f"{heading.header!r}{f' (is it {meant}?)' if meant else ''}")
        mend = "declare it in --label or labels=" if keeps_labels else "remove it"
        return [
            f"the numbers in {', '.join(names)} change nothing, since no parameter has such a "
            f"name. Rename a column that is a parameter; otherwise {mend}."
        ]

    def _heading(self, name: str) -> Heading:
        return next(heading for heading in self.headings if heading.name == name)

    def _of_units(self) -> list[str]:
        stated = [(str(h.name), f"is in {h.unit!r}", h.conversion) for h in self.headings if h.unit]
        stated += [
            (name, f"shows {unit!r} in {place}", found)
            for name, unit, place, found in self.cell_units
            if not self._heading(name).conversion.doubt
        ]
        cautions = [
            found.caution(f"{name} {how}", self.vocabulary.unit_of(name))
            for name, how, found in stated
            if found.doubt
        ]
        cautions += [
            f"the units in {heading.header!r} change nothing. Put each in its own cell, as in "
            "4.5 lb, or in a header; otherwise declare the column in --label or labels=."
            for heading in self.unit_labels
            if self.vocabulary.strict
        ]
        if differing := mixed({f"{name} {how}": found for name, how, found in stated}):
            cautions.append(
                f"{', '.join(differing)}. These units differ, and they are not converted: give "
                "every weight, time and amount of money in one unit, or declare [units] in the "
                "base."
            )
        return cautions

    def _described(self, heading: Heading) -> str:
        text, found = str(heading.name), heading.conversion
        if heading.header == f"{text} ({heading.unit})" and found.total == 1:
            text = str(heading.header)
        elif heading.header != heading.name:
            text = f"{heading.header!r} as {text}"
        if heading.unit and heading.unit not in str(heading.header):
            text += f" in {heading.unit!r}"
        if found.factor != 1:
            text += f", converted to {self.vocabulary.unit_of(str(heading.name))}"
        notes = [f"times {float(found.total):,.12g}"] if found.total != 1 else []
        if found.assumed:
            notes.append(f"it names no {' or '.join(found.assumed)}, so the base's is used")
        return f"{text} ({'; '.join(notes)})" if notes else text
