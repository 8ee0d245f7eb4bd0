"""What became of a row."""

from collections.abc import Callable
from typing import Any, NamedTuple

STATUSES = ("optimal", "shut_down", "infeasible", "unbounded", "invalid", "not_converged")

# Shutting down is an answer, with a true profit of zero. The other statuses have none.
SOLVED = ("optimal", "shut_down")

# The result column that names the limits which a plan meets with equality.
BINDING_LIMITS = "binding_limits"

# And the one that names the case which won.
CASE = "case"

# The columns of a proof.
BOUND, GAP, OPTIMALITY = "bound", "gap", "optimality"

# What a plan gives up against the best one.
REGRET = "regret"

# Whether a solver's own passes have proved a row's optimum.
PROVED = "is proved"

# Whether a model's caution applies, by its number. With its space, it is no model's column.
CAUTION = "caution {}"


class Outcome(NamedTuple):
    """A status with its cause. Kernels return an index into their solver's list of these."""

    status: str
    reason: str | None = None


OPTIMAL = Outcome("optimal")

# What `evaluate` says of a plan that breaks no rule: it has not been compared with others.
FEASIBLE = Outcome("feasible")

# What a proof says of a row whose own plan it has beaten, by one that no search could settle on.
BEATEN = Outcome(
    "not_converged", "a better plan exists than any that the search settles on: see the bound"
)


class Rule(NamedTuple):
    """An outcome, and the test on one scenario's values that leads to it."""

    outcome: Outcome
    applies: Callable[[Any], Any]


def rule(status: str, reason: str, applies: Callable[[Any], Any]) -> Rule:
    """Shorthand for tables of rules."""
    return Rule(Outcome(status, reason), applies)


UNFINISHED = Outcome(
    "not_converged", "too many whole numbers came close to the best: narrow their bounds"
)

# Large whole numbers that share a limit have thousands of near ties. Once a search among them is
# long, it passes over whatever cannot gain more than this share.
NEAR_TIE = 1e-6
