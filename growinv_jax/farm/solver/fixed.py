"""The farm's solver when some decisions are given. Each becomes a limit that leaves no room."""

from collections.abc import Sequence
from functools import partial

import jax.numpy as jnp
from jax import Array

from growinv_jax.farm.inputs import checks
from growinv_jax.farm.inputs.parameters import LIMITS, PARAMETERS
from growinv_jax.farm.maths import economics
from growinv_jax.farm.maths.allowed import can_serve, limits_of, price_range, sales_ceilings
from growinv_jax.farm.maths.limits import GIVEN
from growinv_jax.farm.solver.derivatives import profit_slopes
from growinv_jax.farm.solver.programs import PricePrograms
from growinv_jax.farm.solver.routing import READ_AS, FixedSolver
from growinv_jax.kernels.kernel import Kernel
from growinv_jax.modelling.model import Model
from growinv_jax.modelling.parameter import range_rules
from growinv_jax.modelling.status import OPTIMAL, Rule, rule
from growinv_jax.modelling.values import Values
from growinv_jax.solver.routing import ENVELOPE


class FixedPrograms(PricePrograms):
    """The same passes and proofs, and one more kernel that checks what was given."""

    def __init__(self, model: Model) -> None:
        self._rules = _rules(model.fixed)
        given = [GIVEN[name] for name in model.fixed if name in GIVEN]
        super().__init__(model, given, [each.outcome for each in self._rules])
        kernels = self.solver.kernels
        kernels["given"] = Kernel.of(self._check, model.inputs, name=f"given {model.fixed}")
        # What a search over the given decisions asks for at every step.
        kernels[ENVELOPE] = Kernel.of(
            partial(profit_slopes, names=[READ_AS[name] for name in model.fixed]),
            [*PARAMETERS, *LIMITS, *given, *economics.Plan._fields],
            name=f"envelope {model.fixed}",
        )
        self.solver = FixedSolver(kernels, self.outcomes, self._numeric, model.fixed)

    def _check(self, p: Values) -> dict[str, Array]:
        return {"fault": self.first_that_applies(self._rules, p, self.code(OPTIMAL))}


def _rules(fixed: Sequence[str]) -> list[Rule]:
    def as_limits(p: Values) -> Values:
        return p.replace(**{READ_AS[name]: p[name] for name in fixed})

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
