"""Bounds on a graph's nodes, once their products are cancelled and their sums factored.

Interval arithmetic takes each mention of a value as another value. So x²/x, or x − ax, has far
wider bounds than x, or (1 − a)x, and only many more boxes would make up for that.
"""

from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, reduce
from operator import or_
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import jaxpr_as_fun

from growinv_jax.kernels.native.compiler import traced
from growinv_jax.solver.proof import curves, enclosure
from growinv_jax.solver.proof.enclosure import Enclosure, Truth
from growinv_jax.solver.proof.expression import Graph, Node, primitive_of

# These only move the entries of their first operand, by any others. A factor passes through them.
_LAYOUTS = ("broadcast_in_dim", "reshape", "squeeze", "transpose", "rev", "slice", "tile")
_MOVES = (*_LAYOUTS, "gather", "dynamic_slice")
_STRIDE = 24
_JOINS = ("concatenate", "pad")
_ARITHMETIC = ("add", "sub", "neg", "mul", "div", "integer_pow")


@dataclass(frozen=True, eq=False)
class Atom:
    """What is not taken apart: a node, a sum of ``terms``, or a node's work on its one term."""

    number: int
    node: Node | None
    terms: tuple["Product", ...]
    is_constant: bool
    is_scalar: bool
    may_vanish: bool  # whether it is a variable that may reach 0, and so make a pole


class Product(NamedTuple):
    """A sign, which is 0 for the number 0, times whole powers of atoms."""

    sign: int
    powers: tuple[tuple[Atom, int], ...] = ()

    def times(self, other: "Product", power: int = 1) -> "Product":
        """With another product, to a power."""
        powers = Counter(dict(self.powers))
        powers.update({atom: k * power for atom, k in other.powers})
        kept = sorted((pair for pair in powers.items() if pair[1]), key=lambda pair: pair[0].number)
        sign = self.sign * other.sign ** abs(power)
        return Product(sign, tuple(kept) if sign else ())

    def only(self, test: Callable[[Atom], bool]) -> "Product":
        """The product of some of the atoms."""
        return Product(1, tuple(pair for pair in self.powers if test(pair[0])))


_ONE, _MINUS = Product(1), Product(-1)


class Algebra:
    """Writes nodes as products. Each equals its node wherever that is not NaN."""

    def __init__(self, positive: Collection[int]) -> None:
        self._positive = positive
        self._atoms: dict[Hashable, Atom] = {}
        self.of = cache(self._of)

    def _atom(self, node: Node | None, terms: tuple[Product, ...] = ()) -> Product:
        if (node, terms) not in self._atoms:
            inner = [atom for term in terms for atom, _ in term.powers]
            is_variable = node is not None and node.op == "variable"
            self._atoms[node, terms] = Atom(
                number=len(self._atoms),
                may_vanish=is_variable and node.detail not in self._positive,  # type: ignore[union-attr]
                node=node,
                terms=terms,
                is_constant=all(a.is_constant for a in inner) if terms else node.op == "constant",  # type: ignore[union-attr]
                is_scalar=not node.shape if node else all(atom.is_scalar for atom in inner),
            )
        return Product(1, ((self._atoms[node, terms], 1),))

    def _of(self, node: Node) -> Product:
        if node.literal in (0, 1, -1):
            return Product(int(node.literal))
        if node.op == "positive":
            return self.of(node.args[0])
        if node.op in (*_MOVES, "reduce_sum") and all(a.op == "constant" for a in node.args[1:]):
            whole = self.of(node.args[0])
            rest = whole.only(lambda atom: not atom.is_scalar)
            if not rest.powers and node.op != "reduce_sum":
                return whole
            return whole.times(rest, -1).times(self._atom(node, (rest,)))
        if node.op not in _ARITHMETIC:
            return self._atom(node)
        a, b = self.of(node.args[0]), self.of(node.args[-1])
        power = {"mul": 1, "div": -1}.get(node.op, node.detail)
        if node.op == "neg":
            return a.times(_MINUS)
        if node.op in ("add", "sub"):
            return self.total([a, b.times(_MINUS) if node.op == "sub" else b])
        if not b.sign:  # as a divisor, it is a constant like any other
            b = self._atom(node.args[-1]) if power < 0 else b
        product = (_ONE if node.op == "integer_pow" else a).times(b, power)
        return self.total([product]) if self._sum_in(product, as_term=False) else product

    def _sum_in(self, product: Product, *, as_term: bool) -> Atom | None:
        """A sum that is worth multiplying out, since the rest cancels inside it.

        As a term of another sum, also if the rest is constant, or if it hides a pole. Poles of
        both signs have no bound unless they are taken together.
        """
        for atom, k in product.powers:
            if k == 1 and atom.node is None and not atom.is_constant:
                rest = {a: n for a, n in product.powers if a is not atom and not a.is_constant}
                inner = [pair for term in atom.terms for pair in term.powers]
                has_pole = any(a.may_vanish and n < 0 for a, n in inner)
                if any(rest.get(a, 0) * n < 0 for a, n in inner) or (
                    as_term and (has_pole or not rest)
                ):
                    return atom
        return None

    def _terms(self, product: Product) -> list[Product]:
        if not (atom := self._sum_in(product, as_term=True)):
            return [product] if product.sign else []
        rest = product.times(Product(1, ((atom, 1),)), -1)
        return [each for term in atom.terms for each in self._terms(rest.times(term))]

    def total(self, products: Iterable[Product]) -> Product:
        """A sum, as the factor that its terms share, times an atom."""
        counts: Counter[Any] = Counter()
        for term in (term for each in products for term in self._terms(each)):
            counts[term.powers] += term.sign
        order = sorted(counts, key=lambda powers: [(atom.number, k) for atom, k in powers])
        terms = [
            Product(1 if counts[p] > 0 else -1, p) for p in order for _ in range(abs(counts[p]))
        ]
        if len(terms) < 2:
            return terms[0] if terms else Product(0)
        shared = []
        for atom, k in terms[0].powers:
            powers = [dict(term.powers).get(atom, 0) for term in terms]
            if all(each * k > 0 for each in powers):
                shared.append((atom, min(powers, key=abs)))
        factor = Product(terms[0].sign, tuple(shared))
        rest = tuple(term.times(factor, -1) for term in terms)
        return factor.times(self.total(rest) if shared else self._atom(None, rest))


class Bounds:
    """The enclosures of a graph's nodes over one box.

    Attributes:
        unknown: The operations that had no rule, and so could give anything.
    """

    def __init__(self, variables: Sequence[Enclosure], positive: Collection[int]) -> None:
        self._variables, self._algebra = variables, Algebra(positive)
        self.unknown: set[str] = set()
        self._product, self._power = cache(self._product_of), cache(self._power_of)
        self.truth, self.irregular = cache(self._truth_of), cache(self._may_be_irregular)

    def of(self, node: Node) -> Enclosure:
        """That of a number."""
        return self._product(self._algebra.of(node))

    def _product_of(self, product: Product) -> Enclosure:
        if not product.powers:
            return enclosure.constant(np.float64(product.sign))
        if product.sign < 0:
            return enclosure.negated(self._product(product.times(_MINUS)))
        if len(product.powers) == 1:
            return self._power(*product.powers[0])
        part = product.only(lambda atom: atom.is_constant)
        if not 0 < len(part.powers) < len(product.powers):
            part = Product(1, product.powers[-1:])
        return enclosure.multiply(self._product(product.times(part, -1)), self._product(part))

    def _power_of(self, atom: Atom, k: int) -> Enclosure:
        if k != 1:
            return curves.power(self._power(atom, 1), k)
        if atom.node is None:
            return self._sum(atom.terms)
        if not atom.terms:
            return self._operation(atom.node)
        node = atom.node
        x = enclosure.spread(self._product(atom.terms[0]), node.args[0].shape)
        if node.op == "reduce_sum":
            return enclosure.summed(x, tuple(node.detail.params["axes"]))
        places = [each.detail for each in node.args[1:]]
        return enclosure.rearranged(lambda part: primitive_of(node.detail)(part, *places), [x])

    def _sum(self, terms: Sequence[Product]) -> Enclosure:
        """By Horner's scheme, taking out first a pole, or else the atom that most terms have."""
        pairs = [[(a, k > 0) for a, k in term.powers if not a.is_constant] for term in terms]
        counts = Counter(pair for own in pairs for pair in own)
        if shared := [pair for pair, count in counts.items() if count > 1]:
            pair = max(shared, key=lambda pair: (pair[0].may_vanish and not pair[1], counts[pair]))
            groups = (
                [term for term, own in zip(terms, pairs, strict=True) if (pair in own) == has]
                for has in (True, False)
            )
            return enclosure.add(*(self._product(self._algebra.total(g)) for g in groups))
        constants_first = sorted(terms, key=lambda term: bool(pairs[terms.index(term)]))
        return reduce(enclosure.add, map(self._product, constants_first))

    def _operation(self, node: Node) -> Enclosure:
        op, args = node.op, node.args
        if op == "constant":
            return enclosure.constant(jnp.asarray(node.detail, float))
        if op == "variable":
            return self._variables[node.detail]
        if op == "where":
            return self._where(*args)
        if op == "max":
            return enclosure.maximum(*map(self.of, args))
        if op in curves.CURVES:
            return curves.curve(op, self.of(args[0]))
        if op in curves.STEPS:
            return curves.stepped(primitive_of(node.detail), self.of(args[0]))
        if op == "convex":
            x = enclosure.spread(self.of(args[0]), node.shape)
            return curves.convex(lambda z: jaxpr_as_fun(node.detail)(z)[0], x)
        if op in _JOINS:
            operands = [enclosure.spread(self.of(each), each.shape) for each in args]
            return enclosure.rearranged(primitive_of(node.detail), operands)
        self.unknown.add(op)
        return enclosure.between(jnp.full(node.shape, jnp.nan), jnp.full(node.shape, jnp.nan))

    def _where(self, test: Node, *sides: Node) -> Enclosure:
        found = [self.of(side) for side in sides]
        # A side that is itself compared is chosen only where it is the smaller, or the greater.
        for i, side in enumerate(sides if test.op in ("lt", "le") else ()):
            side = side.args[0] if side.op == "positive" else side
            if side in test.args:
                is_first = side is test.args[0]
                other, doubt = self.of(test.args[is_first]), self._doubt(test)
                if is_first == (i == 0):
                    found[i] = enclosure.within(found[i], hi=jnp.where(doubt, jnp.inf, other.hi))
                else:
                    found[i] = enclosure.within(found[i], lo=jnp.where(doubt, -jnp.inf, other.lo))
        return enclosure.chosen(self.truth(test), *found)

    def _truth_of(self, node: Node) -> Truth:
        op, args = node.op, node.args
        if op == "constant":
            return Truth(node.detail, node.detail)
        if op in ("lt", "le", "eq") and not args[0].is_test:
            return self._compared(node)
        if op in (*_MOVES, "concatenate"):
            moved = args if op == "concatenate" else args[:1]
            if all(each.op == "constant" for each in args[len(moved) :]):
                parts = [[jnp.broadcast_to(t, a.shape) for t in self.truth(a)] for a in moved]
                places = [each.detail for each in args[len(moved) :]]
                return Truth(
                    *(primitive_of(node.detail)(*own, *places) for own in zip(*parts, strict=True))
                )
        if op == "not":
            return Truth(*map(jnp.logical_not, reversed(self.truth(args[0]))))
        if op in ("and", "or"):
            join = jnp.logical_and if op == "and" else jnp.logical_or
            return jax.tree.map(join, *map(self.truth, args))
        if op == "where":
            test, a, b = map(self.truth, args)
            is_a, is_b = test.sure, jnp.logical_not(test.possible)
            return Truth(
                (a.sure | is_b) & (b.sure | is_a), (a.possible & ~is_b) | (b.possible & ~is_a)
            )
        self.unknown.add(op)
        return Truth(np.False_, np.True_)

    def _compared(self, test: Node) -> Truth:
        a, b = map(self._algebra.of, test.args)
        gap = self._product(self._algebra.total([b, a.times(_MINUS)]))
        sure, possible = {
            "lt": (gap.lo > 0, gap.hi > 0),
            "le": (gap.lo >= 0, gap.hi >= 0),
            "eq": ((gap.lo == 0) & (gap.hi == 0), (gap.lo <= 0) & (gap.hi >= 0)),
        }[test.op]
        doubt, void = self._doubt(test), self._product(a).void | self._product(b).void
        return Truth(sure & ~doubt & ~void, (possible | doubt) & ~void)

    def _doubt(self, test: Node) -> Any:
        """Whether a comparison may meet NaN, or infinity on both sides."""
        sides = (
            each.detail != each.detail if each.op == "constant" else self.irregular(each)
            for each in test.args
        )
        return jnp.logical_or(*sides)

    def _may_be_irregular(self, node: Node) -> Any:
        """Whether a number may be NaN or infinite. It is asked of the node as it was written."""
        op, args = node.op, node.args
        if op == "constant":
            return ~jnp.isfinite(node.detail)
        if op == "where":
            test, a, b = self.truth(args[0]), *map(self.irregular, args[1:])
            return (a & test.possible) | (b & jnp.logical_not(test.sure))
        inherited = reduce(or_, (self.irregular(a) for a in args if not a.is_test), np.False_)
        if op == "positive" or (op in ("div", "log", "sqrt") and args[-1].op == "positive"):
            return inherited
        if op == "div" or (op == "integer_pow" and node.detail < 0):
            divisor = self.of(args[-1])
            return inherited | ((divisor.lo <= 0) & (divisor.hi >= 0))
        if op in curves.CURVES:
            least, end = self.of(args[0]).lo, curves.CURVES[op].domain
            return inherited | ((least < end) if op == "sqrt" else (least <= end) & (end > -np.inf))
        if op in (*_ARITHMETIC, *curves.STEPS, "max", "convex", "variable"):
            return inherited
        if op in (*_LAYOUTS, *_JOINS, "reduce_sum"):
            return jnp.any(jnp.array([jnp.any(self.irregular(each)) for each in args]))
        found = self.of(node)
        return jnp.any(self.irregular(args[0])) | (found.lo == -jnp.inf) | (found.hi == jnp.inf)


def enclosed(
    function: Callable[..., Any],
    constants: Sequence[Any],
    box: Sequence[Enclosure],
    positive: Collection[int] = (),
) -> Any:
    """The enclosures of a function of the variables and the constants; and what had no rule.

    ``positive`` hints at the variables that stay above 0. No bound rests on it.
    """
    graph, bounds = Graph(), Bounds(box, positive)
    variables = [graph.node("variable", (), i, np.float64(0), i) for i in range(len(box))]
    jaxpr, shapes = traced(function, len(box) + len(constants))
    nodes = graph.run(jaxpr, [*variables, *map(graph.constant, constants)])
    for node in graph.nodes:  # so that a long chain is not walked in one recursion
        if node.depth >= 3 * _STRIDE and node.depth % _STRIDE == 0 and not node.is_test:
            bounds.of(node), bounds.irregular(node)
    return jax.tree.unflatten(jax.tree.structure(shapes), [*map(bounds.of, nodes)]), bounds.unknown
