"""Elementary functions that are cheap to vectorise and to differentiate twice.

On CPUs XLA's float64 ``pow``, ``log``, ``exp`` and ``rsqrt`` are calls, and a long loop with a
call in it is run one element at a time. These are plain arithmetic. And JAX's own rules for
quotients and roots add a division at each order, where these add none.

XLA makes a loop of each result, and repeats in it all the arithmetic that the result needs, back to
the last divisions. So whatever is long here ends in a division, which is exact.
"""

import math
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax


def _bits_of(value: float) -> np.uint64:
    return np.float64(value).view(np.uint64)


_MANTISSA_BITS = np.uint64(52)
_MANTISSA = np.uint64(2**52 - 1)
_BIAS = 1023
# From 2⁵² on, floats are 1 apart, so adding it puts a whole number into the lowest bits. AVX2 has
# no other way to convert between int64 and float64.
_WHOLE = 2.0**52
# ln 2 in two parts, of which the first times a whole number is exact.
_LN2_HIGH = float((_bits_of(math.log(2)) >> np.uint64(21) << np.uint64(21)).view(np.float64))
_LN2_LOW = 1.9082149292705877e-10


def computed_once(x: Any) -> jax.Array:
    """The same value, by way of a division that XLA cannot see to be by 1."""
    return x / jnp.where(x < np.inf, 1.0, 2.0)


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
    return lax.sqrt(1 / x)  # XLA would turn 1/sqrt into its own rsqrt


@inverse_sqrt.defjvp
def _inverse_sqrt_jvp(primals: tuple[Any], tangents: tuple[Any]) -> tuple[jax.Array, jax.Array]:
    result = inverse_sqrt(primals[0])
    return result, -0.5 * result * (result * (result * tangents[0]))


def _polynomial(coefficients: Sequence[Any], x: Any) -> Any:
    """By Estrin's scheme, whose products wait less for each other than Horner's do."""
    while len(coefficients) > 1:
        pairs = zip(coefficients[::2], coefficients[1::2], strict=False)
        odd_one = coefficients[-1:] if len(coefficients) % 2 else []
        coefficients, x = [*(low + high * x for low, high in pairs), *odd_one], x * x
    return coefficients[0]


@jax.custom_jvp
@jax.jit
def log(x: Any) -> jax.Array:
    """The natural logarithm of a finite, positive float64, to about one unit in the last place."""
    # x = 2^e (1 + u) with 1 + u in [√½, √2), and ln(1 + u) = 2 artanh(z) with z = u/(u + 2).
    root_half = _bits_of(math.sqrt(0.5))
    bits = lax.bitcast_convert_type(x, jnp.uint64) + (_bits_of(1) - root_half)
    e = _as_float(bits >> _MANTISSA_BITS | _bits_of(_WHOLE)) - (_WHOLE + _BIAS)
    u = _as_float((bits & _MANTISSA) + root_half) - 1
    z = u / (u + 2)
    series = z * z * _polynomial([2 / odd for odd in range(3, 21, 2)], z * z)
    return (e * math.log(2) + (u - z * (u - series))) / jnp.where(x > 0, 1.0, jnp.nan)


@log.defjvp
def _log_jvp(primals: tuple[Any], tangents: tuple[Any]) -> tuple[jax.Array, jax.Array]:
    return log(primals[0]), tangents[0] * inverse(primals[0])


@jax.custom_jvp
@jax.jit
def exp(x: Any) -> jax.Array:
    """eˣ, to about one unit in the last place. It is inf from 708.74, a little early."""
    # eˣ = 2^k e^r with |r| ≤ ½ ln 2. At the two ends, 2^−k comes out as inf and as 0.
    x = jnp.where(x < -709.8, -709.8, jnp.where(x > 709.1, 709.1, x))
    k = jnp.floor(x / math.log(2) + 0.5)
    r = x - k * _LN2_HIGH - k * _LN2_LOW
    series = r + r * r * _polynomial([1 / math.factorial(n) for n in range(2, 14)], r)
    bits = lax.bitcast_convert_type((_WHOLE + _BIAS) - k, jnp.uint64)
    return (1 + series) / _as_float(bits << _MANTISSA_BITS)


@exp.defjvp
def _exp_jvp(primals: tuple[Any], tangents: tuple[Any]) -> tuple[jax.Array, jax.Array]:
    result = exp(primals[0])
    return result, result * tangents[0]


def _as_float(bits: Any) -> jax.Array:
    return lax.bitcast_convert_type(bits, jnp.float64)


def power(base: Any, exponent: Any) -> jax.Array:
    """``base ** exponent`` for base ≥ 0 and exponent > 0, with a finite derivative at base 0."""
    positive = base > 0
    raised = exp(exponent * log(jnp.where(positive, base, 1.0)))
    return jnp.where(positive, raised, jnp.where(exponent == 1, base, 0.0))
