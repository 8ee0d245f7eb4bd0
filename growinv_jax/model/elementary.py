"""Logarithms and powers that XLA can vectorise.

On CPUs XLA calls the C library's float64 ``log`` and ``pow`` one element at a time, which also
keeps the loop around them scalar.
"""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

_SQRT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_MANTISSA_BITS = 52


@jax.custom_jvp
@jax.jit
def log(x: Any) -> jax.Array:
    """The natural logarithm of a float64, within two units in the last place."""
    # x = 2^e · f with f in [√½, √2), and ln f = 2 artanh(z) with z = (f − 1)/(f + 1).
    bits = lax.bitcast_convert_type(x, jnp.int64)
    exponent = (bits - _SQRT_HALF_BITS) >> _MANTISSA_BITS
    offset = lax.bitcast_convert_type(bits - (exponent << _MANTISSA_BITS), jnp.float64) - 1
    z = offset / (offset + 2)
    square, series = z * z, 0.0
    for odd in range(19, 1, -2):
        series = (series + 2 / odd) * square
    result = exponent.astype(float) * math.log(2) + (offset - z * (offset - series))
    edge = jnp.where(x > 0, x, jnp.where(x == 0, -jnp.inf, jnp.nan))
    return jnp.where((x > 0) & (x < jnp.inf), result, edge)


@log.defjvp
def _log_jvp(primals: tuple[Any], tangents: tuple[Any]) -> tuple[jax.Array, jax.Array]:
    return log(primals[0]), tangents[0] * (1 / primals[0])


def power(base: Any, exponent: Any) -> jax.Array:
    """``base ** exponent`` for base ≥ 0 and exponent > 0, with a finite derivative at base 0."""
    positive = base > 0
    raised = jnp.exp(exponent * log(jnp.where(positive, base, 1.0)))
    return jnp.where(positive, raised, jnp.where(exponent == 1, base, 0.0))
