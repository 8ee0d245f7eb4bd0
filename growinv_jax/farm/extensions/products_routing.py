"""Several products as they run: each is also solved alone, and is bounded alone. No JAX."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from growinv_jax.farm.solver.routing import ExtendedSolver
from growinv_jax.kernels.batch import Batch, Columns
from growinv_jax.kernels.kernel import Kernel
from growinv_jax.modelling.parameter import Parameter
from growinv_jax.modelling.status import CASE
from growinv_jax.solver.proof.prover import Proof, Prover, allowance
from growinv_jax.solver.routing import RIVAL, Solver

CHARGE = "shared_limits_charge"  # on each animal ordered, in a unit of time
LIMITS_WORTH = "worth of the limits"
_APART = "no proof: at the shared limits' shadow prices, the products alone could earn more"


def _alone(batch: Batch, inputs: Iterable[str], number: int) -> Batch:
    columns = {name: batch.columns[f"{name}_{number}"] for name in inputs}
    return Batch(columns=columns, size=batch.size, devices=batch.devices)


class ProductsSolver(ExtendedSolver):
    """A product's own model may have a peak far from the paper's plan, which its solver finds."""

    def __init__(
        self,
        free: Solver,
        limited: Solver,
        limits: Mapping[str, Parameter],
        single: Solver,
        names: tuple[Sequence[str], Sequence[str], int],
    ) -> None:
        """``names`` has one product's inputs, the columns of all the plans, and their count."""
        super().__init__(free, limited, limits)
        self._single, (self._inputs, self._plan, self._count) = single, names
        self.kernels |= {f"single {step}": kernel for step, kernel in single.kernels.items()}

    def solve(self, batch: Batch) -> Columns:
        rival: dict[str, Any] = dict.fromkeys(self._plan, np.nan)
        for number in range(1, self._count + 1):
            found = self._single.solve(_alone(batch, self._inputs, number))
            is_open = found["outcome"] == 0
            for name, values in found.items():
                if (entry := f"{name}_{number}") in rival:
                    rival[entry] = np.where(is_open, values + (name == CASE), np.nan)
        return super().solve(batch.adding({RIVAL + name: each for name, each in rival.items()}))


@dataclass(frozen=True, kw_only=True)
class ProductsProver:
    """Lagrange's bound: the products' best profits when each pays for what it uses of the limits.

    Attributes:
        single, solver: For one product that pays `CHARGE`.
        charges: Gives that for each, and `LIMITS_WORTH`, from the shadow prices.
    """

    single: Prover
    solver: Solver
    charges: Kernel
    inputs: Sequence[str]
    count: int

    @property
    def kernels(self) -> Mapping[str, Kernel]:
        return {**self.single.kernels, "charges": self.charges}

    def prove(self, solver: Solver, batch: Batch, found: Columns, gap: float) -> Proof:
        """As `Prover.prove`, but no row is overwritten."""
        proof = Proof.none(batch.size)
        rows = np.flatnonzero(solver.has_status(found["outcome"], "optimal", "shut_down"))
        batch, found = batch.only(rows), {name: column[rows] for name, column in found.items()}
        charges = self.charges(batch.adding({n: v for n, v in found.items() if "shadow" in n}))
        bound, causes = charges[LIMITS_WORTH], np.full(len(rows), _APART, object)
        shut = [each.status for each in self.solver.outcomes].index("shut_down")
        for number in range(1, self.count + 1):
            charge, own = charges[f"{CHARGE}_{number}"], f"_{number}"
            plan = {name: found[name + own].copy() for name in self.single.plan}
            plan["profit"] = found["profit" + own] - charge * plan["order_quantity"]
            plan["outcome"] = np.where(found["open" + own] > 0, 0, shut).astype(np.int16)
            plan[CASE] = np.nan_to_num(found.get(CASE + own, np.ones(len(rows))) - 1)
            alone = _alone(batch, self.inputs, number).adding({CHARGE: charge})
            part = self.single.prove(self.solver, alone, plan, gap / 8)
            bound += part.bound + 1e-15 * (np.abs(bound) + np.abs(part.bound))
            causes = np.where(part.causes == "", causes, part.causes)
        proof.bound[rows], proof.floor[rows] = bound, 1.0
        is_close = bound <= found["profit"] + allowance(found["profit"], np.ones(len(rows)), gap)
        proof.causes[rows] = np.where(is_close, "", causes)
        return proof
