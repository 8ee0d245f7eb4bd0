"""JAX's primitives that rearrange or reduce whole arrays."""

import math
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np

from growinv_jax.kernels.native.builder import Builder
from growinv_jax.kernels.native.graph import SHORT, Elements
from growinv_jax.kernels.native.primitives import instruction

_FEW_TERMS = 4


def _broadcast(x: Elements, *, shape: Any, broadcast_dimensions: Any, **_: Any) -> Elements:
    lengths = dict(zip(broadcast_dimensions, x.shape, strict=True))
    ordered = x.transpose(np.argsort(broadcast_dimensions))
    return np.broadcast_to(ordered.reshape([lengths.get(i, 1) for i in range(len(shape))]), shape)


def _slice(x: Elements, *, start_indices: Any, limit_indices: Any, strides: Any) -> Elements:
    return x[tuple(map(slice, start_indices, limit_indices, strides or [1] * x.ndim))]


def _pad(x: Elements, filler: Elements, *, padding_config: Any) -> Elements:
    for axis, (before, after, between) in enumerate(padding_config):
        x = np.moveaxis(x, axis, 0)
        places = before + np.arange(len(x)) * (between + 1)
        length = before + len(x) + max(len(x) - 1, 0) * between + after
        padded, kept = np.full((length, *x.shape[1:]), filler), (places >= 0) & (places < length)
        padded[places[kept]] = x[kept]
        x = np.moveaxis(padded, 0, axis)
    return x


# These only move elements about, so NumPy does them while compiling.
LAYOUTS: dict[str, Callable[..., Any]] = {
    **dict.fromkeys(["copy", "stop_gradient", "name"], lambda x, **_: x),
    **dict.fromkeys(["optimization_barrier", "device_put"], lambda *xs, **_: list(xs)),
    "broadcast_in_dim": _broadcast,
    "reshape": lambda x, *, new_sizes, dimensions, **_: (
        x if dimensions is None else x.transpose(dimensions)
    ).reshape(new_sizes),
    "squeeze": lambda x, *, dimensions: x.squeeze(tuple(dimensions)),
    "transpose": lambda x, *, permutation: x.transpose(permutation),
    "rev": lambda x, *, dimensions: np.flip(x, tuple(dimensions)),
    "slice": _slice,
    "pad": _pad,
    "tile": lambda x, *, reps: np.tile(x, reps),
    "concatenate": lambda *xs, dimension: np.concatenate(xs, dimension),
    "stack": lambda *xs, axis: np.stack(xs, axis),
    "unstack": lambda x, *, axis: list(np.moveaxis(x, axis, 0)),
    "split": lambda x, *, sizes, axis: np.split(x, np.cumsum(sizes)[:-1], axis),
}


def neutral(name: str, dtype: np.dtype[Any]) -> Any:
    """The number that changes nothing under an operation."""
    if name in ("max", "min") and dtype.kind != "b":
        ends = (
            (-np.inf, np.inf) if dtype.kind == "f" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
        )
        return ends[name == "min"]
    return {"mul": 1, "and": -1, "min": 1}.get(name, 0)


def folded(do: Builder, name: str, dtype: np.dtype[Any], *factors: Elements) -> Elements:
    """An array, or the product of two, combined along its last axis."""
    shape, count = factors[0].shape[:-1], factors[0].shape[-1]
    first, size = do.graph.constant(neutral(name, dtype), dtype), math.prod(shape)
    if not count or not size:
        return do.graph.elements(first, shape)
    if count <= (SHORT if size == 1 else _FEW_TERMS):
        terms = [reduce(partial(do, "mul"), [f[..., k] for f in factors]) for k in range(count)]
        return reduce(partial(do, name), terms)
    operands = [first, *map(do.graph.node, factors)]
    steps = (count, instruction("mul", dtype), instruction(name, dtype))
    return do.graph.elements(do.graph.add("fold", dtype, operands, steps, size * (size > 1)), shape)


def _joined_last(x: Elements, axes: Sequence[int]) -> Elements:
    """Some axes as one, at the end."""
    kept = [axis for axis in range(x.ndim) if axis not in axes]
    lengths = [*(x.shape[axis] for axis in kept), math.prod(x.shape[axis] for axis in axes)]
    return x.transpose([*kept, *axes]).reshape(lengths)


def _reduce(name: str, do: Builder, out: Any, x: Elements, *, axes: Any, **_: Any) -> Elements:
    return folded(do, name, out.dtype, _joined_last(x, axes))


def _dot(
    do: Builder, out: Any, x: Elements, y: Elements, *, dimension_numbers: Any, **_: Any
) -> Elements:
    def matrices(array: Elements, summed: Sequence[int], batch: Sequence[int]) -> Elements:
        free = [axis for axis in range(array.ndim) if axis not in (*summed, *batch)]
        lengths = [math.prod(array.shape[i] for i in axes) for axes in (batch, free, summed)]
        return do.converted(array, out.dtype).transpose([*batch, *free, *summed]).reshape(lengths)

    left, right = map(matrices, (x, y), *dimension_numbers)
    factors = np.broadcast_arrays(left[:, :, None], right[:, None])
    return folded(do, "add", out.dtype, *factors).reshape(out.shape)


def _place_of(name: str, do: Builder, out: Any, x: Elements, *, axes: Any, **_: Any) -> Elements:
    """The first place of the greatest or least entry, or of a NaN."""
    x = _joined_last(x, axes)
    count, best = x.shape[-1], folded(do, name, do.dtype(x), x)
    is_best = do("or", do("eq", x, best[..., None]), do("ne", x, x))
    places = do.where(is_best, do.integers(np.arange(count)), do.integers(count))
    return do.converted(folded(do, "min", np.dtype(np.int64), places), out.dtype)


def _cumulative(
    name: str, do: Builder, out: Any, x: Elements, *, axis: int, reverse: bool
) -> Elements:
    """Each round doubles the number of terms in an entry."""
    order = slice(None, None, -1 if reverse else 1)
    x, span = np.moveaxis(x, axis, 0)[order], 1
    while span < len(x):
        x, span = np.concatenate([x[:span], do(name, x[:-span], x[span:])]), 2 * span
    return np.moveaxis(x[order], 0, axis)


def _iota(do: Builder, out: Any, *, dimension: int, **_: Any) -> Elements:
    return do.graph.constants(np.indices(out.shape)[dimension], out.dtype)


_COMBINING = {"sum": "add", "prod": "mul", "max": "max", "min": "min"}
# Each takes the builder, the result's shape and type, and then the operands.
RULES: dict[str, Callable[..., Elements]] = {
    **{f"reduce_{word}": partial(_reduce, name) for word, name in _COMBINING.items()},
    **{f"reduce_{name}": partial(_reduce, name) for name in ("and", "or", "xor")},
    **{f"cum{word}": partial(_cumulative, name) for word, name in _COMBINING.items()},
    "argmax": partial(_place_of, "max"),
    "argmin": partial(_place_of, "min"),
    "dot_general": _dot,
    "iota": _iota,
    **dict.fromkeys(["empty", "empty2"], lambda do, out, **_: do.zeros(out)),
}
