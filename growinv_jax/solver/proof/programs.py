"""The functions of one scenario that a proof runs: its first box, a box's bound, and a polish."""

from functools import partial
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from growinv_jax.modelling.constraint import Branch
from growinv_jax.modelling.point import Point
from growinv_jax.modelling.status import CASE
from growinv_jax.modelling.values import Values
from growinv_jax.solver.branchless import ZERO, where
from growinv_jax.solver.formulation import Named
from growinv_jax.solver.instance import Instance
from growinv_jax.solver.line_search import End
from growinv_jax.solver.multistart import Found, Starts, search
from growinv_jax.solver.proof import enclosure
from growinv_jax.solver.proof.enclosure import EPS, Enclosure, higher, lesser
from growinv_jax.solver.proof.factoring import enclosed
from growinv_jax.solver.proof.prover import NO_RULE, Polish, numbered
from growinv_jax.solver.sensitivity import Stationary, active_sides

if TYPE_CHECKING:
    from growinv_jax.solver.programs import GeneralPrograms

Condition = tuple[Enclosure, Any, Any]  # a value, and its least and greatest


class ProofPrograms:
    """`Prover` says what each reads and gives. A box is in the formulation's coordinates."""

    def __init__(self, general: "GeneralPrograms") -> None:
        self._general, self._functions = general, general.functions
        self._form, self._model = general.functions.form, general.model
        self._count = len(self._model.plan)

    def _column(self, inputs: Named, name: str, count: int | None = None) -> list[Array]:
        return [inputs[each] for each in numbered(name, self._count if count is None else count)]

    def first_box(self, inputs: Named) -> Named:
        """The whole range, and what is known at the scenario's plan or, with none, at its start."""
        given, form = Instance(self._functions, inputs), self._form
        point, case = given.as_solved(inputs), inputs[CASE]
        point = jnp.where(
            jnp.isnan(point).any() | inputs["is shut"].astype(bool), given.first_start, point
        )
        problem = given.held(point, case)
        sizes = self._functions.named(jnp.where(point != 0, jnp.abs(point), problem.box.size))
        sides = {name: form.side(name, sizes[name], given.p) for name in self._model.decisions}
        columns = {
            field: self._functions.joined(
                {
                    n: jnp.broadcast_to(getattr(s, field), sizes[n].shape) * 1.0
                    for n, s in sides.items()
                }
            )
            for field in next(iter(sides.values()))._fields
        }
        columns["start size"] = problem.box.size
        if len(problem.least):
            columns["multiplier"] = Stationary.at(
                problem, point, active_sides(problem, point)
            ).multipliers

        def gain(moved: Array) -> Array:
            return given.at(
                lambda b, x, p: form.sign * jnp.asarray(b.objective(x, p), float), moved, case
            )

        moves = np.vstack([np.zeros(self._count), np.eye(self._count), -np.eye(self._count)])
        near = lax.map(
            lambda move: gain(problem.box.clip(point + move * problem.box.size / 100)), moves
        )
        change = jnp.abs(near - near[0])
        found = {
            "floor": jnp.where(change < jnp.inf, change, 0.0).max(),
            "idle": form.shut_down_gain(given.p),
        }
        return found | _flat(columns)

    def _at(self, coordinates: Any, case: Array, inputs: Named) -> tuple[Any, ...]:
        """A point's gain, its constraints' values and then its other conditions', and its plan."""

        def found(branch: Branch, x: Point, p: Values) -> tuple[Any, ...]:
            x = self._form.placed(x, p)
            values = [each.function(x, p) for each in branch.constraints.values()]
            values += [0.0] * (self._functions.slots - len(values)) + self._form.conditions(x, p)
            plan = [each for n in self._model.decisions for each in jnp.atleast_1d(x[n])]
            numbers = (branch.objective(x, p), *values)
            gain, *values = (jnp.asarray(each, float) for each in numbers)
            return self._form.sign * gain, values, plan

        return self._functions.at(found, coordinates, case, vars(self._model.gathered(inputs)))

    def bound(self, inputs: Named) -> Named:
        """The most that a box's feasible plans gain, and the part that could pass the threshold."""
        names, count, case = list(self._model.inputs), self._count, inputs[CASE]
        lower, upper, whole = (self._column(inputs, name) for name in ("lower", "upper", "whole"))

        def function(*given: Array) -> Any:
            return self._at(
                given[:count], given[-1], dict(zip(names, given[count:-1], strict=True))
            )[:2]

        box = [enclosure.variable(i, lower[i], upper[i]) for i in range(count)]
        floors = [each.lower for each in self._model.plan.values()]
        positive = [
            i for i, each in enumerate(floors) if isinstance(each, int | float) and each > 0
        ]
        constants = [*(inputs[name] for name in names), case]
        (gain, values), unknown = enclosed(function, constants, box, positive)
        least, most = self._limits(inputs, len(values))
        conditions = [_unless_off(*each) for each in zip(values, least, most, strict=True)]
        gains = [gain]
        if slots := self._functions.slots:
            gains.append(
                _priced(gain, conditions[:slots], self._column(inputs, "multiplier", slots))
            )
        highest = lesser(gains[0].hi, gains[-1].hi)
        conditions += [(each, inputs["threshold"], jnp.inf) for each in gains]
        is_empty: Any = np.False_
        for value, lo, hi in conditions:
            is_empty |= value.void | (value.hi < lo) | (value.lo > hi)
        ends = [
            _narrowed(i, conditions, *each)
            for i, each in enumerate(zip(lower, upper, whole, strict=True))
        ]
        for lo, hi in ends:
            is_empty |= lo > hi
        columns = {"bound": jnp.where(is_empty, -jnp.inf, highest)}
        columns |= _flat(dict(zip(("lower", "upper"), zip(*ends, strict=True), strict=True)))
        centre = [_centre(*end, each) for end, each in zip(ends, whole, strict=True)]
        columns |= self._sampled(centre, inputs)
        columns["feasible"] &= ~is_empty  # whose centre may lie outside the range
        return columns | {NO_RULE + name: jnp.bool_(True) for name in sorted(unknown)[:1]}

    def _limits(self, inputs: Named, count: int) -> tuple[list[Any], list[Any]]:
        """The formulation's own conditions are amounts that must be at least 0."""
        least, most = self._functions.limits(inputs[CASE], self._model.gathered(inputs))
        more = count - self._functions.slots
        return [*least, *[0.0] * more], [*most, *[jnp.inf] * more]

    def _sampled(self, centre: list[Array], inputs: Named) -> Named:
        gain, values, plan = self._at(centre, inputs[CASE], inputs)
        holds = gain == gain
        for value, lo, hi in zip(values, *self._limits(inputs, len(values)), strict=True):
            holds &= ((value >= lo) & (value <= hi)) | ((lo == -jnp.inf) & (hi == jnp.inf))
        return {"gain": jnp.where(gain == gain, gain, -jnp.inf), "feasible": holds} | _flat(
            {"plan": plan}
        )

    def polish(self, inputs: Named) -> Named:
        """A row of results, from a plan and a case, in the way that ``how`` says."""
        given, case, how = Instance(self._functions, inputs), inputs[CASE], inputs["how"]
        point, count = jnp.stack(self._column(inputs, "plan")), self._count
        free, held = given.problem(case), given.held(point, case)
        is_switch = self._functions.owners == self._form.switch
        keeps = (how != Polish.RELAXED) | is_switch
        problem = free.within(
            *(jnp.where(keeps, *ends) for ends in zip(held.box[:2], free.box[:2], strict=True))
        )
        none = np.zeros((1, count), bool)
        starts = Starts(point[None], none, none, given.moved_into)
        found = search(problem, starts, how <= Polish.HELD, is_long=True)
        end = jnp.where(how == Polish.AS_IT_IS, End.CONVERGED, End.INFEASIBLE).astype(jnp.int64)
        taken = Found(point, ZERO, found.multipliers * jnp.nan, end, ZERO)
        found = where(how <= Polish.HELD, found, taken)
        row = self._general.row(given, found, case, self._general.outcome_of(found, case))
        row["reached"] = self._form.sign * given.measures(found.point, case)[self._model.objective]
        return row | _flat({"plan": found.point, "multiplier": found.multipliers})


def _flat(columns: dict[str, Any]) -> Named:
    return {
        name: jnp.asarray(value)
        for kind, values in columns.items()
        for name, value in zip(numbered(kind, len(values)), values, strict=True)
    }


def _centre(lo: Array, hi: Array, whole: Array) -> Array:
    return jnp.where(whole == 1, jnp.floor((lo + hi) / 2), (lo + hi) / 2)


def _unless_off(value: Enclosure, least: Any, most: Any) -> Condition:
    """A constraint that has no limits holds even where it is NaN."""
    return value._replace(void=value.void & ((least > -jnp.inf) | (most < jnp.inf))), least, most


def _priced(gain: Enclosure, conditions: list[Condition], multipliers: list[Array]) -> Enclosure:
    """Lagrange's function. With any multipliers, it is at least the gain of a feasible plan."""
    for (value, least, most), multiplier in zip(conditions, multipliers, strict=True):
        limit = jnp.where(multiplier > 0, most, least)
        counts = (jnp.abs(multiplier) > 0) & (jnp.abs(limit) < jnp.inf)
        room = enclosure.add(enclosure.negated(value), enclosure.constant(limit))
        priced = enclosure.add(gain, enclosure.multiply(room, enclosure.constant(multiplier)))
        gain = jax.tree.map(partial(jnp.where, counts), priced, _with_slopes(gain, priced))
    return gain


def _with_slopes(x: Enclosure, like: Enclosure) -> Enclosure:
    return x._replace(slopes={n: x.slopes.get(n, ZERO) for n in like.slopes})


def _narrowed(
    number: int, conditions: list[Condition], lo: Array, hi: Array, whole: Array
) -> tuple[Array, Array]:
    """One side of a box, less the ends at which some affine form cannot meet its limit."""
    centre, radius = enclosure.centred(lo, hi)
    least, most = ZERO - 1, ZERO + 1
    for value, floor, cap in conditions:
        if number not in value.slopes:
            continue
        for x, limit in ((value, floor), (enclosure.negated(value), -cap)):
            if isinstance(limit, float) and limit == -jnp.inf:
                continue
            slope = x.slopes[number]
            lacks = limit - x.above - x.reach - EPS * (jnp.abs(limit) + jnp.abs(x.above) + x.reach)
            share = (lacks / jnp.abs(slope) + 1) * (1 - EPS) - 4 * EPS
            least = jnp.where(slope > 0, higher(least, share), least)
            most = jnp.where(slope < 0, lesser(most, -share), most)
    doubt = EPS * (jnp.abs(centre) + radius)
    lo, hi = higher(lo, centre + radius * least - doubt), lesser(hi, centre + radius * most + doubt)
    return jnp.where(whole == 1, jnp.ceil(lo), lo), jnp.where(whole == 1, jnp.floor(hi), hi)
