"""Optimistix's Newton on the gradient in (y, B, s), compiled under vmap.

XLA spreads each call over the cores. Calls from several threads deadlock in its LAPACK.
"""

import jax
import jax.numpy as jnp
import numpy as np
import optimistix as optx
import pandas as pd

from benchmarks.peers import formulas
from benchmarks.scenarios import ANSWERS, INPUTS

_CHUNK = 2**16 if jax.default_backend() == "cpu" else 2**20  # on a CPU, the fastest size


def _one(*inputs: jax.Array) -> tuple[jax.Array, ...]:
    t = formulas.terms(jnp, inputs)
    scale = jnp.stack(formulas.start(jnp, t))

    def profit(z: jax.Array) -> jax.Array:
        return formulas.profit(jnp, t, *(z * scale))

    size = t.pi * scale[2]
    newton = optx.Newton(rtol=1e-6, atol=1e-6)
    z = optx.root_find(lambda z, _: jax.grad(profit)(z) / size, newton, jnp.ones(3), throw=False)
    return *(z.value * scale), profit(z.value)


_many = jax.jit(jax.vmap(_one))


def solve(scenarios: pd.DataFrame) -> pd.DataFrame:
    columns, rows = [scenarios[name].to_numpy() for name in INPUTS], len(scenarios)
    out, size = np.empty((len(ANSWERS), rows)), min(_CHUNK, rows)
    with jax.enable_x64(True):
        for start in range(0, rows, size):
            part = slice(min(start, rows - size), start + size)  # one length, so one compilation
            out[:, part] = _many(*(column[part] for column in columns))
    return pd.DataFrame(out.T, columns=ANSWERS, copy=False)
