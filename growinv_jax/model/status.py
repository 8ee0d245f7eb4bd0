"""What became of a row."""

from typing import NamedTuple

STATUSES = ("optimal", "shut_down", "infeasible", "unbounded", "invalid", "not_converged")

# A shut-down farm is an answer, with a true profit of zero. The other statuses have none.
SOLVED = ("optimal", "shut_down")


class Outcome(NamedTuple):
    """A status with its cause. Kernels return an index into their solver's list of these."""

    status: str
    reason: str | None = None


OPTIMAL = Outcome("optimal")
