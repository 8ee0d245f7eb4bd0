"""A model's cases as one function, which takes the number of the case as data."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import zip_longest
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax

from growinv_jax.modelling.constraint import Branch, Constraint
from growinv_jax.modelling.point import Formula, Point, point_at
from growinv_jax.modelling.values import Values

T = TypeVar("T")
_MOST_MERGED = 8  # cases, each of which works out every formula that differs


def switched(options: Sequence[T], case: Array, function: Callable[[T], Any]) -> Any:
    """``function(option)``, compiled for each case, and run for the one that is chosen."""
    if len(options) == 1:
        return function(options[0])
    return lax.switch(case.astype(jnp.int32), [partial(function, each) for each in options])


def may_merge(branches: Sequence[Branch]) -> bool:
    """Whether there are a few cases, which differ only in their terms and constraints."""
    return 1 < len(branches) <= _MOST_MERGED and len({id(each.objective) for each in branches}) == 1


def merged(branches: Sequence[Branch], case: Array) -> Branch:
    """One branch for all the cases, so that what they share is compiled only once.

    Its constraints have their functions, in order, but neither their names nor their limits.
    """

    def chosen(formulas: list[Formula]) -> Formula:
        is_shared = all(each is formulas[0] for each in formulas)
        return formulas[0] if is_shared else partial(_selected, branches, case, formulas)

    functions = [[each.function for each in branch.constraints.values()] for branch in branches]
    slots = zip_longest(*functions, fillvalue=lambda x, p: 0.0)
    return Branch(
        objective=branches[0].objective,
        constraints={str(i): Constraint(chosen([*own]), equals=0) for i, own in enumerate(slots)},
        formulas={n: chosen([each.formulas[n] for each in branches]) for n in branches[0].formulas},
    )


def _selected(
    branches: Sequence[Branch], case: Array, formulas: list[Formula], x: Point, p: Values
) -> Array:
    values = []

    def value(branch: Branch, formula: Formula) -> Array:
        values.append(formula(point_at(vars(x), branch.formulas, p), p))
        return jnp.asarray(values[-1], float)

    # Under vmap a switch becomes a select, through which no other case's NaN reaches a derivative.
    each = [partial(value, *pair) for pair in zip(branches, formulas, strict=True)]
    found = jax.vmap(lambda number: lax.switch(number, each))(case.astype(jnp.int32)[None])[0]
    if not any(jnp.result_type(each).kind == "f" for each in values):
        raise TypeError("Whole numbers and flags are not merged, since they would become floats.")
    return found
