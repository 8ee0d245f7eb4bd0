"""The farm's solver when some decisions are given. Each becomes a limit that leaves no room."""

from collections.abc import Sequence
from functools import partial

import jax.numpy as jnp
import numpy as np
from jax import Array

from growinv_jax.farm.inputs import checks
from growinv_jax.farm.inputs.parameters import LIMITS, PARAMETERS
from growinv_jax.farm.maths import economics
from growinv_jax.farm.maths.allowed import GIVEN, can_serve, limits_of, price_range, sales_ceilings
from growinv_jax.farm.solver.derivatives import profit_slopes
from growinv_jax.farm.solver.programs import PriceSolver
from growinv_jax.kernels.batch import Batch, Columns
from growinv_jax.kernels.kernel import Kernel
from growinv_jax.modelling.model import Model
from growinv_jax.modelling.parameter import range_rules
from growinv_jax.modelling.status import OPTIMAL, Rule, rule
from growinv_jax.modelling.values import Values
from growinv_jax.solver.interface import ENVELOPE, Slopes

_READ_AS = {**GIVEN, "price": "fixed_price"}


class FixedSolver(PriceSolver):
    """The same passes and proofs, and one more kernel that checks what was given."""

    def __init__(self, model: Model) -> None:
        self._rules = _rules(model.fixed)
        given = [GIVEN[name] for name in model.fixed if name in GIVEN]
        super().__init__(model, given, [each.outcome for each in self._rules])
        name = f"given {model.fixed}"
        self.kernels["given"] = Kernel(self._check, model.inputs, name=name)
        # What a search over the given decisions asks for at every step.
        self.kernels[ENVELOPE] = Kernel(
            partial(profit_slopes, names=[_READ_AS[name] for name in model.fixed]),
            [*PARAMETERS, *LIMITS, *given, *economics.Plan._fields],
            name=f"envelope {model.fixed}",
        )

    def _check(self, p: Values) -> dict[str, Array]:
        return {"fault": self.first_that_applies(self._rules, p, self.code(OPTIMAL))}

    def _renamed(self, batch: Batch) -> Batch:
        return batch.adding({_READ_AS[name]: batch.columns[name] for name in self.model.fixed})

    def solve(self, batch: Batch) -> Columns:
        self.kernels["given"].prepare(batch.devices[0])
        results, fault = super().solve(self._renamed(batch)), self.kernels["given"](batch)["fault"]
        if fault.any():
            # With an invalid parameter, nothing can be said of whether the plan is allowed.
            hidden = self.has_status(results["outcome"], "invalid") & ~self.has_status(
                fault, "invalid"
            )
            refused = (fault != 0) & ~hidden
            for column in results.values():
                column[refused] = np.nan if column.dtype == float else 0
            results["outcome"][refused] = fault[refused]
        return results

    def extra(self, group: str, batch: Batch) -> Columns:
        return super().extra(group, self._renamed(batch))

    def derivatives(self, responses: Sequence[str], names: Sequence[str], batch: Batch) -> Slopes:
        read = {name: _READ_AS.get(name, name) for name in names}
        if list(responses) == ["profit"] and set(names) <= set(self.model.fixed):
            all_at_once = self.kernels[ENVELOPE](self._renamed(batch))
            return {("profit", name): all_at_once[read[name]] for name in names}
        found = super().derivatives(responses, list({*read.values()}), self._renamed(batch))
        slopes = {
            (each, name): found[each, read[name]].copy() for each in responses for name in names
        }
        if "price" in self.model.fixed and "fixed_price" in names:  # neither can move alone
            slopes |= {(each, "fixed_price"): np.full(batch.size, np.nan) for each in responses}
        return slopes


def _rules(fixed: Sequence[str]) -> list[Rule]:
    def as_limits(p: Values) -> Values:
        return p.replace(**{_READ_AS[name]: p[name] for name in fixed})

    def is_overloaded(p: Values) -> Array:
        farm, q = economics.farm_of(p), as_limits(p)
        return ~can_serve(farm, price_range(q)[1], jnp.minimum(*sales_ceilings(farm, limits_of(q))))

    def is_overdrawn(p: Values) -> Array:
        limits, farm = limits_of(as_limits(p)), economics.farm_of(p)
        room = jnp.where(limits.keep_pace, farm.good_weight, p.target_weight)
        return p.backorder_quantity > limits.most * room

    price, housing, whole = checks.OUT_OF_BOUNDS
    overdrawn = "backorder_quantity is more than the largest lot allowed can fill: lower it"
    own = {
        "order_quantity": [housing, whole],
        "backorder_quantity": [checks.NO_SHORTAGE, rule("infeasible", overdrawn, is_overdrawn)],
        "price": [*checks.NO_DEMAND, price],
    }
    overloaded = (
        f"with this {' and '.join(fixed)}, the limits on housing, the cycle or inspection cannot "
        "serve the demand: change the plan, or relax them"
    )
    return [
        *range_rules({name: checks.PLAN_RANGES[name] for name in fixed}),
        *(each for name in fixed for each in own[name]),
        rule("infeasible", overloaded, is_overloaded),
    ]
