"""What each scenario allows of decisions that are made before it is known."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from growinv_jax.kernels.batch import Batch
from growinv_jax.modelling.constraint import Branch
from growinv_jax.modelling.model import Model
from growinv_jax.modelling.point import Point
from growinv_jax.modelling.values import Values
from growinv_jax.modelling.vectors import entries
from growinv_jax.solver.choice import solver_for
from growinv_jax.solver.formulation import Named
from growinv_jax.solver.general import tile_kernel
from growinv_jax.solver.interface import ENVELOPE
from growinv_jax.solver.tile import Tile

Floats = NDArray[np.float64]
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


class Standing(NamedTuple):
    """The constraints at some scenarios' plans, and those plans' bounds. Scenarios come last."""

    values: Floats
    least: Floats
    most: Floats
    jacobian: Floats  # by constraint, then decision
    lower: Floats
    upper: Floats


class Commitment:
    """Some of a model's decision columns."""

    def __init__(self, model: Model, names: tuple[str, ...]) -> None:
        self.form, self.names = solver_for(model).formulation(), names
        first, *others = (branch.constraints for branch in self.form.branches)
        # A case's own constraints do not restrict a plan, which another case may take.
        self._shared = [c for n, c in first.items() if all(o.get(n) is c for o in others)]
        inputs = list(model.inputs)
        self._bounds = tile_kernel(self.form, f"bounds of {names}", self._ends, inputs)
        self._idle = tile_kernel(self.form, f"idle at {names}", self._if_idle, [*inputs, *names])
        self._standing, self._start = jax.jit(self._constraints), jax.jit(self._first_start)

    @property
    def has_constraints(self) -> bool:
        """Whether anything but bounds can restrict a plan."""
        return bool(self._shared)

    def prepare(self, batch: Batch) -> None:
        """Begins to compile, side by side, what a search is sure to need."""
        model = self.form.model
        solver_for(model).prepare([], batch)
        solver_for(model.fixing(self.names)).prepare([ENVELOPE], batch)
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
        return self._run(self._start, batch)

    def standing(self, batch: Batch, plans: Floats, cases: Any) -> Standing:
        """For a few scenarios, each with a whole plan and a case."""
        return Standing(*self._run(self._standing, batch, plans, cases))

    def _run(self, function: Any, batch: Batch, *more: Any) -> Any:
        inputs = {n: np.broadcast_to(batch.columns[n], batch.size) for n in self.form.model.inputs}
        with jax.enable_x64(True), jax.default_device(batch.devices[0]):
            return jax.tree.map(np.array, function(inputs, *more))

    def _ends(self, inputs: Named) -> Named:
        def ends(p: Values) -> Named:
            form, columns = self.form, Named()
            for name, decision in form.model.decisions.items():
                found = (*form.committable(name, p), *form.bounds(name, p), form.is_whole(name, p))
                for end, values in zip(_ENDS, found, strict=True):
                    named = zip(entries(name, decision.size), jnp.atleast_1d(values), strict=True)
                    columns |= {f"{end} {n}": 1.0 * each for n, each in named if n in self.names}
            return columns

        return Tile(self.form, inputs).each(ends)

    def _if_idle(self, inputs: Named) -> Named:
        def earned(p: Values, committed: Mapping[str, Array]) -> Array:
            # A decision that is NaN is not yet made, and so is as low as it may be.
            plan = {n: jnp.fmax(each, self.form.bounds(n, p)[0]) for n, each in committed.items()}
            return self.form.if_idle(plan, p)

        scalars = {name: inputs[name] for name in self.names if name in self.form.model.decisions}
        return {"idle": Tile(self.form, inputs).each(earned, scalars)}

    def _first_start(self, inputs: Named) -> Array:
        tile = Tile(self.form, inputs)
        return tile.box.clip(tile.starts[0])

    def _constraints(self, inputs: Named, plans: Array, cases: Array) -> tuple[Array, ...]:
        def limited(_: Branch, x: Point, p: Values) -> Array:
            return jnp.array([[c.function(x, p), *c.limits(p)] for c in self._shared], float)

        tile = Tile(self.form, inputs)
        values, least, most = jnp.swapaxes(tile.at(limited, plans, cases), 0, 1)
        moved = jax.jacfwd(lambda move: tile.at(limited, plans + move[:, None], cases)[:, 0])
        jacobian = jnp.swapaxes(moved(jnp.zeros(len(plans))), 1, 2)
        return values, least, most, jacobian, tile.box.lower, tile.box.upper


@lru_cache(maxsize=16)
def commitment_to(model: Model, names: tuple[str, ...]) -> Commitment:
    """The commitment, which keeps its compiled programs from call to call."""
    return Commitment(model, names)
