"""`robust_plan`."""

from collections.abc import Hashable, Iterable
from typing import Any, Unpack

from numpy.typing import ArrayLike

from growinv_jax._base.exports import spelled_out
from growinv_jax.analysis.robust.answer import RobustPlan
from growinv_jax.analysis.robust.groups import plans_for
from growinv_jax.api.calls import Optimising, call_of
from growinv_jax.api.sources import on_any_spec
from growinv_jax.tables.inputs.bases import Base


@spelled_out
def robust_plan(
    scenarios: Any = None,
    *,
    base: Base = None,
    commit: Iterable[str] | str | None = None,
    criterion: str = "mean",
    tail: float | None = None,
    weights: str | ArrayLike | None = None,
    by: str | None = None,
    **options: Unpack[Optimising],
) -> RobustPlan | dict[Hashable, RobustPlan]:
    """The one plan to commit to before the scenario is known, within every scenario's limits.

    The decisions that are not committed adapt to each scenario, as with ``solve(fix=...)``. One in
    which the farm shuts down, or the committed price has no demand, earns 0. Arguments that are not
    listed here are those of `solve`.

    Args:
        scenarios: What `solve` takes, a spec or a sweep's `Results`.
        commit: The decisions to make now; by default, all.
        criterion: ``mean``; ``cvar``, the mean of the worst ``tail`` share, by default 0.1;
            ``worst``; or ``regret``, the greatest shortfall from a scenario's own optimum.
        weights: The scenarios' probabilities, in any scale: the name of a column, or one number
            for each. A weight of 0 leaves its scenario out. By default all are equally likely.
        by: A column, such as ``farm``. Each of its labels then gets a plan for its own scenarios,
            and the result maps the labels to those.

    >>> import growinv_jax as gi
    >>> feed = {"feeding_cost": [15, 20, 30]}
    >>> best = gi.robust_plan(feed, base="broiler", commit="price", criterion="regret")
    >>> round(best.plan["price"], 2), round(best.value)
    (2.52, 25028)
    """
    call, has_model = call_of(scenarios, base, options), options["model"] is not None
    call = on_any_spec(call, has_model=has_model, weights=weights)
    return plans_for(call, by, commit, criterion, tail, weights)
