"""What each column of a table is: a parameter in some unit, or a label."""

from collections.abc import Hashable, Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from growinv_jax.errors import InputError
from growinv_jax.modelling.parameter import Parameter
from growinv_jax.tables.conversion import Conversion, conversion
from growinv_jax.tables.names import Vocabulary, refuse_repeat
from growinv_jax.tables.scales import looks_like_unit, scale_of, states_a_scale
from growinv_jax.tables.units import Units

Labels = Iterable[Hashable] | str | None


class Heading(NamedTuple):
    """One column.

    Attributes:
        name: What the results call it.
        header: What the table calls it.
        parameter: ``None`` for a label.
        declared: Whether the user said that it is a label.
        unit, scale: The unit that the table states, and what that multiplies the numbers by.
        conversion: What then takes them to the declared unit.
    """

    name: Hashable
    header: Hashable
    parameter: Parameter | None = None
    declared: bool = False
    unit: str = ""
    scale: Fraction = Fraction(1)
    conversion: Conversion = Conversion()

    @property
    def factor(self) -> Fraction:
        """All that the numbers are multiplied by."""
        return self.scale * self.conversion.factor


def classify(
    headers: Sequence[Hashable],
    vocabulary: Vocabulary,
    labels: Labels,
    where: str,
    units: Sequence[str] = (),
) -> list[Heading]:
    """The headings of a table. ``units`` is its row of units, if it has one."""
    given: dict[str, object] = {}
    headings = []
    for i, is_label in enumerate(declared_labels(headers, vocabulary, labels, where)):
        header = headers[i]
        text = joined_header(header, vocabulary) if isinstance(header, tuple) else str(header)
        name, unit = vocabulary.split(text)
        mend = f"To keep it as a label, name it in --label or labels=[{text!r}]."
        if name and not is_label:
            refuse_repeat(name, text, given, where, vocabulary.mend or f"Remove one column. {mend}")
            heading = Heading(name, header, vocabulary.inputs[name])
            headings.append(_in_unit(heading, [unit, *units[i : i + 1]], vocabulary.units, where))
        elif not is_label and (doubt := vocabulary.doubt(text)):
            raise InputError(f"{where}: the column {text!r} {doubt} {mend}")
        else:
            headings.append(Heading(header, header, declared=is_label))
    return _without_clashes(headings, [*vocabulary.results.values(), *given])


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


def _in_unit(heading: Heading, stated: list[str], declared: Units, where: str) -> Heading:
    units = [unit for unit in dict.fromkeys(each.strip("()[] ") for each in stated) if unit]
    if not units or heading.parameter is None:
        return heading
    scales = {scale_of(unit, heading.parameter) for unit in units} - {1}
    if None in scales or len(scales) > 1:
        raise InputError(
            f"{where}: {heading.name} is in {' and '.join(map(repr, units))}, and it is not clear "
            "what that scales the numbers by. Write them in full, or name the scale in words, as "
            "in (thousand kg)."
        )
    if (converted := conversion(units, heading.parameter, declared)) is None:
        raise InputError(
            f"{where}: {heading.name} is in both {units[0]!r} and {units[1]!r}. Keep the right one."
        )
    scale = next(iter(scales), None) or Fraction(1)
    return heading._replace(unit=" ".join(units), scale=scale, conversion=converted)


def _without_clashes(headings: list[Heading], reserved: Iterable[str]) -> list[Heading]:
    """Renames a label that would hide another column. DuckDB ignores case, so this does."""
    taken = {name.lower() for name in reserved}
    distinct = []
    for heading in headings:
        while not heading.parameter and str(heading.name).lower() in taken:
            heading = heading._replace(name=f"{heading.name}_label")
        taken.add(str(heading.name).lower())
        distinct.append(heading)
    return distinct
