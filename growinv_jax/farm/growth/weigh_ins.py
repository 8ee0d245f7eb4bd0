"""Ages and weights from a user's table."""

from growinv_jax.errors import InputError
from growinv_jax.modelling.parameter import Parameter
from growinv_jax.tables.chunk import Floats
from growinv_jax.tables.names import Vocabulary
from growinv_jax.tables.options import ReadOptions
from growinv_jax.tables.scenarios import read_scenarios

_TIMES = ("day", "days", "week", "weeks", "month", "months", "year", "years")
_MASSES = ("weight_g", "weight_kg", "weight_lb")
_USUAL = {
    "age": ("age", "ages", "x", "t", "time", *_TIMES, *(f"age_{unit}" for unit in _TIMES)),
    "weight": ("weight", "weights", "y", "w", "mass", "body_weight", "live_weight", *_MASSES),
}
_MEND = "Name the columns age and weight, or say which they are with --age and --weight."


def read_weigh_ins(
    path: str, age: str | None, weight: str | None, options: ReadOptions
) -> tuple[Floats, Floats]:
    """The two columns, found by the given names or else by their usual ones."""
    keys = [age or "age", weight or "weight"]
    inputs = {
        key: Parameter(aliases=() if given else _USUAL[role])
        for key, given, role in zip(keys, (age, weight), _USUAL, strict=True)
    }
    chunk, _, account = read_scenarios(path, Vocabulary(inputs, strict=False, mend=_MEND), options)
    if missing := [key for key in keys if key not in chunk.values]:
        raise InputError(f"{path} has no column {missing[0]!r}. {_MEND}")
    if chunk.faults is not None:
        raise InputError(f"{path}: {chunk.faults.drop_null()[0]}. Correct or remove that row.")
    account.tell(keeps_labels=False)
    return chunk.values[keys[0]], chunk.values[keys[1]]
