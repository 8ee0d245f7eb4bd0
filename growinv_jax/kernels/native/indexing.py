"""JAX's primitives that read or write an array at places which may differ between scenarios."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from jax import lax

from growinv_jax.kernels.native.arrays import folded, neutral
from growinv_jax.kernels.native.builder import Builder
from growinv_jax.kernels.native.graph import Elements, NotLowered


def _known(do: Builder, places: Elements) -> Any:
    """The values of some whole numbers, if they are constants."""
    values = np.empty(places.shape, np.int64)
    for owner, where, at in do.graph.places(places):
        if owner.op != "constant":
            return None
        values[where] = owner.detail.ravel()[at]
    return values


def _taken(do: Builder, x: Elements, places: Elements) -> Elements:
    """The entries of an array at places in its flat order, which must be in range."""
    if (known := _known(do, places)) is not None:
        return x.ravel()[known]
    if do.dtype(x).kind == "b":  # a flag has no address of its own
        return do.converted(_taken(do, do.converted(x, np.int64), places), bool)
    source = do.graph.node(x)
    if not source.size:
        return do.graph.elements(source, places.shape)
    source = source if source.op == "constant" else do.graph.in_memory(source, source.size)
    return do.graph.each(
        lambda place: do.graph.add("gather", source.dtype, [source, place], size=place.size), places
    )


def _windows(
    do: Builder, shape: Sequence[int], starts: dict[int, Elements], sizes: Sequence[int]
) -> tuple[Elements, Elements]:
    """The flat place at which each window begins once it is moved inside, and whether it was."""
    place, inside = do.integers(0), do.graph.constants(True, bool)
    for axis, given in starts.items():
        start = do.converted(given, np.int64)
        moved = do("min", do("max", start, 0), int(shape[axis] - sizes[axis]))
        place = do("add", place, do("mul", moved, int(np.prod(shape[axis + 1 :], dtype=int))))
        inside = do("and", inside, do("eq", moved, start))
    return place, inside


def _within(shape: Sequence[int], sizes: Sequence[int]) -> Any:
    """The flat places of the first window."""
    return np.arange(np.prod(shape, dtype=int)).reshape(shape)[tuple(map(slice, sizes))]


def _dynamic_slice(
    do: Builder, out: Any, x: Elements, *starts: Elements, slice_sizes: Any
) -> Elements:
    first = _windows(do, x.shape, dict(enumerate(starts)), slice_sizes)[0]
    return _taken(do, x, do("add", first, do.integers(_within(x.shape, slice_sizes))))


def _updated(do: Builder, out: Any, x: Elements, update: Elements, *starts: Elements) -> Elements:
    """An array with a window replaced."""
    if not update.size:
        return x
    place, inside = do.integers(0), do.graph.constants(True, bool)
    for axis, length in enumerate(update.shape):
        own: Any = np.indices(x.shape, sparse=True)[axis]
        start = do(
            "min", do("max", do.converted(starts[axis], np.int64), 0), x.shape[axis] - length
        )
        offset = do("sub", do.integers(own), start if length < x.shape[axis] else do.integers(0))
        moved = do("min", do("max", offset, 0), length - 1) if length > 1 else do.integers(0)
        place = do("add", do("mul", place, length), moved)
        inside = do("and", inside, do("eq", moved, offset))
    return do.where(inside, _taken(do, update, place), x)


def _batched_windows(
    do: Builder, shape: Sequence[int], indices: Elements, sizes: Sequence[int], numbers: Any
) -> tuple[Elements, Elements]:
    """Every flat place that a gather reads or a scatter writes, and whether it is in range.

    ``numbers`` are the primitive's dimension numbers, which the two order alike.
    """
    window_axes, dropped, indexed, batching, batching_indices = numbers
    batch = indices.shape[:-1]
    starts = {axis: indices[..., i] for i, axis in enumerate(indexed)}
    for axis, of_indices in zip(batching, batching_indices, strict=True):
        starts[axis] = do.integers(np.indices(batch)[of_indices])
    within = _within(shape, sizes).squeeze((*dropped, *batching))
    first, inside = (
        np.broadcast_to(each, batch).reshape(batch + (1,) * within.ndim)
        for each in _windows(do, shape, starts, sizes)
    )
    places = do("add", first, do.integers(within))
    last_axes = range(len(batch), places.ndim)
    return (
        np.moveaxis(places, last_axes, window_axes),
        np.moveaxis(np.broadcast_to(inside, places.shape), last_axes, window_axes),
    )


def _gather(do: Builder, out: Any, x: Elements, indices: Elements, **settings: Any) -> Elements:
    sizes, numbers = settings["slice_sizes"], settings["dimension_numbers"]
    places, inside = _batched_windows(do, x.shape, indices, sizes, numbers)
    found = _taken(do, x, places)
    if settings["mode"] != lax.GatherScatterMode.FILL_OR_DROP:
        return found
    return do.where(inside, found, do.graph.constants(settings["fill_value"], out.dtype))


def _scatter(
    name: str | None,
    do: Builder,
    out: Any,
    x: Elements,
    indices: Elements,
    updates: Elements,
    **settings: Any,
) -> Elements:
    """Each entry is compared with every place that is written. Of two updates, the later stays."""
    if not updates.size:
        return x
    if name is None and settings["update_jaxpr"] is not None:
        raise NotLowered("scatter with a function")
    numbers = settings["dimension_numbers"]
    lengths = iter(updates.shape[axis] for axis in numbers.update_window_dims)
    single = (*numbers.inserted_window_dims, *numbers.operand_batching_dims)
    sizes = [1 if axis in single else next(lengths) for axis in range(x.ndim)]
    places, inside = _batched_windows(do, x.shape, indices, sizes, numbers)
    if settings["mode"] != lax.GatherScatterMode.CLIP:
        places = do.where(inside, places, do.integers(-1))
    places, updates, flat = places.ravel(), updates.ravel(), x.flatten()
    if (known := _known(do, places)) is not None:
        waiting = np.flatnonzero(known >= 0)
        while len(waiting):  # in rounds, each of which writes no place twice
            targets, first = np.unique(known[waiting], return_index=True)
            new = updates[waiting[first]]
            flat[targets] = do(name, flat[targets], new) if name else new
            waiting = np.delete(waiting, first)
        return flat.reshape(x.shape)
    hits = do("eq", do.integers(np.arange(x.size))[:, None], places)
    if name:
        terms = do.where(hits, updates, do.graph.constants(neutral(name, out.dtype), out.dtype))
        return do(name, flat, folded(do, name, out.dtype, terms)).reshape(x.shape)
    turns = do.where(hits, do.integers(np.arange(updates.size)), do.integers(-1))
    last = folded(do, "max", np.dtype(np.int64), turns)
    latest = _taken(do, updates, do("max", last, 0))
    return do.where(do("ge", last, 0), latest, flat).reshape(x.shape)


RULES: dict[str, Callable[..., Elements]] = {
    "dynamic_slice": _dynamic_slice,
    "dynamic_update_slice": _updated,
    "gather": _gather,
    "scatter": partial(_scatter, None),
    "scatter-sub": lambda do, out, x, indices, updates, **settings: _scatter(
        "add", do, out, x, indices, do("neg", updates), **settings
    ),
    **{f"scatter-{name}": partial(_scatter, name) for name in ("add", "mul", "min", "max")},
}
