"""How many rows have each status and reason."""

from collections import Counter
from collections.abc import Iterable

Counts = list[tuple[str, str | None, int]]  # status, reason, rows


def totalled(counts: Iterable[tuple[str, str | None, int]]) -> Counts:
    """The rows for each status and reason, most first."""
    totals: Counter[tuple[str, str | None]] = Counter()
    for status, reason, rows in counts:
        totals[status, reason] += rows
    ordered = sorted(totals.items(), key=lambda item: (-item[1], str(item[0])))
    return [(status, reason, rows) for (status, reason), rows in ordered]
