"""A jaxpr as a graph of the few operations that have bounds, each held once.

What no decision reaches is a constant: it is computed as the solver computes it, by any primitive.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from math import log
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.extend.core import Literal, jaxpr_as_fun

from growinv_jax.kernels.elementary import MARK

_MOST_UNROLLED = 64  # steps of a loop
_CALLS = (
    "jit",
    "pjit",
    "closed_call",
    "custom_jvp_call",
    "custom_vjp_call",
    "checkpoint",
    "remat2",
)
_SAME = ("copy", "copy_p", "stop_gradient", "name")


@dataclass(frozen=True, eq=False)
class Node:
    """One operation. A ``constant`` has its value for ``detail``, and a ``variable`` its number."""

    op: str
    args: tuple["Node", ...]
    detail: Any
    shape: tuple[int, ...]
    is_test: bool
    number: int
    depth: int

    @property
    def literal(self) -> float | None:
        """A constant's value, if it is one number and the same in every scenario."""
        is_known = self.op == "constant" and isinstance(self.detail, np.ndarray) and not self.shape
        return float(self.detail) if is_known else None


def _real_power(x: Array, y: Array) -> Array:
    sign = jnp.where(y == jnp.floor(y), jnp.where(y / 2 == jnp.floor(y / 2), 1.0, -1.0), jnp.nan)
    raised = jnp.where(x < 0, sign * jnp.exp(y * jnp.log(-x)), jnp.exp(y * jnp.log(x)))
    return jnp.where((y == 0) | ((y != y) & (x == 1)), 1.0, raised)


def _dot(a: Array, b: Array, *, dimension_numbers: Any, **_: Any) -> Array:
    def arranged(x: Array, inner: Any, batch: Any) -> tuple[Array, int]:
        free = [axis for axis in range(x.ndim) if axis not in (*inner, *batch)]
        return x.transpose(*batch, *free, *inner), len(free)

    (a, left), (b, right) = map(arranged, (a, b), *dimension_numbers)
    first = len(dimension_numbers[1][0])
    a = jnp.expand_dims(a, range(first + left, first + left + right))
    terms = a * jnp.expand_dims(b, range(first, first + left))
    return terms.sum(range(first + left + right, terms.ndim))


def _folded(combine: Callable[[Array, Array], Array], x: Array, *, axes: Any, **_: Any) -> Array:
    for axis in sorted(axes, reverse=True):
        x = reduce(combine, [lax.index_in_dim(x, i, axis, False) for i in range(x.shape[axis])])
    return x


def _running_sum(x: Array, *, axis: int, reverse: bool) -> Array:
    ones = np.ones((x.shape[axis],) * 2)
    return jnp.moveaxis(
        jnp.moveaxis(x, axis, -1) @ (np.tril if reverse else np.triu)(ones), -1, axis
    )


def _branch(index: Array, *operands: Array, branches: Any, **_: Any) -> list[Array]:
    results = [jaxpr_as_fun(each)(*operands) for each in branches]
    return [lax.select_n(index, *each) for each in zip(*results, strict=True)]


def _unrolled(*operands: Array, jaxpr: Any, length: int, reverse: bool, outs: Any, **_: Any) -> Any:
    # What is scanned over, or stacked, has one more axis outside the body than inside.
    carried = sum(a.ndim == b.ndim for a, b in zip(outs, jaxpr.out_avals, strict=True))
    whole = sum(a.ndim == b.ndim for a, b in zip(operands, jaxpr.in_avals, strict=True))
    state, rows, order = operands[whole - carried : whole], [], -1 if reverse else 1
    for turn in range(length)[::order]:
        own = [each[turn] for each in operands[whole:]]
        found = jaxpr_as_fun(jaxpr)(*operands[: whole - carried], *state, *own)
        state = found[:carried]
        rows.append(found[carried:])
    return [*state, *(jnp.stack(each) for each in zip(*rows[::order], strict=True))]


def _is_normal_distribution(called: Any) -> bool:
    """JAX 0.12 computes it from a number's bits. A user's function may have the same name."""
    from jax.scipy.special import ndtr

    own = jax.make_jaxpr(ndtr)(called.in_avals[0]).eqns[-1].params.get("jaxpr")
    return str(own) == str(called)


def _split(x: Array, *, sizes: Any, axis: int, **_: Any) -> list[Array]:
    ends = np.cumsum([0, *sizes]).tolist()
    return [lax.slice_in_dim(x, ends[i], ends[i + 1], axis=axis) for i in range(len(sizes))]


# Primitives that are written in terms of others.
_EXPANSIONS: dict[str, Callable[..., Any]] = {
    "add_any": lambda a, b: a + b,
    "clamp": lambda low, x, high: jnp.minimum(jnp.maximum(x, low), high),
    "cond": _branch,
    "cosh": lambda x, **_: (jnp.exp(x) + jnp.exp(-x)) / 2,
    "cumsum": _running_sum,
    "dot_general": _dot,
    "exp2": lambda x, **_: jnp.exp(x * log(2)),
    "ge": lambda a, b: b <= a,
    "gt": lambda a, b: b < a,
    "is_finite": lambda x: jnp.abs(x) < jnp.inf,
    "log2": lambda x, **_: jnp.log(x) / log(2),
    "min": lambda a, b: -jnp.maximum(-a, -b),
    "ne": lambda a, b: ~(a == b),
    "one_minus_square": lambda x, **_: 1 - x**2,
    "polynomial": lambda x, *terms, **_: reduce(lambda rest, c: rest * x + c, reversed(terms)),
    "pow": _real_power,
    "reduce_and": partial(_folded, jnp.logical_and),
    "reduce_max": partial(_folded, jnp.maximum),
    "reduce_min": partial(_folded, jnp.minimum),
    "reduce_or": partial(_folded, jnp.logical_or),
    "reduce_prod": partial(_folded, jnp.multiply),
    "rsqrt": lambda x, **_: 1 / jnp.sqrt(x),
    "scan": _unrolled,
    "sinh": lambda x, **_: (jnp.expm1(x) - jnp.expm1(-x)) / 2,
    "split": _split,
    "square": lambda x: x * x,
    "stack": lambda *xs, axis: lax.concatenate([jnp.expand_dims(x, axis) for x in xs], axis),
    "tan": lambda x, **_: jnp.sin(x) / jnp.cos(x),
    "unstack": lambda x, *, axis: [
        lax.index_in_dim(x, i, axis, False) for i in range(x.shape[axis])
    ],
}


class Graph:
    """The nodes of one function."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self._nodes: dict[Hashable, Any] = {}

    def node(self, op: str, args: Sequence[Node], detail: Any, like: Any, key: Any = None) -> Node:
        """The one node with these parts, which has the shape and the type of ``like``."""
        is_test = like.is_test if isinstance(like, Node) else like.dtype == bool
        key = (op, *args, like.shape, is_test, key)
        if key not in self._nodes:
            number, depth = len(self.nodes), max((each.depth + 1 for each in args), default=0)
            self._nodes[key] = Node(op, tuple(args), detail, like.shape, is_test, number, depth)
            self.nodes.append(self._nodes[key])
        return self._nodes[key]

    def constant(self, value: Any, dtype: Any = None) -> Node:
        """A number or an array, known now or only in each scenario."""
        if isinstance(value, jax.core.Tracer):
            return self.node("constant", (), value, value, id(value))
        value = np.array(value, dtype)
        return self.node("constant", (), value, value, (value.dtype, value.tobytes()))

    def run(self, closed: Any, arguments: Sequence[Node]) -> list[Node]:
        """The results of a jaxpr."""
        jaxpr = getattr(closed, "jaxpr", closed)
        known = dict(zip(jaxpr.invars, arguments, strict=True))
        for name, value in zip(jaxpr.constvars, getattr(closed, "consts", ()), strict=True):
            known[name] = self.constant(value, name.aval.dtype)

        def read(name: Any) -> Node:
            is_literal = isinstance(name, Literal)
            return self.constant(name.val, name.aval.dtype) if is_literal else known[name]

        for step in jaxpr.eqns:
            if step.outvars:
                known |= zip(
                    step.outvars, self._applied(step, [*map(read, step.invars)]), strict=True
                )
        return [*map(read, jaxpr.outvars)]

    def _applied(self, step: Any, args: list[Node]) -> list[Node]:
        op, params, outs = step.primitive.name, step.params, [each.aval for each in step.outvars]
        out, key, kinds = outs[0], _key(step), [each.aval.dtype for each in step.invars]
        if op in _SAME or (op == "convert_element_type" and kinds == [out.dtype]):
            return args
        if all(each.op == "constant" for each in args):
            return self._computed(step, args, key)
        if op in _CALLS:
            inner = params.get("jaxpr") or params["call_jaxpr"]
            if (name := str(params.get("name"))) == "ndtr" and _is_normal_distribution(inner):
                inner = jax.make_jaxpr(lambda x: lax.erfc(-x * 0.5**0.5) / 2)(out)
            if not name.startswith(MARK):
                return self.run(inner, args)
            return [self.node(name.removeprefix(MARK), args, inner, out, inner)]
        if any(each.dtype.kind == "c" or each.dtype in ("f2", "f4") for each in outs):
            op = f"{op} in {out.dtype}"
        elif op == "convert_element_type":
            return [self._converted(args[0], kinds[0], out)]
        elif op == "select_n":
            return [self._selected(args[0], args[1:], out)]
        elif op == "pow" and (exponent := args[1].literal) is not None and exponent % 1 == 0:
            return [self.node("integer_pow", args[:1], int(exponent), out, exponent)]
        elif op == "integer_pow":
            return [self.node(op, args, params["y"], out, params["y"])]
        elif op == "div" and out.dtype.kind != "f":
            op = "the division of integers"
        elif op in _EXPANSIONS and params.get("length", 0) <= _MOST_UNROLLED:
            function = partial(
                _EXPANSIONS[op], **params, **({"outs": outs} if op == "scan" else {})
            )
            return self.run(jax.make_jaxpr(function)(*(each.aval for each in step.invars)), args)
        return [self.node(op, args, step, each, (key, i)) for i, each in enumerate(outs)]

    def _computed(self, step: Any, args: list[Node], key: Hashable) -> list[Node]:
        key = (step.primitive, *args, key)
        if key not in self._nodes:
            found = primitive_of(step)(*(each.detail for each in args))
            found = found if step.primitive.multiple_results else [found]
            self._nodes[key] = [*map(self.constant, found)]
        return self._nodes[key]

    def _converted(self, x: Node, old: Any, out: Any) -> Node:
        if old.kind == "b":
            return self.where(x, self.constant(1.0), self.constant(0.0), out)
        if old.kind != "f" and out.dtype.kind != "b":
            return x
        rule = (lambda x: x != 0) if out.dtype.kind == "b" else jnp.trunc
        return self.run(jax.make_jaxpr(rule)(jax.ShapeDtypeStruct(x.shape, float)), [x])[0]

    def _selected(self, index: Node, options: list[Node], out: Any) -> Node:
        if index.is_test:
            return self.where(index, options[-1], options[0], out)
        found, like = options[-1], jax.ShapeDtypeStruct(index.shape, bool)
        for number in reversed(range(len(options) - 1)):
            test = self.node("lt", [index, self.constant(number + 0.5)], None, like)
            found = self.where(test, options[number], found, out)
        return found

    def where(self, test: Node, a: Node, b: Node, like: Any) -> Node:
        """Each side is simplified by what the test says there, so a guarded input stays bare."""
        a, b = self._given(a, self._facts(test, True)), self._given(b, self._facts(test, False))
        return self.node("where", [test, a, b], None, like)

    def _facts(self, test: Node, holds: bool) -> dict[Node, Node]:
        facts = {test: self.constant(holds)}
        if test.op == "not":
            return facts | self._facts(test.args[0], not holds)
        if test.op == ("and" if holds else "or"):
            return facts | self._facts(test.args[0], holds) | self._facts(test.args[1], holds)
        if test.op == "lt" and holds and test.args[0].literal == 0:
            return facts | {test.args[1]: self.node("positive", test.args[1:], None, test.args[1])}
        if test.op == "eq" and holds and test.args[1].literal is not None:
            return facts | {test.args[0]: test.args[1]}
        return facts

    def _given(self, node: Node, facts: dict[Node, Node]) -> Node:
        """A node with some others replaced. Nothing older than all of those can depend on them."""
        oldest, shape = min(each.number for each in facts), next(iter(facts)).shape

        def replaced(old: Node) -> Node:
            # A test of an array's entry says nothing of the entries that are moved into its place.
            if old.number < oldest or (shape and old.op not in _ENTRYWISE and old not in facts):
                return old
            if old not in facts:
                args = [replaced(each) for each in old.args]
                if old.op == "where" and args[0].literal is not None:
                    facts[old] = args[1] if args[0].literal else args[2]
                elif args == [*old.args]:
                    facts[old] = old
                else:
                    facts[old] = self.node(old.op, args, old.detail, old, ("like", id(old.detail)))
            return facts[old]

        return replaced(node)


_ENTRYWISE = {"where", "add", "sub", "mul", "div", "neg", "integer_pow", "log", "log1p", "exp"}
_ENTRYWISE |= {"expm1", "sqrt"}


def primitive_of(step: Any) -> Callable[..., Any]:
    """An equation's primitive, as a function of its operands."""
    return partial(step.primitive.bind, **step.primitive.get_bind_params(step.params))


def _key(step: Any) -> Hashable:
    try:
        hash(key := tuple(sorted(step.params.items())))
    except TypeError:
        return step
    return key
