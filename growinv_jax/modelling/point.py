"""The ``x`` that a model's functions read: the decisions, and the quantities derived from them."""

from collections.abc import Callable, Mapping
from typing import Any

from jax.extend.core import get_opaque_trace_state

from growinv_jax.errors import suggest
from growinv_jax.modelling.values import Values

Formula = Callable[[Any, Values], Any]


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
        # A value from inside a user's own loop or branch may not be used outside it.
        trace = get_opaque_trace_state()
        if name not in self._known_ or self._known_[name][0] != trace:
            self._open_.append(name)
            try:
                self._known_[name] = trace, self._formulas_[name](self, self._p_)
            finally:
                self._open_.pop()
        return self._known_[name][1]

    def replace(self, **changes: Any) -> Any:
        return point_at(vars(self) | changes, self._formulas_, self._p_)


def point_at(decisions: Mapping[str, Any], formulas: Mapping[str, Formula], p: Values) -> Point:
    """A plan in one scenario."""
    x = Point(**decisions)
    x._formulas_, x._p_, x._known_, x._open_ = formulas, p, {}, []
    return x


def origin(x: Point) -> tuple[Mapping[str, Formula], Values]:
    """The formulas and the parameters from which a point's quantities come."""
    return x._formulas_, x._p_
