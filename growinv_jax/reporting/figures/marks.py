"""What every figure marks in the same way: today's position, and the break-even line."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from growinv_jax.reporting.figures import style

BREAK_EVEN: dict[str, Any] = {"color": style.RED, "linewidth": 1.1, "label": "break-even"}
_TODAY: dict[str, Any] = {"color": style.INK, "label": "today", "zorder": 4}
_REACH = 0.5  # of the data's range, beyond which today would squeeze the data out of sight


def today_point(ax: Axes, x: float, y: float) -> bool:
    """A diamond, which shows on any colour. Says whether it is within sight."""
    if is_near := _is_near(x, ax.dataLim.intervalx) and _is_near(y, ax.dataLim.intervaly):
        ax.plot(x, y, "D", markersize=7, markeredgecolor="white", clip_on=False, **_TODAY)
    return is_near


def today_line(ax: Axes, value: float, axis: str = "x") -> None:
    """A line across one axis."""
    if _is_near(value, getattr(ax.dataLim, f"interval{axis}")):
        (ax.axvline if axis == "x" else ax.axhline)(value, linestyle="--", linewidth=1.1, **_TODAY)


def break_even(ax: Axes, column: str, values: Any, axis: str) -> None:
    """The line at which a profit is 0, if some of its values are above that and some are not."""
    values = np.asarray(values, float)
    if column == "profit" and (values <= 0).any() and (values > 0).any():
        (ax.axvline if axis == "x" else ax.axhline)(0, **BREAK_EVEN)


def _is_near(value: float, ends: Any) -> bool:
    low, high = ends
    reach = _REACH * (high - low) or abs(high)
    return bool(low - reach <= value <= high + reach)
