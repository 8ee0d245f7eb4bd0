"""All that the docs call native compiles with the two derivatives that the solvers take of it."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax
from jax.scipy import special
from jax.scipy.stats import norm

from tests.kernels.backends import assert_agree


def _named(module, names):
    return [getattr(module, name) for name in names.split()]


_KNOTS = np.linspace(0, 1, 5)
# What docs/own-model.md promises, as functions of three numbers between 0 and 1.
PROMISED = {
    "arithmetic": [
        *_named(jnp, "abs reciprocal square"),
        *(
            lambda v: v[0] * v / (v[1] - 2),
            lambda v: v % 0.37,
            lambda v: jnp.clip(v, 0.3, v[2] + 1),
        ),
    ],
    "powers": [
        *_named(jnp, "sqrt cbrt exp exp2 expm1"),
        *(lambda v: v**-3 + v**1.5 + v ** v[0], lambda v: jnp.polyval(v, v), jax.nn.sigmoid),
    ],
    "logarithms": [*_named(jnp, "log log2 log10 log1p"), special.logsumexp, jax.nn.softplus],
    "trigonometric functions": [
        *_named(jnp, "sin cos tan arcsin arccos arctan sinh cosh tanh arcsinh arctanh sinc"),
        *(lambda v: jnp.arccosh(1 + v), lambda v: jnp.arctan2(v, v[0]) + jnp.hypot(v, v[1])),
    ],
    "the normal distribution": [
        *_named(norm, "pdf cdf sf logpdf logcdf ppf"),
        *_named(special, "erf erfc erfinv"),
    ],
    "sums and matrix products": [
        *_named(jnp, "sum prod mean std max cumsum cumprod"),
        lambda v: jnp.outer(v, v) @ v,
    ],
    "indexing and interp": [
        *(lambda v: v[v.argmax()], lambda v: v.at[v.argmin()].set(v[0] * v[1])),
        *(lambda v: jnp.interp(v, _KNOTS, _KNOTS**2), lambda v: jnp.interp(0.9, v.cumsum(), v)),
    ],
    "loops and branches": [
        lambda v: lax.fori_loop(0, 20, lambda i, u: jnp.sin(u) + v[i % 3], v),
        lambda v: lax.scan(lambda total, each: (total * each, total), v[0], v)[1],
        lambda v: lax.cond(v[0] > 0.5, jnp.sin, jnp.square, v),
        lambda v: lax.switch(v.argmax(), [jnp.sin, jnp.square, jnp.exp], v),
    ],
}


def _with_derivatives(functions):
    """Each function's squared length, its gradient, and that gradient's change along the point."""

    def expansions(*point):
        v = jnp.stack(point)
        slopes = (jax.value_and_grad(lambda u, f=f: (f(u) ** 2).sum()) for f in functions)
        return [jax.jvp(each, (v,), (v,)) for each in slopes]

    return expansions


@pytest.mark.parametrize("kind", PROMISED)
def test_what_the_docs_promise_is_native_with_two_derivatives(kind):
    columns = np.random.default_rng(0).uniform(0.05, 0.95, (3, 40))
    found, _ = assert_agree(_with_derivatives(PROMISED[kind]), *columns, rtol=1e-10, atol=1e-11)
    assert np.isfinite(found).all()
