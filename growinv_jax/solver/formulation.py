"""A model as the general solver sees it, one scenario at a time.

A family of models with rules, limits or starts of its own overrides these members.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from growinv_jax.modelling.constraint import Branch, Constraint
from growinv_jax.modelling.decision import LONGEST_LISTED, MOST_CHOICES, whole_range
from growinv_jax.modelling.model import Model
from growinv_jax.modelling.parameter import Parameter, range_rules
from growinv_jax.modelling.point import Point
from growinv_jax.modelling.status import Outcome, Rule, rule
from growinv_jax.modelling.values import Values
from growinv_jax.modelling.vectors import entries

Named = dict[str, Array]


class Side(NamedTuple):
    """The range that a proof covers in one decision's coordinate.

    Attributes:
        origin, size: Where the model may have a pole, and a typical distance from there.
        cut: The value above which a plan is too near an end that stands in for the true one.
    """

    lower: Array
    upper: Array
    whole: Any
    size: Any
    origin: Any = 0.0
    cut: Any = jnp.inf


class Formulation:
    """What to maximise, within what, from where; and why a scenario or a plan is refused.

    Attributes:
        variant: What tells its compiled programs from those of another formulation.
        switch, level: The decisions, if any, whose entries turn activities on and off, and set
            how much of each there is.
        takes_a_rival: Whether its solver gives each search one more start.
        may_be_held: The decisions that its solver may hold, row by row.
        outcomes: Any that `concluded` gives.
        idle_reason, zero_when_idle: For a row of `if_idle`: why, and the decisions that are 0.
    """

    UNMET = "constraints unmet"

    variant = ""
    switch: str | None = None
    level: str | None = None
    takes_a_rival = False
    may_be_held: tuple[str, ...] = ()
    outcomes: tuple[Outcome, ...] = ()
    idle_reason = ""
    zero_when_idle: tuple[str, ...] = ()

    def __init__(self, model: Model) -> None:
        self.model, self.branches = model, model.branches
        self.sign = 1.0 if model.objective == "profit" else -1.0

    def prepared(self, p: Values) -> Values:
        """The parameters, with anything that is best worked out once."""
        return p

    def are_apart(self, p: Values) -> Any:
        """Whether the activities of `switch` share nothing but ceilings on what they use."""
        return True

    def gain(self, branch: Branch, x: Point, p: Values) -> Array:
        """What is maximised."""
        return self.sign * jnp.asarray(branch.objective(x, p), float)

    def lengths(self, name: str) -> list[float]:
        """The lengths of a decision's ranges, if it may be a whole number."""
        return self.model.decisions[name].lengths()

    def longest_listed(self, name: str) -> int:
        """The longest of its ranges to enumerate."""
        return LONGEST_LISTED

    def is_whole(self, name: str, p: Values) -> Array:
        """Whether a decision takes whole numbers."""
        decision = self.model.decisions[name]
        return decision.read(decision.integer, p) == 1

    def own_bounds(self, name: str, p: Values) -> tuple[Array, Array]:
        """A decision's bounds as they are declared."""
        decision = self.model.decisions[name]
        return decision.read(decision.lower, p), decision.read(decision.upper, p)

    def allowed(self, name: str, p: Values) -> tuple[Array, Array]:
        """Its least and greatest value."""
        lower, upper = self.own_bounds(name, p)
        if not self.lengths(name):
            return lower, upper
        whole, (least, most) = self.is_whole(name, p), whole_range(jnp, lower, upper)
        return jnp.where(whole, least, lower), jnp.where(whole, most, upper)

    def given(self, name: str, p: Values, otherwise: Array) -> Array:
        """A decision's fixed entries, among other values."""
        names = entries(name, self.model.decisions[name].size)
        if set(names).isdisjoint(self.model.fixed):
            return otherwise
        others = jnp.atleast_1d(otherwise)
        values = [p[n] if n in self.model.fixed else others[i] for i, n in enumerate(names)]
        return jnp.stack(values).reshape(otherwise.shape)

    def bounds(self, name: str, p: Values) -> tuple[Array, Array]:
        """What is left to the solver."""
        lower, upper = self.allowed(name, p)
        return self.given(name, p, lower), self.given(name, p, upper)

    def committable(self, name: str, p: Values) -> tuple[Array, Array]:
        """The bounds of a decision that is made before the scenario is known."""
        return self.bounds(name, p)

    def relaxation(self, committed: Sequence[str]) -> dict[str, float]:
        """The inputs, if there are any, with which committed whole numbers may be fractions."""
        return {}

    def if_idle(self, committed: Named, p: Values) -> Array:
        """The objective if these decisions leave nothing to do, which is no fault; else NaN."""
        return jnp.full((), jnp.nan)

    def starts(self, p: Values) -> list[Named]:
        """The points to ascend from. After the first, one that has a NaN is passed over."""
        decisions = self.model.decisions
        count = max(len(decision.starts) for decision in decisions.values())
        return [
            {name: d.read(d.starts[i % len(d.starts)], p) for name, d in decisions.items()}
            for i in range(count)
        ]

    def ends(self, p: Values) -> list[tuple[str | None, Named]]:
        """More starts, each with a decision on an end of its range.

        If that decision is named, the ascent is given up once it leaves with nothing gained. Any
        decision that a plan leaves out is taken from the best answer so far.
        """
        return []

    def refitted(self, old: Named, new: Named, p: Values) -> Named:
        """A plan in which some decisions were changed, with the others made to suit."""
        return new

    def sizes(self, p: Values) -> Named:
        """Each decision's typical size, or 0 if none is known."""
        starts = self.starts(p)
        return {
            name: jnp.nan_to_num(
                jnp.abs(jnp.stack([each[name] for each in starts])), posinf=0.0
            ).max(0)
            for name in self.model.decisions
        }

    def side(self, name: str, size: Array, p: Values) -> Side:
        """All that a decision may be."""
        return Side(*self.bounds(name, p), whole=self.is_whole(name, p), size=size)

    def placed(self, x: Point, p: Values) -> Point:
        """The plan at a proof's coordinates. Every feasible plan must be at some."""
        return x

    def conditions(self, x: Point, p: Values) -> list[Any]:
        """Amounts that are at least 0 in a feasible plan, besides what the sides ensure."""
        return []

    def shut_down_gain(self, p: Values) -> Array:
        """What is gained with no plan at all; NaN if that is not allowed."""
        return jnp.full((), jnp.nan)

    def as_solved(self, plan: Named, p: Values) -> Named:
        """A plan from a row of results, with whatever `concluded` has hidden put back."""
        return plan

    def more_columns(self, x: Point, p: Values) -> Named:
        """Result columns besides those of the declaration."""
        return {}

    def extra(self, group: str, branch: Branch, x: Point, p: Values) -> Named:
        """A group of extra columns, other than the certificate."""
        raise NotImplementedError

    def concluded(self, columns: Named, p: Values, code: Callable[[Outcome], Array]) -> Named:
        """A row of `solve`, with its ``outcome``. `UNMET` says that no feasible plan was found."""
        return {name: value for name, value in columns.items() if name != self.UNMET}

    def invalid(self) -> list[Rule]:
        """Why a scenario's inputs make no sense. These rules may read an entry by its own name."""
        required = [
            rule("invalid", reason, lambda p, test=test: jnp.logical_not(test(p)))  # type: ignore[misc]
            for reason, test in self.model.requires.items()
        ]
        return [*range_rules(self.model.inputs), *required]

    def unsolvable(self) -> list[Rule]:
        """Why a valid scenario has no plan."""
        rules = self._unknown_limits()
        for name in self.model.decisions:
            reason = f"the bounds of {name} leave no room: change the parameters that set them"
            rules.append(rule("infeasible", reason, partial(self._is_empty, name)))
            if not set(entries(name, self.model.decisions[name].size)).isdisjoint(self.model.fixed):
                rules += self._refusals(name, lambda p, n=name: self.bounds(n, p)[0], fixed=True)  # type: ignore[misc]
        for name, each in self.model.constraints.items():
            reason = f"the limits of {name} leave no room: change the parameters that set them"
            rules.append(rule("infeasible", reason, partial(_is_closed, each)))
        if any(map(self.lengths, self.model.decisions)):
            reason = (
                f"there are more than {MOST_CHOICES:,} combinations of whole numbers and cases: "
                "narrow their bounds"
            )
            rules.append(rule("invalid", reason, lambda p: self._choices(p) > MOST_CHOICES))
        return rules

    def no_books(self) -> list[Rule]:
        """Why a given plan has no results. These rules read each entry by its own name."""
        return range_rules(dict.fromkeys(self.model.plan, Parameter()))

    def not_allowed(self) -> list[Rule]:
        """Why a given plan, which these rules find among the parameters, is not allowed."""
        return self._unknown_limits() + [
            each
            for name in self.model.decisions
            for each in self._refusals(name, lambda p, n=name: p[n], fixed=False)  # type: ignore[misc]
        ]

    def _refusals(self, name: str, read: Callable[[Values], Array], *, fixed: bool) -> list[Rule]:
        def is_outside(p: Values) -> Array:
            lower, upper = self.allowed(name, p)
            return ((read(p) < lower) | (read(p) > upper)).any()

        def is_fraction(p: Values) -> Array:
            return (self.is_whole(name, p) & (read(p) > jnp.floor(read(p)))).any()

        which = f"the fixed {name}" if fixed else name
        return [
            rule("infeasible", f"{which} must be a whole number: round it", is_fraction),
            rule("infeasible", f"{which} is outside its bounds: change it", is_outside),
        ]

    def _unknown_limits(self) -> list[Rule]:
        def is_unknown(name: str, p: Values) -> Any:
            own = [b.constraints[name] for b in self.branches if name in b.constraints]
            return jnp.isnan(jnp.array([each.limits(p) for each in own])).any()

        reason = "a limit of {} is NaN: change the parameters that set it; inf restricts nothing"
        names = self.model.constraint_names
        return [rule("invalid", reason.format(n), partial(is_unknown, n)) for n in names]

    def _is_empty(self, name: str, p: Values) -> Array:
        lower, upper = self.allowed(name, p)
        return ~(lower <= upper).all()

    def _choices(self, p: Values) -> Array:
        count = jnp.asarray(len(self.branches), float)
        for name in filter(self.lengths, self.model.decisions):
            lower, upper = self.bounds(name, p)
            each = jnp.where(upper - lower < self.longest_listed(name), upper - lower + 1, 2.0)
            count *= jnp.where(self.is_whole(name, p), each, 1.0).prod()
        return count


def _is_closed(constraint: Constraint, p: Values) -> Array:
    least, most = constraint.limits(p)
    return (least > most) | (least == jnp.inf) | (most == -jnp.inf)
