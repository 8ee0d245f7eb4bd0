"""Constraints that are no more than bounds on a decision, such as the tiers of a discount."""

from collections.abc import Callable, Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from growinv_jax.modelling.constraint import Branch
from growinv_jax.modelling.point import point_at
from growinv_jax.modelling.values import Values
from growinv_jax.solver.branchless import ZERO, greatest, where
from growinv_jax.solver.line_search import End
from growinv_jax.solver.multistart import Found
from growinv_jax.solver.problem import TOLERANCE, Problem


def bounded_decisions(
    branches: Sequence[Branch], plan: dict[str, Array], p: Values
) -> list[str] | None:
    """For each constraint, the decision that it is in every case; ``None`` unless all are one."""
    names: dict[int, str] = {}
    for branch in branches:
        for slot, each in enumerate(branch.constraints.values()):
            value = each.function(point_at(plan, branch.formulas, p), p)
            name = next((name for name, own in plan.items() if own is value), None)
            if name is None or names.setdefault(slot, name) != name:
                return None
    return list(names.values()) or None


def search_as_bounds(
    places: Any, problem: Problem, search: Callable[[Problem, Array], Found], wanted: Array
) -> Found:
    """Solves a problem whose constraints are the decisions at these places, in a narrower box."""
    box, least, most = problem.box, problem.least, problem.most
    lower = box.clip(box.lower.at[places].max(least))
    upper = jnp.maximum(box.clip(box.upper.at[places].min(most)), lower)
    excess = jnp.abs(problem.excess(lower[places]))
    violations = excess / (jnp.abs(lower) + box.scale(lower))[places]
    is_open = ~(greatest(violations) > TOLERANCE)

    narrower = problem.within(lower, upper)._replace(least=least[:0], most=most[:0])
    found = search(narrower, wanted & is_open)
    x, slope = found.point[places], problem.slope_at(found.point)[places]
    holds = ((x == most) & (slope > 0)) | ((x == least) & (slope < 0))
    # Of two that hold one decision, the first gets the whole shadow price.
    earlier = np.tril(places[None] == places[:, None], -1)
    holds &= (box.lower < box.upper)[places] & ~(earlier & holds[None]).any(1)
    found = found._replace(multipliers=jnp.where(holds, slope, 0.0))
    unmet = Found(lower, -greatest(violations), violations, jnp.int64(End.INFEASIBLE), ZERO)
    return where(is_open, found, unmet)
