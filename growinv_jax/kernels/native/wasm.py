"""A function of one scenario as WebAssembly, for a browser.

LLVM's object file runs as it is, with no linker. It imports its memory, a stack pointer, and those
functions of the C library that it calls. driver.ll says how its ``run`` is called.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from growinv_jax.kernels.native.graph import NotLowered
from growinv_jax.kernels.native.machine import Target, compile_for

TARGET = Target("wasm32-unknown-unknown", "generic", "+simd128,+bulk-memory,+nontrapping-fptoint")
_IMPORTS, _FUNCTION, _TABLE, _MEMORY = 2, 0, 1, 2  # a section, and the kinds of import


class Module(NamedTuple):
    """Every input and result is a float64.

    Attributes:
        pages: Of 64 KiB, that its constants take at the start of its memory.
        scratch: The bytes of memory that a call needs.
        calls: The functions that it imports.
    """

    code: bytes
    inputs: list[str]
    results: list[str]
    pages: int
    scratch: int
    calls: list[str]


def module_of(
    function: Callable[[dict[str, Any]], dict[str, Any]], inputs: Sequence[str]
) -> Module:
    """Raises `NotLowered` for what the native back end does not have."""
    import jax.numpy as jnp

    from growinv_jax.kernels.native.compiler import source_of, traced
    from growinv_jax.kernels.native.primitives import CALLS

    def on_one_row(*values: Any) -> dict[str, Any]:
        found = function(dict(zip(inputs, values, strict=True)))
        return {name: jnp.asarray(each, float) for name, each in found.items()}

    jaxpr, shapes = traced(on_one_row, len(inputs))
    source = source_of(jaxpr, TARGET)
    code = compile_for(TARGET, source.text)
    imports = list(_imports(code))
    calls = [name for name, kind, _ in imports if kind == _FUNCTION]
    for name in calls:
        if not {name, name.removesuffix("f")} & {*CALLS, "fmod", "round"}:
            raise NotLowered(f"the function {name} in a browser")
    [pages] = (least for _, kind, least in imports if kind == _MEMORY)
    return Module(code, list(inputs), sorted(shapes), pages, source.scratch, calls)


def _imports(code: bytes) -> Iterator[tuple[str, int, int]]:
    """Each one's name, kind and least size, by section 5.5.5 of WebAssembly's specification."""
    stream = iter(code[8:])

    def number() -> int:
        byte = next(stream)
        return byte & 127 | (number() << 7 if byte > 127 else 0)

    def piece() -> bytes:
        return bytes(next(stream) for _ in range(number()))

    while number() != _IMPORTS:
        piece()
    number()
    for _ in range(number()):
        _, name, kind, first = piece(), piece().decode(), number(), number()
        if kind == _TABLE:
            first = number()
        least = number() if kind != _FUNCTION else 0
        if kind in (_TABLE, _MEMORY) and first & 1:
            number()
        yield name, kind, least
