"""JAX's elementwise primitives, as LLVM instructions.

The only floating-point flag is ``contract``, which lets a product and a sum become one fused
operation. NaN, infinities and signed zeros keep their meaning. Where LLVM leaves a result
undefined, a rule gives it XLA's.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from jax import lax

from growinv_jax.kernels.native.graph import Graph, Node, NotLowered

_BOOL, _DOUBLE = np.dtype(bool), np.dtype(np.float64)


class Row(NamedTuple):
    """NumPy's function, for constants, and the instruction for each kind of number."""

    function: Any
    floating: str | None
    signed: str | None = None
    unsigned: str | None = None  # and for booleans; by default the signed one


# A name that starts with "llvm." is an intrinsic function.
INSTRUCTIONS = {
    "add": Row(np.add, "fadd contract", "add"),
    "sub": Row(np.subtract, "fsub contract", "sub"),
    "mul": Row(np.multiply, "fmul contract", "mul"),
    "max": Row(np.maximum, "llvm.maximum", "llvm.smax", "llvm.umax"),
    "min": Row(np.minimum, "llvm.minimum", "llvm.smin", "llvm.umin"),
    "neg": Row(np.negative, "fneg"),
    "abs": Row(np.abs, "llvm.fabs"),
    "sqrt": Row(np.sqrt, "llvm.sqrt"),
    "floor": Row(np.floor, "llvm.floor"),
    "ceil": Row(np.ceil, "llvm.ceil"),
    "and": Row(np.bitwise_and, None, "and"),
    "or": Row(np.bitwise_or, None, "or"),
    "xor": Row(np.bitwise_xor, None, "xor"),
    "population_count": Row(None, None, "llvm.ctpop"),
    "eq": Row(np.equal, "fcmp oeq", "icmp eq"),
    "ne": Row(np.not_equal, "fcmp une", "icmp ne"),
    "lt": Row(np.less, "fcmp olt", "icmp slt", "icmp ult"),
    "le": Row(np.less_equal, "fcmp ole", "icmp sle", "icmp ule"),
    "gt": Row(np.greater, "fcmp ogt", "icmp sgt", "icmp ugt"),
    "ge": Row(np.greater_equal, "fcmp oge", "icmp sge", "icmp uge"),
}
# These serve the rules below.
_HELPERS = {
    "quotient": Row(None, "fdiv", "sdiv", "udiv"),
    "remainder": Row(None, None, "srem", "urem"),
    "shl": Row(None, None, "shl"),
    "lshr": Row(None, None, "lshr"),
    "ashr": Row(None, None, "ashr"),
    "copysign": Row(np.copysign, "llvm.copysign"),
    "round_away": Row(None, "llvm.round"),
    "round_even": Row(np.rint, "llvm.roundeven"),
}
_ROWS = INSTRUCTIONS | _HELPERS
# Functions of the C library, which are called for one scenario at a time.
CALLS = (
    *("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh"),
    *("asinh", "acosh", "atanh", "erf", "erfc", "cbrt", "lgamma", "nextafter"),
)
_COMMUTES = {"add", "mul", "and", "or", "xor", "eq", "ne"}


def instruction(name: str, dtype: np.dtype[Any], count: int = 2) -> str:
    """A row's instruction, with blanks for its ``count`` operands and for their type."""
    row = _ROWS[{"add": "or", "mul": "and"}.get(name, name) if dtype == _BOOL else name]
    chosen = {"f": row.floating, "i": row.signed}.get(dtype.kind, row.unsigned or row.signed)
    if chosen is None:
        raise NotLowered(f"{name} of {dtype}")
    blanks = [f"{{{i}}}" for i in range(count)]
    if chosen.startswith("llvm."):
        return f"call {{T}} @{chosen}({', '.join(f'{{T}} {each}' for each in blanks)})"
    return f"{chosen} {{T}} {', '.join(blanks)}"


class Arithmetic:
    """Applies a primitive, by name, to nodes. A number takes the type of the node beside it."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph

    def __call__(self, name: str, *operands: Any, **settings: Any) -> Node:
        nodes = self._nodes(operands)  # a rule may hand on any one of them without the others
        if name in RULES:
            return RULES[name](self, *nodes, **settings)
        return self.call(name, *nodes) if name in CALLS else self.plain(name, *nodes)

    def plain(self, name: str, *operands: Any) -> Node:
        """A row of `INSTRUCTIONS`, worked out now if its operands are constants."""
        nodes = self._nodes(operands)
        function, dtype = _ROWS[name].function, nodes[0].dtype
        if function and all(each.op == "constant" for each in nodes):
            with np.errstate(all="ignore"):
                values = function(*(each.detail for each in nodes))
            return self.graph.constant(values, values.dtype)
        if name in _COMMUTES:
            nodes.sort(key=lambda each: (each.op == "constant", each.number))
        if (other := number_in(nodes[-1])) is not None:
            if (name, other) in (("mul", 1), ("quotient", 1)):
                return nodes[0]
            if dtype == _BOOL and name in ("and", "or"):
                return nodes[0] if other == (name == "and") else nodes[1]
        text = instruction(name, dtype, len(nodes))
        return self.graph.add(text, _BOOL if "cmp" in text else dtype, nodes)

    def select(self, flag: Node, chosen: Any, otherwise: Any) -> Node:
        """``where``."""
        yes, no = self._nodes((chosen, otherwise))
        if yes is no or number_in(flag) is not None:
            return yes if number_in(flag) else no
        if flag.op == yes.op == no.op == "constant":
            return self.graph.constant(np.where(flag.detail, yes.detail, no.detail), yes.dtype)
        return self.graph.add("select", yes.dtype, [flag, yes, no])

    def cast(self, how: str, x: Node, dtype: Any) -> Node:
        """One of LLVM's conversions."""
        return self.graph.add(how + " {T} {0} to {R}", np.dtype(dtype), [x])

    def call(self, name: str, *operands: Node) -> Node:
        """A function of the C library."""
        dtype = operands[0].dtype
        return self.graph.add("call", dtype, operands, name if dtype == _DOUBLE else f"{name}f")

    def _nodes(self, operands: tuple[Any, ...]) -> list[Node]:
        dtype = next(each.dtype for each in operands if isinstance(each, Node))
        return [e if isinstance(e, Node) else self.graph.constant(e, dtype) for e in operands]


def number_in(node: Node) -> Any:
    """A scalar constant's value; ``None`` for any other node."""
    return node.detail.item() if node.op == "constant" and not node.size else None


def _convert(do: Arithmetic, x: Node, *, new_dtype: Any, **_: Any) -> Node:
    old, new = x.dtype, np.dtype(new_dtype)
    if old == new:
        return x
    if new == _BOOL:
        return do("ne", x, 0)
    if old == _BOOL:
        return do.select(x, do.graph.constant(1, new), 0)
    if old.kind == "f" and new.kind != "f":
        return _saturated(do, x, new)
    if x.op == "constant":
        with np.errstate(all="ignore"):
            return do.graph.constant(x.detail, new)
    if old.kind != "f" and new.kind == "f":
        return do.cast("sitofp" if old.kind == "i" else "uitofp", x, new)
    if old.itemsize == new.itemsize:
        return do.cast("bitcast", x, new)
    if new.itemsize < old.itemsize:
        return do.cast("fptrunc" if old.kind == "f" else "trunc", x, new)
    return do.cast({"f": "fpext", "i": "sext", "u": "zext"}[old.kind], x, new)


def _saturated(do: Arithmetic, x: Node, dtype: np.dtype[Any]) -> Node:
    """A float as a whole number: the nearest end if it is out of range, and 0 if it is NaN."""
    least, most = np.iinfo(dtype).min, np.iinfo(dtype).max
    if (value := number_in(x)) is not None and least <= value <= most:
        return do.graph.constant(int(value), dtype)
    whole = do.cast("fptosi" if dtype.kind == "i" else "fptoui", x, dtype)
    below = do.select(do("eq", x, x), do.graph.constant(least, dtype), 0)
    whole = do.select(do("gt", x, float(least)), whole, below)
    return do.select(do("ge", x, float(most + 1)), most, whole)


def _bitcast(do: Arithmetic, x: Node, *, new_dtype: Any) -> Node:
    if np.dtype(new_dtype).itemsize != x.dtype.itemsize:
        raise NotLowered("bitcast_convert_type between widths")
    return do.cast("bitcast", x, new_dtype)


def _safe_divisor(do: Arithmetic, x: Node, y: Node) -> Node:
    """1 in place of a whole divisor at which the processor would trap."""
    traps = do("eq", y, 0)
    if x.dtype.kind == "i":
        traps = do("or", traps, do("and", do("eq", x, np.iinfo(x.dtype).min), do("eq", y, -1)))
    return do.select(traps, 1, y)


def _divide(do: Arithmetic, x: Node, y: Node) -> Node:
    if y.dtype.kind != "f":
        return do.select(do("eq", y, 0), -1, do.plain("quotient", x, _safe_divisor(do, x, y)))
    by = number_in(y)
    if by is not None and 2.0**-100 < abs(by) < 2.0**100 and abs(np.frexp(by)[0]) == 0.5:
        return do("mul", x, 1 / by)  # a power of 2 has an exact inverse
    return do.plain("quotient", x, y)


def _remainder(do: Arithmetic, x: Node, y: Node) -> Node:
    if x.dtype.kind == "f":
        return do.call("fmod", x, y)
    return do.select(do("eq", y, 0), x, do.plain("remainder", x, _safe_divisor(do, x, y)))


def _shift(how: str) -> Callable[[Arithmetic, Node, Node], Node]:
    def rule(do: Arithmetic, x: Node, by: Node) -> Node:
        bits = 8 * x.dtype.itemsize
        fits = do("and", do("ge", by, 0), do("lt", by, bits))
        if how == "ashr":
            return do.plain(how, x, do.select(fits, by, bits - 1))
        return do.select(fits, do.plain(how, x, by), 0)

    return rule


def _integer_power(do: Arithmetic, x: Node, *, y: int) -> Node:
    if y < 0:
        return _integer_power(do, do("div", 1, x), y=-y)  # all orders of a derivative share 1/x
    result = do.graph.constant(1, x.dtype)
    while y:
        result = do("mul", result, x) if y % 2 else result
        x, y = do("mul", x, x), y // 2
    return result


def _select(do: Arithmetic, which: Node, *cases: Node) -> Node:
    if which.dtype == _BOOL:
        return do.select(which, cases[-1], cases[0])
    result = cases[0]
    for number, case in enumerate(cases[1:], start=1):
        result = do.select(do("ge", which, number), case, result)
    return result


def _extreme(name: str, beats: str) -> Callable[[Arithmetic, Node, Node], Node]:
    def rule(do: Arithmetic, x: Node, y: Node) -> Node:
        """Beside a constant that is neither 0 nor NaN, one instruction does the work of five."""
        for bound, other in ((x, y), (y, x)):
            if abs(number_in(bound) or 0) > 0:
                return do.select(do(beats, bound, other), bound, other)
        return do.plain(name, x, y)

    return rule


def _in_total_order(name: str) -> Callable[[Arithmetic, Node, Node], Node]:
    def rank(do: Arithmetic, x: Node) -> Node:
        """A whole number that orders floats from −NaN to NaN, with −0 before 0."""
        if x.dtype.kind != "f":
            return x
        bits = do.cast("bitcast", x, f"i{x.dtype.itemsize}")
        return do.select(do("lt", bits, 0), do("xor", bits, np.iinfo(bits.dtype).max), bits)

    return lambda do, x, y: do(name, rank(do, x), rank(do, y))


def _sign(do: Arithmetic, x: Node) -> Node:
    if x.dtype.kind == "f":
        return do.select(do("gt", do("abs", x), 0), do("copysign", 1, x), do("mul", x, 0))
    return do.select(do("gt", x, 0), 1, do.select(do("lt", x, 0), -1, x))


def _round(do: Arithmetic, x: Node, *, rounding_method: Any) -> Node:
    away = rounding_method == lax.RoundingMethod.AWAY_FROM_ZERO
    return do.plain("round_away" if away else "round_even", x)


def _multiply(do: Arithmetic, x: Node, y: Node, out_dtype: Any = None) -> Node:
    if out_dtype is not None:
        x, y = (_convert(do, each, new_dtype=out_dtype) for each in (x, y))
    return do.plain("mul", x, y)


RULES: dict[str, Callable[..., Node]] = {
    "convert_element_type": _convert,
    "bitcast_convert_type": _bitcast,
    "add_any": lambda do, x, y: do("add", x, y),
    "mul": _multiply,
    "div": _divide,
    "rem": _remainder,
    "neg": lambda do, x: do.plain("neg", x) if x.dtype.kind == "f" else do("sub", 0, x),
    "abs": lambda do, x: do.plain("abs", x) if x.dtype.kind == "f" else do("max", x, do("neg", x)),
    "not": lambda do, x: do("xor", x, -1),
    "max": _extreme("max", "gt"),
    "min": _extreme("min", "lt"),
    **{f"{name}_to": _in_total_order(name) for name in ("lt", "le")},
    "sign": _sign,
    "round": _round,
    "square": lambda do, x: do("mul", x, x),
    "one_minus_square": lambda do, x: do("mul", do("add", 1, x), do("sub", 1, x)),
    "integer_pow": _integer_power,
    "polynomial": lambda do, x, *coefficients, **_: reduce(
        lambda rest, each: do("add", do("mul", rest, x), each), reversed(coefficients)
    ),
    "rsqrt": lambda do, x, **_: do("div", 1, do("sqrt", x)),
    "is_finite": lambda do, x: do("lt", do("abs", x), np.inf),
    "clamp": lambda do, low, x, high: do("min", do("max", x, low), high),
    "select_n": _select,
    "shift_left": _shift("shl"),
    "shift_right_logical": _shift("lshr"),
    "shift_right_arithmetic": _shift("ashr"),
    "clz": lambda do, x: do.graph.add("call {T} @llvm.ctlz({T} {0}, i1 false)", x.dtype, [x]),
}
