"""A model of one farm, as vectors over several products. Its own formulas see one at a time."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax.numpy as jnp
from jax import Array

from growinv_jax.errors import InputError
from growinv_jax.farm.extensions.decisions import DECISIONS
from growinv_jax.farm.extensions.switched import EACH_PROFIT, OPEN
from growinv_jax.modelling.cases import may_merge, merged
from growinv_jax.modelling.constraint import Constraint
from growinv_jax.modelling.decision import Decision
from growinv_jax.modelling.point import Point, given, origin, point_at, remembered
from growinv_jax.modelling.status import CASE
from growinv_jax.modelling.values import Values
from growinv_jax.modelling.vectors import entries


def _term(name: str, x: Point, p: Values) -> Any:
    return x[name]


class Products:
    """The declarations of ``count`` copies. Each has its own case, as a decision from 1."""

    def __init__(self, single: Any, count: int) -> None:
        self._single, self._count = single, count
        if single.objective != "profit" or (
            len(single.cases) > 1 and not may_merge(single.branches)
        ):
            raise InputError(
                f"{single.name} cannot be made several products. That needs a profit, and at most "
                "eight cases, which differ only in their terms and constraints."
            )

    def decisions(self) -> dict[str, Decision]:
        """Each decision's columns, as vectors."""
        found = {}
        for name, own in self._single.decisions.items():
            for at, entry in enumerate(entries(name, own.size)):
                vector = partial(self._setting, name, at)
                found[entry] = Decision(
                    start=vector(own.starts[0]),
                    lower=vector(own.lower),
                    upper=vector(own.upper),
                    integer=vector(own.integer),
                    unit=own.unit,
                    size=self._count,
                )
        if len(self._single.cases) > 1:
            last = partial(self._stacked_parameters, self._last_case)
            found[CASE] = Decision(start=1, lower=1, upper=last, integer=True, size=self._count)
        return found

    def declared(self) -> dict[str, Any]:
        """The terms, constraints, requirements and cautions."""
        single = self._single
        names = {name: name for name in (*single.terms, *single.outputs)} | {EACH_PROFIT: "profit"}
        return {
            "terms": {
                new: partial(self._stacked, partial(_term, old)) for new, old in names.items()
            },
            "constraints": self._constraints(),
            "requires": {
                f"in one of the farms, {why}": partial(self._all, test)
                for why, test in single.requires.items()
            },
            "cautions": {text: partial(self._any, test) for text, test in single.cautions.items()},
        }

    def _parameters(self, p: Values, i: int) -> Values:
        return self._single.gathered({name: given(p)[name][i] for name in self._single.inputs})

    def _setting(self, name: str, at: int, setting: Any) -> Any:
        own, usual = self._single.decisions[name], DECISIONS.get(name)
        if isinstance(setting, int | float) or (
            usual and setting in (usual.start, usual.lower, usual.upper)
        ):
            return setting
        return partial(self._stacked_parameters, lambda p: own.read(setting, p).ravel()[at])

    def _stacked_parameters(self, function: Callable[[Values], Any], p: Values) -> Array:
        return jnp.array([function(self._parameters(p, i)) for i in range(self._count)])

    def _all(self, test: Callable[[Values], Any], p: Values) -> Array:
        return self._stacked_parameters(test, p).all()

    def _last_case(self, p: Values) -> Array:
        """Those after it can never apply, as a discount that no order earns."""
        last = jnp.ones(())
        for number, case in enumerate(self._single.cases.values(), start=1):
            least = jnp.array([0.0, *(each.limits(p)[0] for each in case.constraints.values())])
            last = jnp.where((least < jnp.inf).all(), number, last)
        return last

    def _points(self, x: Point) -> list[Point]:
        """Each product's own plan."""

        def plan(i: int) -> Point:
            single, branch = self._single, self._single.branches[0]
            if len(single.cases) > 1:
                branch = merged(single.branches, jnp.round(x[CASE][i]) - 1)
            own = {
                name: jnp.stack([x[n][i] for n in entries(name, d.size)]).reshape(d.shape)
                for name, d in single.decisions.items()
            }
            return point_at(own, branch.formulas, self._parameters(origin(x)[1], i))

        return remembered(x, "its products", lambda: [plan(i) for i in range(self._count)])

    def _stacked(self, formula: Callable[[Point, Values], Any], x: Point, p: Values) -> Any:
        values = [formula(own, origin(own)[1]) for own in self._points(x)]
        # A plain number stays one, so that the cycle can still tell what is absent.
        return values[0] if isinstance(values[0], int | float) else jnp.stack(values)

    def _any(self, test: Callable[[Point, Values], Any], x: Point, p: Values) -> Array:
        return (self._stacked(test, x, p) & (x[OPEN] > 0)).any()

    def _constraints(self) -> dict[str, Constraint]:
        single, found = self._single, {}
        for i in range(self._count):
            for name, each in single.constraints.items():
                found[f"{name}_{i + 1}"] = self._of_one(each, i)
            for name in (
                name for name in single.constraint_names if name not in single.constraints
            ):
                for side, end in enumerate(("from", "to")):
                    room = partial(self._room, name, side, i)
                    found[f"{name}_{end}_{i + 1}"] = Constraint(room, at_least=0)
        return found

    def _of_one(self, each: Constraint, i: int) -> Constraint:
        def limit(side: int, p: Values) -> Array:
            return each.limits(self._parameters(p, i))[side]

        def value(x: Point, p: Values) -> Array:
            """A farm that is closed keeps every limit, with room to spare if there is any."""
            own, (least, most) = self._points(x)[i], (limit(side, p) for side in (0, 1))
            inside = jnp.where(least > -jnp.inf, least + 1, jnp.minimum(most, 1) - 1)
            inside = jnp.where(inside < most, inside, (least + most) / 2)
            return jnp.where(x[OPEN][i] > 0, each.function(own, origin(own)[1]), inside)

        return Constraint(value, at_least=partial(limit, 0), at_most=partial(limit, 1))

    def _room(self, name: str, side: int, i: int, x: Point, p: Values) -> Array:
        """How far a product is inside one limit of its case's constraint; 1 if it has none."""
        own, room = self._points(x)[i], jnp.ones(())
        for number, case in enumerate(self._single.cases.values(), start=1):
            if each := case.constraints.get(name):
                limit = each.limits(origin(own)[1])[side]
                gap = each.function(own, origin(own)[1]) - jnp.where(jnp.isinf(limit), 0.0, limit)
                gap = jnp.where(jnp.isinf(limit), -jnp.sign(limit), gap) * (1 - 2 * side)
                room = jnp.where((jnp.round(x[CASE][i]) == number) & (x[OPEN][i] > 0), gap, room)
        return room
