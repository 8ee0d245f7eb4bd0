"""Whole orders under shared limits: a knapsack problem, near the optimum in fractions.

At the shadow prices of that optimum, each whole order of a product loses something, and a plan
falls short of the optimum by at least the sum of its losses. So once a plan is known, no order that
loses more than its shortfall need be tried.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from growinv_jax._base.arrow import Floats
from growinv_jax.farm.products.sharing import Sharing
from growinv_jax.kernels.batch import Batch, Columns


class Rounded(NamedTuple):
    """For each row: the orders, their profit, and whether they are the best for those products."""

    orders: Floats
    profit: Floats
    is_best: NDArray[np.bool_]


def tightened(sharing: Sharing, batch: Batch) -> dict[str, Floats]:
    """The ceilings, less the fraction of an animal that none can use where all weigh alike."""
    uses, ceilings = sharing.uses(batch), sharing.ceilings(batch)
    with np.errstate(all="ignore"):
        whole = np.minimum(np.floor(ceilings / uses[:, 0] * (1 + 1e-13)) * uses[:, 0], ceilings)
    are_alike = (uses == uses[:, :1]).all(axis=1) & (whole > 0)
    return dict(zip(sharing.limits, np.where(are_alike, whole, ceilings).T, strict=True))


def _beam(reach: int) -> int:
    """The most plans for some products that are carried on to the next."""
    return min(4 * reach**2, 2**20 // reach)


def plans_tried(count: int, reach: int) -> int:
    """The most that `rounded` holds at once for one row."""
    return 2 * reach * max(min((2 * reach) ** max(count - 2, 0), _beam(reach)), count)


def rounded(sharing: Sharing, batch: Batch, relaxed: Columns, reach: int) -> Rounded:
    """The best plan whose orders are within ``reach`` of the relaxed ones."""
    uses, ceilings = sharing.uses(batch), sharing.ceilings(batch) * (1 + 1e-13)
    centre, earned = (sharing.of_each(relaxed, n)[..., None] for n in ("order_quantity", "profit"))
    tried = np.floor(centre) + np.arange(1 - reach, 1 + reach)
    found = sharing.within(batch, tried.clip(0), whole_items=1.0)
    is_open = centre > 0
    has_plan = np.where(is_open, found["outcome"] == 0, np.arange(2 * reach) == 0)
    orders = np.where(is_open & has_plan, found["order_quantity"], 0.0)
    profits = np.where(has_plan, np.where(is_open, found["profit"], earned), -np.inf)
    charges = uses @ sharing.prices(relaxed)[..., None]
    losses = earned - profits - charges * (centre - orders)
    # Nothing is gained beyond a last order that is not wanted, or a first that is not allowed.
    edges = np.where(is_open & (orders == tried), losses, np.inf)[..., -1]
    untried = np.minimum(edges, np.where(is_open, losses, np.inf)[..., 0]).min(axis=1)

    rows = np.arange(batch.size)[:, None]
    loss, profit = np.zeros((2, batch.size, 1))
    left, picks = ceilings.T[..., None], []
    for i in range(sharing.count - 1):
        kept = np.broadcast_to(np.arange(loss.shape[1]), loss.shape)
        if loss.shape[1] > (most := _beam(reach)):
            order = np.argpartition(loss, most, axis=1)
            kept, dropped = order[:, :most], loss[rows, order[:, most, None]][:, 0]
            loss, profit, left = loss[rows, kept], profit[rows, kept], left[:, rows, kept]
            untried = np.minimum(untried, dropped)
        is_new = has_plan[:, i] & ((orders[:, i] == tried[:, i]) | (np.arange(2 * reach) == 0))
        options = np.flatnonzero(is_new.any(axis=0) | (np.arange(2 * reach) == 0))
        lost = np.where(is_new, losses[:, i], np.inf)[:, None, options]
        loss = (loss[..., None] + lost).reshape(len(rows), -1)
        profit = (profit[..., None] + profits[:, i, None][..., options]).reshape(loss.shape)
        used = uses[:, i].T[..., None] * orders[:, i, options]
        left = (left[..., None] - used[:, :, None]).reshape(len(left), *loss.shape)
        picks.append((kept, options))
    # More room never earns less, so the last product takes all that is left.
    with np.errstate(all="ignore"):
        room = np.fmin.reduce(np.floor(left / uses[:, -1].T[..., None]))
    last = (np.fmin(room - tried[:, -1, :1], 2 * reach - 1).clip(0) * is_open[:, -1]).astype(int)
    fits = (left >= uses[:, -1].T[..., None] * orders[rows, -1, last]).all(axis=0)
    profit = np.where(fits, profit + profits[rows, -1, last], -np.inf)

    at = profit.argmax(axis=1)[:, None]
    best, chosen = profit[rows, at][:, 0], [last[rows, at]]
    for kept, options in reversed(picks):
        at, own = np.divmod(at, len(options))
        at, chosen = kept[rows, at], [options[own], *chosen]
    is_concave = losses.min(axis=(1, 2)) >= -1e-12 * np.abs(earned).sum(axis=(1, 2))
    is_best = (is_concave & (relaxed["profit"] - best <= untried)) | (is_open.sum(axis=(1, 2)) == 1)
    chosen_orders = orders[rows, np.arange(sharing.count), np.hstack(chosen)]
    return Rounded(chosen_orders, best, is_best & (best > -np.inf))
