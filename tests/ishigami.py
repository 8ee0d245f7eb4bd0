"""Ishigami and Homma's function as a model, with its analytic shares of variance."""

import jax.numpy as jnp
import numpy as np

import growinv_jax as gi

ISHIGAMI = gi.Model(
    profit=lambda x, p: jnp.sin(p.x1) * (1 + 0.1 * p.x3**4) + 7 * jnp.sin(p.x2) ** 2 - x.idle**2,
    decisions={"idle": gi.Decision(start=1)},
    parameters=dict.fromkeys(["x1", "x2", "x3"]),
)
CUBE = {name: {"min": -np.pi, "max": np.pi} for name in ISHIGAMI.parameters}
# The partial variances, for a = 7 and b = 0.1.
V1, V2, V13 = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225
S1, S2, S13 = np.array([V1, V2, V13]) / (V1 + V2 + V13)
