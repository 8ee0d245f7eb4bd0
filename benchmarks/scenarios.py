"""The scenarios that the benchmarks share."""

import numpy as np
import pandas as pd

from growinv_jax.farm.presets import preset

EXAMPLE3 = preset("example3")
INPUTS = list(EXAMPLE3)
ANSWERS = ["order_quantity", "backorder_quantity", "price", "profit"]


def ordinary(rows: int) -> pd.DataFrame:
    """All 24 inputs uniform within 20% of Example 3."""
    rng = np.random.default_rng(0)
    return pd.DataFrame({k: v * rng.uniform(0.8, 1.2, rows) for k, v in EXAMPLE3.items()})


def wide(rows: int) -> pd.DataFrame:
    """Inputs log-uniform within a factor of 100 of Example 3, and demand_power from 0.3 to 14.

    The growth curve, the weights and the defects keep to ranges in which every row is valid:
    an invalid row costs nothing to solve, and would flatter the figure.
    """
    rng = np.random.default_rng(1)
    columns = {k: v * 100 ** rng.uniform(-1, 1, rows) for k, v in EXAMPLE3.items()}
    for name in ("asymptotic_weight", "growth_constant", "newborn_weight", "defect_cv"):
        columns[name] = EXAMPLE3[name] * rng.uniform(0.8, 1.2, rows)
    columns["demand_power"] = np.exp(rng.uniform(np.log(0.3), np.log(14), rows))
    columns["target_weight"] = rng.uniform(1000, 3000, rows)
    columns["defect_mean"] = rng.uniform(0, 0.25, rows)
    return pd.DataFrame(columns)
