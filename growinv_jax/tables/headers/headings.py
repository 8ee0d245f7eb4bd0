"""What each column of a table is: a parameter in some unit, or a label."""

import re
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

from growinv_jax.errors import InputError
from growinv_jax.modelling.parameter import Parameter
from growinv_jax.tables.headers.names import Vocabulary, refuse_repeat
from growinv_jax.tables.units.conversion import Conversion
from growinv_jax.tables.units.parsing import looks_like_unit, states_a_scale, understood

Labels = Iterable[Hashable] | str | None


class Heading(NamedTuple):
    """One column.

    Attributes:
        name: What the results call it.
        header: What the table calls it.
        parameter: ``None`` for a label.
        declared: Whether the user said that it is a label.
        is_result: Whether it is one of our own, from an earlier answer, and so is left out.
        units: Those that the table states for it, in the header and under it.
        conversion: What they come to.
    """

    name: Hashable
    header: Hashable
    parameter: Parameter | None = None
    declared: bool = False
    is_result: bool = False
    units: tuple[str, ...] = ()
    conversion: Conversion = Conversion()

    @property
    def is_label(self) -> bool:
        """Whether the column only passes through."""
        return not (self.parameter or self.is_result)

    @property
    def unit(self) -> str:
        """The stated units as one text."""
        return " ".join(self.units)


def classify(
    headers: Sequence[Hashable],
    vocabulary: Vocabulary,
    labels: Labels,
    where: str,
    units: Sequence[str] = (),
) -> list[Heading]:
    """The headings of a table. ``units`` is its row of units, if it has one."""
    texts = [joined_header(h, vocabulary) if isinstance(h, tuple) else str(h) for h in headers]
    results = vocabulary.results_among(texts)
    given: dict[str, object] = {}
    headings, refusals = [], []
    for i, is_label in enumerate(declared_labels(headers, vocabulary, labels, where)):
        header, (name, unit) = headers[i], vocabulary.split(texts[i])
        mend = f"To keep it as a label, name it in --label or labels=[{texts[i]!r}]."
        try:
            if name and not (is_label or results[i]):
                twice = vocabulary.mend or f"Remove one column. {mend}"
                refuse_repeat(name, texts[i], given, where, twice)
                heading = Heading(name, header, vocabulary.inputs[name])
                headings.append(_in_unit(heading, [unit, *units[i : i + 1]], vocabulary, where))
            elif is_label or results[i] or not (doubt := vocabulary.doubt(texts[i])):
                headings.append(Heading(header, header, None, is_label, results[i] > is_label))
            else:
                raise InputError(f"{where}: the column {texts[i]!r} {doubt} {mend}")
        except InputError as refusal:
            refusals.append(str(refusal))
    if refusals:
        raise InputError("\n".join(refusals))
    return _without_clashes(headings, [*vocabulary.results.values(), *given])


def holds_units(heading: Heading, cells: Iterable[object]) -> bool:
    """Whether a label that nobody has declared gives each row's unit."""
    is_named = re.search(r"(?i)(?<![a-z])(units?|uom|currency)(?![a-z])", str(heading.header))
    units = (understood(str(cell)) for cell in cells if len(str(cell)) > 1 or str(cell) in "gt$€£")
    is_one = heading.is_label and not heading.declared and is_named
    return bool(is_one) and any(m.size for unit in units if unit for m in unit.measures)


def joined_header(cells: Sequence[object], vocabulary: Vocabulary) -> str:
    """One name from a column's cells in a header of several rows, top first."""
    texts = (str(cell).strip() for cell in cells)
    # "Unnamed: 1_level_0" is how pandas reads an empty cell of such a header.
    parts = [part for part in dict.fromkeys(texts) if part and not part.startswith("Unnamed: ")]
    if len(parts) < 2:
        return "".join(parts)
    *_, upper, lower = parts
    for phrase in (f"{upper} {lower}", f"{lower} {upper}"):
        if vocabulary.spells_out(phrase):
            return phrase
    if looks_like_unit(lower) and not vocabulary.spells_out(lower):
        return f"{joined_header(parts[:-1], vocabulary)} ({lower.strip('()[]')})"
    if vocabulary.recognises(lower):
        group_unit = upper[upper.find("(") :] if "(" in upper else upper
        return f"{lower} ({group_unit.strip('()')})" if states_a_scale(upper) else lower
    return f"{upper} {lower}" if vocabulary.find(upper) else lower


def declared_labels(
    headers: Sequence[Hashable], vocabulary: Vocabulary, labels: Labels, where: str
) -> list[bool]:
    """Which columns the labels name: exactly if possible, else in any spelling."""
    declared = listed_labels(labels)
    chosen = [header in declared for header in headers]
    for label in declared:
        if label in headers:
            continue
        alike = [vocabulary.key(str(header)) == vocabulary.key(str(label)) for header in headers]
        if not any(alike):
            columns = ", ".join(map(str, headers))
            raise InputError(f"{where}: the label {label!r} is no column. The columns: {columns}.")
        chosen = [a or b for a, b in zip(chosen, alike, strict=True)]
    return chosen


def listed_labels(labels: Labels) -> list[Hashable]:
    """The labels, however they were given."""
    return [labels] if isinstance(labels, str) else [] if labels is None else list(labels)


def _in_unit(heading: Heading, stated: list[str], vocabulary: Vocabulary, where: str) -> Heading:
    bare = (re.sub(r"^[(\[]([^()\[\]]*)[)\]]$", r"\1", each.strip()).strip() for each in stated)
    units = tuple(unit for unit in dict.fromkeys(bare) if unit.strip("-–—"))
    found = vocabulary.stated(str(heading.name), units).conversion()
    if found.is_refused and len(units) > 1:
        raise InputError(
            f"{where}: {heading.name} is in both {units[0]!r} and {units[1]!r}, and it is not "
            f"clear what that scales the numbers by: {found.doubt}. Keep the right one."
        )
    if found.is_refused:
        raise InputError(
            f"{where}: {heading.name} is in {units[0]!r}, and it is not clear what that scales the "
            f"numbers by: {found.doubt}. Write them in full, or name the scale in words, as in "
            "(thousand kg)."
        )
    return heading._replace(units=units, conversion=found)


def _without_clashes(headings: list[Heading], reserved: Iterable[str]) -> list[Heading]:
    """Renames a label that would hide another column. DuckDB ignores case, so this does."""
    taken = {name.lower() for name in reserved}
    distinct = []
    for heading in headings:
        while heading.is_label and str(heading.name).lower() in taken:
            heading = heading._replace(name=f"{heading.name}_label")
        taken.add(str(heading.name).lower())
        distinct.append(heading)
    return distinct
