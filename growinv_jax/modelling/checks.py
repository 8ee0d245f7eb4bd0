"""What is wrong with the way that a model is declared or written, in words that mend it."""

import linecache
import sysconfig
import traceback
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from math import prod
from pathlib import Path
from typing import Any

import jax

from growinv_jax.errors import InputError
from growinv_jax.modelling.constraint import Case, Constraint
from growinv_jax.modelling.decision import MOST_CHOICES, Decision

_RESERVED = ("scenario", "status", "reason", "varied", "replace", "iterations")
_LIBRARIES = (
    *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")),
    str(Path(jax.__file__).parent),
    str(Path(__file__).parents[1]),
)
# Only for these errors is the mend known.
_MENDS = {
    jax.errors.TracerBoolConversionError: "`if`, `and`, `or`, `min` and `max` cannot take a "
    "decision or a parameter. Use jnp.where, jnp.minimum or cases",
    jax.errors.TracerArrayConversionError: "NumPy cannot take a decision or a parameter. Use "
    "jax.numpy",
    jax.errors.ConcretizationTypeError: "Python's own numbers and `math` cannot take a decision or "
    "a parameter. Use jax.numpy",
}


def check_names(names: Iterable[str], taken: Iterable[str]) -> None:
    """The names must differ from each other, and from the columns that we add."""
    reserved, seen = [*_RESERVED, *taken], set()
    for name in names:
        if not (isinstance(name, str) and name.isidentifier()) or name.lower() in reserved:
            raise InputError(
                f"{name!r} cannot name a decision, parameter, output or constraint. Use letters, "
                f"digits and underscores, and none of: {', '.join(reserved)}."
            )
        if name.lower() in seen:  # DuckDB ignores letter case
            raise InputError(f"The model uses {name!r} twice, letter case aside. Rename one.")
        seen.add(name.lower())


def check_decisions(decisions: Any) -> None:
    """There must be some, with starts that pair up."""
    if not decisions or not holds(decisions, Decision):
        raise InputError('Give the decisions as a mapping, such as {"lot": Decision(start=100)}.')
    counts = {len(decision.starts) for decision in decisions.values()}
    if 0 in counts or len(counts - {1}) > 1:
        raise InputError("Give each decision one start, or the same number as the others.")


def check_cases(constraints: Any, cases: Any) -> None:
    """Each must be what it is given as, and a case may not hide a constraint of the model."""
    if not holds(cases, Case) or not all(isinstance(name, str) and name for name in cases):
        raise InputError('Give the cases as a mapping, such as {"bulk": Case(cost=...)}.')
    for each in (constraints, *(case.constraints for case in cases.values())):
        if not holds(each, Constraint):
            raise InputError(
                'Give the constraints as a mapping, such as {"space": Constraint(lambda x, p: '
                "x.lot, at_most=100)}."
            )
    for name, case in cases.items():
        for shared in case.constraints.keys() & constraints.keys():
            raise InputError(f"The model and its case {name!r} both have {shared!r}. Rename one.")


def objective_of(model: Any) -> str:
    """``profit`` or ``cost``, whichever the model and its cases state."""
    stating = [model, *model.cases.values()]
    kinds = {k for k in ("profit", "cost") for each in stating if getattr(each, k) is not None}
    if len(kinds) != 1:
        raise InputError(
            "Give the model a profit to maximise or a cost to minimise, and its cases the same."
        )
    [kind] = kinds
    for name, case in model.cases.items():
        if getattr(case, kind) is None and getattr(model, kind) is None:
            raise InputError(f"The case {name!r} has no {kind}. Give one to it, or to the model.")
    return kind


def check_choices(decisions: Mapping[str, Decision], cases: int) -> None:
    """Refuses more combinations than can be tried, where the bounds are numbers."""
    counts = {name: prod(decision.choices()) for name, decision in decisions.items()}
    if (count := max(cases, 1) * prod(counts.values())) > MOST_CHOICES:
        parts = [f"{name} {each:,.6g}" for name, each in counts.items() if each > 1]
        raise InputError(
            f"The model has {count:,.7g} combinations of whole numbers and cases "
            f"({', '.join([*parts, *[f'cases {cases}'] * (cases > 1)])}), and the limit is "
            f"{MOST_CHOICES:,}. Narrow the bounds, or let some decisions be fractions."
        )


def holds(mapping: Any, kind: type) -> bool:
    """Whether it is a mapping to values of that kind."""
    return isinstance(mapping, Mapping) and all(isinstance(v, kind) for v in mapping.values())


@contextmanager
def explained(name: str) -> Iterator[None]:
    """Turns an error in a model's functions into one that gives its cause and the user's line."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        mend = next((text for kind, text in _MENDS.items() if isinstance(error, kind)), None)
        cause = mend or f"{type(error).__name__}: {str(error).partition(chr(10))[0]}"
        stop = "" if cause.endswith((".", "?")) else "."
        raise InputError(f"The model {name!r} cannot run: {cause}{stop}{_line(error)}") from error


def _line(error: Exception) -> str:
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if not frame.filename.startswith(_LIBRARIES) and frame.lineno:
            text = linecache.getline(frame.filename, frame.lineno).strip()
            return f" In {frame.filename}, line {frame.lineno}{text and ': '}{text}"
    return ""
