"""A run of consecutive scenarios, as columns."""

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from growinv_jax._base.arrow import Floats

Mask = NDArray[np.bool_]

UNREAD = r"is not a number \(|^the row "  # what the reason of a row that cannot be read has in it


@dataclass(frozen=True, kw_only=True)
class Chunk:
    """What every source of scenarios hands to the solver.

    Attributes:
        size: How many scenarios there are.
        values: A column for each input that the source gives, under its public name. An empty
            or unreadable cell is NaN, and a switch is 1.0 or 0.0.
        labels: Columns that only pass through.
        faults: For each row, why it cannot be read, or null. ``None`` if all rows can.
    """

    size: int
    values: dict[str, Floats] = field(default_factory=dict)
    labels: dict[str, pa.Array] = field(default_factory=dict)
    faults: pa.Array | None = None

    def take(self, rows: NDArray[np.intp]) -> "Chunk":
        """Some scenarios, chosen by their positions, without their labels."""
        values = {name: column[rows] for name, column in self.values.items()}
        faults = None if self.faults is None else self.faults.take(rows)
        return Chunk(size=len(rows), values=values, faults=faults)


def first_fault(*faults: pa.Array | None) -> pa.Array | None:
    """For each row, the first of several faults."""
    present = [each for each in faults if each is not None]
    return pc.coalesce(*present) if present else None


def faults_where(faulty: Mask, reasons: list[str] | str) -> pa.Array | None:
    """A column of faults, from one reason for all faulty rows or from one for each."""
    if not faulty.any():
        return None
    if isinstance(reasons, str):
        return pc.if_else(faulty, reasons, None)
    return pa.array(reasons, pa.string()).take(pa.array(np.cumsum(faulty) - 1, mask=~faulty))
