"""Whether sweeps can be compared: their names, their units and their scenarios."""

from collections.abc import Mapping

import pyarrow as pa

from growinv_jax._base.arrow import differing
from growinv_jax.errors import InputError
from growinv_jax.store.manifest import rows_in
from growinv_jax.store.reader import Stored

TIE = "tie"
_SAME = "Sweep each with the same [design] and [vary], and put what differs under [set]."


def check_sweeps(sweeps: Mapping[str, Stored]) -> None:
    """Refuses sweeps that cannot be paired row by row, and names the first difference."""
    for name, stored in sweeps.items():
        if not (isinstance(name, str) and name.strip() and name.isprintable()) or name == TIE:
            raise InputError(f"{name!r} cannot name a policy. Use a word such as 'tax' or 'cap'.")
        if stored.compared:
            raise InputError(f"{stored.path} is a comparison itself. Name its sweeps instead.")
        stored.require_complete()
    (name, first), *others = sweeps.items()
    for other, stored in others:
        if stored.objective != first.objective:
            raise InputError(
                f"{name} has a {first.objective} and {other} a {stored.objective}, so neither can "
                "win. Give both models the same kind of objective."
            )
        if difference := _difference(name, first, other, stored):
            raise InputError(f"The sweeps are not of the same scenarios: {difference}. {_SAME}")
    units: dict[str, tuple[str, str]] = {}
    for other, stored in sweeps.items():
        for kind, unit in stored.legend.declared.declared.items():
            if (known := units.setdefault(kind, (other, unit)))[1] != unit:
                raise InputError(
                    f"{known[0]} has its {kind} in {known[1]}, and {other} in {unit}. Sweep both "
                    "in the same [units]."
                )


def _difference(name: str, one: Stored, other_name: str, other: Stored) -> str | None:
    for (a, has), (b, lacks) in (
        ((name, one), (other_name, other)),
        ((other_name, other), (name, one)),
    ):
        if more := [n for n in has.roles["inputs"] if n not in lacks.roles["inputs"]]:
            return f"{a} varies {', '.join(more)}, which {b} does not"
    hint = "".join(
        f" (its {key} is {one.design[key]}, and that of {other_name} {other.design[key]})"
        for key in ("kind", "seed")
        if key in one.design and other.design.get(key, one.design[key]) != one.design[key]
    )
    if one.rows != other.rows:
        return f"{name} has {one.rows:,} rows, and {other_name} {other.rows:,}"
    if _are_made_alike(one, other):
        return None
    shared = [*one.roles["inputs"], *(n for n in one.roles["labels"] if n in other.roles["labels"])]
    for index, table in enumerate(one.tables(shared)):
        start = index * one.manifest["rows_per_part"]
        theirs = other.stretch(shared, start, start + rows_in(one.manifest, index))
        for column in shared:
            if (differs := differing(table[column], theirs[column])).any():
                row = int(differs.argmax())
                ours, others = (_shown(each[column][row]) for each in (table, theirs))
                return (
                    f"in scenario {start + row:,}, {column} is {others} in {other_name}, but "
                    f"{ours} in {name}{hint}"
                )
    return None


def _are_made_alike(one: Stored, other: Stored) -> bool:
    """Whether the same rules made their rows from the same spec, so that none need be read."""

    def recipe(stored: Stored) -> list[object]:
        spec = stored.manifest["spec"]
        return [spec["design"], list(spec["vary"].items()), spec.get("changes")]

    return "revision" in one.design and "file" not in one.design and recipe(one) == recipe(other)


def _shown(value: pa.Scalar) -> str:
    return repr(value.as_py()) if value.is_valid else "empty"
