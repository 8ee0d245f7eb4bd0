"""Products that share nothing but ceilings on weighted sums of their orders."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from growinv_jax._base.arrow import Floats
from growinv_jax.kernels.batch import Batch, Columns
from growinv_jax.kernels.kernel import Kernel
from growinv_jax.modelling.vectors import entries
from growinv_jax.solver.routing import Solver


def alone(batch: Batch, inputs: Iterable[str], number: int) -> Batch:
    """One product's scenarios. The first has the number 1."""
    columns = {name: batch.columns[f"{name}_{number}"] for name in inputs}
    return Batch(columns=columns, size=batch.size, devices=batch.devices)


def put(results: Columns, rows: Any, found: Columns, chosen: Any = slice(None)) -> None:
    """Overwrites some rows with the chosen ones of other results."""
    for name, column in found.items():
        results[name][rows] = column[chosen]


@dataclass(frozen=True, kw_only=True)
class Sharing:
    """The shared limits, each of which is set by the parameter of its name.

    Attributes:
        single, inputs: The solver of one product, and its parameters.
        weights: Gives what one animal of each product uses of each limit.
    """

    single: Solver
    inputs: Sequence[str]
    count: int
    limits: Sequence[str]
    weights: Kernel

    def uses(self, batch: Batch) -> Floats:
        """By row, product and limit."""
        found = self.weights(batch)
        return np.stack([self.of_each(found, name) for name in self.limits], axis=2)

    def ceilings(self, batch: Batch) -> Floats:
        """By row and limit."""
        return np.stack([np.broadcast_to(batch.columns[n], batch.size) for n in self.limits], 1)

    def prices(self, found: Columns) -> Floats:
        """The shadow prices, by row and limit."""
        return np.stack([np.fmax(found[f"{n}_shadow_price"], 0.0) for n in self.limits], axis=1)

    def of_each(self, columns: Any, name: str) -> Floats:
        """A vector's columns, by row and product."""
        each = (np.atleast_1d(columns[entry]) for entry in entries(name, self.count))
        return np.stack(np.broadcast_arrays(*each), axis=1)

    def within(self, batch: Batch, most: Floats, **inputs: float) -> Columns:
        """Each product's best plan alone, with at most so many animals; by row, product, trial."""
        repeated, found = np.repeat(np.arange(batch.size), most.shape[2]), []
        for i in range(self.count):
            own = alone(batch, self.inputs, i + 1).only(repeated)
            housing = np.fmin(own.columns["max_order_quantity"], most[:, i].ravel())
            found.append(self.single.solve(own.adding({"max_order_quantity": housing, **inputs})))
        return {
            name: np.stack([each[name].reshape(batch.size, -1) for each in found], axis=1)
            for name in ("order_quantity", "profit", "outcome")
        }
