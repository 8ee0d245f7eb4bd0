"""The levels that stand for a parameter in a Morris design, and how far a move goes."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from growinv_jax._base.arrow import Floats
from growinv_jax.designs.axes import Axis, Listed, Uniform, stored_axis


class Lattice(NamedTuple):
    """Levels in order, of which a move passes half. ``jump`` is its share of the whole range."""

    levels: Floats
    jump: float


def lattice_of(axis: Axis, levels: int) -> Lattice:
    """A list has its own values, and a uniform range even steps from end to end.

    Any other distribution has the middles of equally likely slices. Its ends would stand for
    nothing: a beta's can lie where no draw ever falls. Its whole range is taken to be that of
    a uniform one with the same variance, so that effects rank as Sobol's indices do.
    """
    if isinstance(axis, Listed):
        return Lattice(np.sort(axis.values), _half_of(axis.count))
    if isinstance(axis, Uniform):
        return Lattice(axis.quantile(np.linspace(0, 1, levels)), _half_of(levels))
    middles = _middles(axis, levels)
    return Lattice(middles, _share_of_spread(middles, axis))


def _had_other_levels(axis: Axis, levels: int) -> bool:
    """A store with no revision has the ends of any distribution that has ends."""
    ends = axis.quantile(np.linspace(0, 1, levels))
    same = np.array_equal(ends, lattice_of(axis, levels).levels, equal_nan=True)
    return not same and bool(isinstance(axis, Listed) or np.isfinite(ends).all())


def stored_jumps(spec: Mapping[str, Any]) -> tuple[dict[str, float], list[str]]:
    """Each parameter's jump in a stored sweep, and those whose levels are outdated."""
    levels, jumps, outdated = spec["design"]["levels"], {}, []
    for name, described in spec["vary"].items():
        axis = stored_axis(described)
        jumps[name] = lattice_of(axis, levels).jump
        if "revision" not in spec["design"] and _had_other_levels(axis, levels):
            outdated.append(name)
            jumps[name] = _outdated_jump(axis, levels)
    return jumps, outdated


def _middles(axis: Axis, slices: int) -> Floats:
    return axis.quantile((np.arange(slices) + 0.5) / slices)


def _share_of_spread(levels: Floats, axis: Axis) -> float:
    lower, upper = np.split(levels, 2)
    spread = np.sqrt(12) * _middles(axis, 2**14).std()
    return float((upper - lower).mean() / spread) if spread else 1.0


def _half_of(count: int) -> float:
    return (count // 2) / (count - 1) if count > 1 else 1.0


def _outdated_jump(axis: Axis, levels: int) -> float:
    if not isinstance(axis, Listed):
        return _share_of_spread(axis.quantile(np.linspace(0, 1, levels)), axis)
    ranks = np.searchsorted(np.sort(axis.values), axis.quantile(np.linspace(0, 1, levels)))
    moves = np.abs(ranks - np.roll(ranks, levels // 2))
    return float(moves.mean()) / max(axis.count - 1, 1) or 1.0
