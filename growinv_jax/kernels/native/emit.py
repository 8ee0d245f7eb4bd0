"""Writes a schedule as the body of the LLVM function ``@vectors``, which driver.ll declares."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from growinv_jax.kernels.native.buffers import Buffers
from growinv_jax.kernels.native.graph import Node
from growinv_jax.kernels.native.schedule import Schedule, Step
from growinv_jax.kernels.native.writer import Variable, Writer, scalar_type

MOST_VECTORS = 8


class _Vectors(NamedTuple):
    """The vectors that a step is run for: the first ``number``, or those in a list."""

    number: str
    listed: str | None = None


class Emitter:
    """The function's text goes to ``writer``. ``buffers`` then knows the size of a frame."""

    def __init__(self, outputs: Node, schedule: Schedule, inputs: int, writer: Writer) -> None:
        self._schedule, self._inputs, self._write = schedule, inputs, writer
        self.buffers, self._halt = Buffers(writer), inputs + len(outputs.operands)
        self._names: dict[Node, str] = {}
        self._row = ""  # the first of the vector that a step is at
        self._index = ""  # of the entry that a loop over an array is at
        self._fetches = _spread(outputs, schedule, inputs)
        stages = groupby(schedule.steps[outputs.scope], lambda step: step.stage)
        planned = [(self._varies(stage), list(steps)) for stage, steps in stages]
        with writer.counting("%rows", writer(f"mul i64 %together, {writer.lanes}")) as self._start:
            left = writer(f"udiv i64 {writer(f'sub i64 %rows, {self._start}')}, {writer.lanes}")
            vectors = _Vectors(writer(f"call i64 @llvm.smin(i64 {left}, i64 %together)"))
            is_first = writer(f"icmp eq i64 {self._start}, %fresh")
            for varies, steps in planned:
                with writer.only_if(writer(f"or i1 {is_first}, {varies}")):
                    for step in steps:
                        self._step(step, vectors)

    def _load(self, column: int, field: int, kind: str) -> str:
        address = self._write(f"getelementptr %Place, ptr %places, i64 {column}, i32 {field}")
        return self._write(f"load {kind}, ptr {address}")

    def _varies(self, stage: int | None) -> str:
        """Whether any input of a stage differs from row to row."""
        if stage is None:
            return "true"
        strides = "0"
        for i in range(self._inputs):
            if stage >> i & 1:
                strides = self._write(f"or i64 {strides}, {self._load(i, 1, 'i64')}")
        return self._write(f"icmp ne i64 {strides}, 0")

    @contextmanager
    def _each(self, vectors: _Vectors, *carrying: Variable) -> Iterator[str]:
        """A loop over vectors, in which no value is known yet. It gives the vector's number."""
        write = self._write
        with write.counting(vectors.number, carrying=carrying) as number:
            if vectors.listed:
                number = write(f"load i64, ptr {write.entry(vectors.listed, number)}")
            self._row = write(f"add i64 {self._start}, {write(f'mul i64 {number}, {write.lanes}')}")
            offset = write(f"mul i64 {number}, %frame")
            self.buffers.frame = write(f"getelementptr i8, ptr %scratch, i64 {offset}")
            self._names = {}
            yield number

    def _step(self, step: Step, vectors: _Vectors) -> None:
        if step.nodes[0].op == "loop":
            read = ["ptr noalias %places", "ptr noalias %scratch", "i64 %frame"]
            read += [f"i64 {self._start}", f"i64 {vectors.number}"]
            read += [f"ptr {vectors.listed}"] if vectors.listed else []
            with self._write.outlined(read):
                self._loop(step.nodes[0], vectors)
        else:
            with self._each(vectors):
                if step.size:
                    with self._write.counting(step.size) as self._index:
                        self._compute(step.nodes)
                else:
                    self._compute(step.nodes)
        for node in step.spent:
            self.buffers.release(
                self._schedule.states[node.detail] if node.op == "loop" else [node]
            )

    def _compute(self, nodes: list[Node]) -> None:
        for node in nodes:
            for column in self._fetches.get(node, ()):
                self._prefetch(column)
            if node.op == "advance":
                self._assign(self._schedule.states[node.scope], 1)
            elif node.op == "outputs":
                self._outputs(node)
            else:
                name = self._names[node] = self._computed(node)
                if node in self._schedule.stored:
                    self.buffers.reserve(node, lasting=node in self._schedule.kept)
                    self.buffers.store(node, name, self._index)

    def _value(self, node: Node) -> str:
        if node not in self._names:
            self._names[node] = self._entry(node, self._index)
        return self._names[node]

    def _entry(self, node: Node, index: str) -> str:
        if node.op == "input":
            address = self._address(node.detail, node.dtype, self._row)
            return self._write(f"load {self._write.type(node.dtype)}, {address}, align 1")
        if node.op == "constant":
            return self._write.constant(node.detail, index)
        return self.buffers.load(node, index)

    def _start_of(self, row: Node, number: Node) -> str:
        """A row's first place in its stack. Any lane has its number."""
        lanes = f"{self._write.type(number.dtype)} {self._value(number)}"
        shared = self._write(f"extractelement {lanes}, i32 0")
        return self._write(f"mul i64 {shared}, {max(row.size, 1)}")

    def _address(self, column: int, dtype: np.dtype[Any], row: str) -> str:
        start = self._load(column, 0, "ptr")
        return "ptr " + self._write(f"getelementptr {scalar_type(dtype)}, ptr {start}, i64 {row}")

    def _prefetch(self, column: int) -> None:
        """Asks for the rows that this vector's frame will serve next. That never faults."""
        row = self._write(f"add i64 {self._row}, {MOST_VECTORS * self._write.lanes}")
        address = self._address(column, np.dtype(float), row)
        self._write.line(f"call void @llvm.prefetch({address}, i32 0, i32 3, i32 1)")

    def _outputs(self, node: Node) -> None:
        # A column may be both an input and a result, so all are read before any is written.
        write, names = self._write, [self._value(each) for each in node.operands]
        write.definitions["streaming"] = "!0 = !{i32 1}"
        for test, wide in (("eq", "1"), ("ne", f"{8 * write.lanes}, !nontemporal !0")):
            with write.only_if(write(f"icmp {test} i64 {self._load(self._halt, 1, 'i64')}, 0")):
                for i, (each, name) in enumerate(zip(node.operands, names, strict=True)):
                    address = self._address(self._inputs + i, each.dtype, self._row)
                    align = wide if each.dtype.itemsize == 8 else "1"
                    write.line(f"store {write.type(each.dtype)} {name}, {address}, align {align}")

    def _computed(self, node: Node) -> str:
        if node.op == "fold":
            return self._fold(node)
        if node.op == "gather":
            return self.buffers.gather(node.operands[0], self._value(node.operands[1]))
        if node.op == "row":
            first, along = self._start_of(node, node.operands[1]), self._index if node.size else 0
            return self._entry(node.operands[0], self._write(f"add i64 {first}, {along}"))
        names = [self._value(each) for each in node.operands]
        if node.op == "copy":
            return names[0]
        if node.op == "select":
            return self._write.select(node.dtype, *names)
        if node.op == "call":
            return self._write.call(node.detail, node.dtype, names)
        return self._write.instruction(node.op, node.operands[0].dtype, node.dtype, names)

    def _fold(self, node: Node) -> str:
        write, dtype, outer = self._write, node.dtype, (self._index, self._names)
        (count, times, combine), (first, *factors) = node.detail, node.operands
        begin = write(f"mul i64 {self._index if node.size else 0}, {count}")
        total = write.variable(write.type(dtype), self._value(first))
        with write.counting(count, carrying=[total]) as turn:
            self._index, self._names = write(f"add i64 {begin}, {turn}"), dict(self._names)
            terms = [self._value(each) for each in factors]
            term = write.instruction(times, dtype, dtype, terms) if terms[1:] else terms[0]
            total.next = write.instruction(combine, dtype, dtype, [total.name, term])
        self._index, self._names = outer
        return total.next

    def _assign(self, states: list[Node], which: int) -> None:
        """Gives a loop's states their first (0) or their next (1) values."""
        pairs = [(state, state.operands[which]) for state in states if which or state.op == "state"]
        # One state may be another's next value, so all are read before any is written.
        names = {new: self._value(new) for _, new in pairs if not new.size}
        places = {s: self._start_of(new, s.operands[0]) for s, new in pairs if s.op == "stack"}
        for state, new in pairs:
            if new.size:
                self.buffers.copy(new, state, places.get(state, "0"))
            else:
                self.buffers.store(state, names[new], places.get(state, "0"))

    def _loop(self, node: Node, vectors: _Vectors) -> None:
        """Each round is run for the vectors in which some scenario wants it."""
        write, states = self._write, self._schedule.states[node.detail]
        for state in states:
            self.buffers.reserve(state, lasting=node in self._schedule.kept)
        with self._each(vectors):
            self._assign(states, 0)
        listed, count = write.array(MOST_VECTORS), write.variable("i64", "0")
        with write.repeating() as leave_unless:
            with self._each(vectors, count) as number:
                write.line(f"store i64 {number}, ptr {write.entry(listed, count.name)}")
                wanted = write(f"zext i1 {write.any(self._value(node.operands[0]))} to i64")
                count.next = write(f"add i64 {count.name}, {wanted}")
            leave_unless(write(f"icmp ne i64 {count.next}, 0"))
            halt = write(f"load volatile i64, ptr {self._load(self._halt, 0, 'ptr')}")
            leave_unless(write(f"icmp eq i64 {halt}, 0"))
            for step in self._schedule.steps[node.detail]:
                self._step(step, _Vectors(count.next, listed))


def _spread(outputs: Node, schedule: Schedule, inputs: int) -> dict[Node, list[int]]:
    """The inputs to prefetch at each node, evenly spread so that memory and arithmetic overlap."""
    steps = [step for step in schedule.steps[outputs.scope] if step.stage is None]
    steps = [
        inner
        for step in steps
        for inner in (
            schedule.steps[step.nodes[0].detail] if step.nodes[0].op == "loop" else [step]
        )
    ]
    nodes = [node for step in steps if not step.size for node in step.nodes if node.op != "loop"]
    columns = range(inputs if nodes else 0)
    fetches: dict[Node, list[int]] = {}
    for turn, column in enumerate(columns):
        fetches.setdefault(nodes[turn * len(nodes) // len(columns)], []).append(column)
    return fetches
