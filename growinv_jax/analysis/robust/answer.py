"""`RobustPlan`: the plan to commit to, and what becomes of it in each scenario."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from growinv_jax.analysis.robust.weights import Weights, described
from growinv_jax.tables.headers.legend import Legend

_QUANTILES = [0.05, 0.5, 0.95]


@dataclass(frozen=True, kw_only=True, eq=False)
class RobustPlan:
    """What `robust_plan` found. In a cost model, ``cost`` stands for ``profit`` throughout.

    Attributes:
        plan: The committed decisions.
        criterion, tail: What was asked. ``tail`` is ``None`` unless the criterion is ``cvar``.
        value: The criterion at the plan: a profit or, for ``regret``, the greatest shortfall.
        value_of_information: What the criterion would gain if each scenario were known beforehand.
        mean_plan: The same decisions, as is best for the mean scenario, and within every limit.
        gain_over_mean_plan: What the criterion gains over committing to those.
        chance_of_loss: The probability that the profit is below 0; NaN for a cost.
        left_out: How many scenarios have no plan even when known, and so do not count.
        outcomes: For each scenario: its decisions, ``profit``, ``best_profit``, ``regret``,
            ``mean_plan_profit``, ``status`` and ``reason``. One of weight 0 has no row.
        cautions: What was warned of.
    """

    plan: dict[str, float]
    criterion: str
    tail: float | None
    value: float
    value_of_information: float
    mean_plan: dict[str, float]
    gain_over_mean_plan: float
    chance_of_loss: float
    left_out: int
    cautions: tuple[str, ...]
    outcomes: pd.DataFrame = field(repr=False)
    objective: str = field(repr=False)
    _weights: Weights = field(default=None, repr=False)  # for each row of the outcomes

    @property
    def spread(self) -> pd.DataFrame:
        """The mean, sd, extremes and quantiles of the plan's outcomes, and of the others'."""
        names = [self.objective, f"mean_plan_{self.objective}", f"best_{self.objective}", "regret"]
        found = self.outcomes[names].describe(_QUANTILES).T.rename_axis("column")
        if self._weights is not None:
            for name in names:
                values = self.outcomes[name].to_numpy()
                found.loc[name] = described(values, self._weights, _QUANTILES)
        headers = {"std": "sd", "5%": "p05", "50%": "median", "95%": "p95"}
        return Legend.of(self.outcomes).on(
            found.rename(columns=headers).astype({"count": np.int64})
        )


def weights_in(best: RobustPlan) -> Weights:
    """The weight of each row of a plan's outcomes."""
    return best._weights
