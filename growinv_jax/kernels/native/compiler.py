"""From a jaxpr to machine code, with all that a caller must know about it."""

from collections.abc import Callable
from pathlib import Path
from string import Template
from typing import Any, NamedTuple

import jax

from growinv_jax.kernels.native.emit import MOST_VECTORS, Emitter
from growinv_jax.kernels.native.lowering import lower
from growinv_jax.kernels.native.machine import Target
from growinv_jax.kernels.native.schedule import Schedule
from growinv_jax.kernels.native.writer import Writer

_DRIVER = Template(Path(__file__).with_name("driver.ll").read_text(encoding="utf-8"))
_TILE = 256
_BUFFER = 8 * _TILE + 64  # a cache line more, so that the buffers fall into different sets
_CACHE = 2**18  # bytes of buffers that the second-level cache holds with ease


class Source(NamedTuple):
    """A kernel in LLVM IR."""

    text: str
    scratch: int  # the bytes of memory that a call needs
    cost: int  # roughly, the instructions for one row
    reads: list[int]  # for each result, a bit for each input on which it depends
    searches: bool  # whether it has loops in loops, so that a row may take far more than its cost


def traced(function: Callable[..., Any], inputs: int) -> tuple[Any, Any]:
    """The jaxpr of a function of float64 scalars, in JAX's basic primitives, and its results."""
    found = jax.jit(function).trace(*[jax.ShapeDtypeStruct((), float)] * inputs)
    return found.lojax.jaxpr, found.out_info


def source_of(jaxpr: Any, target: Target) -> Source:
    """The module for a jaxpr from float64 scalars to scalars."""
    outputs, inputs = lower(jaxpr), len(jaxpr.in_avals)
    schedule, columns = Schedule(outputs), inputs + len(outputs.operands)
    writer = Writer(target.width, has_masks=target.has_masks)
    frame = Emitter(outputs, schedule, inputs, writer).buffers.size
    together = max(min(_CACHE // max(frame, 1), MOST_VECTORS), 1)
    driver = _DRIVER.substitute(
        BODY="\n".join(writer.lines),
        INPUTS=inputs,
        COLUMNS=columns,
        LANES=target.width,
        TILE=_TILE,
        BUFFER=_BUFFER,
        FRAME=frame,
        TOGETHER=together,
        SCRATCH=frame * together,
    )
    text = "\n".join([driver, target.subnormals, *writer.definitions.values()])
    scratch, reads = frame * together + columns * _BUFFER, map(schedule.inputs_of, outputs.operands)
    searches = any(scope.depth > 1 for scope in schedule.steps)
    return Source(text, scratch, schedule.cost // target.width + 1, list(reads), searches)
