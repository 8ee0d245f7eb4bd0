"""Runs a function of a few scalars on the native back end, and on JAX as the reference."""

import jax
import numpy as np

from growinv_jax.kernels.native.compiler import traced
from growinv_jax.kernels.native.runner import NativeRunner
from growinv_jax.kernels.program import Program, own_settings


def program_of(function, count):
    """Each entry of each array that the function returns is a result."""

    def flat(p):
        leaves = jax.tree.leaves(function(*(p[f"x{i}"] for i in range(count))))
        entries = [entry for leaf in leaves for entry in jax.numpy.unstack(leaf.ravel())]
        return {f"{i:05}": entry for i, entry in enumerate(entries)}

    inputs = tuple(f"x{i}" for i in range(count))
    return Program(source=lambda: flat, inputs=inputs)


def run(runner, columns, size):
    results = {name: np.empty(size, dtype) for name, dtype in runner.results.items()}
    runner.bind(columns, results, None, np.zeros(1, int))(slice(0, size))
    return list(results.values())


def natively(function, *columns):
    """A column for each entry of the results."""
    return run(NativeRunner(program_of(function, len(columns))), columns, len(columns[0]))


def by_jax(function, *columns):
    """A row at a time, because XLA's max and min of a large array can lose a NaN."""
    with own_settings():
        leaves = jax.tree.leaves(jax.lax.map(lambda row: function(*row), columns))
    return [entry for leaf in leaves for entry in np.asarray(leaf).reshape(len(leaf), -1).T]


def assert_agree(function, *columns, rtol=0.0, atol=0.0):
    found, expected = natively(function, *columns), by_jax(function, *columns)
    assert [each.dtype for each in found] == [each.dtype for each in expected]
    for number, (ours, theirs) in enumerate(zip(found, expected, strict=True)):
        same = np.isclose(ours, theirs, rtol, atol, equal_nan=True) if rtol else ours == theirs
        wrong = np.flatnonzero(~(same | (ours != ours) & (theirs != theirs)))[:5]
        assert not len(wrong), (number, [c[wrong] for c in columns], ours[wrong], theirs[wrong])
    return found, expected


def primitives_in(function, count):
    """The names of all the primitives that a function uses, at any depth."""

    def names(jaxpr):
        for equation in jaxpr.eqns:
            yield equation.primitive.name
            for inner in jax.tree.leaves(equation.params):
                if hasattr(inner, "eqns"):
                    yield from names(inner)

    with own_settings():
        return set(names(traced(function, count)[0]))
