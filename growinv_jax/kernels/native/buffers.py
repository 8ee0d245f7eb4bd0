"""Each vector of scenarios has a frame, with a slot for each value that is read from memory."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from growinv_jax.kernels.native.graph import Node, split
from growinv_jax.kernels.native.writer import Writer, scalar_type

_INT = np.dtype(np.int64)


class Buffers:
    """Hands out slots, takes them back for reuse, and writes the code that reads and fills them.

    Attributes:
        size: The bytes of a frame, so far.
        frame: The address of the frame of the vector that code is being written for.
    """

    def __init__(self, writer: Writer) -> None:
        self._write, self._slot, self.size = writer, 8 * writer.lanes, 0
        self.frame = ""
        self._starts: dict[Node, int] = {}
        self._free: defaultdict[int, list[int]] = defaultdict(list)

    def reserve(self, node: Node, *, lasting: bool = False) -> None:
        """A buffer that must last is one that nothing else has used."""
        if self._free[node.size] and not lasting:
            self._starts[node] = self._free[node.size].pop()
        else:
            self._starts[node], self.size = self.size, self.size + max(node.size, 1) * self._slot

    def release(self, nodes: Sequence[Node]) -> None:
        """Frees the buffers of those nodes that have one."""
        for node in nodes:
            if node in self._starts:
                self._free[node.size].append(self._starts.pop(node))

    def store(self, node: Node, name: str, index: str) -> None:
        """Writes a scalar node, or one entry of a long one."""
        address = self._address(node, index)
        self._write.line(f"store {self._write.type(node.dtype)} {name}, ptr {address}, align 8")

    def load(self, node: Node, index: str) -> str:
        """Reads a stored node or a view, or one entry of a long one."""
        address = self._address(node, index)
        return self._write(f"load {self._write.type(node.dtype)}, ptr {address}, align 8")

    def copy(self, source: Node, target: Node, first: str) -> None:
        """Writes one buffer into another, from that one's entry ``first`` on."""
        with self._write.counting(source.size) as index:
            self.store(target, self.load(source, index), self._write(f"add i64 {first}, {index}"))

    def gather(self, source: Node, places: str) -> str:
        """For each lane, the entry at its own place."""
        write, lanes, width = self._write, self._write.lanes, source.dtype.itemsize
        integers, vector = write.type(_INT), write.type(source.dtype)
        if source.op == "constant":
            start = write.table(source.detail)
        else:
            start = self._at(self._start(source))
            slots = write(f"mul {integers} {places}, splat (i64 {self._slot // width})")
            places = write(
                f"add {integers} {slots}, <{', '.join(f'i64 {i}' for i in range(lanes))}>"
            )
        kind, pointers = scalar_type(source.dtype), f"<{lanes} x ptr>"
        found = write(f"getelementptr {kind}, ptr {start}, {integers} {places}")
        rest = f"i32 {width}, <{lanes} x i1> splat (i1 true), {vector} poison"
        function = f"llvm.masked.gather.v{lanes}{source.dtype.kind.replace('u', 'i')}{8 * width}"
        write.definitions[function] = (
            f"declare {vector} @{function}.v{lanes}p0({pointers}, i32, <{lanes} x i1>, {vector})"
        )
        return write(f"call {vector} @{function}.v{lanes}p0({pointers} {found}, {rest})")

    def _start(self, node: Node) -> int:
        return self._starts[node.operands[1] if node.op == "result" else node]

    def _at(self, offset: int | str, start: str = "") -> str:
        return self._write(f"getelementptr i8, ptr {start or self.frame}, i64 {offset}")

    def _address(self, node: Node, index: str) -> str:
        write = self._write
        if node.op != "view":
            offsets = self._start(node) + self._slot * np.arange(2)
        else:
            numbers, places = split(node.detail.ravel())
            owners = sorted(node.operands, key=lambda each: each.number)
            which = np.searchsorted([each.number for each in owners], numbers)
            offsets = np.array([self._start(each) for each in owners])[which] + self._slot * places
        first = self._at(offsets[0])
        if not node.size:
            return first
        if len(steps := np.unique(np.diff(offsets))) == 1:
            return self._at(write(f"mul i64 {index}, {steps[0]}"), first)
        return self._at(write.look_up(offsets - offsets[0], index), first)
