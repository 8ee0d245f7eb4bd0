"""A model as its root and the parts that `extend` has added, from which it is put together.

A part knows itself and the parts that it was built on. It may replace what those declare. Parts
that do not know each other may not replace the same thing, and each sees the parameters that the
other replaces by terms.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import product
from typing import Any, NamedTuple

from growinv_jax.errors import InputError
from growinv_jax.modelling.constraint import Case, Constraint
from growinv_jax.modelling.point import Formula, Point, carrying, following, seeing
from growinv_jax.modelling.values import Values

KINDS = ("decisions", "parameters", "requires", "outputs", "terms", "constraints", "cautions")
# Under this name a point may carry what stands in for its root's objective. See `Assembly`.
STAND_IN = "root's objective"


@dataclass(frozen=True, eq=False)
class Part:
    """One call of `extend` on a ``parent``. ``given`` has its `KINDS` and its ``cases``."""

    name: str
    parent: Any
    given: Mapping[str, Mapping[str, Any]]
    profit: Formula | None
    cost: Formula | None

    @cached_property
    def knows(self) -> frozenset["Part"]:
        """Itself and all that it was built on."""
        return frozenset([self, *self.parent.parts])


def clash(first: str, second: str, what: str) -> InputError:
    """The refusal of two parts that do not fit."""
    return InputError(
        f"{first} and {second} cannot be combined: {what}. Leave one out, or extend one of them "
        "with a formula that does the work of both."
    )


def latest(parts: Iterable[Part]) -> list[Part]:
    """Those on which none of the others was built."""
    parts = list(dict.fromkeys(parts))
    return [a for a in parts if not any(a is not b and a in b.knows for b in parts)]


class _Piece(NamedTuple):
    part: Part | None  # none for the root's
    case: Case


class Assembly:
    """The fields of the model that a root and some parts make.

    Most objectives are their parent's, less some bills. With the root's objective taken as 0, those
    bills are all that is left, and so the bills of several parts add up. The one objective that may
    do more, ``outer``, finds the others' bills inside the root's.
    """

    def __init__(self, root: Any, parts: Sequence[Part], outer: Part | None = None) -> None:
        self._root, self._parts, self._outer = root, parts, outer
        self.owners = {kind: self._owners(kind) for kind in KINDS}
        # Cases are merged by the identity of their formulas.
        self._seeing, self._joined = cache(self._with_view), cache(self._objective)

    def fields(self) -> dict[str, Any]:
        """The arguments of the model's class, but for its name."""
        fields: dict[str, Any] = {kind: dict(getattr(self._root, kind)) for kind in KINDS}
        for kind, owners in self.owners.items():
            for name, part in owners.items():
                fields[kind][name] = self._seen_by(part, kind, part.given[kind][name])
        cases = {name: self._case(pieces) for name, pieces in self._cases(self._parts).items()}
        return fields | self._joined(None) | {"cases": cases}

    def _owners(self, kind: str) -> dict[str, Part]:
        owners = {}
        for name in dict.fromkeys(name for part in self._parts for name in part.given[kind]):
            first, *others = latest(part for part in self._parts if name in part.given[kind])
            for other in others:
                if not _is_same(first.given[kind][name], other.given[kind][name]):
                    raise clash(first.name, other.name, f"both set {name} in their {kind}")
            owners[name] = first
        return owners

    def _seen_by(self, part: Part | None, kind: str, entry: Any) -> Any:
        if part is None or kind in ("decisions", "parameters", "requires"):
            return entry
        if isinstance(entry, Constraint):
            return replace(entry, function=self._seeing(part, entry.function))
        return self._seeing(part, entry)

    def _with_view(self, part: Part, formula: Formula) -> Formula:
        """The formula, reading any parameter as a part that its own does not know has made it."""
        if any(formula is each for each in self._root.terms.values()):  # which see for themselves
            return formula
        terms = self.owners["terms"]
        unknown = {name for name, owner in terms.items() if owner not in part.knows}
        unknown |= self._root.terms.keys() - terms.keys() - part.parent.terms.keys()
        names = frozenset(unknown & {*self._root.parameters, *self.owners["parameters"]})
        return (lambda x, p: formula(x, seeing(x, p, names))) if names else formula

    def _cases(self, parts: Sequence[Part]) -> dict[str, list[_Piece]]:
        """A part adds its cases to those that it knows. Those of strangers are crossed."""
        lists = [
            self._cases(part.parent.parts)
            | {name: [_Piece(part, case)] for name, case in part.given["cases"].items()}
            for part in latest(part for part in parts if part.given["cases"])
        ]
        if not lists:
            return {name: [_Piece(None, case)] for name, case in self._root.cases.items()}
        return {
            " and ".join(names): [
                piece for name, own in zip(names, lists, strict=True) for piece in own[name]
            ]
            for names in product(*lists)
        }

    def _case(self, pieces: list[_Piece]) -> Case:
        found: dict[str, Any] = {"terms": {}, "constraints": {}}
        setters: dict[tuple[str, str], Part] = {}
        for (part, case), kind in product(pieces, found):
            for name, entry in getattr(case, kind).items():
                for rival in (setters.get((kind, name)), self.owners[kind].get(name)):
                    if part and rival and rival not in part.knows and part not in rival.knows:
                        raise clash(rival.name, part.name, f"both set {name} in their {kind}")
                found[kind][name] = self._seen_by(part, kind, entry)
                setters |= {(kind, name): part} if part else {}
        stating = [piece for piece in pieces if piece.case.profit or piece.case.cost]
        if len(stating) > 1:
            names = [piece.part.name if piece.part else self._root.name for piece in stating]
            raise clash(names[0], names[1], "the cases of both have their own profit")
        own = [self._joined((part, case.profit, case.cost)) for part, case in stating]
        return Case(**found, **next(iter(own), {}))

    def _objective(self, of_case: tuple[Part | None, Any, Any] | None) -> dict[str, Any]:
        """``profit`` and ``cost``: the model's, or those of a case that states its own."""
        stating = [part for part in self._parts if part.profit or part.cost]
        tips = latest(stating)
        outer = self._outer if self._outer in tips else next(iter(tips), None)
        profit, cost = (outer or self._root).profit, (outer or self._root).cost
        others = [part for part in stating if outer and part not in outer.knows]
        if of_case:
            outer, profit, cost = of_case
            others = [p for p in stating if outer and p not in outer.knows and outer not in p.knows]
        if outer is None:
            return {"profit": profit, "cost": cost}
        if not others:
            return {
                "profit": profit and self._seeing(outer, profit),
                "cost": cost and self._seeing(outer, cost),
            }
        for part in others:
            if cost or part.cost:
                raise clash(outer.name, part.name, "both set the cost or the profit")
        if self._outer or of_case:
            return {"profit": self._around(self._seeing(outer, profit), others), "cost": None}
        return {"profit": self._with_bills(stating), "cost": None}

    def _with_bills(self, parts: Sequence[Part]) -> Formula:
        root = self._root.profit
        pairs = [
            (self._seeing(part, part.profit), self._seeing(part, part.parent.profit))
            for part in parts
        ]

        def profit(x: Point, p: Values) -> Any:
            alone = carrying(x, STAND_IN, lambda x, p: 0.0)
            return sum((own(alone, p) - before(alone, p) for own, before in pairs), root(x, p))

        return profit

    def _around(self, outer: Formula, others: Sequence[Part]) -> Formula:
        inner = self._with_bills(others)

        def profit(x: Point, p: Values) -> Any:
            further = vars(x).get(STAND_IN)

            def stand_in(y: Point, q: Values) -> Any:
                return inner(*following(carrying(y, STAND_IN, further), q))

            return outer(x.replace(**{STAND_IN: stand_in}), p)

        return profit


def _is_same(first: Any, second: Any) -> bool:
    """NaN is the default of a parameter that is unset, so the two are compared as text."""
    return first is second or (not callable(first) and repr(first) == repr(second))
