"""Rank correlations between sampled parameters, by a Gaussian copula."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from growinv_jax._base.arrow import Floats
from growinv_jax._base.notices import warn
from growinv_jax.designs.axes import Axis, Listed
from growinv_jax.designs.sequences import Sobol
from growinv_jax.errors import InputError

Pair = tuple[str, str, float]
_ROUNDING = 1e-12
_NEAR = 0.05


class Copula:
    """Turns independent shares into correlated ones, each still uniform, a row at a time.

    Args:
        pairs: Spearman's correlations. A pair that is not listed has none.
        varied: The parameters in the spec's order. The first of a correlated set keeps its shares.
    """

    def __init__(self, pairs: Sequence[Pair], varied: Sequence[str]) -> None:
        paired = {name for *names, rank in pairs for name in names if rank}
        self.names = [name for name in varied if name in paired]
        self._matrix = _normal_correlations(pairs, self.names)
        self._factor = _cholesky(self._matrix)

    def factors(self, orders: NDArray[np.intp]) -> Floats:
        """For each order of the names, the matrix that correlates independent normal scores.

        With it, each name's score depends only on its own and on those that come before it.
        """
        ordered = _cholesky(self._matrix[orders[:, :, None], orders[:, None]])
        rows, places = np.arange(len(orders))[:, None, None], np.argsort(orders, axis=1)
        return ordered[rows, places[:, :, None], places[:, None]]

    def __call__(self, shares: Mapping[str, Floats]) -> dict[str, Floats]:
        if not self.names:
            return dict(shares)
        from scipy.special import ndtr, ndtri

        scores, joined = [ndtri(shares[name]) for name in self.names], dict(shares)
        for i, (name, weights) in enumerate(zip(self.names, self._factor, strict=True)):
            if weights[:i].any():
                # Not a matrix product, whose rounding would depend on the number of rows.
                score = sum(w * each for w, each in zip(weights, scores, strict=True) if w)
                joined[name] = np.clip(ndtr(score), 2**-53, 1 - 2**-53)
        return joined


def check_pairs(
    pairs: Sequence[Pair], factors: Mapping[str, Sequence[str]] | None, where: str
) -> None:
    """Refuses correlations that no sample can have, or that lie between two ``factors``."""
    seen = set()
    for first, second, rank in pairs:
        both = f"{first} and {second}"
        if not -1 <= rank <= 1:
            raise InputError(f"{where}: {both} have {rank:g}, but it must be from -1 to 1.")
        if frozenset((first, second)) in seen:
            raise InputError(f"{where}: {both} are listed twice. Keep one.")
        seen.add(frozenset((first, second)))
        if factors and rank and not any({first, second} <= {*each} for each in factors.values()):
            raise InputError(
                f"{where}: this design moves {both} apart, which would break their correlation. "
                f'Put them in one group, as in groups = {{ joint = ["{first}", "{second}"] }}, or '
                'use kind = "sobol" and importance.'
            )
    if clashing := _clashing(pairs):
        listed = {frozenset(names): f"{rank:g}" for *names, rank in pairs}
        described = [
            f"{a} with {b} ({listed.get(frozenset((a, b)), 'not listed, so 0')})"
            for a, b in combinations(clashing, 2)
        ]
        raise InputError(
            f"{where}: these cannot all hold in a Gaussian copula: {'; '.join(described)}. Weaken "
            "some, or list the correlation that the others imply."
        )


def warn_of_ties(pairs: Sequence[Pair], axes: Mapping[str, Axis], where: str) -> None:
    """Says what correlation is reached where a list's few values, which tie, weaken it."""
    for first, second, rank in pairs:
        if rank and any(isinstance(axes[name], Listed) for name in (first, second)):
            points, names = Sobol(2, 0), (first, second)
            shares = {name: points.column(i, 0, 2**14) for i, name in enumerate(names)}
            shares = Copula([(first, second, rank)], names)(shares)
            values = pd.DataFrame({name: axes[name].quantile(shares[name]) for name in names})
            reached = values.rank(na_option="bottom").corr().fillna(0).iloc[0, 1]
            if abs(reached - rank) > _NEAR:
                warn(
                    f"{where}: {first} and {second} reach a rank correlation of {reached:.2f}, "
                    f"not {rank:g}, since a list has few values. Ask for a stronger one, or give "
                    "ranges."
                )


def _clashing(pairs: Sequence[Pair]) -> list[str]:
    """Parameters whose correlations are impossible together, but would not be with one fewer."""

    def is_possible(names: list[str]) -> bool:
        least = np.linalg.eigvalsh(_normal_correlations(pairs, names)).min(initial=0)
        return bool(least >= -_ROUNDING)

    names = list(dict.fromkeys(name for first, second, _ in pairs for name in (first, second)))
    if is_possible(names):
        return []
    for name in list(names):
        if not is_possible(rest := [other for other in names if other != name]):
            names = rest
    return names


def _normal_correlations(pairs: Sequence[Pair], names: Sequence[str]) -> Floats:
    """Those of normal scores that have the given rank correlations."""
    matrix = np.eye(len(names))
    for first, second, rank in pairs:
        if first in names and second in names:
            i, j = names.index(first), names.index(second)
            matrix[i, j] = matrix[j, i] = 2 * np.sin(np.pi * rank / 6)
    return matrix


def _cholesky(matrix: Floats) -> Floats:
    """Of one matrix or a stack. Unlike NumPy's, it takes the singular one of a correlation of 1."""
    factor = np.zeros_like(matrix)
    for i in range(matrix.shape[-1]):
        rest = matrix[..., i:, i] - (factor[..., i:, :i] * factor[..., i, None, :i]).sum(axis=-1)
        pivot = rest[..., :1]
        factor[..., i:, i] = np.where(pivot > _ROUNDING, rest / np.sqrt(pivot.clip(_ROUNDING)), 0.0)
    return factor
