"""What each scenario allows of decisions that are made before it is known."""

from functools import lru_cache
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from growinv_jax._base.arrow import Floats
from growinv_jax.kernels.batch import Batch
from growinv_jax.modelling.constraint import Branch
from growinv_jax.modelling.point import Point
from growinv_jax.modelling.status import CASE
from growinv_jax.modelling.values import Values
from growinv_jax.modelling.vectors import entries
from growinv_jax.solver.compiled import CompiledModel
from growinv_jax.solver.formulation import Named
from growinv_jax.solver.functions import Functions
from growinv_jax.solver.instance import Instance
from growinv_jax.solver.programs import model_kernel
from growinv_jax.solver.routing import ENVELOPE

_ENDS = ("lower", "upper", "least", "most", "whole")


class Allowed(NamedTuple):
    """The room of each committed decision.

    Attributes:
        lower, upper: The bounds that all scenarios share.
        least, most: The furthest that any scenario's own optimum could lie.
        whole: Whether it must be a whole number.
        edges: In order, the values past which one more scenario is idle. A gain may jump there.
    """

    lower: Floats
    upper: Floats
    least: Floats
    most: Floats
    whole: NDArray[np.bool_]
    edges: list[Floats]

    def rounded(self, plans: Floats) -> Floats:
        """One plan or several, with the whole numbers rounded."""
        return np.where(self.whole, plans.round(), plans)


class Linearisation(NamedTuple):
    """The constraints at some scenarios' plans, and those plans' bounds. Scenarios come last."""

    values: Floats
    least: Floats
    most: Floats
    jacobian: Floats  # by constraint, then decision
    lower: Floats
    upper: Floats


class Commitment:
    """Some of a model's decision columns."""

    def __init__(self, model: CompiledModel, names: tuple[str, ...]) -> None:
        self.model, self.form, self.names = model, model.programs().formulation(), names
        first, *others = (branch.constraints for branch in self.form.branches)
        # A case's own constraints do not restrict a plan, which another case may take.
        self._shared = [c for n, c in first.items() if all(o.get(n) is c for o in others)]
        self._functions, inputs = Functions(self.form), list(model.inputs)
        planned = list(dict.fromkeys([*inputs, *model.plan, CASE]))
        self._bounds = model_kernel(self.form, f"bounds of {names}", self._ends, inputs)
        self._idle = model_kernel(self.form, f"idle at {names}", self._if_idle, [*inputs, *names])
        self._start = model_kernel(self.form, "first start", self._first_start, inputs)
        self._linear = model_kernel(self.form, "linearisation", self._constraints, planned)

    @property
    def has_constraints(self) -> bool:
        """Whether anything but bounds can restrict a plan."""
        return bool(self._shared)

    def prepare(self, batch: Batch) -> None:
        """Begins to compile, side by side, what a search is sure to need."""
        self.model.solver.prepare([], batch)
        self.model.fixing(self.names).solver.prepare([ENVELOPE], batch)
        self._bounds.prepare(batch.devices[0])

    def allowed(self, batch: Batch) -> Allowed:
        """The bounds over all of a batch."""
        found = self._bounds(batch)
        lower, upper, least, most, whole = ([found[f"{e} {n}"] for n in self.names] for e in _ENDS)
        return Allowed(
            lower=np.max(lower, 1),
            upper=np.min(upper, 1),
            least=np.min(least, 1),
            most=np.max(most, 1),
            whole=np.any(whole, 1),
            edges=[np.unique(own[own < end]) for own, end in zip(most, upper, strict=True)],
        )

    def if_idle(self, batch: Batch) -> Floats:
        """The objective where the batch's plan leaves nothing to do; elsewhere NaN."""
        if not self.form.idle_reason:
            return np.full(batch.size, np.nan)
        return self._idle(batch.adding(dict.fromkeys(self.names, np.nan) | {**batch.columns}))[
            "idle"
        ]

    def starts(self, batch: Batch) -> Floats:
        """Where the solver would begin, for a few scenarios that have no optimum to go by."""
        found = self._start(batch)
        return np.array([found[name] for name in self.form.model.plan])

    def linearised(self, batch: Batch, plans: Floats, cases: Floats) -> Linearisation:
        """For some scenarios, each with a whole plan and a case."""
        named = dict(zip(self.form.model.plan, plans, strict=True)) | {CASE: cases}
        found, count = self._linear(batch.adding(named)), len(self._shared)
        table = np.array([found[str(row)] for row in range(len(found))])
        *ends, jacobian, bounds = np.split(table, np.cumsum([count] * 3 + [count * len(plans)]))
        lower, upper = np.split(bounds, 2)
        return Linearisation(*ends, jacobian.reshape(count, *plans.shape), lower, upper)  # type: ignore[call-arg]

    def _ends(self, inputs: Named) -> Named:
        form, p, columns = self.form, Instance(self._functions, inputs).p, Named()
        for name, decision in form.model.decisions.items():
            found = (*form.committable(name, p), *form.bounds(name, p), form.is_whole(name, p))
            for end, values in zip(_ENDS, found, strict=True):
                named = zip(entries(name, decision.size), jnp.atleast_1d(values), strict=True)
                columns |= {f"{end} {n}": 1.0 * each for n, each in named if n in self.names}
        return columns

    def _if_idle(self, inputs: Named) -> Named:
        form, p = self.form, Instance(self._functions, inputs).p
        # A decision that is NaN is not yet made, and so is as low as it may be.
        scalars = [name for name in self.names if name in form.model.decisions]
        plan = {name: jnp.fmax(inputs[name], form.bounds(name, p)[0]) for name in scalars}
        return {"idle": form.if_idle(plan, p)}

    def _first_start(self, inputs: Named) -> Named:
        start = Instance(self._functions, inputs).first_start
        return dict(zip(self.form.model.plan, start, strict=True))

    def _constraints(self, inputs: Named) -> Named:
        """A `Linearisation`, as numbered columns."""
        given = Instance(self._functions, inputs)

        def values(_: Branch, x: Point, p: Values) -> Array:
            return jnp.array([each.function(x, p) for each in self._shared], float)

        def at(point: Array) -> Array:
            return given.at(values, point, inputs[CASE])

        point = jnp.stack([inputs[name] for name in self.form.model.plan])
        limits = jnp.array([each.limits(given.p) for each in self._shared]).T
        parts = [at(point), limits, jax.jacfwd(at)(point), *given.box[:2]]
        return {str(row): each for row, each in enumerate(jnp.hstack([*map(jnp.ravel, parts)]))}


@lru_cache(maxsize=16)
def commitment_to(model: CompiledModel, names: tuple[str, ...]) -> Commitment:
    """The commitment, which keeps its compiled programs from call to call."""
    return Commitment(model, names)
