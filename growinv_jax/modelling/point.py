"""The ``x`` that a model's functions read: the decisions, and the quantities derived from them."""

from collections import ChainMap
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import jax
from jax.extend.core import get_opaque_trace_state

from growinv_jax.errors import suggest
from growinv_jax.modelling.values import Values

Formula = Callable[[Any, Values], Any]

# JAX remembers the trace of a named function in cond, scan and the like, and would not see that a
# global has changed. It remembers apart for each value of this context.
_JAX_MEMORY = jax.make_user_context(None)
_READING: ContextVar[object] = ContextVar("reading", default=None)


@contextmanager
def reading_anew() -> Iterator[None]:
    """Has JAX run every function of a user's again."""
    token = _READING.set(object())
    try:
        with _JAX_MEMORY(_READING.get()):
            yield
    finally:
        _READING.reset(token)


def as_remembered() -> Any:
    """The context of our own formulas, which read no globals, and are slow to trace anew."""
    return _JAX_MEMORY(None)


class Point(Values):
    """The decisions of one plan. A term or an output is worked out when it is first read."""

    # Slots keep these out of vars(x), and their underscores out of the way of users' names.
    __slots__ = ("_formulas_", "_known_", "_open_", "_p_")

    def __getattr__(self, name: str) -> Any:
        if name in Point.__slots__ or name.startswith("__"):
            raise AttributeError(name)
        if name not in self._formulas_:
            hint = suggest(name, [*vars(self), *self._formulas_])
            raise AttributeError(f"{name!r} is not declared. {hint}")
        if name in self._open_:
            circle = " reads ".join([*self._open_[self._open_.index(name) :], name])
            raise RecursionError(f"{circle}. Call the formula that it replaces instead")
        formula = self._formulas_[name]

        def computed() -> Any:
            with _JAX_MEMORY(_READING.get()):
                return formula(self, self._p_)

        return remembered(self, name, computed)

    def replace(self, **changes: Any) -> Any:
        return point_at(vars(self) | changes, self._formulas_, self._p_)


# These are no methods, since a point's attributes are the user's names.
def remembered(x: Point, name: str, compute: Callable[[], Any]) -> Any:
    """A value that is worked out once for a point."""
    # A value from inside a user's own loop or branch may not be used outside it.
    trace = get_opaque_trace_state()
    if name not in x._known_ or x._known_[name][0] != trace:
        x._open_.append(name)
        try:
            x._known_[name] = trace, compute()
        finally:
            x._open_.pop()
    return x._known_[name][1]


def carrying(x: Point, key: str, value: Any) -> Point:
    """The same point, with all that it has worked out, and a value that no term reads."""
    other = point_at(vars(x) | {key: value}, x._formulas_, x._p_)
    other._known_, other._open_ = x._known_, x._open_
    return other


class Seen(Values):
    """The parameters, of which some are read from a point's terms of the same names."""

    __slots__ = ("_given_", "_names_", "_pinned_", "_x_")
    _pinned_: frozenset[str]

    def __getattr__(self, name: str) -> Any:
        if name in Seen.__slots__ or name.startswith("__"):
            raise AttributeError(name)
        return self._x_[name] if name in self._names_ else super().__getattr__(name)

    def replace(self, **changes: Any) -> Any:
        """A value that takes a term's place was made from that term, which must not act twice."""
        seen = seeing(self._x_, self._given_.replace(**changes), self._names_ - changes.keys())
        seen._pinned_ = self._pinned_ | (self._names_ & changes.keys())
        return seen


def seeing(x: Point, p: Values, names: Collection[str]) -> Seen:
    """``p``, with the terms of ``x`` for these names."""
    pinned = p._pinned_ if isinstance(p, Seen) else frozenset()
    names = frozenset(names) - pinned
    seen = Seen(**{name: value for name, value in vars(given(p)).items() if name not in names})
    seen._x_, seen._given_, seen._names_, seen._pinned_ = x, given(p), names, pinned
    return seen


def given(p: Values) -> Values:
    """The parameters as the scenario gives them."""
    return p._given_ if isinstance(p, Seen) else p


def following(x: Any, p: Values, more: Mapping[str, Formula] = {}) -> tuple[Point, Values]:
    """A plan whose terms, with ``more``, follow these very parameters; and those, as given."""
    formulas, own = origin(x) if isinstance(x, Point) else ({}, None)
    if own is given(p) and formulas.keys() >= more.keys():
        return x, given(p)
    pinned = {name: _parameter(name) for name in (p._pinned_ if isinstance(p, Seen) else ())}
    if pinned or not formulas.keys() >= more.keys():
        formulas = ChainMap(pinned, formulas, more)  # type: ignore[arg-type]
    return point_at(vars(x), formulas, given(p)), given(p)


def _parameter(name: str) -> Formula:
    return lambda x, p: p[name]


def point_at(decisions: Mapping[str, Any], formulas: Mapping[str, Formula], p: Values) -> Point:
    """A plan in one scenario."""
    x = Point(**decisions)
    x._formulas_, x._p_, x._known_, x._open_ = formulas, p, {}, []
    return x


def origin(x: Point) -> tuple[Mapping[str, Formula], Values]:
    """The formulas and the parameters from which a point's quantities come."""
    return x._formulas_, x._p_
