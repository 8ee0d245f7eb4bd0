"""A model's functions of one scenario, mapped over a tile and stacked as the solver takes them."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from growinv_jax.modelling.constraint import Branch
from growinv_jax.modelling.point import Point, point_at
from growinv_jax.modelling.values import Values
from growinv_jax.solver.discrete import Integers
from growinv_jax.solver.formulation import Formulation, Named
from growinv_jax.solver.problem import Box, Functions, Problem
from growinv_jax.solver.search import Found, search
from growinv_jax.solver.sensitivity import touches
from growinv_jax.solver.stacked import stored
from growinv_jax.solver.switches import search_switches

AtPoint = Callable[[Branch, Point, Values], Any]


class Tile:
    """Some scenarios of a model. A *case* is one number for all of them, or one for each."""

    def __init__(self, form: Formulation, inputs: Mapping[str, Array]) -> None:
        self.form, self.model = form, form.model
        self._slots = max(len(branch.constraints) for branch in form.branches)
        self.p = vars(self.model.gathered(inputs))
        self.p = self.each(lambda p: vars(form.prepared(p)))

    def each(self, function: Callable[..., Any], *columns: Any) -> Any:
        """``function(p, ...)`` for each scenario."""
        return jax.vmap(lambda p, *row: function(Values(**p), *row), -1, -1)(self.p, *columns)

    def named(self, point: Any) -> Named:
        """A stacked point, or a list of its entries, as the model's decisions."""
        decisions = self.model.decisions
        sizes = [decision.size or 1 for decision in decisions.values()]
        if isinstance(point, list):
            parts = [
                point[end - size : end] for size, end in zip(sizes, np.cumsum(sizes), strict=True)
            ]
            whole = [
                jnp.stack(p) if d.size else p[0]
                for d, p in zip(decisions.values(), parts, strict=True)
            ]
        else:
            pieces = zip(decisions.values(), lax.split(point, sizes), strict=True)
            whole = [piece if d.size else lax.squeeze(piece, [0]) for d, piece in pieces]
        return dict(zip(decisions, whole, strict=True))

    def at(self, function: AtPoint, point: Any, case: Array | int) -> Any:
        """``function(branch, x, p)`` for each scenario."""

        def in_branch(branch: Branch, p: dict[str, Array], decisions: Named) -> Any:
            values = Values(**p)
            return function(branch, point_at(decisions, branch.formulas, values), values)

        branches = [partial(in_branch, branch) for branch in self.form.branches]
        if isinstance(case, int) or len(branches) == 1:
            chosen = branches[case if isinstance(case, int) else 0]
            return jax.vmap(chosen, -1, -1)(self.p, self.named(point))
        axis = -1 if case.ndim else None
        switch = jax.vmap(lambda k, *row: lax.switch(k, branches, *row), (axis, -1, -1), -1)
        return switch(case.astype(jnp.int32), self.p, self.named(point))

    @cached_property
    def starts(self) -> Array:
        """A stack of points."""
        starts = self.each(self.form.starts)
        points = [_stacked([each[name] for name in self.model.decisions]) for each in starts]
        return stored(jnp.stack(points))

    @cached_property
    def box(self) -> Box:
        """The bounds, and the sizes that the starts suggest."""
        pairs = self.each(lambda p: [self.form.bounds(name, p) for name in self.model.decisions])
        sizes = self.each(self.form.sizes)
        size = lax.stop_gradient(_stacked([sizes[name] for name in self.model.decisions]))
        lower, upper = (stored(_stacked(ends)) for ends in zip(*pairs, strict=True))
        return Box(lower, upper, stored(jnp.where(size > 0, size, 1.0)))

    @cached_property
    def integers(self) -> Integers:
        """Which decisions take whole numbers."""
        form, decisions = self.form, self.model.decisions
        whole = [name for name in decisions if form.lengths(name)]
        owners = [name for name, each in decisions.items() for _ in range(each.size or 1)]
        places = tuple(i for i, name in enumerate(owners) if name in whole)
        masks = self.each(lambda p: [form.is_whole(name, p) for name in whole])
        return Integers(
            places=places,
            mask=_stacked(masks) if masks else self.box.size[:0] > 0,
            longest=np.array([form.longest_listed(owners[i]) for i in places])[:, None],
            may_be_wide=any(max(form.lengths(name)) > form.longest_listed(name) for name in whole),
        )

    def search(self, problem: Problem, wanted: Array, hurried: Any) -> Found:
        """The best of a smooth problem's starts and, if the model has any, of its switches."""
        if self.form.switch is None:
            return search(problem, self.starts, wanted, hurried)
        return search_switches(self._is_switch, problem, self.starts, wanted, hurried)

    @property
    def _is_switch(self) -> Any:
        sizes = [decision.size or 1 for decision in self.model.decisions.values()]
        return np.repeat([name == self.form.switch for name in self.model.decisions], sizes)[
            :, None
        ]

    def as_solved(self, point: Array) -> Array:
        """A plan from result columns, as the solver had it."""
        plan = self.each(lambda p, plan: self.form.as_solved(plan, p), self.named(point))
        return _stacked([plan[name] for name in self.model.decisions])

    def problem(self, case: Array) -> Problem:
        """The smooth problem of a case, with the whole numbers relaxed."""
        least, most = self.at(self._limits, self.box.size, case)
        ends = (self._padded(least), self._padded(most))
        if case.ndim:
            return Problem((self._functions(case),), jnp.int32(0), self.box, *ends)
        return Problem(self._each_case, case, self.box, *ends)

    def held(self, point: Array, case: Array) -> Problem:
        """The problem near a plan, where a whole number cannot move."""
        problem, (places, mask, *_) = self.problem(case), self.integers
        whole = self._is_switch
        if places:
            rows = [places.index(i) if i in places else 0 for i in range(len(point))]
            whole = whole | (mask[np.array(rows)] & np.isin(range(len(point)), places)[:, None])
        lower, upper = (jnp.where(whole, point, end) for end in problem.box[:2])
        return problem._replace(box=Box(lower, upper, problem.box.size))

    def measures(self, point: Array, case: Array) -> Named:
        """The decisions' columns, the objective and the outputs."""

        def computed(branch: Branch, x: Point, p: Values) -> Named:
            outputs = {n: jnp.asarray(f(x, p), float) for n, f in self.model.outputs.items()}
            return {self.model.objective: jnp.asarray(branch.objective(x, p), float), **outputs}

        return dict(zip(self.model.plan, point, strict=True)) | self.at(computed, point, case)

    def shadow_prices(self, multipliers: Array, case: Array) -> Named:
        """What the objective changes by for each unit of each constraint's limit."""
        named = self._by_name(self.form.sign * multipliers, case)
        return {f"{n}_shadow_price": jnp.where(each == 0, 0.0, each) for n, each in named.items()}

    def flags(self, point: Array, case: Array) -> Named:
        """The decisions that are on a bound, the constraints that bind, and the model's own."""
        problem = self.problem(case)
        at_bounds = zip(self.model.plan, problem.on_bound(point), strict=True)
        binds = self._by_name(
            jnp.logical_or(*touches(problem, problem.constraints_at(point))), case
        )
        flags = {f"{name}_at_bound": on for name, on in at_bounds}
        flags |= {f"{name}_binds": on for name, on in binds.items()}
        flags = {name: on for name, on in flags.items() if name in self.model.flags}
        return flags | self.at(lambda _, x, p: self.form.more_columns(x, p), point, case)

    def _by_name(self, rows: Array, case: Array) -> Named:
        """Each constraint's row. It is 0 or false in a case that does not have it."""
        named = {
            name: jnp.zeros(rows.shape[1:], rows.dtype) for name in self.model.constraint_names
        }
        for number, branch in enumerate(self.form.branches):
            for slot, name in enumerate(branch.constraints):
                if name in named:
                    named[name] = jnp.where(case == number, rows[slot], named[name])
        return named

    @cached_property
    def _each_case(self) -> tuple[Functions, ...]:
        return tuple(map(self._functions, range(len(self.form.branches))))

    def _functions(self, case: Array | int) -> Functions:
        # Jitted, so that the model's Python runs once, however many derivatives are taken.
        return Functions(
            gain=jax.jit(lambda point: self.at(self.form.gain, point, case)),
            values=jax.jit(lambda point: self._padded(self.at(self._values, point, case))),
        )

    def _values(self, branch: Branch, x: Point, p: Values) -> list[Array]:
        values = [each.function(x, p) for each in branch.constraints.values()]
        return [jnp.asarray(v, float) for v in [*values, *[0.0] * (self._slots - len(values))]]

    def _limits(self, branch: Branch, _: Point, p: Values) -> tuple[list[Array], list[Array]]:
        pairs = [each.limits(p) for each in branch.constraints.values()]
        pairs += [(jnp.full((), -jnp.inf), jnp.full((), jnp.inf))] * (self._slots - len(pairs))
        return [least for least, _ in pairs], [most for _, most in pairs]

    def _padded(self, rows: Sequence[Array]) -> Array:
        return jnp.stack(rows) if rows else jnp.zeros((0, self.box.size.shape[1]))


def _stacked(parts: Sequence[Array]) -> Array:
    return jnp.concatenate([jnp.atleast_2d(part) for part in parts])
