"""Cuts a graph into steps, each of which is run for a few vectors of scenarios in turn.

A Newton step is one long chain in which each instruction waits for the last, and a processor looks
only about a hundred instructions ahead. So a step is kept short: then the processor works on the
next vectors while one waits. Values pass from step to step through buffers in the first cache.

Nodes that read only some inputs form a *stage*, which is skipped at run time where those inputs
are constants. So one machine code serves every choice of constants, with the same bits for each.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import reduce
from itertools import groupby
from operator import or_
from typing import NamedTuple

from growinv_jax.kernels.native.graph import LEAVES, Node, Scope

_LEAST_STAGE = 80  # instructions: fewer take no longer than the loading of their results
_LONGEST_CHAIN = 100  # cycles
_USUAL_ROUNDS = 4

_Stage = tuple[int, int | None]  # its turn, and a bit for each input; None if it always runs


class Step(NamedTuple):
    """Scalar nodes, nodes that share a loop over ``size`` entries, or one ``loop``.

    Attributes:
        stage: A bit for each input that the step's stage reads; ``None`` if it always runs.
        spent: The nodes that nothing after this step reads.
    """

    stage: int | None
    size: int
    nodes: list[Node]
    spent: list[Node]


class Schedule:
    """All that an ``outputs`` node needs.

    Attributes:
        steps: For each scope, in order. A loop's body ends in a node ``advance``, whose operands
            are the next values of its states.
        states: For each loop's scope, its variables.
        stored: The nodes that are read from a buffer.
        kept: Those of them that a stage leaves for later scenarios.
        cost: A rough count of the instructions that one vector runs.
    """

    def __init__(self, outputs: Node) -> None:
        self.states: defaultdict[Scope, list[Node]] = defaultdict(list)
        self.steps: dict[Scope, list[Step]] = {}
        self.stored: set[Node] = set()
        self.kept: set[Node] = set()
        self._members: defaultdict[Scope, list[Node]] = defaultdict(list)
        # For each node, those that it reads, and whether entry by entry as it is itself computed.
        self._reads: dict[Node, list[tuple[Node, bool]]] = {}
        self._costs: dict[Node, int] = {}
        self._inputs: dict[Node, int] = {}
        for node in sorted(_needed(outputs), key=lambda each: each.number):
            if node.op in ("state", "stack"):
                self.states[node.scope].append(node)
            elif node.op == "loop":  # all of its body came before it
                self._add_loop(node)
            elif node.op not in LEAVES:
                self._add(node, list(_reads(node)), _cost(node))
        self._order(outputs.scope, self._stages(self._members[outputs.scope]))
        self.cost = sum(self._costs[node] for node in self._members[outputs.scope])

    def inputs_of(self, node: Node) -> int:
        """A bit for each input on which a node outside every loop depends."""
        return self._inputs_among(_reads(replace(node, op="copy", operands=(node,))))

    def _inputs_among(self, reads: Iterable[tuple[Node, bool]]) -> int:
        return reduce(
            or_, (1 << e.detail if e.op == "input" else self._inputs[e] for e, _ in reads), 0
        )

    def _add(self, node: Node, reads: list[tuple[Node, bool]], cost: int) -> None:
        self._members[node.scope].append(node)
        self._reads[node], self._costs[node] = reads, cost

    def _add_loop(self, loop: Node) -> None:
        body = loop.detail
        firsts, nexts = zip(*(state.operands for state in self.states[body]), strict=True)
        advance = replace(loop, op="advance", operands=nexts, scope=body)
        self._add(advance, list(_reads(advance)), len(nexts))
        self._order(body, {})
        inner = [pair for each in self._members[body] for pair in self._reads[each]]
        read = dict.fromkeys(each for each, _ in [*inner, *_reads(replace(loop, operands=firsts))])
        cost = (body.rounds or _USUAL_ROUNDS) * sum(self._costs[e] for e in self._members[body])
        self._add(loop, [(each, False) for each in read if each.scope is not body], cost)

    def _stages(self, nodes: list[Node]) -> dict[Node, _Stage]:
        """A node joins the first stage that has all the inputs on which it depends."""
        inputs = self._inputs
        waiting: defaultdict[int, int] = defaultdict(int)
        for node in nodes:
            inputs[node] = self._inputs_among(self._reads[node])
            waiting[inputs[node]] += self._costs[node]
        stages: dict[int, _Stage] = {}
        for turn, bits in enumerate(sorted(waiting, key=int.bit_count)[:-1]):
            within = [each for each in waiting if each | bits == bits]
            if sum(waiting[each] for each in within) >= _LEAST_STAGE:
                for each in within:
                    stages[each] = (turn, bits)
                    del waiting[each]
        chosen: dict[Node, _Stage] = {}
        wanted: dict[Node, _Stage] = {}  # the first stage that reads each node
        for node in reversed(nodes):
            chosen[node] = stages.get(inputs[node], (len(inputs), None))
            # A check of one input is as quickly repeated as read from a buffer.
            if node.dtype.kind == "b" and node.op != "loop" and inputs[node].bit_count() == 1:
                chosen[node] = wanted.get(node, chosen[node])
            for read, _ in self._reads[node]:
                wanted[read] = min(chosen[node], wanted.get(read, chosen[node]))
        return chosen

    def _order(self, scope: Scope, stages: dict[Node, _Stage]) -> None:
        """Nodes of one size share a loop, unless one needs all of another, as a sum does."""
        levels: dict[Node, int] = {}
        for node in self._members[scope]:
            reads = self._reads[node]
            after = (levels[e] + (e.size > 0 and not along) for e, along in reads if e in levels)
            levels[node] = max(after, default=0)

        def place(node: Node) -> tuple[_Stage, int, int]:
            return stages.get(node, (0, None)), levels[node], node.size

        self.steps[scope] = [
            Step(stage, size, part, [])
            for ((_, stage), _, size), nodes in groupby(sorted(levels, key=place), place)
            for part in self._cut(nodes)
        ]
        self._find_buffers(self.steps[scope])

    def _cut(self, nodes: Iterable[Node]) -> Iterator[list[Node]]:
        ready: dict[Node, int] = {}  # the cycle at which each node of this step is
        for node in nodes:
            wait = _latency(node)
            at = wait + max((ready.get(each, 0) for each, _ in self._reads[node]), default=0)
            if ready and (at > _LONGEST_CHAIN or "loop" in (node.op, next(iter(ready)).op)):
                yield list(ready)
                ready, at = {}, wait
            ready[node] = at
        yield list(ready)

    def _find_buffers(self, steps: list[Step]) -> None:
        homes = {node: step for step in steps for node in step.nodes}
        last = dict(homes)
        for node, step in homes.items():
            for each, along in self._reads[node]:
                if (home := homes.get(each)) and (home is not step or not along):
                    last[each] = step
                    self.stored.add(each)
                    if home.stage != step.stage:
                        self.kept.add(each)
        for node, step in last.items():
            if node not in self.kept:
                step.spent.append(node)


def _needed(outputs: Node) -> set[Node]:
    found, waiting = {outputs}, [outputs]
    while waiting:
        for each in waiting.pop().operands:
            if each not in found:
                found.add(each)
                waiting.append(each)
    return found


def _reads(node: Node) -> Iterator[tuple[Node, bool]]:
    for position, operand in enumerate(node.operands):
        along = operand.op != "view" and operand.size in (0, node.size)
        along &= node.op != "fold" or not operand.size
        along &= (node.op, position) != ("gather", 0)
        for each in operand.operands if operand.op == "view" else [operand]:
            if each.op != "constant":
                yield each.operands[0] if each.op == "result" else each, along


def _latency(node: Node) -> int:
    """Roughly, in cycles. A sum often becomes part of the product before it."""
    if node.op.startswith("fdiv") or "sqrt" in node.op:
        return 16
    return {"fmul": 4, "fcmp": 4, "call": 4, "gath": 20}.get(node.op[:4], 1)


def _cost(node: Node) -> int:
    each = node.detail[0] if node.op == "fold" else 200 if node.op == "call" else 1
    return max(each, _latency(node) // 2 - 1) * max(node.size, 1)
