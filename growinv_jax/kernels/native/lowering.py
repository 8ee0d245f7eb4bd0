"""Walks a jaxpr, and applies to each equation the rule for its primitive."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import jax
import numpy as np
from jax.extend.core import Literal

from growinv_jax.kernels import elementary
from growinv_jax.kernels.native import arrays, control, indexing, primitives
from growinv_jax.kernels.native.builder import Builder
from growinv_jax.kernels.native.graph import Elements, Node, NotLowered

# Primitives that are written in JAX, in terms of simpler ones.
EXPANSIONS: dict[str, Callable[..., Any]] = {
    "erf_inv": elementary.erf_inv,
    "exp": elementary.exp,
    "exp2": elementary.exp2,
    "expm1": elementary.expm1,
    "log": elementary.log,
    "log1p": elementary.log1p,
    "log2": elementary.log2,
    "logistic": elementary.logistic,
    "pow": elementary.signed_power,
    "tanh": elementary.tanh,
}
_ELEMENTWISE = {*primitives.INSTRUCTIONS, *primitives.CALLS, *primitives.RULES}
_OF_ARRAYS = arrays.RULES | indexing.RULES
_TYPES = {
    np.dtype(code) for code in ["?", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f4", "f8"]
}


def lower(jaxpr: Any) -> Node:
    """The ``outputs`` node of a jaxpr from float64 scalars to scalars.

    Raises:
        NotLowered: If it has a primitive or a type that is in none of the tables.
    """
    do = Builder(_walk)
    graph, count = do.graph, len(jaxpr.in_avals)
    inputs = [graph.elements(graph.add("input", np.float64, detail=i)) for i in range(count)]
    results = [
        do.converted(each, np.uint8) if do.dtype(each).kind == "b" else each
        for each in do.run(jaxpr, inputs)
    ]
    return graph.add("outputs", bool, [graph.node(each) for each in results])


def _walk(do: Builder, closed: Any, arguments: Sequence[Elements]) -> list[Elements]:
    jaxpr = getattr(closed, "jaxpr", closed)
    values = dict(zip(jaxpr.invars, arguments, strict=True))
    for name, value in zip(jaxpr.constvars, getattr(closed, "consts", ()), strict=True):
        values[name] = do.graph.constants(value, _checked(name.aval, "a constant").dtype)

    def read(name: Any) -> Elements:
        if type(name) is Literal:
            return do.graph.constants(name.val, _checked(name.aval, "a constant").dtype)
        return values[name]

    for equation in jaxpr.eqns:
        name = equation.primitive.name
        outs = [_checked(each.aval, name) for each in equation.outvars]
        found = _apply(do, name, outs, [read(each) for each in equation.invars], equation.params)
        several = found if equation.primitive.multiple_results else [found]
        values.update(zip(equation.outvars, map(np.asarray, several), strict=True))
    return [read(each) for each in jaxpr.outvars]


def _apply(
    do: Builder, name: str, outs: list[Any], operands: list[Elements], settings: dict[str, Any]
) -> Any:
    if name in _ELEMENTWISE:
        return do(name, *operands, **settings)
    if name in control.RULES:
        return control.RULES[name](do, outs, *operands, **settings)
    if name in arrays.LAYOUTS:
        return arrays.LAYOUTS[name](*operands, **settings)
    if name not in _OF_ARRAYS and name not in EXPANSIONS:
        raise NotLowered(name)
    if not outs[0].size:
        return do.zeros(outs[0])
    if name in _OF_ARRAYS:
        return _OF_ARRAYS[name](do, outs[0], *operands, **settings)
    [result] = do.run(_expanded(name, len(operands)), [do.converted(x, float) for x in operands])
    return do.converted(result, outs[0].dtype)


@cache
def _expanded(name: str, count: int) -> Any:
    """Being elementwise throughout, a jaxpr of scalars serves for arrays of any shape."""
    return jax.make_jaxpr(EXPANSIONS[name])(*[np.float64(1)] * count)


def _checked(value: Any, place: str) -> Any:
    if (dtype := getattr(value, "dtype", value)) not in _TYPES:
        raise NotLowered(f"{place} of type {dtype}")
    return value
