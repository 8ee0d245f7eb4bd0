"""Elementary functions that are cheap to vectorise and to differentiate twice.

On CPUs XLA calls the C library's float64 ``pow``, and before JAX 0.12 its ``log``, one element
at a time. And JAX's own rules for quotients and roots add a division at each order.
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
def inverse(x: Any) -> jax.Array:
    """1/x."""
    return 1 / x


@inverse.defjvp
def _inverse_jvp(primals: tuple[Any], tangents: tuple[Any]) -> tuple[jax.Array, jax.Array]:
    result = inverse(primals[0])
    return result, -result * (result * tangents[0])


@jax.custom_jvp
def inverse_sqrt(x: Any) -> jax.Array:
    """1/√x."""
    return lax.rsqrt(x)


@inverse_sqrt.defjvp
def _inverse_sqrt_jvp(primals: tuple[Any], tangents: tuple[Any]) -> tuple[jax.Array, jax.Array]:
    result = inverse_sqrt(primals[0])
    return result, -0.5 * result * (result * (result * tangents[0]))


@jax.custom_jvp
@jax.jit
def log(x: Any) -> jax.Array:
    """The natural logarithm of a finite, positive float64, to about one unit in the last place."""
    # x = 2^e (1 + u) with 1 + u in [√½, √2), and ln(1 + u) = 2 artanh(z) with z = u/(u + 2).
    bits = lax.bitcast_convert_type(x, jnp.int64)
    e = (bits - _SQRT_HALF_BITS) >> _MANTISSA_BITS
    u = lax.bitcast_convert_type(bits - (e << _MANTISSA_BITS), jnp.float64) - 1
    z = u / (u + 2)
    square, series = z * z, jnp.zeros(())
    for odd in range(19, 1, -2):
        series = (series + 2 / odd) * square
    return jnp.where(x > 0, e.astype(float) * math.log(2) + (u - z * (u - series)), jnp.nan)


@log.defjvp
def _log_jvp(primals: tuple[Any], tangents: tuple[Any]) -> tuple[jax.Array, jax.Array]:
    return log(primals[0]), tangents[0] * inverse(primals[0])


def power(base: Any, exponent: Any) -> jax.Array:
    """``base ** exponent`` for base ≥ 0 and exponent > 0, with a finite derivative at base 0."""
    positive = base > 0
    raised = jnp.exp(exponent * log(jnp.where(positive, base, 1.0)))
    return jnp.where(positive, raised, jnp.where(exponent == 1, base, 0.0))
