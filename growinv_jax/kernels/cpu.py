"""Runs a program on a CPU: one compiled walk over a block of rows, tile by tile.

It is called as ``walk(windows, layout, scratch)``, and returns ``scratch`` filled. ``windows`` has
an array for each input. ``layout`` lists where each one's rows begin, then each one's stride (0 for
a constant), then the number of rows. As these are all data, no length and no choice of constants
compiles anything new.
"""

import math
from collections import defaultdict
from functools import cache, partial, reduce
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array, lax
from jax.experimental.xla_metadata import set_xla_metadata
from jax.interpreters.partial_eval import dce_jaxpr
from numpy.typing import NDArray

from growinv_jax.kernels.batch import Found, Rows
from growinv_jax.kernels.program import Program, array_on, own_settings

Floats = NDArray[np.float64]

# XLA reads a host array in place only if it starts on a 64-byte line: eight float64 values.
LINE = 8


class Shape(NamedTuple):
    """The rows in one call, those that go under ``vmap`` together, and the fewest for a core."""

    block: int
    tile: int
    share: int


_PLAIN = Shape(block=2**13, tile=512, share=1024)  # a tile's arrays fit the second-level cache
_FUSED = Shape(block=2**17, tile=128, share=2**14)  # and these the first

# XLA can compile a whole walk as one native function, where a tile costs no dispatch. It aborts
# on some programs, so it serves only fused kernels, on the releases that they were tested with.
_TESTED_RELEASE = jax.__version_info__ < (0, 13)
_WORTH_FINDING = 2**14  # fewer rows are copied in less time than JAX takes over a new array
_OPTIONS: dict[str, Any] = {"xla_cpu_prefer_vector_width": 512}
if _TESTED_RELEASE:  # XLA's library for reductions is slow on short ones
    _OPTIONS["xla_cpu_experimental_ynn_fusion_type"] = ""


class _Workspace:
    """Memory for one call. All kernels reuse it, because fresh pages cost as much as solving does.

    Attributes:
        spare: A window for each input, for a constant or for rows that cannot be read in place.
        placed: The same memory as JAX's arrays, which a call takes far faster than NumPy's.
    """

    def __init__(self, block: int, device: Any) -> None:
        self._block, self._device = block, device
        self.spare: list[Floats] = []
        self.placed: list[Any] = []
        self._scratch: defaultdict[np.dtype[Any], list[Array]] = defaultdict(list)

    def windows(self, count: int) -> list[Any]:
        """The first of ``placed``."""
        while len(self.spare) < count:
            self.spare.append(_aligned(self._block + LINE))
            self.placed.append(_shared(self.spare[-1], self._device))
        return self.placed[:count]

    def lend(self, kind: np.dtype[Any]) -> Array:
        """An array for a kernel to fill, which is then to be taken back."""
        if self._scratch[kind]:
            return self._scratch[kind].pop()
        return jax.device_put(np.zeros(self._block, kind), self._device, may_alias=False)

    def take_back(self, array: Array) -> None:
        self._scratch[array.dtype].append(array)


@cache
def _idle_workspaces(block: int, device: Any) -> list[_Workspace]:
    return []


class CpuRunner:
    """A program, compiled for one CPU device.

    Attributes:
        results: The type of each result.
    """

    def __init__(self, program: Program, device: Any) -> None:
        fused = program.fused and _TESTED_RELEASE
        self._shape, self._device = _FUSED if fused else _PLAIN, device
        if program.tile:
            self._shape = _PLAIN._replace(tile=program.tile, share=2 * program.tile)
        tracing = partial(_trace, program, self._shape, fused, device)
        self._walk = program.compile(tracing, device, self._shape, _OPTIONS)
        self.results = {name: np.dtype(info.dtype) for name, info in self._walk.out_info.items()}
        self._idle = _idle_workspaces(self._shape.block, device)

    def blocks(self, size: int, cores: int) -> list[Rows]:
        """All rows: whole tiles to be read in place, then those at the two ends, to be copied."""
        block, tile, _ = self._shape
        if size <= block + 2 * LINE:
            return [*self.cuts(size, cores)]
        end = size - LINE - (size - 2 * LINE) % tile
        count = -(-(end - LINE) // (block * cores)) * cores  # as many for each core
        length = -(-(end - LINE) // (count * tile)) * tile
        inner = [slice(start, min(start + length, end)) for start in range(LINE, end, length)]
        return [*inner, slice(0, LINE), slice(end, size)]

    def cuts(self, size: int, cores: int) -> list[slice]:
        """A share for each core, unless the blocks get so short that dispatch dominates."""
        count = max(min(cores, size // self._shape.share), -(-size // self._shape.block))
        return [slice(size * i // count, size * (i + 1) // count) for i in range(count)]

    def solve(self, columns: list[Any], rows: Rows) -> Found:
        """The results of some rows. They are views of a workspace, to be copied as they come."""
        size = rows.stop - rows.start if isinstance(rows, slice) else len(rows)
        count, tile = len(columns), self._shape.tile
        layout = [0] * (2 * count) + [size]
        with own_settings():
            try:
                space = self._idle.pop()
            except IndexError:
                space = _Workspace(self._shape.block, self._device)
            windows = space.windows(count)
            for i, column in enumerate(columns):
                if type(column) is float:
                    space.spare[i][:tile] = column
                    continue
                layout[count + i] = 1
                if size >= _WORTH_FINDING and (found := self._in_place(column, rows)):
                    windows[i], layout[i] = found
                else:
                    self._copy(column, rows, size, space.spare[i])
            scratch = {name: space.lend(kind) for name, kind in self.results.items()}
            results = self._walk(tuple(windows), np.array(layout, np.int32), scratch)
        for name, values in results.items():
            yield name, np.asarray(values)[:size]
            space.take_back(values)
        self._idle.append(space)

    def _in_place(self, column: Floats, rows: Rows) -> tuple[Floats, int] | None:
        """An aligned window that holds these rows as whole tiles, and their offset in it.

        A short column is often a part of a longer array, in which there is room for a window.
        """
        if not isinstance(rows, slice):
            return None
        whole, length, tile = column.base, self._shape.block + LINE, self._shape.tile
        if not (
            type(whole) is np.ndarray
            and whole.dtype == np.float64
            and whole.flags.forc
            and whole.flags.aligned
        ):
            whole = column
        origin = _address(whole)
        first = (_address(column) - origin) // 8 + rows.start
        end = first + math.ceil((rows.stop - rows.start) / tile) * tile
        begin = min(first, whole.size - length)
        begin -= (origin // 8 + begin) % LINE  # back to the start of a line
        if begin < 0 or end > begin + length:
            return None
        return whole.ravel("K")[begin : begin + length], first - begin

    def _copy(self, column: Floats, rows: Rows, size: int, window: Floats) -> None:
        if isinstance(rows, slice):
            window[:size] = column[rows]
        else:
            column.take(rows, out=window[:size], mode="clip")
        window[size : size + self._shape.tile] = window[size - 1]  # fills up the last tile


def _trace(program: Program, shape: Shape, fused: bool, device: Any) -> Any:
    count = len(program.inputs)
    on_tile = jax.jit(program.on_rows).trace(*[array_on(None, shape.tile)] * count)
    # As one function, a program with an argument that it never reads makes XLA abort.
    _, is_read = dce_jaxpr(on_tile.jaxpr.jaxpr, [True] * len(on_tile.out_info))

    def block(windows: tuple[Array, ...], layout: Array, scratch: dict[str, Array]) -> Any:
        read = [window if wanted else None for window, wanted in zip(windows, is_read, strict=True)]
        results = jax.jit(partial(_walk, program, shape.tile))(read, layout, scratch)
        if fused:
            return set_xla_metadata(results, xla_cpu_small_call="true", inlineable="false")
        return results

    return jax.jit(block, donate_argnums=2).trace(
        (array_on(device, shape.block + LINE),) * count,
        array_on(device, 2 * count + 1, np.int32),
        {
            name: array_on(device, shape.block, info.dtype)
            for name, info in on_tile.out_info.items()
        },
    )


def _walk(
    program: Program,
    tile: int,
    windows: list[Array | None],
    layout: Array,
    scratch: dict[str, Array],
) -> dict[str, Array]:
    count, forwards = len(windows), {"allow_negative_indices": False}

    def number(position: int) -> Array:
        return lax.index_in_dim(layout, position, keepdims=False)

    def column(k: int, row: Array) -> Any:
        if (window := windows[k]) is None:
            return np.zeros(tile)
        begin = lax.add(number(k), lax.mul(number(count + k), row))
        return lax.dynamic_slice(window, [begin], [tile], **forwards)

    def run_stage(index: Array, stage: Any, positions: list[int], kept: Any) -> Any:
        """A stage of constants runs for the first tile only, by the same code as if they varied."""
        varies = reduce(lax.bitwise_or, [number(count + k) for k in positions]) > 0
        return lax.cond(
            varies | (index == 0),
            lambda: stage(*(column(k, index * tile) for k in positions)),
            lambda: kept,
        )

    def fill(index: Array, state: tuple[dict[str, Array], list[Any]]) -> Any:
        (results, kept), row = state, index * tile
        staged = [run_stage(index, *each, kept[i]) for i, each in enumerate(program.stages)]
        found = program.finish(*(column(k, row) for k in range(count)), *staged)
        return {
            name: lax.dynamic_update_slice(results[name], values, [row], **forwards)
            for name, values in found.items()
        }, staged

    tiles = lax.div(number(2 * count) + (tile - 1), np.int32(tile))
    shapes = [stage.eval_shape(*[array_on(None, tile)] * len(at)) for stage, at in program.stages]
    unset = jax.tree.map(lambda each: np.zeros(each.shape, each.dtype), shapes)
    return lax.fori_loop(0, tiles, fill, (scratch, unset))[0]


def _shared(window: Floats, device: Any) -> Any:
    """JAX's view of the same memory or, should it insist on a copy, the window itself."""
    placed = jax.device_put(window, device, may_alias=True)
    return placed if placed.unsafe_buffer_pointer() == _address(window) else window


def _address(array: Floats) -> int:
    return array.__array_interface__["data"][0]


def _aligned(length: int) -> Floats:
    memory = np.empty(length + LINE)
    skip = -(_address(memory) // 8) % LINE
    return memory[skip : skip + length]
