"""The paper's way to give the defects: by the ends of a uniform distribution."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from growinv_jax.farm.inputs.parameters import DEFECT_RANGE
from growinv_jax.modelling.conventions import Checks, Restatement

_NO_RANGE = (
    "defect_min and defect_max are not a range: they must have 0 <= defect_min <= defect_max "
    "<= 1, with defect_min below 1"
)


class DefectRange(Restatement):
    """x ~ U[γ, δ], of which only the mean and the variance matter."""

    parameters = DEFECT_RANGE
    replaces = ("defect_mean", "defect_cv")
    hint = "the paper's defect_min is 0"

    def applied(self, values: Mapping[str, Any]) -> tuple[dict[str, Any], Checks]:
        low, high = values["defect_min"], values["defect_max"]
        low_ok, high_ok = (known.accepts(values[name]) for name, known in DEFECT_RANGE.items())
        with np.errstate(invalid="ignore"):
            total = low + high
            spread = (high - low) / np.sqrt(3) / (total + (total == 0) * np.float64(1))
        found = {"defect_mean": total / 2, "defect_cv": spread, **values}
        return found, [(low_ok & high_ok & (low <= high), _NO_RANGE)]
