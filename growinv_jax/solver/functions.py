"""A model's functions, with its decisions as one vector and its case as a number."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from growinv_jax.modelling.cases import may_merge, merged, switched
from growinv_jax.modelling.constraint import Branch
from growinv_jax.modelling.point import Point, point_at
from growinv_jax.modelling.values import Values
from growinv_jax.solver.formulation import Formulation, Named
from growinv_jax.solver.problem import Piece

AtPoint = Callable[[Branch, Point, Values], Any]


class Functions:
    """A model's functions of a point, a case and the parameters.

    They are jitted, so that the model's Python runs once, however many derivatives and kernels
    are made of it.
    """

    def __init__(self, form: Formulation) -> None:
        self.form, decisions = form, form.model.decisions
        self.owners = np.repeat(list(decisions), [d.size or 1 for d in decisions.values()])
        self.slots = max(len(branch.constraints) for branch in form.branches)
        self.prepared = jax.jit(lambda given: vars(form.prepared(form.model.gathered(given))))
        self._merges: bool | None = None if may_merge(form.branches) else False
        self._whole, *self._each = (
            [jax.jit(partial(self._in_branch, n, f)) for f in (form.gain, self.constrained)]
            for n in [None, *range(len(form.branches))]
        )

    def named(self, point: Any) -> Named:
        """A vector, or a list of its entries, as the model's decisions."""
        named, first = Named(), 0
        for name, decision in self.form.model.decisions.items():
            own = point[first : first + decision.size] if decision.size else point[first]
            named[name], first = jnp.asarray(own), first + (decision.size or 1)
        return named

    def joined(self, named: Mapping[str, Any]) -> Array:
        """The reverse of `named`."""
        return jnp.hstack([named[name] for name in self.form.model.decisions])

    def at(self, function: AtPoint, point: Any, case: Array, p: Named) -> Any:
        """``function(branch, x, p)`` in one case."""
        if self._can_merge(point, case, p):
            return self._in_branch(None, function, point, case, p)
        numbers = range(len(self.form.branches))
        return switched(numbers, case, lambda n: self._in_branch(n, function, point, case, p))

    def pieces(self, point: Array, case: Array, p: Named) -> list[Piece]:
        """For each case, or one for them all."""
        pieces = [self._whole] if self._can_merge(point, case, p) else self._each
        return [Piece(*(partial(f, case=case, p=p) for f in each)) for each in pieces]

    def _can_merge(self, point: Array, case: Array, p: Named) -> bool:
        """A term that other formulas use as a Python number cannot be made data."""
        if self._merges is None:
            try:
                jax.eval_shape(partial(self._in_branch, None, self._everything), point, case, p)
            except Exception:  # a fault of the model itself recurs without merging
                self._merges = False
            else:
                self._merges = True
        return self._merges

    def _everything(self, branch: Branch, x: Point, p: Values) -> Any:
        return (
            branch.objective(x, p),
            self.constrained(branch, x, p),
            [x[n] for n in branch.formulas],
        )

    def _in_branch(
        self, number: int | None, function: AtPoint, point: Any, case: Array, p: Named
    ) -> Any:
        branches, values = self.form.branches, Values(**p)
        branch = merged(branches, case) if number is None else branches[number]
        return function(branch, point_at(self.named(point), branch.formulas, values), values)

    def limits(self, case: Array, p: Values) -> Any:
        """The least and the greatest value of each constraint of a case."""

        def of_one(branch: Branch) -> Array:
            pairs = [each.limits(p) for each in branch.constraints.values()]
            off = [(-jnp.inf, jnp.inf)] * (self.slots - len(pairs))
            return jnp.array([*pairs, *off], float).reshape(self.slots, 2).T

        return switched(self.form.branches, case, of_one)

    def constrained(self, branch: Branch, x: Point, p: Values) -> Array:
        """The values of a case's constraints."""
        values = [each.function(x, p) for each in branch.constraints.values()]
        return jnp.array([*values, *[0.0] * (self.slots - len(values))], float)
