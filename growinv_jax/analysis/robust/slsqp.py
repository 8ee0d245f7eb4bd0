"""The small quadratic programmes that choose a step."""

import warnings
from typing import NamedTuple

import numpy as np

from growinv_jax._base.arrow import Floats


class Linear(NamedTuple):
    """Limits on some variables: ``rows @ v`` from ``least`` to ``most``, and their own bounds."""

    rows: Floats
    least: Floats
    most: Floats
    lower: Floats
    upper: Floats


def least_of(curvature: Floats, slope: Floats, limits: Linear) -> Floats:
    """The minimum of v·curvature·v / 2 + slope·v, for variables of about the size of 1."""
    from scipy.optimize import minimize

    sizes = np.abs(limits.rows).max(axis=1, initial=0)
    scaled = np.column_stack([limits.least, limits.most, limits.rows])[sizes > 0]
    scaled /= sizes[sizes > 0, None]
    least, most, rows = scaled[:, 0], scaled[:, 1], scaled[:, 2:]
    is_equal = least == most
    above, below = np.isfinite(least) & ~is_equal, np.isfinite(most) & ~is_equal
    sides = {
        "eq": _independent(rows[is_equal], least[is_equal]),
        "ineq": (np.vstack([rows[above], -rows[below]]), np.r_[least[above], -most[below]]),
    }
    constraints = [
        {"type": kind, "fun": lambda v, a=a, b=b: a @ v - b, "jac": lambda _, a=a: a}
        for kind, (a, b) in sides.items()
        if len(b)
    ]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        found = minimize(
            lambda v: (v @ (curvature @ v / 2 + slope), curvature @ v + slope),
            np.clip(0.0, limits.lower, limits.upper),
            jac=True,
            method="SLSQP",
            bounds=np.column_stack([limits.lower, limits.upper]),
            constraints=constraints,
            options={"ftol": 1e-13, "maxiter": 100},
        )
    return np.clip(np.nan_to_num(found.x), limits.lower, limits.upper)


def _independent(rows: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """Scenarios may all state the same equation, which SLSQP cannot take twice."""
    if len(rows) < 2:
        return rows, ends
    left, values, right = np.linalg.svd(rows, full_matrices=False)
    kept = values > 1e-9
    return right[kept], (ends @ left)[kept] / values[kept]
