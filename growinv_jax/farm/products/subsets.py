"""Which of many products to keep open, by generalised Benders decomposition.

Each product's best profit is tabulated over the animals that it may order. Any shadow prices then
give Lagrange's bound for every subset at once. The subsets with the highest bounds are solved, and
their own shadow prices tighten the others' bounds, until no bound is above the best plan.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from growinv_jax._base.arrow import Floats
from growinv_jax.farm.products.sharing import Sharing, put
from growinv_jax.kernels.batch import Batch, Columns
from growinv_jax.modelling.vectors import entries
from growinv_jax.solver.routing import HELD, Solver

_SHARES = np.array([1e-9, *np.geomspace(1e-3, 1, 512)])  # of the most that a product could order
_FIRST_PRICES = np.geomspace(1e-4, 4, 48)  # times the most that one animal earns
_AT_ONCE, _MOST_SOLVED, _MOST_LISTED = 8, 1024, 4096  # subsets, for one row


class _Bounds:
    """One row's bounds on its subsets.

    Args:
        orders, profits: For each product, its table while it is open; −inf where it cannot be.
        closed: What each earns when it is closed; −inf if it cannot be.
    """

    def __init__(
        self, orders: Floats, profits: Floats, closed: Floats, uses: Floats, ceilings: Floats
    ) -> None:
        self._orders, self._profits, self._closed = orders, profits, closed
        self._is_set = ceilings < np.inf
        self._uses, self._ceilings = uses[:, self._is_set], ceilings[self._is_set]
        self._worth, self._open = np.zeros(0), np.zeros((len(orders), 0))
        # Products that are alike in all this can stand in for each other.
        facts = [each.tobytes() for each in np.c_[orders, profits, closed, uses]]
        self._twins = [
            max((j for j in range(i) if facts[j] == e), default=i) for i, e in enumerate(facts)
        ]
        self.solved: set[bytes] = set()
        earned = (profits - np.where(closed > -np.inf, closed, 0.0)[:, None]) / orders
        highest = np.abs(earned[:, 1:].max(axis=1))
        highest = highest.max(initial=0.0, where=highest < np.inf)
        mixes = np.unique(np.vstack([np.eye(len(ceilings)), np.ones(len(ceilings))]), axis=0)
        per_animal = np.maximum(uses.mean(axis=0), 1e-300)
        charges = np.array([0.0, *highest * _FIRST_PRICES])
        self.tighten((charges[:, None, None] * mixes / per_animal).reshape(-1, len(ceilings)))

    def tighten(self, prices: Floats) -> None:
        """Adds the bound of each row of shadow prices."""
        prices = np.unique(prices[:, self._is_set], axis=0)
        each = zip(self._profits, self._orders, self._uses @ prices.T, strict=True)
        best = [(profits - charges[:, None] * orders).max(1) for profits, orders, charges in each]
        self._worth = np.append(self._worth, prices @ self._ceilings)
        self._open = np.hstack([self._open, best])

    def above(self, level: float) -> tuple[list[NDArray[np.bool_]], bool]:
        """The unsolved subsets that might earn more, best first; and whether those are all."""
        either = np.maximum(self._open, self._closed[:, None])
        subsets, totals, is_all = np.zeros((1, 0), bool), self._worth[None], True
        for i, twin in enumerate(self._twins):
            may_open = subsets[:, twin] if twin < i else np.ones(len(subsets), bool)
            is_open = np.repeat([False, True], [len(subsets), may_open.sum()])
            subsets = np.c_[np.vstack([subsets, subsets[may_open]]), is_open]
            totals = np.vstack([totals + self._closed[i], totals[may_open] + self._open[i]])
            bounds = (totals + either[i + 1 :].sum(axis=0)).min(axis=1)
            kept = np.argsort(-bounds, kind="stable")[: np.count_nonzero(bounds > level)]
            is_all &= len(kept) <= _MOST_LISTED
            subsets, totals = subsets[kept[:_MOST_LISTED]], totals[kept[:_MOST_LISTED]]
        return [each for each in subsets if each.tobytes() not in self.solved], is_all


def _tables(sharing: Sharing, batch: Batch) -> tuple[list[_Bounds], NDArray[np.bool_]]:
    """Each row's bounds, and whether its products were solved well enough to rely on them."""
    uses, ceilings, has = sharing.uses(batch), sharing.ceilings(batch), sharing.single.has_status
    with np.errstate(divide="ignore"):
        room = (ceilings[:, None] / uses).min(axis=2)[..., None]
    most = sharing.within(batch, np.where(room < np.inf, room, np.nan))["order_quantity"]
    orders = np.where(most > 0, most, np.minimum(room, 1.0)) * _SHARES
    found = sharing.within(batch, orders)
    profits, is_open = found["profit"], found["outcome"] == 0
    # Between two points, a profit is taken to bend no more than its slopes differ there.
    bends = np.abs(np.diff(np.diff(profits) / np.diff(orders))) * np.diff(orders)[..., 1:]
    padded = profits + np.nan_to_num(np.pad(bends, [(0, 0), (0, 0), (1, 1)], "edge"))
    # More room never earns less, so a point with no plan is bounded by the next.
    following = np.roll(np.where(is_open, padded, -np.inf), -1, axis=2)
    following[..., -1] = -np.inf
    tables = np.where(is_open & (_SHARES[0] < _SHARES), padded, following)
    closed = np.where(np.isnan(profits[..., 0]), -np.inf, profits[..., 0])
    held = sharing.of_each(batch.columns, HELD + "open")
    tables, closed = (
        np.where(held[..., None] == 0, -np.inf, tables),
        np.where(held == 1, -np.inf, closed),
    )
    is_known = has(found["outcome"], "optimal", "shut_down", "infeasible")
    is_sound = (is_known | (following > -np.inf)).all(axis=(1, 2))
    return list(map(_Bounds, orders, tables, closed, uses, ceilings)), is_sound


def best_subsets(
    sharing: Sharing,
    joint: Solver,
    solve: Callable[[Batch], Columns],
    batch: Batch,
    results: Columns,
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Overwrites the results. Returns the rows that it settled, and those with too many subsets."""
    bounds, is_sound = _tables(sharing, batch)
    best, is_unfinished = np.full(batch.size, -np.inf), np.zeros(batch.size, bool)
    doubts: list[dict[bytes, Columns]] = [{} for _ in bounds]
    waiting, names = np.flatnonzero(is_sound).tolist(), entries(HELD + "open", sharing.count)
    while waiting:
        turn: list[tuple[int, Any]] = []
        for row in waiting:
            subsets, is_all = bounds[row].above(best[row])
            is_unfinished[row] = bool(subsets) or not is_all
            if len(bounds[row].solved) < _MOST_SOLVED:
                turn += [(row, each) for each in subsets[:_AT_ONCE]]
        if not turn:
            break
        rows, chosen = map(np.array, zip(*turn, strict=True))
        found = solve(batch.only(rows).adding(dict(zip(names, 1.0 * chosen.T, strict=True))))
        has_plan = joint.has_status(found["outcome"], "optimal", "shut_down")
        has_failed = ~has_plan & ~joint.has_status(found["outcome"], "infeasible")
        for at, (row, subset) in enumerate(turn):
            bounds[row].solved.add(subset.tobytes())
            if has_failed[at]:
                doubts[row][subset.tobytes()] = {n: c[at : at + 1] for n, c in found.items()}
            elif has_plan[at] and found["profit"][at] > best[row]:
                best[row] = found["profit"][at]
                put(results, row, found, at)
        waiting, prices = np.unique(rows).tolist(), sharing.prices(found)
        for row in waiting:
            bounds[row].tighten(prices[rows == row])
    for row, failed in enumerate(doubts):  # a subset that failed, and might have won, fails the row
        bounds[row].solved -= failed.keys()
        for subset in bounds[row].above(best[row])[0] if failed else ():
            put(results, row, failed.get(subset.tobytes(), {}), 0)
    return best > -np.inf, is_unfinished
