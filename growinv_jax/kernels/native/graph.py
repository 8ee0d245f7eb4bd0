"""The operations of one scenario, each held once and in the outermost loop that it can be in.

A JAX array is a NumPy array of `Elements` here: numbers that say which node computes each entry.
So NumPy slices, transposes and broadcasts it while compiling, and nothing is left to do at run
time. A short array has a scalar node for each entry. A long one comes from a node with a ``size``,
which becomes a loop.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Elements = NDArray[np.int64]

SHORT = 16
# These are read from memory wherever they are needed, and so have no place in a schedule.
LEAVES = ("input", "constant", "view", "result")
_PLACES = 2**20  # an element is its node's number times this, plus its place in the node


class NotLowered(Exception):
    """What a program uses that this back end does not have."""


@dataclass(eq=False, slots=True)
class Scope:
    """The whole program, or the body of one loop."""

    depth: int
    rounds: int = 0  # where they are known while compiling
    is_open: bool = True


@dataclass(eq=False, slots=True)
class Node:
    """One value for each scenario or, if it has a ``size``, that many.

    ``op`` is an LLVM instruction with its operands left blank, or one of these words:

    - ``input``: the column whose position is ``detail``.
    - ``constant``: the NumPy array in ``detail``.
    - ``view``: the elements in ``detail``, which belong to its operands.
    - ``copy``, ``select``, and ``call`` of the C function named in ``detail``.
    - ``gather``: the entry of one operand at the place that the other gives.
    - ``row``: likewise a whole row, whose number is the same for every scenario.
    - ``fold``: the first operand combined with each run of the rest, by the two instructions in
      ``detail``.
    - ``loop``: runs the scope in ``detail`` while any scenario has its operand true.
    - ``state``: a loop's variable, with its first and its next value as operands.
    - ``stack``: a state of which each round writes one row. Its operands are the number and row.
    - ``advance``: ends a loop's body, and gives its states their next values.
    - ``result``: of a loop and a state, the state's last value.
    - ``outputs``: writes its operands to the result columns.
    """

    op: str
    dtype: np.dtype[Any]
    operands: tuple["Node", ...]
    detail: Any
    size: int
    scope: Scope
    number: int


def split(elements: Elements) -> tuple[Elements, Elements]:
    """The number of each element's node, and its place there."""
    return np.divmod(elements, _PLACES)


class Graph:
    """Makes nodes. Asked for one that it already has, it gives that one."""

    def __init__(self) -> None:
        self.root = self._scope = self._outermost = Scope(0)
        self._nodes: list[Node] = []
        self._known: dict[Hashable, Node] = {}

    def _new(
        self, op: str, dtype: Any, operands: Sequence[Node], detail: Any, size: int, scope: Scope
    ) -> Node:
        if size >= _PLACES:
            raise NotLowered(f"an array of {size:,} numbers")
        node = Node(op, np.dtype(dtype), tuple(operands), detail, size, scope, len(self._nodes))
        self._nodes.append(node)
        return node

    def add(
        self,
        op: str,
        dtype: Any,
        operands: Sequence[Node] = (),
        detail: Any = None,
        size: int | None = None,
    ) -> Node:
        """A node, by default as long as its operands."""
        facts = detail.tobytes() if isinstance(detail, np.ndarray) else detail
        key = (op, dtype, facts, size, *operands)
        if (node := self._known.get(key)) and node.scope.is_open:
            return node
        scope, longest = self._outermost if operands else self.root, 0
        for each in operands:
            longest = max(longest, each.size)
            scope = each.scope if each.scope.depth > scope.depth else scope
        size = longest if size is None else size
        node = self._known[key] = self._new(op, dtype, operands, detail, size, scope)
        return node

    def constant(self, values: Any, dtype: Any) -> Node:
        """A number, or a flat array."""
        array = np.asarray(values).astype(dtype)
        if array.ndim and array.tobytes() == array[:1].tobytes() * array.size:
            array = array[:1].reshape(())
        return self.add("constant", array.dtype, (), array, array.size if array.ndim else 0)

    def constants(self, values: Any, dtype: Any) -> Elements:
        """An array of any shape."""
        array = np.asarray(values)
        if not array.size:
            return np.zeros(array.shape, np.int64)
        return self.elements(
            self.constant(array.ravel() if array.ndim else array, dtype), array.shape
        )

    def elements(self, node: Node, shape: tuple[int, ...] = ()) -> Elements:
        """A node as an array. A scalar one fills it."""
        if not node.size and not shape:
            return np.asarray(node.detail if node.op == "view" else node.number * _PLACES)
        if not node.size:
            return np.broadcast_to(self.elements(node), shape)
        flat = node.detail if node.op == "view" else node.number * _PLACES + np.arange(node.size)
        return flat.reshape(shape)

    def owner(self, element: Any) -> Node:
        """The node that computes an element."""
        return self._nodes[int(element) // _PLACES]

    def places(self, elements: Elements) -> list[tuple[Node, NDArray[np.bool_], Elements]]:
        """Each node that has some of the elements, which those are, and their places in it."""
        numbers, places = split(elements)
        return [(self._nodes[n], numbers == n, places[numbers == n]) for n in np.unique(numbers)]

    def node(self, elements: Elements) -> Node:
        """An array as one node: a scalar if all its entries are the same one, or else flat."""
        if not elements.ndim or (elements == elements.flat[0]).all():
            first = int(elements.flat[0])
            if not (owner := self.owner(first)).size:
                return owner
            if owner.op == "constant":
                return self.constant(owner.detail[first % _PLACES], owner.dtype)
            return self.add("view", owner.dtype, [owner], np.asarray(first), size=0)
        flat = elements.flatten()
        parts = self.places(flat)
        first_owner = parts[0][0]
        if np.array_equal(flat, first_owner.number * _PLACES + np.arange(first_owner.size)):
            return first_owner
        if all(owner.op == "constant" for owner, _, _ in parts):
            values = np.empty(flat.size, first_owner.dtype)
            for owner, where, places in parts:
                values[where] = owner.detail.ravel()[places]
            return self.constant(values, values.dtype)
        owners = [self.in_memory(owner, owner.size) for owner, _, _ in parts]
        for owner, (_, where, places) in zip(owners, parts, strict=True):
            flat[where] = owner.number * _PLACES + places
        return self.add("view", first_owner.dtype, owners, flat, size=flat.size)

    def in_memory(self, node: Node, size: int) -> Node:
        """The same values, in a node of this size that can have a buffer."""
        if node.size == size and node.op not in ("input", "constant", "view"):
            return node
        return self.add("copy", node.dtype, [node], size=size)

    def each(self, function: Callable[..., Node], *arrays: Elements) -> Elements:
        """A function of nodes, applied entry by entry."""
        if not any(array.ndim for array in arrays):
            return self.elements(function(*map(self.node, arrays)))
        spread = np.broadcast_arrays(*arrays)
        if spread[0].size > SHORT:
            return self.elements(function(*map(self.node, spread)), spread[0].shape)
        found = np.empty(spread[0].shape, np.int64)
        for at in np.ndindex(found.shape):
            found[at] = self.elements(function(*(self.node(array[at]) for array in spread)))
        return found

    def loop(
        self,
        first: Sequence[Elements],
        step: Callable[[list[Elements]], Sequence[Elements]],
        length: int = 0,
    ) -> list[Elements]:
        """Repeats ``step`` on some arrays while the first, a flag, is true for any scenario.

        What is the same at each step is computed before the loop. Any further arrays that ``step``
        gives are stacked in ``length`` rows, which the second array counts for all scenarios alike.
        """
        outer, starts = self._scope, self._variables(first)
        self._scope = body = Scope(outer.depth + 1, length)
        states = [self._new("state", n.dtype, (), None, n.size, body) for n in starts]
        found = step(self._arrays(states, first))
        following, count = self._variables(found), len(states)
        self._scope, body.is_open = outer, False
        for row in following[count:]:
            size = length * max(row.size, 1)
            states.append(self._new("stack", row.dtype, (states[1], row), None, size, body))
        last = self._closed(states, starts, following)
        stacks = self._arrays(last[count:], found[len(first) :], length)
        return self._arrays(last, first) + stacks

    def row(self, stack: Elements, number: Elements) -> Elements:
        """One of several rows, at a number that is the same for every scenario."""
        first, at = stack[0], self.node(number)
        size = first.size if first.size > SHORT else 0
        # As in a loop's own stacks, each entry of a short row has a node to itself.
        parts = map(self.node, [stack] if size else stack.reshape(len(stack), -1).T)
        found = [self.add("row", n.dtype, [n, at], size=size) if n.size else n for n in parts]
        return self._arrays(found, [first])[0]

    def only_if(self, flag: Elements, compute: Callable[[], list[Elements]]) -> list[Elements]:
        """Arrays that are computed only if a flag is true for any scenario: a loop of one round."""
        outer, outermost, body = self._scope, self._outermost, Scope(self._scope.depth + 1)
        self._scope = self._outermost = body
        found = compute()
        own = [i for i, x in enumerate(found) if any(n.scope is body for n, *_ in self.places(x))]
        arrays = [self.constants(False, bool), *(found[i] for i in own)]
        following = self._variables(arrays)
        # Closed now, or a start value could be one of the body's own nodes.
        self._scope, self._outermost, body.is_open = outer, outermost, False
        zeros = (
            np.broadcast_to(self.constants(0, self.owner(x.flat[0]).dtype), x.shape)
            for x in arrays[1:]
        )
        starts = self._variables([flag, *zeros])
        states = [self._new("state", n.dtype, (), None, n.size, body) for n in starts]
        results = self._arrays(self._closed(states, starts, following), arrays)
        for i, result in zip(own, results[1:], strict=True):
            found[i] = result
        return found

    def _closed(self, states: list[Node], starts: list[Node], following: list[Node]) -> list[Node]:
        """Makes a loop, and gives the last value of each state. Stacks come last, with no start."""
        for state, start, after in zip(states, starts, following, strict=False):
            state.operands = (start, after)
        loop = self._new("loop", bool, states[:1], states[0].scope, 0, self._scope)
        return [self._new("result", s.dtype, (loop, s), None, s.size, self._scope) for s in states]

    def _variables(self, arrays: Sequence[Elements]) -> list[Node]:
        """A long array is copied, so that it keeps its values while the states are overwritten."""
        nodes = []
        for array in arrays:
            if array.size > SHORT:
                whole = self.node(array)
                nodes.append(self.add("copy", whole.dtype, [whole], size=array.size))
            else:
                nodes += (self.node(np.asarray(each)) for each in array.flat)
        return nodes

    def _arrays(
        self, variables: Sequence[Node], like: Sequence[Elements], *length: int
    ) -> list[Elements]:
        """The inverse of `_variables`, or with a length, of that for each row."""
        nodes, arrays = iter(variables), []
        for array in like:
            if array.size > SHORT:
                arrays.append(self.elements(next(nodes), (*length, *array.shape)))
            else:
                entries = np.array([self.elements(next(nodes), length) for _ in array.flat], int)
                arrays.append(entries.T.reshape((*length, *array.shape)))
        return arrays
