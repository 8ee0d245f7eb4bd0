"""Tells the user how a table was read: one line of account, and a warning for each doubt."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass

from growinv_jax.notices import LOG, warn
from growinv_jax.tables.headings import Heading
from growinv_jax.tables.names import Vocabulary
from growinv_jax.tables.scales import is_percent, mixed_units


@dataclass(frozen=True, kw_only=True)
class Account:
    """What became of a table's columns and lines.

    Attributes:
        numeric_labels: The undeclared labels that hold numbers.
        remarks: What was done, that needs no warning.
        cautions: What was left out that might have mattered.
    """

    source: str
    vocabulary: Vocabulary
    headings: Sequence[Heading]
    numeric_labels: Sequence[Heading] = ()
    remarks: Sequence[str] = ()
    cautions: Sequence[str] = ()

    def tell(self, *, keeps_labels: bool = True) -> None:
        """Logs the account, and warns. A base does not keep its labels."""
        fate = "passed through" if keeps_labels else "did not use"
        if self.headings and LOG.isEnabledFor(logging.INFO):
            LOG.info("%s", self._line(fate))
        for caution in (*self.cautions, *self._unused(keeps_labels), *self._of_units()):
            warn(f"{self.source}: {caution}")

    def _line(self, fate: str) -> str:
        used = [self._described(heading) for heading in self.headings if heading.parameter]
        labels = [repr(heading.header) for heading in self.headings if not heading.parameter]
        parts = [f"used {', '.join(used) or 'no column'}"]
        parts += [f"{fate} {', '.join(labels)}"] if labels else []
        has_units = any(heading.unit and not is_percent(heading.unit) for heading in self.headings)
        if has_units and self.vocabulary.strict and not self.vocabulary.units:
            parts += ["units are not converted"]
        return f"Read {self.source}: {'; '.join([*parts, *self.remarks])}."

    def _unused(self, keeps_labels: bool) -> list[str]:
        if not (self.numeric_labels and self.vocabulary.strict):
            return []
        names = []
        for heading in self.numeric_labels:
            meant = self.vocabulary.in_other_words(str(heading.header))
            names.append(f"{heading.header!r}{f' (is it {meant}?)' if meant else ''}")
        mend = "declare it in --label or labels=" if keeps_labels else "remove it"
        return [
            f"the numbers in {', '.join(names)} change nothing, since no parameter has such a "
            f"name. Rename a column that is a parameter; otherwise {mend}."
        ]

    def _of_units(self) -> list[str]:
        stated = [heading for heading in self.headings if heading.unit]
        if not (stated and self.vocabulary.strict):
            return []
        cautions = [
            f"{heading.name} is in {heading.unit!r}, which cannot be converted "
            f"{'in full ' * (heading.conversion.factor != 1)}to {self._wanted(heading)}. Its "
            "numbers are read as if it were: give them in that unit."
            for heading in stated
            if heading.conversion.mismatch
        ]
        cautions += [
            f"a ton in {heading.name} is taken for a tonne. Write tonne, or give other tons in lb."
            for heading in stated
            if heading.conversion.factor != 1
            and re.search(r"(?i)(?<!metric )\btons?\b", heading.unit)
        ]
        units = {str(h.name): h.unit for h in stated if not h.conversion.settled}
        if names := mixed_units(units):
            cautions.append(
                f"{', '.join(f'{name} is in {units[name]!r}' for name in names)}. These units "
                "differ, and they are not converted: give every weight in one unit, and every time "
                "in one, or declare [units] in the base."
            )
        return cautions

    def _wanted(self, heading: Heading) -> str:
        return self.vocabulary.units.spelled(self.vocabulary.inputs[str(heading.name)].unit)

    def _described(self, heading: Heading) -> str:
        text = str(heading.name)
        if heading.header == f"{text} ({heading.unit})" and heading.factor == 1:
            return str(heading.header)
        if heading.header != heading.name:
            text = f"{heading.header!r} as {text}"
        if heading.unit and heading.unit not in str(heading.header):
            text += f" in {heading.unit!r}"
        if heading.conversion.factor != 1:
            text += f", converted to {self._wanted(heading)}"
        return text if heading.factor == 1 else f"{text} (times {float(heading.factor):,.12g})"
