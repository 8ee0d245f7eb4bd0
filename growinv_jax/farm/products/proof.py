"""The proof for several products, each of which is bounded alone."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from growinv_jax.farm.products.sharing import Sharing, alone
from growinv_jax.kernels.batch import Batch, Columns
from growinv_jax.kernels.kernel import Kernel
from growinv_jax.modelling.status import CASE
from growinv_jax.solver.proof.prover import Proof, Prover, allowance
from growinv_jax.solver.routing import Solver

CHARGE = "shared_limits_charge"  # on each animal ordered, in a unit of time
_APART = "no proof: at the shared limits' shadow prices, the products alone could earn more"


@dataclass(frozen=True, kw_only=True)
class ProductsProver:
    """Lagrange's bound: the products' best profits when each pays for what it uses of the limits.

    Attributes:
        single, solver: For one product that pays `CHARGE`.
    """

    single: Prover
    solver: Solver
    sharing: Sharing

    @property
    def kernels(self) -> Mapping[str, Kernel]:
        return {**self.single.kernels, "weights": self.sharing.weights}

    def prove(self, solver: Solver, batch: Batch, found: Columns, gap: float) -> Proof:
        """As `Prover.prove`, but no row is overwritten."""
        proof = Proof.none(batch.size)
        rows = np.flatnonzero(solver.has_status(found["outcome"], "optimal", "shut_down"))
        batch, found = batch.only(rows), {name: column[rows] for name, column in found.items()}
        prices, causes = self.sharing.prices(found), np.full(len(rows), _APART, object)
        charges = (self.sharing.uses(batch) * prices[:, None]).sum(axis=2)
        bound = (prices * np.where(prices > 0, self.sharing.ceilings(batch), 0.0)).sum(axis=1)
        shut = [each.status for each in self.solver.outcomes].index("shut_down")
        for number, charge in enumerate(charges.T, start=1):
            own = f"_{number}"
            plan = {name: found[name + own].copy() for name in self.single.plan}
            plan["profit"] = found["profit" + own] - charge * plan["order_quantity"]
            plan["outcome"] = np.where(found["open" + own] > 0, 0, shut).astype(np.int16)
            plan[CASE] = np.nan_to_num(found.get(CASE + own, np.ones(len(rows))) - 1)
            charged = alone(batch, self.sharing.inputs, number).adding({CHARGE: charge})
            part = self.single.prove(self.solver, charged, plan, gap / 8)
            bound += part.bound + 1e-15 * (np.abs(bound) + np.abs(part.bound))
            causes = np.where(part.causes == "", causes, part.causes)
        proof.bound[rows], proof.floor[rows] = bound, 1.0
        is_close = bound <= found["profit"] + allowance(found["profit"], np.ones(len(rows)), gap)
        proof.causes[rows] = np.where(is_close, "", causes)
        return proof
