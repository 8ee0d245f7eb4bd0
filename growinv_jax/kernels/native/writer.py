"""The text of an LLVM function: types, constants, instructions and loops."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray


def scalar_type(dtype: np.dtype[Any]) -> str:
    """LLVM's name for a type of number."""
    return {"f8": "double", "f4": "float"}.get(dtype.str[1:], f"i{8 * dtype.itemsize}")


@dataclass
class Variable:
    """A value that a loop carries. Its body sets ``next``."""

    name: str
    type: str
    first: str
    next: str = ""


class Writer:
    """Collects the lines of one function, and the tables and helpers that it refers to.

    Args:
        has_masks: Whether the processor has registers for flags. If not, a flag is as wide as a
            float64, with all its bits alike, so that it needs no packing and unpacking.
    """

    def __init__(self, lanes: int, *, has_masks: bool) -> None:
        self.lanes, self._has_masks = lanes, has_masks
        self.lines: list[str] = ["entry:"]
        self.definitions: dict[Any, str] = {}
        self._tables: dict[tuple[str, bytes], str] = {}
        self._numbers, self._label = count(), "entry"
        self._bits = f"<{lanes} x i1>"

    def __call__(self, instruction: str) -> str:
        """Writes an instruction, and returns the name of its result."""
        name = f"%v{next(self._numbers)}"
        self.lines.append(f"{name} = {instruction}")
        return name

    def line(self, text: str) -> None:
        """Writes an instruction that has no result."""
        self.lines.append(text)

    def type(self, dtype: np.dtype[Any]) -> str:
        """The type of one value for each lane."""
        if dtype.kind == "b":
            return self._bits if self._has_masks else f"<{self.lanes} x i64>"
        return f"<{self.lanes} x {scalar_type(dtype)}>"

    def instruction(self, text: str, takes: Any, gives: Any, operands: Sequence[str]) -> str:
        """An instruction from the table of primitives."""
        if "@llvm.maximum" in text or "@llvm.minimum" in text:
            return self._extreme("@llvm.maximum" in text, takes, *operands)
        result = self(text.format(*operands, T=self.type(takes), R=self.type(gives)))
        return self._widened(result) if text[1:4] == "cmp" else result

    def _extreme(self, is_greatest: bool, dtype: np.dtype[Any], a: str, b: str) -> str:
        """IEEE's maximum or minimum in three of x86's instructions, where LLVM takes seven.

        A comparison each way round picks the same operand, unless they are zeros or one is NaN.
        Joining the bits of both picks then keeps the NaN, or gives the zero its sign.
        """
        kind, width = self.type(dtype), 8 * dtype.itemsize
        bits = f"<{self.lanes} x i{width}>"

        def picked(first: str, second: str) -> str:
            wins = self(f"fcmp {'ogt' if is_greatest else 'olt'} {kind} {first}, {second}")
            value = self(f"select {self._bits} {wins}, {kind} {first}, {kind} {second}")
            return self(f"bitcast {kind} {value} to {bits}")

        one, other = picked(a, b), picked(b, a)
        joined = self(f"or {bits} {one}, {other}")
        if is_greatest:
            differ = self(f"xor {bits} {one}, {other}")
            sign = self(f"and {bits} {differ}, splat (i{width} {-(2 ** (width - 1))})")
            joined = self(f"xor {bits} {joined}, {sign}")
        return self(f"bitcast {bits} {joined} to {kind}")

    def select(self, dtype: np.dtype[Any], flag: str, chosen: str, otherwise: str) -> str:
        """``where``."""
        kind = self.type(dtype)
        return self(
            f"select {self._bits} {self._narrowed(flag)}, {kind} {chosen}, {kind} {otherwise}"
        )

    def any(self, flag: str) -> str:
        """Whether a flag is true in any lane, as a scalar."""
        bits = self(f"bitcast {self._bits} {self._narrowed(flag)} to i{self.lanes}")
        return self(f"icmp ne i{self.lanes} {bits}, 0")

    def _widened(self, bits: str) -> str:
        return (
            bits if self._has_masks else self(f"sext {self._bits} {bits} to <{self.lanes} x i64>")
        )

    def _narrowed(self, flag: str) -> str:
        wide = f"<{self.lanes} x i64>"
        return flag if self._has_masks else self(f"icmp slt {wide} {flag}, zeroinitializer")

    def constant(self, values: NDArray[Any], index: str) -> str:
        """A number in every lane, or the entry of an array at ``index``."""
        dtype = values.dtype
        if values.ndim and dtype.kind == "b":
            numbers = self.constant(values.astype(np.int64), index)
            return self._widened(self(f"trunc <{self.lanes} x i64> {numbers} to {self._bits}"))
        if values.ndim:
            return self.splat(scalar_type(dtype), self.look_up(values, index))
        if dtype.kind == "b":
            return f"splat ({'i1' if self._has_masks else 'i64'} {-int(values)})"
        if dtype.kind == "f":
            return f"splat ({scalar_type(dtype)} 0x{int(values.astype(float).view('u8')):016X})"
        return f"splat ({scalar_type(dtype)} {int(values.view(f'i{dtype.itemsize}'))})"

    def splat(self, kind: str, name: str) -> str:
        """A scalar in every lane."""
        vector, order = f"<{self.lanes} x {kind}>", f"<{self.lanes} x i32> zeroinitializer"
        one = self(f"insertelement {vector} poison, {kind} {name}, i32 0")
        return self(f"shufflevector {vector} {one}, {vector} poison, {order}")

    def table(self, values: NDArray[Any]) -> str:
        """The address of some constants."""
        data = values.tobytes()
        name = self._tables.setdefault((values.dtype.str, data), f"@table{len(self._tables)}")
        if name not in self.definitions:
            text = f'[{len(data)} x i8] c"\\{data.hex(chr(92))}"'
            self.definitions[name] = f"{name} = private constant {text}, align 8"
        return name

    def look_up(self, values: NDArray[Any], index: str) -> str:
        """One of some constants, as a scalar."""
        kind = scalar_type(values.dtype)
        address = self(f"getelementptr {kind}, ptr {self.table(values)}, i64 {index}")
        return self(f"load {kind}, ptr {address}")

    def call(self, function: str, dtype: np.dtype[Any], operands: Sequence[str]) -> str:
        """A function of the C library, for each lane in turn."""
        kind, vector, each = scalar_type(dtype), self.type(dtype), range(len(operands))
        if function not in self.definitions:
            own, result = Writer(self.lanes, has_masks=self._has_masks), "poison"
            for lane in range(self.lanes):
                parts = [
                    f"{kind} {own(f'extractelement {vector} %x{i}, i32 {lane}')}" for i in each
                ]
                one = own(f"call {kind} @{function}({', '.join(parts)})")
                result = own(f"insertelement {vector} {result}, {kind} {one}, i32 {lane}")
            takes = ", ".join(f"{vector} %x{i}" for i in each)
            self.definitions[function] = "\n".join(
                [
                    f"declare {kind} @{function}({', '.join([kind] * len(operands))})",
                    f"define internal {vector} @each.{function}({takes}) nounwind {{",
                    *own.lines,
                    f"ret {vector} {result} }}",
                ]
            )
        return self(
            f"call {vector} @each.{function}({', '.join(f'{vector} {x}' for x in operands)})"
        )

    def array(self, length: int) -> str:
        """The address of some whole numbers on the stack."""
        name = f"%v{next(self._numbers)}"
        self.lines[0] += f"\n{name} = alloca i64, i64 {length}"
        return name

    def entry(self, array: str, index: str) -> str:
        """The address of one of them."""
        return self(f"getelementptr i64, ptr {array}, i64 {index}")

    def variable(self, kind: str, first: str) -> Variable:
        """A variable for the next loop."""
        return Variable(f"%v{next(self._numbers)}", kind, first)

    def _labels(self, count: int) -> list[str]:
        return [f"b{next(self._numbers)}" for _ in range(count)]

    def _begin(self, label: str) -> None:
        self._label = label
        self.line(f"{label}:")

    @contextmanager
    def _cycle(self, variables: Iterable[Variable]) -> Iterator[str]:
        """Begins the block that a loop comes back to, and gives its label."""
        before, [head] = self._label, self._labels(1)
        self.line(f"br label %{head}")
        self._begin(head)
        place = len(self.lines) - 1
        yield head
        for each in variables:
            sources = f"[{each.first}, %{before}], [{each.next}, %{self._label}]"
            self.lines[place] += f"\n{each.name} = phi {each.type} {sources}"

    @contextmanager
    def counting(
        self, stop: int | str, step: int | str = 1, carrying: Sequence[Variable] = ()
    ) -> Iterator[str]:
        """A loop from 0 that runs at least once. It gives its counter."""
        counter, [after] = self.variable("i64", "0"), self._labels(1)
        with self._cycle([counter, *carrying]) as head:
            yield counter.name
            counter.next = self(f"add i64 {counter.name}, {step}")
            more = self(f"icmp slt i64 {counter.next}, {stop}")
            self.line(f"br i1 {more}, label %{head}, label %{after}")
        self._begin(after)

    @contextmanager
    def repeating(self) -> Iterator[Callable[[str], None]]:
        """An endless loop. It gives a function that leaves the loop unless a scalar is true."""
        [after] = self._labels(1)
        with self._cycle([]) as head:
            yield lambda condition: self._branch(condition, self._labels(1)[0], after)
            self.line(f"br label %{head}")
        self._begin(after)

    @contextmanager
    def outlined(self, arguments: Sequence[str]) -> Iterator[None]:
        """Lines that become a function of their own, which reads only these typed names.

        LLVM's time grows with the square of a function's length.
        """
        outer, call = (
            (self.lines, self._label),
            f"void @part{next(self._numbers)}({', '.join(arguments)})",
        )
        self.lines, self._label = ["entry:"], "entry"
        yield
        head = f"define internal {call} nounwind {{"
        self.definitions[call] = "\n".join([head, *self.lines, "ret void }"])
        self.lines, self._label = outer
        self.line(f"call {call}")

    @contextmanager
    def only_if(self, condition: str) -> Iterator[None]:
        """Lines that are skipped unless a scalar is true."""
        body, after = self._labels(2)
        self._branch(condition, body, after)
        yield
        self.line(f"br label %{after}")
        self._begin(after)

    def _branch(self, condition: str, next_label: str, otherwise: str) -> None:
        self.line(f"br i1 {condition}, label %{next_label}, label %{otherwise}")
        self._begin(next_label)
