"""Values as text: to as many significant digits as are asked for, in full, or as percentages."""

import math
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from growinv_jax.errors import InputError
from growinv_jax.tables.headers.legend import Legend


def checked_digits(digits: Any) -> int | None:
    """A user's choice, if any."""
    if digits is not None and not (isinstance(digits, Integral) and 1 <= int(digits) <= 17):
        raise InputError(f"digits is {digits!r}, but it must be a whole number from 1 to 17.")
    return None if digits is None else int(digits)


def shown(value: object, digits: int | None = None, usual: int = 7) -> str:
    """A value for reading, and nothing for a null.

    A number has exactly ``digits`` significant digits. Without those it has up to the ``usual``
    ones, and all that stand before the point.
    """
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if not isinstance(value, float | np.floating):
        return str(value)
    if math.isnan(value := float(value)):
        return ""
    if digits and value and math.isfinite(value):
        text = f"{value:.{digits - 1}e}"
        power = int(text.partition("e")[2])
        return f"{float(text):,.{max(digits - 1 - power, 0)}f}" if -5 < power < 15 else text
    is_whole = 10 ** (usual - 1) <= abs(value) < 1e15
    return f"{value:,.0f}" if is_whole else f"{value + 0.0:,.{usual}g}"


def in_full(value: object) -> str:
    """A label or a limit, with all the digits that can have been typed."""
    return shown(value, None, 15)


def rounded(frame: pd.DataFrame, digits: int | None) -> pd.DataFrame:
    """The frame with its real numbers rounded. Counts and the user's labels stay as they are."""
    if digits is None:
        return frame
    frame, labels = frame.copy(deep=False), Legend.of(frame).labels
    for position, (name, column) in enumerate(list(frame.items())):
        if column.dtype.kind == "f" and str(name) not in labels:
            values = column.to_numpy(float, na_value=np.nan).tolist()
            frame.isetitem(position, np.array([float(f"{v:.{digits}g}") for v in values], float))
    return frame


def share(part: float, whole: float = 1) -> str:
    """A percentage that never rounds to none or to all."""
    text = f"{part / whole:.1%}"
    if part and text == "0.0%":
        return "under 0.1%"
    return "over 99.9%" if part < whole and text == "100.0%" else text


def percent(value: float) -> str:
    """A whole percentage, unless that would say none or all."""
    text = f"{value:.0%}"
    return share(value) if text in ("0%", "100%") and 1e-9 < value < 1 - 1e-9 else text
