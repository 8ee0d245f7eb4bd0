"""Several players, each of whom chooses for its own profit, declared as one model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Self

from growinv_jax.errors import InputError, suggest
from growinv_jax.modelling import checks
from growinv_jax.modelling.constraint import Constraint
from growinv_jax.modelling.decision import Decision, Setting, value_of
from growinv_jax.modelling.model import Model
from growinv_jax.modelling.point import Formula
from growinv_jax.modelling.values import Values

MOST_LEVELS = 3
OPTION = "outside option for "  # begins the name of a probe, which a profit's column ends
BOUND_BY_CONTRACT = (
    "A first mover earns less than its outside option. It stays only because its decision is "
    "fixed: to sign such a contract, it would need a side payment."
)
_EXTENDED = ("parameters", "requires", "outputs", "terms", "cautions")


@dataclass(frozen=True, kw_only=True)
class Player:
    """One side of a `Game`.

    Attributes:
        profit: What it maximises, as ``f(x, p)``. ``x`` has every player's decisions.
        decisions, constraints: Its own, as in a `Model`.
        outside_option: What it earns with no trade, as a number or a function of the parameters.
            Those who move just before it must leave it that much. With none, it cannot leave.
    """

    profit: Formula
    decisions: Mapping[str, Decision]
    constraints: Mapping[str, Constraint] = field(default_factory=dict)
    outside_option: Setting | None = None

    def __post_init__(self) -> None:
        if not callable(self.profit):
            raise InputError(
                "A Player's profit is a function, as in lambda x, p: x.price * x.sold."
            )
        checks.check_decisions(self.decisions)
        checks.check_cases(self.constraints, {})
        option = self.outside_option
        if not (option is None or callable(option) or isinstance(option, int | float)):
            raise InputError("outside_option is a number, or a function as in lambda p: p.rent.")


def _read(name: str, x: Values, p: Values) -> Any:
    return x[name]


def _with_starts(decision: Decision, count: int) -> Decision:
    """A model's lists of starts are of one length, which those of two players need not be."""
    starts = list(decision.starts)
    if len(starts) in (1, count):
        return decision
    return replace(decision, start=starts + starts[-1:] * (count - len(starts)))


def total_profit(players: Sequence[str], x: Values, p: Values) -> Any:
    """The sum of theirs."""
    return sum(x[f"{name}_profit"] for name in players)


@dataclass(frozen=True, kw_only=True, eq=False)
class Game(Model):
    """``growinv_jax.Game`` documents the fields. Its decisions are in the order of the moves."""

    players: Mapping[str, Player]
    order: Sequence[str | Sequence[str]] | None = None
    profit: Formula | None = field(default=None, init=False, repr=False)
    cost: Formula | None = field(default=None, init=False, repr=False)
    decisions: Mapping[str, Decision] = field(init=False, repr=False)
    constraints: Mapping[str, Constraint] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        players = self.players
        if not (players and checks.holds(players, Player)):
            raise InputError('Give the players as a mapping, such as {"shop": Player(...)}.')
        checks.check_names(players, ())
        moving = [players[name] for level in self.levels for name in level]
        for kind in ("decisions", "constraints"):
            checks.check_names([name for each in moving for name in getattr(each, kind)], ())
        profits = {f"{name}_profit": each.profit for name, each in players.items()}
        for name in profits.keys() & {*self.terms, *self.outputs}:
            if name in self.terms or self.outputs[name] is not profits[name]:
                raise InputError(f"{name} is a player's own column. Rename the term or output.")
        options = {
            f"{name}_outside_option": Constraint(partial(_read, f"{name}_profit"), at_least=option)
            for level in self.levels[1:]
            for name in level
            if (option := players[name].outside_option) is not None
        }
        decisions = {name: d for each in moving for name, d in each.decisions.items()}
        most = max(len(each.starts) for each in decisions.values())
        vars(self).update(
            profit=partial(total_profit, list(players)),
            decisions={name: _with_starts(each, most) for name, each in decisions.items()},
            constraints={n: c for each in moving for n, c in each.constraints.items()} | options,
            outputs={**profits, **self.outputs},
        )
        super().__post_init__()
        self._check_choices(moving)

    def _check_choices(self, moving: Sequence[Player]) -> None:
        has_leader = len(self.levels[0]) == 1
        for player in moving[has_leader:]:
            for name in (name for name, each in player.decisions.items() if each.integer):
                raise InputError(
                    f"{name} is a whole number, which only a first mover who moves alone can "
                    "choose. Let it be a fraction, or give it as a parameter and compare."
                )
        if self.cases and (not has_leader or any(each.profit for each in self.cases.values())):
            raise InputError(
                "A game's cases are the choice of a first mover who moves alone, and have only "
                "terms and constraints."
            )

    @cached_property
    def levels(self) -> list[tuple[str, ...]]:
        """The players who move at once, turn by turn."""
        if self.order is None:
            return [tuple(self.players)]
        if isinstance(self.order, str) or not isinstance(self.order, Sequence):
            raise InputError('Give the order as a list, such as ["maker", ("shop", "rival")].')
        levels = [tuple(e) if isinstance(e, tuple | list) else (e,) for e in self.order]
        named = [name for level in levels for name in level]
        for name in (
            name for name in named if not isinstance(name, str) or name not in self.players
        ):
            raise InputError(f"order: {name!r} is no player. {suggest(str(name), self.players)}")
        for name in (name for name in self.players if named.count(name) != 1):
            raise InputError(f"order names {name!r} {named.count(name)} times. Name each once.")
        if len(levels) > MOST_LEVELS or not all(levels):
            raise InputError(
                f"order has {len(levels)} turns. Give from 1 to {MOST_LEVELS}, none of them empty. "
                "Names in a tuple move at once."
            )
        return levels

    def binding(self, player: str) -> list[str]:
        """The constraints that a player must keep, but for those of the cases."""
        turn = next(i for i, level in enumerate(self.levels) if player in level)
        later = [f"{n}_outside_option" for level in self.levels[turn + 1 :][:1] for n in level]
        declared = {name for each in self.players.values() for name in each.constraints}
        own = {*self.players[player].constraints, *later}
        # Once the model is traced, a vector has a constraint for each entry.
        return [
            name
            for name in self.constraints
            if name in own or (name not in declared and name.rpartition("_")[0] in own)
        ]

    @property
    def profits(self) -> list[str]:
        """The columns that add up to ``profit``."""
        return [f"{name}_profit" for name in self.players]

    @property
    def held_by_contract(self) -> list[str]:
        """The profits of the first movers who have a fixed decision, and so have signed."""
        fixed = {name if name in self.decisions else name.rpartition("_")[0] for name in self.fixed}
        return [f"{n}_profit" for n in self.levels[0] if fixed & self.players[n].decisions.keys()]

    @property
    def free_to_leave(self) -> list[str]:
        """The profits that no constraint holds to their outside options, nor a contract."""
        first = (f"{name}_profit" for name in self.levels[0])
        return [name for name in first if name not in self.held_by_contract]

    @cached_property
    def probes(self) -> Mapping[str, Any]:
        return {
            **super().probes,
            **{
                f"{OPTION}{name}_profit": partial(value_of, each.outside_option)
                for name, each in self.players.items()
                if each.outside_option is not None
            },
        }

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.cautions, BOUND_BY_CONTRACT)

    def extend(self, *, name: str | None = None, **more: Any) -> Self:
        """The same game with more ``parameters``, ``requires``, ``outputs``, ``terms`` or
        ``cautions``. Anything else belongs to a player.
        """
        for kind in more.keys() - _EXTENDED:
            raise InputError(f"A game cannot be extended by {kind}. Change its players instead.")
        joined: dict[str, Any] = {k: {**getattr(self, k), **(e or {})} for k, e in more.items()}
        return replace(self, name=name or f"{self.name}, extended", **joined)

    @property
    def _described(self) -> str:
        owned = [(list(self.players[n].decisions), self.binding(n)) for n in self.players]
        return repr((super()._described, self.levels, owned, list(self.probes)))
