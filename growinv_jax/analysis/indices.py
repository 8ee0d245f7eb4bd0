"""Global sensitivity: Sobol indices and Morris screening, streamed over the blocks of a sweep."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
import pandas as pd
import pyarrow as pa

from growinv_jax._base.arrow import Floats
from growinv_jax.analysis import cautions
from growinv_jax.designs.lattice import stored_jumps
from growinv_jax.errors import InputError
from growinv_jax.store.reader import Stored

_METHODS = {"saltelli": "sobol_indices", "morris": "morris_indices", "one_at_a_time": "a tornado"}
_ENDS = ("", "_low", "_high")


class _Blocks:
    """One output of a sweep, as the blocks in which every row has a value.

    Attributes:
        factors: The parameters of each group, by its name.
        count: How many blocks are whole.
        mean, spread: The output's mean over them, and half of its range.
        notes: What a reader must know about the blocks that were dropped.
    """

    def __init__(self, stored: Stored, output: str, kind: str) -> None:
        if (found := stored.design["kind"]) != kind:
            raise InputError(
                f'{_METHODS[kind]} needs a sweep with kind = "{kind}" in [design], but this '
                f"one's kind is {found}. For this one, use {_METHODS.get(found, 'importance')}."
            )
        stored.require_complete()
        self._stored = stored
        self._output = stored.require(output, stored.outputs)
        self._length = stored.rows // stored.design["size"]
        self.factors: dict[str, list[str]] = stored.design["groups"]
        self.count, total, low, high = 0, 0.0, np.inf, -np.inf
        for values, *_ in self.read():
            self.count, total = self.count + len(values), total + values.sum()
            low, high = values.min(initial=low), values.max(initial=high)
        self.notes = cautions.of_gaps(stored, output, self.count, stored.design["size"], "blocks")
        self.mean, self.spread = total / (self.count * self._length), (high - low) / 2
        cautions.refuse_constant(output, self.mean, self.spread)

    def read(self, inputs: Sequence[str] = ()) -> Iterator[list[Floats]]:
        """The output, then the named inputs, each as an array with a row for each whole block."""
        names = [self._output, *inputs]
        left = np.empty((len(names), 0))
        for table in self._stored.tables(names):
            rows = np.hstack([left, [table[name].cast(pa.float64()).to_numpy() for name in names]])
            usable = rows.shape[1] // self._length * self._length
            blocks, left = rows[:, :usable].reshape(len(names), -1, self._length), rows[:, usable:]
            yield list(blocks[:, np.isfinite(blocks[0]).all(axis=1)])


class _Ratios:
    """Ratios of means with their standard errors by the delta method, from running sums.

    Unlike a bootstrap, this needs one pass and no memory. Like one, it treats blocks as
    independent, which overstates the error of a quasi-random sample.
    """

    def __init__(self) -> None:
        self._count, self._sums = 0, np.zeros((5, 1))

    def add(self, above: Floats, below: Floats) -> None:
        """Takes in numerators, a row for each block, and each block's denominator."""
        sums = (above.sum(0), (above**2).sum(0), below @ above, below.sum(), below @ below)
        self._count += len(below)
        self._sums = self._sums + np.array(np.broadcast_arrays(*sums))

    def estimates(self) -> tuple[Floats, Floats]:
        """Each ratio, and its standard error."""
        above, above2, both, below, below2 = self._sums / self._count
        ratio = above / below
        variance = np.maximum(above2 - 2 * ratio * both + ratio**2 * below2, 0)
        return ratio, np.sqrt(variance / max(self._count - 1, 1)) / below


def sobol_indices(
    stored: Stored, output: str, second_order: bool, confidence: float
) -> pd.DataFrame:
    """First order by Saltelli's estimator (2010), total order by Jansen's."""
    width = cautions.standard_errors(confidence)
    blocks = _Blocks(stored, output, "saltelli")
    if second_order and not stored.design["second_order"]:
        raise InputError("Second-order indices need a sweep with second_order = true in [design].")
    names = list(blocks.factors)
    count = len(names)
    pairs = list(combinations(range(count), 2)) if second_order else []
    left, right = np.array(pairs, int).reshape(-1, 2).T
    ratios = _Ratios()
    for values, *_ in blocks.read():
        # Centred first: with a mean far above the spread, the products would lose every digit.
        y = (values - blocks.mean) / blocks.spread
        a, b, mixed = y[:, :1], y[:, -1:], y[:, 1 : count + 1]
        first = b * (mixed - a)
        joint = y[:, count + 1 + left] * mixed[:, right] - a * b - first[:, left] - first[:, right]
        ratios.add(np.hstack([first, (mixed - a) ** 2 / 2, joint]), (a**2 + b**2)[:, 0] / 2)
    estimate, error = ratios.estimates()
    bounds = np.column_stack([estimate, estimate - width * error, estimate + width * error])

    frame = pd.DataFrame(
        np.hstack([bounds[:count], bounds[count : 2 * count]]),
        pd.Index(names, name="parameter"),
        [f"{order}_order{end}" for order in ("first", "total") for end in _ENDS],
    )
    if second_order:
        square = np.full((count, count, 3), np.nan)
        square[left, right] = square[right, left] = bounds[2 * count :]
        headers = [f"second_order_{name}{end}" for name in names for end in _ENDS]
        frame = frame.join(pd.DataFrame(square.reshape(count, -1), frame.index, headers))
    too_wide = 1.96 * error[: 2 * count].max() > 0.125
    return _annotated(frame, "total_order", blocks, too_small=too_wide or blocks.count < 64)


def morris_indices(stored: Stored, output: str, confidence: float) -> pd.DataFrame:
    """Elementary effects, as the output's change over a parameter's whole range."""
    width = cautions.standard_errors(confidence)
    blocks = _Blocks(stored, output, "morris")
    jumps, outdated = stored_jumps(stored.manifest["spec"])
    if outdated:
        blocks.notes.append(
            f"This sweep was made by an earlier release, whose levels of {', '.join(outdated)} do "
            "not stand for the distribution or the list. Sweep it again, with overwrite."
        )
    jump = np.array([np.mean([jumps[n] for n in names]) for names in blocks.factors.values()])
    inputs = stored.roles["inputs"]
    means = _Ratios()
    for values, *columns in blocks.read(inputs):
        # The stored inputs say which factor moved at each step, and which way.
        moves = {name: _directions(column) for name, column in zip(inputs, columns, strict=True)}
        changes = np.diff(values) / blocks.spread
        signs = [
            moves[names[0]] if len(names) == 1 else np.any([moves[n] for n in names], axis=0)
            for names in blocks.factors.values()
        ]
        effects = np.column_stack([(changes * sign).sum(axis=1) for sign in signs]) / jump
        means.add(np.hstack([effects, np.abs(effects)]), np.ones(len(effects)))
    (mu, mu_star), (mu_error, error) = (
        each.reshape(2, -1) * blocks.spread for each in means.estimates()
    )
    # A group's members move in different directions, so only the size of its effect has meaning.
    alone = np.where([len(names) == 1 for names in blocks.factors.values()], 1.0, np.nan)
    frame = pd.DataFrame(
        {
            "mu_star": mu_star,
            "mu_star_low": mu_star - width * error,
            "mu_star_high": mu_star + width * error,
            "mu": mu * alone,
            "sigma": mu_error * np.sqrt(blocks.count) * alone,
        },
        pd.Index(list(blocks.factors), name="parameter"),
    )
    too_wide = 1.96 * error.max() > 0.5 * mu_star.max()
    return _annotated(frame, "mu_star", blocks, too_small=too_wide or blocks.count < 10)


def _directions(column: Floats) -> Floats:
    ordered = np.nan_to_num(column, nan=np.inf)  # unset comes last, as it is sorted
    return (ordered[:, 1:] > ordered[:, :-1]) * 1.0 - (ordered[:, 1:] < ordered[:, :-1])


def _annotated(frame: pd.DataFrame, rank: str, blocks: _Blocks, *, too_small: bool) -> pd.DataFrame:
    frame.attrs = {
        "blocks": blocks.count,
        "cautions": blocks.notes + [cautions.too_small(blocks.count, "blocks")] * bool(too_small),
        "ties": [] if too_small else cautions.ties(frame, rank),
    }
    return frame
