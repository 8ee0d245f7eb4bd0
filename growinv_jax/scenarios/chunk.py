"""A run of consecutive scenarios, as columns."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, kw_only=True)
class Chunk:
    """What every source of scenarios hands to the solver.

    Attributes:
        start: The number of the first scenario.
        size: How many scenarios there are.
        values: A float64 column for each input that the source gives, under its public name.
            An empty or unreadable cell is NaN, and a switch is 1.0 or 0.0.
        labels: Columns that pass through: Arrow arrays, or a DataFrame's own arrays.
        faults: Why a row is invalid, by its position in the chunk.
    """

    start: int = 0
    size: int
    values: dict[str, NDArray[np.float64]] = field(default_factory=dict)
    labels: dict[str, Any] = field(default_factory=dict)
    faults: dict[int, str] = field(default_factory=dict)
