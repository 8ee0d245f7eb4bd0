"""A model in one scenario, with its decisions as one vector, as the solver takes them."""

from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from growinv_jax.modelling.constraint import Branch
from growinv_jax.modelling.point import Point
from growinv_jax.modelling.status import CAUTION
from growinv_jax.modelling.values import Values
from growinv_jax.solver.branch_and_bound import Integers
from growinv_jax.solver.formulation import Named
from growinv_jax.solver.functions import AtPoint, Functions
from growinv_jax.solver.multistart import Found, Starts, search
from growinv_jax.solver.problem import Box, Problem
from growinv_jax.solver.sensitivity import touches
from growinv_jax.solver.simple_bounds import bounded_decisions, search_as_bounds
from growinv_jax.solver.switches import Switches, search_switches


class Instance:
    """One scenario of a model."""

    def __init__(self, functions: Functions, inputs: Mapping[str, Array]) -> None:
        self.functions, self.form, self.model = functions, functions.form, functions.form.model
        self.p = Values(**functions.prepared({name: inputs[name] for name in self.model.inputs}))

    def at(self, function: AtPoint, point: Array, case: Array) -> Any:
        """``function(branch, x, p)`` in one case."""
        return self.functions.at(function, point, case, vars(self.p))

    @cached_property
    def box(self) -> Box:
        """The bounds, and the sizes that the starts suggest."""
        pairs = [self.form.bounds(name, self.p) for name in self.model.decisions]
        lower, upper = map(jnp.hstack, zip(*pairs, strict=True))
        size = lax.stop_gradient(self.functions.joined(self.form.sizes(self.p)))
        return Box(lower, upper, jnp.where(size > 0, size, 1.0))

    @cached_property
    def first_start(self) -> Array:
        """Where the search begins."""
        return self.moved_into(self.box, self.functions.joined(self.form.starts(self.p)[0]))

    def starts(self, rival: Sequence[Array] = ()) -> Starts:
        """The model's starts, the ends that it would have tried, and any rival that is given."""
        plans = [*((None, plan) for plan in self.form.starts(self.p)), *self.form.ends(self.p)]
        owners, first = self.functions.owners, plans[0][1]
        if rival:
            given, usual = jnp.stack(rival), self.functions.joined(first)
            filled = jnp.where(jnp.isnan(given) & ~jnp.isnan(given).all(), usual, given)
            plans.append((None, self.functions.named(filled)))
        return Starts(
            points=jnp.stack([self.functions.joined(first | plan) for _, plan in plans]),
            on_end=np.array([owners == name for name, _ in plans]),
            inherits=np.array([~np.isin(owners, list(plan)) for _, plan in plans]),
            moved_into=self.moved_into,
        )

    def moved_into(self, box: Box, point: Array) -> Array:
        old, new = map(self.functions.named, (point, box.clip(point)))
        return box.clip(self.functions.joined(self.form.refitted(old, new, self.p)))

    @cached_property
    def integers(self) -> Integers:
        """Which decisions take whole numbers."""
        form, owners = self.form, self.functions.owners
        whole = [name for name in self.model.decisions if form.lengths(name)]
        places = np.flatnonzero(np.isin(owners, whole))
        return Integers(
            places=places,
            mask=jnp.hstack([np.zeros(0, bool), *(form.is_whole(name, self.p) for name in whole)]),
            longest=np.array([form.longest_listed(name) for name in owners[places]]),
            may_be_wide=any(max(form.lengths(name)) > form.longest_listed(name) for name in whole),
        )

    def search(
        self, starts: Starts, problem: Problem, wanted: Array, near: Array | None, *, is_long: bool
    ) -> Found:
        """The best of a smooth problem's starts and, if the model has any, of its switches."""
        if near is not None:
            first = jnp.where(jnp.isnan(near), starts.points[0], near)
            starts = starts._replace(points=jnp.vstack([first, starts.points[1:]]))
        owners, own = self.functions.owners, partial(search, is_long=is_long)
        if self.form.switch is not None:
            switches = Switches(
                owners == self.form.switch, owners == self.form.level, self.form.are_apart(self.p)
            )
            return search_switches(switches, problem, starts, wanted, is_long=is_long)
        plan = self.functions.named(self.box.size)
        if names := bounded_decisions(self.form.branches, plan, self.p):
            places = np.array([owners.tolist().index(name) for name in names])
            return search_as_bounds(places, problem, lambda part, on: own(part, starts, on), wanted)
        return own(problem, starts, wanted)

    def as_solved(self, columns: Mapping[str, Array]) -> Array:
        """A plan from result columns, as the solver had it."""
        plan = self.functions.named([columns[name] for name in self.model.plan])
        return self.functions.joined(self.form.as_solved(plan, self.p))

    def problem(self, case: Array) -> Problem:
        """The smooth problem of a case, with the whole numbers relaxed."""
        case = jnp.asarray(case, float)
        pieces = self.functions.pieces(self.box.size, case, vars(self.p))
        return Problem(pieces, case, self.box, *self.functions.limits(case, self.p))

    def held(self, point: Array, case: Array) -> Problem:
        """The problem near a plan, where a whole number cannot move."""
        problem, (places, mask, *_) = self.problem(case), self.integers
        whole = jnp.asarray(self.functions.owners == self.form.switch).at[places].set(mask)
        return problem.within(*(jnp.where(whole, point, end) for end in problem.box[:2]))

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
        at_bounds = zip(self.model.plan, self.box.touches(point), strict=True)
        flags = {f"{name}_at_bound": on for name, on in at_bounds}
        if self.model.constraint_names:
            problem = self.problem(case)
            binds = jnp.logical_or(*touches(problem, problem.constraints_at(point)))
            flags |= {f"{name}_binds": on for name, on in self._by_name(binds, case).items()}
        flags = {name: on for name, on in flags.items() if name in self.model.flags}
        return flags | self.at(lambda _, x, p: self.form.more_columns(x, p), point, case)

    def cautions(self, point: Array, case: Array) -> Named:
        """Whether each of the model's cautions applies."""

        def tested(_: Branch, x: Point, p: Values) -> Named:
            tests = enumerate(self.model.cautions.values())
            return {CAUTION.format(i): jnp.asarray(test(x, p), bool) for i, test in tests}

        return self.at(tested, point, case)

    def _by_name(self, rows: Array, case: Array) -> Named:
        """Each constraint's entry. It is 0 or false in a case that does not have it."""
        named = dict.fromkeys(self.model.constraint_names, jnp.zeros((), rows.dtype))
        for number, branch in enumerate(self.form.branches):
            for slot, name in enumerate(branch.constraints):
                if name in named:
                    named[name] = jnp.where(case == number, rows[slot], named[name])
        return named
