"""The paper's way to give the defects: by the ends of a uniform distribution."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from growinv_jax.farm.parameters import DEFECT_RANGE
from growinv_jax.modelling.conventions import Restatement


class DefectRange(Restatement):
    """x ~ U[γ, δ], of which only the mean and the variance matter."""

    parameters = DEFECT_RANGE
    replaces = ("defect_mean", "defect_cv")
    unsound = (
        "defect_min and defect_max are not a range: they must have 0 <= defect_min <= defect_max "
        "<= 1, with defect_min below 1"
    )
    hint = "the paper's defect_min is 0"

    def is_sound(self, given: Mapping[str, Any]) -> Any:
        low_ok, high_ok = (known.accepts(given[name]) for name, known in DEFECT_RANGE.items())
        return low_ok & high_ok & (given["defect_min"] <= given["defect_max"])

    def converted(self, given: Mapping[str, Any]) -> dict[str, Any]:
        low, high = given["defect_min"], given["defect_max"]
        with np.errstate(invalid="ignore"):
            total = low + high
            spread = (high - low) / np.sqrt(3) / (total + (total == 0) * np.float64(1))
        return {"defect_mean": total / 2, "defect_cv": spread}
